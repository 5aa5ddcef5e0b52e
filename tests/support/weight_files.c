#include "tests/support/weight_files.h"

#include "support/files.h"
#include "support/random.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <zip.h>

enum { MAX_VALUES = SIGNAL_MAX_WIDTH * SIGNAL_MAX_WIDTH, MAX_WORDS = 32, WORD_SIZE = 64 };

static struct toy_file file;
static bool has_matlab_header;

static struct toy_file *opened(const char *path, hid_t id) {
    assert_true(id >= 0);
    file = (struct toy_file){id, H5T_IEEE_F32LE, H5P_DEFAULT, path};
    has_matlab_header = false;
    return &file;
}

struct toy_file *toy_create(const char *name) {
    const char *path = scratch_path(name);
    return opened(path, H5Fcreate(path, H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT));
}

struct toy_file *toy_create_matlab(const char *name) {
    const char *path = scratch_path(name);
    hid_t creation = H5Pcreate(H5P_FILE_CREATE);
    H5Pset_userblock(creation, 512);
    opened(path, H5Fcreate(path, H5F_ACC_TRUNC, creation, H5P_DEFAULT));
    H5Pclose(creation);
    has_matlab_header = true;
    return &file;
}

struct toy_file *toy_reopen(const char *path) {
    return opened(path, H5Fopen(path, H5F_ACC_RDWR, H5P_DEFAULT));
}

const char *toy_close(void) {
    assert_true(H5Fclose(file.id) >= 0);
    if (has_matlab_header) {
        FILE *stream = fopen(file.path, "r+b");
        assert_true(stream && fputs("MATLAB 7.3 MAT-file", stream) >= 0 && fclose(stream) == 0);
    }
    return file.path;
}

static hid_t with_parents(void) {
    hid_t link = H5Pcreate(H5P_LINK_CREATE);
    H5Pset_create_intermediate_group(link, 1);
    return link;
}

void put_group(const char *name) {
    hid_t link = with_parents();
    assert_true(H5Gclose(H5Gcreate2(file.id, name, link, H5P_DEFAULT, H5P_DEFAULT)) >= 0);
    H5Pclose(link);
}

void put_array(const char *name, int rank, const hsize_t *shape, const double *values) {
    hid_t link = with_parents();
    hid_t space = H5Screate_simple(rank, shape, NULL);
    hid_t dataset = H5Dcreate2(file.id, name, file.type, space, link, file.creation, H5P_DEFAULT);
    assert_true(!values ||
                H5Dwrite(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) >= 0);
    assert_true(H5Dclose(dataset) >= 0);
    H5Sclose(space);
    H5Pclose(link);
}

void put_vector(const char *name, int count, const double *values) {
    put_array(name, 1, (hsize_t[]){count}, values);
}

/* A multiple of 1/64 between -1 and 1. */
static double toy_value(int seed, int row, int column) {
    struct random random = random_stream(seed, RANDOM_WEIGHTS, 100 * row + column);
    return (random_below(&random, 129) - 64) / 64.0;
}

/* Mostly positive, so that a deep chain of ReLU does not die out. */
static double toy_bias(struct toy_layer layer, int output) {
    return 0.25 + 0.5 * toy_value(layer.seed, output, SIGNAL_MAX_WIDTH);
}

double toy_norm_value(struct toy_norm norm, enum toy_part part, int index) {
    return toy_value(norm.seed, (int)part, index) + (part == TOY_VARIANCE ? 1.125 : 0);
}

void put_matrix(const char *name, struct toy_layer layer, enum orientation orientation) {
    double values[MAX_VALUES];
    bool out_in = orientation == ORIENTATION_OUT_IN;
    for (int o = 0; o < layer.outputs; o++) {
        for (int i = 0; i < layer.inputs; i++) {
            values[out_in ? o * layer.inputs + i : i * layer.outputs + o] =
                toy_value(layer.seed, o, i);
        }
    }
    hsize_t shape[2];
    shape[out_in] = layer.inputs;
    shape[!out_in] = layer.outputs;
    put_array(name, 2, shape, values);
}

static void put_bias_as(const char *name, struct toy_layer layer, int rank, const hsize_t *shape) {
    double values[SIGNAL_MAX_WIDTH];
    for (int o = 0; o < layer.outputs; o++) {
        values[o] = toy_bias(layer, o);
    }
    put_array(name, rank, shape, values);
}

void put_bias(const char *name, struct toy_layer layer) {
    put_bias_as(name, layer, 1, (hsize_t[]){layer.outputs});
}

