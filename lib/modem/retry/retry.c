/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/retry/retry.h"

#include <string.h>

/* So many would show any wander that costs a packet. Empirical. */
enum { MANY_PILOTS = 12 };

/* Iterating longer gains about as much as log-MAP does, at a tenth of the cost. */
enum { MOST_ITERATIONS = 32, LEAST_LOG_MAP_ITERATIONS = 12 };

/* A turbo decoder that is done after so many had a strong burst. */
enum { FEW_ITERATIONS = 2 };

/* The information that LLRs must hold, over that of the message, to be worth a retry, and to be
 * worth a longer decoding. The first is about 3 dB short of the second, which no code can beat. */
static const float HOPE = 0.6F, DECODING_HOPE = 1;

/* Costs, in the samples of effort.h, as measured with AVX2 and rounded. These are for each chip. A
 * scheme may add to the first two. */
static const double CLEAN_CHIP = 1, DETECTION = 0.8, CANCELLATION = 1.2, REMODULATION = 2;
static const double FAILURE = 1.5; /* its diagnosis, and the search for a burst within it */

/* These are for each bit of the message. */
static const struct {
    double clean;     /* all the decoding of a clean burst */
    double iteration; /* one of the decoder */
    double soft;      /* one of log-MAP or BCJR */
} BIT_COSTS[] = {[MCCDMA_FEC_NONE] = {0.1, 0.2, 0.1},
                 [MCCDMA_FEC_CONV] = {1, 1.2, 6},
                 [MCCDMA_FEC_TURBO] = {0.9, 0.35, 3.2}};

/* The income for each of the setting's `retries`, in clean receptions. The default of 3 and the
 * reception itself then stay within 6. */
static const double INCOME = 1.35;

static double message_bits(const header *fields)
{
    return 8.0 * (fields->length + CRC_BYTES);
}

static double chips_of(const burst *found)
{
    return (double)(found->layout.end - found->layout.payload);
}

effort_allowance retry_allow(const mccdma_decoder *self, effort_budget *budget, const burst *found,
                             const header *fields, int64_t samples)
{
    const double chip = CLEAN_CHIP + self->air->type->extra_cost.strong;
    const double decoding = BIT_COSTS[fields->fec].clean * message_bits(fields);
    const double chips = fmax((double)samples / found->format->sps, chips_of(found));
    const double income = chip * chips / (double)found->shown.users + decoding;
    return effort_allow(budget, INCOME * self->retries * income, chip * chips_of(found) + decoding);
}

/* A failed attempt that assumed a pull was most likely a wrong guess, so its bits do not count. */
static void take_result(mccdma_decoder *self, attempt *now, const uint8_t *payload)
{
    now->payload = payload;
    if (self->meter && (payload || !now->pulled))
        error_meter_decide(self->meter, codec_decided(self->codec));
}

static double iteration_cost(const attempt *now, bool log_map)
{
    const mccdma_fec_code code = now->fields->fec;
    return message_bits(now->fields) *
           (log_map && code == MCCDMA_FEC_TURBO ? BIT_COSTS[code].soft : BIT_COSTS[code].iteration);
}

static double detection_cost(const mccdma_decoder *self)
{
    return DETECTION + self->air->type->extra_cost.weak;
}

/* So many of the most iterations does the allowance cover. */
static unsigned affordable_iterations(const attempt *now, bool log_map)
{
    const double left = fmax(0, now->effort.allowed - now->effort.spent);
    return (unsigned)fmin(left / iteration_cost(now, log_map), MOST_ITERATIONS);
}

/* Pays for a step of this cost a chip, and for any extrinsic LLRs, which take a decoding. */
static bool affords(const mccdma_decoder *self, attempt *now, double cost, bool with_priors)
{
    const unsigned iterations = now->fields->fec == MCCDMA_FEC_TURBO ? self->iterations : 1;
    const double priors = iterations * iteration_cost(now, self->log_map) +
                          BIT_COSTS[now->fields->fec].soft * message_bits(now->fields);
    const double others = self->retracker.others ? other_users_pending(&self->other_users) : 0;
    const double all = priors + others / message_bits(now->fields) *
                                    (priors + iterations * iteration_cost(now, self->log_map));
    return effort_spend(&now->effort, cost * chips_of(now->found) + (with_priors ? all : 0));
}

/* What the code adds to the LLRs of the last decoding, and to those of any other users. */
static const float *extrinsic(mccdma_decoder *self, const attempt *now)
{
    const float *own = codec_extrinsic(self->codec, now->fields, now->bits);
    return self->retracker.others ? other_users_priors(&self->other_users, now->llrs, own) : own;
}

static bool has_hope(const mccdma_decoder *self, const attempt *now, float least)
{
    return codec_information(self->codec, now->fields, now->llrs, now->bits) >=
           least * message_bits(now->fields);
}

