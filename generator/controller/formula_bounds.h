/* The range of a formula, and how far float32 can stray from it. Trusted. */
#ifndef CERTMPC_CONTROLLER_FORMULA_BOUNDS_H
#define CERTMPC_CONTROLLER_FORMULA_BOUNDS_H

#include "controller/formula.h"
#include "controller/functions.h"

struct formula_bound {
    struct interval range; /* holds the exact value */
    double error; /* bounds its distance from the computed one; infinite if that could overflow */
};

/* For x in `domain`, a runtime function is within relative * |f(x)| + absolute of f(x). */
struct function_accuracy {
    enum function function;
    struct interval domain;
    double relative, absolute;
};

/* For the kinds from FORMULA_ABS on. */
struct function_accuracy formula_function(enum formula_kind kind);

/* Cells of the envelope on which the outputs vary little, for about `work` operations on intervals.
   `at` is NULL if memory ran out. */
struct cells recipe_cover(struct arena *arena, const struct recipe *recipe, struct cells envelope,
                          long work);

/* A bound for each node that holds over all the cells, or NULL if memory ran out. */
struct formula_bound *recipe_bound(struct arena *arena, const struct recipe *recipe,
                                   struct cells cells);

/* Fails, naming the cause, if some node has no finite error. */
bool recipe_is_bounded(const struct recipe *recipe, const struct formula_bound *bounds,
                       const char *path, struct error *error);

/* Bounds each term over the envelope. Fails if a range is not finite; an error may be infinite. */
bool formula_bound_terms(struct formula *formula, const struct term *terms, int count, long work,
                         struct formula_bound *bounds, struct error *error);

#endif
