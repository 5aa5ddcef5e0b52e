#ifndef CERTMPC_RUNTIME_PROBE_H
#define CERTMPC_RUNTIME_PROBE_H

#include <stdbool.h>
#include <stdint.h>

/* Whether arithmetic here rounds to nearest, and does each operation as it is written. */
static inline bool certmpc_arithmetic_is_sound(void) {
    const volatile float stored_one = 1.0F;
    const volatile float stored_factor = 0x1.001p0F; /* its square is a tie between two floats */
    const volatile float stored_nine = 9.0F;
    const float nine = stored_nine;
    const float one = stored_one;
    const float factor = stored_factor;
    const bool rounds_up = (one + 0x1.8p-24F) > one;
    const bool rounds_down = (one + 0x1p-25F) <= one;
    const bool unfused = ((factor * factor) - 0x1.002p0F) <= 0.0F;
    const bool in_order = ((one + 0x1p25F) - 0x1p25F) <= 0.0F;
    const bool divides = (nine / 10.0F) <= 0.9F; /* nine times a tenth is the next float up */
    return rounds_up && rounds_down && unfused && in_order && divides;
}

/* A NaN that the compiler cannot see coming. */
static inline float certmpc_hidden_nan(void) {
    const volatile uint32_t stored_bits = 0x7fc00000U;
    union {
        float number;
        uint32_t bits;
    } word;
    word.bits = stored_bits;
    return word.number;
}

#endif
