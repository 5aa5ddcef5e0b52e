#include "controller/program.h"

#include <string.h>

/* Appends to one of the program's lists, unless memory has run out. */
#define APPEND(program, list, count, item)                                                         \
    do {                                                                                           \
        void *grown = arena_grow(&(program)->arena, (program)->list, (size_t)(program)->count,     \
                                 sizeof(item));                                                    \
        if (grown) {                                                                               \
            (program)->list = grown;                                                               \
            (program)->list[(program)->count++] = (item);                                          \
        }                                                                                          \
    } while (0)

static value add_node(struct program *program, struct node node) {
    APPEND(program, nodes, node_count, node);
    return program->arena.failed ? 0 : program->node_count - 1;
}

static value operation(struct program *program, enum node_kind kind, value a, value b) {
    return add_node(program, (struct node){.kind = kind, .operand = {a, b}});
}

static void add_statement(struct program *program, struct statement statement) {
    APPEND(program, statements, statement_count, statement);
    if (!program->arena.failed) {
        program->routines[program->routine_count - 1].end = program->statement_count;
    }
}

void program_start(struct program *program, int parameters, int decisions, int inputs) {
    const struct array arguments[] = {
        {"parameters", NULL, parameters}, {"plan", NULL, decisions}, {"input", NULL, inputs}};
    add_node(program, (struct node){.kind = NODE_CONSTANT});
    for (int i = 0; i < ARRAY_FIRST_SCRATCH; i++) {
        APPEND(program, arrays, array_count, arguments[i]);
    }
}

int program_array(struct program *program, const char *name, const char *comment) {
    struct array array = {name, comment, 0};
    APPEND(program, arrays, array_count, array);
    return program->array_count - 1;
}

int program_routine(struct program *program, const char *name, const char *comment) {
    struct routine routine = {name, comment, program->statement_count, program->statement_count};
    APPEND(program, routines, routine_count, routine);
    return program->routine_count - 1;
}

void program_block(struct program *program, const char *comment) {
    add_statement(program, (struct statement){.kind = STATEMENT_BLOCK, .name = comment});
}

static bool is_kind(const struct program *program, value x, enum node_kind kind) {
    return x ? program->nodes[x].kind == kind : kind == NODE_CONSTANT;
}

value program_let(struct program *program, const char *name, value source) {
    if (is_kind(program, source, NODE_CONSTANT) || is_kind(program, source, NODE_LOCAL)) {
        return source;
    }
    value local = operation(program, NODE_LOCAL, program->statement_count, 0);
    add_statement(
        program,
        (struct statement){.kind = STATEMENT_LET, .name = name, .target = local, .source = source});
    return local;
}

void program_store(struct program *program, value element, value source) {
    program_store_named(program, element, source, NULL);
}

void program_store_named(struct program *program, value element, value source, const char *remark) {
    add_statement(
        program, (struct statement){
                     .kind = STATEMENT_STORE, .name = remark, .target = element, .source = source});
}

value program_keep(struct program *program, int array, value source) {
    if (program->arena.failed || is_kind(program, source, NODE_CONSTANT)) {
        return source;
    }
    value element = value_element(program, array, program->arrays[array].count);
    program_store(program, element, source);
    return element;
}

static void touch_run(struct program *program, value first, int count) {
    if (first) {
        const struct node node = program->nodes[first];
        value_element(program, node.operand[0], node.operand[1] + count - 1);
    }
}

void program_dense(struct program *program, const struct dense *dense) {
    size_t weights = (size_t)dense->inputs * (size_t)dense->outputs;
    struct dense *copy = ARENA_NEW(&program->arena, struct dense, 1);
    float *tables = ARENA_NEW(&program->arena, float, weights + (size_t)dense->outputs);
    if (!copy || !tables) {
        return;
    }
    *copy = *dense;
    copy->weight = memcpy(tables, dense->weight, weights * sizeof *tables);
    copy->bias = memcpy(tables + weights, dense->bias, (size_t)dense->outputs * sizeof *tables);
    touch_run(program, dense->first_input, dense->inputs);
    touch_run(program, dense->first_output, dense->outputs);
    add_statement(program, (struct statement){.kind = STATEMENT_DENSE, .dense = copy});
}

bool value_is_constant(const struct program *program, value x, float *number) {
    bool constant = is_kind(program, x, NODE_CONSTANT);
    if (constant && number) {
        *number = x ? program->nodes[x].constant : 0.0F;
    }
    return constant;
}

static bool equals(const struct program *program, value x, float expected) {
    float number = 0;
    return value_is_constant(program, x, &number) && number == expected;
}

