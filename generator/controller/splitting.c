/* ADMM on the balance of each row (see aim.h), for a plant that does not vary. Every row has a
   spring of constant stiffness, so the plan that minimises cost plus springs is a fixed linear map
   of the parameters and the springs' forces: a step is one dense layer. */
#include "controller/aim.h"
#include "qp/dense.h"

struct splitting {
    struct assembly *assembly;
    struct program *program;
    int size, rows, columns; /* decisions, tracked rows, parameters and one */
    double *Q, *H, *stiffness;
    double *c, *free; /* by decision and by row: affine in the parameters */
    int free_array, moved_array, force_array, shifted_array, target_array, unconstrained_array;
};

/* Reads the affine maps off the float64 problems at the origin and at each unit vector. */
static void measure(struct splitting *splitting) {
    const struct assembly *assembly = splitting->assembly;
    struct arena *arena = &splitting->program->arena;
    int columns = splitting->columns;
    struct error error;
    struct exact *exact = exact_create(assembly->problem, &error);
    float *parameters = ARENA_NEW(arena, float, columns);
    double *no_plan = dense_new(arena, 1, splitting->size);
    arena->failed |= !exact;
    for (int j = columns - 1; exact && !arena->failed && j >= 0; j--) {
        parameters[j] = 1;
        (void)exact_solve(exact, parameters); /* the matrices are built, feasible or not */
        parameters[j] = 0;
        for (int i = 0; i < splitting->size; i++) {
            splitting->c[i * columns + j] = exact->qp.c[i] - splitting->c[(i + 1) * columns - 1];
        }
        for (int r = 0; r < assembly->problem->row_count; r++) {
            int slot = assembly->slots[r];
            if (slot != MODEL_UNSET) {
                splitting->free[slot * columns + j] =
                    row_value(exact, r, no_plan) - splitting->free[(slot + 1) * columns - 1];
            }
        }
    }
    exact_free(exact);
}

/* Adds a layer for a matrix, whose last column is the bias if it is `affine`. */
static void add_map(const struct splitting *splitting, const char *name, int outputs, bool affine,
                    const double *matrix, value first_input, int to) {
    struct program *program = splitting->program;
    int inputs = affine ? splitting->columns - 1 : splitting->rows;
    float *weight = ARENA_NEW(&program->arena, float, (inputs + 1) * outputs);
    if (!weight || !inputs || !outputs) {
        return;
    }
    float *bias = weight + inputs * outputs;
    for (int o = 0; o < outputs; o++) {
        const double *row = matrix + o * (inputs + affine);
        for (int i = 0; i < inputs; i++) {
            weight[o * inputs + i] = (float)row[i];
        }
        bias[o] = affine ? (float)row[inputs] : 0;
    }
    program_dense(program, &(struct dense){name, inputs, outputs, first_input,
                                           value_element(program, to, 0), weight, bias, false});
}

/* The minimiser of the cost plus springs, or with none, as maps of the parameters and the forces.
 */
static void solve(const struct splitting *splitting, bool with_springs, double **by_parameter,
                  double **by_force) {
    struct arena *arena = &splitting->program->arena;
    int size = splitting->size;
    double *matrix = dense_new(arena, 2 * size, size);
    *by_parameter = dense_new(arena, size, splitting->columns);
    *by_force = dense_new(arena, size, splitting->rows);
    if (arena->failed) {
        return;
    }
    dense_copy(size * size, splitting->Q, matrix);
    dense_add(size * splitting->columns, -1, splitting->c, *by_parameter);
    for (int r = 0; r < splitting->rows; r++) {
        const double *row = splitting->H + r * size;
        double stiffness = with_springs ? splitting->stiffness[r] : 0;
        for (int i = 0; i < size; i++) {
            dense_add(size, stiffness * row[i], row, matrix + i * size);
            dense_add(splitting->columns, -stiffness * row[i],
                      splitting->free + r * splitting->columns,
                      *by_parameter + i * splitting->columns);
            (*by_force)[i * splitting->rows + r] = -row[i] * (with_springs ? stiffness : 1);
        }
    }
    dense_copy(size * size, matrix, matrix + size * size);
    /* Q is positive definite; were it not, the checker would refuse the results. */
    (void)dense_solve(size, splitting->columns, matrix, *by_parameter);
    (void)dense_solve(size, splitting->rows, matrix + size * size, *by_force);
}

static value set_spring(const struct splitting *splitting, int row, value shifted) {
    struct program *program = splitting->program;
    int slot = splitting->assembly->slots[row];
    struct aim aim = aim_of(splitting->assembly, row);
    shifted = program_let(program, "shifted", shifted);
    value target = aim_project(program, &aim, 1 / splitting->stiffness[slot], shifted);
    program_store(program, value_element(program, splitting->shifted_array, slot), shifted);
    program_store(program, value_element(program, splitting->target_array, slot), target);
    program_store(program, value_element(program, splitting->force_array, slot),
                  value_subtract(program, value_subtract(program, shifted, target), target));
    return target;
}

