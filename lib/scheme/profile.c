/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Reads profile files. */
#include "scheme/store.h"

#include <string.h>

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

/* UTF-16 shows by its byte-order mark, or by the zero half of its first character. */
static span as_utf8(span text, pool *memory)
{
    const unsigned char *bytes = (const unsigned char *)text.start;
    if (text.length < 2 || text.length % 2)
        return text;
    const bool big = bytes[0] == 0 || (bytes[0] == 0xFE && bytes[1] == 0xFF);
    const bool little = bytes[1] == 0 || (bytes[0] == 0xFF && bytes[1] == 0xFE);
    char *out = big || little ? pool_take(memory, text.length / 2, 3) : NULL;
    if (!out)
        return text;
    size_t length = 0;
    for (size_t i = 0; i < text.length; i += 2)
        length += put_utf8(bytes[i + big] | (unsigned)bytes[i + !big] << 8, out + length);
    return (span){out, length};
}

static span take_line(reader *self)
{
    const span line = {self->rest.start, span_find(self->rest, "\r\n")};
    const span end = span_from(self->rest, line.length);
    self->rest = span_from(end, end.length >= 2 && memcmp(end.start, "\r\n", 2) == 0 ? 2 : 1);
    self->line++;
    return line;
}

/* False at the end, and once there is a problem. */
static bool next_entry(reader *self)
{
    while (self->rest.length && !self->problem.message[0]) {
        const span line = take_line(self);
        if (memchr(line.start, 0, line.length))
            return fail(&self->problem, "a profile must be text, but this has a zero byte");
        const span entry = span_trim((span){line.start, span_find(line, "#")});
        if (entry.length == 0)
            continue;
        const size_t equals = span_find(entry, "=");
        if (equals == 0 || equals == entry.length)
            return fail(&self->problem, "expected key = value, not '%s'", printable(entry).text);
        self->key = (span){entry.start, equals};
        self->value = span_unquote(span_trim(span_from(entry, equals + 1)));
        return true;
    }
    return false;
}

static void conflict(reader *self, const char *key, const char *value, const char *earlier,
                     size_t earlier_line)
{
    fail(&self->problem, "%s is %s here but %s on line %zu", key, value, earlier, earlier_line);
}

/* The scheme decides which keys exist, so it is found first, wherever it stands. */
static const scheme_type *read_scheme(reader *self)
{
    const scheme_type *chosen = registry_scheme(0);
    size_t line = 0;
    while (next_entry(self)) {
        const scheme_type *named =
            is_scheme_key(self->key) ? registry_find(self->value, &self->problem) : NULL;
        if (!named)
            continue;
        if (line && named != chosen)
            conflict(self, "scheme", named->name, chosen->name, line);
        chosen = named;
        line = self->line;
    }
    return chosen;
}

static void read_values(reader *self, mccdma_settings *settings)
{
    size_t lines[MAX_SETTINGS] = {0};
    while (next_entry(self)) {
        const int place =
            is_scheme_key(self->key) ? -1 : settings_find(settings, self->key, &self->problem);
        setting_value value;
        if (place < 0 || !value_parse(settings->specs[place], self->value, &value, &self->problem))
            continue;
        const char *earlier = settings->values[place].canonical.text;
        if (lines[place] && strcmp(earlier, value.canonical.text) != 0)
            conflict(self, settings->specs[place]->info.key, value.canonical.text, earlier,
                     lines[place]);
        settings->values[place] = value;
        lines[place] = self->line;
    }
}

static bool went_well(const reader *self, mccdma_error *error)
{
    return !self->problem.message[0] ||
           fail(error, "line %zu: %s", self->line, self->problem.message);
}

static mccdma_settings *read_profile(span text, mccdma_error *error)
{
    reader first = {.rest = text}, second = {.rest = text};
    const scheme_type *type = read_scheme(&first);
    mccdma_settings *settings = went_well(&first, error) ? settings_of_scheme(type, error) : NULL;
    if (!settings)
        return NULL;
    read_values(&second, settings);
    if (went_well(&second, error))
        return settings;
    mccdma_settings_destroy(settings);
    return NULL;
}

mccdma_settings *mccdma_settings_parse(const char *text, size_t length, mccdma_error *error)
{
    pool memory = {0};
    const span utf8 = as_utf8((span){text, length}, &memory);
    mccdma_settings *settings = pool_check(&memory, error) ? read_profile(utf8, error) : NULL;
    pool_release(&memory);
    return settings;
}
