/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The front end by itself, at 2 samples a chip, on noise with an interferer 30 dB above it. */
#include "bench.h"

#include "support.h"
#include <mccdma/front_end.h>

enum { SAMPLES = 1 << 16, FSK_SYMBOL = 256, PULSE = 100, PULSE_PERIOD = 2048 };
enum { CLEAN, TONE, FSK, PULSES };

static const float NOISE = 0.01F, INTERFERER = 0.316F;

typedef struct {
    pool memory;
    int kind;
    mccdma_front_end *front;
    mccdma_complex *input, *output;
    size_t made;
} jammed;

static void destroy(void *state)
{
    jammed *self = state;
    mccdma_front_end_destroy(self->front);
    pool_release(&self->memory);
}

/* Every frequency makes whole cycles in an FSK symbol, so the input repeats without a step. */
static void fill(jammed *self)
{
    test_random random = {1, 0};
    double cycles = 25;
    for (size_t n = 0; n < SAMPLES; n++) {
        if (self->kind == FSK && n % FSK_SYMBOL == 0)
            cycles = draw_word(&random) % 2 ? 23 : 27;
        self->input[n] = NOISE * draw_gaussian(&random);
        if (self->kind == TONE || self->kind == FSK)
            self->input[n] += INTERFERER * phasor(2 * PI * cycles * (double)n / FSK_SYMBOL);
        if (self->kind == PULSES && n % PULSE_PERIOD >= PULSE_PERIOD - PULSE)
            self->input[n] += INTERFERER * draw_gaussian(&random);
    }
}

static size_t run(void *state)
{
    jammed *self = state;
    self->made = mccdma_front_end_process(self->front, (const mccdma_complex *[]){self->input},
                                          SAMPLES, &self->output);
    return SAMPLES;
}

static void *create(int variant, mccdma_error *error)
{
    jammed *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    self->kind = variant;
    mccdma_settings *settings = mccdma_settings_create("fde", error);
    self->front = settings ? mccdma_front_end_create(settings, error) : NULL;
    mccdma_settings_destroy(settings);
    self->input = pool_take(&self->memory, SAMPLES, sizeof *self->input);
    self->output = pool_take(&self->memory, 2 * (size_t)SAMPLES, sizeof *self->output);
    if (!self->front || !pool_check(&self->memory, error)) {
        destroy(self);
        return NULL;
    }
    fill(self);
    run(self); /* in which it finds the interferer */
    return self;
}

static bool only_noise_is_left(void *state)
{
    const jammed *self = state;
    double energy = 0;
    for (size_t n = 0; n < self->made; n++)
        energy += power_of(self->output[n]);
    const double share = energy / SAMPLES / (NOISE * NOISE);
    return share > 0.3 && share < 1.5;
}

#define FRONT_END(label, kind)                                                                     \
    BENCH(.name = "front end, " label, .unit = "sample", .variant = (kind), .create = create,      \
          .run = run, .check = only_noise_is_left, .destroy = destroy)

FRONT_END("clean", CLEAN)
FRONT_END("FSK", FSK)
FRONT_END("pulses", PULSES)
FRONT_END("tone", TONE)
