/* The qp form: Q, c, H and h as expressions of the parameters. */
#include "model/definite.h"
#include "model/matrices.h"
#include "model/proofs.h"
#include "model/sections.h"
#include "model/subdivide.h"
#include "support/random.h"

enum { SYMMETRY_POINTS = 8 };

static bool read_matrices(struct reader *reader, const struct node *node) {
    struct model *model = reader->model;
    struct raw_qp *qp = &model->qp;
    const struct node *Q;
    const struct node *c;
    if (!required_key(reader, node, "Q", "[[2, 1], [1, 2]]", &Q) ||
        !required_key(reader, node, "c", "[-p, 0]", &c)) {
        return false;
    }
    int n = model->decision_count = Q->kind == NODE_LIST ? Q->count : 1;
    if (n < model->inputs.count || n > MODEL_MAX_DECISIONS) {
        return REFUSE(reader, Q->line,
                      "Q has %d rows; give it one for each decision, from the %d inputs up to the "
                      "limit of %d",
                      n, model->inputs.count, MODEL_MAX_DECISIONS);
    }
    if (!read_expressions(reader, Q, (struct shape){n, n, "decision", "decision", .diagonal = true},
                          &qp->Q) ||
        !read_expressions(reader, c, (struct shape){n, 1, "row of Q", .column_of = "decision"},
                          &qp->c)) {
        return false;
    }
    if (node_find(node, "H") || node_find(node, "h")) {
        return read_inequalities(reader, node, n, "decision", true, &qp->H, &qp->h);
    }
    return fill_expressions(reader, 0, n, false, &qp->H) &&
           fill_expressions(reader, 0, 1, false, &qp->h);
}

static void keep_ranges(struct model *model, const bool *flagged) {
    for (int i = 0; i < model->parameter_count; i++) {
        if (flagged[i]) {
            model->parameters[i].envelope = float32_hull(model->parameters[i].range);
        }
    }
}

/* Parameters of Q and H act as scheduling variables. So do those of an entry of c or h that would
   be undefined if they were widened, such as sqrt(p). */
static void narrow_envelope(struct reader *reader) {
    const struct raw_qp *qp = &reader->model->qp;
    bool schedules[MODEL_MAX_VARIABLES] = {false};
    (void)matrix_mark_variables(&qp->Q, schedules);
    (void)matrix_mark_variables(&qp->H, schedules);
    keep_ranges(reader->model, schedules);
    for (int i = 0; i < qp->c.rows + qp->h.rows; i++) {
        const struct expression *entry = i < qp->c.rows ? qp->c.at[i] : qp->h.at[i - qp->c.rows];
        if (!is_defined(reader, entry)) {
            (void)expression_mark_variables(entry, schedules);
        }
    }
    keep_ranges(reader->model, schedules);
}

static bool check_pair(struct reader *reader, const struct node *node, int i, int j) {
    const struct model *model = reader->model;
    const struct expression *const *at = model->qp.Q.at;
    int n = model->decision_count;
    bool used[MODEL_MAX_VARIABLES] = {false};
    (void)expression_mark_variables(at[i * n + j], used);
    (void)expression_mark_variables(at[j * n + i], used);
    struct random random = random_stream(0, RANDOM_CALIBRATION, 0);
    for (int trial = 0; trial < SYMMETRY_POINTS; trial++) {
        double point[MODEL_MAX_VARIABLES];
        struct interval box[MODEL_MAX_VARIABLES];
        for (int k = 0; k < model->parameter_count; k++) {
            struct interval range = model->parameters[k].range;
            point[k] = random_uniform(&random, range.low, range.high);
            box[k] = interval_point(point[k]);
        }
        const double entries[] = {expression_value(at[i * n + j], point),
                                  expression_value(at[j * n + i], point)};
        const double diagonal[] = {expression_value(at[i * n + i], point),
                                   expression_value(at[j * n + j], point)};
        struct witness witness;
        describe_point(model, box, used, &witness);
        if (!check_mirrored(reader, node, i, j, entries, diagonal, witness.phrase)) {
            return false;
        }
    }
    return true;
}

static const struct expression *mean_of(struct reader *reader, const struct expression *a,
                                        const struct expression *b) {
    struct expression *nodes = ARENA_NEW(&reader->model->arena, struct expression, 3);
    if (nodes && a->kind == EXPRESSION_NUMBER && b->kind == EXPRESSION_NUMBER) {
        nodes[0] =
            (struct expression){.kind = EXPRESSION_NUMBER, .number = (a->number + b->number) / 2};
    } else if (nodes) {
        nodes[0] =
            (struct expression){.kind = EXPRESSION_MULTIPLY, .left = nodes + 1, .right = nodes + 2};
        nodes[1] = (struct expression){.kind = EXPRESSION_NUMBER, .number = 0.5};
        nodes[2] = (struct expression){.kind = EXPRESSION_ADD, .left = a, .right = b};
    }
    return nodes;
}

/* Entries that are written differently, like a*b and b*a, are compared at some points, which only
   catches slips. Their mean then gives the same cost exactly, whatever they do elsewhere. */
static bool make_Q_symmetric(struct reader *reader, const struct node *node) {
    const struct expression **at = reader->model->qp.Q.at;
    int n = reader->model->decision_count;
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < i; j++) {
            const struct expression *entry = at[j * n + i];
            if (!expression_equal(entry, at[i * n + j])) {
                if (!check_pair(reader, node, i, j)) {
                    return false;
                }
                entry = mean_of(reader, entry, at[i * n + j]);
            }
            if (!entry) {
                return FAIL_MEMORY(reader->error);
            }
            at[i * n + j] = at[j * n + i] = entry;
        }
    }
    return true;
}

bool read_raw_qp(struct reader *reader, const struct node *root) {
    const struct node *node = node_find(root, "qp");
    struct raw_qp *qp = &reader->model->qp;
    if (!read_matrices(reader, node)) {
        return false;
    }
    narrow_envelope(reader);
    return prove_defined(reader, node_find(node, "Q"), &qp->Q) &&
           prove_defined(reader, node_find(node, "c"), &qp->c) &&
           prove_defined(reader, node_find(node, "H"), &qp->H) &&
           prove_defined(reader, node_find(node, "h"), &qp->h) &&
           make_Q_symmetric(reader, node_find(node, "Q")) && prove_floor(reader, qp);
}
