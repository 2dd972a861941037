/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Inside mccdma_settings, for the files of this folder. */
#ifndef SETTINGS_STORE_H
#define SETTINGS_STORE_H

#include "settings/schema.h"
#include "settings/value.h"

enum { MAX_SETTINGS = 80 };

struct mccdma_settings {
    settings_catalogue *catalogue;
    settings_schema schema;
    size_t count;
    const setting_spec *specs[MAX_SETTINGS];
    setting_value values[MAX_SETTINGS];
    struct shared_responses *responses; /* NULL unless a measured channel is replayed */
};

/* The keys of every profile; NULL past the last. */
const setting_spec *common_setting(size_t index);
/* Likewise the keys of the simulated channel. */
const setting_spec *channel_setting(size_t index);
/* Checks the common keys against each other. */
bool common_check(const mccdma_settings *settings, mccdma_error *error);

/* The key's place in `specs` and `values`, or -1. */
int settings_find(const mccdma_settings *settings, span key, mccdma_error *error);

bool is_scheme_key(span key);
/* Sets the keys of a profile's lines. */
bool settings_read(mccdma_settings *settings, span text, mccdma_error *error);

#endif
