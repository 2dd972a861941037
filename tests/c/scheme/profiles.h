/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Settings and schemes from the text of a profile. A refusal fails the test, with its message. */
#ifndef TESTS_SCHEME_PROFILES_H
#define TESTS_SCHEME_PROFILES_H

#include "support.h"

#include "scheme/scheme.h"
#include <string.h>

static inline mccdma_settings *settings_of(const char *profile)
{
    mccdma_error error = {""};
    mccdma_settings *settings = mccdma_settings_parse(profile, strlen(profile), &error);
    if (!settings)
        fail_msg("%s: %s", profile, error.message);
    return settings;
}

static inline scheme *scheme_of(const char *profile)
{
    mccdma_error error = {""};
    mccdma_settings *settings = settings_of(profile);
    scheme *air = scheme_create(settings, &error);
    mccdma_settings_destroy(settings);
    if (!air)
        fail_msg("%s: %s", profile, error.message);
    return air;
}

/* Reading or checking the profile must fail, with `cause` in the message. */
static inline void assert_profile_refused(const char *profile, const char *cause)
{
    mccdma_error error = {""};
    mccdma_settings *settings = mccdma_settings_parse(profile, strlen(profile), &error);
    const bool accepted = settings && mccdma_settings_check(settings, &error);
    mccdma_settings_destroy(settings);
    if (accepted || !strstr(error.message, cause))
        fail_msg("%s: expected an error with \"%s\", got \"%s\"", profile, cause, error.message);
}

#endif
