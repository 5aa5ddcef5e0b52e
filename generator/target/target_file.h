/* Reads a target file: one YAML mapping of plain values, described in docs/targets.md. */
#ifndef CERTMPC_TARGET_TARGET_FILE_H
#define CERTMPC_TARGET_TARGET_FILE_H

#include "target/target.h"

/* Fills all but the name, with strings from the arena. `path` names the file in messages. */
bool target_file_parse(const char *path, const char *bytes, size_t length, struct arena *arena,
                       struct target *target, struct error *error);

#endif
