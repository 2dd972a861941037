/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Settings that pass their checks must be safe to build a modem from, and to send a burst through.
 *
 * An input is lines of `key=value`, as a profile. The mutator writes values from each key's own
 * range, as random bytes would seldom get past the parser: that is fuzz_profile.c's part.
 */
#include "fuzz.h"

#include "base/splitmix.h"
#include "settings/settings.h"

enum { MOST_SAMPLES = 20000, RESET_ODDS = 10, LINE_BYTES = 96 };

/* An end of the range, a power of two or a neighbour of one. */
static double pick_number(const mccdma_setting_info *info, uint64_t random)
{
    const double power = ldexp(1, (int)(random / 8 % (uint64_t)(log2(info->maximum + 2) + 1)));
    const double numbers[8] = {info->minimum, info->maximum, power - 1, power + 1,
                               power,         power,         power,     power};
    return fmin(fmax(numbers[random % 8], info->minimum), info->maximum);
}

static void write_line(const mccdma_setting_info *info, uint64_t random, char line[LINE_BYTES])
{
    if (info->minimum <= info->maximum) {
        const bool list = strcmp(info->key, "rates") == 0 && random >> 63;
        (void)snprintf(line, LINE_BYTES, list ? "%s=%g,%g\n" : "%s=%g\n", info->key,
                       pick_number(info, random), pick_number(info, random >> 24));
        return;
    }
    const char *word = info->choices;
    for (unsigned skipped = random % 60; skipped > 0; skipped--)
        word = strchr(word, ' ') ? strchr(word, ' ') + 1 : info->choices;
    (void)snprintf(line, LINE_BYTES, "%s=%.*s\n", info->key, (int)strcspn(word, " "), word);
}

/* Gives one key a new value, and now and then puts another back to its default. */
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t room, unsigned seed)
{
    mccdma_settings *settings = mccdma_settings_parse((const char *)data, size, NULL);
    if (!settings)
        settings = link_settings("");
    const mccdma_setting_info *chosen = NULL;
    for (uint64_t i = 1; !chosen || chosen->channel; i++)
        chosen = mccdma_settings_info(settings, random_word(seed, i) % 64);

    size = (size_t)snprintf((char *)data, room, "scheme=%s\n",
                            mccdma_settings_get(settings, "scheme"));
    for (size_t i = 0; mccdma_settings_info(settings, i); i++) {
        const mccdma_setting_info *info = mccdma_settings_info(settings, i);
        const char *value = mccdma_settings_get(settings, info->key);
        char line[LINE_BYTES] = "";
        if (info == chosen)
            write_line(info, random_word(seed, 0), line);
        else if (strcmp(value, info->initial) != 0 && random_word(~seed, i) % RESET_ODDS != 0)
            (void)snprintf(line, sizeof line, "%s=%s\n", info->key, value);
        if (size + strlen(line) < room)
            size += (size_t)snprintf((char *)data + size, room - size, "%s", line);
    }
    mccdma_settings_destroy(settings);
    return min_size(size, room);
}

static void send_burst(const mccdma_settings *settings)
{
    mccdma_error error = {0};
    fuzz_link link;
    if (!link_open(&link, settings, &error)) {
        /* What the check lets through, the modem must take, unless it needs too much memory. */
        require_message(&error);
        REQUIRE(!mccdma_settings_check(settings, NULL) || strstr(error.message, " MiB"));
        return;
    }
    const size_t capacity = mccdma_transmitter_capacity(link.transmitter);
    if (capacity > 0 && link_send(&link, min_size(capacity, 8), MOST_SAMPLES)) {
        /* A weak detector may lose the payload even on a wire, but not the header. */
        const mccdma_receiver_stats *counts = mccdma_receiver_get_stats(link.receiver);
        REQUIRE(link.heard + counts->crc_failures > 0);
    }
    link_close(&link);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    mccdma_settings *settings = mccdma_settings_parse((const char *)data, size, NULL);
    if (settings)
        send_burst(settings);
    mccdma_settings_destroy(settings);
    return 0;
}
