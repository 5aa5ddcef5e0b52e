/* Finds what a mistyped word was meant to be. */
#ifndef CERTMPC_SUPPORT_SUGGEST_H
#define CERTMPC_SUPPORT_SUGGEST_H

/* Starts as {.word = the unknown word}. */
struct suggestion {
    const char *word;
    const char *nearest; /* NULL while no candidate is close enough to be worth naming */
    int distance;
    char phrase[160];
};

/* Offers a candidate, which must outlive the suggestion. Of equals, the first is kept. */
void suggestion_offer(struct suggestion *suggestion, const char *candidate);

/* " (did you mean 'x'?)", or "" if nothing was close. */
const char *suggestion_phrase(struct suggestion *suggestion);

#endif
