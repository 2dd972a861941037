/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/front/front.h"

#include "sync/offsets.h"
#include <string.h>
#include <volk/volk.h>

enum {
    PUSH_SAMPLES = 2048,
    /* Between two looks at a clean channel, which then take 3% of the time of the search for
     * preambles. A rise in the level brings the next look forward. */
    LOOK_SPACING = 8192,
    /* Excision stops soon after its interferer, so that the next burst comes out without delay. One
     * that has come back within PATIENCE is expected back again. That spans several looks, since
     * only they can tell a slow tone from DC. */
    FIRST_PATIENCE = FRAME_CHIPS / 2,
    PATIENCE = 8 * LOOK_SPACING,
};

static int64_t samples_in(const front_end *self, int64_t chips)
{
    return chips * self->format->sps;
}

static mccdma_complex *at(const front_end *self, unsigned antenna, int64_t place)
{
    return self->antennas[antenna].samples + (place - self->base);
}

void front_init(front_end *self, const frame_format *format, const mccdma_settings *settings,
                size_t keep, pool *memory)
{
    const size_t held = (size_t)(2 * FRAME_CHIPS + BLANKER_CHIPS + LEVEL_SPACING) * format->sps;
    *self = (front_end){.kernels = SIMD_PICK(filter_kernels),
                        .format = format,
                        .enabled = settings_choice(settings, "front_end") == 0,
                        .capacity = 2 * held + PUSH_SAMPLES};
    spectrum_init(&self->spectrum, format->sps, format->rolloff, memory);
    erasures_init(&self->erasures, keep * format->sps + held, (size_t)ERASURE_CHIPS * format->sps,
                  memory);
    for (unsigned a = 0; a < format->rx_antennas; a++) {
        self->antennas[a].samples = pool_take(memory, self->capacity, sizeof(mccdma_complex));
        excisor_init(&self->antennas[a].excisor, &self->spectrum, memory);
    }
    if (!memory->failed)
        front_restart(self);
}

void front_free(front_end *self)
{
    spectrum_free(&self->spectrum);
    for (unsigned a = 0; a < MCCDMA_MAX_ANTENNAS; a++)
        excisor_free(&self->antennas[a].excisor);
}

void front_restart(front_end *self)
{
    const frame_format *format = self->format;
    self->base = -(int64_t)self->spectrum.size;
    self->released = self->passed = self->demanded = self->size = self->pulses_until = 0;
    self->next_level = samples_in(self, LEVEL_SPACING);
    self->next_look = samples_in(self, LOOK_SPACING);
    self->excising = false;
    self->in_burst = false;
    self->excised = self->excise_until = self->burst_end = INT64_MIN;
    erasures_clear(&self->erasures);
    for (unsigned a = 0; a < format->rx_antennas; a++) {
        front_antenna *one = &self->antennas[a];
        memset(one->samples, 0, self->spectrum.size * sizeof *one->samples);
        one->gate = (interference_gate){0};
        blanker_start(&one->blanker, format->sps, format->slots * format->pilot_chips);
    }
}

size_t front_push(front_end *self, const mccdma_complex *const *samples, size_t offset,
                  size_t count)
{
    const unsigned antennas = self->format->rx_antennas;
    count = min_size(count, PUSH_SAMPLES);
    if ((size_t)(self->size - self->base) + count > self->capacity) {
        const int64_t oldest = line_start(self->passed - (int64_t)self->spectrum.size);
        for (unsigned a = 0; a < antennas; a++)
            memmove(at(self, a, self->base), at(self, a, oldest),
                    (size_t)(self->size - oldest) * sizeof(mccdma_complex));
        self->base = oldest;
    }
    const float largest = self->levels.peak;
    self->levels.peak = 0;
    for (unsigned a = 0; a < antennas; a++) {
        if (samples)
            self->kernels->admit(at(self, a, self->size), samples[a] + offset, count,
                                 &self->levels);
        else
            memset(at(self, a, self->size), 0, count * sizeof(mccdma_complex));
    }
    self->peak = fmaxf(self->levels.peak, self->passed < self->size ? self->peak : 0);
    self->levels.peak = fmaxf(self->levels.peak, largest);
    self->size += (int64_t)count;
    return count;
}

/* Whether the frame from `start` holds units whose spectrum may have peaks. */
static bool is_coloured(const front_end *self, int64_t start)
{
    const scheme_sizes *sizes = &self->format->sizes;
    return (sizes->coloured || sizes->max_feedback > 0) &&
           (self->in_burst || start < self->burst_end);
}

void front_note_header(front_end *self, float power)
{
    const float gain = WINDOW_TERMS[0] * (float)self->spectrum.size;
    for (unsigned a = 0; a < self->format->rx_antennas; a++) {
        front_antenna *one = &self->antennas[a];
        one->own_peak =
            (self->in_burst ? one->own_peak : 0) + gain * gain * fmaxf(power, one->blanker.level);
        /* Under power control, a user's pilots may be far louder than the units around them. */
        if (self->format->slots > 1)
            blanker_keep_above(&one->blanker, fmaxf(power, one->blanker.least));
    }
    self->in_burst = true;
}

