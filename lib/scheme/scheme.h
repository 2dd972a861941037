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
 *   set_mode, precode, prepare and then detect, with `prepare` again when the channel has
 *   moved. Both take a few units at a time, and a receiver may go over the same units again.
 * - An optional hook is NULL where it is not wanted.
 */
#ifndef SCHEME_SCHEME_H
#define SCHEME_SCHEME_H

#include "scheme/sizes.h"
#include <mccdma/channel.h>

/* Every scheme's state starts with this. The functions at the end of this file keep it. */
typedef struct scheme {
    pool memory; /* owns the state, and the buffers that it takes */
    const struct scheme_type *type;
    scheme_sizes sizes;
    size_t unit_chips;                   /* as in `sizes` */
    unsigned delay_spread;               /* likewise */
    scheme_mode modes[MAX_UPLINK_USERS]; /* of each user in a burst */
    unsigned user;                       /* the chosen one of them */
    size_t unit_bits, unit_symbols;      /* of that user, in its mode */
} scheme;

/* What `detect` is to give for one user. Either result is NULL if it is not wanted, but a burst's
 * only user always wants `llrs`. */
typedef struct {
    float *llrs;             /* units * unit_bits */
    mccdma_complex *symbols; /* units * unit_symbols, equalised to a gain of 1 */
    /* NULL, or the decoder's extrinsic LLRs of the same bits, for a scheme that takes_priors.
     * `llrs` then holds the last result, and gets a new one that leaves each bit's own prior out.
     */
    const float *priors;
} scheme_output;

typedef struct {
    /* chips[r][0] is where tap 0 delivers the first chip to antenna r. After the last chip,
     * delay_spread more can be read. */
    const mccdma_complex *const *chips;
    uint64_t first; /* counts the units before these in the burst */
    size_t units;
    /* 0 for whole units. Otherwise `chips` are part 1 to unit_parts of one unit, so that `prepare`
     * can follow the users' carriers in between. Parts come in order, and the last writes the whole
     * unit's outputs. */
    size_t part;
    const scheme_output *outputs; /* for each user in the burst */
    /* After load_users: NULL, or by user, where the LLRs of any but `user` are wanted. */
    float *const *others;
} scheme_job;

/* For a scheme that shapes what it sends by what the receiver reports; used only if max_feedback >
 * 0. Both ends precode with the same feedback, after set_mode and before modulate or prepare.
 * `prepare` always gets the bare channel. */
typedef struct {
    /* Writes quantised feedback for this channel and the current mode, and returns its length: 0
     * asks for open loop. */
    size_t (*make)(scheme *self, const mccdma_channel *channel, uint8_t *feedback);
    /* Length 0 opens the loop. So does feedback that is malformed or unfit for the mode, which
     * gives false. */
    bool (*precode)(scheme *self, const uint8_t *feedback, size_t length);
    /* Optional. Both together, without quantising: the papers' perfect knowledge. */
    void (*precode_exactly)(scheme *self, const mccdma_channel *channel);
    /* Optional. Drops whatever `make` has learnt from earlier channels. */
    void (*forget)(scheme *self);
} scheme_feedback;

/* For a scheme whose sizes have a downlink. Both ends call a `load` in place of set_mode. */
typedef struct {
    /* Makes `modulate` and `detect` carry QPSK on all users' codes, as if they were one user's. */
    void (*load_directory)(scheme *self);
    /* Gives each user a share of the power, or 0. `detect` then gives the results of `user`. */
    void (*load_users)(scheme *self, mccdma_modulation modulation, const float *powers);
    /* After that, as `modulate` with the bits of each user, or NULL for one without power. */
    void (*modulate_users)(scheme *self, const uint8_t *const *bits, size_t units,
                           mccdma_complex *const *chips);
} scheme_multiplex;

/* What detecting a chip costs beyond fde's, in the samples of modem/retry/effort.h. */
typedef struct {
    double strong, weak; /* in a clean burst, and in one that barely decodes */
} scheme_cost;

