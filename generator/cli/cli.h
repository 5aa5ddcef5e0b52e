/* What a command is, and how it reads its arguments. Each generator/cli/command_NAME.c defines
   `const struct command command_NAME`, and the Makefile lists them. */
#ifndef CERTMPC_CLI_CLI_H
#define CERTMPC_CLI_CLI_H

#include "support/error.h"

#include <jansson.h>
#include <stdint.h>

enum exit_code { EXIT_DONE = 0, EXIT_CHECK_FAILED = 1, EXIT_BAD_INPUT = 2 };
enum { CLI_MAX_OPTIONS = 32 };

struct cli_option {
    const char *name;  /* "--output" */
    char letter;       /* 'o', or 0 */
    const char *value; /* "DIR", or NULL for a flag */
    const char *help;
};

#define OPTION_JSON                                                                                \
    { "--json", 0, NULL, "print one JSON object" }
#define OPTION_SEED                                                                                \
    { "--seed", 0, "N", "seed of the random numbers" }
#define OPTION_JOBS                                                                                \
    { "--jobs", 'j', "N", "threads (default: one for each processor)" }

struct arguments {
    const struct command *command;
    int operand_count;
    char **operands;
    const char *values[CLI_MAX_OPTIONS]; /* by the option's place; "" for a flag that is set */
};

struct command {
    const char *name, *operands; /* "test", "MODEL DIR" */
    int min_operands, max_operands;
    const char *summary, *example;
    const struct cli_option *options; /* ends with a NULL name */
    /* An error message is printed if one is set. Staged outputs that it leaves are discarded. */
    enum exit_code (*run)(const struct arguments *arguments, struct error *error);
};

/* In alphabetical order, ending with NULL. */
extern const struct command *const cli_commands[];

/* Sorts `words`, which follow the command's name, into options and operands; it reorders them. */
bool arguments_parse(struct arguments *arguments, const struct command *command, int count,
                     char **words, struct error *error);

/* The option's value, or NULL if it was not given or the command has no such option. */
const char *argument_text(const struct arguments *arguments, const char *name);
bool argument_flag(const struct arguments *arguments, const char *name);

/* The value of an option that must be given. */
bool argument_required(const struct arguments *arguments, const char *name, const char **text,
                       struct error *error);

/* These leave the result alone if the option was not given, and fail on a value out of range. */
bool argument_integer(const struct arguments *arguments, const char *name, long low, long high,
                      long *number, struct error *error);
bool argument_number(const struct arguments *arguments, const char *name, double low, double high,
                     double *number, struct error *error);
bool argument_seed(const struct arguments *arguments, uint64_t *seed, struct error *error);

/* --jobs, or the number of processors. */
bool argument_jobs(const struct arguments *arguments, int *jobs, struct error *error);

/* Prints the object on standard output and releases it. NULL counts as memory running out. */
bool cli_print_json(json_t *object, struct error *error);

#endif
