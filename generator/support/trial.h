/* Tries a job in a child process, for a library that may crash or hang on a damaged input. */
#ifndef CERTMPC_SUPPORT_TRIAL_H
#define CERTMPC_SUPPORT_TRIAL_H

#include "support/error.h"

enum trial_outcome { TRIAL_SUCCEEDED, TRIAL_FAILED, TRIAL_CRASHED };

typedef bool trial_job(void *context, struct error *error);

/* Nothing that the job does to memory reaches the caller, and its standard error is closed. A
   failure sets the error: the job's own, or why it could not start. Using more than `cpu_seconds`
   counts as a crash. */
enum trial_outcome trial_run(trial_job *job, void *context, int cpu_seconds, struct error *error);

#endif
