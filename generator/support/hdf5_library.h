/* What the HDF5 reader and writer share. */
#ifndef CERTMPC_SUPPORT_HDF5_LIBRARY_H
#define CERTMPC_SUPPORT_HDF5_LIBRARY_H

#include <hdf5.h>

/* Opens a copy of the bytes for reading or, if they are NULL, a new file for writing. It lives in
   memory. From then on libhdf5 prints no errors and loads no plugins. Negative on failure. */
hid_t hdf5_memory_file(const void *bytes, size_t length);

/* Lets libhdf5 read LZF chunks. If that fails, they are refused like any plugin's. */
void hdf5_register_lzf(void);

/* Closes an identifier of any kind; ignores a negative one. */
void hdf5_release(hid_t id);

#endif
