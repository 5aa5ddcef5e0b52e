#ifndef CERTMPC_RUNTIME_PROBE_H
#define CERTMPC_RUNTIME_PROBE_H

#include <stdbool.h>

/* Whether arithmetic here rounds to nearest, and rounds a product before adding to it. */
static inline bool certmpc_arithmetic_is_sound(void) {
    const volatile float stored_one = 1.0F;
    const volatile float stored_factor = 0x1.001p0F; /* its square is a tie between two floats */
    const float one = stored_one;
    const float factor = stored_factor;
    const bool rounds_up = (one + 0x1.8p-24F) > one;
    const bool rounds_down = (one + 0x1p-25F) <= one;
    const bool unfused = ((factor * factor) - 0x1.002p0F) <= 0.0F;
    return rounds_up && rounds_down && unfused;
}

#endif
