/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/payload.h"

#include <string.h>

enum {
    LAP_CHIPS = 1 << 17, /* holds the longest burst of the built-in fde profile */
    KNOT_CHIPS = 3200,   /* times the stretch that it took to find the burst */
};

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
    self->retries = air->type->refine ? settings_whole(settings, "retries") : 0;
    const size_t rows = max_size(training_chips(format), format->pilot_period);
    const size_t max_bits = codec_max_bits(format, air);
    fit_init(&self->fitter, format->streams, format->taps, rows, memory);
    tracker_init(&self->tracker, format, memory);
    demodulator_init(&self->demodulator, format, air, max_bits, memory);

    self->lap_chips =
        LAP_CHIPS + 3 * ((size_t)KNOT_CHIPS * max_stretch + payload_longest_step(format));
    for (unsigned a = 0; a < format->rx_antennas; a++)
        self->lap[a] = pool_take(memory, self->lap_chips, sizeof(mccdma_complex));
    for (unsigned s = 0; s < format->streams; s++)
        self->sent[s] = pool_take(memory, rows + format->taps, sizeof(mccdma_complex));
    self->gains = pool_take(memory, self->tracker.size, sizeof(mccdma_complex));
    self->residual = pool_take(memory, rows, sizeof(mccdma_complex));
    self->sent_symbols = pool_take(memory, KEPT_SYMBOLS + air->unit_chips, sizeof(mccdma_complex));
    self->codec = codec_create(max_bits, settings, error);
    return self->codec != NULL;
}

void payload_free(payload_reader *self)
{
    codec_destroy(self->codec);
}

/* The sample at which the first echo brings the peak of the chip at `position`. */
static int64_t sample_at(const payload_reader *self, int64_t position)
{
    const tuning *tune = &self->tracker.tune;
    const double time = tuning_time(tune, (double)position) + (double)self->first_tap;
    return tune->anchor * self->format->sps + llround(time * self->format->sps);
}

int64_t payload_time(const payload_reader *self, int64_t position)
{
    return sample_at(self, position) / self->format->sps;
}

void payload_start(payload_reader *self, const header *fields, const mccdma_complex *header_symbols,
                   const sounder *sounded)
{
    self->fields = *fields;
    self->header_symbols = header_symbols;
    self->layout = frame_lay_out(self->format, fields, self->air);
    self->knot_chips = (size_t)KNOT_CHIPS * sounded->stretch;
    self->position = self->lap_start = (int64_t)REPEAT_CHIPS * sounded->stretch;
    self->segment = 0;
    tracker_start(&self->tracker, &sounded->estimate);
    demodulator_start(&self->demodulator, NULL);
    self->first_tap = taps_first(&self->tracker.tools, self->tracker.shrunk);
    self->start = sample_at(self, self->layout.first - self->format->pulse_chips);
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
    const tuning *tune = &self->tracker.tune;
    const int64_t stop = next_stop(self);
    const int64_t all =
        history_needed(input, tune->anchor + llround(tuning_time(tune, (double)stop)));
    /* Never wait for samples after the burst: none may come. The margin is for timing error. */
    const int64_t last = sample_at(self, self->layout.end + self->format->pulse_chips - 2);
    return all < last ? all : last;
}

/* Fits the channel to the known chips before the stop just reached. */
static void measure(payload_reader *self)
{
    const frame_format *format = self->format;
    const bool training = self->position <= self->layout.payload;
    const size_t rows = training ? training_chips(format) : format->pilot_period;
    const int64_t from = self->position - (int64_t)rows;
    const size_t echoes = format->taps - 1;
    fit_model model = {.rows = rows, .energy = (float)rows / (float)format->streams};
    for (unsigned s = 0; s < format->streams; s++) {
        if (training)
            frame_preamble(format, s, self->header_symbols, from - (int64_t)echoes, echoes + rows,
                           self->sent[s]);
        model.sent[s] = (training ? self->sent[s] : format->pilot[s]) + echoes;
    }
    double residual = 0;
    memset(self->gains, 0, self->tracker.size * sizeof *self->gains);
    for (unsigned a = 0; a < format->rx_antennas; a++) {
        fit_solve(&self->fitter, &model, self->lap[a] + (from - self->lap_start),
                  self->gains + a * format->streams * format->taps, self->residual);
        residual += self->fitter.kernels->energy(self->residual, rows);
    }
    tracker_add(&self->tracker, self->gains, rows, (double)from + (double)rows / 2, residual);
}

static void demodulate_until(payload_reader *self, double until)
{
    smoother_run(&self->tracker.smoother, tracker_noise(&self->tracker));
    demodulator_run(&self->demodulator, &self->layout, &self->tracker, self->lap, self->lap_start,
                    until);
}

/* Forgets the chips before the next unit. */
static void trim_lap(payload_reader *self)
{
    const int64_t unit = demodulator_position(&self->demodulator, &self->layout);
    const int64_t start = unit < self->position ? unit : self->position;
    for (unsigned a = 0; a < self->format->rx_antennas; a++)
        memmove(self->lap[a], self->lap[a] + (start - self->lap_start),
                (size_t)(self->position - start) * sizeof(mccdma_complex));
    self->lap_start = start;
}

