#include "model/model.h"
#include "tests/support/testing.h"

#include <unistd.h>

static void assert_writes_model(const char *file, const char *name) {
    const char *path = scratch_path(file);
    assert_int_equal(CERTMPC("init", path).exit_code, 0);
    struct error error;
    struct model *model = model_load(path, &error);
    assert_ok(model, &error);
    assert_string_equal(model->name, name);
    model_free(model);
}

static void names_the_model_after_its_file_where_it_can(void **state) {
    (void)state;
    assert_writes_model("new folder/cart.yaml", "cart");
    assert_writes_model("my-cart.yaml", "plant");
    assert_writes_model("int.yaml", "plant");
    assert_writes_model("cart #2.yaml", "plant");
    assert_writes_model(".yaml", "plant");
}

static void replaces_a_file_only_with_force(void **state) {
    (void)state;
    const char *path = scratch_file("mine.yaml", "a week of work");
    struct outcome refused = CERTMPC("init", path);
    assert_int_equal(refused.exit_code, 2);
    assert_contains(refused.err, "--force");
    assert_string_equal(file_contents(path), "a week of work");

    struct outcome forced = CERTMPC("init", path, "--force", "--json");
    assert_int_equal(forced.exit_code, 0);
    assert_contains(forced.out, "\"model\"");
    assert_contains(file_contents(path), "name: mine");
}

static void keeps_a_dangling_link(void **state) {
    (void)state;
    const char *path = scratch_path("link.yaml");
    assert_int_equal(symlink("elsewhere.yaml", path), 0);
    assert_int_equal(CERTMPC("init", path).exit_code, 2);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(names_the_model_after_its_file_where_it_can),
        cmocka_unit_test(replaces_a_file_only_with_force),
        cmocka_unit_test(keeps_a_dangling_link),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
