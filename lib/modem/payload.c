/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/payload.h"

#include "dsp/modulation.h"
#include <string.h>

enum {
    WINDOW_CHIPS = 1 << 17, /* holds the longest burst of the default profile */
    ESTIMATE_CHIPS = 3200,  /* times the stretch that it took to find the burst */
};

/* The stronger decoder takes tens of times as long as a good burst. After this many failures in
 * a row it gets only one burst in THOROUGH_SHARE, so that a dead link does not stall the stream. */
enum { THOROUGH_FAILURES = 8, THOROUGH_SHARE = 32 };

/* A pilot can go unseen up to an SNR of about -8 dB a chip, where a chip carries this many bits. */
static const double UNSEEN_CAPACITY = 0.25;

/* Repeats of the preamble that were not needed to find it serve as pilots, this many chips each. */
static size_t training_chips(const frame_format *format)
{
    return (size_t)REPEAT_CHIPS * format->min_stretch;
}

size_t payload_longest_step(const frame_format *format)
{
    return max_size(training_chips(format), frame_segment_chips(format));
}

bool payload_init(payload_reader *self, const frame_format *format, scheme *air,
                  unsigned max_stretch, const mccdma_settings *settings, pool *memory,
                  mccdma_error *error)
{
    self->format = format;
    self->air = air;
    self->retries = settings_whole(settings, "retries");
    const size_t rows = training_chips(format);
    const size_t max_bits = codec_max_bits(format);
    fit_init(&self->fitter, format->streams, format->taps, rows, memory);

    demodulator_init(&self->demodulator, format, air, max_bits, memory);

    self->window_chips =
        WINDOW_CHIPS + 3 * ((size_t)ESTIMATE_CHIPS * max_stretch + payload_longest_step(format));
    for (unsigned a = 0; a < format->rx_antennas; a++)
        self->window[a] = pool_take(memory, self->window_chips, sizeof(mccdma_complex));

    self->gains = pool_take(memory, self->demodulator.size, sizeof(mccdma_complex));
    self->known = pool_take(memory, rows, sizeof(mccdma_complex));
    self->residual = pool_take(memory, rows, sizeof(mccdma_complex));
    self->sent_symbols = pool_take(
        memory, KEPT_SYMBOLS + scheme_largest_unit(&format->sizes).symbols, sizeof(mccdma_complex));
    self->codec = codec_create(max_bits, settings, error);
    return self->codec != NULL;
}

void payload_free(payload_reader *self)
{
    codec_destroy(self->codec);
}

static tracker *lead(const payload_reader *self)
{
    return &self->demodulator.leader->tracker;
}

/* The sample at which the first echo brings the peak of the chip at `position`. */
static int64_t sample_at(const payload_reader *self, int64_t position)
{
    const burst_offsets *offsets = &lead(self)->offsets;
    const double time = offsets_time(offsets, (double)position) + (double)self->first_tap;
    return offsets->anchor * self->format->sps + llround(time * self->format->sps);
}

int64_t payload_time(const payload_reader *self, int64_t position)
{
    return sample_at(self, position) / self->format->sps;
}

static void enrol(const payload_reader *self, sender *one, const header *fields)
{
    one->present = true;
    one->fields = *fields;
    one->unit_bits = self->air->unit_bits;
    one->unit_symbols = self->air->unit_symbols;
}

void payload_start(payload_reader *self, const header *fields, const mccdma_complex *header_symbols,
                   const channel_estimator *estimated)
{
    demodulator *units = &self->demodulator;
    const unsigned slot = frame_slot(self->format, fields);
    for (unsigned other = 0; other < self->format->slots; other++)
        units->senders[other].present = false;
    units->leader = &units->senders[slot];
    enrol(self, units->leader, fields);
    self->next_slot = slot + 1;
    self->header_symbols = header_symbols;
    self->layout = frame_lay_out(self->format, fields);
    self->estimate_chips = (size_t)ESTIMATE_CHIPS * estimated->stretch;
    self->position = self->window_start = (int64_t)REPEAT_CHIPS * estimated->stretch;
    self->marker_end = MARKER_CHIPS;
    self->intact_end = 0;
    self->segment = 0;
    tracker_start(lead(self), &estimated->estimate);
    demodulator_start(units, NULL);
    self->first_tap = taps_first(&lead(self)->tools, lead(self)->shrunk);
    self->start = sample_at(self, self->layout.first - self->format->pulse_chips);
}

