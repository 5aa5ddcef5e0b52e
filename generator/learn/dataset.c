#include "learn/dataset.h"

#include "controller/calibration.h"
#include "support/parallel.h"
#include "support/progress.h"

enum { CHUNK = 64 };

struct drawing {
    struct dataset *dataset;
    const struct problem *problem;
    const struct sampler *sampler;
    uint64_t seed;
    enum random_purpose purpose;
    double *multipliers; /* a row for each worker */
    struct exact *exacts[PARALLEL_MAX_JOBS];
};

double dataset_work(const struct problem *problem) {
    return 5000 + 0.4 * exact_effort(problem);
}

static void keep_solution(const struct drawing *drawing, int worker, size_t index) {
    const struct exact *exact = drawing->exacts[worker];
    size_t size = (size_t)exact->qp.decisions;
    size_t rows = (size_t)drawing->problem->row_count;
    double *multipliers = drawing->multipliers + (size_t)worker * rows;
    row_multipliers(exact, multipliers);
    for (size_t i = 0; i < size; i++) {
        drawing->dataset->plans[index * size + i] = (float)exact->plan[i];
    }
    for (size_t r = 0; r < rows; r++) {
        drawing->dataset->multipliers[index * rows + r] = (float)multipliers[r];
        drawing->dataset->values[index * rows + r] = (float)row_value(exact, (int)r, exact->plan);
    }
}

static bool draw_chunk(void *context, int worker, long chunk, struct error *error) {
    struct drawing *drawing = context;
    const struct dataset *dataset = drawing->dataset;
    if (!drawing->exacts[worker]) {
        drawing->exacts[worker] = exact_create(drawing->problem, error);
    }
    bool ok = drawing->exacts[worker] != NULL;
    for (long i = chunk * CHUNK; ok && i < (chunk + 1) * CHUNK && i < dataset->count; i++) {
        ok = sampler_draw(
            drawing->sampler, drawing->exacts[worker], drawing->seed, drawing->purpose, (uint64_t)i,
            dataset->parameters + i * drawing->problem->model->parameter_count, error);
        if (ok && dataset->plans) {
            keep_solution(drawing, worker, (size_t)i);
        }
    }
    progress_advance(CHUNK);
    return ok;
}

bool dataset_draw(struct dataset *dataset, struct arena *arena, const struct problem *problem,
                  const struct sampler *sampler, uint64_t seed, enum random_purpose purpose,
                  int jobs, struct error *error) {
    long count = dataset->count;
    struct drawing drawing = {dataset, problem,
                              sampler, seed,
                              purpose, ARENA_NEW(arena, double, (long)jobs * problem->row_count),
                              {NULL}};
    dataset->parameters = ARENA_NEW(arena, float, count * problem->model->parameter_count);
    if (purpose == RANDOM_TRAINING) {
        dataset->plans = ARENA_NEW(arena, float, count * problem->model->decision_count);
        dataset->multipliers = ARENA_NEW(arena, float, count * problem->row_count);
        dataset->values = ARENA_NEW(arena, float, count * problem->row_count);
    }
    if (arena->failed) {
        return FAIL(error, "out of memory for %ld samples; lower `learning: samples`", count);
    }
    progress_start("sampling", count);
    bool ok = parallel_for(jobs, (count + CHUNK - 1) / CHUNK, draw_chunk, &drawing, error);
    progress_finish();
    for (int i = 0; i < jobs; i++) {
        exact_free(drawing.exacts[i]);
    }
    return ok;
}
