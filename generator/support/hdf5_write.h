/* Writes a plain HDF5 file. It is built in memory and staged whole, so that libhdf5, which cannot
   recover from a failed write, never meets a full disk. It holds no timestamps: the same calls give
   the same bytes. */
#ifndef CERTMPC_SUPPORT_HDF5_WRITE_H
#define CERTMPC_SUPPORT_HDF5_WRITE_H

#include "support/error.h"

#include <stddef.h>
#include <stdint.h>

/* Items are float, double, int, uint64_t and const char *. */
enum hdf5_type { HDF5_FLOAT32, HDF5_FLOAT64, HDF5_INT32, HDF5_UINT64, HDF5_STRING };

/* A failed call is remembered, and reported by hdf5_stage. */
struct hdf5_writer {
    int64_t file; /* a hid_t */
    bool failed;
};

/* Starts an empty file. hdf5_stage must follow. */
void hdf5_begin(struct hdf5_writer *writer);

/* Each creates the groups above `name` as needed. Sizes may be zero; a matrix is row-major. */
void hdf5_put_group(struct hdf5_writer *writer, const char *name);
void hdf5_put_vector(struct hdf5_writer *writer, const char *name, enum hdf5_type type,
                     size_t count, const void *items);
void hdf5_put_matrix(struct hdf5_writer *writer, const char *name, enum hdf5_type type, size_t rows,
                     size_t columns, const void *items);

/* Each gives an attribute of one item to an existing object, such as "/". */
void hdf5_put_attribute(struct hdf5_writer *writer, const char *object, const char *name,
                        enum hdf5_type type, const void *item);
void hdf5_put_text_attribute(struct hdf5_writer *writer, const char *object, const char *name,
                             const char *text);

/* Stages the file for `path` (see support/files.h). Releases the writer, after a failure too. */
bool hdf5_stage(struct hdf5_writer *writer, const char *path, struct error *error);

#endif
