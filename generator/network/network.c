#include "network/network.h"

#include "runtime/sigmoid.h"
#include "runtime/tanh.h"

#include <stdlib.h>
#include <string.h>

static const char *const ACTIVATION_NAMES[] = {
    [ACTIVATION_LINEAR] = "linear",         [ACTIVATION_RELU] = "relu",
    [ACTIVATION_LEAKY_RELU] = "leaky_relu", [ACTIVATION_TANH] = "tanh",
    [ACTIVATION_SIGMOID] = "sigmoid",       [ACTIVATION_DEAD_ZONE] = "dead_zone"};

const char *activation_name(enum activation activation) {
    return ACTIVATION_NAMES[activation];
}

bool activation_named(const char *name, enum activation *activation) {
    for (size_t i = 0; i < sizeof ACTIVATION_NAMES / sizeof *ACTIVATION_NAMES; i++) {
        if (strcmp(name, ACTIVATION_NAMES[i]) == 0) {
            *activation = (enum activation)i;
            return true;
        }
    }
    return false;
}

static float *filled(struct arena *arena, int count, float value) {
    float *values = ARENA_NEW(arena, float, count);
    for (int i = 0; values && i < count; i++) {
        values[i] = value;
    }
    return values;
}

bool network_allocate(struct network *network, struct arena *arena, int layer_count,
                      const int *sizes) {
    *network = (struct network){.layer_count = layer_count,
                                .layers = ARENA_NEW(arena, struct layer, layer_count),
                                .input_offset = filled(arena, sizes[0], 0),
                                .input_scale = filled(arena, sizes[0], 1),
                                .output_scale = filled(arena, sizes[layer_count], 1),
                                .output_offset = filled(arena, sizes[layer_count], 0)};
    for (int i = 0; network->layers && i < layer_count; i++) {
        network->layers[i] =
            (struct layer){.inputs = sizes[i],
                           .outputs = sizes[i + 1],
                           .weight = ARENA_NEW(arena, float, (size_t)sizes[i] * sizes[i + 1]),
                           .bias = ARENA_NEW(arena, float, sizes[i + 1]),
                           .activation = i + 1 < layer_count ? ACTIVATION_RELU : ACTIVATION_LINEAR};
    }
    return !arena->failed;
}

static void *duplicate(struct arena *arena, const void *items, size_t count, size_t size) {
    void *copy = arena_alloc(arena, count, size);
    return copy ? memcpy(copy, items, count * size) : NULL;
}

bool network_copy(struct network *copy, struct arena *arena, const struct network *original) {
    if (original->layer_count == 0) {
        *copy = (struct network){0};
        return true;
    }
    size_t inputs = (size_t)network_inputs(original);
    size_t outputs = (size_t)network_outputs(original);
    *copy = (struct network){
        .layer_count = original->layer_count,
        .layers = duplicate(arena, original->layers, original->layer_count, sizeof(struct layer)),
        .input_offset = duplicate(arena, original->input_offset, inputs, sizeof(float)),
        .input_scale = duplicate(arena, original->input_scale, inputs, sizeof(float)),
        .output_scale = duplicate(arena, original->output_scale, outputs, sizeof(float)),
        .output_offset = duplicate(arena, original->output_offset, outputs, sizeof(float))};
    for (int i = 0; copy->layers && i < copy->layer_count; i++) {
        struct layer *layer = &copy->layers[i];
        size_t count = (size_t)layer->inputs * layer->outputs;
        layer->weight = duplicate(arena, layer->weight, count, sizeof(float));
        layer->bias = duplicate(arena, layer->bias, layer->outputs, sizeof(float));
    }
    return !arena->failed;
}

long network_weight_count(const struct network *network) {
    long count = 0;
    for (int i = 0; i < network->layer_count; i++) {
        count += (network->layers[i].inputs + 1L) * network->layers[i].outputs;
    }
    return count;
}

static bool is_identity(const float *offset, const float *scale, int count) {
    for (int i = 0; i < count; i++) {
        if (offset[i] != 0 || scale[i] != 1) {
            return false;
        }
    }
    return true;
}

bool network_is_scaled(const struct network *network) {
    return !is_identity(network->input_offset, network->input_scale, network_inputs(network)) ||
           !is_identity(network->output_offset, network->output_scale, network_outputs(network));
}

static float activate(const struct layer *layer, float x) {
    switch (layer->activation) {
    case ACTIVATION_RELU:
        return x < 0 ? 0 : x;
    case ACTIVATION_LEAKY_RELU:
        return x < 0 ? layer->slope * x : x;
    case ACTIVATION_TANH:
        return certmpc_tanh(x);
    case ACTIVATION_SIGMOID:
        return certmpc_sigmoid(x);
    case ACTIVATION_DEAD_ZONE:
        return x - (x < -1 ? -1 : x > 1 ? 1 : x);
    default:
        return x;
    }
}

static void evaluate_layer(const struct layer *layer, const float *input, float *output) {
    for (int o = 0; o < layer->outputs; o++) {
        const float *row = &layer->weight[(size_t)o * layer->inputs];
        float sum = layer->bias[o];
        for (int i = 0; i < layer->inputs; i++) {
            sum += row[i] * input[i];
        }
        output[o] = activate(layer, sum);
    }
}

bool network_evaluate(const struct network *network, const float *input, float *output) {
    int widest = network_inputs(network);
    for (int i = 0; i < network->layer_count; i++) {
        widest = network->layers[i].outputs > widest ? network->layers[i].outputs : widest;
    }
    float *room = calloc(2 * (size_t)widest, sizeof *room);
    if (!room) {
        return false;
    }
    float *values = room;
    for (int i = 0; i < network_inputs(network); i++) {
        values[i] = (input[i] - network->input_offset[i]) * network->input_scale[i];
    }
    for (int i = 0; i < network->layer_count; i++) {
        float *next = values == room ? room + widest : room;
        evaluate_layer(&network->layers[i], values, next);
        values = next;
    }
    for (int o = 0; o < network_outputs(network); o++) {
        output[o] = values[o] * network->output_scale[o] + network->output_offset[o];
    }
    free(room);
    return true;
}
