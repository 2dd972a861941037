/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The interface between an air interface ("scheme") and everything that uses one.
 *
 * A scheme turns units of bits into chips and received chips into LLRs. Framing, synchronisation,
 * channel estimation and FEC are not its business. docs/adding-a-scheme.md has an example.
 *
 * - A unit is the least that it can modulate by itself, such as a block with its prefix. A burst is
 *   a whole number of units, and pilots come only between them.
 * - A bit takes a byte, 0 or 1. An LLR is ln(P(0) / P(1)), and 0 where nothing is known.
 * - The chips of all its antennas together have a mean power of 1.
 * - Each transmitter and receiver has its own state, used by one thread at a time. Nothing but
 *   `create` allocates.
 * - For each burst, a transmitter calls set_mode, precode and then modulate. A receiver calls
 *   set_mode, precode, prepare and then demodulate, with `prepare` again when the channel has
 *   moved. Both take a few units at a time, and a receiver may go over the same units again.
 * - An optional hook is NULL where it is not wanted.
 */
#ifndef SCHEME_SCHEME_H
#define SCHEME_SCHEME_H

#include "base/base.h"
#include "settings/settings.h"
#include <mccdma/channel.h>
#include <mccdma/modulation.h>

/* What may change from burst to burst. It travels in the header. */
typedef struct {
    mccdma_modulation modulation;
    unsigned codes; /* 1 to 1024 */
} scheme_mode;

/* Every scheme's state starts with this. scheme_allocate sets the first two fields, and `create`
 * the sizes up to unit_symbols. The rest may stay 0. */
typedef struct scheme {
    pool memory; /* owns the state, and the buffers that it takes */
    const struct scheme_type *type;
    size_t unit_chips;     /* per antenna, guard included; the same in every mode */
    size_t max_unit_bits;  /* over all modes */
    unsigned delay_spread; /* the longest echo, in chips, that a channel estimate should cover */
    size_t unit_bits;      /* in the current mode */
    size_t unit_symbols;   /* constellation points per unit in the current mode; may be 0 */
    size_t max_feedback; /* bytes of feedback, at most MAX_FEEDBACK; 0 if these settings use none */
    size_t fastest_units; /* how many `demodulate` likes at once, if that matters; else 0 */
    bool shows_chips;     /* in place of symbols: unit_chips of them, for one antenna */
    /* For an uplink, whose users are detected together; all 0 otherwise. Its channels have users *
     * tx_antennas streams, with zeros for a silent user. */
    unsigned uplink_users;
    size_t burst_units;     /* the same for every user, so that their bursts stay in step */
    size_t slowest_symbols; /* per unit, of the user with the lowest rate */
    size_t unit_parts;      /* equal ones, for demodulate_part, if there are several */
    bool refinable;         /* whether a second `refine` could gain on the prepared channel */
} scheme;

enum { MAX_FEEDBACK = 1024, MAX_UPLINK_USERS = 16, MAX_THEORIES = 8 };

/* One user's channel as an analysis of a Rake sees it. */
typedef struct {
    mccdma_channel gains; /* one "tap" for each path, whatever its delay; thermal noise only */
    double interference;  /* mean power of the other users together, at each antenna */
    bool fractional;      /* whether paths arrive between chips */
} scheme_paths;

/* Channels as the scheme would be told them, numbered alike in every thread and for every seed. */
typedef struct {
    void *context;
    mccdma_channel (*draw)(void *context, uint64_t index); /* lasts until the next call */
} scheme_ensemble;

/* What the simulator needs to repeat a scheme's paper. */
typedef struct {
    const char *profile; /* `key = value` lines on top of the built-in profile */
    const char *axis;    /* what x is, in dB */
    size_t draw_units;   /* uncoded units that share one draw of the channel */
    /* Optional. The noise variance per chip and antenna at x, a power ratio here, without FEC.
     * Otherwise x is Eb/N0 at one antenna, and Eb counts every chip of a unit. */
    double (*noise)(const scheme *self, const mccdma_settings *settings, double x);
    /* Error rates that theory gives on the channel just prepared, in the order of their names.
     * Either may be NULL. */
    void (*theory)(scheme *self, const mccdma_channel *channel, double rates[MAX_THEORIES]);
    /* Instead of `theory`, for one transmit antenna. */
    void (*path_theory)(const scheme *self, const scheme_paths *paths, double rates[MAX_THEORIES]);
    const char *theory_names[MAX_THEORIES];
    /* Optional. The longest echo, in chips, with which a unit is detected from its own chips alone
     * and reaches no other. Within it, the simulator saves sending the neighbours. */
    unsigned (*guard)(const scheme *self);
    /* Optional. How many bits in a row count as one symbol, where that is no constellation point.
     */
    size_t (*symbol_bits)(const scheme *self);
    /* Optional. The other users then run no scheme, but send random QPSK chips of this power. The
     * scheme is told of them as noise. */
    double (*interferer_power)(const scheme *self);
    /* Optional. Rewrites checked settings into those that are simulated in their place. */
    bool (*restate)(mccdma_settings *settings, mccdma_error *error);
    /* Optional. The factor by which the paper makes a user stronger than the scheme sends it. */
    double (*user_power)(scheme *self, unsigned user);
    /* Optional. Fixes whatever precode_exactly would otherwise learn from earlier channels, so that
     * draws stay independent. Called when the noise changes. */
    void (*calibrate)(scheme *self, const scheme_ensemble *channels);
    /* Optional. Replaces what the paper draws anew with each channel, such as a scrambler. Called
     * before precode_exactly, with the same `random` for every user. */
    void (*redraw)(scheme *self, uint64_t random);
    /* Each path is sampled at its true delay, so `delays=fractional` loses no power. The scheme is
     * given an equivalent chip-spaced channel with one antenna: see sim/ideal_rake.h. For one
     * counted user with one transmit antenna, in open loop. */
    bool ideal_rake;
    /* Instead of `theory`, the one of sim/conditional.h. For a scheme that shows its symbols, and
     * filters every unit alike. */
    bool conditional_theory;
    bool counts_all_users; /* otherwise user 0 is counted, and the others only interfere */
    bool knows_all_users;  /* a channel holds every user's streams, not just the user's own */
} scheme_paper;

