/* The instruments, on code whose instructions, stack, flash and cycles can be counted by eye. */
#include "target/timings.h"
#include "target/toolchain.h"
#include "target/trace.h"
#include "targets/shared/platform.h"
#include "tests/support/testing.h"

#include <string.h>

/* 16 bytes and a word. With n passes it executes 2 n + 6 instructions, and reaches 48 bytes of
 * stack. */
static const char module[] =
    "unsigned passes;\n"
    "__asm__(\".text\\n .syntax unified\\n .balign 4\\n .global measured_call, known_step\\n\"\n"
    "  \".thumb_func\\n known_step:\\n .thumb_func\\n measured_call:\\n\"\n"
    "  \"sub sp, #48\\n ldr r0, 2f\\n ldr r0, [r0]\\n str r0, [sp]\\n\"\n"
    "  \"1: subs r0, #1\\n bne 1b\\n add sp, #48\\n bx lr\\n\"\n"
    "  \".size measured_call, . - measured_call\\n .size known_step, 0\\n 2: .word passes\\n\");\n";

static const char harness[] = "#include \"platform.h\"\n"
                              "extern unsigned passes; void measured_call(void);\n"
                              "int main(void) {\n"
                              "    static uint32_t out[4], measuring;\n"
                              "    platform_read(&measuring, 4); platform_read(&passes, 4);\n"
                              "    if (!passes) __builtin_trap();\n"
                              "    if (measuring) platform_calibrate(out);\n"
                              "    out[2] = platform_call(measured_call);\n"
                              "    out[3] = platform_stack_bytes();\n"
                              "    platform_write(out, sizeof out);\n"
                              "    return 0;\n"
                              "}\n";

struct bench {
    struct target_list targets;
    struct workspace workspace;
    struct toolchain toolchain;
};

static void bench_open(struct bench *bench, const char *target) {
    struct error error;
    struct toolchain *tools = &bench->toolchain;
    *bench = (struct bench){0};
    assert_ok(target_list_add(&bench->targets, target, &error) &&
                  toolchain_find(tools, bench->targets.at, &(struct tool_options){0}, &error) &&
                  workspace_open(&bench->workspace, &error),
              &error);
    tools->workspace = &bench->workspace;
    assert_ok(workspace_write(tools->workspace, "m.c", module, strlen(module), &error) &&
                  workspace_write(tools->workspace, "h.c", harness, strlen(harness), &error) &&
                  toolchain_prepare(tools, &error) &&
                  toolchain_compile(tools, "m.c", "", "m.o", &error) &&
                  toolchain_compile(tools, "h.c", "", "h.o", &error) &&
                  toolchain_link(tools, "m.o", "h.o", "image", &error),
              &error);
}

static void bench_close(struct bench *bench) {
    workspace_close(&bench->workspace);
    target_list_free(&bench->targets);
}

static void run(const struct bench *bench, uint32_t passes, struct process *process) {
    struct error error;
    uint32_t input[] = {process->filter == NULL, passes};
    process->input = "in";
    process->output = "out";
    assert_ok(workspace_write(&bench->workspace, "in", input, sizeof input, &error) &&
                  toolchain_run(&bench->toolchain, "image", process, &error),
              &error);
}

static void expect_count(const struct bench *bench, uint32_t passes, double tolerance) {
    struct error error;
    struct process process = {0};
    struct text output = {0};
    uint32_t words[4];
    run(bench, passes, &process);
    assert_ok(workspace_read(&bench->workspace, "out", 100, &output, &error), &error);
    if (!process.succeeded) {
        fail_msg("%s: %s", process.ending, process.messages);
    }
    assert_int_equal(output.length, sizeof words);
    memcpy(words, text_string(&output), sizeof words);
    text_free(&output);
    double per_instruction = (double)(words[1] - words[0]) / PLATFORM_CALIBRATION_INSTRUCTIONS;
    assert_near(1 + (words[2] - words[0]) / per_instruction, 2.0 * passes + 6, tolerance);
    assert_true(tolerance > 1 || words[3] == 48);
}

static void every_core_counts_instructions_and_stack_exactly(void **state) {
    (void)state;
    static const char *const cores[] = {"cortex-m0", "cortex-m3",  "cortex-m4f",
                                        "cortex-m7", "cortex-m33", "cortex-m55"};
    for (int i = 0; i < COUNT(cores); i++) {
        struct bench bench;
        bench_open(&bench, cores[i]);
        expect_count(&bench, 1234, 0.49);
        bench_close(&bench);
    }
}

