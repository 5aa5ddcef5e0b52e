/* certmpc's own file, pairs of files, and the inspect command. */
#include "support/files.h"
#include "tests/support/weight_files.h"

#include <jansson.h>
#include <math.h>
#include <signal.h>
#include <string.h>
#include <sys/resource.h>

static const struct import_sizes SIZES = {.parameters = 2, .decisions = 1, .columns = 3};

/* For the input (3, 1) the primal gives 8.5, and the dual's outputs are 2 and -3. */
static struct weights make_weights(void) {
    static struct dual_output outputs[] = {{1, WEIGHTS_NO_COLUMN}, {0, 2}};
    struct weights weights = {.dual_outputs = outputs,
                              .column_count = 3,
                              .has_fingerprint = true,
                              .fingerprint = UINT64_C(0xfedcba9876543211),
                              .seed = INT64_MAX};
    assert_true(network_allocate(&weights.primal, &weights.arena, 2, (int[]){2, 2, 1}));
    assert_true(network_allocate(&weights.dual, &weights.arena, 1, (int[]){2, 2}));
    struct layer *hidden = weights.primal.layers;
    memcpy(hidden->weight, (float[]){1, -0.0F, 1e-42F, -4}, 4 * sizeof(float));
    memcpy(hidden[1].weight, (float[]){1, 2}, 2 * sizeof(float));
    hidden->activation = ACTIVATION_LEAKY_RELU;
    hidden->slope = 0.25F;
    weights.primal.input_offset[0] = 1;
    weights.primal.input_scale[0] = 2;
    weights.primal.output_scale[0] = 4;
    weights.primal.output_offset[0] = 0.5F;
    memcpy(weights.dual.layers->weight, (float[]){1, 0, 0, -4}, 4 * sizeof(float));
    weights.dual.layers->activation = ACTIVATION_DEAD_ZONE;
    assert_true(weights_set(&weights, "refine", 4) && weights_set(&weights, "penalty", 0.1));
    return weights;
}

/* Frees the weights. */
static const char *save(const char *name, struct weights *weights) {
    struct error error;
    const char *path = scratch_path(name);
    assert_ok(weights_stage(path, weights, &error) && output_commit(&error), &error);
    weights_free(weights);
    return path;
}

static const char *own_file(void) {
    struct weights weights = make_weights();
    return save("own.h5", &weights);
}

static const char *torch_file(const char *name, struct toy_layer layer) {
    toy_create(name);
    put_torch_layer("fc", layer);
    return toy_close();
}

static void a_round_trip_keeps_every_bit(void **state) {
    (void)state;
    struct weights original = make_weights();
    struct weights read = {0};
    struct weights copy = {0};
    struct error error;
    assert_ok(weights_read(own_file(), &read, &error) && weights_copy(&copy, &read, &error),
              &error);
    weights_free(&read);
    assert_int_equal(weights_hash(&copy), weights_hash(&original));
    assert_true(copy.has_fingerprint && copy.fingerprint == original.fingerprint);
    assert_true(copy.seed == original.seed && copy.column_count == 3);
    assert_near(weights_setting(&copy, "penalty", 7), 0.1, 0);
    assert_near(weights_setting(&copy, "other", 7), 7, 0);
    assert_int_equal(RUN("cmp", own_file(), save("copy.h5", &copy)).exit_code, 0);
    weights_free(&original);
}

static herr_t check_no_time(hid_t file, const char *name, const H5O_info_t *info, void *count) {
    (void)file, (void)name;
    ++*(int *)count;
    return info->ctime == 0 && info->mtime == 0 ? 0 : -1;
}

static void the_file_holds_no_time(void **state) {
    (void)state;
    int count = 0;
    hid_t file = toy_reopen(own_file())->id;
    assert_int_equal(H5Ovisit(file, H5_INDEX_NAME, H5_ITER_INC, check_no_time, &count), 0);
    assert_int_equal(count, 22);
    toy_close();
}

static void the_hash_sees_each_part(void **state) {
    (void)state;
    struct weights weights = make_weights();
    float *parts[] = {weights.primal.layers[1].bias, &weights.primal.layers->slope,
                      weights.dual.input_scale, weights.dual.output_offset + 1};
    for (int i = 0; i <= COUNT(parts); i++) {
        uint64_t before = weights_hash(&weights);
        if (i < COUNT(parts)) {
            *parts[i] += 1;
        } else {
            assert_true(weights_set(&weights, "refine", 5));
        }
        assert_int_not_equal(weights_hash(&weights), before);
    }
    weights_free(&weights);
}

static void settings_have_bounded_room(void **state) {
    (void)state;
    struct weights weights = {0};
    assert_false(weights_set(&weights, "a_name_of_exactly_thirty_two_chr", 1));
    for (int i = WEIGHTS_MAX_SETTINGS; i > 0; i--) {
        assert_true(weights_set(&weights, (char[]){(char)('A' + i), '\0'}, i));
    }
    assert_false(weights_set(&weights, "more", 1));
    assert_true(weights_set(&weights, "C", 9));
    assert_near(weights_setting(&weights, "C", 0), 9, 0);
}

