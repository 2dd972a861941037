/* SPDX-License-Identifier: GPL-3.0-or-later */
/* All that settings know of a scheme. Whoever lists the schemes passes it in. */
#ifndef SETTINGS_SCHEMA_H
#define SETTINGS_SCHEMA_H

#include "settings/settings.h"
#include "settings/text.h"

typedef struct {
    const char *name;
    const setting_spec *keys; /* beside the common ones */
    size_t key_count;
    bool (*check)(const mccdma_settings *settings, mccdma_error *error);
    const void *owner;   /* what settings_owner gives */
    const char *preset;  /* the name of a preset of this scheme, or NULL */
    const char *changes; /* that preset's `key = value` lines */
} settings_schema;

/* Gives a schema with no name past the last. The first is the default, and presets come last. */
typedef settings_schema settings_catalogue(size_t index);

/* A schema with no name if there is none. */
settings_schema schema_find(settings_catalogue *catalogue, span name, mccdma_error *error);

/* With every key at its default, but for a preset's changes. The catalogue serves to tell a user
 * whose key is another's. */
mccdma_settings *settings_create(settings_catalogue *catalogue, settings_schema schema,
                                 mccdma_error *error);
/* As mccdma_settings_parse. */
mccdma_settings *settings_parse(settings_catalogue *catalogue, span text, mccdma_error *error);

#endif
