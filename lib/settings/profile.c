/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Reads profile files. */
#include "settings/store.h"

#include <string.h>

enum { PROFILE_FORMAT = 1 };

/* Walks over the `key = value` lines. */
typedef struct {
    span rest;
    size_t line; /* counted from 1 */
    span key, value;
    mccdma_error problem; /* without its line; empty while all is well */
} reader;

/* Writes a UTF-16 code unit as 1 to 3 bytes of UTF-8. Surrogates can only be in comments or in
 * errors, so they need not be paired. */
static size_t put_utf8(unsigned unit, char *out)
{
    const size_t length = 1 + (unit >= 0x80) + (unit >= 0x800);
    for (size_t i = length - 1; i > 0; i--, unit >>= 6)
        out[i] = (char)(0x80 | (unit & 0x3F));
    out[0] = (char)(unit | (const unsigned[]){0, 0xC0, 0xE0}[length - 1]);
    return length;
}

/* UTF-16 shows by its byte-order mark, or else by the zero halves of its ASCII characters. */
static span as_utf8(span text, pool *memory)
{
    const unsigned char *bytes = (const unsigned char *)text.start;
    if (text.length < 2 || text.length % 2)
        return text;
    size_t zeros[2] = {0};
    for (size_t i = 0; i < text.length; i++)
        zeros[i % 2] += bytes[i] == 0;
    const unsigned mark = (unsigned)bytes[0] << 8 | bytes[1];
    const size_t many = text.length / 8;
    const bool big = mark == 0xFEFF || (mark != 0xFFFE && zeros[0] > max_size(zeros[1], many));
    const bool little = mark == 0xFFFE || zeros[1] > many;
    char *out = big || little ? pool_take(memory, text.length / 2, 3) : NULL;
    if (!out)
        return text;
    size_t length = 0;
    for (size_t i = 0; i < text.length; i += 2)
        length += put_utf8(bytes[i + big] | (unsigned)bytes[i + !big] << 8, out + length);
    return (span){out, length};
}

/* The length of the line end that `text` starts with, or 0. */
static size_t line_end(span text)
{
    /* The last three: next line, line separator, paragraph separator. */
    static const char *const ends[] = {"\r\n", "\r", "\n", "\xC2\x85", "\u2028", "\u2029"};
    for (size_t i = 0; i < COUNT_OF(ends); i++)
        if (text.length >= strlen(ends[i]) && memcmp(text.start, ends[i], strlen(ends[i])) == 0)
            return strlen(ends[i]);
    return 0;
}

static span take_line(reader *self)
{
    span line = {self->rest.start, 0};
    for (; self->rest.length && !line_end(self->rest); line.length++)
        self->rest = span_from(self->rest, 1);
    self->rest = span_from(self->rest, line_end(self->rest));
    self->line++;
    return line;
}

/* False at the end, and once there is a problem. */
static bool next_entry(reader *self)
{
    while (self->rest.length && !self->problem.message[0]) {
        const span line = take_line(self);
        if (memchr(line.start, 0, line.length))
            return fail(&self->problem,
                        "a profile must be text in UTF-8 or UTF-16, but this has a zero byte");
        const span entry = span_trim((span){line.start, span_find(line, "#")});
        if (entry.length == 0)
            continue;
        const size_t equals = span_find(entry, "=");
        if (equals == 0 || equals == entry.length)
            return fail(&self->problem, "expected key = value, not '%s'", printable(entry).text);
        self->key = (span){entry.start, equals};
        self->value = span_from(entry, equals + 1);
        return true;
    }
    return false;
}

/* `seen` holds the line that has given this key, or 0. */
static bool first_time(reader *self, const char *key, size_t *seen)
{
    if (*seen)
        return fail(&self->problem, "%s is given twice, here and on line %zu", key, *seen);
    *seen = self->line;
    return true;
}

static bool is_format_key(span key)
{
    return same_word(span_bare(key), span_of("format"));
}

/* The format comes first, wherever it stands: a later one may have other schemes and keys. */
static void read_format(reader *self)
{
    size_t line = 0;
    while (next_entry(self)) {
        const span typed = span_bare(self->value);
        double number = 0;
        if (is_format_key(self->key) && first_time(self, "format", &line) &&
            !(parse_number(typed, &number) && number == PROFILE_FORMAT))
            fail(&self->problem, "this profile has format %s, but this release reads format %d",
                 typed.length ? printable(typed).text : "''", PROFILE_FORMAT);
    }
}

/* The scheme decides which keys exist, so it is found before them. */
static settings_schema read_scheme(reader *self, settings_catalogue *catalogue)
{
    settings_schema chosen = catalogue(0);
    size_t line = 0;
    while (next_entry(self))
        if (is_scheme_key(self->key) && first_time(self, "scheme", &line))
            chosen = schema_find(catalogue, self->value, &self->problem);
    return chosen;
}

static void read_values(reader *self, mccdma_settings *settings)
{
    size_t lines[MAX_SETTINGS] = {0};
    while (next_entry(self)) {
        if (is_scheme_key(self->key) || is_format_key(self->key))
            continue;
        const int place = settings_find(settings, self->key, &self->problem);
        if (place >= 0 && first_time(self, settings->specs[place]->info.key, &lines[place]))
            value_parse(settings->specs[place], self->value, &settings->values[place],
                        &self->problem);
    }
}

static bool went_well(const reader *self, mccdma_error *error)
{
    return !self->problem.message[0] ||
           fail(error, "line %zu: %s", self->line, self->problem.message);
}

bool settings_read(mccdma_settings *settings, span text, mccdma_error *error)
{
    reader lines = {.rest = text};
    read_values(&lines, settings);
    return went_well(&lines, error);
}

static mccdma_settings *read_profile(settings_catalogue *catalogue, span text, mccdma_error *error)
{
    reader format = {.rest = text}, first = format;
    read_format(&format);
    if (!went_well(&format, error))
        return NULL;
    const settings_schema schema = read_scheme(&first, catalogue);
    mccdma_settings *settings =
        went_well(&first, error) ? settings_create(catalogue, schema, error) : NULL;
    if (!settings || settings_read(settings, text, error))
        return settings;
    mccdma_settings_destroy(settings);
    return NULL;
}

mccdma_settings *settings_parse(settings_catalogue *catalogue, span text, mccdma_error *error)
{
    pool memory = {0};
    const span utf8 = as_utf8(text, &memory);
    mccdma_settings *settings =
        pool_check(&memory, error) ? read_profile(catalogue, utf8, error) : NULL;
    pool_release(&memory);
    return settings;
}
