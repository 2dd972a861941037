/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/faults.h"

#include "frame/frame.h"
#include <float.h>

const char *const fault_names[FAULT_KINDS] = {
    "not finite", "near FLT_MAX", "largest valid", "denormals",     "silence",
    "DC step",    "tone",         "comb tones",    "impulse noise", "clipping",
    "level jump", "head cut",     "tail cut",      "longest cut",   "collision"};

static const float BURST_RMS = 0.25F;
enum { NOISE_SAMPLES = 1 << 16, LEAD_CHIPS = 1000 };

static size_t draw_below(test_link *link, size_t limit)
{
    return draw_word(&link->random) % limit;
}

/* Every decade between the two is as likely. */
static float draw_between(test_link *link, double least, double most)
{
    return (float)(least * pow(most / least, draw_uniform(&link->random)));
}

static size_t draw_length(test_link *link)
{
    return 1 + draw_below(link, min_size(200, mccdma_transmitter_capacity(link->transmitter)));
}

static size_t samples_in(const test_link *link, size_t chips)
{
    return chips * settings_whole(link->settings, "sps");
}

static void lengthen(test_link *link, size_t count)
{
    if (count > link->received.count)
        signal_resize(&link->received, count);
}

/* Adds `sent` from its sample `from` up to `to`, and empties it. */
static size_t add_sent(test_link *link, size_t at, size_t from, size_t to, float level)
{
    lengthen(link, at + to - from);
    const double turn = 0.04 * (draw_uniform(&link->random) - 0.5) / (double)samples_in(link, 1);
    const double _Complex step = cexp(2 * PI * I * (draw_below(link, 4) ? turn : 0));
    for (unsigned a = 0; a < link->received.antennas; a++) {
        for (unsigned s = 0; s < link->sent.antennas; s++) {
            const float size = a % link->sent.antennas == s ? level : 0.2F * level;
            double _Complex gain = size * phasor(2 * PI * draw_uniform(&link->random));
            for (size_t n = from; n < to; n++, gain *= step)
                link->received.samples[a][at + n - from] +=
                    (mccdma_complex)gain * link->sent.samples[s][n];
        }
    }
    signal_resize(&link->sent, 0);
    return at + to - from;
}

size_t fault_add_burst(test_link *link, size_t at, size_t length, float level)
{
    return add_sent(link, at, 0, link_send(link, length), level);
}

/* Drawing every sample anew would take longer than receiving it. */
static mccdma_complex noise_at(size_t index)
{
    static mccdma_complex table[NOISE_SAMPLES];
    static test_random random = {1, 0};
    for (size_t n = random.index ? NOISE_SAMPLES : 0; n < NOISE_SAMPLES; n++)
        table[n] = draw_gaussian(&random);
    return table[index % NOISE_SAMPLES];
}

void fault_add_noise(test_link *link, size_t from, float level)
{
    for (unsigned a = 0; a < link->received.antennas; a++) {
        const size_t first = draw_below(link, NOISE_SAMPLES);
        for (size_t n = from; n < link->received.count; n++)
            link->received.samples[a][n] += 0.0316F * BURST_RMS * level * noise_at(first + n);
    }
}

