/* The parameter vector: its order, its names and its envelope. */
#include "model/sections.h"

#include <float.h>

static const char *const group_names[] = {
    [PARAMETER_STATE] = "state",         [PARAMETER_SCHEDULING] = "scheduling",
    [PARAMETER_REFERENCE] = "reference", [PARAMETER_DISTURBANCE] = "disturbance",
    [PARAMETER_PREVIOUS] = "previous",   [PARAMETER_RAW] = "parameter",
};

struct interval float32_hull(struct interval x) {
    float low = (float)x.low;
    float high = (float)x.high;
    return (struct interval){low > x.low ? nextafterf(low, -INFINITY) : low,
                             high < x.high ? nextafterf(high, INFINITY) : high};
}

static bool find_envelope(struct reader *reader, const struct signal *signal,
                          enum parameter_group group, struct interval *envelope) {
    double factor = group == PARAMETER_SCHEDULING ? 1 : reader->model->certificate.envelope;
    double extra = (factor - 1) * (signal->range.high - signal->range.low) / 2;
    struct interval widened = {signal->range.low - extra, signal->range.high + extra};
    if (interval_magnitude(widened) > FLT_MAX) {
        return REFUSE(reader, signal->line,
                      "widened %g times, the range of '%s' is beyond float32; use larger units or "
                      "a smaller `envelope`",
                      factor, signal->name);
    }
    *envelope = float32_hull(widened);
    return true;
}

static bool add_signal(struct reader *reader, struct signal *signal, enum parameter_group group) {
    struct model *model = reader->model;
    struct parameter parameter = {.group = group, .signal = signal, .range = signal->range};
    if (!find_envelope(reader, signal, group, &parameter.envelope)) {
        return false;
    }
    signal->parameter = model->parameter_count;
    for (; parameter.step < (signal->preview ? model->horizon : 1); parameter.step++) {
        if (model->parameter_count == MODEL_MAX_PARAMETERS) {
            return REFUSE(reader, signal->line,
                          "'%s' takes the model over the limit of %d parameters; use fewer "
                          "previews or a shorter horizon",
                          signal->name, MODEL_MAX_PARAMETERS);
        }
        const char *prefix = group_names[group];
        parameter.name =
            signal->preview
                ? arena_printf(&model->arena, "%s.%s[%d]", prefix, signal->name, parameter.step)
                : arena_printf(&model->arena, "%s.%s", prefix, signal->name);
        model->parameters = arena_grow(&model->arena, model->parameters,
                                       (size_t)model->parameter_count, sizeof parameter);
        if (!model->parameters || !parameter.name) {
            return FAIL_MEMORY(reader->error);
        }
        model->parameters[model->parameter_count++] = parameter;
    }
    return true;
}

/* An output without a reference has no range, and is no parameter. */
static bool add_group(struct reader *reader, const struct signal_list *list,
                      enum parameter_group group) {
    for (int i = 0; i < list->count; i++) {
        struct signal *signal = &list->at[i];
        if (signal->range.low < signal->range.high && !add_signal(reader, signal, group)) {
            return false;
        }
    }
    return true;
}

bool lay_out_parameters(struct reader *reader, bool has_previous) {
    const struct model *model = reader->model;
    return add_group(reader, &model->states, PARAMETER_STATE) &&
           add_group(reader, &model->scheduling,
                     model->is_raw_qp ? PARAMETER_RAW : PARAMETER_SCHEDULING) &&
           add_group(reader, &model->outputs, PARAMETER_REFERENCE) &&
           add_group(reader, &model->disturbances, PARAMETER_DISTURBANCE) &&
           (!has_previous || add_group(reader, &model->inputs, PARAMETER_PREVIOUS));
}
