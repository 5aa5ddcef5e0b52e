#include "cli/cli.h"

#define COMMAND(name) extern const struct command command_##name;
#include "commands.inc"
#undef COMMAND

#define COMMAND(name) &command_##name,
const struct command *const cli_commands[] = {
#include "commands.inc"
    NULL};
