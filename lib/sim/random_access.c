/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A draw is a stretch of time in which every user sends a burst, pauses for an exponential time,
 * and sends again. The receiver of all users and a plain receiver for each hear the same samples.
 *
 * With N users and the offered load G, a user is on air for the share p = G / N of the time, so its
 * mean pause is 1 / p - 1 burst lengths. The bursts that start within a window are counted, and
 * those that start within a burst's length of it are sent too, since they can overlap the former.
 */
#include "modem/restart.h"
#include "scheme/sizes.h"
#include "sim/channel_paths.h"
#include "sim/real_link.h"
#include <string.h>
#include <volk/volk.h>

enum { PIECE = 2048, DEFAULT_BYTES = 256, QUIET_CHIPS = 512 };
/* A window has at least this many burst lengths, and on average at least this many bursts. */
enum { LEAST_WINDOW = 8, LEAST_BURSTS = 24 };
enum { PACKETS, UNCANCELLED, OVERLAPPED, UNDETECTED, SUM }; /* tallies */
enum { TIMING, PAYLOADS = MAX_USERS };                      /* random streams' purposes */

static const double LEAST_LOAD = 0.05;

typedef struct {
    mccdma_transmitter *transmitter;
    mccdma_receiver *receiver; /* follows this user alone */
    random_stream timing;
    double phase, frequency;       /* of its carrier, in radians and radians a sample */
    int64_t start, next;           /* of its latest burst, and of the one to come */
    bool unharmed;                 /* the latest is counted, and none has overlapped it so far */
    unsigned sent, early, counted; /* bursts: in all, before the window, and within it */
} sender;

typedef struct random_access random_access;

/* What the receivers of one kind delivered in a draw. */
typedef struct {
    random_access *owner;
    double good, wrong;
} deliveries;

struct random_access {
    experiment base;
    mccdma_channel_model *model;
    mccdma_receiver *receiver;
    mccdma_amplifier amplifier;
    sender senders[MAX_USERS];
    unsigned users, tx_antennas, sps;
    double most_offset; /* radians a sample */
    size_t bytes;
    uint8_t *payload;
    mccdma_complex *sent[MAX_USERS * MCCDMA_MAX_ANTENNAS], *received[MCCDMA_MAX_ANTENNAS];

    /* In samples. The window starts at 0. */
    int64_t burst, window;
    double mean_pause;

    uint64_t seed, draw;
    double unharmed; /* counted bursts that no other overlapped */
    deliveries cancelling, plain;
};

static const uint8_t *payload_of(random_access *self, unsigned user, unsigned sequence)
{
    random_stream bytes =
        random_open(self->seed, self->draw, PAYLOADS + (uint64_t)sequence * MAX_USERS + user);
    random_bytes(&bytes, self->payload, self->bytes);
    return self->payload;
}

static void on_packet(const mccdma_packet *packet, void *context)
{
    deliveries *tally = context;
    random_access *self = tally->owner;
    const sender *one = &self->senders[packet->user % self->users];
    const uint8_t *due = payload_of(self, packet->user, packet->sequence);
    if (packet->length != self->bytes || memcmp(packet->payload, due, self->bytes) != 0)
        tally->wrong++;
    else if (packet->sequence >= one->early && packet->sequence - one->early < one->counted)
        tally->good++;
}

static int64_t pause_of(const random_access *self, sender *one)
{
    return llround(-self->mean_pause * log(random_uniform(&one->timing)));
}

/* Bursts must begin in the order of their starts, for their overlaps to be found. */
static void begin_burst(random_access *self, unsigned user)
{
    sender *one = &self->senders[user];
    self->unharmed += one->unharmed;
    one->start = one->next;
    one->next = one->start + self->burst + pause_of(self, one);
    if (one->next >= self->window + self->burst)
        one->next = INT64_MAX;
    one->unharmed = one->start >= 0 && one->start < self->window;
    one->early += one->start < 0;
    one->counted += one->unharmed;
    for (unsigned k = 0; k < self->users; k++) {
        sender *other = &self->senders[k];
        if (k != user && other->sent > 0 && other->start + self->burst > one->start)
            one->unharmed = other->unharmed = false;
    }
    mccdma_transmitter_begin(one->transmitter, payload_of(self, user, one->sent++), self->bytes,
                             NULL);
}

