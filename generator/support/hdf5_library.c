#include "support/hdf5_library.h"

#include <stdatomic.h>
#include <stdio.h>

enum { GROWTH_BYTES = 1 << 20 };

hid_t hdf5_memory_file(const void *bytes, size_t length) {
    (void)H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    (void)H5PLset_loading_state(0);
    hdf5_register_lzf();

    /* The library tells files apart by name, and wants one that no real file has. */
    static atomic_uint opened;
    char name[32];
    (void)snprintf(name, sizeof name, "/dev/null/%u", opened++);

    hid_t file = H5I_INVALID_HID;
    hid_t access = H5Pcreate(H5P_FILE_ACCESS);
    if (H5Pset_fapl_core(access, GROWTH_BYTES, 0) >= 0) {
        if (!bytes) {
            file = H5Fcreate(name, H5F_ACC_TRUNC, H5P_DEFAULT, access);
        } else if (H5Pset_file_image(access, (void *)bytes, length) >= 0) {
            file = H5Fopen(name, H5F_ACC_RDONLY, access);
        }
    }
    hdf5_release(access);
    return file;
}

void hdf5_release(hid_t id) {
    if (id >= 0) {
        (void)H5Idec_ref(id);
    }
}
