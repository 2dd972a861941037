/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sim/ideal_link.h"

#include "settings/responses.h"
#include "sim/channel_paths.h"
#include "sim/channel_taps.h"
#include <string.h>

/* A random stream's purpose. */
enum { SURROUNDINGS = 1 };
/* A passage lies anywhere among so many units of a burst, which varies its scrambling. */
enum { PLACES = 1 << 20 };

/* The draws of a calibration are none that a sweep makes. */
#define CALIBRATION_SEED UINT64_MAX

scheme *ideal_link_user(const ideal_link *self, unsigned user)
{
    if (!self->joint)
        return self->air[user];
    scheme_choose_user(self->air[0], user);
    return self->air[0];
}

static bool create_parts(ideal_link *self, mccdma_settings *settings, mccdma_error *error)
{
    if (!mccdma_settings_set(settings, "sps", "1", error))
        return false;
    self->model = channel_model_create(settings, self->raked, error);
    if (!self->model || (self->raked && !mccdma_settings_set(settings, "rx_antennas", "1", error)))
        return false;
    const mccdma_channel channel = mccdma_channel_model_truth(self->model);
    self->outputs = channel.rx_antennas;
    self->taps = channel.taps;
    for (unsigned k = 0; k < self->senders && !self->joint; k++) {
        self->air[k] = choose_user(settings, k, error) ? scheme_create(settings, error) : NULL;
        if (!self->air[k])
            return false;
        if (self->air[k]->unit_chips != self->air[0]->unit_chips)
            return fail(error, "every user's units must have the same number of chips");
        self->joint = self->air[0]->sizes.uplink.users > 0;
    }
    for (unsigned k = 0; self->paper->user_power && k < self->senders; k++)
        channel_model_amplify(self->model, k, self->paper->user_power(ideal_link_user(self, k), k));
    if (self->paper->interferer_power)
        self->interferer_power = (float)self->paper->interferer_power(self->air[0]);
    if (self->raked && self->taps - 1 > self->air[0]->delay_spread)
        return fail(error,
                    "with delays=fractional, paths and spacing give echoes of up to %zu chips, "
                    "but the Rake reaches %u",
                    self->taps - 1, self->air[0]->delay_spread);
    return true;
}

static size_t estimate_size(const ideal_link *self)
{
    return self->taps * self->outputs * self->users * self->tx_antennas;
}

static void lay_out(ideal_link *self, pool *memory)
{
    const scheme *air = self->air[0];
    self->known = min_size(self->taps, air->delay_spread + 1);
    if (self->taps > self->known || !self->paper->guard ||
        self->taps - 1 > self->paper->guard(air)) {
        self->lead = self->taps - 1;
        self->lag = self->taps - self->known + air->delay_spread;
        self->margin = divide_up(self->lag + self->lead, air->unit_chips);
    }
    const size_t units = self->paper->draw_units;
    const size_t chips = (units + 2 * self->margin) * air->unit_chips + air->delay_spread;
    for (unsigned s = 0; s < self->users * self->tx_antennas; s++)
        self->sent[s] = pool_take(memory, chips, sizeof(mccdma_complex));
    self->received = pool_take(memory, self->outputs, sizeof *self->received);
    self->window = pool_take(memory, self->outputs, sizeof *self->window);
    for (unsigned r = 0; self->received && r < self->outputs; r++)
        self->received[r] = pool_take(memory, chips, sizeof(mccdma_complex));
    if (self->raked)
        ideal_rake_init(&self->rake, self->taps, chips, memory);
    self->estimates = pool_take(memory, (1 + units) * estimate_size(self), sizeof(mccdma_complex));
    self->view = pool_take(memory, estimate_size(self), sizeof(mccdma_complex));
    size_t most_bits = 0;
    for (unsigned k = 0; k < self->senders; k++)
        most_bits = max_size(most_bits, ideal_link_user(self, k)->unit_bits);
    self->margin_bits = pool_take(memory, max_size(self->margin * most_bits, 2 * chips), 1);
}

/* All that the scheme's channel does not explain has to be Gaussian noise. */
static bool suits_conditional(const ideal_link *self, const mccdma_settings *settings)
{
    return self->paper->conditional_theory && self->users == 1 && !self->moving &&
           self->taps == self->known &&
           strcmp(mccdma_settings_get(settings, "amplifier_backoff"), "linear") == 0;
}