static void a_failed_write_leaves_the_old_file(void **state) {
    (void)state;
    const char *path = scratch_file("old.h5", "old");
    struct weights weights = make_weights();
    struct error error;
    struct rlimit before;
    assert_true(getrlimit(RLIMIT_FSIZE, &before) == 0 && signal(SIGXFSZ, SIG_IGN) != SIG_ERR);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &(struct rlimit){1000, before.rlim_max}), 0);
    bool staged = weights_stage(path, &weights, &error);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &before), 0);
    assert_false(staged);
    assert_contains(error.message, "free some space");
    assert_ok(output_commit(&error), &error);
    assert_string_equal(file_contents(path), "old");
    weights_free(&weights);
}

static const char *with_integer(const char *object, const char *name, long value) {
    toy_reopen(own_file());
    put_integer(object, name, value);
    return toy_close();
}

/* A rank of -1 only removes. */
static const char *replacing(const char *name, int rank, const hsize_t *shape, double first) {
    struct toy_file *file = toy_reopen(own_file());
    assert_true(H5Ldelete(file->id, name, H5P_DEFAULT) >= 0);
    file->type = isnan(first) ? H5T_IEEE_F32LE : H5T_STD_I32LE;
    if (rank >= 0) {
        put_array(name, rank, shape, (double[8]){first});
    }
    return toy_close();
}

static void every_part_is_validated(void **state) {
    (void)state;
    const hsize_t two[] = {2, 2};
    assert_refused(with_integer("/", "certmpc_format", 2), NULL, "format 2", "newer certmpc");
    assert_refused(with_integer("/", "seed", -1), NULL, "'seed'", "integer");
    assert_refused(with_integer("/", "fingerprint", 1), NULL, "'fingerprint'", "hexadecimal");
    assert_refused(with_integer("/", "column_count", 2), NULL, "column 2", "there are 2");
    assert_refused(with_integer("dual/layer_0", "activation", 1), NULL, "layer_0", "activation");
    assert_refused(with_integer("settings", "caf\xe9", 1), NULL, "setting", "ASCII");
    assert_refused(replacing("dual_outputs", 2, two, -2), NULL, "dual_outputs", "column -2");
    assert_refused(replacing("dual_outputs", 1, two, 0), NULL, "dual_outputs", "(2, 2)");
    assert_refused(replacing("primal/layer_0/weight", 2, two, NAN), NULL, "layer_0/weight", "NaN");
    assert_refused(replacing("primal/layer_1/weight", 2, (hsize_t[]){1, 3}, 0), NULL, "takes 3",
                   "gives 2");
    assert_refused(replacing("primal/layer_1/bias", 1, two, 0), NULL, "bias", "vector of 1");
    const char *needed[] = {"primal", "primal/layer_0", "dual/input_scale", "dual", "dual_outputs"};
    for (int i = 0; i < COUNT(needed); i++) {
        assert_refused(replacing(needed[i], -1, NULL, 0), NULL, needed[i], "missing");
    }
    toy_reopen(own_file());
    put_group("primal/layer_3");
    assert_refused(toy_close(), NULL, "'/primal' has 7 entries", "remove");
    assert_refused(own_file(), OPTIONS(.activations = "tanh"), "records its activations", "drop");
}

static void a_foreign_file_is_sent_to_the_import_options(void **state) {
    (void)state;
    struct weights weights = {0};
    struct error error;
    assert_false(weights_read(torch_file("net.h5", (struct toy_layer){2, 1, 1}), &weights, &error));
    assert_contains(error.message, "--primal");
}

static bool import_pair(const char *primal, const char *dual, struct weights *weights,
                        struct error *error) {
    struct import_report report = {0};
    const struct import_options options[2] = {{0}, {0}};
    weights_free(weights);
    bool ok =
        import_weights((const char *[]){primal, dual}, options, &SIZES, weights, &report, error);
    text_free(&report.notes);
    return ok;
}

