#include "model/sections.h"

#include <string.h>
#include <strings.h>

static const struct interval UNBOUNDED = {-INFINITY, INFINITY};

/* What one kind of signal may say of itself. */
struct group {
    const char *key;
    int limit;
    const char *const *keys;
    const char *range_key; /* says where it is sampled */
    bool needs_range;
    bool has_shorthand; /* a bare [low, high] stands for its first key */
};

static const struct group STATES = {
    "states", MODEL_MAX_STATES, WORDS("range", "bounds", "soft", "unit"), "range", true, false};
static const struct group INPUTS = {
    "inputs", MODEL_MAX_INPUTS, WORDS("bounds", "rate", "range", "unit"), "range", false, true};
static const struct group SCHEDULING = {
    "scheduling", MODEL_MAX_SIGNALS, WORDS("range", "preview", "unit"), "range", true, true};
static const struct group DISTURBANCES = {
    "disturbances", MODEL_MAX_SIGNALS, WORDS("range", "preview", "unit"), "range", true, true};
static const struct group OUTPUTS = {"outputs",
                                     MODEL_MAX_SIGNALS,
                                     WORDS("reference", "preview", "bounds", "soft", "unit"),
                                     "reference",
                                     false,
                                     false};
static const struct group RAW_PARAMETERS = {
    "parameters", MODEL_MAX_VARIABLES, WORDS("range", "unit"), "range", true, true};
static const struct group RAW_INPUTS = {
    "inputs", MODEL_MAX_INPUTS, WORDS("bounds", "unit"), "range", false, true};

static bool check_signal(struct reader *reader, const struct node *node,
                         const struct signal *signal) {
    if (signal->rate.low > 0 || signal->rate.high < 0) {
        return REFUSE(reader, node_find(node, "rate")->line,
                      "the rate [%g, %g] does not let '%s' hold its value; make it contain zero",
                      signal->rate.low, signal->rate.high, signal->name);
    }
    float least = (float)signal->bounds.low;
    if ((least < signal->bounds.low ? nextafterf(least, INFINITY) : least) > signal->bounds.high) {
        return REFUSE(reader, node_find(node, "bounds")->line,
                      "no float32 lies within the bounds of '%s'; widen them", signal->name);
    }
    if (signal->soft > 0 && !optional_key(node, "bounds")) {
        return REFUSE(reader, node_find(node, "soft")->line,
                      "'%s' is `soft` but has no `bounds`; add them, or remove `soft`",
                      signal->name);
    }
    return true;
}

static bool read_signal(struct reader *reader, const struct node *node, const struct group *group,
                        struct signal *signal) {
    *signal = (struct signal){.name = arena_printf(&reader->model->arena, "%s", node->key),
                              .unit = "",
                              .line = node->line,
                              .bounds = UNBOUNDED,
                              .rate = UNBOUNDED,
                              .parameter = MODEL_UNSET};
    struct node ends = *node;
    struct node longhand = {NODE_MAPPING, node->line, node->key, "", 1, &ends};
    if (node->kind == NODE_LIST && group->has_shorthand) {
        ends.key = group->keys[0];
        node = &longhand;
    }
    const struct node *range = optional_key(node, group->range_key);
    return reader_has_memory(reader) && check_keys(reader, node, group->keys) &&
           (!group->needs_range || required_key(reader, node, "range", "[-1, 1]", &range)) &&
           read_range(reader, range, &signal->range) &&
           read_limits(reader, optional_key(node, "bounds"), &signal->bounds) &&
           read_limits(reader, optional_key(node, "rate"), &signal->rate) &&
           read_positive(reader, optional_key(node, "soft"), &signal->soft) &&
           read_flag(reader, optional_key(node, "preview"), &signal->preview) &&
           read_text(reader, optional_key(node, "unit"), &signal->unit) &&
           check_signal(reader, node, signal);
}

static bool check_name(struct reader *reader, const struct node *node,
                       const struct signal_list *earlier) {
    for (int i = 0; i < earlier->count; i++) {
        if (strcasecmp(earlier->at[i].name, node->key) == 0) {
            return REFUSE(reader, node->line,
                          "'%s' collides with '%s' (line %d) once upper-cased for the module's "
                          "macros; rename one",
                          node->key, earlier->at[i].name, earlier->at[i].line);
        }
    }
    return check_identifier(reader, node->line, node->key);
}

