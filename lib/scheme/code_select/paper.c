/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The set-up of section 4 of D'Amours and Dahmane's paper, and bounds on its bit error rate. */
#include "scheme/code_select/paper.h"

#include "base/base.h"
#include <mccdma/code_select.h>
#include <string.h>

enum {
    MAX_MESSAGES = 1 << MCCDMA_SELECT_MAX_TX,
    MAX_COSETS = MAX_MESSAGES / 2,
    MAX_HEARD = MCCDMA_SELECT_MAX_PERIOD + MCCDMA_SELECT_MAX_TAPS - 1
};

/* What one receive antenna gets of a lone period. Bit m of `message` is antenna m's. */
static void hear(scheme *self, const mccdma_channel *channel, size_t antenna, unsigned message,
                 mccdma_complex *heard)
{
    mccdma_complex sent[MCCDMA_SELECT_MAX_TX][MCCDMA_SELECT_MAX_PERIOD];
    mccdma_complex *const chips[] = {sent[0], sent[1], sent[2], sent[3]};
    const uint8_t bits[] = {message & 1, message >> 1 & 1, message >> 2 & 1, message >> 3 & 1};
    self->type->modulate(self, bits, 0, 1, chips);
    memset(heard, 0, (self->unit_chips + channel->taps - 1) * sizeof *heard);
    const mccdma_complex *gain = channel->gains + antenna * channel->streams * channel->taps;
    for (size_t m = 0; m < channel->streams; m++)
        for (size_t l = 0; l < channel->taps; l++, gain++)
            for (size_t n = 0; n < self->unit_chips; n++)
                heard[l + n] += *gain * crealf(sent[m][n]); /* chips are real */
}

static double product(const mccdma_complex *a, const mccdma_complex *b, size_t count)
{
    double sum = 0;
    for (size_t n = 0; n < count; n++)
        sum += crealf(a[n]) * crealf(b[n]) + cimagf(a[n]) * cimagf(b[n]);
    return sum;
}

/* Adds the products of all messages as one antenna hears them. A complement is heard negated. */
static void add_products(scheme *self, const mccdma_channel *channel, size_t antenna,
                         double products[MAX_MESSAGES][MAX_MESSAGES])
{
    mccdma_complex heard[MAX_COSETS][MAX_HEARD];
    const unsigned ones = (1U << self->unit_bits) - 1;
    for (unsigned a = 0; a <= ones / 2; a++) {
        hear(self, channel, antenna, a, heard[a]);
        for (unsigned b = 0; b <= a; b++) {
            const double sum =
                products[a][b] + product(heard[a], heard[b], self->unit_chips + channel->taps - 1);
            products[a][b] = products[b][a] = sum;
            products[a ^ ones][b ^ ones] = products[b ^ ones][a ^ ones] = sum;
            products[a ^ ones][b] = products[b][a ^ ones] = -sum;
            products[a][b ^ ones] = products[b ^ ones][a] = -sum;
        }
    }
}

/* The mean chance that noise carries a message nearer to the one with `flips` inverted. */
static double confusion(double products[MAX_MESSAGES][MAX_MESSAGES], unsigned messages,
                        unsigned flips, double variance)
{
    double sum = 0;
    for (unsigned a = 0; a < messages; a++) {
        const unsigned b = a ^ flips;
        const double squared = products[a][a] + products[b][b] - 2 * products[a][b];
        sum += squared > 0 ? erfc(sqrt(squared / variance) / 2) / 2 : 0.5;
    }
    return sum / messages;
}

/* "bound": no detector beats one that is told everything but which of two messages was sent, and
 * each bit takes its hardest pairing. "union" adds up all pairings, which bounds ML from above if
 * neither other users nor neighbouring periods interfere. */
static void theory(scheme *self, const mccdma_channel *channel, double rates[MAX_THEORIES])
{
    double products[MAX_MESSAGES][MAX_MESSAGES] = {0};
    for (size_t r = 0; r < channel->rx_antennas; r++)
        add_products(self, channel, r, products);
    const unsigned messages = 1U << self->unit_bits;
    double hardest[MCCDMA_SELECT_MAX_TX] = {0}, all[MCCDMA_SELECT_MAX_TX] = {0};
    for (unsigned flips = 1; flips < messages; flips++) {
        const double chance = confusion(products, messages, flips, channel->noise);
        for (size_t m = 0; m < self->unit_bits; m++) {
            const double wrong = flips >> m & 1 ? chance : 0;
            hardest[m] = fmax(hardest[m], wrong);
            all[m] += wrong;
        }
    }
    for (size_t m = 0; m < self->unit_bits; m++) {
        rates[0] += hardest[m] / (double)self->unit_bits;
        rates[1] += fmin(all[m], 1) / (double)self->unit_bits;
    }
}

/* The paper counts bits alone. */
static size_t symbol_bits(const scheme *self)
{
    (void)self;
    return 0;
}

const scheme_paper code_select_paper = {
    .profile =
        CODE_SELECT_PAPER_MODEM "fec = none\nsps = 1\nusers = 4\ndelay_spread = 5\npaths = 6\n",
    .axis = "Eb/N0 (dB)",
    .draw_units = 1,
    .theory = theory,
    .theory_names = {"bound", "union"},
    .symbol_bits = symbol_bits,
    .counts_all_users = true,
};
