/* Newton's method on the balance of each row (see aim.h). A step replaces every row by a spring,
   stiffness * z^2 / 2 + force * z, and minimises cost plus springs exactly.

   A row's stiffness grows with the distance of its shifted value past its limit, where an
   active-set method would jump from none to infinite, and a spring that lets go keeps a little of
   its stiffness for a few steps. That is what stops the steps from cycling at degenerate vertices,
   and it leaves the solution a fixed point. */
#include "controller/aim.h"
#include "controller/chain.h"
#include "controller/float32.h"

/* Times 1 / compliance. Beyond it float32 loses the cost beside the springs. */
static const double MAX_STIFFNESS = 2000;

/* Rounding in a spring's pull may take this share of the allowed gap, but no spring is held below
   the stiffness, times 1 / compliance, that it needs to converge. */
static const double NOISE_SHARE = 0.02, LEAST_STIFFNESS = 20;

struct newton {
    struct assembly *assembly;
    struct program *program;
    struct chain chain;
    bool refines;
    int stiffness_array, force_array, shifted_array, gain_array, future_array;
    int *order;    /* the entries of y, inputs first */
    value *future; /* the least cost from the following link on, in its y */
    value *gains;  /* by link and input: the row over y whose product with y is minus the input */
    value *hessians[2], *y, *v;
};

static value row_element(const struct newton *newton, int array, int row) {
    return value_element(newton->program, array, newton->assembly->slots[row]);
}

/* Positive where x lies on the side of the row's upper limit. */
static value side_of(struct program *program, const struct aim *aim, value x) {
    return isfinite(aim->high - aim->low) ? value_shift(program, x, -(aim->low + aim->high) / 2)
                                          : value_constant(program, isfinite(aim->high) ? 1 : -1);
}

/* A stiff spring's pull is the difference of two large products, and the checker charges its
   rounding against the input weight. Infinite, which saves a test, if the row's spring stays well
   below that. */
static double quiet_stiffness(const struct assembly *assembly, int index, double slope) {
    const struct problem *problem = assembly->problem;
    const struct calibration *calibration = &assembly->basis->calibration;
    const struct row *row = &problem->rows[index];
    int decisions = problem->model->decision_count;
    double size =
        fmax(isfinite(row->low) ? fabs(row->low) : 0, isfinite(row->high) ? fabs(row->high) : 0);
    double scale = 0;
    double multiplier = 0;
    for (int i = 0; i < decisions; i++) {
        int input = i % assembly->stages.inputs;
        scale = hypot(scale, calibration->H[index * decisions + i] *
                                 assembly->margins.residual_scale[input]);
        size = fmax(size, fabs(row->input[input]) * assembly->margins.input_magnitude[input]);
    }
    for (int s = 0; s < CALIBRATION_SAMPLES; s++) {
        multiplier =
            fmax(multiplier, fabs(calibration->multipliers[s * problem->row_count + index]));
    }
    double compliance = calibration->compliance[index];
    double noise = sqrt(NOISE_SHARE * calibration->allowance / decisions);
    double most = coarse(fmax(noise / (scale * size * FLOAT32_UNIT), LEAST_STIFFNESS / compliance));
    return 4 * slope * compliance * knob(assembly, KNOB_COMPLIANCE) * multiplier > most ? most
                                                                                        : INFINITY;
}

static value stiffness_at(const struct newton *newton, int row, const struct aim *aim,
                          value shifted, bool first) {
    const struct assembly *assembly = newton->assembly;
    struct program *program = newton->program;
    double unit = sqrt(aim->compliance * assembly->basis->calibration.energy);
    double reach = unit * knob(assembly, first ? KNOB_FIRST_REACH : KNOB_REACH);
    double slope =
        knob(assembly, first ? KNOB_FIRST_STIFFNESS : KNOB_STIFFNESS) / (unit * aim->compliance);
    if (!aim->repairable) {
        slope *= knob(assembly, KNOB_STATE_STIFFNESS);
        reach /= fmax(1, knob(assembly, KNOB_STATE_STIFFNESS));
    }
    value past = isfinite(aim->high - aim->low)
                     ? value_shift(program, value_abs(program, side_of(program, aim, shifted)),
                                   reach - (aim->high - aim->low) / 2)
                 : isfinite(aim->high)
                     ? value_shift(program, shifted, reach - aim->high)
                     : value_shift(program, value_negate(program, shifted), reach + aim->low);
    past = program_let(program, "past", past);
    value stiffness =
        value_scale(program, slope / 2, value_add(program, past, value_abs(program, past)));
    if (!first && knob(assembly, KNOB_MEMORY) > NO_MEMORY) {
        stiffness = value_add(program, stiffness,
                              value_scale(program, knob(assembly, KNOB_MEMORY),
                                          row_element(newton, newton->stiffness_array, row)));
    }
    double most = fmin(MAX_STIFFNESS / aim->compliance, aim->soft > 0 ? 2 * aim->soft : INFINITY);
    return program_clamp(
        program, "stiffness", stiffness, -INFINITY,
        fmin(quiet_stiffness(assembly, row, slope), aim->repairable ? INFINITY : most));
}

