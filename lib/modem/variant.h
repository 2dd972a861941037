/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Which settings may differ between decoders that share a synchroniser. */
#ifndef MODEM_VARIANT_H
#define MODEM_VARIANT_H

#include <mccdma/settings.h>

/* Fails, naming the key, unless the two differ only in keys that a decoder alone uses. */
bool variant_check(const mccdma_settings *first, const mccdma_settings *other, mccdma_error *error);

#endif
