/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/variant.h"

#include "base/base.h"
#include <string.h>

static const char SHARED[] = "both ends must share it";

/* Why the key cannot differ, or NULL if it can. */
static const char *objection(const mccdma_setting_info *info, unsigned flags)
{
    static const char *const SYNCHRONISER_KEYS[] = {
        "sps", "rolloff", "preamble", "false_alarm", "front_end", "rx_antennas", "users"};
    if (flags & MCCDMA_SETTING_ON_AIR)
        return SHARED;
    for (size_t i = 0; i < sizeof SYNCHRONISER_KEYS / sizeof *SYNCHRONISER_KEYS; i++)
        if (strcmp(info->key, SYNCHRONISER_KEYS[i]) == 0)
            return "it belongs to the synchroniser, which runs once";
    if (info->live)
        return "the transmitter chooses it";
    return info->channel ? "it describes a simulated channel" : NULL;
}

static bool differ(const mccdma_settings *first, const mccdma_settings *other, const char *key)
{
    return strcmp(mccdma_settings_get(first, key), mccdma_settings_get(other, key)) != 0;
}

bool variant_check(const mccdma_settings *first, const mccdma_settings *other, mccdma_error *error)
{
    if (differ(first, other, "scheme"))
        return fail(error, "cannot vary scheme: %s", SHARED);
    const mccdma_setting_info *info;
    for (size_t i = 0; (info = mccdma_settings_info(first, i)); i++) {
        const char *reason = objection(info, mccdma_settings_flags(first, i));
        if (reason && differ(first, other, info->key))
            return fail(error, "cannot vary %s: %s", info->key, reason);
    }
    return true;
}
