# Bash completion for certmpc {{version}}.
# shellcheck shell=bash

_certmpc_offer() {
    mapfile -t COMPREPLY < <(compgen -W "$1" -- "$2")
}

# Offering nothing leaves the shell to complete a file name.
_certmpc() {
    local word=$2 previous=$3 options=() option
    COMPREPLY=()
    if ((COMP_CWORD == 1)) || [[ ${COMP_WORDS[1]} == help ]]; then
        _certmpc_offer '{{commands}}help --help --version' "$word"
        return
    fi
    case ${COMP_WORDS[1]} in
{{cases}}    esac
    if [[ $previous == = ]]; then
        previous=${COMP_WORDS[COMP_CWORD - 2]}
    fi
    if [[ $previous == --target ]]; then
        _certmpc_offer 'all {{targets}}' "$word"
        return
    fi
    for option in "${options[@]}"; do
        if [[ $option == "$previous="?* ]]; then
            return
        fi
    done
    if [[ $word == -* ]]; then
        _certmpc_offer "${options[*]%%=*}" "$word"
    fi
}

complete -o default -F _certmpc certmpc