static void a_pair_may_mix_formats(void **state) {
    (void)state;
    const char *primal = torch_file("primal.h5", (struct toy_layer){2, 1, 1});
    const char *dual = torch_file("dual.h5", (struct toy_layer){2, 3, 2});
    struct weights original = make_weights();
    struct weights weights = {0};
    struct error error;
    assert_ok(import_pair(primal, dual, &weights, &error), &error);
    assert_true(!weights.has_fingerprint && weights.column_count == 3);
    assert_true(weights.dual_outputs[2].upper == 2 &&
                weights.dual_outputs[2].lower == WEIGHTS_NO_COLUMN);

    assert_ok(import_pair(primal, own_file(), &weights, &error), &error);
    assert_true(weights.fingerprint == original.fingerprint && weights.setting_count == 0);
    assert_int_equal(weights.dual_outputs[1].lower, 2);

    assert_ok(import_pair(own_file(), own_file(), &weights, &error), &error);
    assert_int_equal(weights_hash(&weights), weights_hash(&original));

    assert_ok(import_pair(own_file(), NULL, &weights, &error), &error);
    assert_true(weights.dual.layer_count == 0 && weights.setting_count == 0);

    const char *swapped[] = {dual, primal};
    assert_false(import_pair(swapped[0], swapped[1], &weights, &error));
    assert_contains(error.message, "dual.h5: the network has 2 inputs and 3 outputs, but the "
                                   "model's primal network needs 2 (the parameters) and 1");
    weights_free(&original);
}

static void one_foreign_file_may_hold_both(void **state) {
    (void)state;
    toy_create("both.h5");
    put_torch_layer("primal/fc", (struct toy_layer){2, 1, 1});
    put_torch_layer("dual/fc", (struct toy_layer){2, 3, 2});
    const char *path = toy_close();
    struct weights weights = {0};
    struct error error;
    assert_ok(import_pair(path, path, &weights, &error), &error);
    assert_int_equal(network_outputs(&weights.dual), 3);
    weights_free(&weights);
}

static void assert_field(struct outcome outcome, const char *key, const char *expected) {
    assert_int_equal(outcome.exit_code, 0);
    json_t *object = json_loads(outcome.out, 0, NULL);
    char *text = json_dumps(json_object_get(object, key), JSON_ENCODE_ANY);
    assert_non_null(text);
    assert_string_equal(text, expected);
    free(text);
    json_decref(object);
}

static void inspect_describes_both_networks(void **state) {
    (void)state;
    const char *path = own_file();
    struct outcome outcome = CERTMPC("inspect", path, "--input", "3, 1", "--json");
    assert_field(outcome, "output", "[8.5]");
    assert_field(outcome, "sizes", "[2, 2, 1]");
    assert_field(outcome, "fingerprint", "\"fedcba9876543211\"");
    assert_field(outcome, "seed", "9223372036854775807");
    assert_field(CERTMPC("inspect", path, "--input=3,1", "--network", "dual", "--json"), "output",
                 "[0.0, 2.0, 3.0]");
    outcome = CERTMPC("inspect", path, "--input", "3,1");
    assert_contains(outcome.out, "2 -> 2    leaky_relu:0.25\n");
    assert_contains(outcome.out, "Dual network: 2 inputs, 2 outputs");
    assert_contains(outcome.out, "refine = 4\nOutput: 8.5\n");
}

static void inspect_says_what_it_assumed(void **state) {
    (void)state;
    const char *path = torch_file("caf\xe9.h5", (struct toy_layer){2, 1, 1});
    struct outcome outcome = CERTMPC("inspect", path, "--json");
    assert_field(outcome, "activations_assumed", "true");
    assert_field(outcome, "format", "\"pytorch\"");
    assert_contains(outcome.err, "ReLU");
    outcome = CERTMPC("inspect", path, "--json", "--activations", "tanh");
    assert_field(outcome, "layers", "[{\"inputs\": 2, \"outputs\": 1, \"activation\": \"tanh\"}]");
    assert_string_equal(outcome.err, "");
}

static void inspect_refuses_bad_usage(void **state) {
    (void)state;
    static const char *const cases[][3] = {{"--input", "1,2,3", "has 2 inputs, but --input has 3"},
                                           {"--input", "1,", "not ''"},
                                           {"--input", "1,nan", "not 'nan'"},
                                           {"--input", "1 2", "not '1 2'"},
                                           {"--input", "3e38,0", "overflows"},
                                           {"--network", "both", "primal or dual"},
                                           {"--orientation", "rows", "out-in or in-out"}};
    for (int i = 0; i < COUNT(cases); i++) {
        struct outcome outcome = CERTMPC("inspect", own_file(), cases[i][0], cases[i][1]);
        assert_int_equal(outcome.exit_code, 2);
        assert_contains(outcome.err, cases[i][2]);
        assert_string_equal(outcome.out, "");
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_round_trip_keeps_every_bit),
        cmocka_unit_test(the_file_holds_no_time),
        cmocka_unit_test(the_hash_sees_each_part),
        cmocka_unit_test(settings_have_bounded_room),
        cmocka_unit_test(a_failed_write_leaves_the_old_file),
        cmocka_unit_test(every_part_is_validated),
        cmocka_unit_test(a_foreign_file_is_sent_to_the_import_options),
        cmocka_unit_test(a_pair_may_mix_formats),
        cmocka_unit_test(one_foreign_file_may_hold_both),
        cmocka_unit_test(inspect_describes_both_networks),
        cmocka_unit_test(inspect_says_what_it_assumed),
        cmocka_unit_test(inspect_refuses_bad_usage),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
