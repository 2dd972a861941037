/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sim/channel_paths.h"

#include "dsp/filter.h"
#include "settings/settings.h"
#include "sim/channel_delays.h"
#include "sim/impairments.h"
#include <float.h>
#include <string.h>

/* Work is done within pages of PAGE samples, counted from the draw, and in whole vectors of up to
 * LANES samples, so that no sample's rounding depends on where a call ends. */
enum { PAGE = IMPAIRMENTS_PIECE, LANES = 8 };
enum { FOR_GAINS = RANDOM_CHANNEL_PURPOSES, FOR_DELAYS, FOR_ERRORS, FOR_NOISE };
enum { FOR_IMPAIRMENTS = 2 * RANDOM_CHANNEL_PURPOSES }; /* past every output's noise */

struct mccdma_channel_model {
    pool memory;
    fader fading;
    path_delays delays;
    impairments impaired;
    size_t streams, outputs, size; /* size: taps of all responses together */

    mccdma_complex *gains, *next_gains; /* by path, at the knots before and after now */
    mccdma_complex *responses, *slopes; /* by tap: at the knot before, and the change to the next */
    size_t since_knot;

    mccdma_complex *lines; /* [stream][line]: taps - 1 samples of the past, then the page */
    size_t line, filled;   /* filled: samples of the page that have passed */
    mccdma_complex sum[PAGE + LANES], drift[PAGE + LANES];

    double offset, phase;      /* cycles a sample, and cycles at the start of the page */
    mccdma_complex ramp[PAGE]; /* exp(j 2 pi offset n) */

    float noise, nmse;
    float pilot_noise, pilot_leakage; /* as in add_pilot_errors; 0 without a pilot */
    random_stream *noises, errors;    /* noises: one for each output */
    mccdma_complex *by_path, *misses, *truth, *estimate;
};

static bool take_buffers(mccdma_channel_model *model, mccdma_error *error)
{
    const size_t item = sizeof(mccdma_complex);
    model->streams = model->fading.users * model->fading.tx_antennas;
    model->outputs = model->fading.rx_antennas * model->delays.slices;
    model->noises = pool_take(&model->memory, model->outputs, sizeof *model->noises);
    model->size = model->outputs * model->streams * model->delays.taps;
    model->line = model->delays.taps - 1 + PAGE + LANES;
    model->lines = pool_take(&model->memory, model->streams * model->line, item);
    model->gains = pool_take(&model->memory, model->fading.count, item);
    model->next_gains = pool_take(&model->memory, model->fading.count, item);
    model->by_path = pool_take(&model->memory, model->fading.count, item);
    model->misses = pool_take(&model->memory, model->fading.count, item);
    model->responses = pool_take(&model->memory, model->size, item);
    model->slopes = pool_take(&model->memory, model->size, item);
    model->truth = pool_take(&model->memory, model->size, item);
    model->estimate = pool_take(&model->memory, model->size, item);
    return pool_check(&model->memory, error);
}

static bool take_errors(mccdma_channel_model *model, const mccdma_settings *settings,
                        mccdma_error *error)
{
    const double angle = PI * settings_number(settings, "pilot_offset");
    model->nmse = (float)settings_number(settings, "nmse");
    if (settings_choice(settings, "pilot_boost") == 0)
        return angle == 0 || fail(error, "pilot_offset needs a pilot: set pilot_boost, in dB");
    model->pilot_noise = (float)pow(10, -settings_number(settings, "pilot_boost") / 10);
    model->pilot_leakage = angle > 0 ? (float)(pow(angle / sin(angle), 2) - 1) : 0;
    return true;
}

mccdma_channel_model *channel_model_create(const mccdma_settings *settings, bool sliced,
                                           mccdma_error *error)
{
    mccdma_channel_model *model = pool_object(sizeof *model, error);
    if (!model)
        return NULL;
    if (!fader_init(&model->fading, settings, &model->memory, error) ||
        !delays_init(&model->delays, settings, &model->fading, sliced, &model->memory, error) ||
        !impairments_init(&model->impaired, settings, &model->memory, error) ||
        !take_errors(model, settings, error) || !take_buffers(model, error)) {
        mccdma_channel_model_destroy(model);
        return NULL;
    }
    mccdma_channel_model_draw(model, 0, 0);
    return model;
}

mccdma_channel_model *mccdma_channel_model_create(const mccdma_settings *settings,
                                                  mccdma_error *error)
{
    return channel_model_create(settings, false, error);
}

void mccdma_channel_model_destroy(mccdma_channel_model *model)
{
    if (!model)
        return;
    fader_free(&model->fading);
    pool_release(&model->memory);
}

void channel_model_amplify(mccdma_channel_model *model, unsigned user, double power)
{
    model->fading.levels[user] *= (float)sqrt(power);
}

size_t channel_model_memory(const mccdma_channel_model *model)
{
    const sample_clock *clock = model->impaired.clocks;
    return model->delays.taps + (clock ? clock->most_delay : 0);
}

