/* The processor's flush-to-zero mode, for this thread. */
#ifndef CERTMPC_TESTS_SUPPORT_FLUSH_H
#define CERTMPC_TESTS_SUPPORT_FLUSH_H

#include <stdbool.h>

/* Makes subnormal operands and results count as zero, or stops that. False if the processor is not
   one that this knows. */
bool flush_to_zero(bool on);

#endif
