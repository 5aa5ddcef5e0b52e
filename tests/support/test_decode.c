#include "support/decode.h"
#include "tests/support/testing.h"

#define BYTES(literal) literal, sizeof(literal) - 1

static void reads_each_way_of_saving(void **state) {
    (void)state;
    static const struct {
        const char *bytes;
        size_t length;
        const char *text;
    } cases[] = {
        {BYTES(""), ""},
        {BYTES("\xef\xbb\xbfx: 1\r\ny\rz\n\n\x1a"), "x: 1\ny\nz\n\n"},
        {BYTES("\xff\xfex\0\xb5\0\r\0\n\0"), "x\u00b5\n"},
        {BYTES("\xfe\xff\0x\xd8\x3d\xde\x97"), "x\U0001f697"},
        {BYTES("x\0:\0 \0y\0"), "x: y"},
        {BYTES("\0x\0:\0 \0y"), "x: y"},
        {BYTES("\xff\xfe\0\0x\0\0\0"), "x"},
        {BYTES("\0\0\xfe\xff\0\0\0x"), "x"},
        {BYTES("# \xb0 \x80 \x81 \xc2\xb5 \xe9"), "# \u00b0 \u20ac \ufffd \u00b5 \u00e9"},
        {BYTES("x:\u00a0\u22121\u200b, \u20132"), "x: -1, -2"},
        {BYTES("\u201cx\u201d \u2018y\u2019"), "\"x\" 'y'"},
        {BYTES("\"a \u201cb\u201d\" 'it\u2019s'"), "\"a \u201cb\u201d\" 'it\u2019s'"},
        {BYTES("# a\u2028x\xc2\x85y"), "# a x\ufffdy"}, /* YAML would break the line at either */
    };
    for (int i = 0; i < COUNT(cases); i++) {
        struct text text = {0};
        struct error error;
        assert_ok(decode_text("f", cases[i].bytes, cases[i].length, &text, &error), &error);
        assert_string_equal(text_string(&text), cases[i].text);
        text_free(&text);
    }
}

static void assert_refused(const char *bytes, size_t length, const char *message) {
    struct text text = {0};
    struct error error;
    assert_false(decode_text("f", bytes, length, &text, &error));
    assert_contains(error.message, message);
    text_free(&text);
}

static void names_what_is_not_text(void **state) {
    (void)state;
    assert_refused(BYTES("PK\3\4 a spreadsheet"), "f:1: this is not plain text");
    assert_refused(BYTES("first line\r\nsecond\0line"), "f:2: this is not plain text");
    assert_refused(BYTES("\xff\xfex\0\n\0y"), "f:2: this UTF-16LE text is damaged");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_each_way_of_saving),
        cmocka_unit_test(names_what_is_not_text),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
