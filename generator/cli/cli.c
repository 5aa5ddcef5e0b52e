#include "cli/cli.h"

#include "support/parallel.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The option's place, or -1. `attached` is a value in the same word: --name=value or -xvalue. */
static int match_option(const struct command *command, const char *word, const char **attached) {
    size_t length = strcspn(word, "=");
    for (int i = 0; i < CLI_MAX_OPTIONS && command->options[i].name; i++) {
        const struct cli_option *option = &command->options[i];
        if (strncmp(option->name, word, length) == 0 && !option->name[length]) {
            *attached = word[length] ? word + length + 1 : NULL;
            return i;
        }
        if (option->letter && word[1] == option->letter) {
            *attached = word[2] ? word + 2 : NULL;
            return i;
        }
    }
    return -1;
}

bool arguments_parse(struct arguments *arguments, const struct command *command, int count,
                     char **words, struct error *error) {
    *arguments = (struct arguments){.command = command, .operands = words};
    bool options_ended = false;
    for (int i = 0; i < count; i++) {
        if (options_ended || words[i][0] != '-' || !words[i][1]) {
            words[arguments->operand_count++] = words[i];
            continue;
        }
        if (strcmp(words[i], "--") == 0) {
            options_ended = true;
            continue;
        }
        const char *text = NULL;
        int index = match_option(command, words[i], &text);
        if (index < 0) {
            return FAIL(error, "%s has no option %s; see certmpc %s --help", command->name,
                        words[i], command->name);
        }
        const struct cli_option *option = &command->options[index];
        if (option->value && !text && i + 1 < count) {
            text = words[++i];
        }
        if (option->value ? !text || !*text : text != NULL) {
            return FAIL(error, "%s takes %s; see certmpc %s --help", option->name,
                        option->value ? option->value : "no value", command->name);
        }
        if (option->value && arguments->values[index]) {
            return FAIL(error, "%s is given twice; keep one", option->name);
        }
        arguments->values[index] = text ? text : "";
    }
    if (arguments->operand_count < command->min_operands ||
        arguments->operand_count > command->max_operands) {
        return FAIL(error, "usage: certmpc %s %s [options]; see certmpc %s --help", command->name,
                    command->operands, command->name);
    }
    return true;
}

const char *argument_text(const struct arguments *arguments, const char *name) {
    const char *attached = NULL;
    int index = match_option(arguments->command, name, &attached);
    return index < 0 ? NULL : arguments->values[index];
}

bool argument_flag(const struct arguments *arguments, const char *name) {
    return argument_text(arguments, name) != NULL;
}

bool argument_required(const struct arguments *arguments, const char *name, const char **text,
                       struct error *error) {
    *text = argument_text(arguments, name);
    return *text || FAIL(error, "%s needs %s; for example: %s", arguments->command->name, name,
                         arguments->command->example);
}

static bool read_number(const char *text, double low, double high, double *number) {
    char *end = NULL;
    *number = strtod(text, &end);
    return end != text && !*end && *number >= low && *number <= high;
}

bool argument_number(const struct arguments *arguments, const char *name, double low, double high,
                     double *number, struct error *error) {
    const char *text = argument_text(arguments, name);
    return !text || read_number(text, low, high, number) ||
           FAIL(error, "%s takes a number from %g to %g, not '%s'", name, low, high, text);
}

bool argument_integer(const struct arguments *arguments, const char *name, long low, long high,
                      long *number, struct error *error) {
    const char *text = argument_text(arguments, name);
    double read = 0; /* through a double, so that 1e6 is accepted */
    if (!text) {
        return true;
    }
    if (!read_number(text, (double)low, fmin((double)high, 0x1p53), &read) || read != floor(read)) {
        return FAIL(error, "%s takes a whole number from %ld to %ld, not '%s'", name, low, high,
                    text);
    }
    *number = (long)read;
    return true;
}

bool argument_seed(const struct arguments *arguments, uint64_t *seed, struct error *error) {
    const char *text = argument_text(arguments, "--seed");
    if (!text) {
        return true;
    }
    errno = 0;
    *seed = strtoull(text, NULL, 10);
    return (!text[strspn(text, "0123456789")] && errno == 0 && *seed <= INT64_MAX) ||
           FAIL(error, "--seed takes a whole number from 0 to 2^63 - 1, not '%s'", text);
}

bool argument_jobs(const struct arguments *arguments, int *jobs, struct error *error) {
    long number = parallel_default_jobs();
    bool ok = argument_integer(arguments, "--jobs", 1, PARALLEL_MAX_JOBS, &number, error);
    *jobs = (int)number;
    return ok;
}

bool cli_print_json(json_t *object, struct error *error) {
    if (!object) {
        return FAIL_MEMORY(error);
    }
    bool printed = json_dumpf(object, stdout, JSON_INDENT(2)) == 0 && putchar('\n') != EOF;
    json_decref(object);
    return printed || FAIL(error, "cannot write to standard output (%s)", strerror(errno));
}