/* Of the next slot's chip 0. */
static int64_t slot_position(const payload_reader *self)
{
    return self->position + (int64_t)COMB_CHIPS * self->format->min_stretch;
}

burst_offsets payload_slot_offsets(const payload_reader *self)
{
    burst_offsets offsets = lead(self)->offsets;
    offsets.anchor += slot_position(self);
    offsets.pivot -= (double)slot_position(self);
    return offsets;
}

void payload_take_slot(payload_reader *self, const header *fields, channel_estimator *estimated)
{
    sender *one = &self->demodulator.senders[self->next_slot++];
    if (fields) {
        enrol(self, one, fields);
        tracker_start_behind(&one->tracker, &estimated->estimate, lead(self), slot_position(self));
        self->marker_end = slot_position(self) + MARKER_CHIPS;
    }
    self->position += (int64_t)SLOT_CHIPS * self->format->min_stretch;
    self->window_start = self->position;
}

static int64_t next_stop(const payload_reader *self)
{
    if (self->position < self->layout.payload)
        return self->position + (int64_t)training_chips(self->format);
    return frame_unit_position(self->format, &self->layout, self->segment + 1,
                               frame_first_unit(&self->layout, self->segment + 1));
}

int64_t payload_needed(const payload_reader *self, const history *input)
{
    const burst_offsets *offsets = &lead(self)->offsets;
    const int64_t stop = next_stop(self);
    const int64_t all =
        history_needed(input, offsets->anchor + llround(offsets_time(offsets, (double)stop)));
    /* Never wait for samples after the burst: none may come. The margin is for timing error. */
    const int64_t last = sample_at(self, self->layout.end + self->format->pulse_chips - 2);
    return all < last ? all : last;
}

static const mccdma_complex *correct_known(payload_reader *self, unsigned antenna, int64_t from,
                                           size_t count)
{
    memcpy(self->known, self->window[antenna] + (from - self->window_start),
           count * sizeof *self->known);
    offsets_apply(self->fitter.kernels, &lead(self)->offsets, antenna, from, count, self->known);
    return self->known;
}

/* Fits the channel to the repeats of the preamble before the stop just reached. */
static void measure_training(payload_reader *self, tracker *track)
{
    const frame_format *format = self->format;
    const size_t rows = training_chips(format), echoes = format->taps - 1;
    const int64_t from = self->position - (int64_t)rows;
    for (unsigned s = 0; s < format->streams; s++)
        frame_preamble(format, s, self->header_symbols, from - (int64_t)echoes, echoes + rows,
                       self->fitter.sent[s] - echoes);
    fit_prepare(&self->fitter, rows, rows, 0);
    double residual = 0;
    for (unsigned a = 0; a < format->rx_antennas; a++) {
        fit_solve(&self->fitter, correct_known(self, a, from, rows),
                  self->gains + a * format->streams * format->taps, self->residual);
        residual += self->fitter.kernels->energy(self->residual, rows);
    }
    tracker_add(track, self->gains, rows, (double)from + (double)rows / 2, residual);
}