/* Sets the row's multiplier and its spring for the next step, and returns its target. */
static value set_spring(const struct newton *newton, int row, value shifted, bool first) {
    struct program *program = newton->program;
    struct aim aim = aim_of(newton->assembly, row);
    double compliance = aim.compliance * knob(newton->assembly, KNOB_COMPLIANCE);
    shifted = program_let(program, "shifted", shifted);
    value target = aim_project(program, &aim, compliance, shifted);
    value multiplier =
        program_let(program, "multiplier",
                    value_scale(program, 1 / compliance, value_subtract(program, shifted, target)));
    value stiffness = stiffness_at(newton, row, &aim, shifted, first);
    value force = program_let(
        program, "force",
        value_subtract(program, multiplier, value_multiply(program, stiffness, target)));
    if (!first) {
        program_store(program, newton->assembly->multipliers[row], multiplier);
    }
    program_store(program, row_element(newton, newton->shifted_array, row), shifted);
    program_store(program, row_element(newton, newton->stiffness_array, row), stiffness);
    program_store(program, row_element(newton, newton->force_array, row), force);
    program_remark(program, aim.name);
    return target;
}

static value update_row(const struct newton *newton, int row, value z, value residual) {
    struct program *program = newton->program;
    struct aim aim = aim_of(newton->assembly, row);
    z = program_let(program, local_name(program, "z", aim.name), z);
    value pull =
        program_let(program, "pull",
                    value_add_product(program, row_element(newton, newton->force_array, row),
                                      row_element(newton, newton->stiffness_array, row), z));
    /* A spring that pulls the wrong way lets go, and does not fly to the other limit. */
    value side = side_of(program, &aim, row_element(newton, newton->shifted_array, row));
    value pulled = value_add(
        program, z,
        value_scale(program, aim.compliance * knob(newton->assembly, KNOB_COMPLIANCE), pull));
    value shifted = value_if_less(program, 0, value_multiply(program, side, pull), pulled, z);
    return aim_add_miss(program, &aim, residual,
                        value_subtract(program, z, set_spring(newton, row, shifted, false)));
}

static void start_rows(const struct newton *newton, int step) {
    struct assembly *assembly = newton->assembly;
    struct program *program = newton->program;
    const struct chain *chain = &newton->chain;
    const struct link *link = &chain->links[step];
    const value *input = assembly->proposal + step * chain->inputs;
    for (int i = 0; i < chain->width; i++) {
        int offset = i - chain->states;
        newton->v[i] = offset < 0                     ? 0
                       : offset < chain->inputs       ? input[offset]
                       : step && i + 1 < chain->width ? input[offset - 2 * chain->inputs]
                                                      : 0;
    }
    newton->v[chain->width - 1] = value_constant(program, 1);
    program_block(program, newton->refines
                               ? "Each row's first spring, from what the networks propose."
                               : "The dual network's multipliers.");
    for (int r = 0; r < link->row_count; r++) {
        int row = link->rows[r];

        double compliance = assembly->basis->calibration.compliance[row] *
                            knob(assembly, KNOB_COMPLIANCE) * knob(assembly, KNOB_TRUST);
        if (!newton->refines) {
            program_store(program, assembly->multipliers[row],
                          proposal_multiplier(assembly, row, 1));
        } else if (chain->states && row_kind_is_on_states(assembly->problem->rows[row].kind)) {
            set_spring(newton, row, aim_guess(assembly, row, compliance), true);
        } else {
            value z = value_dot(program, chain->width, link->forms + r * chain->width, newton->v);
            set_spring(newton, row,
                       value_add(program, z, proposal_multiplier(assembly, row, compliance)), true);
        }
    }
}

