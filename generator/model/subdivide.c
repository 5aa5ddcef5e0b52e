#include "model/subdivide.h"

#include <stdio.h>
#include <string.h>

/* A side is split at most MAX_SPLITS times, which takes it far below what float32 tells apart. */
enum { MAX_SPLITS = 40, MAX_DEPTH = 400, MAX_NAMED = 3, CALL_COST = 10 };

struct search {
    const struct claim *claim;
    int count;
    long work;
    struct interval box[MODEL_MAX_VARIABLES];
    int splits[MODEL_MAX_VARIABLES];
    bool relevant[MODEL_MAX_VARIABLES];
};

void variable_box(const struct model *model, struct interval *box) {
    for (int i = 0; i < model->scheduling.count; i++) {
        box[i] = model->parameters[model->scheduling.at[i].parameter].envelope;
    }
}

long matrix_mark_variables(const struct expression_matrix *matrix, bool *used) {
    long nodes = 0;
    for (int i = 0; i < matrix->rows * matrix->columns; i++) {
        nodes += expression_mark_variables(matrix->at[i], used);
    }
    return nodes;
}

void describe_point(const struct model *model, const struct interval *box, const bool *flagged,
                    struct witness *witness) {
    witness->phrase[0] = '\0';
    for (int i = 0, named = 0; i < model->scheduling.count && named < MAX_NAMED; i++) {
        if (flagged[i]) {
            const struct signal *variable = &model->scheduling.at[i];
            double centre = interval_centre(box[i]);
            bool is_zero = fabs(centre) < 1e-9 * interval_magnitude(variable->range);
            size_t used = strlen(witness->phrase);
            (void)snprintf(witness->phrase + used, sizeof witness->phrase - used, "%s%s = %.5g",
                           named++ == 0 ? " at " : ", ", variable->name, is_zero ? 0 : centre);
        }
    }
}

static int least_split(const struct search *search) {
    int best = MODEL_UNSET;
    for (int i = 0; i < search->count; i++) {
        if (search->relevant[i] && search->splits[i] < MAX_SPLITS &&
            (best == MODEL_UNSET || search->splits[i] < search->splits[best])) {
            best = i;
        }
    }
    return best;
}

/* On failure the box is left where the claim could not be shown. */
static enum verdict search_box(struct search *search, int depth) {
    memset(search->relevant, 0, sizeof search->relevant);
    if (search->claim->holds(search->claim->context, search->box, search->relevant)) {
        return VERDICT_PROVED;
    }
    int side = least_split(search);
    if (side == MODEL_UNSET) {
        return VERDICT_FAILS;
    }
    search->work -= 2 * (search->claim->cost + CALL_COST);
    if (search->work < 0 || depth == MAX_DEPTH) {
        return VERDICT_UNDECIDED;
    }
    struct interval whole = search->box[side];
    double middle = interval_centre(whole);
    search->splits[side]++;
    for (int half = 0; half < 2; half++) {
        search->box[side] = half == 0 ? (struct interval){whole.low, middle}
                                      : (struct interval){middle, whole.high};
        enum verdict verdict = search_box(search, depth + 1);
        if (verdict != VERDICT_PROVED) {
            return verdict;
        }
    }
    search->splits[side]--;
    search->box[side] = whole;
    return VERDICT_PROVED;
}

enum verdict subdivide(struct reader *reader, const struct claim *claim, long allowed,
                       struct witness *witness) {
    struct search search;
    search.claim = claim;
    search.count = reader->model->scheduling.count;
    search.work = allowed;
    memset(search.splits, 0, sizeof search.splits);
    variable_box(reader->model, search.box);
    enum verdict verdict = search_box(&search, 0);
    reader->proof_work -= allowed - (search.work > 0 ? search.work : 0);
    if (verdict != VERDICT_PROVED) {
        describe_point(reader->model, search.box, search.relevant, witness);
    }
    return verdict;
}
