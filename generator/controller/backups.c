#include "controller/assembly.h"

#include <float.h>

value previous_input(struct assembly *assembly, int input, int applied_array) {
    struct program *program = assembly->program;
    int parameter = assembly->problem->model->inputs.at[input].parameter;
    value applied = value_element(program, applied_array, input);
    if (parameter == MODEL_UNSET) {
        return applied;
    }
    value given = value_element(program, ARRAY_PARAMETERS, parameter);
    return program_let(program, "previous",
                       value_if_at_most(program, value_abs(program, given),
                                        value_constant(program, FLT_MAX), given, applied));
}

int hold_build(struct assembly *assembly, int applied_array) {
    struct program *program = assembly->program;
    int routine = program_routine(program, "hold_input", "The `hold` backup: the previous input.");
    program_block(program, NULL);
    for (int i = 0; i < assembly->problem->model->inputs.count; i++) {
        program_store(program, value_element(program, ARRAY_INPUT, i),
                      previous_input(assembly, i, applied_array));
    }
    return routine;
}

int lqr_build(struct assembly *assembly) {
    struct program *program = assembly->program;
    const struct matrix *gain = &assembly->problem->lqr_gain;
    int routine =
        program_routine(program, "regulate",
                        "The `lqr` backup: the unconstrained regulator of the plant at the "
                        "centre of its scheduling ranges.");
    program_block(program, NULL);
    for (int i = 0; i < gain->rows; i++) {
        value sum = value_constant(program, assembly->problem->lqr_bias[i]);
        for (int j = 0; j < gain->columns; j++) {
            sum = value_add(program, sum,
                            value_scale(program, gain->at[i * gain->columns + j],
                                        value_element(program, ARRAY_PARAMETERS, j)));
        }
        program_store(program, value_element(program, ARRAY_INPUT, i), sum);
    }
    return routine;
}
