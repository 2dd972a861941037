/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sim/real_link.h"

#include "modem/restart.h"
#include "sim/channel_paths.h"
#include <string.h>
#include <volk/volk.h>

enum { PIECE = 2048, TAIL_CHIPS = 64, MAX_BURST_SAMPLES = 1 << 26 };
/* Long enough for a front end to tell a slow tone from DC, which takes it several looks. */
enum { LISTENING_CHIPS = 1 << 15 };
/* The purpose of user 0's random stream; the others' follow. */
enum { STATIONS = 16 };

/* Cycles a chip by which each user of an uplink may be off the common carrier. */
static const double OWN_OFFSET = 1e-4;

void random_bytes(random_stream *random, uint8_t *bytes, size_t count)
{
    for (size_t n = 0; n < count; n++)
        bytes[n] = (uint8_t)random_next(random);
}

static bool create_stations(real_link *self, const mccdma_settings *settings, mccdma_error *error)
{
    mccdma_settings *copy = mccdma_settings_copy(settings, error);
    bool created = copy != NULL;
    for (unsigned k = 0; created && k < self->users; k++) {
        if (choose_user(copy, k, error))
            self->stations[k].transmitter = mccdma_transmitter_create(copy, error);
        created = self->stations[k].transmitter != NULL;
    }
    mccdma_settings_destroy(copy);
    return created;
}

/* A downlink's other users get random packets of the same length. */
static size_t begin_burst(real_link *self, station *one, const uint8_t *payload,
                          mccdma_error *error)
{
    if (self->listeners == 0)
        return mccdma_transmitter_begin(one->transmitter, payload, one->bytes, error);
    const uint8_t *payloads[MAX_DOWNLINK_USERS];
    size_t lengths[MAX_DOWNLINK_USERS];
    random_bytes(&one->random, self->payload, self->listeners * one->bytes);
    for (unsigned k = 0; k < self->listeners; k++) {
        payloads[k] = k == self->listener ? payload : self->payload + k * one->bytes;
        lengths[k] = one->bytes;
    }
    return mccdma_transmitter_begin_users(one->transmitter, payloads, lengths, error);
}

/* All that a downlink's user hears comes from one transmitter, through one channel. */
static mccdma_channel_model *create_model(const real_link *self, const mccdma_settings *settings,
                                          mccdma_error *error)
{
    if (self->listeners == 0)
        return mccdma_channel_model_create(settings, error);
    mccdma_settings *one = mccdma_settings_copy(settings, error);
    const bool set = one && mccdma_settings_set(one, "users", "1", error) &&
                     mccdma_settings_set(one, "rates", "auto", error) &&
                     mccdma_settings_set(one, "user_backoff", "none", error) &&
                     mccdma_settings_set(one, "desired", "all", error);
    mccdma_channel_model *model = set ? mccdma_channel_model_create(one, error) : NULL;
    mccdma_settings_destroy(one);
    return model;
}

/* Finds the length of the packets and of the bursts, which is the same for every sender. */
static bool size_up(real_link *self, size_t bytes, pool *memory, mccdma_error *error)
{
    for (unsigned k = 0; k < self->senders; k++) {
        station *one = &self->stations[k];
        one->bytes = bytes ? bytes : max_size(1, mccdma_transmitter_capacity(one->transmitter));
        self->bytes = max_size(self->bytes, one->bytes);
    }
    self->payload = pool_take(memory, self->bytes, max_size(1, self->listeners));
    if (!pool_check(memory, error))
        return false;
    for (unsigned k = 0; k < self->senders; k++) {
        self->burst_samples = begin_burst(self, &self->stations[k], self->payload, error);
        if (self->burst_samples == 0)
            return false;
    }
    const size_t samples = self->burst_samples * self->senders * self->tx_antennas;
    return samples <= MAX_BURST_SAMPLES ||
           fail(
               error,
               "a burst of %zu samples in all is over the %d that a simulation holds: lower sps or "
               "the packet's length",
               samples, MAX_BURST_SAMPLES);
}

