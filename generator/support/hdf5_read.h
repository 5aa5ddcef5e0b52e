/* Reads a whole HDF5 file into a tree of plain values. Nothing outside the file is touched: a link
   out of it, a virtual dataset or external storage is an error, and no filter plugin is loaded. */
#ifndef CERTMPC_SUPPORT_HDF5_READ_H
#define CERTMPC_SUPPORT_HDF5_READ_H

#include "support/arena.h"

#include <stdint.h>

enum {
    HDF5_MAX_FILE_BYTES = 1 << 28,
    HDF5_MAX_VALUES = 1 << 25, /* in the whole file, once unpacked */
    HDF5_MAX_OBJECTS = 20000,
    HDF5_MAX_DEPTH = 32,
    HDF5_MAX_RANK = 32
};

enum hdf5_kind {
    HDF5_GROUP,
    HDF5_NUMBERS,
    HDF5_STRINGS,
    HDF5_CELLS, /* object references, whose targets are the children NAME{1}, NAME{2}, ... */
    HDF5_UNREAD /* see `problem` */
};

/* A group, a dataset or an attribute. */
struct hdf5_node {
    const char *name, *path; /* "b" and "a/b"; "" for the root */
    enum hdf5_kind kind;
    const char *problem; /* why the values were not read, and the remedy; starts with a verb */
    int rank;
    size_t *shape, count;
    double *numbers; /* row-major, from floats or integers of any width and byte order */
    bool integral;
    uint64_t whole; /* a lone integer in full, unless it is negative */
    const char **strings;
    int child_count, attribute_count;
    struct hdf5_node *children, *attributes; /* in the order of their names; cells in their own */
};

/* Whether the bytes have HDF5's signature, at the start or after a user block. */
bool hdf5_has_signature(const void *bytes, size_t length);

/* Each gives the root, which lives in the arena, or NULL. Errors name `path`. The groups #refs#
   and #subsystem#, where MATLAB keeps the targets of references, are left out. */
const struct hdf5_node *hdf5_load(const char *path, struct arena *arena, struct error *error);
const struct hdf5_node *hdf5_parse(const void *bytes, size_t length, const char *path,
                                   struct arena *arena, struct error *error);

/* Each of these is NULL if there is no such thing, or if it is given NULL. */
const struct hdf5_node *hdf5_find(const struct hdf5_node *group, const char *relative_path);
const struct hdf5_node *hdf5_attribute(const struct hdf5_node *node, const char *name);
const char *hdf5_text(const struct hdf5_node *lone_string);
const double *hdf5_number(const struct hdf5_node *lone_number);

#endif