static void spoil_run(test_link *link, fault_kind kind, mccdma_complex *samples, size_t count)
{
    static const float not_finite[] = {NAN, INFINITY, -INFINITY, 0};
    const float size = BURST_RMS * draw_between(link, 0.3, 1e5);
    const float tiny = draw_between(link, 1e-44, 1e-14);
    const double line = 2 * PI / (double)samples_in(link, COMB_PERIOD);
    const double turn = line * (kind == TONE ? COMB_PERIOD * (draw_uniform(&link->random) - 0.5)
                                             : (double)draw_below(link, 4) - COMB_PERIOD / 2.0);
    const size_t lines = kind == TONE ? 1 : 1 + draw_below(link, COMB_PERIOD);
    const size_t first = draw_below(link, NOISE_SAMPLES);
    for (size_t n = 0; n < count; n++) {
        const mccdma_complex noise = noise_at(first + n);
        float *parts = (float *)&samples[n];
        if (kind == NOT_FINITE) {
            parts[n % 2] = not_finite[draw_below(link, 3)];
            parts[1 - n % 2] = not_finite[draw_below(link, 4)];
        } else if (kind == NEAR_FLOAT_MAX || kind == LARGEST_VALID) {
            parts[0] = copysignf(kind == LARGEST_VALID ? 9.9e11F : FLT_MAX, crealf(noise));
            parts[1] = copysignf(parts[0], cimagf(noise));
        } else if (kind == DENORMALS || kind == SILENCE) {
            samples[n] = kind == SILENCE ? 0 : tiny * noise;
        } else if (kind == DC_STEP || kind == IMPULSE_NOISE) {
            samples[n] += size * (kind == DC_STEP ? noise_at(first) : noise);
        }
    }
    for (size_t k = 0; (kind == TONE || kind == COMB_TONES) && k < lines; k++) {
        const double _Complex step = cexp(I * (turn + line * (double)k));
        double _Complex tone = size * noise_at(first + k) / sqrt((double)lines);
        for (size_t n = 0; n < count; n++, tone *= step)
            samples[n] += (mccdma_complex)tone;
    }
}

/* The run starts before the burst, in its comb, marker or header, or anywhere. */
static void spoil(test_link *link, fault_kind kind, size_t start)
{
    const size_t end = link->received.count, zone = draw_below(link, 4);
    const size_t from =
        zone == 0
            ? draw_below(link, start)
            : start + draw_below(link, zone == 3 ? end - start : samples_in(link, SLOT_CHIPS));
    const size_t shape = draw_below(link, 4);
    const size_t wanted = shape == 0 ? 1 : shape == 1 ? end : (size_t)draw_between(link, 2, 1e4);
    const size_t only = draw_below(link, 2 * (size_t)link->received.antennas);
    for (unsigned a = 0; a < link->received.antennas; a++)
        if (a == only || only >= link->received.antennas)
            spoil_run(link, kind, link->received.samples[a] + from, min_size(wanted, end - from));
}

void fault_clip(test_link *link, float limit)
{
    for (unsigned a = 0; a < link->received.antennas; a++) {
        float *parts = (float *)link->received.samples[a];
        for (size_t i = 0; i < 2 * link->received.count; i++)
            parts[i] = fmaxf(-limit, fminf(parts[i], limit));
    }
}

static void add_victim(test_link *link, fault_kind kind, size_t start, float level)
{
    const size_t count =
        link_send(link, kind == LONGEST_CUT ? mccdma_transmitter_capacity(link->transmitter)
                                            : draw_length(link));
    const size_t cut = (size_t)draw_between(link, 100, (double)min_size(count, 20000));
    const size_t from = kind == HEAD_CUT ? cut : 0;
    const size_t to = kind == TAIL_CUT      ? draw_below(link, count)
                      : kind == LONGEST_CUT ? cut
                                            : count;
    add_sent(link, start, from, to, level);
    for (size_t others = kind == COLLISION ? 1 + draw_below(link, 2) : 0; others > 0; others--) {
        const size_t later = (size_t)draw_between(link, 0.3, (double)count);
        const size_t length = draw_length(link);
        fault_add_burst(link, start + later, length, draw_between(link, 0.03, 30));
    }
}

void fault_stream(test_link *link, fault_kind kind, size_t gap)
{
    static const float levels[] = {1e4F, 1e-4F, 1e4F, 1, 1e-2F, 1e2F};
    const size_t pair = draw_below(link, COUNT_OF(levels));
    const float before = kind == LEVEL_JUMP ? levels[pair] : 1;
    const float after = kind == LEVEL_JUMP ? levels[(pair + 1) % COUNT_OF(levels)] : 1;
    const size_t start = samples_in(link, LEAD_CHIPS) + draw_below(link, 512);
    signal_resize(&link->received, 0);
    add_victim(link, kind, start, before);
    fault_add_noise(link, 0, before);
    if (kind < CLIPPING)
        spoil(link, kind, start);
    if (kind == CLIPPING)
        fault_clip(link, BURST_RMS * draw_between(link, 1e-3, 2));

    const size_t end = link->received.count;
    fault_add_burst(link, end + samples_in(link, gap), draw_length(link), after);
    fault_add_noise(link, end, after);
}