static void add_springs(const struct newton *newton, const struct link *link, value *hessian) {
    struct program *program = newton->program;
    int width = newton->chain.width;
    for (int r = 0; r < link->row_count; r++) {
        const value *form = link->forms + r * width;
        int row = link->rows[r];
        value stiffness = newton->refines ? row_element(newton, newton->stiffness_array, row) : 0;
        value force = newton->refines ? row_element(newton, newton->force_array, row)
                                      : newton->assembly->multipliers[row];
        for (int j = 0; j < width; j++) {
            value load = value_add_product(program, j + 1 == width ? force : 0, stiffness, form[j]);
            load = program_let(program, "spring", load);
            for (int i = 0; i <= j && i + 1 < width; i++) {
                hessian[i * width + j] = hessian[j * width + i] =
                    value_add_product(program, hessian[i * width + j], form[i], load);
            }
        }
    }
}

/* The link's cost, springs and future, as a quadratic in its y. */
static value *assemble(const struct newton *newton, int step) {
    const struct chain *chain = &newton->chain;
    const struct link *link = &chain->links[step];
    int width = chain->width;
    value *in_v = newton->hessians[0];
    value *in_y = newton->hessians[1];
    for (int at = 0; at < width * width; at++) {
        in_v[at] = link->cost[at];
        in_y[at] = 0;
    }
    for (int at = 0; at < width * width; at++) {
        /* The following link's previous input is this one's input. */
        int i = at / width;
        int j = at % width;
        i -= i >= chain->states + chain->inputs && i + 1 < width ? chain->inputs : 0;
        j -= j >= chain->states + chain->inputs && j + 1 < width ? chain->inputs : 0;
        in_v[i * width + j] = value_add(newton->program, in_v[i * width + j], newton->future[at]);
    }
    add_springs(newton, link, in_v);
    if (chain->states == 0) {
        return in_v;
    }
    for (int at = 0; at < width * width; at++) {
        in_v[at] = program_let(newton->program, "stage", in_v[at]);
    }
    add_congruence(newton->program, width, width, in_v, link->transition, in_y);
    return in_y;
}

/* The place of an entry, a <= b, in the packed triangle that the inputs leave. */
static int future_index(const struct chain *chain, int a, int b) {
    return (b - chain->inputs) * (b - chain->inputs + 1) / 2 + a - chain->inputs;
}

/* Eliminates the inputs by LDL', a column at a time, which keeps the fewest numbers alive. What is
   left is the future of the link before. */
static void eliminate(const struct newton *newton, int step, const value *hessian) {
    struct program *program = newton->program;
    const struct chain *chain = &newton->chain;
    int width = chain->width;
    value *gains = newton->gains + step * chain->inputs * width;
    value *reduced = newton->v;
    value *inverses = newton->y;
    for (int b = 0; b < width; b++) {
        int j = newton->order[b];
        for (int a = 0; a <= b && a + 1 < width; a++) {
            int i = newton->order[a];
            value entry = hessian[i * width + j];
            for (int p = 0; p < a && p < chain->inputs; p++) {
                entry = value_subtract(program, entry,
                                       value_multiply(program, gains[p * width + i], reduced[p]));
            }
            if (a >= chain->inputs) {
                newton->future[i * width + j] = newton->future[j * width + i] =
                    step ? program_carry(program, newton->future_array, future_index(chain, a, b),
                                         entry)
                         : 0;
            } else if (a == b) {
                inverses[a] = program_let(program, "inverse",
                                          value_divide(program, value_constant(program, 1), entry));
            } else {
                reduced[a] = program_let(program, "reduced", entry);
                gains[a * width + j] =
                    program_let(program, "gain", value_multiply(program, reduced[a], inverses[a]));
            }
        }
    }
    for (int at = 0; step && at < chain->inputs * width; at++) {
        gains[at] = program_keep(program, newton->gain_array, gains[at]);
    }
}

