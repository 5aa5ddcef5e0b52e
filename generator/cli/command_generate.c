#include "cli/module_output.h"
#include "emit/module.h"
#include "support/files.h"

static bool generate(struct session *session, const struct arguments *arguments,
                     struct module_files *files, struct error *error) {
    const char *folder = NULL;
    if (!argument_required(arguments, "--output", &folder, error) ||
        !session_open(session, arguments, error) ||
        !session_load_controller(session, arguments, NULL, error) ||
        !module_print(session->controller, NULL, &files->header, &files->source, error) ||
        !module_stage(session, files, folder, error) || !output_commit(error)) {
        return false;
    }
    if (argument_flag(arguments, "--json")) {
        return cli_print_json(controller_json(session->controller), error);
    }
    controller_describe(session->controller);
    printf("Wrote        %s/%s.h and %s.c, not verified\n", folder, session->model->name,
           session->model->name);
    return true;
}

static enum exit_code run(const struct arguments *arguments, struct error *error) {
    struct session session = {0};
    struct module_files files = {0};
    bool ok = generate(&session, arguments, &files, error);
    module_files_free(&files);
    session_close(&session);
    return ok ? EXIT_DONE : EXIT_BAD_INPUT;
}

const struct command command_generate = {
    .name = "generate",
    .operands = "MODEL",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Writes the C module of a model and its weights.",
    .example = "certmpc generate icc.yaml --weights icc.h5 -o out",
    .options =
        (const struct cli_option[]){{"--output", 'o', "DIR", "the folder for NAME.h and NAME.c"},
                                    OPTIONS_WEIGHTS,
                                    OPTION_JSON,
                                    {0}},
    .run = run,
};