static value proposed_value(const struct splitting *splitting, int slot) {
    struct program *program = splitting->program;
    const double *free = splitting->free + slot * splitting->columns;
    value z = 0;
    for (int i = 0; i < splitting->size; i++) {
        z = value_add(program, z,
                      value_scale(program, splitting->H[slot * splitting->size + i],
                                  splitting->assembly->proposal[i]));
    }
    for (int i = 0; i + 1 < splitting->columns; i++) {
        z = value_add(program, z,
                      value_scale(program, free[i], value_element(program, ARRAY_PARAMETERS, i)));
    }
    return z;
}

static void start_row(const struct splitting *splitting, int row) {
    struct assembly *assembly = splitting->assembly;
    struct program *program = splitting->program;
    int slot = assembly->slots[row];
    double compliance = knob(assembly, KNOB_TRUST) / splitting->stiffness[slot];
    program_block(program, "A row's first spring, from what the networks propose.");

    set_spring(splitting, row,
               row_kind_is_on_states(assembly->problem->rows[row].kind)
                   ? aim_guess(assembly, row, compliance)
                   : value_add(program, proposed_value(splitting, slot),
                               proposal_multiplier(assembly, row, compliance)));
}

static value row_after_step(const struct splitting *splitting, int slot) {
    struct program *program = splitting->program;
    return value_add(program, value_element(program, splitting->free_array, slot),
                     value_element(program, splitting->moved_array, slot));
}

static void update_row(const struct splitting *splitting, int row) {
    struct assembly *assembly = splitting->assembly;
    struct program *program = splitting->program;
    struct aim aim = aim_of(assembly, row);
    int slot = assembly->slots[row];
    /* A slack spring would only overshoot. */
    double relaxation =
        fmin(knob(assembly, KNOB_RELAXATION), 1 + splitting->stiffness[slot] * aim.compliance);
    program_block(program, "Move a row's spring toward its value.");
    value z = program_let(program, "z", row_after_step(splitting, slot));
    value move = value_subtract(program, z, value_element(program, splitting->target_array, slot));
    value target =
        set_spring(splitting, row,
                   value_add(program, value_element(program, splitting->shifted_array, slot),
                             value_scale(program, relaxation, move)));
    program_store(
        program, assembly->residual,
        aim_add_miss(program, &aim, assembly->residual, value_subtract(program, z, target)));
}

static void finish_row(const struct splitting *splitting, int row) {
    struct assembly *assembly = splitting->assembly;
    struct program *program = splitting->program;
    int slot = assembly->slots[row];
    program_block(program, "A row's multiplier.");
    program_store(
        program, assembly->multipliers[row],
        knob(assembly, KNOB_REFINE) == 0
            ? proposal_multiplier(assembly, row, 1)
            : value_scale(program, splitting->stiffness[slot],
                          value_subtract(program,
                                         value_element(program, splitting->shifted_array, slot),
                                         value_element(program, splitting->target_array, slot))));
}

static void for_tracked_rows(const struct splitting *splitting,
                             void (*build)(const struct splitting *, int)) {
    for (int row = 0; row < splitting->assembly->problem->row_count; row++) {
        if (splitting->assembly->slots[row] != MODEL_UNSET) {
            build(splitting, row);
        }
    }
}

static void build_steps(const struct splitting *splitting, struct refinement_routines *routines) {
    struct program *program = splitting->program;
    int rows = splitting->rows;
    double *by_parameter = NULL;
    double *by_force = NULL;
    double *map = dense_new(&program->arena, rows, rows + splitting->columns);
    solve(splitting, true, &by_parameter, &by_force);
    if (program->arena.failed) {
        return;
    }
    routines->start = program_routine(program, "start_refinement",
                                      "Springs stand for the constraints. Finds each row's value "
                                      "under springs at rest, and sets the springs. Not trusted.");
    dense_multiply(rows, splitting->size, splitting->columns, splitting->H, by_parameter, map);
    dense_add(rows * splitting->columns, 1, splitting->free, map);
    add_map(splitting, "rows_by_parameter", rows, true, map,
            value_element(program, ARRAY_PARAMETERS, 0), splitting->free_array);
    for_tracked_rows(splitting, start_row);
    routines->step = program_routine(program, "refine",
                                     "One ADMM step: the rows' values at the plan that minimises "
                                     "cost plus springs, then new springs. Not trusted.");
    dense_multiply(rows, splitting->size, rows, splitting->H, by_force, map);
    add_map(splitting, "rows_by_force", rows, false, map,
            rows ? value_element(program, splitting->force_array, 0) : 0, splitting->moved_array);
    program_block(program, NULL);
    program_store(program, splitting->assembly->residual, 0);
    for_tracked_rows(splitting, update_row);
}

