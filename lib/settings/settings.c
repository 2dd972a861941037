/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "settings/store.h"

#include "base/splitmix.h"
#include <stdlib.h>
#include <string.h>

bool is_scheme_key(span key)
{
    return same_word(span_bare(key), span_of("scheme"));
}

/* The first scheme that has this key of its own, or NULL. */
static const scheme_type *scheme_with(span key)
{
    for (size_t s = 0; registry_scheme(s); s++)
        for (size_t i = 0; i < registry_scheme(s)->setting_count; i++)
            if (same_word(key, span_of(registry_scheme(s)->settings[i].info.key)))
                return registry_scheme(s);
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
    const scheme_type *other = scheme_with(key);
    if (other) {
        fail(error, "%s has no setting '%s', but the scheme %s has", settings->scheme->name,
             printable(key).text, other->name);
        return -1;
    }
    suggestion hint = {.typed = key};
    for (size_t i = 0; i < settings->count; i++)
        suggestion_offer(&hint, span_of(settings->specs[i]->info.key));
    suggestion_offer(&hint, span_of("scheme"));
    fail(error, "%s has no setting '%s'%s", settings->scheme->name, printable(key).text,
         suggestion_text(&hint).text);
    return -1;
}

static bool declare(mccdma_settings *settings, const setting_spec *spec, mccdma_error *error)
{
    const int known = settings_find(settings, span_of(spec->info.key), NULL);
    if (known < 0 && settings->count == MAX_SETTINGS)
        return fail(error, "%s has more than %d settings", settings->scheme->name, MAX_SETTINGS);
    const size_t place = known < 0 ? settings->count++ : (size_t)known;
    settings->specs[place] = spec;
    return value_parse(spec, span_of(spec->info.initial), &settings->values[place], error);
}

mccdma_settings *settings_of_scheme(const scheme_type *type, mccdma_error *error)
{
    mccdma_settings settings = {.scheme = type};
    for (size_t i = 0; common_setting(i); i++)
        if (!declare(&settings, common_setting(i), error))
            return NULL;
    for (size_t i = 0; i < type->setting_count; i++)
        if (!declare(&settings, &type->settings[i], error))
            return NULL;
    for (size_t i = 0; channel_setting(i); i++)
        if (!declare(&settings, channel_setting(i), error))
            return NULL;
    return mccdma_settings_copy(&settings, error);
}

mccdma_settings *mccdma_settings_create(const char *profile, mccdma_error *error)
{
    const scheme_type *type = registry_find(span_of(profile), error);
    return type ? settings_of_scheme(type, error) : NULL;
}

mccdma_settings *mccdma_settings_copy(const mccdma_settings *settings, mccdma_error *error)
{
    mccdma_settings *copy = malloc(sizeof *copy);
    if (copy)
        *copy = *settings;
    else
        fail(error, "out of memory");
    return copy;
}

void mccdma_settings_destroy(mccdma_settings *settings)
{
    free(settings);
}

bool mccdma_settings_set(mccdma_settings *settings, const char *key, const char *value,
                         mccdma_error *error)
{
    if (is_scheme_key(span_of(key))) {
        const span name = span_bare(span_of(value));
        return same_word(name, span_of(settings->scheme->name)) ||
               fail(error, "scheme is %s and cannot be set to '%s': start from another profile",
                    settings->scheme->name, printable(name).text);
    }
    const int place = settings_find(settings, span_of(key), error);
    return place >= 0 &&
           value_parse(settings->specs[place], span_of(value), &settings->values[place], error);
}

static const setting_value *value_of(const mccdma_settings *settings, const char *key)
{
    const int place = settings_find(settings, span_of(key), NULL);
    return place < 0 ? NULL : &settings->values[place];
}

const char *mccdma_settings_get(const mccdma_settings *settings, const char *key)
{
    if (is_scheme_key(span_of(key)))
        return settings->scheme->name;
    const setting_value *value = value_of(settings, key);
    return value ? value->canonical.text : NULL;
}

bool mccdma_settings_check(const mccdma_settings *settings, mccdma_error *error)
{
    return common_check(settings, error) && settings->scheme->check(settings, error);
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

const scheme_type *settings_scheme(const mccdma_settings *settings)
{
    return settings->scheme;
}

static bool same_value(const setting_value *a, const setting_value *b)
{
    return strcmp(a->canonical.text, b->canonical.text) == 0;
}

static uint64_t hash_text(uint64_t hash, const char *text)
{
    for (; *text; text++)
        hash = random_word(hash, (unsigned char)*text);
    return hash;
}

uint32_t settings_fingerprint(const mccdma_settings *settings, const char *except)
{
    /* A sum, so that the order of the keys does not matter. */
    uint64_t sum = hash_text(0, settings->scheme->name);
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
    if (a->scheme != b->scheme)
        return cannot_change("scheme", a->scheme->name, b->scheme->name, error);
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
                              settings->scheme->name, value);
}
