/* A controller as NAME.h and NAME.c. */
#ifndef CERTMPC_EMIT_MODULE_H
#define CERTMPC_EMIT_MODULE_H

#include "controller/controller.h"
#include "support/text.h"

/* Appends the two files' contents. `verdict` is one sentence for the header on the verification, or
   NULL if there was none; the source does not depend on it. */
bool module_print(const struct controller *controller, const char *verdict, struct text *header,
                  struct text *source, struct error *error);

#endif