/* Whatever was detected gets the usual iterations, even if they overdraw the allowance. */
static void decode(mccdma_decoder *self, attempt *now, bool longer)
{
    const unsigned most = longer && has_hope(self, now, DECODING_HOPE)
                              ? affordable_iterations(now, self->log_map)
                              : 0;
    take_result(self, now,
                codec_decode_for(self->codec, now->fields, now->llrs, now->bits,
                                 most > self->iterations ? most : self->iterations));
    now->effort.spent += codec_iterations(self->codec) * iteration_cost(now, self->log_map);
}

static void detect_and_decode(mccdma_decoder *self, attempt *now)
{
    demodulator_run(&self->demodulator, now->found, now->phase, NULL);
    now->effort.spent += detection_cost(self) * chips_of(now->found);
    decode(self, now, false);
}

/* Whether the LLRs cover all that the sender sent. */
static bool remodulates(const mccdma_decoder *self)
{
    return !frame_is_multiplexed(&self->format) || self->retracker.others;
}

static bool cancels(const mccdma_decoder *self)
{
    return self->canceller.capacity > 0 && remodulates(self);
}

static bool uses_priors(const mccdma_decoder *self, const attempt *now)
{
    return now->found->from.unit == 0 && (self->air->type->takes_priors || cancels(self));
}

static double pass_cost(const mccdma_decoder *self, const attempt *now, bool reestimates)
{
    return detection_cost(self) + (uses_priors(self, now) ? CANCELLATION : 0) +
           REMODULATION * now->found->format->streams * (reestimates + cancels(self));
}

/* Detects with priors, and decodes. Returns whether another pass could cancel more. If not, the
 * better hope is to go on decoding. */
static bool refine(mccdma_decoder *self, attempt *now, const float *priors, bool last)
{
    bool interference;
    if (cancels(self))
        interference = chip_canceller_run(&self->canceller, &self->demodulator, &self->retracker,
                                          now->found, now->phase, priors);
    else
        interference = demodulator_run(&self->demodulator, now->found, now->phase,
                                       self->air->type->takes_priors ? priors : NULL);
    decode(self, now, last || !interference);
    return interference;
}

/* The first retry does without the decoder's priors. At a fraction of their cost, it takes in the
 * prefixes and cancels what the detector is sure of. */
static void refine_quickly(mccdma_decoder *self, attempt *now)
{
    if (uses_priors(self, now) && affords(self, now, pass_cost(self, now, false), false))
        refine(self, now, cancels(self) ? NULL : codec_no_extrinsic(self->codec, now->bits), false);
    else if (now->fields->fec == MCCDMA_FEC_TURBO &&
             affordable_iterations(now, self->log_map) > 2 * self->iterations &&
             has_hope(self, now, DECODING_HOPE))
        decode(self, now, true);
}

/* Turbo equalisation: what the decoder learnt of each bit cancels interference, and makes pilots of
 * the data. Without a code, only the detector knows anything of the bits. */
static void equalise(mccdma_decoder *self, attempt *now, bool reestimates)
{
    demodulator *detector = &self->demodulator;
    bool promising = uses_priors(self, now) || reestimates;
    for (unsigned pass = 0;
         !now->payload && promising && pass < self->retries && has_hope(self, now, HOPE) &&
         affords(self, now, pass_cost(self, now, reestimates), true);
         pass++) {
        const float *priors = extrinsic(self, now);
        if (reestimates)
            detector->correction =
                reestimator_run(&self->reestimator, &self->retracker, now->found, now->phase,
                                now->fields->fec == MCCDMA_FEC_NONE ? now->llrs : priors);
        promising =
            refine(self, now, priors, pass + 1 == self->retries) || detector->correction != NULL;
    }
    detector->correction = NULL;
}

/* Measures the phase on the data: first as the detector sees it, and then with the decoder's help.
 * A carrier that many pilots, or else the data, show to be steady is left alone. */
static void retrack(mccdma_decoder *self, attempt *now, phase_pull pull)
{
    if (pull.size == 0 && now->phase->leader == 0 && now->phase->count > MANY_PILOTS)
        return;
    const double cost = REMODULATION * now->found->format->streams;
    for (unsigned pass = 0;
         !now->payload && pass <= self->retries && affords(self, now, cost, pass > 0); pass++) {
        const float *priors = pass ? extrinsic(self, now) : NULL;
        const phase_track *phase =
            retracker_run(&self->retracker, now->found, now->phase, pull, now->llrs, priors);
        if (pass == 0 && pull.size == 0 && phase->leader == 0)
            return;
        now->phase = phase;
        detect_and_decode(self, now);
    }
}

/* Log-MAP, for as many iterations as the allowance covers. */
static void decode_thoroughly(mccdma_decoder *self, attempt *now)
{
    const unsigned most = affordable_iterations(now, true);
    if (now->payload || now->fields->fec != MCCDMA_FEC_TURBO || most < LEAST_LOG_MAP_ITERATIONS ||
        !has_hope(self, now, DECODING_HOPE))
        return;
    take_result(self, now, codec_decode_thoroughly(self->codec, now->fields, now->bits, most));
    now->effort.spent += codec_iterations(self->codec) * iteration_cost(now, true);
}

