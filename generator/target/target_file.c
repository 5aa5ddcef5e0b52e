#include "target/target_file.h"

#include "model/document.h"
#include "support/decode.h"
#include "support/suggest.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

/* Exactly one of the three destinations is set. */
struct key {
    const char *name;
    bool required;
    const char **text;
    uint32_t *number;
    bool *flag;
};

static bool store(const char *path, const struct node *node, const struct key *key,
                  struct error *error) {
    const char *text = node->text;
    if (!*text) {
        return FAIL_AT(error, path, node->line, "%s needs one plain value; see docs/targets.md",
                       key->name);
    }
    if (key->text) {
        *key->text = text;
        return true;
    }
    if (key->flag) {
        *key->flag = strcmp(text, "true") == 0;
        return *key->flag || strcmp(text, "false") == 0 ||
               FAIL_AT(error, path, node->line, "%s is true or false, not '%s'", key->name, text);
    }
    char *end = NULL;
    unsigned long long number = strtoull(text, &end, strpbrk(text, "xX") ? 16 : 10);
    *key->number = (uint32_t)number;
    return (isdigit((unsigned char)*text) && !*end && number <= UINT32_MAX) ||
           FAIL_AT(error, path, node->line, "%s is a 32-bit number such as 0x20000, not '%s'",
                   key->name, text);
}

static bool read_entry(const char *path, const struct node *node, const struct key *keys,
                       struct error *error) {
    struct suggestion suggestion = {.word = node->key};
    for (const struct key *key = keys; key->name; key++) {
        if (strcmp(key->name, node->key) == 0) {
            return store(path, node, key, error);
        }
        suggestion_offer(&suggestion, key->name);
    }
    return FAIL_AT(error, path, node->line, "unknown key '%s'%s; docs/targets.md lists the keys",
                   node->key, suggestion_phrase(&suggestion));
}

bool target_file_parse(const char *path, const char *bytes, size_t length, struct arena *arena,
                       struct target *target, struct error *error) {
    *target = (struct target){.emulator_flags = ""};
    const struct key keys[] = {{"flags", true, .text = &target->flags},
                               {"board", true, .text = &target->board},
                               {"flash_origin", true, .number = &target->flash_origin},
                               {"flash_size", true, .number = &target->flash_size},
                               {"ram_origin", true, .number = &target->ram_origin},
                               {"ram_size", true, .number = &target->ram_size},
                               {"libgcc", false, .flag = &target->libgcc},
                               {"emulator_flags", false, .text = &target->emulator_flags},
                               {"cortex_m4_timings", false, .flag = &target->cortex_m4_timings},
                               {0}};
    struct text text = {0};
    struct node root;
    bool ok = decode_text(path, bytes, length, &text, error) &&
              document_parse(path, text_string(&text), arena, &root, error) &&
              (root.kind == NODE_MAPPING ||
               FAIL_AT(error, path, 1, "expected lines of `key: value`; see docs/targets.md"));
    text_free(&text);
    for (int i = 0; ok && i < root.count; i++) {
        ok = read_entry(path, &root.children[i], keys, error);
    }
    for (const struct key *key = keys; ok && key->name; key++) {
        ok = !key->required || node_find(&root, key->name) ||
             FAIL_AT(error, path, 0, "%s is missing; see docs/targets.md", key->name);
    }
    return ok;
}
