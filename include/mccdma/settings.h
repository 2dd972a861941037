/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Named settings: the one vocabulary of profiles, the command, Python, GRC and recordings.
 *
 * Values are text, in the units that docs/reference/settings.md gives. Free the result of _create,
 * _parse and _copy with mccdma_settings_destroy, at any time: objects made from settings do not
 * need them. Threads may share settings while none sets a key. */
#ifndef MCCDMA_SETTINGS_H
#define MCCDMA_SETTINGS_H

#include <mccdma/base.h>

MCCDMA_BEGIN

typedef struct mccdma_settings mccdma_settings;

/* One key of a profile. The strings are static. May grow. */
typedef struct {
    const char *key;
    const char *help;
    const char *initial; /* the value in the built-in profile */
    const char *choices; /* accepted words, separated by spaces; "" if there are none */
    double minimum;      /* accepted numbers; none if minimum > maximum */
    double maximum;
    bool live;    /* a transmitter may change it between bursts; receivers follow the header */
    bool channel; /* describes a simulated channel, and means nothing to the modem */
} mccdma_setting_info;

/* The name of built-in profile `index`, one per scheme that carries packets; NULL past the last.
 * There is also "raw", for mccdma_transmitter_begin_chips. */
MCCDMA_API const char *mccdma_profile_name(size_t index);

/* The name of preset `index`; NULL past the last. A preset is a scheme's built-in profile with some
 * keys changed. Settings made from it keep the keys and the scheme's name, not the preset's. */
MCCDMA_API const char *mccdma_preset_name(size_t index);

/* Starts from the built-in profile or the preset of that name. */
MCCDMA_API mccdma_settings *mccdma_settings_create(const char *profile, mccdma_error *error);

/* Reads a profile file's bytes: `key = value` lines and # comments. The key `scheme` names the
 * built-in profile or preset to start from (fde if absent). */
MCCDMA_API mccdma_settings *mccdma_settings_parse(const char *text, size_t length,
                                                  mccdma_error *error);

MCCDMA_API mccdma_settings *mccdma_settings_copy(const mccdma_settings *settings,
                                                 mccdma_error *error);
MCCDMA_API void mccdma_settings_destroy(mccdma_settings *settings);

/* Checks one value against its own range, so keys can be set in any order. */
MCCDMA_API bool mccdma_settings_set(mccdma_settings *settings, const char *key, const char *value,
                                    mccdma_error *error);

/* The value as text that mccdma_settings_set accepts, valid until that key is set again; NULL for
 * an unknown key. The key `scheme` gives the scheme's name. */
MCCDMA_API const char *mccdma_settings_get(const mccdma_settings *settings, const char *key);

/* Checks the values against each other. Everything created from settings does this too. */
MCCDMA_API bool mccdma_settings_check(const mccdma_settings *settings, mccdma_error *error);

/* Says whether a transmitter shapes its bursts by a receiver's feedback. Fails as the check does.
 */
MCCDMA_API bool mccdma_settings_uses_feedback(const mccdma_settings *settings, bool *uses,
                                              mccdma_error *error);

/* Describes key `index` of this profile; NULL past the last. */
MCCDMA_API const mccdma_setting_info *mccdma_settings_info(const mccdma_settings *settings,
                                                           size_t index);

enum {
    MCCDMA_SETTING_WHOLE = 1,        /* numbers must be integers */
    MCCDMA_SETTING_POWER_OF_TWO = 2, /* numbers must be powers of two */
    MCCDMA_SETTING_LIST = 4,         /* takes several numbers, with commas between */
    MCCDMA_SETTING_ON_AIR = 8,       /* both ends must use the same value */
    MCCDMA_SETTING_COMMON = 16       /* a key of every modem, which this scheme leaves as it is */
};

/* The MCCDMA_SETTING_ flags of key `index`; 0 past the last. */
MCCDMA_API unsigned mccdma_settings_flags(const mccdma_settings *settings, size_t index);

MCCDMA_END
#endif
