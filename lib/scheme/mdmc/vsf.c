/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/mdmc/vsf.h"

#include "detect/rake.h"
#include <mccdma/codes.h>

typedef struct {
    scheme base;
    scheme_type type; /* mdmc's, with the hooks of this file */
    unsigned scrambling, rx_antennas;
    mccdma_rake *rake;
} vsf;

static void release(scheme *base)
{
    vsf *self = (vsf *)base;
    mccdma_rake_destroy(self->rake);
}

static void modulate(scheme *base, const uint8_t *bits, uint64_t first, size_t units,
                     mccdma_complex *const *chips)
{
    mccdma_complex *out = chips[0];
    mccdma_scrambling_code(((vsf *)base)->scrambling, first * VSF_CHIPS, units * VSF_CHIPS, out);
    for (size_t n = 0; n < units * VSF_CHIPS; n++) {
        const uint8_t *pair = bits + n / VSF_SPREADING * 2;
        out[n] = make_complex(crealf(out[n]) * (float)(1 - 2 * pair[0]),
                              cimagf(out[n]) * (float)(1 - 2 * pair[1]));
    }
}

static bool prepare(scheme *base, const mccdma_channel *channel)
{
    rake_prepare(((vsf *)base)->rake, channel);
    return false;
}

static void despread(const vsf *self, const mccdma_complex *chips, uint64_t unit,
                     mccdma_complex *symbols)
{
    mccdma_complex code[VSF_CHIPS];
    mccdma_scrambling_code(self->scrambling, unit * VSF_CHIPS, VSF_CHIPS, code);
    for (size_t s = 0; s < VSF_BITS / 2; s++) {
        mccdma_complex sum = 0;
        for (size_t n = s * VSF_SPREADING; n < (s + 1) * VSF_SPREADING; n++)
            sum += make_complex(crealf(chips[n]) * crealf(code[n]),
                                cimagf(chips[n]) * cimagf(code[n]));
        symbols[s] = sum * (sqrtf(2) / VSF_SPREADING);
    }
}

static void detect(scheme *base, const scheme_job *job)
{
    const scheme_output *out = job->outputs;
    const vsf *self = (vsf *)base;
    const float noise = mccdma_rake_noise(self->rake) / VSF_SPREADING;
    for (size_t unit = 0; unit < job->units; unit++) {
        const mccdma_complex *from[MCCDMA_MAX_ANTENNAS];
        for (unsigned r = 0; r < self->rx_antennas; r++)
            from[r] = job->chips[r] + unit * VSF_CHIPS;
        mccdma_complex combined[VSF_CHIPS], own[VSF_BITS / 2];
        mccdma_complex *points = out->symbols ? out->symbols + unit * base->unit_symbols : own;
        mccdma_rake_combine(self->rake, from, VSF_CHIPS, combined);
        despread(self, combined, job->first + unit, points);
        mccdma_demap(MCCDMA_QPSK, points, base->unit_symbols, noise, out->llrs + unit * VSF_BITS);
    }
}

scheme *vsf_create(const mccdma_settings *settings, mccdma_error *error)
{
    vsf *self = scheme_allocate(settings, sizeof *self, error);
    if (!self)
        return NULL;
    self->type = *self->base.type;
    self->type.release = release;
    self->type.modulate = modulate;
    self->type.prepare = prepare;
    self->type.detect = detect;
    self->type.reference = NULL;
    self->base.type = &self->type;
    self->scrambling = settings_whole(settings, "user") + 1;
    self->rx_antennas = settings_whole(settings, "rx_antennas");
    self->rake = mccdma_rake_create(
        &(mccdma_rake_config){self->rx_antennas, self->base.delay_spread}, error);
    if (self->rake)
        return &self->base;
    scheme_destroy(&self->base);
    return NULL;
}

bool is_vsf(const scheme *self)
{
    return self->type->modulate == modulate;
}
