/* What the test harness needs from the machine that it runs on. */
#ifndef CERTMPC_TARGETS_PLATFORM_H
#define CERTMPC_TARGETS_PLATFORM_H

#include <stdint.h>

#define PLATFORM_CALIBRATION_INSTRUCTIONS 200000

/* Whether all the bytes came from standard input. */
int platform_read(void *bytes, uint32_t length);

/* To standard output. The reader notices what is lost. */
void platform_write(const void *bytes, uint32_t length);

/* Starts measuring. Gives the ticks of a call that only returns, and of one that first executes
   PLATFORM_CALIBRATION_INSTRUCTIONS. Every measurement is 0 without this, and on the host. */
void platform_calibrate(uint32_t ticks[2]);

/* Calls the function, and returns the timer's ticks. */
uint32_t platform_call(void (*function)(void));

/* The most stack that a platform_call has used. */
uint32_t platform_stack_bytes(void);

#endif
