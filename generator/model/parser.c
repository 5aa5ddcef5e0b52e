/* sum     = product {("+" | "-") product}
   product = signed {("*" | "/") signed}
   signed  = ("+" | "-") signed | atom [("^" | "**") signed]
   atom    = number | name | name "(" sum {"," sum} ")" | "(" sum ")" */
#include "model/parser.h"

#include "support/suggest.h"

#include <ctype.h>
#include <float.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MAX_TOKEN = 128 };

struct parser {
    const char *at;
    const struct scope *scope;
    struct arena *arena;
    struct error *error;
    int depth, nodes;
};

static const struct {
    const char *name;
    enum expression_kind kind;
} functions[] = {
    {"sin", EXPRESSION_SIN},   {"cos", EXPRESSION_COS}, {"tan", EXPRESSION_TAN},
    {"sqrt", EXPRESSION_SQRT}, {"exp", EXPRESSION_EXP}, {"log", EXPRESSION_LOG},
    {"abs", EXPRESSION_ABS},   {"min", EXPRESSION_MIN}, {"max", EXPRESSION_MAX},
};

static bool parse_sum(struct parser *parser, struct expression *result);

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

size_t identifier_length(const char *text) {
    return is_digit(*text) ? 0
                           : strspn(text, "abcdefghijklmnopqrstuvwxyz_"
                                          "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789");
}

static struct expression number(double value) {
    return (struct expression){.kind = EXPRESSION_NUMBER, .number = value};
}

static char peek(struct parser *parser) {
    while (isspace((unsigned char)*parser->at)) {
        parser->at++;
    }
    return *parser->at;
}

static bool accept(struct parser *parser, const char *token) {
    bool found = peek(parser) == *token && strncmp(parser->at, token, strlen(token)) == 0;
    parser->at += found ? strlen(token) : 0;
    return found;
}

static bool unexpected(struct parser *parser, const char *wanted) {
    char next = peek(parser);
    if (next == '\0') {
        return FAIL(parser->error, "ends too early; add %s", wanted);
    }
    if (next == ',' && is_digit(parser->at[1])) {
        return FAIL(parser->error, "has a comma; write decimals with a point, and no separator "
                                   "between thousands");
    }
    return FAIL(parser->error,
                "has '%.20s' where %s should be; write numbers, names, + - * / ^ "
                "and round brackets, with no unit",
                parser->at, wanted);
}

static bool is_infinite(const struct expression *operand) {
    return operand && operand->kind == EXPRESSION_NUMBER && isinf(operand->number);
}

static bool fold(struct parser *parser, const struct expression *operation,
                 struct expression *result) {
    double value = expression_value(operation, NULL);
    bool from_infinity = is_infinite(operation->left) || is_infinite(operation->right);
    bool by_zero = operation->kind == EXPRESSION_DIVIDE && operation->right->number == 0;
    if (from_infinity && isnan(value)) {
        return FAIL(parser->error, "has no value; use inf only by itself, as a bound");
    }
    if (by_zero || (!from_infinity && !isfinite(value))) {
        bool overflows = operation->kind == EXPRESSION_DIVIDE && !by_zero;
        return FAIL(parser->error, "%s; correct it or the constants that it uses",
                    expression_hazard(overflows ? EXPRESSION_MULTIPLY : operation->kind));
    }
    *result = number(value);
    return true;
}

/* Replaces *left by an operation on it and on *right, which is NULL for a function of one. */
static bool combine(struct parser *parser, enum expression_kind kind, struct expression *left,
                    const struct expression *right) {
    if (left->kind == EXPRESSION_NUMBER && (!right || right->kind == EXPRESSION_NUMBER)) {
        return fold(parser, &(struct expression){.kind = kind, .left = left, .right = right}, left);
    }
    if (is_infinite(left) || is_infinite(right)) {
        return FAIL(parser->error, "combines inf with a variable; use a finite number");
    }
    parser->nodes += right ? 2 : 1;
    if (parser->nodes > PARSER_MAX_NODES) {
        return FAIL(parser->error, "has more than the limit of %d operands; simplify it",
                    PARSER_MAX_NODES);
    }
    struct expression *operands = ARENA_NEW(parser->arena, struct expression, right ? 2 : 1);
    if (!operands) {
        return FAIL_MEMORY(parser->error);
    }
    /* As a square, x*x is never negative in interval arithmetic. */
    bool square = kind == EXPRESSION_MULTIPLY && expression_equal(left, right);
    operands[0] = *left;
    if (right) {
        operands[1] = square ? number(2) : *right;
    }
    *left = (struct expression){.kind = square ? EXPRESSION_POWER : kind,
                                .left = operands,
                                .right = right ? operands + 1 : NULL};
    return true;
}

