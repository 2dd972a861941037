/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A turn's bursts are made as they are read. */
#include "link/end/end.h"

#include "scheme/scheme.h"
#include "settings/settings.h"
#include <string.h>

bool sending_init(mccdma_link *self, const mccdma_settings *sending, mccdma_error *error)
{
    mccdma_settings *own = mccdma_settings_copy(sending, error);
    if (!own)
        return false;
    self->tx_antennas = settings_whole(own, "tx_antennas");
    self->takes_feedback =
        scheme_sizes_of(own).max_feedback > 0 && settings_whole(own, "feedback_age") > 0;
    mccdma_settings_set(own, "feedback_age", "255", NULL); /* Time limits it instead. */
    self->transmitter = mccdma_transmitter_create(own, error);
    mccdma_settings_destroy(own);
    return self->transmitter &&
           transmitter_keep_peers(self->transmitter, MCCDMA_LINK_STATIONS, error);
}

static size_t padding(const mccdma_link *self)
{
    return (size_t)PAD_CHIPS * self->sps;
}

void sending_plan(mccdma_link *self)
{
    const protocol_turn *turn = protocol_next_turn(self->protocol);
    if (!turn)
        return;
    self->due = turn;
    self->turn = NULL; /* Its bursts are gone, so what is unread of it is silence. */
    self->speaker = turn->station;
    if (self->config->two_frequencies)
        return;
    /* Filters and echoes delay our own signal, but by far less than the peer waits. */
    const double ringing = self->config->turnaround * self->config->sample_rate / 4;
    const int64_t start = self->config->untimed ? self->now : turn->start;
    self->deaf_from = start - (int64_t)padding(self);
    self->deaf_until = start + (int64_t)turn->samples + (int64_t)ringing;
}

bool mccdma_link_next_turn(mccdma_link *link, mccdma_link_turn *turn)
{
    mccdma_link *self = link;
    if (!self->due)
        return false;
    self->turn = self->due;
    self->due = NULL;
    self->next_burst = self->sounding = 0;
    self->silence = padding(self);
    self->unread = self->turn->samples + 2 * padding(self);
    self->place = self->turn->start - (int64_t)padding(self);
    self->corrected = self->turn->correction.needed;
    if (self->corrected)
        self->unread =
            corrector_start(&self->corrector, &self->turn->correction, self->sps, self->unread);
    *turn = (mccdma_link_turn){self->place, self->unread};
    return true;
}

/* Control goes open loop, so that wrong feedback cannot keep its own correction out. */
static void begin_burst(mccdma_link *self)
{
    const protocol_burst *next = &self->turn->bursts[self->next_burst];
    const unsigned station = next->station;
    const header *fields = &next->mode->fields;
    const burst_mode mode = {.codes = fields->mode.codes,
                             .modulation = fields->mode.modulation,
                             .fec = fields->fec,
                             .code_rate = fields->code_rate,
                             .open_loop = next->control};
    if (!mode.open_loop)
        loop_check(self, station, self->place + (int64_t)next->samples / 2);
    const mccdma_transmitter_stats *sent = mccdma_transmitter_get_stats(self->transmitter);
    const uint64_t precoded = sent->precoded;
    self->burst_ends[sent->bursts % FEEDBACK_KEPT] = self->place + (int64_t)next->samples;
    transmitter_choose_peer(self->transmitter, station);
    transmitter_begin_in(self->transmitter, mode, next->payload, next->length, NULL);
    protocol_stats(self->protocol, station)->precoded += sent->precoded - precoded;
    self->next_burst++;
    self->sounding = next->samples;
    self->silence = (size_t)GAP_CHIPS * self->sps;
}

/* Writes 1 to `count` samples, from `offset` on. */
static size_t read_run(mccdma_link *self, mccdma_complex *const *samples, size_t offset,
                       size_t count)
{
    const unsigned antennas = self->tx_antennas;
    mccdma_complex *out[MCCDMA_MAX_ANTENNAS];
    for (unsigned a = 0; a < antennas; a++)
        out[a] = samples[a] + offset;
    const bool more = self->turn && self->next_burst < self->turn->count;
    if (more && self->sounding == 0 && self->silence == 0)
        begin_burst(self);
    size_t made = 0;
    if (self->sounding > 0) {
        count = min_size(count, self->sounding);
        self->sounding -= count;
        made = mccdma_transmitter_read(self->transmitter, out, count);
    } else if (more) {
        count = min_size(count, self->silence);
        self->silence -= count;
    }
    for (unsigned a = 0; a < antennas; a++)
        memset(out[a] + made, 0, (count - made) * sizeof(mccdma_complex));
    return count;
}

static void read_plain(mccdma_link *self, mccdma_complex *const *samples, size_t count)
{
    for (size_t done = 0, run; done < count; done += run) {
        run = read_run(self, samples, done, count - done);
        self->place += (int64_t)run;
    }
}

static void feed_corrector(void *link, mccdma_complex *samples, size_t count)
{
    read_plain(link, (mccdma_complex *[MCCDMA_MAX_ANTENNAS]){samples}, count);
}

size_t mccdma_link_read(mccdma_link *link, mccdma_complex *const *samples, size_t count)
{
    count = min_size(count, link->unread);
    if (link->corrected)
        corrector_read(&link->corrector, feed_corrector, link, samples[0], count);
    else
        read_plain(link, samples, count);
    link->unread -= count;
    return count;
}
