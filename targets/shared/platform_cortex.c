/* The harness's platform on an emulated Cortex-M. Under QEMU's -icount each instruction takes the
   same time, so the system timer counts instructions. */
#include "cortex.h"
#include "platform.h"

#define PAINT 0xA5C3A5C3U
#define TEXT(number) #number
#define NUMBER(macro) TEXT(macro)

enum { HARNESS_STACK_WORDS = 512, MOST_PAINTED_WORDS = 1 << 18, TIMER_PERIOD = 1 << 24 };
enum { MODE_READ = 1, MODE_WRITE = 5 };

static volatile uint32_t timer_wraps;
static volatile uint32_t *painted; /* the lowest painted word, once measuring */

/* Measured calls get a stack below the harness's, so that only they mark the paint. */
static uint32_t *call_stack_top(void) {
    return stack_top - HARNESS_STACK_WORDS;
}

void call_on_stack(void (*function)(void), uint32_t *stack);
void spin(void);
void only_return(void);

__asm__(".text\n .syntax unified\n .balign 4\n"
        ".thumb_func\n .type call_on_stack, %function\n"
        "call_on_stack: push {r4, lr}\n mov r4, sp\n mov sp, r1\n blx r0\n mov sp, r4\n"
        "               pop {r4, pc}\n"
        ".size call_on_stack, . - call_on_stack\n"
        ".thumb_func\n"
        "spin:          ldr r0, 2f\n nop\n"
        "1:             subs r0, #1\n bne 1b\n"
        ".thumb_func\n"
        "only_return:   bx lr\n"
        ".balign 4\n"
        "2:             .word " NUMBER(PLATFORM_CALIBRATION_INSTRUCTIONS) " / 2 - 1\n");

/* Returns how many bytes were left over. */
static uint32_t transfer(enum semihosting_operation operation, const void *bytes, uint32_t length) {
    static uint32_t handles[2];
    int writing = operation == SEMIHOSTING_WRITE;
    if (!handles[writing]) {
        uintptr_t console[] = {(uintptr_t) ":tt", writing ? MODE_WRITE : MODE_READ, 3};
        handles[writing] = semihosting(SEMIHOSTING_OPEN, (uintptr_t)console);
    }
    uintptr_t request[] = {handles[writing], (uintptr_t)bytes, length};
    return semihosting(operation, (uintptr_t)request);
}

int platform_read(void *bytes, uint32_t length) {
    return transfer(SEMIHOSTING_READ, bytes, length) == 0;
}

void platform_write(const void *bytes, uint32_t length) {
    (void)transfer(SEMIHOSTING_WRITE, bytes, length);
}

void systick_handler(void) {
    timer_wraps++;
}

/* Never inlined: calibration must pay the same overhead as the calls that it stands for. */
__attribute__((noinline)) uint32_t platform_call(void (*function)(void)) {
    timer_wraps = 0;
    SYSTICK->reload = TIMER_PERIOD - 1;
    SYSTICK->current = 0;
    SYSTICK->control = painted ? SYSTICK_RUN : 0;
    call_on_stack(function, call_stack_top());
    SYSTICK->control = SYSTICK_RUN & ~1U;
    __asm__ volatile("isb" ::: "memory");
    return timer_wraps * TIMER_PERIOD + (0U - SYSTICK->current) % TIMER_PERIOD;
}

void platform_calibrate(uint32_t ticks[2]) {
    painted = call_stack_top();
    for (int i = 0; i < MOST_PAINTED_WORDS && painted > bss_end; i++) {
        *--painted = PAINT;
    }
    ticks[0] = platform_call(only_return);
    ticks[1] = platform_call(spin);
}

uint32_t platform_stack_bytes(void) {
    volatile uint32_t *word = painted ? painted : call_stack_top();
    while (word < call_stack_top() && *word == PAINT) {
        word++;
    }
    return (uint32_t)((uintptr_t)call_stack_top() - (uintptr_t)word);
}
