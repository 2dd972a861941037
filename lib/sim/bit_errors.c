/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A draw is the paper's run of uncoded units on one channel, or one codeword from each user over as
 * many such runs as it needs. */
#include "sim/count_kernels.h"
#include "sim/ideal_link.h"
#include <mccdma/fec.h>

enum { DEFAULT_MESSAGE_BITS = 1018, MAX_MESSAGE_BITS = 131072 };
enum { BITS, GROUPS }; /* tallies; a group is a frame or a symbol */
enum { MESSAGES = 0 }; /* a random stream's purpose */

static const char *const user_names[MAX_UPLINK_USERS] = {
    "user0", "user1", "user2",  "user3",  "user4",  "user5",  "user6",  "user7",
    "user8", "user9", "user10", "user11", "user12", "user13", "user14", "user15"};

typedef struct {
    experiment base;
    mccdma_settings *settings;
    ideal_link link;
    const count_kernels *kernels;
    mccdma_fec *fec; /* NULL if uncoded */
    size_t message_bits, coded_bits;
    size_t units;   /* in a draw */
    size_t by_user; /* the tally of user 0, or 0 if users have none of their own */
    bool groups;    /* whether groups are counted */
    size_t stride;  /* room for the bits of one user */
    uint8_t *messages, *bits, *decoded, *wrong;
    float *llrs;
} bit_experiment;

static double noise_at(bit_experiment *self, double x)
{
    const scheme *air = ideal_link_user(&self->link, 0);
    if (self->link.paper->noise)
        return self->link.paper->noise(air, self->settings, x);
    return (double)air->unit_chips / (x * (double)air->unit_bits);
}

static bool tune(experiment *base, double x, mccdma_error *error)
{
    bit_experiment *self = (bit_experiment *)base;
    const double rate = self->fec ? (double)self->message_bits / (double)self->coded_bits : 1;
    return ideal_link_set_noise(&self->link, isinf(x) ? 0 : noise_at(self, x * rate), error);
}

/* 0 if the bits do not fall into symbols. */
static size_t symbol_bits(const scheme_paper *paper, const scheme *air)
{
    if (paper->symbol_bits)
        return paper->symbol_bits(air);
    const bool whole = air->unit_symbols > 0 && air->unit_bits % air->unit_symbols == 0;
    return whole ? air->unit_bits / air->unit_symbols : 0;
}

static void count_bits(const bit_experiment *self, unsigned user, size_t bits, uint32_t errors,
                       score *scores)
{
    score_add(&scores[BITS], (double)bits, errors);
    if (self->by_user)
        score_add(&scores[self->by_user + user], (double)bits, errors);
}

static void count_uncoded(bit_experiment *self, unsigned user, score *scores)
{
    const scheme *air = ideal_link_user(&self->link, user);
    const size_t bits = self->units * air->unit_bits, size = symbol_bits(self->link.paper, air);
    const size_t symbols = size > 0 ? bits / size : 0;
    self->kernels->compare(self->llrs + user * self->stride, self->bits + user * self->stride, bits,
                           self->wrong);
    count_bits(self, user, bits, self->kernels->groups(self->wrong, bits, 1), scores);
    if (self->groups && symbols > 0)
        score_add(&scores[GROUPS], (double)symbols,
                  self->kernels->groups(self->wrong, symbols, size));
}

static void draw_uncoded(experiment *base, uint64_t seed, uint64_t draw, score *scores)
{
    bit_experiment *self = (bit_experiment *)base;
    random_stream random = random_open(seed, draw, MESSAGES);
    random_bits(&random, self->bits, self->link.senders * self->stride);
    ideal_link_pass(&self->link,
                    &(passage){seed, draw, self->units, self->bits, self->llrs, self->stride,
                               base->theory ? scores + base->counts : NULL});
    for (unsigned k = self->link.first; k < self->link.end; k++)
        count_uncoded(self, k, scores);
}

static void count_coded(bit_experiment *self, unsigned user, score *scores)
{
    const uint8_t *message = self->messages + user * self->message_bits;
    mccdma_fec_decode(self->fec, self->llrs + user * self->stride, self->decoded);
    uint32_t errors = 0;
    for (size_t n = 0; n < self->message_bits; n++)
        errors += self->decoded[n] ^ message[n];
    count_bits(self, user, self->message_bits, errors, scores);
    score_add(&scores[GROUPS], 1, errors > 0);
}

static void draw_coded(experiment *base, uint64_t seed, uint64_t draw, score *scores)
{
    bit_experiment *self = (bit_experiment *)base;
    ideal_link *link = &self->link;
    random_stream random = random_open(seed, draw, MESSAGES);
    random_bits(&random, self->messages, link->end * self->message_bits);
    /* What no codeword overwrites is padding, or an interferer's data. */
    random_bits(&random, self->bits, link->senders * self->stride);
    for (unsigned k = link->first; k < link->end; k++)
        mccdma_fec_encode(self->fec, self->messages + k * self->message_bits,
                          self->bits + k * self->stride);
    for (size_t unit = 0; unit < self->units; unit += link->paper->draw_units) {
        const size_t units = min_size(link->paper->draw_units, self->units - unit);
        const size_t bit = unit * ideal_link_user(link, link->first)->unit_bits;
        ideal_link_pass(link, &(passage){random_next(&random), draw, units, self->bits + bit,
                                         self->llrs + bit, self->stride, NULL});
    }
    for (unsigned k = link->first; k < link->end; k++)
        count_coded(self, k, scores);
}