static void reach_knot(mccdma_channel_model *model)
{
    mccdma_complex *spent = model->gains;
    model->gains = model->next_gains;
    model->next_gains = spent;
    model->since_knot = 0;
    delays_spread(&model->delays, model->gains, model->responses);
    if (model->fading.interval == 0)
        return;
    fader_next(&model->fading, model->next_gains);
    for (size_t i = 0; i < model->fading.count; i++)
        model->by_path[i] = model->next_gains[i] - model->gains[i];
    delays_spread(&model->delays, model->by_path, model->slopes);
}

void mccdma_channel_model_redraw(mccdma_channel_model *model, uint64_t seed, uint64_t draw)
{
    for (size_t r = 0; r < model->outputs; r++)
        model->noises[r] = random_open(seed, draw, FOR_NOISE + r);
    model->errors = random_open(seed, draw, FOR_ERRORS);
    delays_draw(&model->delays, random_open(seed, draw, FOR_DELAYS));
    fader_start(&model->fading, random_open(seed, draw, FOR_GAINS));
    fader_next(&model->fading, model->next_gains);
    reach_knot(model);
}

void mccdma_channel_model_draw(mccdma_channel_model *model, uint64_t seed, uint64_t draw)
{
    for (size_t s = 0; s < model->streams; s++)
        memset(model->lines + s * model->line, 0, (model->delays.taps - 1) * sizeof *model->lines);
    model->filled = 0;
    model->phase = 0;
    impairments_draw(&model->impaired, random_open(seed, draw, FOR_IMPAIRMENTS));
    mccdma_channel_model_redraw(model, seed, draw);
}

bool mccdma_channel_model_set_noise(mccdma_channel_model *model, double variance,
                                    mccdma_error *error)
{
    if (!(variance >= 0 && variance <= FLT_MAX))
        return fail(error, "noise must be a finite number, 0 or more, not %g", variance);
    model->noise = (float)variance;
    return true;
}

bool mccdma_channel_model_set_signal_power(mccdma_channel_model *model, double power,
                                           mccdma_error *error)
{
    if (!(power >= 0 && power <= 1e12))
        return fail(error, "the signal's power must be a number from 0 to 1e12, not %g", power);
    model->impaired.signal = sqrt(power);
    return true;
}

bool mccdma_channel_model_set_carrier_offset(mccdma_channel_model *model, double cycles,
                                             mccdma_error *error)
{
    if (!(fabs(cycles) <= 0.5))
        return fail(error, "carrier_offset must be a number from -0.5 to 0.5, not %g", cycles);
    const double offset = cycles / (double)model->delays.sps;
    if (offset == model->offset)
        return true;
    model->phase += (model->offset - offset) * (double)model->filled;
    model->offset = offset;
    for (size_t n = 0; n < PAGE; n++)
        model->ramp[n] = phasor(2 * PI * offset * (double)n);
    return true;
}

static bool carrier_rotates(const mccdma_channel_model *model)
{
    return model->offset != 0 || model->phase != 0;
}

/* How far sample `n` from now lies between its two knots. */
static float knot_fraction(const mccdma_channel_model *model, size_t n)
{
    return (float)(int)(model->since_knot + n) * (1 / (float)model->fading.interval);
}

/* out = the sum over streams of their next `count` samples through their `responses` */
static void convolve_streams(const mccdma_channel_model *model, const mccdma_complex *responses,
                             size_t count, mccdma_complex *out)
{
    const filter_kernels *kernels = SIMD_PICK(filter_kernels);
    const path_delays *delays = &model->delays;
    const size_t paths = model->fading.paths;
    count = divide_up(count, LANES) * LANES;
    memset(out, 0, count * sizeof *out);
    for (size_t s = 0; s < model->streams; s++, responses += delays->taps) {
        const mccdma_complex *in =
            model->lines + s * model->line + delays->taps - 1 + model->filled;
        if (delays->sparse)
            for (const size_t *at = delays->starts; at < delays->starts + paths; at++)
                kernels->convolve(out, in - *at, responses + *at, delays->width, count);
        else
            kernels->convolve(out, in, responses, delays->taps, count);
    }
}

static void receive(mccdma_channel_model *model, size_t antenna, size_t count, mccdma_complex *out)
{
    const size_t first = antenna * model->streams * model->delays.taps;
    convolve_streams(model, model->responses + first, count, model->sum);
    if (model->fading.interval > 0) {
        convolve_streams(model, model->slopes + first, count, model->drift);
        for (size_t n = 0; n < count; n++)
            model->sum[n] += model->drift[n] * knot_fraction(model, n);
    }
    if (carrier_rotates(model)) {
        const mccdma_complex start = phasor(2 * PI * model->phase);
        for (size_t n = 0; n < count; n++)
            model->sum[n] *= start * model->ramp[model->filled + n];
    }
    if (model->noise > 0)
        random_add_gaussians(&model->noises[antenna], model->sum, count, sqrtf(model->noise));
    else
        model->noises[antenna].position += count;
    memcpy(out, model->sum, count * sizeof *out);
}

