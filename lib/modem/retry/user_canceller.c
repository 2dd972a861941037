/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/retry/user_canceller.h"

#include <string.h>

void user_canceller_init(user_canceller *self, const frame_format *format, pool *memory)
{
    if (format->slots == 1)
        return;
    for (unsigned slot = 0; slot < format->slots; slot++) {
        self->bits[slot] =
            pool_take(memory, format->min_units, scheme_largest_unit(&format->sizes).bits);
        self->chips[slot] = pool_take(memory, format->unit_chips + 2 * (size_t)format->taps,
                                      sizeof(mccdma_complex));
    }
    self->prepared = pool_take(memory, burst_gain_count(format), sizeof(mccdma_complex));
}

unsigned user_canceller_decode(user_canceller *self, const demodulator *detector, codec *coder,
                               const burst *found, size_t own)
{
    unsigned count = 0;
    memset(self->known, 0, sizeof self->known);
    FOR_EACH_SENDER (one, found) {
        const size_t slot = burst_slot(found, one), bits = found->layout.units * one->unit.bits;
        if (slot == own || one->report.shown.outcome != MCCDMA_BURST_FOUND ||
            !codec_decode(coder, &one->fields, detector->outputs[slot].llrs, bits))
            continue;
        memcpy(self->bits[slot], codec_reencode(coder, &one->fields, bits), bits);
        self->known[slot] = true;
        count++;
    }
    return count;
}

static void remodulate(user_canceller *self, scheme *air, const burst *found, size_t unit)
{
    for (unsigned slot = 0; slot < found->format->slots; slot++) {
        if (!self->known[slot])
            continue;
        mccdma_complex *chips = self->chips[slot] + found->format->taps - 1;
        scheme_choose_user(air, slot);
        air->type->modulate(air, self->bits[slot] + unit * air->unit_bits, unit, 1, &chips);
    }
}

/* Takes the known users out of the detector's chips, which are the unit's from `from` on, and then
 * out of its gains. The prefix keeps the neighbouring units' echoes out of what is detected. */
static void subtract(user_canceller *self, demodulator *detector, const burst *found, size_t from,
                     size_t count)
{
    const size_t taps = found->format->taps, slots = found->format->slots;
    for (size_t link = 0; link < found->format->rx_antennas * slots; link++) {
        if (!self->known[link % slots])
            continue;
        mccdma_complex *gains = detector->gains + link * taps;
        for (size_t l = 0; l < taps; l++)
            gains[l] = -gains[l];
        found->kernels->convolve(detector->chips[link / slots],
                                 self->chips[link % slots] + taps - 1 + from, gains, taps,
                                 count + taps - 1);
        memset(gains, 0, taps * sizeof *gains);
    }
}

void user_canceller_run(user_canceller *self, demodulator *detector, const burst *found, size_t own)
{
    scheme *air = detector->air;
    const size_t parts = max_size(1, air->sizes.uplink.unit_parts);
    const size_t count = found->format->unit_chips / parts;
    const scheme_unit unit = found->senders[own].unit;
    const soft_output *soft = &detector->outputs[own];
    for (unit_cursor at = found->from; at.unit < found->to.unit; burst_advance(found, &at, 1)) {
        remodulate(self, air, found, at.unit);
        const size_t shown = at.unit * unit.symbols;
        scheme_output outputs[MAX_UPLINK_USERS] = {0};
        outputs[own] = (scheme_output){soft->llrs + at.unit * unit.bits,
                                       shown < KEPT_SYMBOLS ? soft->symbols + shown : NULL, NULL};
        for (size_t part = 0; part < parts; part++) {
            const int64_t start = burst_position(found, at) + (int64_t)(part * count);
            const mccdma_channel channel = burst_channel_over(found, start, count, detector->gains);
            burst_chips(found, start, count, detector->chips);
            subtract(self, detector, found, part * count, count);
            if (at.unit + part == 0 || burst_channel_moved(found, &channel, self->prepared)) {
                memcpy(self->prepared, channel.gains,
                       burst_gain_count(found->format) * sizeof *self->prepared);
                air->type->prepare(air, &channel);
            }
            air->type->detect(air,
                              &(scheme_job){(const mccdma_complex *const *)detector->chips, at.unit,
                                            1, parts > 1 ? part + 1 : 0, .outputs = outputs});
        }
    }
    scheme_choose_user(air, (unsigned)own);
}
