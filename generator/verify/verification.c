#include "verify/verification.h"

#include "support/parallel.h"
#include "support/progress.h"
#include "verify/binomial.h"

#include <stdlib.h>
#include <string.h>

enum {
    BATCH = 128,       /* samples that a thread takes at a time */
    ATTEMPT_SHIFT = 48 /* each attempt has this many bits of the random streams' indices */
};

struct worker {
    struct exact *exact;
    struct reference *reference;
    struct tally *tally;
    float *parameters;
    double *plan, *multipliers;
};

struct run {
    const struct verification *verification;
    const struct sampler *sampler;
    long first, end;
    struct worker *workers;
};

struct verification *verification_create(const struct controller *controller,
                                         const struct verification_settings *settings,
                                         struct error *error) {
    const struct model *model = controller->problem->model;
    double epsilon = model->certificate.epsilon;
    double attempt = settings->attempt;
    double beta = model->certificate.beta / fmax(1, attempt * (attempt + 1));
    long paper_samples = binomial_samples_without_failure(epsilon / 2, beta / 2);
    long samples = settings->samples;
    if (samples == 0 && paper_samples > 0) {
        samples = binomial_samples_to_pass(epsilon / 2, epsilon, beta, paper_samples);
    }
    if (samples == 0 || paper_samples == 0) {
        error_set(error, model->path, model->certificate.line,
                  "epsilon %g with beta %g needs more than the limit of %g samples; raise epsilon",
                  epsilon, beta, (double)BINOMIAL_MAX_SAMPLES);
        return NULL;
    }
    struct verification *verification = calloc(1, sizeof *verification);
    if (!verification) {
        (void)FAIL_MEMORY(error);
        return NULL;
    }
    verification->controller = controller;
    verification->settings = *settings;
    verification->settings.samples = samples;
    verification->beta = beta;
    verification->paper_samples = paper_samples;
    return verification;
}

static bool start_worker(struct worker *worker, const struct controller *controller,
                         struct arena *arena, struct error *error) {
    const struct problem *problem = controller->problem;
    worker->tally = ARENA_NEW(arena, struct tally, 1);
    worker->parameters = ARENA_NEW(arena, float, problem->model->parameter_count);
    worker->plan = ARENA_NEW(arena, double, problem->model->decision_count);
    worker->multipliers = ARENA_NEW(arena, double, problem->side_count);
    if (arena->failed) {
        return FAIL_MEMORY(error);
    }
    worker->exact = exact_create(problem, error);
    worker->reference = worker->exact ? reference_create(controller, error) : NULL;
    return worker->reference != NULL;
}

static bool count_sample(const struct run *run, struct worker *worker, long index,
                         struct error *error) {
    const struct verification_settings *settings = &run->verification->settings;
    uint64_t stream = (uint64_t)settings->attempt << ATTEMPT_SHIFT | (uint64_t)index;
    if (!sampler_draw(run->sampler, worker->exact, settings->seed, RANDOM_VERIFICATION, stream,
                      worker->parameters, error)) {
        return false;
    }
    reference_reset(worker->reference);
    struct step_result step = reference_step(worker->reference, worker->parameters);
    reference_multipliers(worker->reference, worker->multipliers);
    for (int i = 0; i < worker->exact->qp.decisions; i++) {
        worker->plan[i] = step.plan[i];
    }
    struct audit audit = audit_step(worker->exact, &step, worker->plan, worker->multipliers);
    tally_add(worker->tally, index + 1, run->verification->paper_samples, &step, &audit);
    return true;
}

static bool count_batch(void *context, int worker, long batch, struct error *error) {
    const struct run *run = context;
    long first = run->first + batch * BATCH;
    long end = first + BATCH < run->end ? first + BATCH : run->end;
    for (long index = first; index < end; index++) {
        if (!count_sample(run, &run->workers[worker], index, error)) {
            return false;
        }
    }
    progress_advance(end - first);
    return true;
}

bool verification_sample(struct verification *verification, const struct sampler *sampler,
                         long first, long end, int jobs, struct error *error) {
    struct arena arena = {0};
    struct run run = {verification, sampler, first, end, ARENA_NEW(&arena, struct worker, jobs)};
    if (!run.workers) {
        return FAIL_MEMORY(error);
    }
    bool ok = true;
    for (int i = 0; ok && i < jobs; i++) {
        ok = start_worker(&run.workers[i], verification->controller, &arena, error);
    }
    progress_start("Verifying", end - first);
    ok = ok && parallel_for(jobs, (end - first + BATCH - 1) / BATCH, count_batch, &run, error);
    progress_finish();
    for (int i = 0; i < jobs; i++) {
        if (ok) {
            tally_merge(&verification->tally, run.workers[i].tally);
        }
        reference_free(run.workers[i].reference);
        exact_free(run.workers[i].exact);
    }
    arena_free(&arena);
    return ok;
}

struct verification *verification_run(const struct controller *controller,
                                      const struct sampler *sampler,
                                      const struct verification_settings *settings, int jobs,
                                      struct error *error) {
    struct verification *verification = verification_create(controller, settings, error);
    if (verification && !verification_sample(verification, sampler, 0,
                                             verification->settings.samples, jobs, error)) {
        verification_free(verification);
        return NULL;
    }
    return verification;
}

void verification_free(struct verification *verification) {
    free(verification);
}

const char *rule_name(enum rule rule) {
    return rule == RULE_PAPER ? "paper" : "binomial";
}

bool rule_from_name(const char *name, enum rule *rule) {
    *rule = strcmp(name, rule_name(RULE_PAPER)) == 0 ? RULE_PAPER : RULE_BINOMIAL;
    return strcmp(name, rule_name(*rule)) == 0;
}

struct verdict verification_verdict(const struct verification *verification) {
    double epsilon = verification->controller->problem->model->certificate.epsilon;
    const long *violations = verification->tally.violations;
    long samples = verification->settings.samples;
    struct verdict verdict = {.backups = samples - verification->tally.statuses[STEP_CERTIFIED]};
    verdict.backups_allowed = binomial_failures_allowed(samples, epsilon, verification->beta);
    verdict.backup_bound = binomial_upper_bound(verdict.backups, samples, verification->beta);
    verdict.rule_passed[RULE_BINOMIAL] = verdict.backups <= verdict.backups_allowed;
    verdict.rule_passed[RULE_PAPER] = samples >= verification->paper_samples &&
                                      violations[VIOLATION_PAPER_PRIMAL] == 0 &&
                                      violations[VIOLATION_PAPER_DUAL] == 0;
    verdict.passed =
        verdict.rule_passed[verification->settings.rule] && violations[VIOLATION_CERTIFICATE] == 0;
    return verdict;
}
