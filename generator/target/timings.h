/* Modelled cycles of Thumb instructions on a Cortex-M4F whose memory has no wait states. The
   figures are those of Arm's Cortex-M4 Technical Reference Manual, in its instruction summaries for
   the processor and the floating-point unit. */
#ifndef CERTMPC_TARGET_TIMINGS_H
#define CERTMPC_TARGET_TIMINGS_H

#include <stdbool.h>
#include <stdint.h>

enum { TIMING_BRANCH_REFILL = 2 }; /* added for a taken branch; the manual gives 1 to 3 */

/* Whether the instruction that starts with this halfword has a second. */
static inline bool thumb_is_wide(uint16_t first) {
    return first >= 0xE800;
}

/* Neighbouring loads and stores overlap, so `after_transfer` carries from one call to the next. */
int timing_cycles(uint16_t first, uint16_t second, bool *after_transfer);

#endif
