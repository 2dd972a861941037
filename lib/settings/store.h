/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Inside mccdma_settings, for settings.c and the profile reader. */
#ifndef SETTINGS_STORE_H
#define SETTINGS_STORE_H

#include "scheme/registry.h"
#include "settings/value.h"

enum { MAX_SETTINGS = 64 };

struct mccdma_settings {
    const scheme_type *scheme;
    size_t count;
    const setting_spec *specs[MAX_SETTINGS];
    setting_value values[MAX_SETTINGS];
};

/* The scheme's built-in profile. */
mccdma_settings *settings_of_scheme(const scheme_type *type, mccdma_error *error);

/* The key's place in `specs` and `values`, or -1. */
int settings_find(const mccdma_settings *settings, span key, mccdma_error *error);

bool is_scheme_key(span key);

#endif