static bool read_group(struct reader *reader, const struct node *parent, const struct group *group,
                       struct signal_list *list) {
    const struct node *node = optional_key(parent, group->key);
    if (!node || (node->kind == NODE_LIST && node->count == 0)) {
        return true;
    }
    if (!check_keys(reader, node, NULL)) {
        return false;
    }
    if (node->count > group->limit) {
        return REFUSE(reader, node->line, "`%s` has %d members, over the limit of %d; use fewer",
                      group->key, node->count, group->limit);
    }
    list->at = ARENA_NEW(&reader->model->arena, struct signal, node->count);
    if (!list->at) {
        return FAIL_MEMORY(reader->error);
    }
    for (; list->count < node->count; list->count++) {
        const struct node *member = &node->children[list->count];
        if (!check_name(reader, member, list) ||
            !read_signal(reader, member, group, &list->at[list->count])) {
            return false;
        }
    }
    return true;
}

static bool read_required_group(struct reader *reader, const struct node *parent,
                                const struct group *group, struct signal_list *list) {
    const char *example = group->needs_range ? "{x: {range: [-1, 1]}}" : "{u: {bounds: [-1, 1]}}";
    const struct node *node;
    return required_key(reader, parent, group->key, example, &node) &&
           read_group(reader, parent, group, list) &&
           (list->count > 0 ||
            REFUSE(reader, node->line, "`%s` is empty; name one, as in %s", group->key, example));
}

static bool declare_variables(struct reader *reader) {
    const struct signal_list *variables = &reader->model->scheduling;
    struct scope *scope = &reader->scope;
    scope->variable_names = ARENA_NEW(&reader->scratch, const char *, variables->count);
    if (!scope->variable_names) {
        return FAIL_MEMORY(reader->error);
    }
    for (int i = 0; i < variables->count; i++) {
        const struct signal *variable = &variables->at[i];
        for (int j = 0; j < scope->constant_count; j++) {
            if (strcmp(scope->constant_names[j], variable->name) == 0) {
                return REFUSE(reader, variable->line, "'%s' is also a constant; rename one",
                              variable->name);
            }
        }
        scope->variable_names[scope->variable_count++] = variable->name;
    }
    return true;
}

static bool has_rate(const struct node *root) {
    const struct node *inputs = node_find(root, "inputs");
    bool found = optional_key(node_find(root, "cost"), "rate") != NULL;
    for (int i = 0; i < inputs->count; i++) {
        found |= optional_key(&inputs->children[i], "rate") != NULL;
    }
    return found;
}

/* The previous input is sampled within its bounds, unless it has a range of its own. */
static bool range_previous_inputs(struct reader *reader) {
    const struct signal_list *inputs = &reader->model->inputs;
    for (struct signal *input = inputs->at; input < inputs->at + inputs->count; input++) {
        if (input->range.low < input->range.high) {
            continue;
        }
        if (!interval_is_finite(input->bounds)) {
            return REFUSE(reader, input->line,
                          "a rate makes the previous value of '%s' a parameter, and its bounds are "
                          "not finite; add `range: [low, high]` to say where it lies",
                          input->name);
        }
        input->range = input->bounds;
    }
    return true;
}

bool read_signals(struct reader *reader, const struct node *root) {
    struct model *model = reader->model;
    if (model->is_raw_qp) {
        const struct node *qp = node_find(root, "qp");
        return check_keys(reader, qp, WORDS("parameters", "inputs", "Q", "c", "H", "h")) &&
               read_required_group(reader, qp, &RAW_PARAMETERS, &model->scheduling) &&
               declare_variables(reader) &&
               read_required_group(reader, qp, &RAW_INPUTS, &model->inputs) &&
               lay_out_parameters(reader, false);
    }
    return read_group(reader, root, &SCHEDULING, &model->scheduling) && declare_variables(reader) &&
           read_required_group(reader, root, &STATES, &model->states) &&
           read_required_group(reader, root, &INPUTS, &model->inputs) &&
           read_group(reader, root, &DISTURBANCES, &model->disturbances) &&
           read_group(reader, root, &OUTPUTS, &model->outputs) &&
           (!has_rate(root) || range_previous_inputs(reader)) &&
           lay_out_parameters(reader, has_rate(root));
}
