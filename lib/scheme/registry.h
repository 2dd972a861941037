/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The schemes, and the keys that they all share. */
#ifndef SCHEME_REGISTRY_H
#define SCHEME_REGISTRY_H

#include "scheme/scheme.h"
#include "settings/text.h"

/* NULL past the last. The first is the default. */
const scheme_type *registry_scheme(size_t index);
const scheme_type *registry_find(span name, mccdma_error *error);

/* NULL past the last. */
const setting_spec *common_setting(size_t index);
/* Likewise the keys of the simulated channel. */
const setting_spec *channel_setting(size_t index);
/* Checks the common keys against each other. */
bool common_check(const mccdma_settings *settings, mccdma_error *error);

#endif
