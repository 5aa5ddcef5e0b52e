#include "controller/assembly.h"

/* Without a comparison, and exactly zero between -1 and 1. */
static value twice_dead_zone(struct program *program, value x) {
    value above = program_let(program, "above", value_shift(program, x, -1));
    value below = program_let(program, "below", value_shift(program, x, 1));
    return value_add(program, value_add(program, above, value_abs(program, above)),
                     value_subtract(program, below, value_abs(program, below)));
}

static value activate(struct program *program, const struct layer *layer, value x) {
    switch (layer->activation) {
    case ACTIVATION_LEAKY_RELU:
        return value_if_less(program, 0, x, x, value_scale(program, layer->slope, x));
    case ACTIVATION_TANH:
        return value_call(program, FUNCTION_TANH, x);
    case ACTIVATION_SIGMOID:
        return value_call(program, FUNCTION_SIGMOID, x);
    case ACTIVATION_DEAD_ZONE:
        return value_scale(program, 0.5, twice_dead_zone(program, x));
    default: /* linear, or a ReLU, which the dense layer has applied */
        return x;
    }
}

static bool is_fused(const struct layer *layer) {
    return layer->activation == ACTIVATION_LINEAR || layer->activation == ACTIVATION_RELU;
}

static float within_float(double x) {
    return (float)fmin(fmax(x, -0x1.fffffep127), 0x1.fffffep127);
}

/* Copies a layer, folding in the network's input scaling if it is the first, and its output scaling
   if it is the last and linear. Without scaling every bit is kept. */
static void fold_scaling(const struct network *network, int index, float *weight, float *bias) {
    const struct layer *layer = &network->layers[index];
    bool scales_output =
        index + 1 == network->layer_count && layer->activation == ACTIVATION_LINEAR;
    for (int o = 0; o < layer->outputs; o++) {
        double scale = scales_output ? network->output_scale[o] : 1;
        double sum = layer->bias[o];
        for (int i = 0; i < layer->inputs; i++) {
            double entry = layer->weight[o * layer->inputs + i];
            entry *= index == 0 ? network->input_scale[i] : 1;
            if (index == 0 && network->input_offset[i] != 0) {
                sum -= entry * network->input_offset[i];
            }
            weight[o * layer->inputs + i] = within_float(scale * entry);
        }
        bool shifts = scales_output && network->output_offset[o] != 0;
        bias[o] = within_float(shifts ? scale * sum + network->output_offset[o] : scale * sum);
    }
}

static void build_network(struct program *program, const struct network *network, const char *name,
                          const int hidden_arrays[2], int output_array) {
    int from = ARRAY_PARAMETERS;
    for (int index = 0; index < network->layer_count; index++) {
        const struct layer *layer = &network->layers[index];
        bool last = index + 1 == network->layer_count;
        int to = last ? output_array : hidden_arrays[index % 2];
        float *weight = ARENA_NEW(&program->arena, float, (layer->inputs + 1) * layer->outputs);
        const char *label = arena_printf(&program->arena, "%s_layer_%d", name, index + 1);
        if (!weight || !label) {
            return;
        }
        float *bias = weight + layer->inputs * layer->outputs;
        fold_scaling(network, index, weight, bias);
        program_dense(program, &(struct dense){label, layer->inputs, layer->outputs,
                                               value_element(program, from, 0),
                                               value_element(program, to, 0), weight, bias,
                                               layer->activation == ACTIVATION_RELU});
        for (int o = 0; !last && !is_fused(layer) && o < layer->outputs; o++) {
            value element = value_element(program, to, o);
            program_block(program, "The layer's activation.");
            program_store(program, element, activate(program, layer, element));
        }
        from = to;
    }
}

