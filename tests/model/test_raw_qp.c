#include "support/random.h"
#include "tests/model/samples.h"

#include <gsl/gsl_eigen.h>

#define Q_ENTRIES "[[1 + a, 1], [1, 2]]"

static void only_parameters_of_the_vectors_are_widened(void **state) {
    (void)state;
    struct model *model = load_edited(RAW_QP, "", "");
    assert_true(model->is_raw_qp && model->decision_count == 2 && model->horizon == 1);
    assert_string_equal(model->parameters[1].name, "parameter.b");
    assert_interval(model->parameters[0].envelope, 1, 2);
    assert_interval(model->parameters[1].envelope, -2, 2);
    assert_interval(model->parameters[2].envelope, 1, 3);
    assert_interval(model->parameters[3].envelope, 1, 4); /* its root would be undefined */
    assert_interval(model->inputs.at[0].bounds, -1, 1);
    assert_true(model->qp.H.rows == 1 && model->qp.h.rows == 1);
    assert_true(expression_value(model->qp.H.at[1], (double[]){0, 0, 2.5, 0}) == 2.5);
    model_free(model);
}

static void short_forms_are_accepted(void **state) {
    (void)state;
    struct model *model =
        load_edited(RAW_QP, "  H: [[1, g], [0, 1]]\n  h: [1 + b, inf]", "horizon: 7");
    assert_true(model->qp.H.rows == 0 && model->horizon == 7 && model->decision_count == 2);
    model_free(model);
    model = load_edited(RAW_QP, Q_ENTRIES, "[3*a, 1e-12]");
    assert_true(model->qp.floor[0] <= 3 && model->qp.floor[0] > 2.999);
    assert_true(model->qp.floor[1] <= 1e-12 && model->qp.floor[1] > 0.999e-12);
    model_free(model);
    model = load_edited(RAW_QP, Q_ENTRIES, "[[9, a*b], [b*a, 9]]");
    assert_ptr_equal(model->qp.Q.at[1], model->qp.Q.at[2]);
    assert_true(expression_value(model->qp.Q.at[1], (double[]){1.5, -0.5, 0, 0}) == -0.75);
    model_free(model);
}

static void faults_are_refused(void **state) {
    (void)state;
    static const struct refusal cases[] = {
        {Q_ENTRIES, "[[1, 2], [2, 1]]", 6, "Q is not positive definite;"},
        {Q_ENTRIES, "[[1, 1], [1, 1]]", 6, "Q is not positive definite;"},
        {Q_ENTRIES, "[[1, b], [b, 1]]", 6, "Q is not positive definite at b = -1"},
        {Q_ENTRIES, "[1, (a - 1.2345)^2]", 6, "Q is not positive definite at a = 1.234"},
        {Q_ENTRIES, "[1, 1 - 2*exp(-1e8*(a - 1.2345)^2)]", 6, "not positive definite at a = 1.234"},
        {Q_ENTRIES, "[[9, a], [b, 9]]", 6, "Q is not symmetric at a = "},
        {Q_ENTRIES, "[]", 6, "Q has 0 rows"},
        {"sqrt(s)", "1/b", 7, "c, row 2, column 1, divides by zero at b = 0"},
        {"[b, sqrt(s)]", "[b]", 7, "needs 2 entries"},
        {"  h: [1 + b, inf]\n", "", 3, "`h` is missing"},
        {"inf]", "-inf]", 9, "infinite"},
        {"bounds: [-1, 1]", "bounds: [-a, 1]", 5, "varies"},
        {"bounds: [-1, 1]", "rate: [-1, 1]", 5, "unknown key 'rate'"},
    };
    assert_refusals(RAW_QP, cases, COUNT(cases));
}

