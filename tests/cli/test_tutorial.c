/* Follows docs/tutorial.md word for word, and checks the manual's links. */
#include "tests/target/modules.h"

#include <glob.h>
#include <libgen.h>
#include <unistd.h>

static void the_tutorial_works_as_written(void **state) {
    static const char page[] = "docs/tutorial.md";
    static const char *const steps[] = {"## 3.", "## 4.", "## 6."};
    char *binary = realpath(certmpc_path(), NULL);
    (void)state;
    assert_ok(binary, &(struct error){"no binary"});
    const char *folder = dirname(binary);
    scratch_file("pump.yaml", snippet(page, "## 2.", "yaml"));
    scratch_file("control.c", snippet(page, "## 5.", "c"));
    for (int i = 0; i < COUNT(steps); i++) {
        struct text lines = {0};
        text_printf(&lines, "PATH='%s':$PATH\n%s", folder, snippet(page, steps[i], "sh"));
        expect_exit(0, in_scratch(text_string(&lines)));
        text_free(&lines);
    }
    free(binary);
}

static void every_link_of_the_manual_leads_to_a_file(void **state) {
    glob_t pages;
    (void)state;
    assert_true(glob("README.md", 0, NULL, &pages) == 0 &&
                glob("docs/*.md", GLOB_APPEND, NULL, &pages) == 0);
    for (size_t i = 0; i < pages.gl_pathc; i++) {
        for (const char *link = file_contents(pages.gl_pathv[i]); (link = strstr(link, "]("));
             link++) {
            char path[512];
            (void)snprintf(path, sizeof path, "%s%.*s", i ? "docs/" : "",
                           (int)strcspn(link + 2, "#)"), link + 2);
            if (!strchr(path, ':') && access(path, F_OK) != 0) {
                fail_msg("%s links to %s", pages.gl_pathv[i], path);
            }
        }
    }
    globfree(&pages);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_tutorial_works_as_written),
        cmocka_unit_test(every_link_of_the_manual_leads_to_a_file),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