/* A network's output times a factor, which joins the output's own scale. */
static value network_output(struct program *program, const struct network *network, int array,
                            int output, double factor) {
    const struct layer *layer = &network->layers[network->layer_count - 1];
    value x = value_element(program, array, output);
    double scale = factor * network->output_scale[output];
    if (layer->activation == ACTIVATION_LINEAR) {
        return value_scale(program, factor, x);
    }
    x = layer->activation == ACTIVATION_DEAD_ZONE
            ? value_scale(program, scale / 2, twice_dead_zone(program, x))
            : value_scale(program, scale, activate(program, layer, x));
    return value_shift(program, x, factor * network->output_offset[output]);
}

static int row_of_column(const struct problem *problem, int column) {
    return column == WEIGHTS_NO_COLUMN ? MODEL_UNSET : problem->sides[column].row;
}

static int dual_output_count(const struct weights *weights) {
    return weights->dual.layer_count ? network_outputs(&weights->dual) : 0;
}

value proposal_multiplier(struct assembly *assembly, int row, double factor) {
    struct program *program = assembly->program;
    const struct problem *problem = assembly->problem;
    const struct weights *weights = assembly->weights;
    value sum = 0;
    for (int o = 0; o < dual_output_count(weights); o++) {
        struct dual_output columns = weights->dual_outputs[o];
        double above =
            row_of_column(problem, columns.upper) == row ? problem->sides[columns.upper].factor : 0;
        double below = row_of_column(problem, columns.lower) == row
                           ? -problem->sides[columns.lower].factor
                           : 0;
        if (above == below && above != 0) {
            sum = value_add(
                program, sum,
                network_output(program, &weights->dual, assembly->dual_array, o, factor * above));
        } else if (above != below) {
            value x = program_let(
                program, "dual",
                network_output(program, &weights->dual, assembly->dual_array, o, factor));
            sum = value_add(program, sum,
                            value_if_less(program, 0, x, value_scale(program, above, x),
                                          value_scale(program, below, x)));
        }
    }
    return sum;
}

static void choose_tracked_rows(struct assembly *assembly) {
    const struct problem *problem = assembly->problem;
    int array = program_exported_array(assembly->program, "multiplier",
                                       "positive at a row's upper limit, negative at its lower");
    for (int r = 0; r < problem->row_count; r++) {
        bool tracked = false;
        for (int o = 0; o < dual_output_count(assembly->weights); o++) {
            struct dual_output columns = assembly->weights->dual_outputs[o];
            tracked |= row_of_column(problem, columns.upper) == r ||
                       row_of_column(problem, columns.lower) == r;
        }
        /* A row that no plan can move has no use for a multiplier. */
        tracked &= assembly->basis->calibration.compliance[r] > 0;
        assembly->slots[r] = tracked ? assembly->tracked_count++ : MODEL_UNSET;
        assembly->multipliers[r] =
            tracked ? value_element(assembly->program, array, assembly->slots[r]) : 0;
    }
}

int proposal_build(struct assembly *assembly) {
    struct program *program = assembly->program;
    const struct network *primal = &assembly->weights->primal;
    const int hidden[] = {program_array(program, "odd_layer", "a hidden layer of either network"),
                          program_array(program, "even_layer", "the layer after that")};
    assembly->primal_array = program_array(program, "primal", "the primal network's outputs");
    assembly->dual_array = program_array(program, "dual", "the dual network's outputs");
    choose_tracked_rows(assembly);
    int routine = program_routine(program, "run_networks",
                                  "The primal network proposes a plan, and the dual network the "
                                  "multipliers of its constraints. Neither is trusted.");
    build_network(program, primal, "primal", hidden, assembly->primal_array);
    build_network(program, &assembly->weights->dual, "dual", hidden, assembly->dual_array);
    for (int i = 0; i < network_outputs(primal); i++) {
        assembly->proposal[i] = value_element(program, assembly->primal_array, i);
        if (primal->layers[primal->layer_count - 1].activation != ACTIVATION_LINEAR) {
            program_block(program, "The primal network's last activation, and its scaling.");
            program_store(program, assembly->proposal[i],
                          network_output(program, primal, assembly->primal_array, i, 1));
        }
    }
    return routine;
}
