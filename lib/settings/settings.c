/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "settings/store.h"

#include "base/splitmix.h"
#include "settings/responses.h"
#include <stdlib.h>
#include <string.h>

bool is_scheme_key(span key)
{
    return same_word(span_bare(key), span_of("scheme"));
}

settings_schema schema_find(settings_catalogue *catalogue, span name, mccdma_error *error)
{
    suggestion hint = {.typed = span_bare(name)};
    char names[sizeof error->message] = "";
    for (size_t i = 0; catalogue(i).name; i++) {
        const settings_schema schema = catalogue(i);
        const span known = span_of(schema.preset ? schema.preset : schema.name);
        if (same_word(hint.typed, known))
            return schema;
        suggestion_offer(&hint, known);
        /* A message has no room for every preset. */
        if (!schema.preset)
            append(names, sizeof names, "%s%s", i ? ", " : "", schema.name);
        else if (!catalogue(i - 1).preset)
            append(names, sizeof names, ", and presets such as %s", schema.preset);
    }
    fail(error, "unknown profile '%s' (built in: %s)%s", printable(hint.typed).text, names,
         suggestion_text(&hint).text);
    return (settings_schema){0};
}

/* The name of the first scheme that has this key of its own, or NULL. */
static const char *scheme_with(settings_catalogue *catalogue, span key)
{
    for (size_t s = 0; catalogue(s).name; s++)
        for (size_t i = 0; i < catalogue(s).key_count; i++)
            if (same_word(key, span_of(catalogue(s).keys[i].info.key)))
                return catalogue(s).name;
    return NULL;
}

int settings_find(const mccdma_settings *settings, span key, mccdma_error *error)
{
    key = span_bare(key);
    for (size_t i = 0; i < settings->count; i++)
        if (same_word(key, span_of(settings->specs[i]->info.key)))
            return (int)i;
    if (!error)
        return -1;
    const char *other = scheme_with(settings->catalogue, key);
    if (other) {
        fail(error, "%s has no setting '%s', but the scheme %s has", settings->schema.name,
             printable(key).text, other);
        return -1;
    }
    suggestion hint = {.typed = key};
    for (size_t i = 0; i < settings->count; i++)
        suggestion_offer(&hint, span_of(settings->specs[i]->info.key));
    suggestion_offer(&hint, span_of("scheme"));
    fail(error, "%s has no setting '%s'%s", settings->schema.name, printable(key).text,
         suggestion_text(&hint).text);
    return -1;
}

static bool declare(mccdma_settings *settings, const setting_spec *spec, mccdma_error *error)
{
    const int known = settings_find(settings, span_of(spec->info.key), NULL);
    if (known < 0 && settings->count == MAX_SETTINGS)
        return fail(error, "%s has more than %d settings", settings->schema.name, MAX_SETTINGS);
    const size_t place = known < 0 ? settings->count++ : (size_t)known;
    settings->specs[place] = spec;
    return value_parse(spec, span_of(spec->info.initial), &settings->values[place], error);
}

mccdma_settings *settings_create(settings_catalogue *catalogue, settings_schema schema,
                                 mccdma_error *error)
{
    mccdma_settings settings = {.catalogue = catalogue, .schema = schema};
    for (size_t i = 0; common_setting(i); i++)
        if (!declare(&settings, common_setting(i), error))
            return NULL;
    for (size_t i = 0; i < schema.key_count; i++)
        if (!declare(&settings, &schema.keys[i], error))
            return NULL;
    for (size_t i = 0; channel_setting(i); i++)
        if (!declare(&settings, channel_setting(i), error))
            return NULL;
    if (!settings_read(&settings, span_of(schema.changes), error))
        return NULL;
    return mccdma_settings_copy(&settings, error);
}

bool settings_underlay(mccdma_settings *settings, const char *lines, mccdma_error *error)
{
    return settings_read(settings, span_of(lines), error) &&
           settings_read(settings, span_of(settings->schema.changes), error);
}

mccdma_settings *mccdma_settings_copy(const mccdma_settings *settings, mccdma_error *error)
{
    mccdma_settings *copy = malloc(sizeof *copy);
    if (!copy) {
        fail(error, "out of memory");
        return NULL;
    }
    *copy = *settings;
    copy->responses = responses_hold(settings);
    return copy;
}

void mccdma_settings_destroy(mccdma_settings *settings)
{
    if (settings)
        responses_release(settings->responses);
    free(settings);
}