/* Likewise for a sender's pilot, whose shifts are orthogonal: a correlation is already the fit. */
static void measure_pilot(payload_reader *self, sender *one)
{
    const frame_format *format = self->format;
    const filter_kernels *kernels = self->fitter.kernels;
    const size_t rows = format->pilot_period;
    const size_t later_slots = format->slots - 1 - (size_t)(one - self->demodulator.senders);
    const int64_t from = self->position - (int64_t)(rows + later_slots * format->pilot_chips);
    mccdma_complex *gains = self->gains;
    double total = 0;
    for (unsigned a = 0; a < format->rx_antennas; a++) {
        const mccdma_complex *pilot = correct_known(self, a, from, rows);
        for (unsigned s = 0; s < format->streams; s++, gains += format->taps)
            kernels->correlate(gains, pilot, format->pilot[s] + format->taps - 1, format->taps,
                               rows);
        total += kernels->energy(pilot, rows);
    }
    const float scale = (float)format->streams / (float)rows;
    const double residual = total - (double)scale * kernels->energy(self->gains, one->tracker.size);
    kernels->weigh(self->gains, (const mccdma_complex *[]){self->gains}, &scale, 1,
                   one->tracker.size);
    tracker_add(&one->tracker, self->gains, rows, (double)from + (double)rows / 2,
                fmax(residual, 0));
}

static void demodulate_until(payload_reader *self, double until)
{
    FOR_EACH_SENDER (one, &self->demodulator)
        smoother_run(&one->tracker.smoother, tracker_noise(&one->tracker));
    demodulator_run(&self->demodulator, &self->layout, self->window, self->window_start, until);
}

/* Forgets the chips before the next unit. */
static void trim_window(payload_reader *self)
{
    const int64_t unit = demodulator_position(&self->demodulator, &self->layout);
    const int64_t start = unit < self->position ? unit : self->position;
    for (unsigned a = 0; a < self->format->rx_antennas; a++)
        memmove(self->window[a], self->window[a] + (start - self->window_start),
                (size_t)(self->position - start) * sizeof(mccdma_complex));
    self->window_start = start;
}

static float error_vector_magnitude(payload_reader *self, const sender *one)
{
    const size_t count = one->symbol_count;
    if (count == 0)
        return 0;
    const uint8_t *bits =
        codec_reencode(self->codec, &one->fields, self->layout.units * one->unit_bits);
    scheme_choose_user(self->air, frame_slot(self->format, &one->fields));
    scheme_reference(self->air, bits, one->symbols, count, self->sent_symbols);
    return sqrtf(self->fitter.kernels->distance(self->sent_symbols, one->symbols, count) /
                 (float)count);
}

/* Undoes the offsets' gains. */
static mccdma_channel channel_in_input_units(const frame_format *format, sender *one)
{
    const size_t size = format->streams * format->taps;
    float noise = 0;
    for (unsigned a = 0; a < format->rx_antennas; a++) {
        const float gain = one->tracker.offsets.gain[a];
        const float level = gain > 0 ? 1 / gain : 0;
        for (size_t i = a * size; i < (a + 1) * size; i++)
            one->first_gains[i] *= level;
        noise += level * level * tracker_noise(&one->tracker) / (float)format->rx_antennas;
    }
    return (mccdma_channel){format->rx_antennas, format->streams, format->taps, one->first_gains,
                            noise};
}

/* Turbo equalisation: what the decoder learnt of each bit lets the scheme cancel interference.
 * The last resort is a stronger decoder. */
static const uint8_t *decode(payload_reader *self, const sender *one)
{
    demodulator *units = &self->demodulator;
    const size_t bits = self->layout.units * one->unit_bits;
    const bool whole =
        self->window_start == self->layout.payload; /* No window has taken chips away. */
    const uint8_t *payload = codec_decode(self->codec, &one->fields, one->llrs, bits);
    self->rescued = !payload;
    bool promising = whole && self->air->type->takes_priors;
    for (unsigned pass = 0; !payload && promising && pass < self->retries; pass++) {
        demodulator_start(units, codec_extrinsic(self->codec, &one->fields, bits));
        demodulator_run(units, &self->layout, self->window, self->window_start, INFINITY);
        payload = codec_decode(self->codec, &one->fields, one->llrs, bits);
        promising = units->refinable;
    }
    const bool due = self->failures < THOROUGH_FAILURES || self->failures % THOROUGH_SHARE == 0;
    if (!payload && self->retries > 0 && due)
        payload = codec_decode_thoroughly(self->codec, &one->fields, bits);
    self->failures = payload ? 0 : self->failures + 1;
    return payload;
}

