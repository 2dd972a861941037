/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Keeps a response for each burst that was sent. Those that the receiver misses are the deepest
 * fades, and without them a replay would lose too few packets, so gaps in the sequence numbers are
 * filled: by a preamble that was found without its header, or else by a stand-in. */
#include "frame/format.h"
#include "scheme/scheme.h"
#include "settings/settings.h"
#include "sim/sounding/series.h"
#include <stdlib.h>
#include <string.h>

/* The most preambles without a header that wait for the next header. */
enum { MOST_WAITING = 64 };
/* Bursts are not missed for their weakness unless some were seen below this SNR, 6 dB. */
static const double SAFE_SNR = 4;

struct mccdma_sounder {
    pool memory;
    series all;
    size_t size, room; /* the gains of a burst, and the most bursts */
    unsigned sps, user;
    bool shared; /* by several users, so that a burst without a header may be anyone's */
    bool full, finished;

    double *times, *dopplers, *sorted; /* by burst */
    uint8_t *measured;
    unsigned sequence; /* of the last burst, which had a header */
    double length;     /* of the shortest one, in chips */
    double noise;      /* summed over the headers */
    size_t headers;

    size_t waiting;
    double waiting_times[MOST_WAITING];
    mccdma_complex *waiting_gains;
    mccdma_sounding result;
};

mccdma_sounder *mccdma_sounder_create(const mccdma_settings *settings, mccdma_error *error)
{
    scheme *air = scheme_create(settings, error);
    mccdma_sounder *self = air ? pool_object(sizeof *self, error) : NULL;
    if (self) {
        self->all = (series){.rx_antennas = settings_whole(settings, "rx_antennas"),
                             .streams = settings_whole(settings, "tx_antennas"),
                             .taps = air->sizes.delay_spread + 1};
        self->shared = air->sizes.uplink.users > 1;
    }
    scheme_destroy(air);
    if (!self)
        return NULL;
    pool *memory = &self->memory;
    self->sps = settings_whole(settings, "sps");
    self->user = settings_whole(settings, "user");
    self->length = INFINITY;
    self->size = series_links(&self->all) * self->all.taps;
    self->room = min_size(MCCDMA_MAX_RESPONSES, MCCDMA_MAX_RESPONSE_GAINS / self->size);
    self->all.gains = pool_take(memory, self->room * self->size, sizeof(mccdma_complex));
    self->waiting_gains = pool_take(memory, MOST_WAITING * self->size, sizeof(mccdma_complex));
    self->times = pool_take(memory, self->room, sizeof(double));
    self->dopplers = pool_take(memory, self->room, sizeof(double));
    self->sorted = pool_take(memory, self->room, sizeof(double));
    self->measured = pool_take(memory, self->room, 1);
    if (pool_check(memory, error))
        return self;
    pool_release(memory);
    return NULL;
}

void mccdma_sounder_destroy(mccdma_sounder *sounder)
{
    if (sounder)
        pool_release(&sounder->memory);
}

static double energy_of(const mccdma_complex *gains, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += power_of(gains[i]);
    return sum;
}

static void keep(mccdma_sounder *self, size_t burst, const mccdma_complex *gains, double time)
{
    memcpy(series_at(&self->all, burst), gains, self->size * sizeof *gains);
    self->times[burst] = time;
    self->measured[burst] = 1;
}

/* How many bursts were sent between the last and this one. If they cannot have fitted, then the
 * transmitter started again or the recording has a gap. */
static size_t missed_before(const mccdma_sounder *self, unsigned sequence, double time)
{
    if (self->all.count == 0)
        return 0;
    const size_t missed = (sequence - self->sequence - 1) % (1U << HEADER_SEQUENCE_BITS);
    const double between = time - self->times[self->all.count - 1];
    return ((double)missed + 0.5) * self->length <= between ? missed : 0;
}

/* Spreads the missed bursts evenly up to `time`, and gives them the preambles that were found. */
static void open_gap(mccdma_sounder *self, size_t missed, double time)
{
    const size_t last = self->all.count - 1;
    const double from = self->times[last], step = (time - from) / (double)(missed + 1);
    for (size_t n = 1; n <= missed; n++)
        self->times[last + n] = from + (double)n * step;
    for (size_t i = 0; i < self->waiting; i++) {
        const double n = round((self->waiting_times[i] - from) / step);
        if (n >= 1 && n <= (double)missed)
            keep(self, last + (size_t)n, self->waiting_gains + i * self->size,
                 self->waiting_times[i]);
    }
    self->all.count += missed;
}