/* Puts a user's next `count` samples, of its burst or of silence, in `sent`. */
static void radiate(random_access *self, unsigned user, size_t count)
{
    sender *one = &self->senders[user];
    mccdma_complex *const *out = self->sent + (size_t)user * self->tx_antennas;
    const size_t on_air = mccdma_transmitter_read(one->transmitter, out, count);
    for (unsigned a = 0; a < self->tx_antennas; a++) {
        mccdma_complex rotation = phasor(one->phase);
        mccdma_amplify(&self->amplifier, out[a], on_air, out[a]);
        volk_32fc_s32fc_x2_rotator_32fc(out[a], out[a], phasor(one->frequency), &rotation,
                                        (unsigned)on_air);
        memset(out[a] + on_air, 0, (count - on_air) * sizeof *out[a]);
    }
    one->phase = remainder(one->phase + one->frequency * (double)count, 2 * PI);
}

static void carry(random_access *self, int64_t now, int64_t end)
{
    const mccdma_complex *const *heard = (const mccdma_complex *const *)self->received;
    while (now < end) {
        int64_t until = end < now + PIECE ? end : now + PIECE;
        for (unsigned k = 0; k < self->users; k++) {
            if (self->senders[k].next == now)
                begin_burst(self, k);
            if (self->senders[k].next < until)
                until = self->senders[k].next;
        }
        const size_t count = (size_t)(until - now);
        for (unsigned k = 0; k < self->users; k++)
            radiate(self, k, count);
        mccdma_channel_model_process(self->model, (const mccdma_complex *const *)self->sent, count,
                                     self->received);
        mccdma_receiver_process(self->receiver, heard, count);
        for (unsigned k = 0; k < self->users; k++)
            mccdma_receiver_process(self->senders[k].receiver, heard, count);
        now = until;
    }
}

/* A burst's length before the window, a user is within a burst with the chance p, at any point of
 * it. That burst cannot reach the window, so it only puts off the next. */
static void place_sender(random_access *self, unsigned user)
{
    sender *one = &self->senders[user];
    transmitter_restart(one->transmitter);
    receiver_restart(one->receiver);
    *one = (sender){.transmitter = one->transmitter,
                    .receiver = one->receiver,
                    .timing = random_open(self->seed, self->draw, TIMING + user)};
    one->phase = 2 * PI * random_uniform(&one->timing);
    one->frequency = self->most_offset * (2 * random_uniform(&one->timing) - 1);
    const int64_t left =
        llround(((double)self->burst + self->mean_pause) * random_uniform(&one->timing));
    one->next = -self->burst + (left < self->burst ? left : 0) + pause_of(self, one);
    if (one->next >= self->window + self->burst)
        one->next = INT64_MAX;
}

static void draw_traffic(experiment *base, uint64_t seed, uint64_t draw, score *scores)
{
    random_access *self = (random_access *)base;
    self->seed = seed;
    self->draw = draw;
    self->unharmed = 0;
    self->cancelling = self->plain = (deliveries){.owner = self};
    mccdma_channel_model_draw(self->model, seed, draw);
    receiver_restart(self->receiver);
    for (unsigned k = 0; k < self->users; k++)
        place_sender(self, k);

    const int64_t quiet =
        (int64_t)QUIET_CHIPS * self->sps + (int64_t)channel_model_memory(self->model);
    carry(self, -self->burst - quiet, self->window + 2 * self->burst + quiet);
    mccdma_receiver_flush(self->receiver);
    double counted = 0;
    for (unsigned k = 0; k < self->users; k++) {
        mccdma_receiver_flush(self->senders[k].receiver);
        counted += self->senders[k].counted;
        self->unharmed += self->senders[k].unharmed;
    }
    score_add(&scores[PACKETS], counted, counted - self->cancelling.good);
    score_add(&scores[UNCANCELLED], counted, counted - self->plain.good);
    score_add(&scores[OVERLAPPED], counted, counted - self->unharmed);
    score_add(&scores[UNDETECTED], counted, self->cancelling.wrong);
    score_add(&scores[SUM], (double)self->window / self->sps,
              8 * (double)self->bytes * self->cancelling.good);
}

static bool tune(experiment *base, double load, mccdma_error *error)
{
    random_access *self = (random_access *)base;
    if (!(load >= LEAST_LOAD && load <= self->users))
        return fail(error, "the offered load must be from %g to users=%u, not %g", LEAST_LOAD,
                    self->users, load);
    self->mean_pause = (self->users / load - 1) * (double)self->burst;
    self->window = self->burst * (int64_t)fmax(LEAST_WINDOW, ceil(LEAST_BURSTS / load));
    return true;
}

