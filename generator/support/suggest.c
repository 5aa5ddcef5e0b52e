#include "support/suggest.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

/* A change of case costs 1, so that it is the nearest slip of all. */
enum { MAX_WORD = 100, EDIT = 4 };

static int smaller(int a, int b) {
    return a < b ? a : b;
}

static int replacement_cost(char a, char b) {
    return a == b ? 0 : tolower((unsigned char)a) == tolower((unsigned char)b) ? 1 : EDIT;
}

/* Counts insertions, deletions, replacements and swaps of neighbours. */
static int edit_distance(const char *a, int a_length, const char *b, int b_length) {
    int rows[3][MAX_WORD + 1] = {{0}};
    for (int i = 0; i <= a_length; i++) {
        int *row = rows[i % 3];
        const int *above = rows[(i + 2) % 3];
        for (int j = 0; j <= b_length; j++) {
            if (i == 0 || j == 0) {
                row[j] = (i + j) * EDIT;
                continue;
            }
            row[j] = smaller(smaller(above[j], row[j - 1]) + EDIT,
                             above[j - 1] + replacement_cost(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
                row[j] = smaller(row[j], rows[(i + 1) % 3][j - 2] + EDIT);
            }
        }
    }
    return rows[a_length % 3][b_length];
}

void suggestion_offer(struct suggestion *suggestion, const char *candidate) {
    int typed = (int)strnlen(suggestion->word, MAX_WORD);
    int length = (int)strnlen(candidate, MAX_WORD);
    int distance = edit_distance(suggestion->word, typed, candidate, length);
    int longer = typed > length ? typed : length;
    bool close = distance / EDIT <= smaller(longer / 2, 1 + longer / 4);
    if (close && (!suggestion->nearest || distance < suggestion->distance)) {
        suggestion->nearest = candidate;
        suggestion->distance = distance;
    }
}

const char *suggestion_phrase(struct suggestion *suggestion) {
    if (!suggestion->nearest) {
        return "";
    }
    (void)snprintf(suggestion->phrase, sizeof suggestion->phrase, " (did you mean '%.100s'?)",
                   suggestion->nearest);
    return suggestion->phrase;
}