bool payload_decode(payload_reader *self, sender *one)
{
    const uint8_t *payload = decode(self, one);
    if (!payload)
        return false;
    const header *fields = &one->fields;
    const tracker *track = &one->tracker;
    self->packet = (mccdma_packet){
        .payload = payload,
        .length = fields->length,
        .user = self->format->user + frame_slot(self->format, fields),
        .sequence = fields->sequence,
        .modulation = fields->mode.modulation,
        .fec = fields->fec,
        .code_rate = fields->code_rate,
        .codes = fields->mode.codes,
        .feedback_age = fields->feedback_age,
        .start = self->start,
        .samples = sample_at(self, self->layout.end + self->format->pulse_chips) - self->start,
        .snr_db = (float)(10 * log10(one->signal / self->demodulator.noise)),
        .carrier_offset = (float)((track->offsets.frequency + track->phase.slope) / (2 * PI)),
        .clock_ppm = (float)(1e6 * (track->offsets.clock + track->timing.slope)),
        .evm = error_vector_magnitude(self, one),
        .channel = channel_in_input_units(self->format, one),
        .symbols = one->symbols,
        .symbol_count = one->symbol_count,
    };
    return true;
}

/* Makes room in the window and in the smoothers, if the next estimate might not fit. */
static void end_full_window(payload_reader *self)
{
    const size_t room = self->window_chips - (size_t)(self->position - self->window_start);
    if (lead(self)->smoother.count < MAX_PILOT_ESTIMATES &&
        room >= self->estimate_chips + payload_longest_step(self->format))
        return;
    demodulate_until(self, lead(self)->time - self->format->taps);
    FOR_EACH_SENDER (one, &self->demodulator)
        tracker_carry(&one->tracker);
    trim_window(self);
}

/* Whether so much of the burst was missing that no sender's packet can be in the rest. A estimate
 * may be missed although the units on both sides of it arrived, so two are forgiven. */
static bool beyond_repair(const payload_reader *self)
{
    const double chips = (double)(self->layout.end - self->layout.payload);
    FOR_EACH_SENDER (one, &self->demodulator) {
        const double missed = fmax(one->tracker.missed - 2 * one->tracker.spacing, 0);
        const double coded_bits = (double)(self->layout.units * one->unit_bits);
        if (coded_bits * (1 - missed / chips) + UNSEEN_CAPACITY * missed >=
            8.0 * (double)(one->fields.length + CRC_BYTES))
            return false;
    }
    return true;
}

payload_state payload_step(payload_reader *self, history *input)
{
    const tracker *track = lead(self);
    const int64_t stop = next_stop(self);
    for (unsigned a = 0; a < self->format->rx_antennas; a++)
        history_resample(input, a, &track->offsets, self->position, (size_t)(stop - self->position),
                         self->window[a] + (self->position - self->window_start));
    self->position = stop;
    bool enough = true;
    FOR_EACH_SENDER (one, &self->demodulator) {
        if (stop <= self->layout.payload)
            measure_training(self, &one->tracker);
        else
            measure_pilot(self, one);
        enough &= one->tracker.rows >= one->tracker.rows_wanted;
    }
    if (stop <= self->layout.payload)
        trim_window(self);
    else
        self->segment++;

    const bool last = stop == self->layout.end;
    const bool overdue = (double)stop - track->offsets.pivot >= (double)self->estimate_chips;
    if (!last && !overdue && !enough)
        return PAYLOAD_PENDING;
    FOR_EACH_SENDER (one, &self->demodulator)
        tracker_close(&one->tracker, track, (double)stop);
    if (track->intact)
        self->intact_end = stop;
    if (stop <= self->layout.payload)
        lead(self)->missed = 0;
    if (beyond_repair(self))
        return PAYLOAD_VANISHED;
    if (last) {
        demodulate_until(self, INFINITY);
        return PAYLOAD_READ;
    }
    if (track->unseen > fmax(PAYLOAD_PATIENCE, 8 * track->spacing))
        return PAYLOAD_VANISHED;
    end_full_window(self);
    return PAYLOAD_PENDING;
}
