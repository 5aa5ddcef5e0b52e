/* What a long command tells its user on standard error. Any thread may call these. */
#ifndef CERTMPC_SUPPORT_PROGRESS_H
#define CERTMPC_SUPPORT_PROGRESS_H

#include "support/error.h"

/* Nothing is shown until this is called, so library code is silent in tests. */
void progress_enable(void);

/* One piece of work at a time. On a terminal it gets a bar with the time left. */
void progress_start(const char *label, long total);
void progress_advance(long amount);
void progress_finish(void);

/* A line of its own, on a terminal or not. */
void progress_note(const char *format, ...) PRINTF_LIKE(1);

#endif
