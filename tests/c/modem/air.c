/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/air.h"

#include <stdlib.h>
#include <string.h>

enum { REACH = 48, RAYS = 8 };

void signal_resize(signal_buffer *buffer, size_t count)
{
    for (unsigned a = 0; a < buffer->antennas; a++) {
        mccdma_complex *grown = realloc(buffer->samples[a], (count + 1) * sizeof *grown);
        if (!grown)
            abort();
        for (size_t n = buffer->count; n < count; n++)
            grown[n] = 0;
        buffer->samples[a] = grown;
    }
    buffer->count = count;
}

static uint8_t payload_byte(unsigned sequence, size_t index)
{
    return (uint8_t)random_word(sequence, index);
}

bool all_finite(const mccdma_complex *values, size_t count)
{
    bool finite = true;
    for (size_t n = 0; n < count; n++)
        finite &= isfinite(crealf(values[n])) && isfinite(cimagf(values[n]));
    return finite;
}

static bool described_finitely(const mccdma_packet *packet)
{
    const mccdma_channel *channel = &packet->channel;
    return isfinite(packet->snr_db) && isfinite(packet->carrier_offset) &&
           isfinite(packet->clock_ppm) && isfinite(packet->evm) && isfinite(channel->noise) &&
           all_finite(packet->symbols, packet->symbol_count) &&
           all_finite(channel->gains,
                      (size_t)channel->rx_antennas * channel->streams * channel->taps);
}

static void hear(const mccdma_packet *packet, void *context)
{
    test_link *link = context;
    bool right = described_finitely(packet);
    for (size_t i = 0; i < packet->length; i++)
        right &= packet->payload[i] == payload_byte(packet->sequence, i);
    link->wrong += !right;
    if (link->heard < MAX_HEARD)
        link->packets[link->heard] = *packet;
    link->last_sequence = packet->sequence;
    link->heard++;
}

static mccdma_settings *parse(const char *profile)
{
    mccdma_error error;
    mccdma_settings *settings = mccdma_settings_parse(profile, strlen(profile), &error);
    if (!settings || !mccdma_settings_check(settings, &error))
        fail_msg("%s", error.message);
    return settings;
}

static double number(const mccdma_settings *settings, const char *key)
{
    return strtod(mccdma_settings_get(settings, key), NULL);
}

test_link *link_open(const char *profile, const char *listening, uint64_t seed)
{
    test_link *link = calloc(1, sizeof *link);
    if (!link)
        abort();
    link->random.seed = seed;
    link->settings = parse(profile);
    mccdma_settings *other = parse(listening ? listening : profile);
    link->transmitter = mccdma_transmitter_create(link->settings, NULL);
    link->receiver = mccdma_receiver_create(other, hear, link, NULL);
    assert_true(link->transmitter && link->receiver);
    link->sent.antennas = (unsigned)number(link->settings, "tx_antennas");
    link->received.antennas = (unsigned)number(other, "rx_antennas");
    mccdma_settings_destroy(other);
    return link;
}

void link_close(test_link *link)
{
    const size_t wrong = link->wrong;
    for (unsigned a = 0; a < MCCDMA_MAX_ANTENNAS; a++) {
        free(link->sent.samples[a]);
        free(link->received.samples[a]);
    }
    mccdma_receiver_destroy(link->receiver);
    mccdma_transmitter_destroy(link->transmitter);
    mccdma_settings_destroy(link->settings);
    free(link);
    assert_int_equal(wrong, 0);
}

size_t link_send(test_link *link, size_t length)
{
    uint8_t payload[MCCDMA_MAX_PAYLOAD];
    for (size_t i = 0; i < length; i++)
        payload[i] = payload_byte((uint16_t)link->bursts, i);
    link->bursts++;
    const size_t count = mccdma_transmitter_begin(link->transmitter, payload, length, NULL);
    const size_t start = link->sent.count;
    signal_resize(&link->sent, start + count);
    for (size_t done = 0; done < count;) {
        mccdma_complex *to[MCCDMA_MAX_ANTENNAS];
        for (unsigned a = 0; a < link->sent.antennas; a++)
            to[a] = link->sent.samples[a] + start + done;
        const size_t read =
            mccdma_transmitter_read(link->transmitter, to, 1 + draw_word(&link->random) % 3000);
        assert_true(read > 0);
        done += read;
    }
    return count;
}

void link_pause(test_link *link, size_t samples)
{
    signal_resize(&link->sent, link->sent.count + samples);
}