static const char *skip_digits(const char *at) {
    while (is_digit(*at)) {
        at += at[1] == '_' && is_digit(at[2]) ? 2 : 1;
    }
    return at;
}

static bool parse_number(struct parser *parser, struct expression *result) {
    const char *end = skip_digits(parser->at);
    if (*end == '.') {
        end = skip_digits(end + 1);
    }
    if (*end == 'e' || *end == 'E') {
        const char *exponent = end + (end[1] == '+' || end[1] == '-' ? 2 : 1);
        end = is_digit(*exponent) ? skip_digits(exponent) : end;
    }
    if (end - parser->at >= MAX_TOKEN) {
        return FAIL(parser->error, "has a number of over %d digits; use an exponent",
                    MAX_TOKEN - 1);
    }
    char digits[MAX_TOKEN] = "";
    for (int count = 0; parser->at < end; parser->at++) {
        if (*parser->at != '_') {
            digits[count++] = *parser->at;
        }
    }
    *result = number(strtod(digits, NULL));
    return result->number <= FLT_MAX ||
           FAIL(parser->error,
                "is beyond float32, which ends at 3.4e38; use larger units, or inf for no bound");
}

static bool parse_call(struct parser *parser, const char *name, struct expression *result) {
    struct suggestion suggestion = {.word = name};
    enum expression_kind kind = EXPRESSION_NUMBER;
    for (size_t i = 0; i < sizeof functions / sizeof *functions; i++) {
        kind = strcmp(functions[i].name, name) == 0 ? functions[i].kind : kind;
    }
    if (kind == EXPRESSION_NUMBER) {
        for (size_t i = 0; i < sizeof functions / sizeof *functions; i++) {
            suggestion_offer(&suggestion, functions[i].name);
        }
        return FAIL(parser->error,
                    "calls the unknown function '%s'%s; use sin, cos, tan, sqrt, "
                    "exp, log, abs, min or max, and write * to multiply",
                    name, suggestion_phrase(&suggestion));
    }
    bool unary = kind >= EXPRESSION_NEGATE;
    if (!parse_sum(parser, result)) {
        return false;
    }
    if (unary == (peek(parser) == ',')) {
        return FAIL(parser->error, "gives %s the wrong number of arguments; give it %s", name,
                    unary ? "one" : "two or more");
    }
    while (accept(parser, ",")) {
        struct expression next = number(0);
        if (!parse_sum(parser, &next) || !combine(parser, kind, result, &next)) {
            return false;
        }
    }
    return (accept(parser, ")") || unexpected(parser, "')'")) &&
           (!unary || combine(parser, kind, result, NULL));
}

static int find_name(const char *const *names, int count, const char *name) {
    for (int i = 0; i < count; i++) {
        if (names[i][0] == name[0] && strcmp(names[i], name) == 0) {
            return i;
        }
    }
    return -1;
}

static bool unknown_name(struct parser *parser, const char *name) {
    const struct scope *scope = parser->scope;
    struct suggestion suggestion = {.word = name};
    for (int i = 0; i < scope->constant_count; i++) {
        suggestion_offer(&suggestion, scope->constant_names[i]);
    }
    for (int i = 0; i < scope->variable_count; i++) {
        suggestion_offer(&suggestion, scope->variable_names[i]);
    }
    suggestion_offer(&suggestion, "pi");
    suggestion_offer(&suggestion, "inf");
    return FAIL(parser->error,
                "uses the unknown name '%s'%s; define it under `constants`, above any constant "
                "that uses it",
                name, suggestion_phrase(&suggestion));
}

