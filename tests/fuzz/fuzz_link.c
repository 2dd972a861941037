/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The link's packets, and the state machine behind them. An input whose top bit is set is a packet.
 * Any other is a script for a base and two stations, whose packets it changes in the air. So what a
 * radio hears has the right sessions and numbers, and is wrong only where the script says. */
#include "fuzz.h"

#include "../c/link/packet_air.h"
#include "link/protocol/packet.h"

enum { STATIONS = 2, MOST_STEPS = 2000 };
enum { WAIT, SEND, CHANGE, REPLACE_TAIL, RESTART, CLOSE, SET_SNR, ORDERS };

typedef struct {
    packet_air air;
    /* For the next packet that one radio hears: bytes to XOR into it, or to end it with. */
    unsigned victim;
    bool cut;
    size_t place;
    fuzz_input change;
    uint8_t *changed;
} script;

/* What is accepted lies within the packet, and has a spelling that reads back to itself. */
static void parse(const uint8_t *bytes, size_t length)
{
    packet_header head;
    packet_control control;
    if (!packet_parse_control(bytes, length, &control))
        return;
    REQUIRE(packet_parse_header(bytes, length, &head) && head.station < MCCDMA_LINK_STATIONS);
    REQUIRE(control.count <= PROTOCOL_BURSTS && control.ack.length <= ARQ_BITMAP);
    REQUIRE(control.rest >= 0 && control.answer >= 0 && control.delay >= 0);
    REQUIRE(
        control.feedback_length == 0 ||
        (control.feedback > bytes && control.feedback + control.feedback_length <= bytes + length));
    uint8_t once[PACKET_MOST_CONTROL], twice[PACKET_MOST_CONTROL];
    const size_t packed = packet_put_control(&head, &control, once);
    REQUIRE(packed <= length && packet_parse_control(once, packed, &control));
    REQUIRE(packet_put_control(&head, &control, twice) == packed);
    REQUIRE(memcmp(once, twice, packed) == 0);
}

static void deliver(packet_air *air, unsigned radio, unsigned station, mccdma_link_flow flow,
                    const uint8_t *message, size_t length)
{
    static uint8_t copy[MCCDMA_LINK_MESSAGE];
    REQUIRE(station < STATIONS && (radio == AIR_BASE || radio == station));
    REQUIRE(flow <= MCCDMA_FLOW_IP && length >= 1 && length <= sizeof copy);
    memcpy(copy, message, length);
    REQUIRE(protocol_stats(air->radios[radio].protocol, station)->state != MCCDMA_PEER_ABSENT);
}

static void tamper(packet_air *air, unsigned radio, mccdma_packet *packet)
{
    script *s = (script *)air;
    if (radio != s->victim || s->change.size == 0)
        return;
    uint8_t bytes[MCCDMA_MAX_PAYLOAD] = {0};
    const size_t place = s->place % packet->length;
    memcpy(bytes, packet->payload, s->cut ? place : packet->length);
    const size_t end = min_size(place + s->change.size, sizeof bytes);
    for (size_t i = place; i < end; i++)
        bytes[i] ^= take_byte(&s->change);
    s->change.size = 0;
    packet->length = s->cut ? end : max_size(end, packet->length);
    free(s->changed);
    packet->payload = s->changed = exact_copy(bytes, packet->length);
}

static void obey(script *s, fuzz_input *input)
{
    const unsigned order = take_byte(input), value = take_byte(input);
    const unsigned station = order >> 7, radio = order & 0x40 ? AIR_BASE : station;
    protocol *p = s->air.radios[radio].protocol;
    switch (order % 0x40 % ORDERS) {
    case WAIT:
        for (unsigned i = 0; i < value && s->air.now < MOST_STEPS * (AIR_RATE / 1000LL); i++)
            packet_air_step(&s->air);
        break;
    case SEND:
        protocol_send(p, station, value % 3, link_payload(), 1 + value * value / 8, NULL);
        break;
    case CHANGE:
    case REPLACE_TAIL: {
        const size_t count = take_byte(input);
        s->victim = radio;
        s->cut = order % 0x40 % ORDERS == REPLACE_TAIL;
        s->place = value;
        s->change = (fuzz_input){input->data, min_size(count, input->size)};
        input->data += s->change.size;
        input->size -= s->change.size;
        break;
    }
    case RESTART:
        if (s->air.now > s->air.radios[radio].born)
            REQUIRE(packet_air_start(&s->air, radio));
        break;
    case CLOSE:
        protocol_close(p, station);
        break;
    default:
        s->air.snr_db = (float)value / 4 - 20;
    }
}

static void play(fuzz_input input)
{
    static mccdma_settings *plain, *uplink;
    if (!plain) {
        plain = link_settings("sps=1\nscheme=fde");
        uplink = link_settings("sps=1\nscheme=mc-cdma\ndirection=uplink\nusers=2");
    }
    const unsigned flags = take_byte(&input);
    script s = {.air = {.settings = flags & 16 ? uplink : plain,
                        .config = {.stations = STATIONS,
                                   .timeout = 0.5,
                                   .two_frequencies = flags & 1,
                                   .untimed = flags & 2,
                                   .fixed_mode = flags & 4},
                        .loss = flags & 8 ? 0.3 : 0,
                        .snr_db = 20,
                        .deliver = deliver,
                        .tamper = tamper}};
    for (unsigned radio = 0; radio <= STATIONS; radio++)
        REQUIRE(packet_air_start(&s.air, radio < STATIONS ? radio : AIR_BASE));
    while (input.size > 0)
        obey(&s, &input);
    packet_air_close(&s.air);
    free(s.changed);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size > 0 && data[0] & 0x80)
        parse(data, size);
    else
        play((fuzz_input){data, size});
    return 0;
}
