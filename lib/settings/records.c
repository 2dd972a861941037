/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "settings/records.h"

#include "settings/store.h"
#include <string.h>

static size_t field_count(const record_kind *kind)
{
    size_t count = 0;
    while (count < MAX_FIELDS && kind->fields[count].name)
        count++;
    return count;
}

/* The field's place, or the number of fields. */
static size_t find_field(const record_kind *kind, span name)
{
    size_t place = 0;
    while (place < field_count(kind) && !same_word(name, span_of(kind->fields[place].name)))
        place++;
    return place;
}

/* As in "tone:db:frequency[:duty][:length]". */
static bool wrong_form(const char *key, const record_kind *kind, span typed, mccdma_error *error)
{
    char form[sizeof error->message] = "";
    append(form, sizeof form, "%s", kind->name ? kind->name : "");
    for (size_t i = 0; i < field_count(kind); i++) {
        const bool needed = isnan(kind->fields[i].initial);
        append(form, sizeof form, "%s%s%s%s", needed ? "" : "[", form[0] ? ":" : "",
               kind->fields[i].name, needed ? "" : "]");
    }
    return fail(error, "%s must be none or have the form %s, not '%s'", key, form,
                printable(typed).text);
}

static bool parse_kind(const setting_spec *spec, span word, record *found, mccdma_error *error)
{
    char names[sizeof error->message] = "";
    suggestion hint = {.typed = word};
    for (size_t i = 0; i < spec->records->kind_count; i++) {
        *found = (record){.kind = &spec->records->kinds[i], .index = i};
        if (!found->kind->name || same_word(word, span_of(found->kind->name)))
            return true;
        suggestion_offer(&hint, span_of(found->kind->name));
        append(names, sizeof names, "%s%s", i ? ", " : "", found->kind->name);
    }
    fail(error, "%s must be none or start with a kind (%s), not '%s'%s", spec->info.key, names,
         printable(word).text, suggestion_text(&hint).text);
    return false;
}

static bool parse_record(const setting_spec *spec, span typed, record *found, mccdma_error *error)
{
    const char *key = spec->info.key;
    const size_t head = span_find(typed, ":");
    if (!parse_kind(spec, span_trim((span){typed.start, head}), found, error))
        return false;
    const record_kind *kind = found->kind;
    bool given[MAX_FIELDS] = {false};
    for (size_t at = kind->name ? head + 1 : 0, place = 0; at <= typed.length; place++) {
        span part = span_from(typed, at);
        part.length = span_find(part, ":");
        at += part.length + 1;
        const size_t equals = span_find(part, "=");
        if (equals < part.length) {
            place = find_field(kind, span_trim((span){part.start, equals}));
            part = span_from(part, equals + 1);
        }
        double number = 0;
        if (place >= field_count(kind) || given[place] || !parse_number(span_trim(part), &number))
            return wrong_form(key, kind, typed, error);
        const record_field *field = &kind->fields[place];
        if (!(number >= field->minimum && number <= field->maximum))
            return fail(error, "%s: %s must be a number from %s to %s in '%s'", key, field->name,
                        format_number(field->minimum).text, format_number(field->maximum).text,
                        printable(typed).text);
        found->numbers[place] = number;
        given[place] = true;
    }
    for (size_t i = 0; i < field_count(kind); i++) {
        if (!given[i])
            found->numbers[i] = kind->fields[i].initial;
        if (isnan(found->numbers[i]))
            return wrong_form(key, kind, typed, error);
    }
    return true;
}

/* Returns how many records there are, or 0 after a failure. */
static size_t parse_records(const setting_spec *spec, span typed, record records[MAX_RECORDS],
                            mccdma_error *error)
{
    for (size_t count = 0; count < spec->records->most; count++) {
        const size_t end = span_find(typed, ",");
        if (!parse_record(spec, span_trim((span){typed.start, end}), &records[count], error))
            return 0;
        if (end == typed.length)
            return count + 1;
        typed = span_from(typed, end + 1);
    }
    if (spec->records->most == 1)
        fail(error, "%s must be one entry, with no comma; write decimals with a point",
             spec->info.key);
    else
        fail(error, "%s must have at most %zu entries", spec->info.key, spec->records->most);
    return 0;
}

/* Leaves out defaults, and names each field that follows one left out. */
static void write_record(const record *self, char *text, size_t size)
{
    const record_kind *kind = self->kind;
    append(text, size, "%s%s", text[0] ? "," : "", kind->name ? kind->name : "");
    for (size_t i = 0, written = 0; i < field_count(kind); i++) {
        if (self->numbers[i] == kind->fields[i].initial)
            continue;
        append(text, size, "%s", kind->name || written > 0 ? ":" : "");
        if (written++ < i)
            append(text, size, "%s=", kind->fields[i].name);
        append(text, size, "%s", format_number(self->numbers[i]).text);
    }
}

bool records_restate(const setting_spec *spec, span typed, char *text, size_t size,
                     mccdma_error *error)
{
    record records[MAX_RECORDS];
    const size_t count = parse_records(spec, typed, records, error);
    text[0] = '\0';
    for (size_t i = 0; i < count; i++)
        write_record(&records[i], text, size);
    if (strlen(text) + 1 == size)
        return fail(error, "%s must be at most %zu characters: give fewer digits", spec->info.key,
                    size - 2);
    return count > 0;
}

size_t settings_records(const mccdma_settings *settings, const char *key,
                        record records[MAX_RECORDS])
{
    const int place = settings_find(settings, span_of(key), NULL);
    if (place < 0 || settings->values[place].choice >= 0)
        return 0;
    return parse_records(settings->specs[place], span_of(settings->values[place].canonical.text),
                         records, NULL);
}

double record_number(const record *self, const char *name)
{
    const size_t place = find_field(self->kind, span_of(name));
    return place < field_count(self->kind) ? self->numbers[place] : 0;
}
