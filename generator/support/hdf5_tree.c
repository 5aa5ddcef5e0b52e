/* Look-ups in the tree that hdf5_read.c makes. */
#include "support/hdf5_read.h"

#include <string.h>

static const struct hdf5_node *named(const struct hdf5_node *nodes, int count, const char *name,
                                     size_t length) {
    for (int i = 0; i < count; i++) {
        if (strncmp(nodes[i].name, name, length) == 0 && !nodes[i].name[length]) {
            return &nodes[i];
        }
    }
    return NULL;
}

const struct hdf5_node *hdf5_find(const struct hdf5_node *group, const char *relative_path) {
    const char *rest = relative_path;
    while (group && *rest) {
        size_t length = strcspn(rest, "/");
        group = named(group->children, group->child_count, rest, length);
        rest += length + strspn(rest + length, "/");
    }
    return group;
}

const struct hdf5_node *hdf5_attribute(const struct hdf5_node *node, const char *name) {
    return node ? named(node->attributes, node->attribute_count, name, strlen(name)) : NULL;
}

const char *hdf5_text(const struct hdf5_node *lone_string) {
    bool present = lone_string && lone_string->kind == HDF5_STRINGS && lone_string->count == 1;
    return present ? lone_string->strings[0] : NULL;
}

const double *hdf5_number(const struct hdf5_node *lone_number) {
    bool present = lone_number && lone_number->kind == HDF5_NUMBERS && lone_number->count == 1;
    return present ? lone_number->numbers : NULL;
}
