#include "support/hdf5_write.h"

#include "support/files.h"
#include "support/hdf5_library.h"

#include <stdlib.h>

static hid_t make_type(enum hdf5_type type) {
    if (type != HDF5_STRING) {
        const hid_t numbers[] = {[HDF5_FLOAT32] = H5T_NATIVE_FLOAT,
                                 [HDF5_FLOAT64] = H5T_NATIVE_DOUBLE,
                                 [HDF5_INT32] = H5T_NATIVE_INT,
                                 [HDF5_UINT64] = H5T_NATIVE_UINT64};
        return H5Tcopy(numbers[type]);
    }
    hid_t string = H5Tcopy(H5T_C_S1);
    if (H5Tset_size(string, H5T_VARIABLE) < 0 || H5Tset_cset(string, H5T_CSET_UTF8) < 0) {
        hdf5_release(string);
        return H5I_INVALID_HID;
    }
    return string;
}

/* With no space the object is a group. */
static hid_t create_object(struct hdf5_writer *writer, const char *name, hid_t type, hid_t space) {
    hid_t object = H5I_INVALID_HID;
    hid_t link = H5Pcreate(H5P_LINK_CREATE);
    hid_t creation = H5Pcreate(space < 0 ? H5P_GROUP_CREATE : H5P_DATASET_CREATE);
    if (H5Pset_create_intermediate_group(link, 1) >= 0 &&
        H5Pset_obj_track_times(creation, 0) >= 0) {
        object = space < 0
                     ? H5Gcreate2(writer->file, name, link, creation, H5P_DEFAULT)
                     : H5Dcreate2(writer->file, name, type, space, link, creation, H5P_DEFAULT);
    }
    hdf5_release(creation);
    hdf5_release(link);
    writer->failed |= object < 0;
    return object;
}

static void put_dataset(struct hdf5_writer *writer, const char *name, enum hdf5_type item_type,
                        int rank, const hsize_t *shape, const void *items) {
    hid_t type = make_type(item_type);
    hid_t space = H5Screate_simple(rank, shape, NULL);
    hid_t dataset = space < 0 ? H5I_INVALID_HID : create_object(writer, name, type, space);
    writer->failed |= H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, items) < 0;
    hdf5_release(dataset);
    hdf5_release(space);
    hdf5_release(type);
}

void hdf5_begin(struct hdf5_writer *writer) {
    writer->file = hdf5_memory_file(NULL, 0);
    writer->failed = writer->file < 0;
}

void hdf5_put_group(struct hdf5_writer *writer, const char *name) {
    hdf5_release(create_object(writer, name, H5I_INVALID_HID, H5I_INVALID_HID));
}

void hdf5_put_vector(struct hdf5_writer *writer, const char *name, enum hdf5_type type,
                     size_t count, const void *items) {
    put_dataset(writer, name, type, 1, (const hsize_t[]){count}, items);
}

void hdf5_put_matrix(struct hdf5_writer *writer, const char *name, enum hdf5_type type, size_t rows,
                     size_t columns, const void *items) {
    put_dataset(writer, name, type, 2, (const hsize_t[]){rows, columns}, items);
}

void hdf5_put_attribute(struct hdf5_writer *writer, const char *object, const char *name,
                        enum hdf5_type type, const void *item) {
    hid_t stored = make_type(type);
    hid_t space = H5Screate(H5S_SCALAR);
    hid_t owner = H5Oopen(writer->file, object, H5P_DEFAULT);
    hid_t attribute = H5Acreate2(owner, name, stored, space, H5P_DEFAULT, H5P_DEFAULT);
    writer->failed |= H5Awrite(attribute, stored, item) < 0;
    hdf5_release(attribute);
    hdf5_release(owner);
    hdf5_release(space);
    hdf5_release(stored);
}

void hdf5_put_text_attribute(struct hdf5_writer *writer, const char *object, const char *name,
                             const char *text) {
    hdf5_put_attribute(writer, object, name, HDF5_STRING, &text);
}

bool hdf5_stage(struct hdf5_writer *writer, const char *path, struct error *error) {
    bool built = !writer->failed && H5Fflush(writer->file, H5F_SCOPE_GLOBAL) >= 0;
    ssize_t length = built ? H5Fget_file_image(writer->file, NULL, 0) : -1;
    void *image = length > 0 ? malloc((size_t)length) : NULL;
    built = image && H5Fget_file_image(writer->file, image, (size_t)length) == length;
    hdf5_release(writer->file);
    *writer = (struct hdf5_writer){.file = H5I_INVALID_HID, .failed = true};
    bool ok = built ? output_stage(path, image, (size_t)length, error)
                    : FAIL_AT(error, path, 0,
                              "cannot build the HDF5 file in memory; write less, or free some");
    free(image);
    return ok;
}
