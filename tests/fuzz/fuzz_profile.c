/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Settings as text. An input is read as a profile file, and again as lines of `--set KEY=VALUE`. */
#include "fuzz.h"

#include "settings/settings.h"

enum { MOST_TEXT = 8192 };

/* Every key with its value, as a profile. */
static size_t write_profile(const mccdma_settings *settings, char text[MOST_TEXT])
{
    int length = snprintf(text, MOST_TEXT, "scheme=%s\n", mccdma_settings_get(settings, "scheme"));
    for (size_t i = 0; mccdma_settings_info(settings, i); i++) {
        const char *key = mccdma_settings_info(settings, i)->key;
        length += snprintf(text + length, MOST_TEXT - length, "%s=%s\n", key,
                           mccdma_settings_get(settings, key));
        REQUIRE(length < MOST_TEXT);
    }
    return (size_t)length;
}

static void require_in_range(const mccdma_settings *settings, const mccdma_setting_info *info)
{
    const char *value = mccdma_settings_get(settings, info->key);
    if (settings_choice(settings, info->key) >= 0) {
        REQUIRE(*value && strstr(info->choices, value));
        return;
    }
    if (info->minimum > info->maximum) /* records, which must only survive being written */
        return;
    REQUIRE(strtod(value, NULL) == settings_number(settings, info->key));
    char *end = NULL;
    do {
        const double number = strtod(value, &end);
        REQUIRE(end > value && number >= info->minimum && number <= info->maximum);
        value = end + 1;
    } while (*end == ',');
    REQUIRE(*end == 0);
}

static void require_sound(const mccdma_settings *settings)
{
    for (size_t i = 0; mccdma_settings_info(settings, i); i++)
        require_in_range(settings, mccdma_settings_info(settings, i));

    char text[MOST_TEXT], again[MOST_TEXT];
    mccdma_settings *copy = mccdma_settings_parse(text, write_profile(settings, text), NULL);
    REQUIRE(copy);
    write_profile(copy, again);
    REQUIRE(strcmp(text, again) == 0);
    mccdma_settings_destroy(copy);

    mccdma_error error = {0};
    if (!mccdma_settings_check(settings, &error))
        require_message(&error);
}

static char *exact_string(const char *text)
{
    return exact_copy(text, strlen(text) + 1);
}

/* A refusal must leave the key as it was. */
static void set(mccdma_settings *settings, const char *typed_key, const char *typed_value)
{
    char *key = exact_string(typed_key), *value = exact_string(typed_value);
    const char *known = mccdma_settings_get(settings, key);
    char *before = exact_string(known ? known : "");
    mccdma_error error = {0};
    if (!mccdma_settings_set(settings, key, value, &error)) {
        require_message(&error);
        REQUIRE(!known || strcmp(mccdma_settings_get(settings, key), before) == 0);
    }
    free(before);
    free(value);
    free(key);
}

/* A line without `=` names the built-in profile to start again from. */
static void set_lines(char *text)
{
    mccdma_settings *settings = link_settings("");
    char *rest = NULL;
    for (char *line = strtok_r(text, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest)) {
        char *equals = strchr(line, '=');
        if (equals) {
            *equals = 0;
            set(settings, line, equals + 1);
            continue;
        }
        mccdma_error error = {0};
        mccdma_settings *named = mccdma_settings_create(line, &error);
        if (named) {
            mccdma_settings_destroy(settings);
            settings = named;
        } else {
            require_message(&error);
        }
    }
    require_sound(settings);
    mccdma_settings_destroy(settings);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    mccdma_error error = {0};
    mccdma_settings *settings = mccdma_settings_parse((const char *)data, size, &error);
    if (settings)
        require_sound(settings);
    else
        require_message(&error);
    mccdma_settings_destroy(settings);

    char *text = calloc(size + 1, 1);
    REQUIRE(text);
    set_lines(memcpy(text, data, size));
    free(text);
    return 0;
}
