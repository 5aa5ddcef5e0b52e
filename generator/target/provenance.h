/* Whether a module's files are what this certmpc generates, and if not, where they depart. */
#ifndef CERTMPC_TARGET_PROVENANCE_H
#define CERTMPC_TARGET_PROVENANCE_H

#include "target/equivalence.h"

/* Sets the result's `difference` and `origin`. */
bool provenance_check(const struct controller *controller, const struct module_files *files,
                      struct equivalence *result, struct error *error);

#endif
