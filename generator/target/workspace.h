/* A temporary folder that never outlives the process. While one is open, a signal that would end
   the process only stops its child processes, and takes effect once the folder is removed. */
#ifndef CERTMPC_TARGET_WORKSPACE_H
#define CERTMPC_TARGET_WORKSPACE_H

#include "support/text.h"

#include <limits.h>

struct workspace {
    char folder[PATH_MAX]; /* absolute, so that no tool takes a path in it for an option */
};

/* One at a time. */
bool workspace_open(struct workspace *workspace, struct error *error);

/* As file_read. */
bool workspace_read(const struct workspace *workspace, const char *name, size_t limit,
                    struct text *contents, struct error *error);

/* Writes a file, whose name may start with one folder. */
bool workspace_write(const struct workspace *workspace, const char *name, const void *bytes,
                     size_t length, struct error *error);

/* Whether a signal is waiting for workspace_close. Any thread may ask. */
bool workspace_interrupted(void);

void workspace_close(struct workspace *workspace);

#endif