static void advance(const struct newton *newton, int step) {
    struct assembly *assembly = newton->assembly;
    struct program *program = newton->program;
    const struct chain *chain = &newton->chain;
    const struct link *link = &chain->links[step];
    const value *candidate = assembly->candidate + step * chain->inputs;
    int width = chain->width;
    value *y = newton->y;
    for (int i = 0; i < chain->states; i++) {
        y[i] = value_element(program, assembly->state_array, i);
    }
    for (int i = 0; i < chain->previous; i++) {
        y[chain->states + chain->inputs + i] = step ? candidate[i - chain->inputs] : 0;
    }
    y[width - 1] = value_constant(program, 1);
    for (int i = chain->inputs - 1; i >= 0; i--) {
        const value *gain = newton->gains + (step * chain->inputs + i) * width;
        y[chain->states + i] =
            program_let(program, assembly->stages.input_names[i % assembly->stages.inputs],
                        value_negate(program, value_dot(program, width, gain, y)));
    }
    for (int i = 0; i < width; i++) {
        newton->v[i] =
            i >= chain->states
                ? y[i]
                : program_let(program, assembly->stages.state_names[i],
                              value_dot(program, width, link->transition + i * width, y));
    }
    for (int i = 0; i < chain->states + chain->inputs; i++) {
        program_store(program, i < chain->states ? y[i] : candidate[i - chain->states],
                      newton->v[i]);
    }
    value residual = step ? assembly->residual : 0;
    for (int r = 0; newton->refines && r < link->row_count; r++) {
        residual =
            update_row(newton, link->rows[r],
                       value_dot(program, width, link->forms + r * width, newton->v), residual);
    }
    if (newton->refines && residual != assembly->residual) {
        program_store(program, assembly->residual, residual);
    }
}

static bool allocate(struct newton *newton) {
    const struct chain *chain = &newton->chain;
    struct arena *arena = &newton->program->arena;
    int width = chain->width;
    newton->order = ARENA_NEW(arena, int, width);
    newton->future = ARENA_NEW(arena, value, width * width);
    newton->gains = ARENA_NEW(arena, value, chain->count * chain->inputs * width);
    newton->hessians[0] = ARENA_NEW(arena, value, width * width);
    newton->hessians[1] = ARENA_NEW(arena, value, width * width);
    newton->y = ARENA_NEW(arena, value, width);
    newton->v = ARENA_NEW(arena, value, width);
    for (int i = 0; !arena->failed && i < width; i++) {
        newton->order[i] = i < chain->inputs                   ? chain->states + i
                           : i < chain->inputs + chain->states ? i - chain->inputs
                                                               : i;
    }
    return !arena->failed;
}

struct refinement_routines newton_build(struct assembly *assembly) {
    struct program *program = assembly->program;
    struct newton newton = {
        .assembly = assembly, .program = program, .refines = knob(assembly, KNOB_REFINE) > 0};
    struct refinement_routines routines = {MODEL_UNSET, MODEL_UNSET, MODEL_UNSET};
    newton.shifted_array =
        program_array(program, "shifted", "each row's value, moved by its multiplier");
    newton.stiffness_array =
        program_array(program, "stiffness", "of the spring that stands for each row");
    newton.force_array = program_array(program, "force", "of that spring, at a value of zero");
    newton.future_array = program_array(program, "future", "the least cost of the later steps");
    newton.gain_array = program_array(program, "gain", "each later step's feedback law");
    routines.start = program_routine(program, "start_refinement",
                                     "Sets up the equations that refinement solves. Not trusted.");
    chain_from_stages(&newton.chain, assembly);
    if (!program->arena.failed &&
        tuning_integer(&assembly->tuning, KNOB_METHOD) == METHOD_CONDENSED) {
        chain_condense(&newton.chain, program);
    }
    if (!allocate(&newton)) {
        return routines;
    }
    for (int step = 0; step < newton.chain.count; step++) {
        start_rows(&newton, step);
    }
    if (newton.refines) {
        routines.step = program_routine(
            program, "refine",
            "One Newton step. Springs stand for the constraints; find the plan that minimises "
            "cost plus springs, then reset each spring from that plan. Not trusted.");
    } else {
        program->routines[routines.start].name = "evaluate_dual";
        program->routines[routines.start].comment =
            "Finds the plan that minimises the Lagrangian at the dual network's multipliers. The "
            "checker's lower bound is taken there. Not trusted.";
    }
    for (int step = newton.chain.count - 1; step >= 0; step--) {
        program_block(program,
                      step ? "Go back a step: its best input, as a feedback law on its state."
                           : "Factorise, and solve for the inputs that are still unknown.");
        eliminate(&newton, step, assemble(&newton, step));
    }
    for (int step = 0; step < newton.chain.count; step++) {
        if (step) {
            program_step_block(program, step, "Go forward, under each step's feedback law.");
        }
        advance(&newton, step);
    }
    return routines;
}
