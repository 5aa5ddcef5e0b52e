/* Prints a dense layer. Outputs go in groups whose sums stay in registers, so each weight costs one
   load, one product and one sum; on x86 a group's sums are the lanes of a vector. */
#include "emit/printer.h"

#include "controller/footprint.h"
#include "runtime/crc.h"

/* For each group: its biases, then its weights on each input in turn. */
static void put_weights(struct printer *printer, struct text *tables, const struct dense *dense,
                        int width) {
    int count = (dense->inputs + 1) * dense->outputs;
    float *row = ARENA_NEW(&printer->arena, float, width);
    text_printf(tables, "static const float %s_%s[%d] %s_CONST_SECTION = {\n", printer->name,
                dense->name, count, printer->upper);
    for (int first = 0; row && first < dense->outputs; first += width) {
        int size = dense->outputs - first < width ? dense->outputs - first : width;
        text_printf(tables,
                    "    /* Outputs %d to %d: their biases, then their weights on each input. */\n",
                    first, first + size - 1);
        for (int input = -1; input < dense->inputs; input++) {
            for (int o = 0; o < size; o++) {
                row[o] = input < 0 ? dense->bias[first + o]
                                   : dense->weight[(first + o) * dense->inputs + input];
            }
            put_floats(tables, 4, row, size);
            printer->weights_crc = certmpc_crc(printer->weights_crc, row, size);
        }
    }
    text_puts(tables, "};\n\n");
    text_printf(slot(printer, "crc_calls"), "    crc = %s_crc(crc, %s_%s, %d);\n", printer->name,
                printer->name, dense->name, count);
}

static void put_output(struct text *code, const struct dense *dense, int o) {
    text_printf(code, "            out[%d] = ", o);
    if (dense->relu) {
        text_printf(code, "(sum_%d > 0.0f) ? sum_%d : 0.0f;\n", o, o);
    } else {
        text_printf(code, "sum_%d;\n", o);
    }
}

static void put_groups(struct text *code, const struct dense *dense, int groups, int width,
                       bool more) {
    bool unrolled = dense_group_width(dense) == 0;
    if (groups > 1) {
        text_printf(code, "        for (int32_t group = 0; group < %d; group++) {\n", groups);
    } else {
        text_puts(code, "        {\n");
    }
    for (int o = 0; o < width; o++) {
        text_printf(code, "            float sum_%d = weight[%d];\n", o, o);
    }
    for (int at = 0; unrolled && at < dense->inputs * width; at++) {
        text_printf(code, "            sum_%d += weight[%d] * in[%d];\n", at % width, width + at,
                    at / width);
    }
    if (!unrolled) {
        text_printf(code,
                    "            for (int32_t i = 0; i < %d; i++) {\n"
                    "                const float x = in[i];\n"
                    "                weight = &weight[%d];\n",
                    dense->inputs, width);
        for (int o = 0; o < width; o++) {
            text_printf(code, "                sum_%d += weight[%d] * x;\n", o, o);
        }
        text_puts(code, "            }\n");
    }
    for (int o = 0; o < width; o++) {
        put_output(code, dense, o);
    }
    if (more) {
        text_printf(code, "            weight = &weight[%d];\n            out = &out[%d];\n", width,
                    width);
    }
    text_puts(code, "        }\n");
}

static void put_pointer(const struct printer *printer, struct text *code, const char *declaration,
                        value first) {
    const struct node *node = &printer->program->nodes[first];
    text_printf(code, "        %s = &", declaration);
    put_array_name(printer, code, node->operand[0]);
    text_printf(code, "[%d];\n", node->operand[1]);
}

void put_layer(struct printer *printer, struct text *tables, struct text *code,
               const struct dense *dense) {
    int width = dense_group_width(dense) ? dense_group_width(dense) : dense->outputs;
    put_weights(printer, tables, dense, width);
    text_printf(code, "    /* %s: %d to %d%s. */\n    {\n", dense->name, dense->inputs,
                dense->outputs, dense->relu ? ", ReLU" : "");
    text_printf(code, "        const float *weight = %s_stored(%s_%s);\n", printer->name,
                printer->name, dense->name);
    put_pointer(printer, code, "const float *const in", dense->first_input);
    put_pointer(printer, code, "float *out", dense->first_output);
    put_groups(code, dense, dense->outputs / width, width, width < dense->outputs);
    if (dense->outputs % width) {
        put_groups(code, dense, 1, dense->outputs % width, false);
    }
    text_puts(code, "    }\n");
}
