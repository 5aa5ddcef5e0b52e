/* What `check` says of a problem. */
#ifndef CERTMPC_QP_SUMMARY_H
#define CERTMPC_QP_SUMMARY_H

#include "qp/problem.h"
#include "support/text.h"

#include <jansson.h>

struct summary {
    const struct problem *problem;
    double feasible_share;
    long draws;             /* behind that share, unless the parameters are logged */
    long verification_rows; /* if they are */
};

void summary_text(const struct summary *summary, struct text *text);

/* NULL if memory runs out. */
json_t *summary_json(const struct summary *summary);

#endif