static void long_steps_faults_flash_and_cycles(void **state) {
    (void)state;
    struct bench bench;
    struct error error;
    bench_open(&bench, "cortex-m4f");
    expect_count(&bench, 4000000, 50); /* the timer wraps three times */

    struct process faulting = {0};
    run(&bench, 0, &faulting);
    assert_false(faulting.succeeded);
    assert_contains(faulting.messages, "the processor faulted");

    long flash = 0;
    assert_ok(toolchain_measure_flash(&bench.toolchain, "m.o", "known", &flash, &error), &error);
    assert_int_equal(flash, 16 + 4);

    struct arena arena = {0};
    struct trace trace;
    assert_true(trace_start(&trace, &arena, bench.targets.at, 1));
    run(&bench, 100, &(struct process){.filter = trace_read_line, .context = &trace});
    assert_false(trace.lost);
    assert_int_equal(trace.steps, 1);
    /* The call, the entry, 100 passes of which 99 branch, and the exit. */
    assert_int_equal(trace.cycles[0], 2 + (1 + 2 + 1 + 1) + 100 * 2 + 99 * 2 + 2);
    arena_free(&arena);
    bench_close(&bench);
}

static void instructions_take_their_published_cycles(void **state) {
    (void)state;
    static const struct {
        uint16_t first, second;
        int cycles;
    } program[] = {
        {0xB5F0, 0, 6},       /* push {r4-r7, lr} */
        {0xED2D, 0x8B04, 5},  /* vpush {d8-d9} */
        {0xED90, 0x7A01, 2},  /* vldr s14, [r0, #4] */
        {0xF8D1, 0x3100, 1},  /* ldr.w r3, [r1, #256] */
        {0x6013, 0, 1},       /* str r3, [r2] */
        {0xEE27, 0x7A27, 1},  /* vmul.f32 */
        {0xEE37, 0x7A27, 1},  /* vadd.f32 */
        {0xEE07, 0x7A27, 3},  /* vmla.f32 */
        {0xEEA7, 0x7A27, 3},  /* vfma.f32 */
        {0xEE87, 0x7A27, 14}, /* vdiv.f32 */
        {0xEEB1, 0x7AE7, 14}, /* vsqrt.f32 */
        {0xEEB1, 0x7A67, 1},  /* vneg.f32 */
        {0xEE07, 0x3A90, 1},  /* vmov s15, r3 */
        {0xECF3, 0x7A01, 2},  /* vldmia r3!, {s15} */
        {0xE9D0, 0x2300, 3},  /* ldrd r2, r3, [r0] */
        {0xFBB0, 0xF0F1, 7},  /* udiv r0, r0, r1 */
        {0xE8BD, 0x81F0, 7},  /* pop.w {r4-r8, pc} */
    };
    bool after_transfer = false;
    for (int i = 0; i < COUNT(program); i++) {
        assert_int_equal(timing_cycles(program[i].first, program[i].second, &after_transfer),
                         program[i].cycles);
    }
}

static void a_log_of_raw_bytes_and_a_repeated_block_are_followed(void **state) {
    (void)state;
    static const char *const log[] = {
        "IN: measured_call",
        "0x00000100:  ",
        "OBJD-T: 87ee277a7047", /* vdiv.f32; bx lr */
        "Trace 0: 0x7f00 [00800400/00000100/00000130/ff000200] measured_call",
        "Stopped execution of TB chain before 0x7f00 [00000100] measured_call",
        "Trace 0: 0x7f00 [00800400/00000100/00000130/ff000200] measured_call",
        "Trace 0: 0x7f80 [00800400/00000040/00000130/ff000200] call_on_stack"};
    struct arena arena = {0};
    struct trace trace;
    assert_true(trace_start(&trace, &arena, &(struct target){.flash_size = 0x200}, 1));
    for (int i = 0; i < COUNT(log); i++) {
        assert_true(trace_read_line(&trace, log[i]));
    }
    assert_false(trace_read_line(&trace, "qemu-system-arm: some complaint"));
    assert_false(trace.lost);
    assert_int_equal(trace.cycles[0], TIMING_BRANCH_REFILL + 14 + 1);
    assert_true(trace_read_line(&trace, "Trace 0: another format"));
    assert_true(trace.lost);
    arena_free(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_core_counts_instructions_and_stack_exactly),
        cmocka_unit_test(long_steps_faults_flash_and_cycles),
        cmocka_unit_test(instructions_take_their_published_cycles),
        cmocka_unit_test(a_log_of_raw_bytes_and_a_repeated_block_are_followed)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
