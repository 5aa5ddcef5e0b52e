/* Follows QEMU's log of a harness (-d in_asm,exec,nochain), and models the cycles of each step. */
#ifndef CERTMPC_TARGET_TRACE_H
#define CERTMPC_TARGET_TRACE_H

#include "support/arena.h"
#include "target/target.h"

/* A run of instructions that QEMU translated as one. */
struct block {
    uint32_t bytes, cycles;
};

struct trace {
    long *cycles; /* of each step */
    int steps, most_steps;
    bool lost; /* the log was not as expected, and the figures are worthless */

    uint32_t origin, span;
    struct block *blocks; /* by their first halfword */
    struct block listed;  /* the latest translation, which runs next */
    uint16_t first_half;  /* of a wide instruction that awaits its second */
    bool after_transfer, in_step;
    uint32_t next_address, last_address;
    long last_cycles;
};

/* False if memory runs out. */
bool trace_start(struct trace *trace, struct arena *arena, const struct target *target,
                 int most_steps);

/* A process's filter, whose context is the trace. */
bool trace_read_line(void *context, const char *line);

#endif
