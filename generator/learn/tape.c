#include "learn/tape.h"

#include <math.h>
#include <string.h>

/* operand[0] + constant * operand[1], under a kind that a tape has no other use for. */
#define ADD_SCALED NODE_LOCAL

static int add_entry(struct tape *tape, struct entry entry) {
    struct entry *entries =
        arena_grow(&tape->arena, tape->entries, (size_t)tape->count, sizeof entry);
    if (!entries) {
        return 0;
    }
    /* A comparison passes no slope to what it compares. */
    for (int i = entry.kind >= NODE_IF_LESS ? 2 : 0; tape->count && i < 4; i++) {
        entry.varies |= entries[entry.operand[i]].varies;
    }
    tape->entries = entries;
    entries[tape->count] = entry;
    return tape->count++;
}

void tape_start(struct tape *tape, const struct program *program) {
    *tape = (struct tape){.program = program};
    tape->by_node = ARENA_NEW(&tape->arena, int, program->node_count);
    tape->by_array = ARENA_NEW(&tape->arena, int *, program->array_count);
    for (int i = 0; tape->by_array && i < program->array_count; i++) {
        tape->by_array[i] = ARENA_NEW(&tape->arena, int, program->arrays[i].count);
    }
    add_entry(tape, (struct entry){.kind = NODE_CONSTANT});
}

int tape_input(struct tape *tape, int array, bool wants_slopes) {
    int first = tape->count;
    for (int i = 0; !tape->arena.failed && i < tape->program->arrays[array].count; i++) {
        tape->by_array[array][i] =
            add_entry(tape, (struct entry){.kind = NODE_ELEMENT, .varies = wants_slopes});
    }
    return first;
}

int tape_element(const struct tape *tape, int array, int index) {
    return tape->arena.failed ? 0 : tape->by_array[array][index];
}

static int *place_of(const struct tape *tape, value x) {
    const struct node *node = &tape->program->nodes[x];
    return node->kind == NODE_ELEMENT ? &tape->by_array[node->operand[0]][node->operand[1]]
                                      : &tape->by_node[x];
}

static int record_tree(struct tape *tape, value x) {
    const struct node *node = &tape->program->nodes[x];
    struct entry entry = {node->kind, node->function, node->constant, {0}, false};
    if (node->kind == NODE_CONSTANT && x && !tape->by_node[x]) {
        tape->by_node[x] = add_entry(tape, entry);
    }
    for (int i = 0; i < node_operand_count(node); i++) {
        entry.operand[i] = record_tree(tape, node->operand[i]);
    }
    return node_operand_count(node) ? add_entry(tape, entry) : *place_of(tape, x);
}

/* A refinement's own layers, which have no activation. A weight rides in its product's entry. */
static void record_dense(struct tape *tape, const struct dense *dense) {
    const int *inputs = place_of(tape, dense->first_input);
    for (int o = 0; o < dense->outputs; o++) {
        int sum =
            add_entry(tape, (struct entry){.kind = NODE_CONSTANT, .constant = dense->bias[o]});
        for (int i = 0; i < dense->inputs; i++) {
            sum = add_entry(tape, (struct entry){.kind = ADD_SCALED,
                                                 .constant = dense->weight[o * dense->inputs + i],
                                                 .operand = {sum, inputs[i]}});
        }
        place_of(tape, dense->first_output)[o] = sum;
    }
}

void tape_record(struct tape *tape, int routine) {
    const struct program *program = tape->program;
    for (int i = program->routines[routine].first;
         !tape->arena.failed && i < program->routines[routine].end; i++) {
        const struct statement *statement = &program->statements[i];
        if (statement->dense) {
            record_dense(tape, statement->dense);
        } else if (statement->kind != STATEMENT_BLOCK) {
            *place_of(tape, statement->target) = record_tree(tape, statement->source);
        }
    }
}

#define EACH_LANE(statement)                                                                       \
    for (int l = 0; l < LANES; l++) {                                                              \
        statement;                                                                                 \
    }

static void compare(enum node_kind kind, const float *a, const float *b, float *restrict holds) {
    float equal = (float)(kind != NODE_IF_LESS);
    EACH_LANE(holds[l] = (a[l] < b[l] ? 1.0F : 0.0F) + (a[l] == b[l] ? equal : 0.0F))
}