static bool parse_name(struct parser *parser, struct expression *result) {
    const struct scope *scope = parser->scope;
    size_t length = identifier_length(parser->at);
    char name[MAX_TOKEN];
    (void)snprintf(name, sizeof name, "%.*s", (int)length, parser->at);
    parser->at += length;
    if (accept(parser, "(")) {
        return parse_call(parser, name, result);
    }
    int variable = find_name(scope->variable_names, scope->variable_count, name);
    int constant = find_name(scope->constant_names, scope->constant_count, name);
    if (variable >= 0) {
        *result = (struct expression){.kind = EXPRESSION_VARIABLE, .variable = variable};
    } else if (constant >= 0) {
        *result = number(scope->constant_values[constant]);
    } else if (strcmp(name, "pi") == 0) {
        *result = number(M_PI);
    } else if (strcasecmp(name, "inf") == 0) {
        *result = number(INFINITY);
    } else {
        return unknown_name(parser, name);
    }
    return true;
}

static bool parse_atom(struct parser *parser, struct expression *result) {
    if (accept(parser, "(")) {
        return parse_sum(parser, result) && (accept(parser, ")") || unexpected(parser, "')'"));
    }
    if (accept(parser, ".inf") || accept(parser, ".Inf") || accept(parser, ".INF")) {
        *result = number(INFINITY);
        return true;
    }
    if (is_digit(parser->at[0]) || (parser->at[0] == '.' && is_digit(parser->at[1]))) {
        return parse_number(parser, result);
    }
    return identifier_length(parser->at) > 0 ? parse_name(parser, result)
                                             : unexpected(parser, "a number or a name");
}

static bool parse_signed(struct parser *parser, struct expression *result) {
    if (++parser->depth > PARSER_MAX_DEPTH) {
        return FAIL(parser->error, "nests deeper than the limit of %d; simplify it",
                    PARSER_MAX_DEPTH);
    }
    bool ok;
    if (accept(parser, "-")) {
        ok = parse_signed(parser, result) && combine(parser, EXPRESSION_NEGATE, result, NULL);
    } else if (accept(parser, "+")) {
        ok = parse_signed(parser, result);
    } else {
        ok = parse_atom(parser, result);
        if (ok && (accept(parser, "^") || accept(parser, "**"))) {
            struct expression exponent = number(0);
            ok = parse_signed(parser, &exponent) &&
                 combine(parser, EXPRESSION_POWER, result, &exponent);
        }
    }
    parser->depth--;
    return ok;
}

static bool parse_product(struct parser *parser, struct expression *result) {
    bool ok = parse_signed(parser, result);
    while (ok && (peek(parser) == '*' || peek(parser) == '/')) {
        enum expression_kind kind = *parser->at++ == '*' ? EXPRESSION_MULTIPLY : EXPRESSION_DIVIDE;
        struct expression factor = number(0);
        ok = parse_signed(parser, &factor) && combine(parser, kind, result, &factor);
    }
    return ok;
}

static bool parse_sum(struct parser *parser, struct expression *result) {
    bool ok = parse_product(parser, result);
    while (ok && (peek(parser) == '+' || peek(parser) == '-')) {
        enum expression_kind kind = *parser->at++ == '+' ? EXPRESSION_ADD : EXPRESSION_SUBTRACT;
        struct expression term = number(0);
        ok = parse_product(parser, &term) && combine(parser, kind, result, &term);
    }
    return ok;
}

bool expression_parse(const char *text, const struct scope *scope, struct arena *arena,
                      struct expression *result, struct error *error) {
    struct parser parser = {.at = text, .scope = scope, .arena = arena, .error = error};
    *result = number(0);
    if (!parse_sum(&parser, result) || (peek(&parser) && !unexpected(&parser, "an operator"))) {
        return false;
    }
    return fabs(result->number) <= FLT_MAX || isinf(result->number) ||
           FAIL(error, "comes to %g, which is beyond float32; use larger units", result->number);
}
