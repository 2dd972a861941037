/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A bin is a seed if it is certainly interference, by this frame or by the average of recent ones.
 * Removal spreads from each seed over the neighbours that are clearly raised. So the skirts of an
 * interferer go with it, while equally high peaks of fading stay. */
#include "sync/front/excisor.h"

#include "dsp/filter.h"
#include "sync/front/gate.h"
#include <stdlib.h>
#include <string.h>
#include <volk/volk.h>

enum { FIRST_FRAMES = 8, AVERAGED_FRAMES = 32, HOP_BLOCKS = 8, MOST_SPIKES = 3 };

/* A spike has this share of a frame's energy, over sps, in its I or Q: 30 times what signal and
 * noise have there, on average, in the middle of the window. Near the window's ends its size would
 * be a guess, and the next frame sees it better. */
static const float SPIKE_SHARE = 0.12F, LEAST_WINDOW = 0.02F;

/* Taking a weak interferer out of 16 chips seldom raises their energy by more than this. */
static const float CHANCE_GAIN = 1.3F;

/* All are ratios to the floor. A frame counts for at most AVERAGE_LIMIT, so a bin passes STEADY
 * only if it is occupied half of the time, and a chirp leaves no trail. No fading lifts a bin that
 * far. A peak that is narrower than fading could be needs only STEADY_TONE. */
static const float AVERAGE_LIMIT = 32, STEADY = 16, STEADY_TONE = 6;
/* Removing a bin loses its signal, which pays from about this much interference. It is also the
 * margin by which a steady seed must pass its comb and its flanks. */
static const float RAISED = 4;

void excisor_init(excisor *self, frame_spectrum *spectrum, pool *memory)
{
    const size_t size = spectrum->size;
    float *average = pool_take(memory, size, sizeof *average);
    bool *removed = pool_take(memory, size, sizeof *removed);
    self->sum = pool_take(memory, size, sizeof *self->sum);
    self->taken = pool_take(memory, size, sizeof *self->taken);
    self->backward = fft_plan(memory, size, FFTW_BACKWARD, spectrum->bins, self->taken);
    if (memory->failed)
        return;
    self->average = average + size / 2;
    self->removed = removed + size / 2;
}

void excisor_free(excisor *self)
{
    fft_destroy(self->backward);
}

void excisor_start(excisor *self, const frame_spectrum *spectrum)
{
    for (int k = -spectrum->reach; k < spectrum->reach; k++)
        self->average[k] = 1;
    self->frames = FIRST_FRAMES;
    memset(self->sum, 0, spectrum->size * sizeof *self->sum);
}

static void update_average(excisor *self, const frame_spectrum *spectrum)
{
    self->frames += self->frames < AVERAGED_FRAMES;
    const float share = 1 / (float)self->frames, scale = 1 / spectrum->floor;
    float *restrict average = self->average - spectrum->reach;
    const float *restrict power = spectrum->power - spectrum->reach;
    for (int k = 0; k < 2 * spectrum->reach; k++) {
        const float ratio = power[k] * scale;
        average[k] += share * ((ratio < AVERAGE_LIMIT ? ratio : AVERAGE_LIMIT) - average[k]);
    }
}

/* Removes the bins around a seed for as long as they pass `level`, across gaps of one bin. Returns
 * the last of them above the seed. */
static int spread(excisor *self, const frame_spectrum *spectrum, const float *values, float level,
                  int seed)
{
    int k = seed;
    for (int step = -1; step <= 1; step += 2) {
        self->removed[k = seed] = true;
        while (abs(k - seed) < spectrum->reach &&
               (values[spectrum_wrap(spectrum, k + step)] > level ||
                values[spectrum_wrap(spectrum, k + 2 * step)] > 2 * level)) {
            k += step;
            self->removed[spectrum_wrap(spectrum, k)] = true;
        }
    }
    return k;
}

/* Returns whether any seed away from DC shows in this frame. */
static bool choose_bins(excisor *self, const frame_spectrum *spectrum)
{
    const float *power = spectrum->power, *average = self->average;
    const float strong = fmaxf(STRONG_OVER_FLOOR * spectrum->floor, spectrum->own_peak);
    bool found = false;
    memset(self->removed - spectrum->reach, 0, 2 * (size_t)spectrum->reach * sizeof *self->removed);
    for (int k = -spectrum->reach; k < spectrum->reach; k++) {
        if (power[k] > strong && power[k] > OVER_COMB * comb_level(power, k)) {
            found |= abs(k) > MAIN_LOBE;
            k = spread(self, spectrum, power, RAISED * spectrum->floor, k);
        }
    }
    for (int k = -spectrum->reach; k < spectrum->reach; k++) {
        if (average[k] > STEADY_TONE &&
            (average[k] > STEADY || average[k] > RAISED * flank_level(spectrum, average, k)) &&
            average[k] > RAISED * comb_level(average, k)) {
            found |= abs(k) > MAIN_LOBE && power[k] > RAISED * spectrum->floor;
            k = spread(self, spectrum, average, RAISED, k);
        }
    }
    return found;
}