bool mccdma_settings_set(mccdma_settings *settings, const char *key, const char *value,
                         mccdma_error *error)
{
    if (is_scheme_key(span_of(key))) {
        const span name = span_bare(span_of(value));
        return same_word(name, span_of(settings->schema.name)) ||
               fail(error, "scheme is %s and cannot be set to '%s': start from another profile",
                    settings->schema.name, printable(name).text);
    }
    const int place = settings_find(settings, span_of(key), error);
    return place >= 0 &&
           value_parse(settings->specs[place], span_of(value), &settings->values[place], error);
}

static const setting_value *value_of(const mccdma_settings *settings, const char *key)
{
    /* The library spells its keys exactly, and asks for thousands as it builds a link. */
    for (size_t i = 0; key && i < settings->count; i++)
        if (strcmp(key, settings->specs[i]->info.key) == 0)
            return &settings->values[i];
    const int place = settings_find(settings, span_of(key), NULL);
    return place < 0 ? NULL : &settings->values[place];
}

const char *mccdma_settings_get(const mccdma_settings *settings, const char *key)
{
    if (is_scheme_key(span_of(key)))
        return settings->schema.name;
    const setting_value *value = value_of(settings, key);
    return value ? value->canonical.text : NULL;
}

bool mccdma_settings_check(const mccdma_settings *settings, mccdma_error *error)
{
    return common_check(settings, error) && settings->schema.check(settings, error);
}

const mccdma_setting_info *mccdma_settings_info(const mccdma_settings *settings, size_t index)
{
    return index < settings->count ? &settings->specs[index]->info : NULL;
}

int settings_choice(const mccdma_settings *settings, const char *key)
{
    const setting_value *value = value_of(settings, key);
    return value ? value->choice : -1;
}

double settings_number(const mccdma_settings *settings, const char *key)
{
    const setting_value *value = value_of(settings, key);
    return value ? value->number : 0;
}

unsigned settings_whole(const mccdma_settings *settings, const char *key)
{
    return (unsigned)settings_number(settings, key);
}

size_t settings_list(const mccdma_settings *settings, const char *key, unsigned numbers[MAX_LIST])
{
    const setting_value *value = value_of(settings, key);
    size_t count = 0;
    for (span rest = span_of(value && value->choice < 0 ? value->canonical.text : ""); rest.length;
         rest = span_from(rest, span_find(rest, ",") + 1))
        numbers[count++] = (unsigned)strtoul(rest.start, NULL, 10);
    return count;
}

const void *settings_owner(const mccdma_settings *settings)
{
    return settings->schema.owner;
}

static bool same_value(const setting_value *a, const setting_value *b)
{
    return strcmp(a->canonical.text, b->canonical.text) == 0;
}

uint32_t settings_fingerprint(const mccdma_settings *settings, const char *except)
{
    /* A sum, so that the order of the keys does not matter. */
    uint64_t sum = hash_text(0, settings->schema.name);
    for (size_t i = 0; i < settings->count; i++) {
        const setting_spec *spec = settings->specs[i];
        setting_value initial;
        if (spec->on_air && strcmp(spec->info.key, except) != 0 &&
            value_parse(spec, span_of(spec->info.initial), &initial, NULL) &&
            !same_value(&initial, &settings->values[i]))
            sum += hash_text(hash_text(hash_text(0, spec->info.key), "="),
                             settings->values[i].canonical.text);
    }
    return (uint32_t)sum;
}

static bool cannot_change(const char *key, const char *from, const char *to, mccdma_error *error)
{
    return fail(error, "%s cannot change while running: it is %s, not %s", key, from, to);
}

bool settings_same_fixed(const mccdma_settings *a, const mccdma_settings *b, mccdma_error *error)
{
    if (a->schema.owner != b->schema.owner)
        return cannot_change("scheme", a->schema.name, b->schema.name, error);
    for (size_t i = 0; i < a->count; i++) {
        const mccdma_setting_info *info = &a->specs[i]->info;
        if (!info->live && !info->channel && !same_value(&a->values[i], &b->values[i]))
            return cannot_change(info->key, a->values[i].canonical.text,
                                 b->values[i].canonical.text, error);
    }
    return true;
}

bool settings_at_most(const mccdma_settings *settings, const char *key, const char *limit,
                      mccdma_error *error)
{
    const unsigned value = settings_whole(settings, key), most = settings_whole(settings, limit);
    return value <= most ||
           fail(error, "%s must be at most %s (%u), not %u", key, limit, most, value);
}

bool settings_only_one(const mccdma_settings *settings, const char *key, mccdma_error *error)
{
    const unsigned value = settings_whole(settings, key);
    return value == 1 || fail(error, "%s must be 1 with the %s scheme, not %u", key,
                              settings->schema.name, value);
}
