/* Lists the model's constraints as sides, and merges those into rows. */
#include "qp/dense.h"
#include "qp/stages.h"

/* low <= vector . (x_(k+1), u_k, u_(k-1)) <= high, at any step that has it. */
struct constraint {
    const char *name;
    enum row_kind kind;
    int raw, line;
    double *vector, *negated;
    struct interval limits;
    double soft;
    int group;     /* the first constraint whose row this one may share */
    double factor; /* its vector is this times the group's */
    int row;       /* of the step being listed */
};

struct listing {
    struct problem *problem;
    struct arena *arena;
    int states, inputs, width; /* the lengths of a vector's parts, and of the whole */
    int count;
    struct constraint *constraints;
};

/* Returns its zeroed vector, or NULL if it has no finite side or memory has run out. */
static double *add_constraint(struct listing *listing, enum row_kind kind, const char *name,
                              struct interval limits, double soft, int line) {
    if (!isfinite(limits.low) && !isfinite(limits.high)) {
        return NULL;
    }
    static const char *const prefixes[] = {"input",  "rate",      "input_set", "state",
                                           "output", "state_set", "terminal",  "qp"};
    struct constraint constraint = {
        .name = arena_printf(listing->arena, "%s.%s", prefixes[kind], name ? name : ""),
        .kind = kind,
        .raw = MODEL_UNSET,
        .line = line,
        .vector = ARENA_NEW(listing->arena, double, listing->width),
        .negated = ARENA_NEW(listing->arena, double, listing->width),
        .limits = limits,
        .soft = soft,
    };
    if (listing->arena->failed) {
        return NULL;
    }
    listing->constraints[listing->count++] = constraint;
    return constraint.vector;
}

static double *add_numbered(struct listing *listing, enum row_kind kind, int index, double limit,
                            int line) {
    return add_constraint(listing, kind, arena_printf(listing->arena, "row%d", index + 1),
                          (struct interval){-INFINITY, limit}, 0, line);
}

static void add_polytope(struct listing *listing, enum row_kind kind,
                         const struct polytope *polytope, int offset) {
    int columns = polytope->H.columns;
    for (int i = 0; i < polytope->H.rows; i++) {
        double *vector = add_numbered(listing, kind, i, polytope->h[i], polytope->line);
        if (vector) {
            dense_copy(columns, &polytope->H.at[i * columns], &vector[offset]);
        }
    }
}

static void add_signals(struct listing *listing, enum row_kind kind,
                        const struct signal_list *signals) {
    int nx = listing->states;
    for (int i = 0; i < signals->count; i++) {
        const struct signal *signal = &signals->at[i];
        double *vector = add_constraint(
            listing, kind, signal->name, kind == ROW_RATE ? signal->rate : signal->bounds,
            row_kind_is_on_states(kind) ? signal->soft : 0, signal->line);
        if (vector && kind == ROW_OUTPUT_BOUND) {
            dense_copy(nx, &listing->problem->model->dynamics.C.at[i * nx], vector);
        } else if (vector) {
            vector[kind == ROW_STATE_BOUND ? i : nx + i] = 1;
        }
        if (vector && kind == ROW_RATE) {
            vector[nx + listing->inputs + i] = -1;
        }
    }
}

static void list_constraints(struct listing *listing) {
    const struct model *model = listing->problem->model;
    add_signals(listing, ROW_INPUT_BOUND, &model->inputs);
    if (model->is_raw_qp) {
        for (int i = 0; i < model->qp.H.rows; i++) {
            if (add_numbered(listing, ROW_RAW, i, 0, model->qp.H.line)) {
                listing->constraints[listing->count - 1].raw = i;
            }
        }
        return;
    }
    add_signals(listing, ROW_RATE, &model->inputs);
    add_polytope(listing, ROW_INPUT_SET, &model->input_set, listing->states);
    add_signals(listing, ROW_STATE_BOUND, &model->states);
    add_signals(listing, ROW_OUTPUT_BOUND, &model->outputs);
    add_polytope(listing, ROW_STATE_SET, &model->state_set, 0);
    add_polytope(listing, ROW_TERMINAL, &listing->problem->terminal_set, 0);
}

/* Whether a b = c d in exact arithmetic: fma gives what each product lost to rounding. */
static bool same_product(double a, double b, double c, double d) {
    double product = a * b;
    return product == c * d && fabs(product) > 1e-250 && fma(a, b, -product) == fma(c, d, -product);
}

/* The factor by which `vector` is exactly a multiple of `base`, rounded; 0 if it is not one. */
static double proportion(int width, const double *vector, const double *base) {
    int pivot = MODEL_UNSET;
    for (int i = 0; i < width; i++) {
        if (vector[i] == 0 && base[i] == 0) {
            continue;
        }
        pivot = pivot == MODEL_UNSET ? i : pivot;
        if (!same_product(vector[i], base[pivot], base[i], vector[pivot])) {
            return 0;
        }
    }
    return pivot == MODEL_UNSET ? 0 : vector[pivot] / base[pivot];
}

