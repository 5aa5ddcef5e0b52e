/* Starts any Cortex-M, runs main, and reports its result through semihosting. */
#include "cortex.h"

#define COPROCESSOR_ACCESS (*(volatile uint32_t *)0xE000ED88U)

enum { STOPPED_BY_ERROR = 0x20023, STOPPED_NORMALLY = 0x20026 };

int main(void);
void reset_handler(void);

static void stop(uint32_t reason) {
    for (;;) {
        (void)semihosting(SEMIHOSTING_EXIT, reason);
    }
}

static void fault_handler(void) {
    (void)semihosting(SEMIHOSTING_PRINT, (uintptr_t) "the processor faulted\n");
    stop(STOPPED_BY_ERROR);
}

void systick_handler(void) __attribute__((weak, alias("fault_handler")));

void reset_handler(void) {
#ifdef __ARM_FP
    COPROCESSOR_ACCESS |= 0xFU << 20;
    __asm__ volatile("dsb\n isb" ::: "memory");
#endif
    /* volatile keeps the loops from becoming calls of memcpy and memset, which are not linked. */
    const uint32_t *from = flash_data;
    for (volatile uint32_t *to = data_start; to < data_end; to++) {
        *to = *from++;
    }
    for (volatile uint32_t *to = bss_start; to < bss_end; to++) {
        *to = 0;
    }
    stop(main() == 0 ? STOPPED_NORMALLY : STOPPED_BY_ERROR);
}

/* The faults that are not listed are disabled, and so escalate to a hard fault. */
static const struct {
    uint32_t *stack;
    void (*reset)(void), (*non_maskable)(void), (*hard_fault)(void);
    void (*unused[11])(void);
    void (*systick)(void);
} vectors __attribute__((used, section(".vectors"))) = {
    stack_top, reset_handler, fault_handler, fault_handler, {0}, systick_handler};