bool ideal_link_init(ideal_link *self, const mccdma_settings *settings, pool *memory,
                     mccdma_error *error)
{
    self->paper = paper_of(settings, error);
    if (!self->paper)
        return false;
    self->users = settings_whole(settings, "users");
    self->first = settings_whole(settings, "desired");
    const bool all = self->paper->counts_all_users && settings_choice(settings, "desired") == 0;
    self->end = all ? self->users : self->first + 1;
    if (self->first > 0 && !self->paper->counts_all_users)
        return fail(error, "desired must be all or 0: the %s scheme counts user 0 alone",
                    settings_scheme(settings)->name);
    if (self->paper->interferer_power && settings_number(settings, "isr") != 0)
        return fail(error, "isr must be 0: the %s paper fixes the power of its interferers",
                    settings_scheme(settings)->name);
    self->tx_antennas = settings_whole(settings, "tx_antennas");
    self->senders = self->paper->interferer_power ? 1 : self->users;
    self->fractional = settings_whole(settings, "paths") > 0 && !has_delay_profile(settings) &&
                       strcmp(mccdma_settings_get(settings, "delays"), "fractional") == 0;
    self->raked = self->paper->ideal_rake && self->fractional;
    self->moving = settings_channel_moves(settings);

    mccdma_settings *copy = mccdma_settings_copy(settings, error);
    const bool created = copy && (!self->paper->restate || self->paper->restate(copy, error)) &&
                         create_parts(self, copy, error);
    mccdma_settings_destroy(copy);
    if (created)
        lay_out(self, memory);
    self->analysed = created && suits_conditional(self, settings);
    if (self->analysed)
        conditional_init(&self->analysis, self->air[0], self->air[0]->sizes.mode.modulation,
                         self->outputs, self->paper->draw_units, memory);
    return created && pool_check(memory, error);
}

void ideal_link_free(ideal_link *self)
{
    mccdma_channel_model_destroy(self->model);
    for (unsigned k = 0; k < self->users; k++)
        scheme_destroy(self->air[k]);
}

static void keep_estimate(ideal_link *self, size_t moment)
{
    const size_t size = estimate_size(self);
    memcpy(self->estimates + moment * size, mccdma_channel_model_estimate(self->model).gains,
           size * sizeof(mccdma_complex));
}

static double tap_power(const ideal_link *self, size_t tap)
{
    double sum = 0;
    for (size_t i = tap; i < estimate_size(self); i += self->taps)
        sum += power_of(self->estimates[i]);
    return sum;
}

/* The timing at which the known taps hold the most energy. */
static size_t best_delay(const ideal_link *self)
{
    size_t best = 0;
    double gained = 0, most = 0;
    for (size_t delay = 1; delay + self->known <= self->taps; delay++) {
        gained += tap_power(self, delay + self->known - 1) - tap_power(self, delay - 1);
        if (gained > most) {
            most = gained;
            best = delay;
        }
    }
    return best;
}

/* The mean power that the users without a scheme bring to each antenna. */
static float interference(const ideal_link *self)
{
    return (float)(self->users - self->senders) * self->interferer_power;
}

/* What a user's scheme is told. The power in the taps that do not fit counts as noise. */
static mccdma_channel view_of(ideal_link *self, unsigned user, size_t moment)
{
    const unsigned all = self->users * self->tx_antennas;
    const unsigned streams = self->paper->knows_all_users ? all : self->tx_antennas;
    const unsigned first = self->paper->knows_all_users ? 0 : user * self->tx_antennas;
    const mccdma_complex *estimate = self->estimates + moment * estimate_size(self);
    float missed = 0;
    for (size_t r = 0; r < self->outputs; r++) {
        for (size_t s = 0; s < streams; s++) {
            const mccdma_complex *gains = estimate + (r * all + first + s) * self->taps;
            memcpy(self->view + (r * streams + s) * self->known, gains + self->delay,
                   self->known * sizeof *gains);
            for (size_t l = 0; l < self->delay; l++)
                missed += power_of(gains[l]);
            for (size_t l = self->delay + self->known; l < self->taps; l++)
                missed += power_of(gains[l]);
        }
    }
    /* A filter matched to the chips passes 2/3 of an interferer whose own are out of step. */
    const float noise = self->noise + interference(self) * (self->fractional ? 2.0F / 3 : 1);
    return (mccdma_channel){self->outputs, streams, (unsigned)self->known, self->view,
                            noise + missed / (float)(self->outputs * self->tx_antennas)};
}

