#include "model/definite.h"

#include "model/matrices.h"

/* On a unit diagonal: what a weight that was computed elsewhere and pasted in may be off by, and
   the least eigenvalue that counts as positive. */
static const double ASYMMETRY = 1e-9;
static const double EIGENVALUE = 1e-12;

bool check_mirrored(struct reader *reader, const struct node *node, int row, int column,
                    const double entries[2], const double diagonal[2], const char *where) {
    double scale = fmax(sqrt(fabs(diagonal[0])) * sqrt(fabs(diagonal[1])), fabs(entries[0]));
    return fabs(entries[0] - entries[1]) <= ASYMMETRY * scale ||
           REFUSE(reader, entry_line(node, row, column),
                  "%s is not symmetric%s: row %d, column %d is %.10g, but row %d, column %d is "
                  "%.10g; make them equal",
                  node->key, where, row + 1, column + 1, entries[0], column + 1, row + 1,
                  entries[1]);
}

bool make_symmetric(struct reader *reader, const struct node *node, struct matrix *weight) {
    int n = weight->rows;
    double *at = weight->at;
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < i; j++) {
            const double entries[] = {at[i * n + j], at[j * n + i]};
            const double diagonal[] = {at[i * n + i], at[j * n + j]};
            if (!check_mirrored(reader, node, i, j, entries, diagonal, "")) {
                return false;
            }
            at[i * n + j] = at[j * n + i] = (entries[0] + entries[1]) / 2;
        }
    }
    return true;
}

/* GSL's reports an indefinite matrix through its error handler, which by default aborts. */
bool cholesky_succeeds(double *matrix, int size) {
    for (int i = 0; i < size; i++) {
        double *row = matrix + i * size;
        for (int j = 0; j <= i; j++) {
            const double *above = matrix + j * size;
            double rest = row[j];
            for (int k = 0; k < j; k++) {
                rest -= row[k] * above[k];
            }
            if (i == j && !(rest > 0)) {
                return false;
            }
            row[j] = i == j ? sqrt(rest) : rest / above[j];
        }
    }
    return true;
}

static bool is_definite(const struct matrix *weight, bool strictly, double *scaled) {
    int n = weight->rows;
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < i; j++) {
            double entry = weight->at[i * n + j];
            /* Beside a zero on the diagonal this is infinite, and fails as it should. */
            scaled[i * n + j] =
                entry == 0 ? 0 : entry / sqrt(weight->at[i * n + i]) / sqrt(weight->at[j * n + j]);
        }
        scaled[i * n + i] = strictly ? 1 - EIGENVALUE : 1 + EIGENVALUE;
    }
    return cholesky_succeeds(scaled, n);
}

bool check_definite(struct reader *reader, const struct node *node, const struct matrix *weight,
                    bool strictly) {
    int n = weight->rows;
    const char *fault = strictly ? "is not positive definite"
                                 : "is indefinite, where it must be positive semidefinite";
    for (int i = 0; i < n; i++) {
        double entry = weight->at[i * n + i];
        if (entry < 0 || (strictly && (float)entry == 0)) {
            return REFUSE(reader, entry_line(node, i, i),
                          "%s %s: entry %d of its diagonal is %g; make it %s", node->key, fault,
                          i + 1, entry, strictly ? "positive in float32" : "positive or zero");
        }
    }
    double *scaled = ARENA_NEW(&reader->scratch, double, n *n);
    if (!scaled) {
        return FAIL_MEMORY(reader->error);
    }
    return is_definite(weight, strictly, scaled) ||
           REFUSE(reader, node->line, "%s %s; raise its diagonal, or shrink the entries off it%s",
                  node->key, fault, strictly ? "" : " (a singular weight needs all its digits)");
}