/* A receiver has been on for a while when a burst comes, and its front end holds samples back. */
static bool allow_for_front_end(real_link *self, const mccdma_settings *settings,
                                mccdma_error *error)
{
    if (settings_choice(settings, "interference") == 0 && settings_choice(settings, "dc") == 0)
        return true;
    mccdma_front_end *front = mccdma_front_end_create(settings, error);
    if (!front)
        return false;
    self->tail += mccdma_front_end_delay(front);
    self->listening = (size_t)LISTENING_CHIPS * self->sps;
    mccdma_front_end_destroy(front);
    return true;
}

bool real_link_init(real_link *self, const mccdma_settings *settings, const scheme *air,
                    size_t bytes, pool *memory, mccdma_error *error)
{
    self->senders = air->sizes.uplink.users > 0 ? air->sizes.uplink.users : 1;
    self->listeners = air->sizes.downlink.users;
    self->users = self->listeners ? 1 : settings_whole(settings, "users");
    self->tx_antennas = settings_whole(settings, "tx_antennas");
    self->rx_antennas = settings_whole(settings, "rx_antennas");
    self->sps = settings_whole(settings, "sps");
    self->carrier_offset = 2 * PI * settings_number(settings, "carrier_offset") / self->sps;
    self->amplifier = mccdma_amplifier_of(settings);
    self->model = create_model(self, settings, error);
    if (!self->model || !create_stations(self, settings, error) ||
        !size_up(self, bytes, memory, error))
        return false;

    /* Delays take half of the prefix that the echoes leave, and the pulses' tails the rest. */
    const size_t taps = mccdma_channel_model_truth(self->model).taps;
    const scheme_paper *paper = air->type->paper;
    const size_t covered = (paper && paper->guard ? (size_t)paper->guard(air) * self->sps : 0) + 1;
    self->most_delay = self->senders > 1 && covered > taps ? (covered - taps) / 2 : 0;
    self->tail = channel_model_memory(self->model) + (size_t)TAIL_CHIPS * self->sps;
    for (unsigned s = 0; s < self->senders * self->tx_antennas; s++)
        self->stations[s / self->tx_antennas].burst[s % self->tx_antennas] =
            pool_take(memory, self->burst_samples + self->most_delay, sizeof(mccdma_complex));
    for (unsigned s = 0; s < self->users * self->tx_antennas; s++)
        self->sent[s] = pool_take(memory, PIECE, sizeof(mccdma_complex));
    for (unsigned r = 0; r < self->rx_antennas; r++)
        self->received[r] = pool_take(memory, PIECE, sizeof(mccdma_complex));
    return pool_check(memory, error) && allow_for_front_end(self, settings, error);
}

void real_link_free(real_link *self)
{
    mccdma_channel_model_destroy(self->model);
    mccdma_receiver_destroy(self->receiver);
    for (unsigned k = 0; k < self->users; k++)
        mccdma_transmitter_destroy(self->stations[k].transmitter);
}

/* Reads up to `count` samples of a user's burst through its amplifiers, and returns how many. */
static size_t radiate(real_link *self, unsigned user, mccdma_complex *const *out, size_t count)
{
    count = mccdma_transmitter_read(self->stations[user].transmitter, out, count);
    for (unsigned a = 0; a < self->tx_antennas; a++)
        mccdma_amplify(&self->amplifier, out[a], count, out[a]);
    return count;
}

/* Puts an interferer's next `count` samples, at most PIECE, in `sent`. */
static void interfere(real_link *self, unsigned user, size_t count)
{
    station *other = &self->stations[user];
    for (size_t done = 0; done < count;) {
        mccdma_complex *out[MCCDMA_MAX_ANTENNAS];
        for (unsigned a = 0; a < self->tx_antennas; a++)
            out[a] = self->sent[user * self->tx_antennas + a] + done;
        done += radiate(self, user, out, count - done);
        if (done < count) {
            random_bytes(&other->random, self->payload, self->bytes);
            mccdma_transmitter_begin(other->transmitter, self->payload, self->bytes, NULL);
        }
    }
}

static void place_interferer(real_link *self, unsigned user)
{
    station *one = &self->stations[user];
    one->frequency *= 2 * random_uniform(&one->random) - 1;
    const size_t early = random_next(&one->random) % self->burst_samples;
    for (size_t done = 0; done < early; done += PIECE)
        interfere(self, user, min_size(PIECE, early - done));
}

