/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Known chips are subtracted through the channel estimate, and the segments are then joined by
 * overlap and add. */
#include <mccdma/deframer.h>

#include "sync/burst.h"
#include <string.h>

/* Echoes with under this share of the signal, and weaker than the noise, are not worth the noise
 * that adding them brings. */
static const float FAINT_ECHOES = 0.01F;

/* What one antenna needs to join a segment to the one before. Each has taps - 1 values. */
typedef struct {
    mccdma_complex *tail;  /* the echoes of the units so far */
    mccdma_complex *added; /* to the segment's first chips, */
    float *kept;           /* of which these shares stay */
} joint;

struct mccdma_deframer {
    pool memory;
    mccdma_chips_callback callback;
    void *context;
    frame_format format;
    burst_follower follower;
    size_t echoes; /* taps - 1 */
    size_t run_units;
    joint joints[MCCDMA_MAX_ANTENNAS];
    mccdma_complex *chips[MCCDMA_MAX_ANTENNAS];
    mccdma_complex
        *known; /* `echoes` chips on each side of the place where units and known chips meet */
    mccdma_complex *gains;
    mccdma_complex *last_gains;  /* of the last new channel, */
    mccdma_complex *shown_gains; /* and those in the input's units */
    float shown_noise;
};

mccdma_deframer *mccdma_deframer_create(const mccdma_settings *settings,
                                        mccdma_chips_callback callback, void *context,
                                        mccdma_error *error)
{
    mccdma_deframer *self =
        mccdma_settings_check(settings, error) ? pool_object(sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    pool *memory = &self->memory;
    const frame_format *format = &self->format;
    const size_t one = sizeof(mccdma_complex);
    frame_format_init(&self->format, settings, memory);
    self->callback = callback;
    self->context = context;
    self->echoes = format->taps - 1;
    self->run_units = burst_batch_units(format);
    for (unsigned a = 0; a < format->rx_antennas; a++) {
        self->chips[a] =
            pool_take(memory, self->run_units * format->unit_chips + self->echoes, one);
        self->joints[a] =
            (joint){pool_take(memory, self->echoes, one), pool_take(memory, self->echoes, one),
                    pool_take(memory, self->echoes, sizeof(float))};
    }
    self->known = pool_take(memory, 2 * self->echoes, one);
    self->gains = pool_take(memory, 2 * burst_gain_count(format), one);
    self->last_gains = pool_take(memory, burst_gain_count(format), one);
    self->shown_gains = pool_take(memory, burst_gain_count(format), one);
    if (pool_check(memory, error))
        return self;
    mccdma_deframer_destroy(self);
    return NULL;
}

void mccdma_deframer_destroy(mccdma_deframer *deframer)
{
    if (deframer)
        pool_release(&deframer->memory);
}

static void scale(const burst *found, mccdma_complex *out, const mccdma_complex *in, float factor,
                  size_t count)
{
    found->kernels->weigh(out, &in, &factor, 1, count);
}

/* Takes what one stream's `known` chips give after their middle from each antenna's `out`. */
static void subtract_known(mccdma_deframer *self, const burst *found, const mccdma_channel *channel,
                           size_t stream, mccdma_complex *const *out)
{
    scale(found, self->known, self->known, -found->format->training_gain, 2 * self->echoes);
    for (unsigned a = 0; a < channel->rx_antennas; a++)
        found->kernels->convolve(out[a], self->known + self->echoes,
                                 channel->gains + (a * channel->streams + stream) * channel->taps,
                                 channel->taps, self->echoes);
}

/* Chip n of a segment has the taps up to n from itself, and the later ones from the tail. */
static void choose_parts(joint *join, const mccdma_channel *channel, const mccdma_complex *gains,
                         float total)
{
    const float faint = fminf(FAINT_ECHOES * total / (float)channel->streams, channel->noise) *
                        (float)channel->streams;
    float early = 0;
    for (size_t n = 0; n + 1 < channel->taps; n++) {
        for (unsigned s = 0; s < channel->streams; s++)
            early += power_of(gains[s * channel->taps + n]);
        join->kept[n] = early >= faint;
        join->added[n] =
            join->kept[n] * join->added[n] + (total - early >= faint ? join->tail[n] : 0);
    }
}

/* Before a segment comes the last slot's header or pilot. */
static void open_segment(mccdma_deframer *self, const burst *found, const mccdma_channel *channel,
                         size_t segment)
{
    const frame_format *format = found->format;
    const size_t echoes = self->echoes, size = (size_t)channel->streams * channel->taps;
    const int64_t header_end = (int64_t)REPEAT_CHIPS * found->leader->fields.stretch;
    mccdma_complex *added[MCCDMA_MAX_ANTENNAS];
    for (unsigned a = 0; a < channel->rx_antennas; a++)
        added[a] = memset(self->joints[a].added, 0, echoes * sizeof *added[a]);
    for (unsigned s = 0; s < format->streams; s++) {
        if (segment == 0)
            frame_preamble(format, s, found->header_symbols, header_end - (int64_t)echoes, echoes,
                           self->known);
        else
            memcpy(self->known, format->pilot[s] + format->pilot_chips - echoes,
                   echoes * sizeof *self->known);
        memset(self->known + echoes, 0, echoes * sizeof *self->known);
        subtract_known(self, found, channel, (format->slots - 1) * format->streams + s, added);
    }
    for (unsigned a = 0; a < channel->rx_antennas; a++) {
        const mccdma_complex *gains = channel->gains + a * size;
        if (segment > 0)
            choose_parts(&self->joints[a], channel, gains, found->kernels->energy(gains, size));
        for (size_t n = 0; segment == 0 && n < echoes; n++)
            self->joints[a].kept[n] = 1;
    }
}

/* After the chips up to `end` come `filling` chips of filling, and then the first slot's pilot. */
static void clear_tail(mccdma_deframer *self, const burst *found, const mccdma_channel *channel,
                       size_t count, size_t end, size_t filling)
{
    const frame_format *format = found->format;
    const size_t echoes = self->echoes, filled = min_size(filling, echoes);
    mccdma_complex *tails[MCCDMA_MAX_ANTENNAS];
    for (unsigned a = 0; a < channel->rx_antennas; a++)
        tails[a] = self->chips[a] + count;
    for (unsigned s = 0; s < format->streams; s++) {
        memset(self->known, 0, echoes * sizeof *self->known);
        frame_filling(format, s, end, filled, self->known + echoes);
        memcpy(self->known + echoes + filled, format->pilot[s],
               (echoes - filled) * sizeof *self->known);
        subtract_known(self, found, channel, s, tails);
    }
}

/* The factor from the burst's units to the input's. */
static float input_level(const burst *found)
{
    const float *gain = found->leader->tracker.offsets.gain;
    float power = 0;
    for (unsigned a = 0; a < found->format->rx_antennas; a++)
        power += gain[a] > 0 ? 1 / (gain[a] * gain[a]) : 0;
    return sqrtf(power / (float)found->format->rx_antennas);
}

static void show_channel(mccdma_deframer *self, const burst *found, float level,
                         mccdma_chip_run *run)
{
    const size_t size = burst_gain_count(found->format);
    run->new_channel =
        run->first == 0 || burst_channel_moved(found, &run->channel, self->last_gains);
    if (run->new_channel) {
        memcpy(self->last_gains, run->channel.gains, size * sizeof *self->last_gains);
        scale(found, self->shown_gains, self->last_gains, level, size);
        self->shown_noise = level * level * run->channel.noise;
    }
    run->channel.gains = self->shown_gains;
    run->channel.noise = self->shown_noise;
}

static void make_run(mccdma_deframer *self, const burst *found, unit_cursor at, size_t units)
{
    const frame_layout *layout = &found->layout;
    const size_t unit = found->format->unit_chips, first = at.unit * unit;
    const size_t count = min_size(units * unit, layout->chips - first), end = first + count;
    const size_t into = first - frame_first_unit(layout, at.segment) * unit;
    const size_t segment_end = frame_first_unit(layout, at.segment + 1) * unit;
    const bool last = end == layout->chips, closes = last || end == segment_end;
    const int64_t position = burst_position(found, at);
    mccdma_chip_run run = {first, count, (const mccdma_complex *const *)self->chips,
                           .channel = burst_channel_over(found, position, count, self->gains)};

    burst_chips(found, position, count, self->chips);
    if (into == 0)
        open_segment(self, found, &run.channel, at.segment);
    if (closes)
        clear_tail(self, found, &run.channel, count, end, segment_end - end);
    const float level = input_level(found);
    const mccdma_complex *tails[MCCDMA_MAX_ANTENNAS];
    for (unsigned a = 0; a < run.channel.rx_antennas; a++) {
        const joint *join = &self->joints[a];
        mccdma_complex *chips = self->chips[a];
        for (size_t n = into; n < self->echoes; n++)
            chips[n - into] = join->kept[n] * chips[n - into] + join->added[n];
        if (closes)
            memcpy(join->tail, chips + count, self->echoes * sizeof *chips);
        scale(found, chips, chips, level, count + self->echoes);
        tails[a] = chips + count;
    }
    run.tail = last ? tails : NULL;
    show_channel(self, found, level, &run);
    self->callback(&run, self->context);
}

bool mccdma_deframer_process(mccdma_deframer *deframer, const mccdma_burst *part,
                             mccdma_error *error)
{
    const burst *found = burst_of(part);
    if (!burst_follow(&deframer->follower, &deframer->format, found, error))
        return false;
    const size_t unit = found->format->unit_chips;
    for (unit_cursor at = found->from;
         at.unit < found->to.unit && at.unit * unit < found->layout.chips;) {
        const size_t units = min_size(burst_units_ahead(found, at), deframer->run_units);
        make_run(deframer, found, at, units);
        burst_advance(found, &at, units);
    }
    return true;
}
