#include "tests/support/coefficient_subject.h"

#include "support/random.h"
#include "tests/support/flush.h"
#include "tests/support/precise.h"
#include "tests/support/testing.h"

#include <string.h>

enum { POINTS = 100 };

/* Long double's own rounding, beside an entry's magnitude plus one. */
static const double ORACLE_ERROR = 1e-17;

static int size_of(const struct expression_matrix *matrix) {
    return matrix->rows * matrix->columns;
}

static int width_of(const struct model *model) {
    return model->states.count + model->inputs.count + 1;
}

struct subject *subject_create(struct model *model, double tolerance) {
    struct error error = {"out of memory"};
    struct subject *subject = calloc(1, sizeof *subject);
    assert_ok(subject, &error);
    subject->model = model;
    subject->coefficients = coefficients_create(model, tolerance, &error);
    assert_ok(subject->coefficients, &error);
    program_start(&subject->program, model->parameter_count, 1, 1);
    program_routine(&subject->program, "build", "");
    if (model->is_raw_qp) {
        struct coefficient *c = subject->entries + size_of(&model->qp.Q);
        struct coefficient *H = c + size_of(&model->qp.c);
        struct coefficient *h = H + size_of(&model->qp.H);
        subject->count = (int)(h - subject->entries) + size_of(&model->qp.h);
        coefficients_build_qp(subject->coefficients, &subject->program, subject->entries, c, H, h);
    } else {
        subject->count = model->horizon * model->states.count * width_of(model);
        assert_true(subject->count <= SUBJECT_MAX_ENTRIES);
        coefficients_build_plant(subject->coefficients, &subject->program, subject->entries);
    }
    subject->interpreter = interpreter_create(&subject->program, &error);
    assert_ok(subject->interpreter, &error);
    return subject;
}

void subject_free(struct subject *subject) {
    interpreter_free(subject->interpreter);
    arena_free(&subject->program.arena);
    coefficients_free(subject->coefficients);
    model_free(subject->model);
    free(subject);
}

/* Ends, edges of cells, numbers near zero down to subnormal ones, and anything else. */
static float draw(struct random *random, struct interval range, int style) {
    double share = style == 0   ? random_below(random, 2)
                   : style == 1 ? random_below(random, 65) / 64.0
                                : random_uniform(random, 0, 1);
    double x = style == 2 ? ldexp(share - 0.5, -random_below(random, 150))
                          : range.low + share * (range.high - range.low);
    return (float)fmin(fmax(x, range.low), range.high);
}

static void exact_entries(const struct model *model, const float *parameters, long double *exact) {
    enum { PARTS = 4 };
    const struct expression_matrix *parts[PARTS] = {&model->qp.Q, &model->qp.c, &model->qp.H,
                                                    &model->qp.h};
    for (int p = 0; model->is_raw_qp && p < PARTS; p++) {
        for (int i = 0; i < size_of(parts[p]); i++) {
            *exact++ = precise_value(model, parts[p]->at[i], parameters, 0);
        }
    }
    bool previewed = false;
    for (int i = 0; i < model->parameter_count; i++) {
        previewed |= model->parameters[i].step > 0;
    }
    struct precise_matrix plant = {0};
    for (int step = 0; !model->is_raw_qp && step < model->horizon; step++) {
        plant = step == 0 || previewed ? precise_plant(model, parameters, step) : plant;
        for (int i = 0; i < model->states.count * width_of(model); i++) {
            *exact++ = plant.at[i / width_of(model)][i % width_of(model)];
        }
    }
}

static void check_entries(const struct subject *subject, const long double *exact,
                          struct findings *findings) {
    for (int i = 0; i < subject->count; i++) {
        struct coefficient entry = subject->entries[i];
        float computed = interpreter_read(subject->interpreter, entry.computed);
        double missed = (double)fabsl(computed - exact[i]);
        double leeway = ORACLE_ERROR * (entry.magnitude + 1);
        if (!(missed <= entry.error + leeway && fabsf(computed) <= entry.magnitude &&
              fabsl(exact[i]) <= entry.magnitude + leeway)) {
            fail_msg("entry %d is %.9g, not %.12Lg: its bounds are %g on the error and %g in all",
                     i, computed, exact[i], entry.error, entry.magnitude);
        }
        if (!value_is_constant(&subject->program, entry.computed, NULL)) {
            findings->used = fmax(findings->used, missed / entry.error);
        }
    }
}

/* Raises largest[n] to the largest entry of the product of the first n steps. */
static void check_growth(const struct subject *subject, const long double *exact, double *largest) {
    int n = subject->model->states.count;
    int width = width_of(subject->model);
    const double *growth = coefficients_growth(subject->coefficients);
    struct precise_matrix product = {0};
    struct precise_matrix A = {0};
    for (int i = 0; i < n; i++) {
        product.at[i][i] = 1;
    }
    for (int step = 0; step <= subject->model->horizon; step++) {
        for (int i = 0; i < n * n; i++) {
            double seen = (double)fabsl(product.at[i / n][i % n]);
            assert_true(seen <= growth[step * n * n + i] * (1 + 1e-15) + ORACLE_ERROR);
            largest[step] = fmax(largest[step], seen);
            A.at[i / n][i % n] =
                step < subject->model->horizon ? exact[(step * n + i / n) * width + i % n] : 0;
        }
        product = precise_product(&A, &product, n, n);
    }
}

static double growth_ratio(const struct subject *subject, const double *largest) {
    int size = subject->model->states.count * subject->model->states.count;
    const double *growth = coefficients_growth(subject->coefficients);
    double bound = 0;
    double seen = 0;
    for (int step = 0; step <= subject->model->horizon; step++) {
        double most = 0;
        for (int i = 0; i < size; i++) {
            most = fmax(most, growth[step * size + i]);
        }
        bound += most;
        seen += largest[step];
    }
    return bound / seen;
}

struct findings subject_examine(const struct subject *subject) {
    const struct model *model = subject->model;
    static long double exact[SUBJECT_MAX_ENTRIES];
    static double seen[SUBJECT_MAX_ENTRIES];
    double largest[MODEL_MAX_HORIZON + 1] = {0};
    int columns = model->is_raw_qp ? subject->count : width_of(model);
    float *parameters = interpreter_array(subject->interpreter, ARRAY_PARAMETERS);
    struct findings findings = {0};
    memset(seen, 0, sizeof seen);
    for (int point = 0; point < POINTS; point++) {
        struct random random = random_stream(1, RANDOM_VECTORS, (uint64_t)point);
        for (int i = 0; i < model->parameter_count; i++) {
            parameters[i] = draw(&random, model->parameters[i].envelope, point % 6);
        }
        exact_entries(model, parameters, exact);
        for (int flush = 0; flush < 2; flush++) {
            flush_to_zero(flush);
            interpreter_run(subject->interpreter, 0);
            flush_to_zero(false);
            check_entries(subject, exact, &findings);
        }
        if (!model->is_raw_qp) {
            check_growth(subject, exact, largest);
        }
        for (int i = 0; i < subject->count; i++) {
            seen[i % columns] = fmax(seen[i % columns], (double)fabsl(exact[i]));
        }
    }
    for (int i = 0; i < subject->count; i++) {
        findings.error = fmax(findings.error, subject->entries[i].error / seen[i % columns]);
    }
    findings.growth = model->is_raw_qp ? 1 : growth_ratio(subject, largest);
    return findings;
}

struct findings examine_model(struct model *model, double tolerance) {
    struct subject *subject = subject_create(model, tolerance);
    struct findings findings = subject_examine(subject);
    subject_free(subject);
    return findings;
}