value value_constant(struct program *program, double number) {
    struct node node = {.kind = NODE_CONSTANT, .constant = (float)number};
    return node.constant == 0 ? 0 : add_node(program, node);
}

value value_element(struct program *program, int array, int index) {
    if (!program->arena.failed && program->arrays[array].count <= index) {
        program->arrays[array].count = index + 1;
    }
    return operation(program, NODE_ELEMENT, array, index);
}

value value_negate(struct program *program, value x) {
    float number = 0;
    if (value_is_constant(program, x, &number)) {
        return value_constant(program, -number);
    }
    return is_kind(program, x, NODE_NEGATE) ? program->nodes[x].operand[0]
                                            : operation(program, NODE_NEGATE, x, 0);
}

static bool both_constant(const struct program *program, value a, value b, float numbers[2]) {
    return value_is_constant(program, a, &numbers[0]) && value_is_constant(program, b, &numbers[1]);
}

value value_add(struct program *program, value a, value b) {
    float numbers[2];
    if (!a || !b) {
        return a ? a : b;
    }
    if (both_constant(program, a, b, numbers)) {
        return value_constant(program, numbers[0] + numbers[1]);
    }
    if (is_kind(program, b, NODE_NEGATE)) {
        return operation(program, NODE_SUBTRACT, a, program->nodes[b].operand[0]);
    }
    if (is_kind(program, a, NODE_NEGATE)) {
        return operation(program, NODE_SUBTRACT, b, program->nodes[a].operand[0]);
    }
    return operation(program, NODE_ADD, a, b);
}

value value_subtract(struct program *program, value a, value b) {
    return value_add(program, a, value_negate(program, b));
}

value value_multiply(struct program *program, value a, value b) {
    float numbers[2];
    if (!a || !b) {
        return 0;
    }
    if (both_constant(program, a, b, numbers)) {
        return value_constant(program, numbers[0] * numbers[1]);
    }
    if (value_is_constant(program, b, NULL)) {
        value constant = b;
        b = a;
        a = constant;
    }
    if (equals(program, a, 1) || equals(program, a, -1)) {
        return equals(program, a, 1) ? b : value_negate(program, b);
    }
    /* A sign moves outward, where an addition absorbs it; rounding is symmetric. */
    bool negate_a = is_kind(program, a, NODE_NEGATE);
    bool negate_b = is_kind(program, b, NODE_NEGATE);
    value product = operation(program, NODE_MULTIPLY, negate_a ? value_negate(program, a) : a,
                              negate_b ? value_negate(program, b) : b);
    return negate_a == negate_b ? product : value_negate(program, product);
}

value value_divide(struct program *program, value a, value b) {
    float numbers[2];
    if (both_constant(program, a, b, numbers)) {
        return value_constant(program, numbers[0] / numbers[1]);
    }
    return !a || equals(program, b, 1) ? a : operation(program, NODE_DIVIDE, a, b);
}

value value_call(struct program *program, enum function function, value x) {
    float number = 0;
    if (value_is_constant(program, x, &number)) {
        return value_constant(program, runtime_functions[function].evaluate(number));
    }
    return add_node(program,
                    (struct node){.kind = NODE_CALL, .function = function, .operand = {x}});
}

static value choice(struct program *program, enum node_kind kind, value a, value b, value then,
                    value otherwise) {
    float numbers[2];
    if (both_constant(program, a, b, numbers)) {
        bool holds = (kind != NODE_IF_EQUAL && numbers[0] < numbers[1]) ||
                     (kind != NODE_IF_LESS && numbers[0] == numbers[1]);
        return holds ? then : otherwise;
    }
    if (then == otherwise) {
        return then;
    }
    return add_node(program, (struct node){.kind = kind, .operand = {a, b, then, otherwise}});
}

value value_if_less(struct program *program, value a, value b, value then, value otherwise) {
    return choice(program, NODE_IF_LESS, a, b, then, otherwise);
}

value value_if_at_most(struct program *program, value a, value b, value then, value otherwise) {
    return choice(program, NODE_IF_AT_MOST, a, b, then, otherwise);
}

value value_if_equal(struct program *program, value a, value b, value then, value otherwise) {
    return choice(program, NODE_IF_EQUAL, a, b, then, otherwise);
}

value value_add_product(struct program *program, value sum, value a, value b) {
    return value_add(program, sum, value_multiply(program, a, b));
}

int node_operand_count(const struct node *node) {
    if (node->kind < NODE_ADD) {
        return 0;
    }
    return node->kind < NODE_NEGATE ? 2 : node->kind < NODE_IF_LESS ? 1 : 4;
}
