/* What a controller costs on a Cortex-M4F, estimated from its program without a compiler. The
   estimates rank candidates in training; `certmpc test` measures. */
#ifndef CERTMPC_CONTROLLER_FOOTPRINT_H
#define CERTMPC_CONTROLLER_FOOTPRINT_H

#include "controller/controller.h"

/* Fills controller->footprint, or marks the program's arena as failed. */
void footprint_estimate(struct controller *controller);

/* How the module computes a dense layer: in groups of outputs, whose sums stay in registers. The
   last group may be narrower. Zero if the layer is small enough to write out with no loop. */
int dense_group_width(const struct dense *dense);

#endif
