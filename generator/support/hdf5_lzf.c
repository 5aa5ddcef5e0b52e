/* Decodes h5py's compression="lzf", for which libhdf5 would otherwise want a plugin. The format is
   that of Marc Lehmann's LibLZF. */
#include "support/hdf5_library.h"

#include <stdbool.h>

enum { LZF_FILTER = 32000, CHUNK_SIZE_PARAMETER = 2, MAX_CHUNK_BYTES = 1 << 28 };
enum { LITERAL = 0, LONG_MATCH = 7 }; /* in the top three bits of a control byte */

/* Whether the input decodes to exactly `size` bytes. */
static bool decode(const unsigned char *in, const unsigned char *end, unsigned char *out,
                   size_t size) {
    size_t done = 0;
    while (in < end) {
        size_t kind = *in >> 5;
        size_t low = *in++ & 31;
        size_t follow = kind == LITERAL ? low + 1 : kind == LONG_MATCH ? 2 : 1;
        if (follow > (size_t)(end - in)) {
            return false;
        }
        size_t length = kind == LITERAL ? follow : kind + 2 + (kind == LONG_MATCH ? in[0] : 0);
        size_t distance = kind == LITERAL ? 0 : (low << 8) + in[follow - 1] + 1;
        if (length > size - done || distance > done) {
            return false;
        }
        const unsigned char *from = kind == LITERAL ? in : out + done - distance;
        for (size_t i = 0; i < length; i++) { /* a match may overlap what it writes */
            out[done++] = from[i];
        }
        in += follow;
    }
    return done == size;
}

static size_t filter(unsigned flags, size_t parameter_count, const unsigned parameters[],
                     size_t length, size_t *capacity, void **buffer) {
    size_t size = parameter_count > CHUNK_SIZE_PARAMETER ? parameters[CHUNK_SIZE_PARAMETER] : 0;
    if (!(flags & H5Z_FLAG_REVERSE) || size == 0 || size > MAX_CHUNK_BYTES) {
        return 0;
    }
    const unsigned char *in = *buffer;
    unsigned char *out = H5allocate_memory(size, false);
    if (!out || !decode(in, in + length, out, size)) {
        (void)H5free_memory(out);
        return 0;
    }
    (void)H5free_memory(*buffer);
    *buffer = out;
    *capacity = size;
    return size;
}

void hdf5_register_lzf(void) {
    static const H5Z_class2_t lzf = {.version = H5Z_CLASS_T_VERS,
                                     .id = LZF_FILTER,
                                     .decoder_present = 1,
                                     .name = "lzf",
                                     .filter = filter};
    (void)H5Zregister(&lzf);
}