static float error_vector_magnitude(payload_reader *self, const uint8_t *payload)
{
    const size_t count = self->demodulator.symbol_count;
    if (count == 0)
        return 0;
    const uint8_t *bits =
        codec_encode(self->codec, &self->fields, payload, self->layout.coded_bits);
    scheme *air = self->demodulator.air;
    if (air->shows_chips)
        air->type->modulate(air, bits, 0, divide_up(count, air->unit_chips), &self->sent_symbols);
    else
        mccdma_map(self->fields.mode.modulation, bits, count, self->sent_symbols);
    const mccdma_complex minus = -1;
    self->fitter.kernels->convolve(self->sent_symbols, self->demodulator.symbols, &minus, 1, count);
    return sqrtf(self->fitter.kernels->energy(self->sent_symbols, count) / (float)count);
}

/* Undoes the tuning's gains. */
static mccdma_channel channel_in_input_units(payload_reader *self)
{
    const frame_format *format = self->format;
    const size_t size = format->streams * format->taps;
    float noise = 0;
    for (unsigned a = 0; a < format->rx_antennas; a++) {
        const float gain = self->tracker.tune.gain[a];
        const float level = gain > 0 ? 1 / gain : 0;
        for (size_t i = a * size; i < (a + 1) * size; i++)
            self->demodulator.first_gains[i] *= level;
        noise += level * level * tracker_noise(&self->tracker) / (float)format->rx_antennas;
    }
    return (mccdma_channel){format->rx_antennas, format->streams, format->taps,
                            self->demodulator.first_gains, noise};
}

mccdma_channel payload_last_channel(payload_reader *self)
{
    const frame_format *format = self->format;
    smoother_gains(&self->tracker.smoother, (double)self->position, self->gains);
    return (mccdma_channel){format->rx_antennas, format->streams, format->taps, self->gains,
                            tracker_noise(&self->tracker)};
}

/* Turbo equalisation: what the decoder learnt of each bit lets the scheme cancel interference. */
static const uint8_t *decode(payload_reader *self)
{
    demodulator *units = &self->demodulator;
    const size_t bits = self->layout.coded_bits;
    const bool whole = units->unit == 0; /* No earlier lap has taken chips away. */
    demodulate_until(self, INFINITY);
    const uint8_t *payload = codec_decode(self->codec, &self->fields, units->llrs, bits);
    self->rescued = false;
    for (unsigned pass = 0; !payload && whole && units->refinable && pass < self->retries; pass++) {
        const float *priors = codec_extrinsic(self->codec, &self->fields, bits);
        demodulator_start(units, priors);
        demodulator_run(units, &self->layout, &self->tracker, self->lap, self->lap_start, INFINITY);
        payload = codec_decode(self->codec, &self->fields, units->llrs, bits);
        self->rescued = true;
    }
    return payload;
}

static payload_state finish(payload_reader *self)
{
    const demodulator *done = &self->demodulator;
    const tracker *track = &self->tracker;
    const uint8_t *payload = decode(self);
    if (!payload)
        return PAYLOAD_FAILED;
    self->packet = (mccdma_packet){
        .payload = payload,
        .length = self->fields.length,
        .sequence = self->fields.sequence,
        .modulation = self->fields.mode.modulation,
        .fec = self->fields.fec,
        .code_rate = self->fields.code_rate,
        .codes = self->fields.mode.codes,
        .feedback_age = self->fields.feedback_age,
        .start = self->start,
        .samples = sample_at(self, self->layout.end + self->format->pulse_chips) - self->start,
        .snr_db = (float)(10 * log10(done->signal / done->noise)),
        .carrier_offset = (float)(track->tune.frequency / (2 * PI)),
        .clock_ppm = (float)(1e6 * (track->tune.clock + track->timing.slope)),
        .evm = error_vector_magnitude(self, payload),
        .channel = channel_in_input_units(self),
        .symbols = done->symbols,
        .symbol_count = done->symbol_count,
    };
    return PAYLOAD_DECODED;
}

payload_state payload_step(payload_reader *self, history *input)
{
    tracker *track = &self->tracker;
    const int64_t stop = next_stop(self);
    for (unsigned a = 0; a < self->format->rx_antennas; a++)
        history_read(input, a, &track->tune, self->position, (size_t)(stop - self->position),
                     self->lap[a] + (self->position - self->lap_start));
    self->position = stop;
    measure(self);
    if (stop <= self->layout.payload)
        trim_lap(self);
    else
        self->segment++;

    const bool last = stop == self->layout.end;
    const bool overdue = (double)stop - track->tune.pivot >= (double)self->knot_chips;
    if (!last && !overdue && track->rows < track->rows_wanted)
        return PAYLOAD_PENDING;
    tracker_close(track, (double)stop);
    if (last)
        return finish(self);
    if (track->unseen > fmax(PAYLOAD_PATIENCE, 8 * track->spacing))
        return PAYLOAD_FAILED;

    const size_t room = self->lap_chips - (size_t)(stop - self->lap_start);
    if (track->smoother.count == MAX_KNOTS ||
        room < self->knot_chips + payload_longest_step(self->format)) {
        demodulate_until(self, track->time - self->format->taps);
        tracker_carry(track);
        trim_lap(self);
    }
    return PAYLOAD_PENDING;
}