void put_shaped_bias(const char *name, struct toy_layer layer, bool as_row) {
    put_bias_as(name, layer, 2,
                (hsize_t[]){as_row ? 1 : layer.outputs, as_row ? layer.outputs : 1});
}

void put_norm_part(const char *name, struct toy_norm norm, enum toy_part part) {
    double values[SIGNAL_MAX_WIDTH];
    for (int i = 0; i < norm.width; i++) {
        values[i] = toy_norm_value(norm, part, i);
    }
    put_vector(name, norm.width, values);
}

static const char *dotted(const char *name, const char *part) {
    static char joined[2 * WORD_SIZE];
    (void)snprintf(joined, sizeof joined, "%s.%s", name, part);
    return joined;
}

void put_torch_layer(const char *name, struct toy_layer layer) {
    put_matrix(dotted(name, "weight"), layer, ORIENTATION_OUT_IN);
    put_bias(dotted(name, "bias"), layer);
}

void put_torch_norm(const char *name, struct toy_norm norm) {
    put_norm_part(dotted(name, "weight"), norm, TOY_GAMMA);
    put_norm_part(dotted(name, "bias"), norm, TOY_BETA);
    put_norm_part(dotted(name, "running_mean"), norm, TOY_MEAN);
    put_norm_part(dotted(name, "running_var"), norm, TOY_VARIANCE);
    put_array(dotted(name, "num_batches_tracked"), 0, NULL, (double[]){7});
}

/* Closes the type and the space. */
static void put_attribute(const char *object, const char *name, hid_t type, hid_t space,
                          const void *items) {
    hid_t owner = H5Oopen(file.id, object, H5P_DEFAULT);
    assert_true(H5Aexists(owner, name) == 0 || H5Adelete(owner, name) >= 0);
    hid_t attribute = H5Acreate2(owner, name, type, space, H5P_DEFAULT, H5P_DEFAULT);
    assert_true(H5Awrite(attribute, type, items) >= 0);
    H5Aclose(attribute);
    H5Oclose(owner);
    H5Sclose(space);
    H5Tclose(type);
}

void put_text(const char *object, const char *name, const char *text) {
    hid_t type = H5Tcopy(H5T_C_S1);
    H5Tset_size(type, H5T_VARIABLE);
    put_attribute(object, name, type, H5Screate(H5S_SCALAR), &text);
}

void put_list(const char *object, const char *name, const char *words) {
    size_t longest = 0;
    for (const char *at = words; *at; at++) {
        longest = strcspn(at, ",") > longest ? strcspn(at, ",") : longest;
    }
    char items[MAX_WORDS * WORD_SIZE] = "";
    hsize_t count = 0;
    for (const char *at = words; *at; count++) {
        size_t length = strcspn(at, ",");
        memcpy(items + count * longest, at, length);
        at += length + (at[length] == ',');
    }
    hid_t type = H5Tcopy(count ? H5T_C_S1 : H5T_NATIVE_DOUBLE);
    if (count) {
        H5Tset_size(type, longest);
        H5Tset_strpad(type, H5T_STR_NULLPAD);
    }
    put_attribute(object, name, type, H5Screate_simple(1, &count, NULL), items);
}

void put_integer(const char *object, const char *name, long value) {
    put_attribute(object, name, H5Tcopy(H5T_NATIVE_LONG), H5Screate(H5S_SCALAR), &value);
}

const char *toy_archive(const char *name, const char *const *names_and_paths) {
    const char *path = scratch_path(name);
    zip_t *archive = zip_open(path, ZIP_CREATE | ZIP_TRUNCATE, NULL);
    assert_non_null(archive);
    for (const char *const *member = names_and_paths; *member; member += 2) {
        zip_source_t *source = zip_source_file(archive, member[1], 0, -1);
        assert_true(zip_file_add(archive, member[0], source, 0) >= 0);
    }
    assert_int_equal(zip_close(archive), 0);
    return path;
}

const char *toy_truncate(const char *path, long length) {
    struct error error;
    struct text contents = {0};
    const char *copy = scratch_path("truncated");
    assert_ok(file_read(path, SIZE_MAX / 2, &contents, &error), &error);
    size_t kept = (size_t)(length < 0 ? (long)contents.length + length : length);
    assert_ok(output_stage(copy, contents.data, kept, &error) && output_commit(&error), &error);
    text_free(&contents);
    return copy;
}

struct signal signal_input(int width) {
    struct signal signal = {.inputs = width, .width = width};
    for (int i = 0; i < width; i++) {
        signal.values[i] = (i % 2 ? -0.75 : 1.25) + 0.125 * i;
    }
    return signal;
}

