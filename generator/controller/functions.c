#include "controller/functions.h"

#include "runtime/abs.h"

const struct runtime_function runtime_functions[FUNCTION_COUNT] = {
    [FUNCTION_ABS] = {"abs", certmpc_abs, 1},
};
