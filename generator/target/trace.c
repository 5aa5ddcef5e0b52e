#include "target/trace.h"

#include "target/timings.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_CODE_BYTES = 1 << 24 };

static bool starts_with(const char *line, const char *start) {
    return strncmp(line, start, strlen(start)) == 0;
}

bool trace_start(struct trace *trace, struct arena *arena, const struct target *target,
                 int most_steps) {
    *trace = (struct trace){.most_steps = most_steps, .origin = target->flash_origin};
    trace->span = target->flash_size < MOST_CODE_BYTES ? target->flash_size : MOST_CODE_BYTES;
    trace->cycles = ARENA_NEW(arena, long, most_steps);
    trace->blocks = ARENA_NEW(arena, struct block, trace->span / 2 + 1);
    return !arena->failed;
}

static void list_halfword(struct trace *trace, uint16_t half) {
    trace->listed.bytes += 2;
    if (!trace->first_half && thumb_is_wide(half)) {
        trace->first_half = half;
        return;
    }
    bool *overlap = &trace->after_transfer;
    trace->listed.cycles += trace->first_half ? timing_cycles(trace->first_half, half, overlap)
                                              : timing_cycles(half, 0, overlap);
    trace->first_half = 0;
}

/* "0x000001c4:  ed90 7a01  vldr s14, [r0, #4]" */
static void list_instruction(struct trace *trace, const char *after_colon) {
    char *end = NULL;
    uint16_t first = (uint16_t)strtoul(after_colon, &end, 16);
    if (end != after_colon && *end == ' ') {
        list_halfword(trace, first);
        if (thumb_is_wide(first)) {
            list_halfword(trace, (uint16_t)strtoul(end, NULL, 16));
        }
    }
}

/* "OBJD-T: 90ed017a", from a QEMU that was built without a disassembler. */
static void list_bytes(struct trace *trace, const char *digits) {
    for (; strlen(digits) >= 4; digits += 4) {
        char swapped[] = {digits[2], digits[3], digits[0], digits[1], '\0'};
        list_halfword(trace, (uint16_t)strtoul(swapped, NULL, 16));
    }
}

/* "Trace 0: 0x7f3c4000 [00800400/000001c4/00000130/ff000200] symbol" */
static void execute(struct trace *trace, const char *line) {
    const char *slash = strchr(line, '/');
    const char *symbol = slash ? strstr(slash, "] ") : NULL;
    uint32_t address = symbol ? (uint32_t)strtoul(slash + 1, NULL, 16) : 0;
    if (!symbol || address - trace->origin >= trace->span) {
        trace->lost = true;
        return;
    }
    struct block *block = &trace->blocks[(address - trace->origin) / 2];
    if (trace->listed.bytes) {
        *block = trace->listed;
        trace->listed = (struct block){0};
    }
    if (!trace->in_step && starts_with(symbol, "] measured_call")) {
        trace->in_step = trace->steps < trace->most_steps;
        trace->lost |= !trace->in_step;
    } else if (trace->in_step && starts_with(symbol, "] call_on_stack")) {
        trace->in_step = false;
        trace->steps++;
    }
    if (trace->in_step) {
        trace->lost |= block->bytes == 0;
        trace->cycles[trace->steps] +=
            block->cycles + (address == trace->next_address ? 0 : TIMING_BRANCH_REFILL);
    }
    trace->last_cycles = block->cycles;
    trace->last_address = address;
    trace->next_address = address + block->bytes;
}

/* QEMU logged a block and then attended to something else; it will log the block again. */
static void take_back(struct trace *trace) {
    if (trace->in_step) {
        trace->cycles[trace->steps] -= trace->last_cycles;
    }
    trace->next_address = trace->last_address;
}

bool trace_read_line(void *context, const char *line) {
    struct trace *trace = context;
    if (starts_with(line, "Trace ")) {
        execute(trace, line);
    } else if (starts_with(line, "0x") && strchr(line, ':')) {
        list_instruction(trace, strchr(line, ':') + 1);
    } else if (starts_with(line, "OBJD-T: ")) {
        list_bytes(trace, line + strlen("OBJD-T: "));
    } else if (starts_with(line, "IN:")) {
        trace->listed = (struct block){0};
        trace->first_half = 0;
        trace->after_transfer = false;
    } else if (starts_with(line, "Stopped execution")) {
        take_back(trace);
    } else {
        return !*line || starts_with(line, "--------");
    }
    return true;
}
