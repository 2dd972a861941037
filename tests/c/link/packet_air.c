/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "packet_air.h"

#include "base/splitmix.h"

enum { GAP = 64, SEQUENCES = 1 << 16 };

uint64_t packet_air_draw(packet_air *air)
{
    return random_word(air->seed, air->draws++);
}

static void deliver(unsigned station, mccdma_link_flow flow, const uint8_t *message, size_t length,
                    void *context)
{
    const air_radio *radio = context;
    packet_air *air = radio->air;
    if (air->deliver)
        air->deliver(air, (unsigned)(radio - air->radios), station, flow, message, length);
}

void packet_air_stop(packet_air *air, unsigned radio)
{
    if (air->radios[radio].protocol)
        protocol_destroy(air->radios[radio].protocol);
    air->radios[radio] = (air_radio){.air = air, .born = air->now};
}

bool packet_air_start(packet_air *air, unsigned radio)
{
    packet_air_stop(air, radio);
    mccdma_link_config config = air->config;
    config.role = radio == AIR_BASE ? MCCDMA_LINK_BASE : MCCDMA_LINK_STATION;
    config.station = radio == AIR_BASE ? 0 : radio;
    config.sample_rate = AIR_RATE;
    config.seed = packet_air_draw(air);
    air_radio *self = &air->radios[radio];
    const protocol_hooks hooks = {.deliver = deliver, .context = self, .gap = GAP};
    self->protocol = protocol_create(air->settings, air->settings, &config, &hooks, NULL);
    return self->protocol != NULL;
}

void packet_air_close(packet_air *air)
{
    for (unsigned radio = 0; radio < AIR_RADIOS; radio++)
        packet_air_stop(air, radio);
}

/* With two frequencies, the base sends on one and the stations on the other. */
static bool at_base(const air_radio *radio)
{
    return radio == &radio->air->radios[AIR_BASE];
}

static bool collides(const packet_air *air, const air_radio *from, int64_t end)
{
    for (const air_radio *other = air->radios; other < air->radios + AIR_RADIOS; other++)
        if (other != from && other->turn_start < end && other->turn_end > from->burst_start &&
            (!air->config.two_frequencies || at_base(other) == at_base(from)))
            return true;
    return false;
}

/* Half of the lost bursts leave a header behind, and the others nothing. */
static void hear(packet_air *air, unsigned radio, const air_radio *from)
{
    const protocol_burst *burst = &from->turn->bursts[from->burst];
    const air_radio *to = &air->radios[radio];
    const uint64_t word = packet_air_draw(air);
    const bool lost =
        (double)(word >> 11) * 0x1p-53 < air->loss || burst->mode->need_db > air->snr_db;
    const bool tuned = !air->config.two_frequencies || at_base(to) != at_base(from);
    if (!tuned || from->burst_start < to->born || (lost && word % 2))
        return;
    mccdma_packet packet = {.payload = lost ? NULL : burst->payload,
                            .length = burst->length,
                            .sequence = from->sequence,
                            .start = from->burst_start - to->born,
                            .samples = burst->samples,
                            .snr_db = air->snr_db};
    if (!lost && to != from && air->tamper)
        air->tamper(air, radio, &packet);
    protocol_hear(to->protocol,
                  &(mccdma_report){.outcome = lost ? MCCDMA_BURST_CRC : MCCDMA_BURST_OK,
                                   .packet = &packet,
                                   .has_header = true});
}

static void carry_bursts(packet_air *air, air_radio *from)
{
    while (from->turn) {
        const int64_t end = from->burst_start + (int64_t)from->turn->bursts[from->burst].samples;
        if (end > air->now)
            return;
        const bool collided = collides(air, from, end);
        air->collisions += collided;
        for (unsigned radio = 0; radio < AIR_RADIOS && !collided; radio++)
            if (air->radios[radio].protocol)
                hear(air, radio, from);
        from->sequence = (from->sequence + 1) % SEQUENCES;
        from->burst_start = end + GAP;
        if (++from->burst == from->turn->count) {
            air->misplaced += from->burst_start != from->turn_end;
            from->turn = NULL;
        }
    }
}

void packet_air_step(packet_air *air)
{
    air->now += AIR_RATE / 1000;
    for (air_radio *radio = air->radios; radio < air->radios + AIR_RADIOS; radio++)
        carry_bursts(air, radio);
    for (air_radio *radio = air->radios; radio < air->radios + AIR_RADIOS; radio++) {
        if (!radio->protocol)
            continue;
        protocol_advance(radio->protocol, air->now - radio->born);
        const protocol_turn *turn = protocol_next_turn(radio->protocol);
        if (!turn)
            continue;
        radio->turn = turn;
        radio->burst = 0;
        radio->turn_start = radio->burst_start = radio->born + turn->start;
        air->misplaced += radio->turn_start <= air->now || radio->turn_start < radio->turn_end;
        radio->turn_end = radio->turn_start + (int64_t)turn->samples;
    }
}