/* Entry by entry, intervals would need a million boxes for each of these. */
static void a_floor_is_found_where_large_entries_move_together(void **state) {
    (void)state;
    static const char *const matrices[] = {
        "[[1 + 1e4*(a + b + g + s), 1e4*(a + b + g + s)], [1e4*(a + b + g + s), 1 + 1e4*(a + b + g "
        "+ s)]]",
        "[[1 + 1e3*a^2, 1e3*a*g], [1e3*a*g, 1 + 1e3*g^2]]",
    };
    for (int i = 0; i < COUNT(matrices); i++) {
        struct model *model = load_edited(RAW_QP, Q_ENTRIES, matrices[i]);
        assert_true(model->qp.floor[0] > 0.7 && model->qp.floor[0] <= 1);
        model_free(model);
    }
}

enum { N = 4 };

/* S (L L' + I/5) S, with L affine in the parameters, and S spanning many orders of magnitude. */
static void write_random_qp(struct random *random, struct text *text) {
    char L[N][N][64];
    double S[N];
    for (int i = 0; i < N * N; i++) {
        (void)snprintf(L[i / N][i % N], sizeof L[0][0], "(%.3f + %.3f*%c)", random_normal(random),
                       0.3 * random_normal(random), "ab"[random_below(random, 2)]);
        S[i % N] = pow(10, random_below(random, 13) - 6);
    }
    text_puts(text, "  c: [0, 0, 0, 0]\n  Q:\n");
    for (int i = 0; i < N * N; i++) {
        text_printf(text, "%s%g*(%g", i % N == 0 ? "  - [" : ", ", S[i / N] * S[i % N],
                    i / N == i % N ? 0.2 : 0);
        for (int k = 0; k < N; k++) {
            text_printf(text, " + %s*%s", L[i / N][k], L[i % N][k]);
        }
        text_puts(text, i % N == N - 1 ? ")]\n" : ")");
    }
}

/* The largest multiple of the floor that stays below Q at the point. */
static double headroom(const struct raw_qp *qp, const double *point) {
    double scaled[N * N];
    double eigenvalues[N];
    for (int i = 0; i < N * N; i++) {
        scaled[i] =
            expression_value(qp->Q.at[i], point) / sqrt(qp->floor[i / N] * qp->floor[i % N]);
    }
    gsl_matrix_view matrix = gsl_matrix_view_array(scaled, N, N);
    gsl_vector_view vector = gsl_vector_view_array(eigenvalues, N);
    gsl_eigen_symm_workspace *workspace = gsl_eigen_symm_alloc(N);
    assert_int_equal(gsl_eigen_symm(&matrix.matrix, &vector.vector, workspace), 0);
    gsl_eigen_symm_free(workspace);
    return gsl_vector_min(&vector.vector);
}

static void the_floor_is_below_a_random_Q_and_close_to_it(void **state) {
    (void)state;
    for (int trial = 0; trial < 6; trial++) {
        struct random random = random_stream(6, RANDOM_VECTORS, (uint64_t)trial);
        struct text text = {0};
        write_random_qp(&random, &text);
        struct model *model = load_edited(RAW_QP,
                                          "  Q: " Q_ENTRIES "\n  c: [b, sqrt(s)]\n"
                                          "  H: [[1, g], [0, 1]]\n  h: [1 + b, inf]\n",
                                          text_string(&text));
        double least = INFINITY;
        for (int i = 0; i <= 20; i++) {
            for (int j = 0; j <= 20; j++) {
                least = fmin(least, headroom(&model->qp, (double[]){1 + i / 20.0, j / 10.0 - 1}));
            }
        }
        if (!(least >= 1 && least < 1.3)) {
            fail_msg("Q is %g times the floor in trial %d", least, trial);
        }
        model_free(model);
        text_free(&text);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_parameters_of_the_vectors_are_widened),
        cmocka_unit_test(short_forms_are_accepted),
        cmocka_unit_test(faults_are_refused),
        cmocka_unit_test(a_floor_is_found_where_large_entries_move_together),
        cmocka_unit_test(the_floor_is_below_a_random_Q_and_close_to_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