static void choose(const float *holds, const float *then, const float *otherwise,
                   float *restrict result) {
    for (int l = 0; l < LANES; l++) {
        float yes = then[l];
        float no = otherwise[l];
        result[l] = holds[l] > 0 ? yes : no;
    }
}

static void evaluate(const struct entry *entry, const float *restrict a, const float *restrict b,
                     float *restrict result) {
    float constant = entry->constant;
    switch (entry->kind) {
    case NODE_CONSTANT:
        EACH_LANE(result[l] = constant)
        break;
    case ADD_SCALED:
        EACH_LANE(result[l] = a[l] + constant * b[l])
        break;
    case NODE_ADD:
        EACH_LANE(result[l] = a[l] + b[l])
        break;
    case NODE_SUBTRACT:
        EACH_LANE(result[l] = a[l] - b[l])
        break;
    case NODE_MULTIPLY:
        EACH_LANE(result[l] = a[l] * b[l])
        break;
    case NODE_DIVIDE:
        EACH_LANE(result[l] = a[l] / b[l])
        break;
    case NODE_NEGATE:
        EACH_LANE(result[l] = -a[l])
        break;
    case NODE_CALL:
        if (entry->function == FUNCTION_ABS) {
            EACH_LANE(result[l] = fabsf(a[l]))
        } else {
            EACH_LANE(result[l] = runtime_functions[entry->function].evaluate(a[l]))
        }
        break;
    default:
        break;
    }
}

void tape_forward(const struct tape *tape, lanes *numbers) {
    for (int i = 1; i < tape->count; i++) {
        const struct entry *entry = &tape->entries[i];
        const int *operand = entry->operand;
        if (entry->kind >= NODE_IF_LESS) {
            lanes holds;
            compare(entry->kind, numbers[operand[0]], numbers[operand[1]], holds);
            choose(holds, numbers[operand[2]], numbers[operand[3]], numbers[i]);
        } else {
            evaluate(entry, numbers[operand[0]], numbers[operand[1]], numbers[i]);
        }
    }
}

static void add_scaled(float factor, const float *restrict slope, float *restrict sum) {
    EACH_LANE(sum[l] += factor * slope[l])
}

static void add_product(const float *restrict factor, const float *restrict slope,
                        float *restrict sum) {
    EACH_LANE(sum[l] += factor[l] * slope[l])
}

/* Only the absolute value is ever called on something that varies. */
static void pass_back(const struct entry *entry, const float *result, const float *slope,
                      lanes *numbers, lanes *slopes) {
    const int *operand = entry->operand;
    const float *a = numbers[operand[0]];
    const float *b = numbers[operand[1]];
    lanes factor;
    if (entry->kind >= NODE_IF_LESS) {
        compare(entry->kind, a, b, factor);
        add_product(factor, slope, slopes[operand[2]]);
        EACH_LANE(factor[l] = 1 - factor[l])
        add_product(factor, slope, slopes[operand[3]]);
    } else if (entry->kind == NODE_MULTIPLY) {
        add_product(b, slope, slopes[operand[0]]);
        add_product(a, slope, slopes[operand[1]]);
    } else if (entry->kind == NODE_DIVIDE) {
        EACH_LANE(factor[l] = 1 / b[l])
        add_product(factor, slope, slopes[operand[0]]);
        EACH_LANE(factor[l] *= -result[l])
        add_product(factor, slope, slopes[operand[1]]);
    } else if (entry->kind == NODE_CALL) {
        EACH_LANE(factor[l] = copysignf(1, a[l]))
        add_product(factor, slope, slopes[operand[0]]);
    } else {
        add_scaled(entry->kind == NODE_NEGATE ? -1 : 1, slope, slopes[operand[0]]);
        add_scaled(entry->kind == ADD_SCALED ? entry->constant
                   : entry->kind == NODE_ADD ? 1
                                             : -1,
                   slope, slopes[operand[1]]);
    }
}

void tape_backward(const struct tape *tape, lanes *numbers, lanes *slopes) {
    for (int i = tape->count - 1; i >= 0; i--) {
        const struct entry *entry = &tape->entries[i];
        if (entry->varies && entry->kind == NODE_ELEMENT) {
            continue;
        }
        if (entry->varies) {
            pass_back(entry, numbers[i], slopes[i], numbers, slopes);
        }
        memset(slopes[i], 0, sizeof slopes[i]);
    }
}
