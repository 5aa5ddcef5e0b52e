#include "controller/aim.h"

static const double MAX_INSET_SHARE = 0.02; /* of a row's span, beyond what rounding needs */
static const double BROKEN_COST = 0.1;      /* of the allowed gap */

struct aim aim_of(const struct assembly *assembly, int index) {
    const struct row *row = &assembly->problem->rows[index];
    const struct calibration *calibration = &assembly->basis->calibration;
    double compliance = calibration->compliance[index];
    struct aim aim = {.name = row->name,
                      .compliance = compliance,
                      .soft = row->soft,
                      .repairable = row_is_repairable(assembly->problem, index) &&
                                    knob(assembly, KNOB_REPAIR) > 0,
                      .miss_cost = 1 / compliance};
    double inset = row->soft > 0 ? 0 : AIM_IN_ERRORS * assembly->margins.row_error[index];
    if (!aim.repairable && row->soft == 0) {
        inset += fmin(knob(assembly, KNOB_AIM) * sqrt(compliance * calibration->allowance),
                      MAX_INSET_SHARE * calibration->span[index]);
        /* A miss by the inset breaks the constraint, so it must not look cheap. */
        double broken = BROKEN_COST * calibration->allowance;
        aim.miss_cost = fmin(fmax(aim.miss_cost, broken / (inset * inset)), 0x1p100);
    }
    aim.low = row->low + inset;
    aim.high = row->high - inset;
    return aim;
}

value aim_project(struct program *program, const struct aim *aim, double compliance,
                  value shifted) {
    value target = program_clamp(program, "target", shifted, aim->low, aim->high);
    if (aim->soft == 0) {
        return target;
    }
    double give = 1 / (1 + 2 * aim->soft * compliance);
    return program_let(
        program, "target",
        value_add(program, target,
                  value_scale(program, give, value_subtract(program, shifted, target))));
}

value aim_guess(struct assembly *assembly, int row, double compliance) {
    struct program *program = assembly->program;
    struct aim aim = aim_of(assembly, row);
    double half = assembly->basis->calibration.span[row] / 2;
    value inside = value_constant(program, isfinite(aim.high) ? aim.high - half : aim.low + half);
    value above = isfinite(aim.high) ? value_constant(program, aim.high) : inside;
    value below = isfinite(aim.low) ? value_constant(program, aim.low) : inside;
    value push = program_let(program, "push", proposal_multiplier(assembly, row, compliance));
    return value_add(
        program,
        value_if_less(program, 0, push, above, value_if_less(program, push, 0, below, inside)),
        push);
}

value aim_add_miss(struct program *program, const struct aim *aim, value residual, value miss) {
    miss = program_let(program, "miss", miss);
    return program_let(
        program, "residual",
        value_add_product(program, residual, value_scale(program, aim->miss_cost, miss), miss));
}