/* A tapered sinc, made anew only when the fraction of a sample has changed. */
typedef struct {
    double fraction;
    double taps[2 * REACH + 1];
} sinc;

static void shift_sinc(sinc *filter, double fraction)
{
    filter->fraction = fraction;
    double sine = sin(PI * fraction) / PI;
    for (long k = -REACH; k <= REACH; k++, sine = -sine) {
        const double t = fraction - (double)k;
        filter->taps[k + REACH] = sine / t * (1 - t * t / ((REACH + 1) * (REACH + 1)));
    }
}

/* The band-limited signal at any time, in samples. */
static double _Complex interpolate(sinc *filter, const mccdma_complex *samples, size_t count,
                                   double time)
{
    const long whole = (long)floor(time);
    const double fraction = time - (double)whole;
    if (fraction == 0)
        return whole >= 0 && whole < (long)count ? samples[whole] : 0;
    if (fabs(fraction - filter->fraction) > 1e-4)
        shift_sinc(filter, fraction);
    const long end = whole + REACH < (long)count ? whole + REACH + 1 : (long)count;
    double _Complex sum = 0;
    for (long n = whole > REACH ? whole - REACH : 0; n < end; n++)
        sum += samples[n] * filter->taps[n - whole + REACH];
    return sum;
}

/* Adds one path: a sum of rays, each with its own gain and Doppler shift. */
static void add_path(test_link *link, const impairments *channel, const mccdma_complex *sent,
                     double delay, mccdma_complex *received)
{
    const double sps = number(link->settings, "sps");
    const int rays = channel->doppler > 0 ? RAYS : 1;
    double _Complex gains[RAYS];
    double _Complex steps[RAYS];
    sinc filter = {.fraction = -1};
    for (int r = 0; r < rays; r++) {
        const double shift = channel->doppler * cos(2 * PI * draw_uniform(&link->random));
        gains[r] = channel->paths ? draw_gaussian(&link->random) / sqrt(channel->paths * rays) : 1;
        steps[r] = cexp(2 * PI * I * (shift + channel->offset) / sps);
    }
    for (size_t n = 0; n < link->received.count; n++) {
        double _Complex gain = 0;
        for (int r = 0; r < rays; r++) {
            gain += gains[r];
            gains[r] *= steps[r];
        }
        const double time = ((double)n - delay * sps) / (1 + 1e-6 * channel->clock_ppm);
        received[n] += (mccdma_complex)(gain * interpolate(&filter, sent, link->sent.count, time));
    }
}

void link_impair(test_link *link, impairments channel)
{
    const double sps = number(link->settings, "sps");
    const double power = pow(10, -number(link->settings, "backoff") / 10);
    const unsigned paths = channel.paths ? channel.paths : 1;
    const double spacing = channel.spacing > 0 ? channel.spacing : 1;
    const double extra = sps * (channel.delay + spacing * (paths - 1));
    signal_resize(&link->received, 0);
    signal_resize(&link->received,
                  (size_t)ceil((double)link->sent.count * (1 + 1e-6 * channel.clock_ppm) + extra));

    const float deviation = (float)sqrt(channel.noise * power * sps);
    const float level = channel.level > 0 ? (float)channel.level : 1;
    for (unsigned r = 0; r < link->received.antennas; r++) {
        mccdma_complex *received = link->received.samples[r];
        for (unsigned s = 0; s < link->sent.antennas; s++)
            for (unsigned p = 0; p < paths; p++)
                add_path(link, &channel, link->sent.samples[s], channel.delay + spacing * p,
                         received);
        for (size_t n = 0; n < link->received.count; n++) {
            const mccdma_complex noise = deviation > 0 ? draw_gaussian(&link->random) : 0;
            received[n] = level * (received[n] + deviation * noise + channel.dc);
        }
    }
    signal_resize(&link->sent, 0);
}

void link_listen(test_link *link, size_t largest)
{
    test_random cuts = {largest, 0};
    for (size_t done = 0; done < link->received.count;) {
        const size_t count = min_size(1 + draw_word(&cuts) % largest, link->received.count - done);
        const mccdma_complex *from[MCCDMA_MAX_ANTENNAS];
        for (unsigned a = 0; a < link->received.antennas; a++)
            from[a] = link->received.samples[a] + done;
        mccdma_receiver_process(link->receiver, from, count);
        done += count;
    }
}
