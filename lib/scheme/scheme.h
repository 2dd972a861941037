/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The interface between an air interface ("scheme") and everything that uses one.
 *
 * A scheme turns units of bits into chips and received chips into LLRs. Framing, synchronisation,
 * channel estimation and FEC are not its business. The chips of all its antennas together have a
 * mean power of 1. Nothing but `create` allocates.
 */
#ifndef SCHEME_SCHEME_H
#define SCHEME_SCHEME_H

#include "scheme/settings.h"
#include <mccdma/channel.h>
#include <mccdma/modulation.h>

/* What may change from burst to burst. It travels in the header. */
typedef struct {
    mccdma_modulation modulation;
    unsigned codes; /* 1 to 1024 */
} scheme_mode;

/* Every scheme's state starts with this. */
typedef struct scheme {
    const struct scheme_type *type;
    size_t unit_chips;     /* per antenna, guard included; the same in every mode */
    size_t max_unit_bits;  /* over all modes */
    unsigned delay_spread; /* the longest echo, in chips, that a channel estimate should cover */
    size_t unit_bits;      /* in the current mode */
    size_t unit_symbols;   /* constellation points per unit in the current mode; may be 0 */
} scheme;

typedef struct scheme_type {
    const char *name;
    /* The scheme's own keys. One that repeats a common key replaces it. */
    const setting_spec *settings;
    size_t setting_count;

    /* Checks the values against each other. */
    bool (*check)(const mccdma_settings *settings, mccdma_error *error);
    /* The mode that checked settings ask for. */
    scheme_mode (*mode)(const mccdma_settings *settings);
    /* Takes checked settings, and starts in their mode. */
    scheme *(*create)(const mccdma_settings *settings, mccdma_error *error);
    void (*destroy)(scheme *self);

    /* False, with nothing changed, for a mode that the settings do not allow. */
    bool (*set_mode)(scheme *self, scheme_mode mode);

    /* Writes units * unit_chips chips for each transmit antenna. `first` counts the units before
     * these in the burst. */
    void (*modulate)(scheme *self, const uint8_t *bits, uint64_t first, size_t units,
                     mccdma_complex *const *chips);

    /* Computes filters for a finite channel of at most delay_spread + 1 taps. Needed again after
     * set_mode. */
    void (*prepare)(scheme *self, const mccdma_channel *channel);

    /* Writes units * unit_bits LLRs and, unless `symbols` is NULL, units * unit_symbols equalised
     * symbols of gain 1. chips[r][0] is where tap 0 delivers the first chip, and delay_spread more
     * chips can be read after the last unit. */
    void (*demodulate)(scheme *self, const mccdma_complex *const *chips, uint64_t first,
                       size_t units, float *llrs, mccdma_complex *symbols);
} scheme_type;

/* Checks the settings and creates the scheme that they name. */
scheme *scheme_create(const mccdma_settings *settings, mccdma_error *error);
/* Accepts NULL. */
void scheme_destroy(scheme *self);

#endif
