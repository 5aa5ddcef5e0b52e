#include "tests/support/weight_files.h"

#include <string.h>

static const struct toy_layer NET[] = {{4, 4, 1}, {4, 4, 2}};

static void put_characters(struct toy_file *file, const char *name, const char *text) {
    double codes[16];
    for (size_t i = 0; text[i]; i++) {
        codes[i] = text[i];
    }
    file->type = H5T_STD_U16LE;
    put_array(name, 2, (hsize_t[]){strlen(text), 1}, codes);
    put_list(name, "MATLAB_class", "char");
}

static void put_empty(const char *name) {
    put_vector(name, 2, (double[]){0, 0});
    put_integer(name, "MATLAB_empty", 1);
}

/* Each letter of `targets` names an object in #refs#. */
static void put_cells(const struct toy_file *file, const char *name, hsize_t columns,
                      const char *targets) {
    hobj_ref_t references[8];
    for (size_t i = 0; targets[i]; i++) {
        char path[] = "#refs#/?";
        path[strlen(path) - 1] = targets[i];
        assert_true(H5Rcreate(&references[i], file->id, path, H5R_OBJECT, -1) >= 0);
    }
    hid_t space = H5Screate_simple(2, (hsize_t[]){columns, strlen(targets) / columns}, NULL);
    hid_t cells =
        H5Dcreate2(file->id, name, H5T_STD_REF_OBJ, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT);
    assert_true(H5Dwrite(cells, H5T_STD_REF_OBJ, H5S_ALL, H5S_ALL, H5P_DEFAULT, references) >= 0);
    H5Dclose(cells);
    H5Sclose(space);
}

/* The names are against the order of the layers, as they mean nothing. */
static struct toy_file *start_cells(void) {
    struct toy_file *file = toy_create_matlab("cells.mat");
    put_empty("#refs#/a");
    put_matrix("#refs#/z", NET[0], ORIENTATION_IN_OUT);
    put_matrix("#refs#/y", NET[1], ORIENTATION_IN_OUT);
    put_shaped_bias("#refs#/x", NET[0], true);
    put_shaped_bias("#refs#/w", NET[1], true);
    return file;
}

static const char *variables_file(void) {
    toy_create_matlab("net.mat");
    put_matrix("W1", NET[0], ORIENTATION_IN_OUT);
    put_shaped_bias("b1", NET[0], true);
    put_matrix("W2", NET[1], ORIENTATION_IN_OUT);
    put_shaped_bias("b2", NET[1], false);
    return toy_close();
}

static void square_variables_have_reversed_dimensions(void **state) {
    (void)state;
    assert_imports(variables_file(), NULL, through_chain(NET, 2));
}

static void a_lost_tail_is_noticed_behind_the_user_block(void **state) {
    (void)state;
    assert_refused(toy_truncate(variables_file(), -8), NULL, "truncated", "again");
    assert_refused(toy_truncate(variables_file(), 300), NULL, "truncated", "again");
}

static void cells_give_layers_and_activations(void **state) {
    (void)state;
    struct toy_file *file = start_cells();
    put_characters(file, "#refs#/t", "tansig");
    put_characters(file, "#refs#/s", "logsig");
    put_cells(file, "W", 2, "zy");
    put_cells(file, "b", 1, "xa");
    put_cells(file, "act_fcns", 2, "ts");
    assert_imports(toy_close(), NULL,
                   through_sigmoid(through_matrix(through_tanh(through_chain(NET, 1)), NET[1])));
}

static void toolbox_cells_must_form_a_chain(void **state) {
    (void)state;
    struct toy_file *file = start_cells();
    put_cells(file, "IW", 1, "za");
    put_cells(file, "LW", 2, "ayaa");
    put_cells(file, "b", 1, "xw");
    assert_contains(assert_imports(toy_close(), NULL, through_chain(NET, 2)), "mapminmax");

    file = start_cells();
    put_cells(file, "IW", 1, "za");
    put_cells(file, "LW", 2, "ayay");
    assert_refused(toy_close(), NULL, "LW{4}", "branching or recurrent");
}

static void objects_and_sparse_matrices_are_refused(void **state) {
    (void)state;
    toy_create_matlab("object.mat");
    put_vector("net", 6, NULL);
    put_list("net", "MATLAB_class", "dlnetwork");
    put_integer("net", "MATLAB_object_decode", 3);
    assert_refused(toy_close(), NULL, "'net' is a MATLAB object of class dlnetwork", "W1, b1");

    toy_create_matlab("sparse.mat");
    put_vector("W1/data", 3, NULL);
    put_integer("W1", "MATLAB_sparse", 4);
    assert_refused(toy_close(), NULL, "sparse", "full(W1)");
}

static void a_cell_of_higher_rank_is_refused(void **state) {
    (void)state;
    struct toy_file *file = start_cells();
    put_array("#refs#/c", 4, (hsize_t[]){1, 2, 4, 4}, NULL);
    put_cells(file, "W", 2, "zc");
    assert_refused(toy_close(), NULL, "W{2}", "convolutional");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(square_variables_have_reversed_dimensions),
        cmocka_unit_test(a_lost_tail_is_noticed_behind_the_user_block),
        cmocka_unit_test(cells_give_layers_and_activations),
        cmocka_unit_test(toolbox_cells_must_form_a_chain),
        cmocka_unit_test(objects_and_sparse_matrices_are_refused),
        cmocka_unit_test(a_cell_of_higher_rank_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