/* Takes the candidate from the last step's row values, if every decision has a row to itself. That
   saves two layers, but does not minimise the Lagrangian, which only a shadow needs. */
static bool read_candidate_from_rows(const struct splitting *splitting) {
    struct assembly *assembly = splitting->assembly;
    int inputs = assembly->stages.inputs;
    int found = 0;
    for (int r = 0; r < assembly->problem->row_count; r++) {
        const struct row *row = &assembly->problem->rows[r];
        int slot = assembly->slots[r];
        for (int i = 0; row->kind == ROW_INPUT_BOUND && slot != MODEL_UNSET && i < inputs; i++) {
            if (row->input[i] == 1) {
                assembly->candidate[row->step * inputs + i] = row_after_step(splitting, slot);
                found++;
            }
        }
    }
    return found == splitting->size;
}

static int build_finish(const struct splitting *splitting) {
    struct assembly *assembly = splitting->assembly;
    struct program *program = splitting->program;
    double *by_parameter = NULL;
    double *by_multiplier = NULL;
    solve(splitting, false, &by_parameter, &by_multiplier);
    int routine =
        program_routine(program, "evaluate_dual",
                        "Finds the plan that minimises the Lagrangian at the multipliers. "
                        "The checker's lower bound is taken there. Not trusted.");
    if (program->arena.failed) {
        return routine;
    }
    for_tracked_rows(splitting, finish_row);
    if (knob(assembly, KNOB_SHADOW) == 0 && read_candidate_from_rows(splitting)) {
        program->routines[routine].name = "read_multipliers";
        program->routines[routine].comment =
            "The multipliers that the springs stand for. Not trusted.";
        return routine;
    }
    value first = 0;
    for (int row = assembly->problem->row_count - 1; row >= 0; row--) {
        first = assembly->multipliers[row] ? assembly->multipliers[row] : first;
    }
    add_map(splitting, "plan_by_parameter", splitting->size, true, by_parameter,
            value_element(program, ARRAY_PARAMETERS, 0), splitting->unconstrained_array);
    add_map(splitting, "plan_by_multiplier", splitting->size, false, by_multiplier, first,
            splitting->moved_array);
    for (int i = 0; i < splitting->size; i++) {
        assembly->candidate[i] =
            value_add(program, value_element(program, splitting->unconstrained_array, i),
                      first ? value_element(program, splitting->moved_array, i) : 0);
    }
    return routine;
}

struct refinement_routines splitting_build(struct assembly *assembly) {
    struct program *program = assembly->program;
    const struct model *model = assembly->problem->model;
    const struct calibration *calibration = &assembly->basis->calibration;
    struct refinement_routines routines = {MODEL_UNSET, MODEL_UNSET, MODEL_UNSET};
    struct splitting splitting = {assembly,
                                  program,
                                  model->decision_count,
                                  assembly->tracked_count,
                                  model->parameter_count + 1,
                                  .Q = calibration->Q};
    splitting.H = dense_new(&program->arena, splitting.rows, splitting.size);
    splitting.stiffness = dense_new(&program->arena, splitting.rows, 1);
    splitting.c = dense_new(&program->arena, splitting.size, splitting.columns);
    splitting.free = dense_new(&program->arena, splitting.rows, splitting.columns);
    splitting.free_array =
        program_array(program, "at_rest", "each row's value under springs at rest");
    splitting.moved_array =
        program_array(program, "moved", "what the forces add to the rows or the plan");
    splitting.force_array =
        program_array(program, "force", "of each row's spring, over its stiffness");
    splitting.shifted_array =
        program_array(program, "shifted", "each row's value, moved by its multiplier");
    splitting.target_array =
        program_array(program, "target", "that value, within the row's limits");
    splitting.unconstrained_array =
        program_array(program, "unconstrained", "the best plan under no constraints");
    for (int r = 0; !program->arena.failed && r < assembly->problem->row_count; r++) {
        int slot = assembly->slots[r];
        if (slot != MODEL_UNSET) {
            bool on_states = row_kind_is_on_states(assembly->problem->rows[r].kind);
            dense_copy(splitting.size, calibration->H + r * splitting.size,
                       splitting.H + slot * splitting.size);
            splitting.stiffness[slot] = knob(assembly, KNOB_STIFFNESS) /
                                        calibration->compliance[r] *
                                        (on_states ? knob(assembly, KNOB_STATE_STIFFNESS) : 1);
        }
    }
    measure(&splitting);
    if (knob(assembly, KNOB_REFINE) > 0) {
        build_steps(&splitting, &routines);
    }
    routines.finish = build_finish(&splitting);
    return routines;
}
