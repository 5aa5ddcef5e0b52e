#include "cli/session.h"
#include "qp/summary.h"

#include <stdio.h>

/* The feasible share takes about this many operations, within these numbers of draws. */
static const double WORK = 1e10;
enum { FEWEST_DRAWS = 20, MOST_DRAWS = 10000 };

static bool measure(const struct session *session, uint64_t seed, struct summary *summary,
                    struct error *error) {
    *summary = (struct summary){
        .problem = session->problem,
        .draws = (long)fmax(FEWEST_DRAWS, fmin(MOST_DRAWS, WORK / exact_effort(session->problem))),
        .verification_rows = sampler_distinct_count(session->sampler, RANDOM_VERIFICATION),
    };
    struct exact *exact = exact_create(session->problem, error);
    bool ok = exact && sampler_feasible_share(session->sampler, exact, seed, summary->draws,
                                              &summary->feasible_share, error);
    exact_free(exact);
    return ok;
}

static bool print(const struct summary *summary, bool json, struct error *error) {
    if (json) {
        return cli_print_json(summary_json(summary), error);
    }
    struct text text = {0};
    summary_text(summary, &text);
    bool ok = !text.failed || FAIL_MEMORY(error);
    (void)fputs(ok ? text_string(&text) : "", stdout);
    text_free(&text);
    return ok;
}

static enum exit_code run(const struct arguments *arguments, struct error *error) {
    struct session session = {0};
    struct summary summary;
    uint64_t seed = 0;
    bool ok = argument_seed(arguments, &seed, error) && session_open(&session, arguments, error) &&
              measure(&session, seed, &summary, error) &&
              print(&summary, argument_flag(arguments, "--json"), error);
    session_close(&session);
    return ok ? EXIT_DONE : EXIT_BAD_INPUT;
}

const struct command command_check = {
    .name = "check",
    .operands = "MODEL",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Validates a model, and lists its sizes, parameters and constraints.",
    .example = "certmpc check models/icc.yaml",
    .options = (const struct cli_option[]){OPTION_SEED, OPTION_JSON, {0}},
    .run = run,
};
