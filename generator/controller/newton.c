/* Newton's method on the balance of each row (see aim.h). A step replaces every row by a spring,
   and minimises cost plus springs exactly, by elimination along the chain. */
#include "controller/aim.h"
#include "controller/chain.h"
#include "controller/springs.h"

struct newton {
    struct assembly *assembly;
    struct program *program;
    struct chain chain;
    bool refines;
    struct springs springs;
    int gain_array, future_array;
    int *order;    /* the entries of y, inputs first */
    value *future; /* the least cost from the following link on, in its y */
    value *gains;  /* by link and input: the row over y whose product with y is minus the input */
    value *hessians[2], *y, *v;
};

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
            springs_start(&newton->springs, row, aim_guess(assembly, row, compliance));
        } else {
            value z = value_dot(program, chain->width, link->forms + r * chain->width, newton->v);
            springs_start(&newton->springs, row,
                          value_add(program, z, proposal_multiplier(assembly, row, compliance)));
        }
    }
}

static void add_springs(const struct newton *newton, const struct link *link, value *hessian) {
    struct program *program = newton->program;
    int width = newton->chain.width;
    for (int r = 0; r < link->row_count; r++) {
        const value *form = link->forms + r * width;
        int row = link->rows[r];
        struct spring spring = newton->refines
                                   ? springs_read(&newton->springs, row)
                                   : (struct spring){0, newton->assembly->multipliers[row]};
        for (int j = 0; j < width; j++) {
            value load = value_add_product(program, j + 1 == width ? spring.force : 0,
                                           spring.stiffness, form[j]);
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
            springs_update(&newton->springs, link->rows[r],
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
    newton.springs = springs_declare(assembly);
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