static void draw_channel(ideal_link *self, uint64_t seed, uint64_t draw)
{
    mccdma_channel_model_draw(self->model, seed, draw);
    keep_estimate(self, 0);
    self->delay = best_delay(self);
}

static mccdma_channel sample_channel(void *link, uint64_t index)
{
    draw_channel(link, CALIBRATION_SEED, ~index);
    return view_of(link, 0, 0);
}

bool ideal_link_set_noise(ideal_link *self, double variance, mccdma_error *error)
{
    if (!mccdma_channel_model_set_noise(self->model, variance, error))
        return false;
    if (self->calibrated && self->noise == (float)variance)
        return true;
    self->noise = (float)variance;
    for (unsigned k = 0; self->paper->calibrate && k < self->senders && self->air[k]; k++)
        self->paper->calibrate(self->air[k], &(scheme_ensemble){self, sample_channel});
    self->calibrated = true;
    return true;
}

/* `unit` counts from the first of the leading margin, whose place in the burst is `place`. */
static void modulate(ideal_link *self, unsigned user, const uint8_t *bits, uint64_t place,
                     size_t unit, size_t units)
{
    scheme *air = ideal_link_user(self, user);
    mccdma_complex *chips[MCCDMA_MAX_ANTENNAS];
    for (unsigned a = 0; a < self->tx_antennas; a++)
        chips[a] = self->sent[user * self->tx_antennas + a] + unit * air->unit_chips;
    air->type->modulate(air, bits, place + unit, units, chips);
}

static void transmit(ideal_link *self, unsigned user, const passage *job, uint64_t place,
                     random_stream *random)
{
    scheme *air = ideal_link_user(self, user);
    if (air->sizes.max_feedback > 0 && air->type->feedback->precode_exactly) {
        const mccdma_channel channel = view_of(self, user, 0);
        air->type->feedback->precode_exactly(air, &channel);
    }
    modulate(self, user, job->bits + user * job->stride, place, self->margin, job->units);
    for (size_t side = 0; self->margin > 0 && side < 2; side++) {
        random_bits(random, self->margin_bits, self->margin * air->unit_bits);
        modulate(self, user, self->margin_bits, place, side * (self->margin + job->units),
                 self->margin);
    }
}

static void interfere(ideal_link *self, unsigned stream, size_t units, random_stream *random)
{
    const size_t unit_chips = self->air[0]->unit_chips;
    const size_t parts = 2 * (self->lead + units * unit_chips + self->lag);
    const float level = sqrtf(self->interferer_power / (float)(2 * self->tx_antennas));
    float *out = (float *)(self->sent[stream] + self->margin * unit_chips - self->lead);
    const uint8_t *bits = self->margin_bits;
    random_bits(random, self->margin_bits, parts);
    for (size_t n = 0; n < parts; n++)
        out[n] = level * (float)(1 - 2 * bits[n]);
}

static const mccdma_complex *const *window_at(ideal_link *self, size_t chip)
{
    for (unsigned r = 0; r < self->outputs; r++)
        self->window[r] = self->received[r] + chip;
    return (const mccdma_complex *const *)self->window;
}

/* Returns `to`. */
static size_t propagate(ideal_link *self, size_t from, size_t to)
{
    const mccdma_complex *inputs[MAX_STREAMS];
    for (unsigned s = 0; s < self->users * self->tx_antennas; s++)
        inputs[s] = self->sent[s] + from;
    window_at(self, from);
    mccdma_channel_model_process(self->model, inputs, to - from, self->window);
    return to;
}

static void cross_channel(ideal_link *self, size_t units)
{
    const size_t unit_chips = self->air[0]->unit_chips, start = self->margin * unit_chips;
    const size_t end = start + units * unit_chips + self->lag;
    size_t done = start - self->lead;
    for (size_t unit = 0; self->moving && unit < units; unit++) {
        const size_t middle = start + self->delay + unit * unit_chips + unit_chips / 2;
        done = propagate(self, done, middle);
        keep_estimate(self, 1 + unit);
    }
    propagate(self, done, end);
}

static void add_theory(const ideal_link *self, const double *rates, double bits, score *scores)
{
    for (size_t i = 0; i < MAX_THEORIES && self->paper->theory_names[i]; i++)
        score_add(&scores[i], bits, bits * rates[i]);
}