static void plan_users(bit_experiment *self)
{
    if (!self->link.joint || self->link.end - self->link.first == 1)
        return;
    self->by_user = self->base.counts;
    for (unsigned k = 0; k < self->link.end; k++)
        self->base.names[self->base.counts++] = user_names[k];
}

static void plan_uncoded(bit_experiment *self)
{
    experiment *base = &self->base;
    const scheme_paper *paper = self->link.paper;
    base->draw = draw_uncoded;
    self->units = paper->draw_units;
    self->groups = symbol_bits(paper, ideal_link_user(&self->link, self->link.first)) > 0;
    if (self->groups)
        base->names[base->counts++] = "symbols";
    plan_users(self);
    /* Theory takes the channel that the detector was told for the true one. */
    if (!(paper->theory || paper->path_theory || self->link.analysed) ||
        settings_number(self->settings, "nmse") > 0 ||
        settings_choice(self->settings, "pilot_boost") != 0)
        return;
    const size_t most = paper->theory_count ? paper->theory_count(self->settings) : MAX_THEORIES;
    for (; base->theories < most && paper->theory_names[base->theories]; base->theories++)
        base->names[base->counts + base->theories] = paper->theory_names[base->theories];
}

static bool plan_coded(bit_experiment *self, mccdma_fec_code code, mccdma_error *error)
{
    const mccdma_settings *settings = self->settings;
    const size_t unit_bits = ideal_link_user(&self->link, self->link.first)->unit_bits;
    for (unsigned k = self->link.first; k < self->link.end; k++)
        if (ideal_link_user(&self->link, k)->unit_bits != unit_bits)
            return fail(error, "fec must be none when the counted users have different rates");
    self->base.draw = draw_coded;
    self->base.names[self->base.counts++] = "frames";
    plan_users(self);
    self->coded_bits = mccdma_fec_coded_bits(
        code, (mccdma_code_rate)settings_choice(settings, "code_rate"), self->message_bits);
    self->units = divide_up(self->coded_bits, unit_bits);
    self->messages = pool_take(&self->base.memory, self->link.end, self->message_bits);
    self->decoded = pool_take(&self->base.memory, self->message_bits, 1);
    const mccdma_fec_config config = {.code = code,
                                      .max_bits = self->message_bits,
                                      .iterations = settings_whole(settings, "iterations"),
                                      .log_map = settings_choice(settings, "decoder") == 1};
    self->fec = mccdma_fec_create(&config, error);
    return self->fec &&
           mccdma_fec_set_lengths(self->fec, self->message_bits, self->coded_bits, error);
}

static bool assemble(bit_experiment *self, const mccdma_settings *settings, mccdma_error *error)
{
    pool *memory = &self->base.memory;
    if (self->message_bits > MAX_MESSAGE_BITS)
        return fail(error, "message_bits must be 1 to %d, not %zu", MAX_MESSAGE_BITS,
                    self->message_bits);
    self->settings = mccdma_settings_copy(settings, error);
    if (!self->settings || !ideal_link_init(&self->link, settings, memory, error))
        return false;
    self->base.axis = self->link.paper->axis;
    self->base.names[self->base.counts++] = "bits";
    const mccdma_fec_code code = (mccdma_fec_code)settings_choice(settings, "fec");
    if (code == MCCDMA_FEC_NONE)
        plan_uncoded(self);
    else if (!plan_coded(self, code, error))
        return false;

    for (unsigned k = 0; k < self->link.senders; k++)
        self->stride =
            max_size(self->stride, self->units * ideal_link_user(&self->link, k)->unit_bits);
    self->bits = pool_take(memory, self->link.senders, self->stride);
    self->llrs = pool_take(memory, self->link.end * self->stride, sizeof(float));
    self->wrong = pool_take(memory, self->stride, 1);
    return pool_check(memory, error);
}

static void destroy(experiment *base)
{
    bit_experiment *self = (bit_experiment *)base;
    mccdma_fec_destroy(self->fec);
    ideal_link_free(&self->link);
    mccdma_settings_destroy(self->settings);
    pool_release(&base->memory);
}

experiment *bit_experiment_create(const mccdma_settings *settings, size_t message_bits,
                                  mccdma_error *error)
{
    bit_experiment *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    self->base.tune = tune;
    self->base.destroy = destroy;
    self->kernels = SIMD_PICK(count_kernels);
    self->message_bits = message_bits ? message_bits : DEFAULT_MESSAGE_BITS;
    if (assemble(self, settings, error))
        return &self->base;
    destroy(&self->base);
    return NULL;
}
