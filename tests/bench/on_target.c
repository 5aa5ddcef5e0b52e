#include "emit/module.h"
#include "target/equivalence.h"
#include "tests/bench/bench.h"

#include <stdio.h>
#include <string.h>

/* Recorded, not measured here: docs/performance.md gives their source and method. */
static const struct peer {
    const char *model;
    struct step_cost cycles;
} PEERS[] = {{"icc", {26423, 47026}},
             {"pmsm", {20996, 48248}},
             {"lane", {7660, 56175}},
             {"masses", {74000, 241000}},
             {"twostate", {727, 1651}}};

static void print_peer(const char *model, struct step_cost ours) {
    for (size_t i = 0; i < sizeof PEERS / sizeof *PEERS; i++) {
        struct step_cost theirs = PEERS[i].cycles;
        if (strcmp(PEERS[i].model, model) == 0) {
            printf(" %ld / %ld | %.1f / %.1f |", theirs.median, theirs.worst,
                   (double)theirs.median / (double)ours.median,
                   (double)theirs.worst / (double)ours.worst);
            return;
        }
    }
    printf(" | |");
}

bool print_target_row(struct example *example, struct error *error) {
    const struct equivalence_options options = {.jobs = example->jobs, .cycles = true};
    struct module_files files = {0};
    struct target_list cores = {0};
    struct equivalence test = {0};
    double percent = 0;
    double gap = 0;
    bool ok =
        measure_certified(example, example->controller, BENCH_SAMPLES, &percent, &gap, error) &&
        module_print(example->controller, NULL, &files.header, &files.source, error) &&
        target_list_add(&cores, "cortex-m4f", error) &&
        equivalence_test(example->controller, example->sampler, &files, &cores.at[0], &options,
                         &test, error) &&
        (test.passed || FAIL(error, "%s differs from its host reference", example->model->name));
    if (ok) {
        printf("| %s | %.3f%% | %.2g | %ld / %ld | %ld / %ld |", example->model->name, percent, gap,
               test.instructions.median, test.instructions.worst, test.cycles.median,
               test.cycles.worst);
        print_peer(example->model->name, test.cycles);
        printf(" %ld | %ld |\n", test.flash_bytes, test.ram_bytes + test.stack_bytes);
    }
    equivalence_free(&test);
    target_list_free(&cores);
    module_files_free(&files);
    return ok;
}
