#include "target/timings.h"

/* TRANSFER stands for a load or store of one word: 2 cycles, or 1 straight after another. */
enum { TRANSFER = 0 };

/* An instruction, with its first halfword on top, matches if its bits under the mask are `bits`. It
   takes `cycles`, and one more for each register of a list, or each word of a count. */
static const struct encoding {
    uint32_t mask, bits;
    int cycles;
    uint32_t list, count;
} encodings[] = {
    {0xF8000000, 0x48000000, .cycles = TRANSFER},              /* LDR literal */
    {0xF0000000, 0x50000000, .cycles = TRANSFER},              /* LDR, STR by register */
    {0xE0000000, 0x60000000, .cycles = TRANSFER},              /* LDR, STR, LDRB, STRB */
    {0xE0000000, 0x80000000, .cycles = TRANSFER},              /* LDRH, STRH; LDR, STR by SP */
    {0xF6000000, 0xB4000000, .cycles = 1, .list = 0x01FF0000}, /* PUSH, POP */
    {0xF0000000, 0xC0000000, .cycles = 1, .list = 0x00FF0000}, /* LDM, STM */
    {0xFE400000, 0xE8000000, .cycles = 1, .list = 0x0000FFFF}, /* LDM.W, STM.W */
    {0xFF600000, 0xE8400000, .cycles = 2},                     /* TBB, TBH, LDREX, STREX */
    {0xFE400000, 0xE8400000, .cycles = 3},                     /* LDRD, STRD */
    {0xFE000000, 0xF8000000, .cycles = TRANSFER},              /* LDR.W, STR.W and their kin */
    {0xFFD00000, 0xFB900000, .cycles = 7},                     /* SDIV, UDIV: 2 to 12 */
    {0xFFE00E00, 0xEC400A00, .cycles = 2},                     /* VMOV of two core registers */
    {0xFF200F00, 0xED000A00, .cycles = TRANSFER},              /* VLDR.32, VSTR.32 */
    {0xFF200F00, 0xED000B00, .cycles = 3},                     /* VLDR.64, VSTR.64 */
    {0xFE000E00, 0xEC000A00, .cycles = 1, .count = 0xFF},      /* VLDM, VSTM, VPUSH, VPOP */
    {0xFFA00E10, 0xEE000A00, .cycles = 3},                     /* VMLA, VMLS, VNMLA, VNMLS */
    {0xFFB00E10, 0xEE900A00, .cycles = 3},                     /* VFNMA, VFNMS */
    {0xFFB00E10, 0xEEA00A00, .cycles = 3},                     /* VFMA, VFMS */
    {0xFFB00E10, 0xEE800A00, .cycles = 14},                    /* VDIV */
    {0xFFBF0ED0, 0xEEB10AC0, .cycles = 14},                    /* VSQRT */
    {0, 0, .cycles = 1},
};

int timing_cycles(uint16_t first, uint16_t second, bool *after_transfer) {
    uint32_t instruction = (uint32_t)first << 16 | second;
    const struct encoding *encoding = encodings;
    while ((instruction & encoding->mask) != encoding->bits) {
        encoding++;
    }
    bool overlaps = *after_transfer;
    *after_transfer = encoding->cycles == TRANSFER;
    if (*after_transfer) {
        return overlaps ? 1 : 2;
    }
    return encoding->cycles + __builtin_popcount(instruction & encoding->list) +
           (int)(instruction & encoding->count);
}
