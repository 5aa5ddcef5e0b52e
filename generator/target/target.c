#include "target/target.h"

#include "support/embedded.h"
#include "support/files.h"
#include "target/target_file.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define BUILT_IN_FOLDER "targets/"
#define EXTENSION ".yaml"

enum { MAX_FILE_BYTES = 65536 };

const struct target target_host = {.name = "host", .flags = "", .emulator_flags = ""};

/* A target that could be chosen. It is read only if it is. */
struct candidate {
    const char *name, *path; /* the host has no path */
    const char *contents;    /* if it is built in */
};

struct catalogue {
    struct arena *arena;
    struct candidate *at;
    int count;
};

static bool has_extension(const char *path) {
    const char *dot = strrchr(path, '.');
    return dot && strcmp(dot, EXTENSION) == 0;
}

/* The file's name, without its folder or extension. */
static const char *name_of(struct arena *arena, const char *path) {
    const char *slash = strrchr(path, '/');
    const char *name = slash ? slash + 1 : path;
    size_t length = strlen(name) - (has_extension(name) ? strlen(EXTENSION) : 0);
    return arena_printf(arena, "%.*s", (int)length, name);
}

/* Cores are kept in the order of their numbers, m7 before m33, and the host before them. */
static bool comes_before(const char *a, const char *b) {
    size_t stem = strcspn(a, "0123456789");
    long difference = stem == strcspn(b, "0123456789") && strncmp(a, b, stem) == 0
                          ? strtol(a + stem, NULL, 10) - strtol(b + stem, NULL, 10)
                          : 0;
    return difference ? difference < 0 : strcmp(a, b) < 0;
}

/* Failure shows in the arena. */
static void catalogue_add(struct catalogue *catalogue, struct candidate candidate) {
    struct candidate *at =
        arena_grow(catalogue->arena, catalogue->at, (size_t)catalogue->count, sizeof *at);
    if (catalogue->arena->failed) {
        return;
    }
    catalogue->at = at;
    for (int i = 0; i < catalogue->count; i++) {
        if (strcmp(at[i].name, candidate.name) == 0) {
            at[i] = candidate;
            return;
        }
    }
    int place = catalogue->count++;
    for (; place > 1 && comes_before(candidate.name, at[place - 1].name); place--) {
        at[place] = at[place - 1];
    }
    at[place] = candidate;
}

static void add_built_in(struct catalogue *catalogue) {
    catalogue_add(catalogue, (struct candidate){.name = target_host.name});
    for (const struct embedded_file *file = embedded_files; file->path; file++) {
        if (strncmp(file->path, BUILT_IN_FOLDER, strlen(BUILT_IN_FOLDER)) == 0 &&
            has_extension(file->path)) {
            catalogue_add(catalogue, (struct candidate){name_of(catalogue->arena, file->path),
                                                        file->path, file->contents});
        }
    }
}

static const char *setting(const char *name) {
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

static bool add_users(struct catalogue *catalogue, struct error *error) {
    struct arena *arena = catalogue->arena;
    const char *chosen = setting("CERTMPC_TARGETS");
    const char *configuration = setting("XDG_CONFIG_HOME");
    const char *home = setting("HOME");
    const char *path = chosen          ? chosen
                       : configuration ? arena_printf(arena, "%s/certmpc/targets", configuration)
                       : home          ? arena_printf(arena, "%s/.config/certmpc/targets", home)
                                       : NULL;
    DIR *folder = path ? opendir(path) : NULL;
    if (!folder) {
        return !chosen || FAIL_AT(error, path, 0, "cannot list it (%s); correct CERTMPC_TARGETS",
                                  strerror(errno));
    }
    for (const struct dirent *entry; (entry = readdir(folder));) {
        if (entry->d_name[0] != '.' && has_extension(entry->d_name)) {
            const char *file = arena_printf(arena, "%s/%s", path, entry->d_name);
            catalogue_add(catalogue, (struct candidate){name_of(arena, entry->d_name), file, NULL});
        }
    }
    (void)closedir(folder);
    return true;
}

static void put_names(const struct catalogue *catalogue, struct text *text, const char *separator) {
    text->failed |= catalogue->arena->failed;
    for (int i = 0; i < catalogue->count; i++) {
        text_printf(text, "%s%s", i ? separator : "", catalogue->at[i].name);
    }
}

static bool load(struct target_list *list, struct candidate candidate, struct error *error) {
    struct target *at = arena_grow(&list->arena, list->at, (size_t)list->count, sizeof *at);
    if (list->arena.failed) {
        return FAIL_MEMORY(error);
    }
    list->at = at;
    struct target target = target_host;
    struct text file = {0};
    bool ok = true;
    if (candidate.contents) {
        ok = target_file_parse(candidate.path, candidate.contents, strlen(candidate.contents),
                               &list->arena, &target, error);
    } else if (candidate.path) {
        ok = file_read(candidate.path, MAX_FILE_BYTES, &file, error) &&
             target_file_parse(candidate.path, text_string(&file), file.length, &list->arena,
                               &target, error);
    }
    text_free(&file);
    target.name = candidate.name;
    at[list->count] = target;
    list->count += ok;
    return ok;
}

static bool refuse_name(const struct catalogue *catalogue, const char *name, struct error *error) {
    struct text names = {0};
    put_names(catalogue, &names, ", ");
    error_set(error, NULL, 0,
              "there is no target '%s'; choose one of %s, or all, or give a target file's path",
              name, text_string(&names));
    text_free(&names);
    return false;
}

bool target_list_add(struct target_list *list, const char *choice, struct error *error) {
    if (strchr(choice, '/') || has_extension(choice)) {
        return load(list, (struct candidate){name_of(&list->arena, choice), choice, NULL}, error);
    }
    struct catalogue catalogue = {.arena = &list->arena};
    add_built_in(&catalogue);
    int before = list->count;
    bool ok = add_users(&catalogue, error) && (!list->arena.failed || FAIL_MEMORY(error));
    for (int i = 0; ok && i < catalogue.count; i++) {
        if (strcmp(choice, "all") == 0 || strcmp(choice, catalogue.at[i].name) == 0) {
            ok = load(list, catalogue.at[i], error);
        }
    }
    return ok && (list->count > before || refuse_name(&catalogue, choice, error));
}

void target_list_free(struct target_list *list) {
    arena_free(&list->arena);
    *list = (struct target_list){0};
}

void target_put_built_in_names(struct text *text, const char *separator) {
    struct arena arena = {0};
    struct catalogue catalogue = {.arena = &arena};
    add_built_in(&catalogue);
    put_names(&catalogue, text, separator);
    arena_free(&arena);
}
