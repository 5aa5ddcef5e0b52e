/* Forward differentiation in interval arithmetic. */
#include "model/expression.h"

struct sloped {
    struct interval range, slope;
};

static bool is_level(struct sloped x) {
    return x.slope.low == 0 && x.slope.high == 0;
}

/* Of whichever operand is picked by min, or by max; of either where they may cross. */
static struct interval picked_slope(struct sloped a, struct sloped b, bool pick_lower) {
    if (a.range.high < b.range.low || b.range.high < a.range.low) {
        return (a.range.low < b.range.low) == pick_lower ? a.slope : b.slope;
    }
    return interval_hull(a.slope, b.slope);
}

static struct interval power_slope(struct sloped base, struct sloped exponent,
                                   struct interval result) {
    struct interval lowered =
        interval_power(base.range, interval_subtract(exponent.range, interval_point(1)));
    struct interval by_base =
        interval_multiply(interval_multiply(exponent.range, lowered), base.slope);
    if (is_level(exponent)) {
        return by_base;
    }
    struct interval growth = interval_multiply(result, interval_log(base.range));
    return interval_add(by_base, interval_multiply(growth, exponent.slope));
}

static struct interval derivative(enum expression_kind kind, struct interval x,
                                  struct interval result) {
    switch (kind) {
    case EXPRESSION_NEGATE:
        return interval_point(-1);
    case EXPRESSION_ABS:
        return (struct interval){x.low >= 0 ? 1 : -1, x.low < 0 && x.high <= 0 ? -1 : 1};
    case EXPRESSION_SQRT:
        return interval_divide(interval_point(0.5), result);
    case EXPRESSION_EXP:
        return result;
    case EXPRESSION_LOG:
        return interval_divide(interval_point(1), x);
    case EXPRESSION_SIN:
        return interval_cos(x);
    case EXPRESSION_COS:
        return interval_negate(interval_sin(x));
    default:
        return interval_add(interval_point(1), interval_power(result, interval_point(2)));
    }
}

static struct interval operation_slope(enum expression_kind kind, struct sloped a, struct sloped b,
                                       struct interval result) {
    switch (kind) {
    case EXPRESSION_ADD:
    case EXPRESSION_SUBTRACT:
        return operation_range(kind, a.slope, b.slope);
    case EXPRESSION_MULTIPLY:
        return interval_add(interval_multiply(a.slope, b.range),
                            interval_multiply(a.range, b.slope));
    case EXPRESSION_DIVIDE:
        return interval_divide(interval_subtract(a.slope, interval_multiply(result, b.slope)),
                               b.range);
    case EXPRESSION_POWER:
        return power_slope(a, b, result);
    case EXPRESSION_MIN:
    case EXPRESSION_MAX:
        return picked_slope(a, b, kind == EXPRESSION_MIN);
    default:
        return interval_multiply(derivative(kind, a.range, result), a.slope);
    }
}

static struct sloped differentiate(const struct expression *expression, const struct interval *box,
                                   int variable) {
    if (!expression->left) {
        bool along = expression->kind == EXPRESSION_VARIABLE && expression->variable == variable;
        return (struct sloped){expression_range(expression, box), interval_point(along)};
    }
    struct sloped a = differentiate(expression->left, box, variable);
    struct sloped b = expression->right ? differentiate(expression->right, box, variable) : a;
    struct interval result = operation_range(expression->kind, a.range, b.range);
    bool level = is_level(a) && is_level(b);
    return (struct sloped){result,
                           level ? a.slope : operation_slope(expression->kind, a, b, result)};
}

struct interval expression_slope(const struct expression *expression, const struct interval *box,
                                 int variable) {
    return differentiate(expression, box, variable).slope;
}
