/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Why bursts were lost.
 *
 *   report -> evidence.c: one burst's cause -> losses.c: the count for each cause
 *          -> ranking.c: the leading cause of a period -> wording.c
 */
#ifndef MODEM_DIAGNOSIS_DIAGNOSIS_H
#define MODEM_DIAGNOSIS_DIAGNOSIS_H

#include "frame/frame.h"
#include <mccdma/diagnosis.h>

enum { CAUSE_COUNT = MCCDMA_CAUSE_SILENT_USER + 1, LOSSES_KEPT = 64 };

/* Lost bursts of one cause. */
typedef struct {
    uint64_t bursts;
    /* Sums over them of what was measured, and of the limit that it is held against. */
    double measured, limit;
} loss_tally;

typedef struct {
    mccdma_cause cause;
    loss_tally tally;
} loss;

typedef struct {
    mccdma_receiver_stats from;
    uint64_t good;  /* bursts of one user */
    uint64_t slots; /* times at which any user's header was read */
    loss_tally lost[CAUSE_COUNT];
    /* Preambles since the last header of ours. They may be noise or another link's, which the next
     * sequence number will tell. */
    loss_tally doubtful[CAUSE_COUNT];
} period;

typedef struct {
    bool heard;
    unsigned sequence;
    int64_t start;
    uint64_t slot; /* the count of `slots` at that burst */
} last_header;

struct mccdma_diagnosis {
    pool memory;
    frame_format format;
    bool front_end;
    double false_alarm; /* per chip */
    const mccdma_receiver_stats *stats;

    mccdma_receiver_stats reported; /* at the last report, */
    mccdma_receiver_stats before;   /* and at the last one with fewer samples */
    int64_t last_start;             /* of the last header */
    uint64_t off_carrier;           /* the count then */
    unsigned user_count;            /* from format.user on */
    last_header users[MAX_USERS];
    bool overflowed; /* since the last header */
    int64_t overflow_at;
    float erased;          /* of the last burst with a header */
    loss fault;            /* the last echo, fading or phase noise that was found harmful, */
    uint64_t fault_until;  /* which holds up to this count of `slots` */
    uint64_t ghosts_until; /* samples up to which an off-carrier burst may go on */
    uint64_t sighted_at;   /* samples at the last report that came with an interferer */
    /* Running means over the good packets: of their level, their noise and all the input. */
    struct {
        double level_db, noise_db, input_db;
    } usual;

    period whole, recent;
    struct {
        uint64_t sample;
        loss what;
    } latest[LOSSES_KEPT]; /* a ring, for callers that bring their own `since` */
    uint64_t losses;
};

/* Before the first report: all users below `count` are ours, and any of them may be silent. */
void diagnosis_follow_users(mccdma_diagnosis *self, unsigned count);

/* Takes each burst with a header, good or bad, before it is judged. */
void follow_channel_faults(mccdma_diagnosis *self, const mccdma_report *report);

/* The cause of one burst that failed. */
loss judge_burst(const mccdma_diagnosis *self, const mccdma_report *report);

/* What was wrong with the input since `then`, for bursts of which nothing was seen. The cause is
 * MCCDMA_CAUSE_NONE if nothing shows. */
loss judge_input(const mccdma_diagnosis *self, const mccdma_receiver_stats *then);

bool interferer_since(const mccdma_diagnosis *self, const mccdma_receiver_stats *then);

/* MCCDMA_CAUSE_BAD_SAMPLES, MCCDMA_CAUSE_CLIPPING or MCCDMA_CAUSE_NONE. */
mccdma_cause judge_samples(const mccdma_receiver_stats *now, const mccdma_receiver_stats *then,
                           unsigned rx_antennas);

/* Fills in a period's losses by cause, and returns the leading one. Where no burst was seen, that
 * has no bursts, and its figures are not sums. */
mccdma_cause rank_causes(const mccdma_diagnosis *self, const period *span,
                         loss_tally lost[CAUSE_COUNT]);

/* The one with the most bursts; MCCDMA_CAUSE_NONE if none has any. */
mccdma_cause leading_cause(const loss_tally lost[CAUSE_COUNT]);

/* Whether the period's doubtful preambles are more than noise would give. */
bool beyond_chance(const mccdma_diagnosis *self, const period *span);

mccdma_cause diagnosis_since(const mccdma_diagnosis *self, const mccdma_receiver_stats *since);

/* Bursts of others since this user's last, within the period; 0 if the user was never heard. */
uint64_t slots_missed(const mccdma_diagnosis *self, const period *span, unsigned slot);

static inline void tally_add(loss_tally *sum, loss_tally more)
{
    sum->bursts += more.bursts;
    sum->measured += more.measured;
    sum->limit += more.limit;
}

/* Of one antenna, against full scale; 0 without samples. */
static inline double mean_power(const mccdma_diagnosis *self, const mccdma_receiver_stats *then)
{
    const double samples = (double)(self->stats->samples - then->samples);
    return (self->stats->energy - then->energy) / fmax(samples * self->format.rx_antennas, 1);
}

static inline double in_db(double ratio)
{
    return 10 * log10(fmax(ratio, 1e-30));
}

#endif