static void place_on_uplink(const real_link *self, station *one)
{
    one->frequency += 2 * PI * OWN_OFFSET / self->sps * (2 * random_uniform(&one->random) - 1);
    one->delay = random_next(&one->random) % (self->most_delay + 1);
}

void real_link_draw(real_link *self, uint64_t seed, uint64_t draw)
{
    mccdma_channel_model_draw(self->model, seed, draw);
    receiver_restart(self->receiver);
    for (unsigned k = 0; k < self->users; k++) {
        station *one = &self->stations[k];
        transmitter_restart(one->transmitter);
        one->random = random_open(seed, draw, STATIONS + k);
        one->phase = 2 * PI * random_uniform(&one->random);
        one->frequency = self->carrier_offset;
        if (k >= self->senders)
            place_interferer(self, k);
        else if (self->senders > 1)
            place_on_uplink(self, one);
    }
}

static void put_on_carrier(real_link *self, unsigned user, size_t count)
{
    station *one = &self->stations[user];
    for (unsigned a = 0; a < self->tx_antennas; a++) {
        mccdma_complex *samples = self->sent[user * self->tx_antennas + a];
        mccdma_complex rotation = phasor(one->phase);
        volk_32fc_s32fc_x2_rotator_32fc(samples, samples, phasor(one->frequency), &rotation,
                                        (unsigned)count);
    }
    one->phase = remainder(one->phase + one->frequency * (double)count, 2 * PI);
}

/* Carries `count` samples of the senders' bursts, or of their silence, to the receiver. */
static void carry(real_link *self, bool silent, size_t count)
{
    for (size_t done = 0; done < count; done += PIECE) {
        const size_t run = min_size(PIECE, count - done);
        for (unsigned s = 0; s < self->senders * self->tx_antennas; s++) {
            const station *one = &self->stations[s / self->tx_antennas];
            if (silent)
                memset(self->sent[s], 0, run * sizeof(mccdma_complex));
            else
                memcpy(self->sent[s], one->burst[s % self->tx_antennas] + done,
                       run * sizeof(mccdma_complex));
        }
        for (unsigned k = self->senders; k < self->users; k++)
            interfere(self, k, run);
        for (unsigned k = 0; k < self->users; k++)
            put_on_carrier(self, k, run);
        mccdma_channel_model_process(self->model, (const mccdma_complex *const *)self->sent, run,
                                     self->received);
        mccdma_receiver_process(self->receiver, (const mccdma_complex *const *)self->received, run);
    }
}

/* Makes a sender's burst, and returns its energy. */
static double make_burst(real_link *self, unsigned user, const uint8_t *payload)
{
    station *one = &self->stations[user];
    mccdma_complex *late[MCCDMA_MAX_ANTENNAS] = {0};
    for (unsigned a = 0; a < self->tx_antennas; a++) {
        memset(one->burst[a], 0, self->most_delay * sizeof(mccdma_complex));
        memset(one->burst[a] + self->burst_samples, 0, self->most_delay * sizeof(mccdma_complex));
        late[a] = one->burst[a] + one->delay;
    }
    begin_burst(self, one, payload, NULL);
    const size_t count = radiate(self, user, late, self->burst_samples);
    double energy = 0;
    for (unsigned a = 0; a < self->tx_antennas; a++)
        for (size_t n = 0; n < count; n++)
            energy += power_of(late[a][n]);
    return energy;
}

void real_link_send(real_link *self, const uint8_t *payloads, size_t lead_in, double eb_n0)
{
    double energy = 0, bits = 0;
    for (unsigned k = 0; k < self->senders; k++) {
        energy += make_burst(self, k, payloads + k * self->bytes);
        bits += 8 * (double)(self->stations[k].bytes * max_size(1, self->listeners));
    }
    mccdma_channel_model_set_noise(self->model, energy / bits / eb_n0, NULL);
    const double samples = (double)self->burst_samples * self->senders;
    mccdma_channel_model_set_signal_power(self->model, energy / samples, NULL);
    carry(self, true, lead_in);
    carry(self, false, self->burst_samples + self->most_delay);
    carry(self, true, self->tail);
}