/* Tries each way in which the carrier may have moved, and the stronger decoder on the plainest. */
static void retry(mccdma_decoder *self, attempt *now)
{
    if (self->retries == 0 || now->effort.spent >= now->effort.allowed ||
        !has_hope(self, now, HOPE))
        return;
    refine_quickly(self, now);
    const burst *found = now->found;
    const bool retracks = found->from.unit == 0 && remodulates(self) && retracker_takes(found);
    phase_pull pulls[MOST_PULLS] = {{0}};
    const size_t count = retracks ? phase_find_pulls(now->phase, pulls) : 1;
    for (size_t i = 0; !now->payload && i < count; i++) {
        const bool pulled = pulls[i].size != 0;
        if ((pulled || i > 0) && now->effort.spent >= now->effort.allowed)
            return;
        now->phase = &found->leader->tracker.phase;
        now->pulled = pulled;
        if (pulled)
            now->phase = retracker_run(&self->retracker, found, now->phase, pulls[i], NULL, NULL);
        if (pulled || i > 0)
            detect_and_decode(self, now);
        if (retracks)
            retrack(self, now, pulls[i]);
        equalise(self, now, retracks && !pulled);
        if (!pulled)
            decode_thoroughly(self, now);
    }
}

/* On an uplink. The other users' packets are taken to cost as much to decode as this one did. */
static void cancel_users(mccdma_decoder *self, attempt *now)
{
    const burst *found = now->found;
    const size_t own = self->air->user;
    const double decoding = codec_iterations(self->codec) * iteration_cost(now, self->log_map);
    if (found->shown.users < 2 || found->from.unit > 0 ||
        !effort_spend(&now->effort, (double)found->shown.users * decoding +
                                        (detection_cost(self) + REMODULATION) * chips_of(found)))
        return;
    if (user_canceller_decode(&self->user_canceller, &self->demodulator, self->codec, found, own))
        user_canceller_run(&self->user_canceller, &self->demodulator, found, own);
    decode(self, now, false);
}

/* On a multiplexed downlink, detects the burst again for the LLRs of all its packets. The codec
 * would add one packet's copies to them all. */
static void include_other_users(mccdma_decoder *self, attempt *now)
{
    if (!frame_is_multiplexed(&self->format) || self->combiner || !has_hope(self, now, HOPE) ||
        !other_users_begin(&self->other_users, now->found, &self->demultiplexer.list) ||
        !affords(self, now, detection_cost(self), false))
        return;
    self->retracker.others = &self->other_users;
    self->demodulator.packets = &self->other_users.layout;
    demodulator_run(&self->demodulator, now->found, now->phase, NULL);
}

/* Goes back to the LLRs from before any retry, and decodes them with `copies`, or else alone. */
static void start_over(mccdma_decoder *self, attempt *now, codec_copies *copies)
{
    memcpy(now->llrs, self->combiner->first_pass, now->bits * sizeof *now->llrs);
    now->phase = &now->found->leader->tracker.phase;
    now->pulled = false;
    codec_use_copies(self->codec, now->fields, now->bits, copies);
    decode(self, now, false);
}

/* For a burst whose first pass failed. Adding its copies is the cheapest hope, so that comes first.
 * They may be of another payload, so the burst also gets every retry alone. */
static void retry_with_copies(mccdma_decoder *self, attempt *now, codec_copies *copies)
{
    memcpy(self->combiner->first_pass, now->llrs, now->bits * sizeof *now->llrs);
    if (copies->held) {
        start_over(self, now, copies);
        self->combined = now->payload != NULL;
        if (!now->payload)
            start_over(self, now, NULL);
    }
    if (!now->payload)
        retry(self, now);
    if (!now->payload && copies->held && self->retries > 0) {
        start_over(self, now, copies);
        retry(self, now);
        self->combined = now->payload != NULL;
    }
    codec_use_copies(self->codec, now->fields, now->bits, NULL);
    if (!now->payload)
        codec_keep(self->codec, now->fields, self->combiner->first_pass, now->bits, copies);
}

bool retry_decode(mccdma_decoder *self, attempt *now, codec_copies *copies)
{
    decode(self, now, false);
    const bool failed = !now->payload;
    const scheme_cost extra = self->air->type->extra_cost;
    if (failed || codec_iterations(self->codec) > FEW_ITERATIONS)
        now->effort.spent += (extra.weak - extra.strong) * chips_of(now->found);
    if (failed && self->retries > 0) {
        cancel_users(self, now);
        include_other_users(self, now);
    }
    if (!now->payload && copies)
        retry_with_copies(self, now, copies);
    else if (!now->payload)
        retry(self, now);
    self->retracker.others = NULL;
    self->demodulator.packets = NULL;
    if (now->payload && copies)
        copies->held = false;
    if (!now->payload)
        now->effort.spent += FAILURE * chips_of(now->found);
    return failed && now->payload;
}
