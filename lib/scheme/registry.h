/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The schemes that are built in. */
#ifndef SCHEME_REGISTRY_H
#define SCHEME_REGISTRY_H

#include "scheme/scheme.h"

/* NULL past the last. The first is the default. */
const scheme_type *registry_scheme(size_t index);

/* The default settings of a scheme, which need not be built in. */
mccdma_settings *settings_of_scheme(const scheme_type *type, mccdma_error *error);

#endif
