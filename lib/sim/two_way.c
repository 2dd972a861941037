/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sim/two_way.h"

#include "base/checks.h"
#include "base/splitmix.h"
#include "settings/settings.h"
#include <mccdma/amplifier.h>
#include <mccdma/channel_model.h>
#include <string.h>

enum { MOST_ENDS = 1 + MCCDMA_LINK_STATIONS, LARGEST_PIECE = 4096, USUAL_PIECE = 1024 };

static const double NOISE = 1e-6;
static const float OWN_GAIN = 0.5F; /* of an end's transmitter in its own receiver */

typedef struct {
    mccdma_channel_model *model; /* NULL if the one end cannot hear the other */
    float gain;
} path;

typedef struct {
    two_way *owner;
    const mccdma_settings *sending, *receiving;
    unsigned tx_antennas, rx_antennas;
    mccdma_link *link;
    int64_t born; /* the time of the link's sample 0 */
    bool has_turn;
    int64_t turn_start;
    uint64_t losing;
    mccdma_complex *sent[MCCDMA_MAX_ANTENNAS];
    path from[MOST_ENDS];
} radio;

struct two_way {
    pool memory;
    two_way_config config;
    unsigned count;
    radio ends[MOST_ENDS];
    mccdma_complex *passing[MCCDMA_MAX_ANTENNAS], *received[MCCDMA_MAX_ANTENNAS];
    int64_t now;
    double seconds; /* that have been asked for */
    uint64_t starts, late;
};

static void take_message(unsigned station, mccdma_link_flow flow, const uint8_t *message,
                         size_t length, void *context)
{
    const radio *one = context;
    const two_way_config *config = &one->owner->config;
    if (config->callback)
        config->callback((unsigned)(one - one->owner->ends), station, flow, message, length,
                         config->context);
}

bool two_way_restart(two_way *self, unsigned end, mccdma_error *error)
{
    radio *one = &self->ends[end];
    mccdma_link_config config = self->config.link;
    config.role = end ? MCCDMA_LINK_STATION : MCCDMA_LINK_BASE;
    config.station = end ? end - 1 : 0;
    config.seed = random_word(self->config.seed, self->starts++);
    mccdma_link_destroy(one->link);
    one->link = mccdma_link_create(one->sending, one->receiving, &config, take_message, one, error);
    one->born = self->now;
    one->has_turn = false;
    return one->link != NULL;
}

/* The path from the base or from station 0 brings the receiver's noise. */
static bool lay_path(two_way *self, unsigned from, unsigned to, mccdma_error *error)
{
    radio *hearer = &self->ends[to];
    mccdma_settings *settings = mccdma_settings_copy(self->ends[from].sending, error);
    if (!settings)
        return false;
    mccdma_settings_set(settings, "users", "1", NULL);
    mccdma_settings_set(settings, "rx_antennas",
                        mccdma_settings_get(hearer->receiving, "rx_antennas"), NULL);
    mccdma_channel_model *model = mccdma_channel_model_create(settings, error);
    hearer->from[from].model = model;
    if (model) {
        mccdma_channel_model_draw(model, self->config.seed, from * MOST_ENDS + to);
        mccdma_channel_model_set_carrier_offset(model, settings_number(settings, "carrier_offset"),
                                                NULL);
        mccdma_channel_model_set_noise(model, from == (to ? 0 : 1) ? NOISE : 0, NULL);
    }
    mccdma_settings_destroy(settings);
    return model != NULL;
}

static void set_snr(two_way *self, unsigned from, unsigned to, double db)
{
    const mccdma_settings *settings = self->ends[from].sending;
    path *way = &self->ends[to].from[from];
    const double power = NOISE * pow(10, db / 10) / settings_number(settings, "sps");
    way->gain = (float)sqrt(power * pow(10, settings_number(settings, "backoff") / 10));
    mccdma_channel_model_set_signal_power(way->model, power, NULL);
}

static bool assemble(two_way *self, mccdma_error *error)
{
    const two_way_config *config = &self->config;
    if (!check_range("piece", config->piece, 1, LARGEST_PIECE, error) ||
        !check_range("stations", config->link.stations, 1, MCCDMA_LINK_STATIONS, error))
        return false;
    self->count = 1 + config->link.stations;
    for (unsigned a = 0; a < MCCDMA_MAX_ANTENNAS; a++) {
        self->passing[a] = pool_take(&self->memory, config->piece, sizeof(mccdma_complex));
        self->received[a] = pool_take(&self->memory, config->piece, sizeof(mccdma_complex));
    }
    for (unsigned end = 0; end < self->count; end++) {
        radio *one = &self->ends[end];
        one->owner = self;
        one->sending = end ? config->up : config->down;
        one->receiving = end ? config->down : config->up;
        one->tx_antennas = settings_whole(one->sending, "tx_antennas");
        one->rx_antennas = settings_whole(one->receiving, "rx_antennas");
        for (unsigned a = 0; a < one->tx_antennas; a++)
            one->sent[a] = pool_take(&self->memory, config->piece, sizeof(mccdma_complex));
        if (!two_way_restart(self, end, error))
            return false;
    }
    for (unsigned to = 0; to < self->count; to++)
        for (unsigned from = 0; from < self->count; from++) {
            if (from == to || (from > 0 && to > 0 && config->link.two_frequencies))
                continue;
            if (!lay_path(self, from, to, error))
                return false;
            set_snr(self, from, to, config->snr_db);
        }
    return pool_check(&self->memory, error);
}