static void advance(mccdma_channel_model *model, size_t count)
{
    model->errors.position += count;
    model->since_knot += count;
    if (model->since_knot == model->fading.interval)
        reach_knot(model);
    model->filled += count;
    if (model->filled < PAGE)
        return;
    for (size_t s = 0; s < model->streams; s++) {
        mccdma_complex *line = model->lines + s * model->line;
        memmove(line, line + PAGE, (model->delays.taps - 1) * sizeof *line);
    }
    model->filled = 0;
    model->phase = fmod(model->phase + model->offset * PAGE, 1);
}

void mccdma_channel_model_process(mccdma_channel_model *model, const mccdma_complex *const *inputs,
                                  size_t count, mccdma_complex *const *outputs)
{
    for (size_t done = 0; done < count;) {
        size_t piece = min_size(count - done, PAGE - model->filled);
        if (model->fading.interval > 0)
            piece = min_size(piece, model->fading.interval - model->since_knot);
        mccdma_complex *now = model->lines + model->delays.taps - 1 + model->filled;
        for (size_t s = 0; s < model->streams; s++)
            memcpy(now + s * model->line, inputs[s] + done, piece * sizeof *now);
        impairments_send(&model->impaired, now, model->line, piece);
        for (size_t r = 0; r < model->outputs; r++)
            receive(model, r, piece, outputs[r] + done);
        impairments_receive(&model->impaired, outputs, done, piece);
        advance(model, piece);
        done += piece;
    }
}

/* Least squares on each subcarrier of a pilot leaves a white error. Its variance is pilot_noise
 * times the noise, and pilot_leakage times the user's power, which a carrier offset moves from
 * subcarrier to subcarrier. Users who share a channel share the error's draw. */
static void add_pilot_errors(mccdma_channel_model *model, random_stream *errors,
                             mccdma_complex *gains)
{
    const fader *fading = &model->fading;
    const size_t size = fading->tx_antennas * fading->paths;
    random_gaussians(errors, model->misses, fading->count, 1 / sqrtf((float)fading->paths));
    fader_finish(fading, model->misses);
    for (size_t i = 0; i < fading->count; i++) {
        const float level = fading->levels[i / size % fading->users];
        gains[i] += model->misses[i] * sqrtf(model->pilot_noise * model->noise / (level * level) +
                                             model->pilot_leakage);
    }
}

/* The gains now. Estimated ones have errors of variance `nmse` times each path's mean power, and
 * those of a pilot. */
static const mccdma_complex *gains_now(mccdma_channel_model *model, bool estimated)
{
    const fader *fading = &model->fading;
    mccdma_complex *gains = model->by_path;
    memcpy(gains, model->gains, fading->count * sizeof *gains);
    if (fading->interval > 0)
        for (size_t i = 0; i < fading->count; i++)
            gains[i] += (model->next_gains[i] - gains[i]) * knot_fraction(model, 0);
    random_stream errors = {random_word(model->errors.key, model->errors.position), 0};
    if (estimated && model->nmse > 0) {
        for (size_t done = 0; done < fading->count; done += fading->paths) {
            random_gaussians(&errors, model->sum, fading->paths, sqrtf(model->nmse));
            for (size_t p = 0; p < fading->paths; p++)
                model->misses[done + p] = model->sum[p] * fader_rms(fading, p);
        }
        fader_finish(fading, model->misses);
        for (size_t i = 0; i < fading->count; i++)
            gains[i] += model->misses[i];
    }
    if (estimated && model->pilot_noise > 0)
        add_pilot_errors(model, &errors, gains);
    if (carrier_rotates(model)) {
        const mccdma_complex rotation = phasor(2 * PI * model->phase) * model->ramp[model->filled];
        for (size_t i = 0; i < fading->count; i++)
            gains[i] *= rotation;
    }
    return gains;
}

mccdma_channel channel_model_paths(mccdma_channel_model *model)
{
    return (mccdma_channel){(unsigned)model->fading.rx_antennas, (unsigned)model->streams,
                            (unsigned)model->fading.paths, gains_now(model, false), model->noise};
}

static mccdma_channel describe(mccdma_channel_model *model, bool estimated,
                               mccdma_complex *responses)
{
    delays_spread(&model->delays, gains_now(model, estimated), responses);
    return (mccdma_channel){(unsigned)model->outputs, (unsigned)model->streams,
                            (unsigned)model->delays.taps, responses, model->noise};
}

mccdma_channel mccdma_channel_model_truth(mccdma_channel_model *model)
{
    return describe(model, false, model->truth);
}

mccdma_channel mccdma_channel_model_estimate(mccdma_channel_model *model)
{
    return describe(model, true, model->estimate);
}