static void group_constraints(struct listing *listing) {
    for (int i = 0; i < listing->count; i++) {
        struct constraint *constraint = &listing->constraints[i];
        dense_add(listing->width, -1, constraint->vector, constraint->negated);
        constraint->group = i;
        constraint->factor = 1;
        for (int j = 0; j < i && constraint->group == i && constraint->soft == 0; j++) {
            const struct constraint *other = &listing->constraints[j];
            double factor = other->group == j && other->soft == 0
                                ? proportion(listing->width, constraint->vector, other->vector)
                                : 0;
            if (factor != 0) {
                constraint->group = j;
                constraint->factor = factor;
            }
        }
    }
}

static int add_row(struct listing *listing, const struct constraint *constraint, int step) {
    struct problem *problem = listing->problem;
    problem->rows[problem->row_count] = (struct row){
        .name = constraint->name,
        .kind = constraint->kind,
        .step = step,
        .raw = constraint->raw,
        .state = constraint->vector,
        .input = &constraint->vector[listing->states],
        .previous = &constraint->vector[listing->states + listing->inputs],
        .low = -INFINITY,
        .high = INFINITY,
        .soft = constraint->soft,
        .upper_side = MODEL_UNSET,
        .lower_side = MODEL_UNSET,
    };
    return problem->row_count++;
}

/* States are numbered as x_1..x_T and inputs as u_0..u_(T-1). */
static const char *side_name(struct listing *listing, const struct constraint *constraint, int step,
                             bool upper) {
    enum row_kind kind = constraint->kind;
    if (kind == ROW_TERMINAL || kind == ROW_RAW) {
        return constraint->name;
    }
    bool one_sided = kind == ROW_INPUT_SET || kind == ROW_STATE_SET;
    const char *end = upper ? ".upper" : ".lower";
    return arena_printf(listing->arena, "%s[%d]%s", constraint->name,
                        step + row_kind_is_on_states(kind), one_sided ? "" : end);
}

static void add_side(struct listing *listing, const struct constraint *constraint, int step,
                     bool upper) {
    double limit = upper ? constraint->limits.high : -constraint->limits.low;
    if (!isfinite(limit)) {
        return;
    }
    struct problem *problem = listing->problem;
    const double *vector = upper ? constraint->vector : constraint->negated;
    int index = problem->side_count++;
    struct side *side = &problem->sides[index];
    *side = (struct side){
        .name = side_name(listing, constraint, step, upper),
        .row = listing->constraints[constraint->group].row,
        .factor = upper ? constraint->factor : -constraint->factor,
        .kind = constraint->kind,
        .step = step,
        .raw = constraint->raw,
        .state = vector,
        .input = &vector[listing->states],
        .previous = &vector[listing->states + listing->inputs],
        .limit = limit,
        .line = constraint->line,
        .soft = constraint->soft,
    };
    struct row *row = &problem->rows[side->row];
    double row_limit = limit / side->factor;
    if (side->factor > 0 && (row->upper_side == MODEL_UNSET || row_limit < row->high)) {
        row->high = row_limit;
        row->upper_side = index;
    } else if (side->factor < 0 && (row->lower_side == MODEL_UNSET || row_limit > row->low)) {
        row->low = row_limit;
        row->lower_side = index;
    }
}

static void list_step(struct listing *listing, int step, bool last) {
    for (int i = 0; i < listing->count; i++) {
        struct constraint *constraint = &listing->constraints[i];
        if (constraint->kind == ROW_TERMINAL && !last) {
            break;
        }
        if (constraint->group == i) {
            constraint->row = add_row(listing, constraint, step);
        }
        add_side(listing, constraint, step, true);
        add_side(listing, constraint, step, false);
    }
}

bool problem_list_rows(struct problem *problem, struct error *error) {
    const struct model *model = problem->model;
    struct arena *arena = &problem->arena;
    int steps = model->is_raw_qp ? 1 : model->horizon;
    int inputs = model->is_raw_qp ? model->decision_count : model->inputs.count;
    int each_step = 2 * model->inputs.count + model->states.count + model->outputs.count +
                    model->input_set.H.rows + model->state_set.H.rows + model->qp.H.rows;
    int most_rows = steps * each_step + problem->terminal_set.H.rows;
    struct listing listing = {
        .problem = problem,
        .arena = arena,
        .states = model->states.count,
        .inputs = inputs,
        .width = model->states.count + 2 * inputs,
        .constraints =
            ARENA_NEW(arena, struct constraint, each_step + problem->terminal_set.H.rows),
    };
    problem->row_count = 0;
    problem->side_count = 0;
    problem->rows = ARENA_NEW(arena, struct row, most_rows);
    problem->sides = ARENA_NEW(arena, struct side, 2 * most_rows);
    if (arena->failed) {
        return FAIL_MEMORY(error);
    }
    list_constraints(&listing);
    group_constraints(&listing);
    for (int step = 0; step < steps; step++) {
        list_step(&listing, step, step + 1 == steps);
    }
    return !arena->failed || FAIL_MEMORY(error);
}