void front_note_end(front_end *self)
{
    /* Without gaps, the next preamble is the only chance to see a weak interferer. */
    if (is_coloured(self, self->released))
        self->next_look = min_place(self->next_look, self->released + (int64_t)self->spectrum.size);
    for (unsigned a = 0; a < self->format->rx_antennas; a++)
        blanker_keep_above(&self->antennas[a].blanker, 0);
    self->burst_end = self->released;
    self->in_burst = false;
}

static void measure(front_end *self, unsigned antenna, int64_t start)
{
    spectrum_measure(&self->spectrum, at(self, antenna, start));
    self->spectrum.own_peak = is_coloured(self, start) ? self->antennas[antenna].own_peak : 0;
}

/* Notes the strongest interferer of the frame just measured. */
static void describe(front_end *self)
{
    const frame_spectrum *spectrum = &self->spectrum;
    const int half = (int)spectrum->size / 2;
    uint32_t index;
    volk_32f_index_max_32u(&index, spectrum->power - half, spectrum->size);
    double total = 0, near = 0, moment = 0;
    for (int k = -half; k < half; k++) {
        const float power = spectrum->power[k] > 10 * spectrum->floor ? spectrum->power[k] : 0;
        const bool in_lobe =
            k + half + MAIN_LOBE >= (int)index && k + half <= (int)index + MAIN_LOBE;
        total += power;
        near += in_lobe ? power : 0;
        moment += in_lobe ? (double)power * k : 0;
    }
    if (near == 0)
        return;
    self->interference.frequency = (float)(moment / near / FRAME_CHIPS);
    self->interference.level_db =
        (float)(10 * log10(total / spectrum->window_energy / (double)spectrum->size));
    self->interference.excess_db = (float)(10 * log10(total / spectrum->floor / FRAME_CHIPS));
}

/* Shows one antenna's gate the frame just measured, which starts at `start`. */
static bool ask_gate(front_end *self, unsigned antenna, int64_t start)
{
    const gate_finding finding = gate_look(&self->antennas[antenna].gate, &self->spectrum);
    const int64_t end = start + (int64_t)self->spectrum.size;
    if (antenna == 0)
        self->next_look = end + samples_in(self, LOOK_SPACING);
    if (finding == GATE_LOOK_AGAIN)
        self->next_look = end + (int64_t)self->spectrum.size;
    if (finding != GATE_INTERFERENCE)
        return false;
    self->interference.sightings++;
    describe(self);
    return self->enabled;
}

/* Looks at the frame from `start`, and begins to excise at `passed` if it holds interference. */
static bool look(front_end *self, int64_t start)
{
    const unsigned antennas = self->format->rx_antennas;
    if (start < self->excised) { /* What an interferer has left behind is no new one. */
        self->next_look = self->excised + (int64_t)self->spectrum.size;
        return false;
    }
    for (unsigned a = 0; a < antennas; a++) {
        measure(self, a, start);
        self->excising |= ask_gate(self, a, start);
    }
    if (!self->excising)
        return false;
    const bool back = self->excise_until > self->passed - samples_in(self, PATIENCE);
    self->patience = samples_in(self, back ? PATIENCE : FIRST_PATIENCE);
    self->excise_until = self->passed + (int64_t)self->spectrum.size + self->patience;
    self->excised_from = self->passed;
    self->excised = self->passed - (int64_t)self->spectrum.size / FRAME_HOPS * (FRAME_HOPS - 1);
    memset(self->erased, 0, sizeof self->erased);
    for (unsigned a = 0; a < antennas; a++)
        excisor_start(&self->antennas[a].excisor, &self->spectrum);
    return true;
}

/* Finishes a hop, whose newest frame erased this share. The two frames before that are centred on
 * its ends, and so make most of it. */
static void finish_hop(front_end *self, float erased)
{
    const int64_t from = max_place(self->excised, self->excised_from);
    const int64_t to = self->excised + (int64_t)self->spectrum.size / FRAME_HOPS;
    for (unsigned a = 0; a < self->format->rx_antennas; a++)
        excisor_apply(&self->antennas[a].excisor, &self->spectrum,
                      from < to ? at(self, a, from) : NULL);
    erasures_add(&self->erasures, from, to, (self->erased[0] + self->erased[1]) / 2);
    self->interference.excised += (uint64_t)max_place(to - from, 0);
    memmove(self->erased + 1, self->erased, sizeof self->erased - sizeof *self->erased);
    self->erased[0] = erased;
    self->excised = to;
}