two_way *two_way_create(const two_way_config *config, mccdma_error *error)
{
    two_way *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    self->config = *config;
    self->config.piece = config->piece ? config->piece : USUAL_PIECE;
    self->config.link.stations = config->link.stations ? config->link.stations : 1;
    if (assemble(self, error))
        return self;
    two_way_destroy(self);
    return NULL;
}

void two_way_destroy(two_way *self)
{
    if (!self)
        return;
    for (radio *one = self->ends; one < self->ends + self->count; one++) {
        mccdma_link_destroy(one->link);
        for (unsigned from = 0; from < self->count; from++)
            mccdma_channel_model_destroy(one->from[from].model);
    }
    pool_release(&self->memory);
}

mccdma_link *two_way_end(two_way *self, unsigned end)
{
    return self->ends[end].link;
}

void two_way_set_snr(two_way *self, unsigned station, double down_db, double up_db)
{
    set_snr(self, 0, 1 + station, down_db);
    set_snr(self, 1 + station, 0, up_db);
}

void two_way_lose(two_way *self, unsigned end, uint64_t count)
{
    self->ends[end].losing += count;
}

/* Puts an end's next `count` samples in its `sent`. */
static void transmit(two_way *self, radio *one, size_t count)
{
    for (unsigned a = 0; a < one->tx_antennas; a++)
        memset(one->sent[a], 0, count * sizeof(mccdma_complex));
    for (size_t done = 0; done < count;) {
        mccdma_link_turn turn;
        if (!one->has_turn) {
            if (!mccdma_link_next_turn(one->link, &turn))
                break;
            one->turn_start = one->born + turn.start;
            one->has_turn = one->turn_start >= self->now + (int64_t)done;
            self->late += !one->has_turn;
            continue;
        }
        done = (size_t)min_place(max_place(one->turn_start - self->now, 0), (int64_t)count);
        mccdma_complex *out[MCCDMA_MAX_ANTENNAS];
        for (unsigned a = 0; a < one->tx_antennas; a++)
            out[a] = one->sent[a] + done;
        done += mccdma_link_read(one->link, out, count - done);
        one->has_turn = done == count;
    }
    const mccdma_amplifier amplifier = mccdma_amplifier_of(one->sending);
    for (unsigned a = 0; a < one->tx_antennas; a++)
        mccdma_amplify(&amplifier, one->sent[a], count, one->sent[a]);
}

static void add_path(two_way *self, const radio *sender, const radio *hearer, size_t count)
{
    const path *way = &hearer->from[sender - self->ends];
    for (unsigned a = 0; a < sender->tx_antennas; a++)
        for (size_t n = 0; n < count; n++)
            self->passing[a][n] = way->gain * sender->sent[a][n];
    mccdma_channel_model_process(way->model, (const mccdma_complex *const *)self->passing, count,
                                 self->passing);
    for (unsigned r = 0; r < hearer->rx_antennas; r++)
        for (size_t n = 0; n < count; n++)
            self->received[r][n] += self->passing[r][n];
}

static void receive(two_way *self, radio *one, size_t count)
{
    const float own = self->config.link.two_frequencies ? 0 : OWN_GAIN;
    for (unsigned r = 0; r < one->rx_antennas; r++)
        for (size_t n = 0; n < count; n++)
            self->received[r][n] = own * one->sent[r % one->tx_antennas][n];
    for (unsigned from = 0; from < self->count; from++)
        if (one->from[from].model)
            add_path(self, &self->ends[from], one, count);
    const size_t lost = min_size(count, one->losing);
    one->losing -= lost;
    if (lost > 0)
        mccdma_link_skip(one->link, lost);
    const mccdma_complex *rest[MCCDMA_MAX_ANTENNAS];
    for (unsigned r = 0; r < one->rx_antennas; r++)
        rest[r] = self->received[r] + lost;
    mccdma_link_process(one->link, rest, count - lost);
}

void two_way_run(two_way *self, double seconds)
{
    self->seconds += seconds;
    const int64_t until = llround(self->seconds * self->config.link.sample_rate);
    while (self->now < until) {
        const size_t count = min_size(self->config.piece, (size_t)(until - self->now));
        for (unsigned end = 0; end < self->count; end++)
            transmit(self, &self->ends[end], count);
        for (unsigned end = 0; end < self->count; end++)
            receive(self, &self->ends[end], count);
        self->now += (int64_t)count;
    }
}

double two_way_time(const two_way *self)
{
    return (double)self->now / self->config.link.sample_rate;
}

uint64_t two_way_late(const two_way *self)
{
    return self->late;
}
