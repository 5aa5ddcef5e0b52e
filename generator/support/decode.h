/* Text as editors and spreadsheets save it, made plain. */
#ifndef CERTMPC_SUPPORT_DECODE_H
#define CERTMPC_SUPPORT_DECODE_H

#include "support/text.h"

/* Appends the bytes as valid UTF-8 with "\n" line ends and no control character but tab.

   Reads UTF-8 and UTF-16, with or without a byte-order mark, and UTF-32 with one. A byte that is
   not valid UTF-8 is taken as Windows-1252. Typographic spaces, dashes and quotes become ASCII, and
   invisible marks are dropped. Fails on what is not text; `path` names it in the message. */
bool decode_text(const char *path, const char *bytes, size_t length, struct text *text,
                 struct error *error);

#endif
