/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Monte Carlo error rates, from the same scheme code and modem that go on air.
 *
 * The axis x is in dB. A simulation needs its settings only while it is created. It serves one
 * thread at a time, and starts none. */
#ifndef MCCDMA_SIMULATION_H
#define MCCDMA_SIMULATION_H

#include <mccdma/settings.h>

MCCDMA_BEGIN

typedef struct mccdma_simulation mccdma_simulation;

typedef enum {
    /* The scheme and its FEC alone, told the timing and the channel. x is on the paper's axis. */
    MCCDMA_BIT_ERRORS,
    /* The whole modem, told nothing. x is Eb/N0 in dB, counting all the energy sent. */
    MCCDMA_PACKET_ERRORS
} mccdma_experiment;

enum { MCCDMA_MAX_TALLIES = 32 };

/* A sum over channel draws. Errors cluster within a draw, so a confidence interval needs the
 * spread between draws, which `squares` gives. */
typedef struct {
    const char *name; /* static */
    double trials;
    double errors;  /* a whole number if counted; for a theory curve, the expected number */
    double squares; /* the sum of the squares of each draw's errors */
} mccdma_tally;

typedef struct {
    size_t count;
    /* Bit errors: "bits", then "frames" with FEC or else "symbols" if the scheme has them, then
     * "user0", "user1"... if several users are detected together, then any theory curves. Packet
     * errors: "packets"; those of them lost to "missed_preambles", "header_failures",
     * "crc_failures" and "undetected" errors; with feedback the bursts sent "open_loop"; and
     * on an uplink "sum", whose errors are the bits delivered and whose trials are the chips. */
    mccdma_tally tallies[MCCDMA_MAX_TALLIES];
} mccdma_outcome;

/* The set-up of a scheme's paper: its built-in profile, uncoded, in the paper's channel. Free it
 * with mccdma_settings_destroy. */
MCCDMA_API mccdma_settings *mccdma_settings_create_paper(const char *profile, mccdma_error *error);

/* `message_bits` is the length of a codeword's message, or of a packet in whole bytes; 0 takes
 * 1018 or 2048. Uncoded bit errors do not use it. */
MCCDMA_API mccdma_simulation *mccdma_simulation_create(const mccdma_settings *settings,
                                                       mccdma_experiment kind, size_t message_bits,
                                                       mccdma_error *error);

/* Packet errors of `users` who send at random times, heard by mccdma_receiver_create_all_users.
 * Each has its own paths, and a carrier offset of up to `carrier_offset` either way. User 0 has
 * `eb_n0_db`, and the levels rise in equal steps to the last user's, `spread_db` (0 to 60) above.
 *
 * Here x is the offered load, which is the mean number of bursts on air, from 0.05 to `users`. A
 * draw has 24 packets or more on average. The tallies are "packets"; "uncancelled", those that a
 * plain receiver for each user loses; "overlapped", those that ALOHA takes for lost; "undetected";
 * and "sum". */
MCCDMA_API mccdma_simulation *
mccdma_simulation_create_random_access(const mccdma_settings *settings, size_t message_bits,
                                       double eb_n0_db, double spread_db, mccdma_error *error);
MCCDMA_API void mccdma_simulation_destroy(mccdma_simulation *simulation);

/* Adds the scheme's theory curves to later outcomes, which costs time. They exist for uncoded bit
 * errors with exact channel knowledge. Off at first. */
MCCDMA_API void mccdma_simulation_set_theory(mccdma_simulation *simulation, bool wanted);

/* What x means, as a static label for an axis. */
MCCDMA_API const char *mccdma_simulation_axis(const mccdma_simulation *simulation);

/* Runs draws `first` to first + draws - 1 at x, which is -100 to 200 dB or INFINITY, and overwrites
 * `outcome`. A draw depends on the seed and its own number alone, so ranges can be shared out among
 * threads, each with its own object. */
MCCDMA_API bool mccdma_simulation_run(mccdma_simulation *simulation, double x, uint64_t seed,
                                      uint64_t first, uint64_t draws, mccdma_outcome *outcome,
                                      mccdma_error *error);

MCCDMA_END
#endif
