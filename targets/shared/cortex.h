/* What a Cortex-M image under an emulator or a debugger needs: the system timer, and Arm
   semihosting for input and output. */
#ifndef CERTMPC_TARGETS_CORTEX_H
#define CERTMPC_TARGETS_CORTEX_H

#include <stdint.h>

struct systick {
    uint32_t control, reload, current;
};

#define SYSTICK ((volatile struct systick *)0xE000E010U)
#define SYSTICK_RUN 7U /* enabled, interrupting, on the processor's clock */

/* An image that starts the timer defines this. */
void systick_handler(void);

/* From image.ld. */
extern uint32_t flash_data[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];

enum semihosting_operation {
    SEMIHOSTING_OPEN = 0x01,
    SEMIHOSTING_PRINT = 0x04,
    SEMIHOSTING_WRITE = 0x05,
    SEMIHOSTING_READ = 0x06,
    SEMIHOSTING_EXIT = 0x18
};

static inline uint32_t semihosting(enum semihosting_operation operation, uintptr_t argument) {
    register uint32_t r0 __asm__("r0") = (uint32_t)operation;
    register uintptr_t r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

#endif
