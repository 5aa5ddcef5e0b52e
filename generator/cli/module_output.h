/* Writing and describing a module, as `generate`, `train` and `build` do it. */
#ifndef CERTMPC_CLI_MODULE_OUTPUT_H
#define CERTMPC_CLI_MODULE_OUTPUT_H

#include "cli/session.h"
#include "target/equivalence.h"

/* FOLDER/NAME.EXTENSION, which lives as long as the session; NULL if memory runs out. */
const char *module_path(struct session *session, const char *folder, const char *extension,
                        struct error *error);

/* Stages the module, its weights and its extras. */
bool module_stage(struct session *session, const struct module_files *files, const char *folder,
                  struct error *error);

/* The refinement, the rounding margin and the footprint, on standard output. */
void controller_describe(const struct controller *controller);

/* The same as a new object, or NULL if memory runs out. */
json_t *controller_json(const struct controller *controller);

#endif
