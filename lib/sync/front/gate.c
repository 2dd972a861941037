/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/front/gate.h"

#include <stdlib.h>
#include <string.h>
#include <volk/volk.h>

/* Noise alone has such a peak in one frame of 300, and twice in one place practically never. */
static const float WEAK_OVER_FLOOR = 12, WEAK_OVER_FLANKS = 8;

static const float NOISE_MEDIAN = 0.69F; /* ln 2: what a comb's level has without any comb */

/* Three sightings are needed, since a step in DC gives two. A slow tone near DC shows only between
 * frames that are far apart, so a miss takes away less than a sighting adds. */
enum { SIGHTING = 2, ENOUGH_EVIDENCE = 2 * SIGHTING + 1 };

/* The matched filter takes 30 dB or more off what lies outside the band, and is enough up to this
 * many times the power inside it. */
static const float STRONG_NEIGHBOUR = 30;

static bool has_neighbour(const frame_spectrum *spectrum)
{
    const unsigned count = spectrum->size / 2 - spectrum->reach;
    float above = 0, below = 0;
    if (count == 0)
        return false;
    volk_32f_accumulator_s32f(&above, spectrum->power + spectrum->reach, count);
    volk_32f_accumulator_s32f(&below, spectrum->power - spectrum->size / 2, count);
    return above + below > spectrum->floor * (4 * (float)count + STRONG_NEIGHBOUR * FRAME_CHIPS);
}

/* The receiver measures a steady DC offset by itself, so only its change counts. */
static void subtract_dc(interference_gate *self, frame_spectrum *spectrum)
{
    const mccdma_complex dc = (self->floor > 0 ? self->dc : spectrum->bins[0]) / WINDOW_TERMS[0];
    const float weight = spectrum->floor / (spectrum->floor + self->floor);
    for (int k = 1 - MAIN_LOBE; k < MAIN_LOBE; k++)
        spectrum->power[k] = weight * power_of(*spectrum_bin(spectrum, k) -
                                               dc * WINDOW_TERMS[abs(k)] / (k ? 2.0F : 1.0F));
    if (spectrum->own_peak > 0)
        return;
    self->dc = spectrum->bins[0];
    self->floor = spectrum->floor;
}

static gate_finding judge_peak(interference_gate *self, const frame_spectrum *spectrum)
{
    uint32_t index;
    volk_32f_index_max_32u(&index, spectrum->power - spectrum->reach, 2 * spectrum->reach);
    const int k = (int)index - spectrum->reach;
    const float peak = spectrum->power[k];
    if (peak < spectrum->own_peak)
        return GATE_CLEAN;
    const bool stands_out =
        peak > WEAK_OVER_FLOOR * spectrum->floor &&
        peak > OVER_COMB * (comb_level(spectrum->power, k) - NOISE_MEDIAN * spectrum->floor);
    const bool strong = stands_out && peak > STRONG_OVER_FLOOR * spectrum->floor;
    if (strong && abs(k) > MAIN_LOBE)
        return GATE_INTERFERENCE;
    /* Near DC, a comb's line in the last frame would pass for a weak change. */
    const bool weak = stands_out && abs(k) > MAIN_LOBE &&
                      peak > WEAK_OVER_FLANKS * flank_level(spectrum, spectrum->power, k);
    if (!strong && !weak) {
        self->evidence -= self->evidence > 0;
        return GATE_CLEAN;
    }
    self->evidence = SIGHTING + (abs(k - self->suspect) <= 2 ? self->evidence : 0);
    self->suspect = k;
    if (self->evidence < ENOUGH_EVIDENCE)
        return GATE_LOOK_AGAIN;
    self->evidence = ENOUGH_EVIDENCE;
    return GATE_INTERFERENCE;
}

gate_finding gate_look(interference_gate *self, frame_spectrum *spectrum)
{
    float near_dc[2 * MAIN_LOBE];
    memcpy(near_dc, spectrum->power - MAIN_LOBE, sizeof near_dc);
    subtract_dc(self, spectrum);
    const gate_finding finding =
        has_neighbour(spectrum) ? GATE_INTERFERENCE : judge_peak(self, spectrum);
    memcpy(spectrum->power - MAIN_LOBE, near_dc, sizeof near_dc);
    return finding;
}
