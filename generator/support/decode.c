#include "support/decode.h"

#include <errno.h>
#include <iconv.h>
#include <stdint.h>
#include <string.h>

enum { REPLACEMENT = 0xfffd, DROPPED = 0x110000, DOS_END_OF_FILE = 0x1a };

struct decoder {
    const char *path;
    struct text *text;
    struct error *error;
    int line;
    bool after_return;
    bool in_single_quotes, in_double_quotes; /* ASCII ones, on this line */
};

/* Spaces, dashes and marks that look like their ASCII form, or like nothing. */
static const struct {
    uint32_t first, last, plain;
} lookalikes[] = {
    {0x0b, 0x0c, ' '},         {DOS_END_OF_FILE, DOS_END_OF_FILE, DROPPED},
    {0x7f, 0x9f, REPLACEMENT}, {0xa0, 0xa0, ' '},
    {0xad, 0xad, DROPPED},     {0x2000, 0x200a, ' '},
    {0x200b, 0x200f, DROPPED}, {0x2010, 0x2014, '-'},
    {0x2028, 0x2029, ' '},     {0x202a, 0x202e, DROPPED},
    {0x202f, 0x202f, ' '},     {0x2060, 0x2069, DROPPED},
    {0x2212, 0x2212, '-'},     {0x3000, 0x3000, ' '},
    {0xfeff, 0xfeff, DROPPED}, {0xfffe, 0xffff, REPLACEMENT},
};

static uint32_t plain_form(const struct decoder *decoder, uint32_t code) {
    if (code >= ' ' && code < 0x7f) {
        return code;
    }
    /* Inside ASCII quotes a typographic one is part of the text, and must not end it. */
    if (code >= 0x2018 && code <= 0x201a && !decoder->in_single_quotes) {
        return '\'';
    }
    if (code >= 0x201c && code <= 0x201e && !decoder->in_double_quotes) {
        return '"';
    }
    for (size_t i = 0; i < sizeof lookalikes / sizeof *lookalikes; i++) {
        if (code >= lookalikes[i].first && code <= lookalikes[i].last) {
            return lookalikes[i].plain;
        }
    }
    return code;
}

static void put_utf8(struct text *text, uint32_t code) {
    static const unsigned char lead[] = {0, 0xc0, 0xe0, 0xf0};
    int extra = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    unsigned char bytes[4] = {(unsigned char)(lead[extra] | code >> (6 * extra))};
    for (int i = 1; i <= extra; i++) {
        bytes[i] = (unsigned char)(0x80 | ((code >> (6 * (extra - i))) & 0x3f));
    }
    text_append(text, bytes, (size_t)extra + 1);
}

static bool put(struct decoder *decoder, uint32_t code) {
    bool ends_return = decoder->after_return && code == '\n';
    decoder->after_return = code == '\r';
    if (code == '\r' || code == '\n') {
        if (!ends_return) {
            text_puts(decoder->text, "\n");
            decoder->line++;
        }
        decoder->in_single_quotes = decoder->in_double_quotes = false;
        return true;
    }
    decoder->in_single_quotes ^= code == '\'';
    decoder->in_double_quotes ^= code == '"';
    uint32_t plain = plain_form(decoder, code);
    if (plain < ' ' && plain != '\t') {
        return FAIL_AT(decoder->error, decoder->path, decoder->line,
                       "this is not plain text (it holds the control character 0x%02X); save or "
                       "export it as UTF-8 text",
                       (unsigned)plain);
    }
    if (plain < DROPPED) {
        put_utf8(decoder->text, plain);
    }
    return true;
}

/* Byte-order marks are decoded with the rest, and then dropped. */
static const char *detect_encoding(const char *bytes, size_t length) {
    static const struct {
        const char *mark, *encoding;
        size_t length;
    } marks[] = {{"\xff\xfe\0\0", "UTF-32LE", 4},
                 {"\0\0\xfe\xff", "UTF-32BE", 4},
                 {"\xff\xfe", "UTF-16LE", 2},
                 {"\xfe\xff", "UTF-16BE", 2}};
    for (size_t i = 0; i < sizeof marks / sizeof *marks; i++) {
        if (length >= marks[i].length && memcmp(bytes, marks[i].mark, marks[i].length) == 0) {
            return marks[i].encoding;
        }
    }
    /* Numbers and keys are ASCII, so in UTF-16 many bytes on one side are zero. */
    size_t zeros[2] = {0, 0};
    for (size_t i = 0; i < length; i++) {
        zeros[i % 2] += bytes[i] == 0;
    }
    for (int side = 0; side < 2; side++) {
        if (zeros[side] > length / 8 && zeros[side] > 8 * zeros[1 - side]) {
            return side == 0 ? "UTF-16BE" : "UTF-16LE";
        }
    }
    return "UTF-8";
}

/* Converts as far as the bytes are valid, and leaves `bytes` and `length` at the rest. */
static bool convert(struct decoder *decoder, iconv_t converter, const char **bytes,
                    size_t *length) {
    bool more = true;
    while (more) {
        unsigned char codes[4096];
        char *end = (char *)codes;
        size_t room = sizeof codes;
        more =
            iconv(converter, (char **)bytes, length, &end, &room) == (size_t)-1 && errno == E2BIG;
        for (const unsigned char *at = codes; at < (unsigned char *)end; at += 4) {
            if (!put(decoder, at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16)) {
                return false;
            }
        }
    }
    return true;
}

static bool open_converter(struct decoder *decoder, const char *encoding, iconv_t *converter) {
    *converter = iconv_open("UTF-32LE", encoding);
    return (intptr_t)*converter != -1 ||
           FAIL_AT(decoder->error, decoder->path, 0,
                   "this system cannot convert from %s (%s); save the file as UTF-8", encoding,
                   strerror(errno));
}

/* The rest of a file that began as UTF-8, from its first byte that is not. */
static bool convert_mixed(struct decoder *decoder, iconv_t utf8, const char *bytes, size_t length) {
    iconv_t legacy;
    if (!open_converter(decoder, "CP1252", &legacy)) {
        return false;
    }
    bool ok = true;
    while (ok && length > 0) {
        const char *byte = bytes++;
        size_t left = 1;
        length--;
        ok = convert(decoder, legacy, &byte, &left) && (left == 0 || put(decoder, REPLACEMENT)) &&
             convert(decoder, utf8, &bytes, &length);
    }
    (void)iconv_close(legacy);
    return ok;
}

bool decode_text(const char *path, const char *bytes, size_t length, struct text *text,
                 struct error *error) {
    struct decoder decoder = {.path = path, .text = text, .error = error, .line = 1};
    const char *encoding = detect_encoding(bytes, length);
    iconv_t converter;
    if (!open_converter(&decoder, encoding, &converter)) {
        return false;
    }
    bool ok = length == 0 || convert(&decoder, converter, &bytes, &length);
    if (ok && length > 0) {
        ok =
            strcmp(encoding, "UTF-8") == 0
                ? convert_mixed(&decoder, converter, bytes, length)
                : FAIL_AT(error, path, decoder.line,
                          "this %s text is damaged or cut short; save it again as UTF-8", encoding);
    }
    (void)iconv_close(converter);
    return ok && (!text->failed || FAIL_MEMORY(error));
}