static void add_path_theory(ideal_link *self, unsigned user, const passage *job)
{
    scheme_paths paths = {channel_model_paths(self->model), interference(self), self->fractional};
    mccdma_channel *own = &paths.gains;
    for (size_t r = 0; r < own->rx_antennas; r++)
        memcpy(self->view + r * own->taps, own->gains + (r * own->streams + user) * own->taps,
               own->taps * sizeof *own->gains);
    own->gains = self->view;
    own->streams = 1;
    double rates[MAX_THEORIES] = {0};
    self->paper->path_theory(self->air[user], &paths, rates);
    add_theory(self, rates, (double)(job->units * self->air[user]->unit_bits), job->theory);
}

/* After detection, which has prepared the scheme. */
static void add_conditional_theory(ideal_link *self, const passage *job, uint64_t place)
{
    scheme *air = self->air[0];
    const size_t start = self->margin * air->unit_chips;
    const mccdma_channel channel = view_of(self, 0, 0);
    const mccdma_complex *sent[MCCDMA_MAX_ANTENNAS];
    for (unsigned a = 0; a < self->tx_antennas; a++)
        sent[a] = self->sent[a] + start;
    const conditional_units run = {.channel = &channel,
                                   .bits = job->bits,
                                   .sent = sent,
                                   .received = window_at(self, start),
                                   .overlapping = self->margin > 0,
                                   .first = place + self->margin,
                                   .units = job->units};
    const double rates[MAX_THEORIES] = {conditional_rate(&self->analysis, air, &run)};
    add_theory(self, rates, (double)(job->units * air->unit_bits), job->theory);
}

static void demodulate(const ideal_link *self, unsigned user, const passage *job,
                       const mccdma_complex *const *chips, uint64_t place, size_t unit,
                       size_t units)
{
    scheme *air = ideal_link_user(self, user);
    scheme_output outputs[MAX_UPLINK_USERS] = {0};
    const unsigned end = self->joint ? self->end : user + 1;
    for (unsigned k = self->joint ? self->first : user; k < end; k++) {
        const scheme *chosen = ideal_link_user(self, k);
        outputs[chosen->user].llrs = job->llrs + k * job->stride + unit * chosen->unit_bits;
    }
    air->type->detect(air, &(scheme_job){chips, place + unit, units, .outputs = outputs});
}

/* The users from `user` and before `end` are detected together. */
static void detect(ideal_link *self, unsigned user, unsigned end, const passage *job,
                   uint64_t place)
{
    scheme *air = ideal_link_user(self, user);
    const size_t step = self->moving ? 1 : job->units;
    for (size_t unit = 0; unit < job->units; unit += step) {
        mccdma_channel channel = view_of(self, user, self->moving ? 1 + unit : 0);
        const mccdma_complex *const *chips =
            window_at(self, (self->margin + unit) * air->unit_chips + self->delay);
        if (self->raked) {
            channel = ideal_rake_reduce(&self->rake, &channel, chips, step * air->unit_chips);
            self->window[0] = self->rake.chips;
        }
        air->type->prepare(air, &channel);
        for (unsigned k = user; job->theory && self->paper->theory && k < end; k++) {
            double rates[MAX_THEORIES] = {0};
            self->paper->theory(ideal_link_user(self, k), &channel, rates);
            add_theory(self, rates, (double)(step * air->unit_bits), job->theory);
        }
        demodulate(self, user, job, chips, place + self->margin, unit, step);
    }
}

void ideal_link_pass(ideal_link *self, const passage *job)
{
    random_stream random = random_open(job->seed, job->draw, SURROUNDINGS);
    const uint64_t place = random_next(&random) % PLACES;
    draw_channel(self, job->seed, job->draw);
    if (self->paper->redraw) {
        const uint64_t word = random_next(&random);
        for (unsigned k = 0; k < self->senders; k++)
            self->paper->redraw(ideal_link_user(self, k), word);
    }
    for (unsigned k = 0; k < self->senders; k++)
        transmit(self, k, job, place, &random);
    for (unsigned s = self->senders * self->tx_antennas; s < self->users * self->tx_antennas; s++)
        interfere(self, s, job->units, &random);
    for (unsigned k = self->first; job->theory && self->paper->path_theory && k < self->end; k++)
        add_path_theory(self, k, job);
    cross_channel(self, job->units);
    const unsigned together = self->joint ? self->end - self->first : 1;
    for (unsigned k = self->first; k < self->end; k += together)
        detect(self, k, k + together, job, place);
    if (job->theory && self->analysed)
        add_conditional_theory(self, job, place);
}