bool mccdma_sounder_add(mccdma_sounder *self, const mccdma_report *report)
{
    const mccdma_packet *packet = report->packet;
    const mccdma_channel *channel = &packet->channel;
    if (self->full || self->finished)
        return false;
    if ((size_t)channel->rx_antennas * channel->streams * channel->taps != self->size ||
        !isnormal(energy_of(channel->gains, self->size)))
        return true;
    const double time = (double)packet->start / self->sps;
    if (report->outcome == MCCDMA_BURST_HEADER && !self->shared && self->waiting < MOST_WAITING) {
        memcpy(self->waiting_gains + self->waiting * self->size, channel->gains,
               self->size * sizeof *channel->gains);
        self->waiting_times[self->waiting++] = time;
    }
    if (!report->has_header || (self->shared && packet->user != self->user))
        return true;

    self->length = fmin(self->length, (double)packet->samples / self->sps);
    const size_t missed = missed_before(self, packet->sequence, time);
    self->full = self->all.count + missed >= self->room;
    if (self->full)
        return false;
    if (missed > 0)
        open_gap(self, missed, time);
    keep(self, self->all.count++, channel->gains, time);
    self->waiting = 0;
    self->sequence = packet->sequence;
    self->noise += channel->noise;
    self->dopplers[self->headers++] = report->doppler;
    self->result.far_echoes += report->echo_chips > 0;
    return true;
}

static int ascending(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double median(double *values, size_t count)
{
    qsort(values, count, sizeof *values, ascending);
    return count ? values[count / 2] : 0;
}

static void scale(mccdma_complex *to, const mccdma_complex *from, double power, size_t count)
{
    for (size_t i = 0; i < count; i++)
        to[i] = from[i] * (float)sqrt(power);
}

static void skip_missed(mccdma_sounder *self)
{
    size_t kept = 0;
    for (size_t b = 0; b < self->all.count; b++) {
        if (self->measured[b] && kept < b)
            keep(self, kept, series_at(&self->all, b), self->times[b]);
        kept += self->measured[b];
    }
    self->result.skipped = self->all.count - kept;
    self->all.count = kept;
}

/* A stand-in has the shape of the burst before it. The chance of an energy under x falls as x to
 * the power of the channel's diversity, so their energies continue the tail of those measured. */
static void replace_missed(mccdma_sounder *self)
{
    size_t seen = 0;
    for (size_t b = 0; b < self->all.count; b++)
        if (self->measured[b])
            self->sorted[seen++] = energy_of(series_at(&self->all, b), self->size);
    qsort(self->sorted, seen, sizeof *self->sorted, ascending);
    const size_t missed = self->all.count - seen;
    const size_t low = min_size(missed, seen) / 4, high = min_size(2 * missed + 4, seen - 1);
    if (self->sorted[0] > SAFE_SNR * self->noise * (double)self->all.streams) {
        skip_missed(self);
        return;
    }
    const double rank = (double)(missed + low + 1);
    const double slope = log(self->sorted[high] / self->sorted[low]) /
                         log((double)(missed + max_size(high, low + 1) + 1) / rank);
    for (size_t b = 1, before = 0; b < self->all.count; b++) {
        if (self->measured[b]) {
            before = b;
            continue;
        }
        /* Steps of the golden ratio spread the ranks evenly, in no order. */
        const double share = fmod(0.5 + 0.618034 * (double)self->result.faded++, 1);
        const double energy =
            self->sorted[low] * pow((0.5 + share * (double)missed) / rank, fmin(slope, 1));
        const mccdma_complex *shape = series_at(&self->all, before);
        scale(series_at(&self->all, b), shape, energy / energy_of(shape, self->size), self->size);
    }
}

/* Scales all responses alike to a mean energy of 1 for a link, and returns what it was. */
static double normalise(series *all)
{
    const size_t links = all->count * series_links(all);
    const double level = energy_of(all->gains, links * all->taps) / (double)links;
    scale(all->gains, all->gains, 1 / level, links * all->taps);
    return level;
}

static void work_out(mccdma_sounder *self)
{
    series *all = &self->all;
    mccdma_sounding *result = &self->result;
    self->noise /= (double)self->headers;
    replace_missed(self);
    for (size_t b = all->count; b-- > 0;) {
        self->sorted[b] = b ? self->times[b] - self->times[b - 1] : 0;
        self->times[b] -= self->times[0];
    }
    all->spacing = median(self->sorted + 1, all->count - 1);
    all->doppler = median(self->dopplers, self->headers);
    const double level = normalise(all);
    result->level_db = 10 * log10(level);
    result->snr_db = 10 * log10(level / self->noise);
    /* Every estimate rests on a preamble at least, whose power the streams share. */
    all->error = self->noise / level * (double)all->streams / (COMB_CHIPS + MARKER_CHIPS);

    series_measure_fading(all, result, &self->memory);
    result->delay_spread.value = series_align(all, result->responses.period > 0, &self->memory);
    normalise(all);
    result->responses = (mccdma_responses){all->count,
                                           (unsigned)all->rx_antennas,
                                           (unsigned)all->streams,
                                           (unsigned)all->taps,
                                           all->gains,
                                           result->responses.period,
                                           NULL};
    result->times = self->times;
    result->measured = self->measured;
}

const mccdma_sounding *mccdma_sounder_finish(mccdma_sounder *self, mccdma_error *error)
{
    if (!self->finished && self->headers > 0)
        work_out(self);
    self->finished = true;
    return pool_check(&self->memory, error) ? &self->result : NULL;
}
