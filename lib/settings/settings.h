/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Typed access to settings, for the library itself. Keys must exist in the profile. */
#ifndef SETTINGS_SETTINGS_H
#define SETTINGS_SETTINGS_H

#include <mccdma/settings.h>

/* A key as the library declares it. `info` is described in <mccdma/settings.h>. */
typedef struct {
    mccdma_setting_info info;
    bool whole;        /* numbers must be integers */
    bool on_air;       /* both ends must agree on it: it enters the profile's fingerprint */
    bool power_of_two; /* numbers must be powers of two */
    bool list;         /* takes up to MAX_LIST whole numbers below 1000, with commas between */
    const struct record_list *records; /* with `list`: records in place of numbers */
} setting_spec;

enum { MAX_LIST = 64, MAX_USERS = 64 };

/* The numbers of a key that takes words only. */
#define NO_NUMBERS 1, 0

/* The value's place among the key's choices, or -1 if it is a number. */
int settings_choice(const mccdma_settings *settings, const char *key);
/* The value as a number, or 0 if it is one of the choices. */
double settings_number(const mccdma_settings *settings, const char *key);
unsigned settings_whole(const mccdma_settings *settings, const char *key);
/* Writes a list's numbers and returns how many there are: 0 if the value is one of the choices. */
size_t settings_list(const mccdma_settings *settings, const char *key, unsigned numbers[MAX_LIST]);

/* For a scheme's `check`. False, with the reason, if `key` is above the key `limit`, or is not 1.
 */
bool settings_at_most(const mccdma_settings *settings, const char *key, const char *limit,
                      mccdma_error *error);
bool settings_only_one(const mccdma_settings *settings, const char *key, mccdma_error *error);

/* A hash of the scheme's name and of the on-air keys that differ from the built-in profile, so that
 * a key added later leaves earlier fingerprints as they were. It leaves out the key `except`. */
uint32_t settings_fingerprint(const mccdma_settings *settings, const char *except);

/* False, naming the first difference, unless the scheme and the modem's fixed keys agree. */
bool settings_same_fixed(const mccdma_settings *a, const mccdma_settings *b, mccdma_error *error);

/* Sets the keys of a profile's lines, except those of the preset that the settings started from. */
bool settings_underlay(mccdma_settings *settings, const char *lines, mccdma_error *error);

/* The owner of the schema that the settings were made from. */
const void *settings_owner(const mccdma_settings *settings);

#endif
