#include "cli/cli.h"
#include "model/model.h"
#include "support/files.h"
#include "support/template.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

static bool render(const char *name, size_t length, struct text *text, struct error *error) {
    struct template_values values = {0};
    text_append(template_value(&values, "name"), name, length);
    text_free(text);
    bool ok = template_render("templates/model.yaml", &values, text, error);
    template_values_free(&values);
    return ok;
}

/* The model is named after its file, if the reader accepts that as a name. */
static bool write_model(const char *path, struct text *text, struct error *error) {
    const char *slash = strrchr(path, '/');
    const char *stem = slash ? slash + 1 : path;
    size_t length = strcspn(stem, ".");
    if (!render(stem, length, text, error)) {
        return false;
    }
    struct error refusal;
    struct model *model = model_parse(path, text_string(text), text->length, &refusal);
    bool named = model && strlen(model->name) == length;
    model_free(model);
    return (named || render("plant", strlen("plant"), text, error)) &&
           output_stage_text(path, text, error) && output_commit(error);
}

static enum exit_code run(const struct arguments *arguments, struct error *error) {
    const char *path = arguments->operand_count > 0 ? arguments->operands[0] : "plant.yaml";
    struct stat status;
    if (lstat(path, &status) == 0 && !S_ISDIR(status.st_mode) &&
        !argument_flag(arguments, "--force")) {
        error_set(error, path, 0,
                  "already exists; choose another name, or replace it with --force");
        return EXIT_BAD_INPUT;
    }
    struct text text = {0};
    bool ok = write_model(path, &text, error);
    text_free(&text);
    if (ok && argument_flag(arguments, "--json")) {
        ok = cli_print_json(json_pack("{s:s}", "model", path), error);
    } else if (ok) {
        printf("Wrote %s. Describe your plant in it, then run `certmpc build` on it.\n", path);
    }
    return ok ? EXIT_DONE : EXIT_BAD_INPUT;
}

static const struct cli_option options[] = {
    {"--force", 0, NULL, "replace FILE if it exists"},
    OPTION_JSON,
    {0},
};

const struct command command_init = {
    .name = "init",
    .operands = "[FILE]",
    .min_operands = 0,
    .max_operands = 1,
    .summary = "Writes a short commented model to start from (default: plant.yaml).",
    .example = "certmpc init cart.yaml && certmpc build cart.yaml -o out",
    .options = options,
    .run = run,
};