static bool create_senders(random_access *self, const mccdma_settings *settings,
                           mccdma_error *error)
{
    mccdma_settings *copy = mccdma_settings_copy(settings, error);
    bool created = copy != NULL;
    for (unsigned k = 0; created && k < self->users; k++) {
        sender *one = &self->senders[k];
        created = choose_user(copy, k, error);
        one->transmitter = created ? mccdma_transmitter_create(copy, error) : NULL;
        if (one->transmitter)
            one->receiver = mccdma_receiver_create(copy, on_packet, &self->plain, error);
        created = one->receiver != NULL;
    }
    mccdma_settings_destroy(copy);
    return created;
}

/* Measures a burst of user 0 behind its amplifiers, and sets the noise by its energy. */
static bool set_levels(random_access *self, double eb_n0_db, double spread_db, mccdma_error *error)
{
    self->burst = (int64_t)mccdma_transmitter_begin(self->senders->transmitter,
                                                    payload_of(self, 0, 0), self->bytes, error);
    if (self->burst == 0)
        return false;
    double energy = 0;
    for (int64_t done = 0; done < self->burst; done += PIECE) {
        radiate(self, 0, PIECE);
        for (unsigned a = 0; a < self->tx_antennas; a++)
            for (size_t n = 0; n < PIECE; n++)
                energy += power_of(self->sent[a][n]);
    }
    for (unsigned k = 1; k < self->users; k++)
        channel_model_amplify(self->model, k, pow(10, spread_db * k / (self->users - 1) / 10));
    const double noise = energy / (8 * (double)self->bytes) / pow(10, eb_n0_db / 10);
    return mccdma_channel_model_set_noise(self->model, noise, error) &&
           mccdma_channel_model_set_signal_power(self->model, energy / (double)self->burst, error);
}

static bool assemble(random_access *self, const mccdma_settings *settings, mccdma_error *error)
{
    pool *memory = &self->base.memory;
    self->tx_antennas = settings_whole(settings, "tx_antennas");
    self->sps = settings_whole(settings, "sps");
    self->most_offset = 2 * PI * settings_number(settings, "carrier_offset") / self->sps;
    self->amplifier = mccdma_amplifier_of(settings);
    self->payload = pool_take(memory, self->bytes, 1);
    for (unsigned s = 0; s < self->users * self->tx_antennas; s++)
        self->sent[s] = pool_take(memory, PIECE, sizeof(mccdma_complex));
    for (unsigned r = 0; r < settings_whole(settings, "rx_antennas"); r++)
        self->received[r] = pool_take(memory, PIECE, sizeof(mccdma_complex));
    if (!pool_check(memory, error) || !create_senders(self, settings, error))
        return false;
    self->model = mccdma_channel_model_create(settings, error);
    if (self->model)
        self->receiver =
            mccdma_receiver_create_all_users(settings, on_packet, &self->cancelling, error);
    return self->receiver != NULL;
}

static void destroy(experiment *base)
{
    random_access *self = (random_access *)base;
    mccdma_channel_model_destroy(self->model);
    mccdma_receiver_destroy(self->receiver);
    for (unsigned k = 0; k < self->users; k++) {
        mccdma_transmitter_destroy(self->senders[k].transmitter);
        mccdma_receiver_destroy(self->senders[k].receiver);
    }
    pool_release(&base->memory);
}

experiment *random_access_create(const mccdma_settings *settings, size_t message_bits,
                                 double eb_n0_db, double spread_db, mccdma_error *error)
{
    static const char *const names[] = {"packets", "uncancelled", "overlapped", "undetected",
                                        "sum"};
    if (scheme_sizes_of(settings).uplink.users > 0) {
        fail(error, "the users of an uplink send in step, not at random times");
        return NULL;
    }
    if (message_bits % 8 != 0 || message_bits / 8 > MCCDMA_MAX_PAYLOAD) {
        fail(error, "a packet must have 1 to %d whole bytes, not %zu bits", MCCDMA_MAX_PAYLOAD,
             message_bits);
        return NULL;
    }
    random_access *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    self->base.axis = "Offered load";
    self->base.linear = true;
    self->base.counts = COUNT_OF(names);
    memcpy(self->base.names, names, sizeof names);
    self->base.tune = tune;
    self->base.draw = draw_traffic;
    self->base.destroy = destroy;
    self->users = settings_whole(settings, "users");
    self->bytes = message_bits ? message_bits / 8 : DEFAULT_BYTES;
    if (assemble(self, settings, error) && set_levels(self, eb_n0_db, spread_db, error))
        return &self->base;
    destroy(&self->base);
    return NULL;
}
