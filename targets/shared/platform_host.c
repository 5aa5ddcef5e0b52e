/* The harness's platform under an operating system, where nothing is measured. */
#include "platform.h"

#include <stdio.h>

int platform_read(void *bytes, uint32_t length) {
    return fread(bytes, 1, length, stdin) == length;
}

/* Flushed, so that the output shows how far a module got before it crashed. */
void platform_write(const void *bytes, uint32_t length) {
    (void)fwrite(bytes, 1, length, stdout);
    (void)fflush(stdout);
}

void platform_calibrate(uint32_t ticks[2]) {
    ticks[0] = ticks[1] = 0;
}

uint32_t platform_call(void (*function)(void)) {
    function();
    return 0;
}

uint32_t platform_stack_bytes(void) {
    return 0;
}
