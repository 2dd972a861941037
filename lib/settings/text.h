/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Words and numbers as people type them. Nothing here depends on the locale. */
#ifndef SETTINGS_TEXT_H
#define SETTINGS_TEXT_H

#include "base/base.h"

/* Borrowed bytes, with no terminator. */
typedef struct {
    const char *start;
    size_t length;
} span;

/* A short string that can be returned by value. */
typedef struct {
    char text[48];
} phrase;

/* NULL counts as empty. */
span span_of(const char *string);
span span_from(span whole, size_t offset);
/* The offset of the first of `characters`, or the length if there is none. */
size_t span_find(span whole, const char *characters);
/* Without white space at either end, no-break spaces included. */
span span_trim(span whole);
/* Trimmed, and without one pair of straight or curly quotes round it. */
span span_bare(span whole);
/* Takes the next space-separated word off `list`; empty at the end. */
span span_next_word(span *list);

/* Ignores case, and takes - or a space for _. */
bool same_word(span a, span b);

/* For a message: printable ASCII, other bytes as \xNN, and cut short if long. */
phrase printable(span typed);

/* Decimal notation only, with a point and an exponent if wanted. */
bool parse_number(span typed, double *number);
/* The shortest text that parses back to the same number. */
phrase format_number(double number);

/* Finds the name that a mistyped word most likely meant. Starts zeroed but for `typed`. */
typedef struct {
    span typed;
    span best;
    size_t distance;
} suggestion;

void suggestion_offer(suggestion *self, span name);
/* "; did you mean 'NAME'?", or nothing if no name came close. */
phrase suggestion_text(const suggestion *self);

/* Appends to a terminated string in a buffer of `size` bytes, as much as fits. */
__attribute__((format(printf, 3, 4))) void append(char *buffer, size_t size, const char *format,
                                                  ...);

#endif