static void keep_marked(mccdma_complex *restrict bins, const bool *restrict marked, int count)
{
    for (int k = 0; k < count; k++)
        bins[k] *= (float)marked[k];
}

/* Writes `taken`, unless the result is false: then there is nothing to take. */
static bool separate(excisor *self, frame_spectrum *spectrum, excision *result)
{
    const int reach = spectrum->reach;
    *result =
        (excision){choose_bins(self, spectrum), spectrum->power[0] > STEADY * spectrum->floor, 0};
    unsigned erased = 0;
    for (int k = -FRAME_CHIPS / 2; k < FRAME_CHIPS / 2; k++)
        erased += self->removed[k];
    result->erased = (float)erased / FRAME_CHIPS;
    if (erased == 0 && spectrum->size == FRAME_CHIPS)
        return false;
    keep_marked(spectrum->bins, self->removed, reach);
    keep_marked(spectrum_bin(spectrum, -reach), self->removed - reach, reach);
    fftwf_execute(self->backward);
    return true;
}

/* A spike would make the notches ring, and under a strong interferer it cannot be blanked first.
 * But it stands out of what remains of the frame, which also tells its size. Returns whether there
 * was one. */
static bool remove_spike(excisor *self, frame_spectrum *spectrum, mccdma_complex *samples,
                         float erased)
{
    const filter_kernels *kernels = SIMD_PICK(filter_kernels);
    const size_t size = spectrum->size;
    mccdma_complex *rest = spectrum->bins;
    kernels->weigh(rest, (const mccdma_complex *[]){spectrum->samples, self->taken},
                   (const float[]){1, -1 / (float)size}, 2, size);
    const float limit =
        sqrtf(SPIKE_SHARE * kernels->energy(rest, size) * FRAME_CHIPS / (float)size);
    size_t n = kernels->first_beyond(rest, limit, size);
    while (n + 1 < size && power_of(rest[n + 1]) > power_of(rest[n]))
        n++;
    if (n == size || spectrum->window[2 * n] < LEAST_WINDOW)
        return false;
    const size_t near = size / FRAME_HOPS / HOP_BLOCKS; /* The edge of a loud burst is no spike. */
    if (n < near || n + near > size ||
        3 * power_of(rest[n]) < kernels->energy(rest + n - near, 2 * near))
        return false;
    const float kept = ((float)(2 * spectrum->reach) - erased * FRAME_CHIPS) / (float)size;
    samples[n] -= rest[n] / (spectrum->window[2 * n] * kept);
    return true;
}

excision excisor_add(excisor *self, frame_spectrum *spectrum, mccdma_complex *samples)
{
    excision result;
    if (spectrum->own_peak == 0)
        update_average(self, spectrum);
    for (int spikes = 0; separate(self, spectrum, &result); spikes++) {
        if (spikes == MOST_SPIKES || result.erased > 0.5F ||
            !remove_spike(self, spectrum, samples, result.erased)) {
            volk_32fc_x2_add_32fc(self->sum, self->sum, self->taken, spectrum->size);
            break;
        }
        spectrum_measure(spectrum, samples);
    }
    return result;
}

/* What is removed spreads over its frame, also to before an interferer starts and after it ends.
 * Subtracting would there add energy, so such blocks stay as they are. */
static void subtract_block(const filter_kernels *kernels, mccdma_complex *samples,
                           mccdma_complex *sum, float scale, size_t count)
{
    kernels->weigh(sum, (const mccdma_complex *[]){samples, sum}, (const float[]){1, -scale}, 2,
                   count);
    if (kernels->energy(sum, count) <= CHANCE_GAIN * kernels->energy(samples, count))
        memcpy(samples, sum, count * sizeof *samples);
}

void excisor_apply(excisor *self, const frame_spectrum *spectrum, mccdma_complex *samples)
{
    const filter_kernels *kernels = SIMD_PICK(filter_kernels);
    const size_t hop = spectrum->size / FRAME_HOPS, block = hop / HOP_BLOCKS;
    const float scale = 1 / (FRAME_HOPS * WINDOW_TERMS[0] * (float)spectrum->size);
    for (size_t n = 0; samples && n < hop; n += block)
        subtract_block(kernels, samples + n, self->sum + n, scale, block);
    memmove(self->sum, self->sum + hop, (spectrum->size - hop) * sizeof *self->sum);
    memset(self->sum + spectrum->size - hop, 0, hop * sizeof *self->sum);
}