enum { MAX_THEORIES = 8 };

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
    /* Optional. How many of them, from the first on, hold for these settings. */
    size_t (*theory_count)(const mccdma_settings *settings);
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
    /* Takes checked settings, and does not allocate. */
    scheme_sizes (*sizes)(const mccdma_settings *settings);
    /* Takes checked settings. Begins with scheme_allocate; a later failure calls scheme_destroy and
     * gives NULL. */
    scheme *(*create)(const mccdma_settings *settings, mccdma_error *error);
    /* Optional. Destroys what is not in the pool, even if `create` did not get to make it. */
    void (*release)(scheme *self);

    /* Optional. Follows the chosen user into a mode that the sizes allow. It is also called after
     * `create`, for each user. */
    void (*set_mode)(scheme *self, scheme_mode mode);

    /* Writes units * unit_chips chips for each transmit antenna. `first` counts the units before
     * these in the burst. */
    void (*modulate)(scheme *self, const uint8_t *bits, uint64_t first, size_t units,
                     mccdma_complex *const *chips);

    /* Computes filters for a finite channel of at most delay_spread + 1 taps. Needed again after
     * set_mode. The gains may have any level, or all be 0, and last only for the call. Returns
     * whether it leaves interference that further passes with priors could remove. */
    bool (*prepare)(scheme *self, const mccdma_channel *channel);

    void (*detect)(scheme *self, const scheme_job *job);
    /* Otherwise a retry cancels interference among the chips, and tells it of a flat channel. */
    bool takes_priors;
    /* Optional, for such a retry. Averages the chips that `detect` reads with those that repeat
     * them, such as a prefix, and returns the share of the noise that is left. */
    float (*fold)(const scheme *self, mccdma_complex *chips, size_t units);
    scheme_cost extra_cost;
    bool multiplexes; /* its symbols go to the transmit antennas in turn, as spatial streams */

    /* Optional, for symbols that are not the constellation points of the bits, in order. Writes
     * those that a perfect channel would show for a burst's first units. */
    void (*reference)(scheme *self, const uint8_t *bits, size_t units, mccdma_complex *symbols);
    /* Optional. False if no SNR would let this channel tell the transmit antennas apart. */
    bool (*separates)(const mccdma_channel *channel);

    const scheme_feedback *feedback;   /* optional */
    const scheme_multiplex *multiplex; /* optional */
    const scheme_paper *paper;         /* optional; without it, bit errors cannot be simulated */
} scheme_type;

static inline const scheme_type *settings_scheme(const mccdma_settings *settings)
{
    return settings_owner(settings);
}

/* Why a scheme that carries_chips cannot be created. */
#define CHIPS_ARE_NO_PACKETS                                                                       \
    "the raw profile carries chips of your own, not packets: send it with a Burst Framer and "     \
    "receive it with a Burst Synchroniser"

/* The reverse; it takes the scheme's name. */
#define PACKETS_ARE_NO_CHIPS "chips of your own need the raw profile, not %s"

/* For `create`: a zeroed state of `size` bytes that starts with a scheme, or NULL. */
void *scheme_allocate(const mccdma_settings *settings, size_t size, mccdma_error *error);

/* Checks the settings and creates the scheme that they name. */
scheme *scheme_create(const mccdma_settings *settings, mccdma_error *error);
/* Accepts NULL. */
void scheme_destroy(scheme *self);

/* Each user of an uplink has its own mode and precoding. This makes every call but `prepare` and
 * `detect` concern one of them; at first it is the setting `user`. Without an uplink it does
 * nothing.
 */
void scheme_choose_user(scheme *self, unsigned user);
/* The mode may come from the air: false, with nothing changed, if the settings do not allow it. */
bool scheme_set_mode(scheme *self, scheme_mode mode);

/* Detects whole units for the chosen user alone, without priors. */
void scheme_demodulate(scheme *self, const mccdma_complex *const *chips, uint64_t first,
                       size_t units, float *llrs, mccdma_complex *symbols);
/* Writes what a burst's first `count` symbols should have been, given its bits. `sent` has room up
 * to the end of their last unit. */
void scheme_reference(scheme *self, const uint8_t *bits, const mccdma_complex *symbols,
                      size_t count, mccdma_complex *sent);

#endif