struct signal through_matrix(struct signal signal, struct toy_layer layer) {
    struct signal result = {.inputs = signal.inputs, .width = layer.outputs};
    assert_int_equal(signal.width, layer.inputs);
    for (int o = 0; o < layer.outputs; o++) {
        for (int i = 0; i < layer.inputs; i++) {
            result.values[o] += toy_value(layer.seed, o, i) * signal.values[i];
        }
    }
    return result;
}

struct signal through_dense(struct signal signal, struct toy_layer layer) {
    signal = through_matrix(signal, layer);
    for (int o = 0; o < layer.outputs; o++) {
        signal.values[o] += toy_bias(layer, o);
    }
    return signal;
}

struct signal through_leaky(struct signal signal, double slope) {
    for (int i = 0; i < signal.width; i++) {
        signal.values[i] *= signal.values[i] < 0 ? slope : 1;
    }
    return signal;
}

struct signal through_relu(struct signal signal) {
    return through_leaky(signal, 0);
}

struct signal through_tanh(struct signal signal) {
    for (int i = 0; i < signal.width; i++) {
        signal.values[i] = tanh(signal.values[i]);
    }
    return signal;
}

struct signal through_sigmoid(struct signal signal) {
    for (int i = 0; i < signal.width; i++) {
        signal.values[i] = 1 / (1 + exp(-signal.values[i]));
    }
    return signal;
}

struct signal through_standardise(struct signal signal, struct toy_norm norm, double epsilon) {
    for (int i = 0; i < signal.width; i++) {
        signal.values[i] -= toy_norm_value(norm, TOY_MEAN, i);
        signal.values[i] /= sqrt(toy_norm_value(norm, TOY_VARIANCE, i) + epsilon);
    }
    return signal;
}

struct signal through_unstandardise(struct signal signal, struct toy_norm norm) {
    for (int i = 0; i < signal.width; i++) {
        signal.values[i] *= sqrt(toy_norm_value(norm, TOY_VARIANCE, i));
        signal.values[i] += toy_norm_value(norm, TOY_MEAN, i);
    }
    return signal;
}

struct signal through_batch_norm(struct signal signal, struct toy_norm norm, double epsilon) {
    signal = through_standardise(signal, norm, epsilon);
    for (int i = 0; i < signal.width; i++) {
        signal.values[i] *= toy_norm_value(norm, TOY_GAMMA, i);
        signal.values[i] += toy_norm_value(norm, TOY_BETA, i);
    }
    return signal;
}

struct signal through_chain(const struct toy_layer *layers, int count) {
    struct signal signal = through_dense(signal_input(layers[0].inputs), layers[0]);
    for (int i = 1; i < count; i++) {
        signal = through_dense(through_relu(signal), layers[i]);
    }
    return signal;
}

static bool import(const char *path, const struct import_options *options, struct weights *weights,
                   const char **notes, struct error *error) {
    static struct import_report report;
    text_free(&report.notes);
    bool ok = import_network(path, NETWORK_PRIMAL, options ? options : OPTIONS(0), NULL, weights,
                             &report, error);
    *notes = text_string(&report.notes);
    return ok;
}

const char *assert_imports(const char *path, const struct import_options *options,
                           struct signal expected) {
    struct weights weights = {0};
    struct error error;
    const char *notes = NULL;
    assert_ok(import(path, options, &weights, &notes, &error), &error);
    assert_int_equal(network_inputs(&weights.primal), expected.inputs);
    assert_int_equal(network_outputs(&weights.primal), expected.width);
    float input[SIGNAL_MAX_WIDTH];
    float output[SIGNAL_MAX_WIDTH];
    for (int i = 0; i < expected.inputs; i++) {
        input[i] = (float)signal_input(expected.inputs).values[i];
    }
    assert_true(network_evaluate(&weights.primal, input, output));
    for (int i = 0; i < expected.width; i++) {
        assert_near(output[i], expected.values[i], 5e-6 * (1 + fabs(expected.values[i])));
    }
    weights_free(&weights);
    return notes;
}

void assert_refused(const char *path, const struct import_options *options, const char *part,
                    const char *other_part) {
    struct weights weights = {0};
    struct error error = {""};
    const char *notes = NULL;
    assert_false(import(path, options, &weights, &notes, &error));
    assert_contains(error.message, path);
    assert_contains(error.message, part);
    assert_contains(error.message, other_part);
    assert_null(weights.arena.blocks);
}