static void excise_frame(front_end *self)
{
    const unsigned antennas = self->format->rx_antennas;
    const int64_t end = self->excised + (int64_t)self->spectrum.size;
    const bool looking = end >= min_place(self->next_look, self->excise_until);
    bool has_dc = false;
    float erased = 0;
    for (unsigned a = 0; a < antennas; a++) {
        measure(self, a, self->excised);
        const bool seen = looking && ask_gate(self, a, self->excised);
        const excision result =
            excisor_add(&self->antennas[a].excisor, &self->spectrum, at(self, a, self->excised));
        erased += result.erased / (float)antennas;
        has_dc |= result.dc;
        if (seen || result.interference)
            self->excise_until = end + self->patience;
    }
    finish_hop(self, erased);
    if (end < self->excise_until ||
        (self->in_burst && (has_dc || (erased > 0 && is_coloured(self, end)))))
        return;
    for (int hop = 1; hop < FRAME_HOPS; hop++)
        finish_hop(self, 0);
    self->excising = false;
    self->peak = INFINITY;
}

/* Whether the blanker can have the samples before `place`. */
static bool reach(front_end *self, int64_t place)
{
    while (self->excising && self->excised < place) {
        self->demanded = max_place(self->demanded, self->excised + (int64_t)self->spectrum.size);
        if (self->demanded > self->size)
            return false;
        excise_frame(self);
    }
    self->demanded = max_place(self->demanded, place);
    return place <= self->size;
}

/* The sample at `passed` is beyond some antenna's limit, and the blanker's window is in. */
static void judge_window(front_end *self)
{
    const unsigned antennas = self->format->rx_antennas;
    float backgrounds[MCCDMA_MAX_ANTENNAS];
    bool risen = false;
    for (unsigned a = 0; a < antennas; a++) {
        const blanker *one = &self->antennas[a].blanker;
        backgrounds[a] = blanker_background(one, at(self, a, self->passed));
        risen |= backgrounds[a] > 2 * one->level;
    }
    if (risen && !self->excising && look(self, self->passed))
        return;
    size_t longest = 0;
    for (unsigned a = 0; a < antennas; a++) {
        const size_t count =
            blanker_blank(&self->antennas[a].blanker, at(self, a, self->passed), backgrounds[a]);
        erasures_add(&self->erasures, self->passed, self->passed + (int64_t)count,
                     1 / (float)antennas);
        longest = max_size(longest, count);
    }
    if (longest > 0)
        self->pulses_until = self->passed + samples_in(self, PATIENCE);
    self->interference.blanked += longest;
    self->passed += (int64_t)max_size(longest, 1);
}

static void follow_level(front_end *self)
{
    bool jumped = false;
    for (unsigned a = 0; a < self->format->rx_antennas; a++)
        jumped |= blanker_follow(&self->antennas[a].blanker, at(self, a, self->passed));
    self->next_level = self->passed + samples_in(self, LEVEL_SPACING);
    if (jumped)
        self->next_look = min_place(self->next_look, self->passed + (int64_t)self->spectrum.size);
}

/* How many samples from `passed` to `end` are within every antenna's limit. */
static size_t count_clean(const front_end *self, int64_t end)
{
    size_t count = (size_t)(end - self->passed);
    if (!self->enabled ||
        (self->in_burst && self->format->sizes.carries_chips && self->passed >= self->pulses_until))
        return count;
    for (unsigned a = 0; a < self->format->rx_antennas; a++) {
        const blanker *one = &self->antennas[a].blanker;
        if (self->excising || self->peak > one->limit)
            count = blanker_find(one, at(self, a, self->passed), count);
    }
    return count;
}

/* Moves `passed` towards `goal`. False if that needs more input. */
static bool step(front_end *self, int64_t goal)
{
    if (self->passed >= self->next_level)
        follow_level(self);
    if (!self->excising && self->passed >= self->next_look)
        look(self, self->passed - (int64_t)self->spectrum.size);
    if (!reach(self, self->passed + 1))
        return false;
    const int64_t ready = self->excising
                              ? self->excised
                              : min_place(self->size, max_place(self->next_look, self->passed + 1));
    const size_t clean = count_clean(self, min_place(min_place(goal, ready), self->next_level));
    self->passed += (int64_t)clean;
    if (clean > 0)
        return true;
    if (!reach(self, self->passed + samples_in(self, BLANKER_CHIPS)))
        return false;
    judge_window(self);
    return true;
}

size_t front_pull(front_end *self, size_t wanted, const mccdma_complex **samples)
{
    const int64_t goal = self->released + (int64_t)wanted;
    while (self->passed < goal && step(self, goal)) {
    }
    self->demanded = max_place(self->demanded, self->passed);
    const size_t count = (size_t)(min_place(goal, self->passed) - self->released);
    for (unsigned a = 0; a < self->format->rx_antennas; a++)
        samples[a] = at(self, a, self->released);
    self->released += (int64_t)count;
    return count;
}
