/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "settings/text.h"

#include <locale.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_WORD = 40 };

span span_of(const char *string)
{
    return string ? (span){string, strlen(string)} : (span){"", 0};
}

span span_from(span whole, size_t offset)
{
    offset = min_size(offset, whole.length);
    return (span){whole.start + offset, whole.length - offset};
}

size_t span_find(span whole, const char *characters)
{
    size_t i = 0;
    while (i < whole.length && !(whole.start[i] && strchr(characters, whole.start[i])))
        i++;
    return i;
}

static bool drop_start(span *whole, const char *start)
{
    const size_t length = strlen(start);
    if (whole->length < length || memcmp(whole->start, start, length) != 0)
        return false;
    *whole = span_from(*whole, length);
    return true;
}

static bool drop_end(span *whole, const char *end)
{
    const size_t length = strlen(end);
    if (whole->length < length || memcmp(whole->start + whole->length - length, end, length) != 0)
        return false;
    whole->length -= length;
    return true;
}

span span_trim(span whole)
{
    /* ASCII's; Unicode's, with the invisible marks that pasting brings; and last, since it also
     * ends UTF-8's, Latin-1's no-break space. */
    static const char *const spaces[] = {" ",      "\t",     "\r",     "\n",     "\f",
                                         "\v",     "\u00A0", "\u2002", "\u2003", "\u2007",
                                         "\u2009", "\u200A", "\u200B", "\u200E", "\u202F",
                                         "\u2060", "\u3000", "\uFEFF", "\xA0"};
    for (size_t i = 0; i < COUNT_OF(spaces);)
        i = drop_start(&whole, spaces[i]) || drop_end(&whole, spaces[i]) ? 0 : i + 1;
    return whole;
}

span span_bare(span whole)
{
    whole = span_trim(whole);
    static const char *const quotes[][2] = {{"\"", "\""},         {"'", "'"},
                                            {"\u201C", "\u201D"}, {"\u2018", "\u2019"},
                                            {"\u201E", "\u201C"}, {"\u00AB", "\u00BB"}};
    for (size_t i = 0; i < COUNT_OF(quotes); i++) {
        span inner = whole;
        if (drop_start(&inner, quotes[i][0]) && drop_end(&inner, quotes[i][1]))
            return span_trim(inner);
    }
    return whole;
}

span span_next_word(span *list)
{
    const span word = {list->start, span_find(*list, " ")};
    *list = span_from(*list, word.length + 1);
    return word;
}

static int fold(char c)
{
    if (c >= 'A' && c <= 'Z')
        return c - 'A' + 'a';
    return c == '-' || c == ' ' ? '_' : c;
}

bool same_word(span a, span b)
{
    size_t i = 0;
    while (i < a.length && i < b.length && fold(a.start[i]) == fold(b.start[i]))
        i++;
    return i == a.length && i == b.length;
}

void append(char *buffer, size_t size, const char *format, ...)
{
    const size_t used = strlen(buffer);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(buffer + used, size - used, format, arguments);
    va_end(arguments);
}

phrase printable(span typed)
{
    phrase shown = {""};
    size_t i = 0;
    for (; i < typed.length && strlen(shown.text) < LONGEST_WORD; i++) {
        const unsigned char c = (unsigned char)typed.start[i];
        append(shown.text, sizeof shown.text, c >= ' ' && c <= '~' ? "%c" : "\\x%02X", c);
    }
    if (i < typed.length)
        append(shown.text, sizeof shown.text, "...");
    return shown;
}

/* Gives this thread the C locale, and returns what restore_locale needs. */
static locale_t use_c_locale(void)
{
    return uselocale(newlocale(LC_ALL_MASK, "C", (locale_t)0));
}

static void restore_locale(locale_t previous)
{
    const locale_t used = uselocale(previous);
    if (used != previous)
        freelocale(used);
}

bool parse_number(span typed, double *number)
{
    char digits[128] = "";
    if (typed.length == 0 || typed.length >= sizeof digits)
        return false;
    memcpy(digits, typed.start, typed.length);
    if (strspn(digits, "0123456789+-.eE") != typed.length)
        return false;
    char *end = NULL;
    const locale_t previous = use_c_locale();
    *number = strtod(digits, &end) + 0.0; /* -0 + 0 = 0 */
    restore_locale(previous);
    return *end == '\0';
}

phrase format_number(double number)
{
    phrase shown;
    const locale_t previous = use_c_locale();
    for (int digits = 15; digits <= 17; digits++) {
        (void)snprintf(shown.text, sizeof shown.text, "%.*g", digits, number);
        if (strtod(shown.text, NULL) == number)
            break;
    }
    restore_locale(previous);
    return shown;
}

/* Insertions, deletions, changes and swaps of neighbours that turn one word into the other. */
static size_t edit_distance(span a, span b)
{
    size_t cost[LONGEST_WORD + 1][LONGEST_WORD + 1] = {{0}};
    for (size_t i = 0; i <= a.length; i++) {
        for (size_t j = 0; j <= b.length; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            const int x = fold(a.start[i - 1]), y = fold(b.start[j - 1]);
            cost[i][j] = min_size(min_size(cost[i - 1][j], cost[i][j - 1]) + 1,
                                  cost[i - 1][j - 1] + (x != y));
            if (i > 1 && j > 1 && x == fold(b.start[j - 2]) && y == fold(a.start[i - 2]))
                cost[i][j] = min_size(cost[i][j], cost[i - 2][j - 2] + 1);
        }
    }
    return cost[a.length][b.length];
}

void suggestion_offer(suggestion *self, span name)
{
    const span typed = self->typed;
    if (typed.length == 0 || typed.length > LONGEST_WORD || name.length > LONGEST_WORD)
        return;
    size_t distance = edit_distance(typed, name);
    const size_t longer = max_size(typed.length, name.length);
    const size_t shorter = min_size(typed.length, name.length);
    const bool abbreviates = shorter >= 3 && distance == longer - shorter;
    const bool close = 3 * distance <= longer || abbreviates;
    if (abbreviates && same_word(typed, (span){name.start, shorter}))
        distance =
            min_size(distance, 2); /* the start of a long name beats a likeness to a short one */
    if (close && (self->best.length == 0 || distance < self->distance)) {
        self->best = name;
        self->distance = distance;
    }
}

phrase suggestion_text(const suggestion *self)
{
    phrase hint = {""};
    if (self->best.length)
        append(hint.text, sizeof hint.text, "; did you mean '%.*s'?", (int)self->best.length,
               self->best.start);
    return hint;
}