typedef struct scheme_type {
    const char *name; /* also of its built-in profile; lower case, with hyphens */
    /* The scheme's own keys. One that repeats a common key replaces it. */
    const setting_spec *settings;
    size_t setting_count;

    /* Checks the values against each other, and refuses those of common keys that it cannot serve.
     * Each is already within its own range. */
    bool (*check)(const mccdma_settings *settings, mccdma_error *error);
    /* The mode that checked settings ask for. */
    scheme_mode (*mode)(const mccdma_settings *settings);
    /* Takes checked settings, and starts in their mode. Begins with scheme_allocate; a later
     * failure calls scheme_destroy and gives NULL. */
    scheme *(*create)(const mccdma_settings *settings, mccdma_error *error);
    /* Optional. Destroys what is not in the pool, even if `create` did not get to make it. */
    void (*release)(scheme *self);

    /* Updates unit_bits and unit_symbols. The mode may come from the air: false, with nothing
     * changed, for one that the settings do not allow. */
    bool (*set_mode)(scheme *self, scheme_mode mode);

    /* Writes units * unit_chips chips for each transmit antenna. `first` counts the units before
     * these in the burst. */
    void (*modulate)(scheme *self, const uint8_t *bits, uint64_t first, size_t units,
                     mccdma_complex *const *chips);

    /* Computes filters for a finite channel of at most delay_spread + 1 taps. Needed again after
     * set_mode. The gains may have any level, or all be 0, and last only for the call. */
    void (*prepare)(scheme *self, const mccdma_channel *channel);

    /* Writes units * unit_bits LLRs and, unless `symbols` is NULL, units * unit_symbols equalised
     * symbols of gain 1, in the order of their bits (but see shows_chips). chips[r][0] is where
     * tap 0 delivers the first chip, and delay_spread more chips can be read after the last unit.
     */
    void (*demodulate)(scheme *self, const mccdma_complex *const *chips, uint64_t first,
                       size_t units, float *llrs, mccdma_complex *symbols);

    /* Optional. As demodulate, with the decoder's extrinsic LLRs of the same bits as `priors`.
     * `llrs` holds the last result, and gets a new one that leaves each bit's own prior out. */
    void (*refine)(scheme *self, const mccdma_complex *const *chips, uint64_t first, size_t units,
                   const float *priors, float *llrs, mccdma_complex *symbols);

    /* Optional. False if no SNR would let this channel tell the transmit antennas apart. */
    bool (*separates)(const mccdma_channel *channel);

    /* For an uplink only. Each user has its own mode and precoding. */

    /* Makes set_mode, modulate, advise, precode, unit_bits and unit_symbols concern this user. At
     * first they concern the setting `user`. */
    void (*choose_user)(scheme *self, unsigned user);
    /* As demodulate, with outputs for each user; those that are NULL are not wanted. */
    void (*demodulate_users)(scheme *self, const mccdma_complex *const *chips, uint64_t first,
                             size_t units, float *const *llrs, mccdma_complex *const *symbols);
    /* The same for one unit, a part at a time and in order, so that `prepare` can follow the users'
     * carriers in between. `chips` are the part's. The last part writes the whole unit's outputs.
     */
    void (*demodulate_part)(scheme *self, const mccdma_complex *const *chips, size_t part,
                            float *const *llrs, mccdma_complex *const *symbols);

    /* Feedback; optional, and used only if max_feedback > 0. Both ends precode with the same
     * feedback, after set_mode and before modulate or prepare. `prepare` always gets the bare
     * channel. */

    /* Writes quantised feedback for this channel and the current mode, and returns its length: 0 to
     * advise open loop. */
    size_t (*make_feedback)(scheme *self, const mccdma_channel *channel, uint8_t *feedback);
    /* Length 0 opens the loop. So does feedback that is malformed or unfit for the mode, which
     * gives false. */
    bool (*precode)(scheme *self, const uint8_t *feedback, size_t length);
    /* As advise and precode together, without quantising: the papers' perfect knowledge. */
    void (*precode_exactly)(scheme *self, const mccdma_channel *channel);
    /* Optional. Drops whatever `advise` has learnt from earlier channels. */
    void (*forget)(scheme *self);

    const scheme_paper *paper; /* optional; without it, bit errors cannot be simulated */
} scheme_type;

static inline void scheme_choose_user(scheme *self, unsigned user)
{
    if (self->uplink_users > 0)
        self->type->choose_user(self, user);
}

/* For `create`: a zeroed state of `size` bytes that starts with a scheme, or NULL. */
void *scheme_allocate(const mccdma_settings *settings, size_t size, mccdma_error *error);

/* Checks the settings and creates the scheme that they name. */
scheme *scheme_create(const mccdma_settings *settings, mccdma_error *error);
/* Accepts NULL. */
void scheme_destroy(scheme *self);

#endif
