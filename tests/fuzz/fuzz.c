/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "fuzz.h"

#include "base/splitmix.h"
#include "settings/settings.h"

uint8_t take_byte(fuzz_input *input)
{
    if (input->size == 0)
        return 0;
    input->size--;
    return *input->data++;
}

void *exact_copy(const void *data, size_t size)
{
    void *copy = malloc(size);
    REQUIRE(copy);
    return memcpy(copy, data, size);
}

void require_message(const mccdma_error *error)
{
    REQUIRE(error->message[0] && memchr(error->message, 0, sizeof error->message));
    for (const uint8_t *at = (const uint8_t *)error->message; *at;) {
        const uint8_t lead = *at++;
        REQUIRE(lead >= ' ' && lead != 0x7F && (lead < 0x80 || (lead >= 0xC2 && lead <= 0xF4)));
        /* Neither overlong, nor a surrogate, nor past U+10FFFF. */
        REQUIRE(*at >= (lead == 0xE0 ? 0xA0 : lead == 0xF0 ? 0x90 : 0));
        REQUIRE(*at <= (lead == 0xED ? 0x9F : lead == 0xF4 ? 0x8F : 0xFF));
        for (int more = (lead >= 0xC0) + (lead >= 0xE0) + (lead >= 0xF0); more > 0; more--, at++)
            REQUIRE((*at & 0xC0) == 0x80);
    }
}

const uint8_t *link_payload(void)
{
    static uint8_t payload[MCCDMA_MAX_PAYLOAD];
    static size_t filled;
    for (; filled < sizeof payload; filled++)
        payload[filled] = (uint8_t)random_word(1, filled);
    return payload;
}

mccdma_settings *link_settings(const char *profile)
{
    mccdma_settings *settings = mccdma_settings_parse(profile, strlen(profile), NULL);
    REQUIRE(settings && mccdma_settings_check(settings, NULL));
    return settings;
}

static void hear(const mccdma_packet *packet, void *context)
{
    fuzz_link *link = context;
    REQUIRE(packet->length >= 1 && packet->length <= MCCDMA_MAX_PAYLOAD);
    REQUIRE(memcmp(packet->payload, link_payload(), packet->length) == 0);
    link->heard++;
    link->last = *packet;
}

bool link_open(fuzz_link *link, const mccdma_settings *settings, mccdma_error *error)
{
    *link = (fuzz_link){.transmitter = mccdma_transmitter_create(settings, error),
                        .tx_antennas = settings_whole(settings, "tx_antennas"),
                        .rx_antennas = settings_whole(settings, "rx_antennas")};
    if (link->transmitter)
        link->receiver = mccdma_receiver_create(settings, hear, link, error);
    if (link->receiver)
        return true;
    link_close(link);
    return false;
}

void link_close(fuzz_link *link)
{
    mccdma_receiver_destroy(link->receiver);
    mccdma_transmitter_destroy(link->transmitter);
}

void link_carry(fuzz_link *link, mccdma_complex *const *sent, size_t count)
{
    const mccdma_complex *received[MCCDMA_MAX_ANTENNAS];
    REQUIRE(link->tx_antennas > 0);
    for (unsigned r = 0; r < link->rx_antennas; r++)
        received[r] = sent[r % link->tx_antennas];
    mccdma_receiver_process(link->receiver, received, count);
}

bool link_send(fuzz_link *link, size_t length, size_t most)
{
    const size_t whole = mccdma_transmitter_begin(link->transmitter, link_payload(), length, NULL);
    const size_t count = min_size(whole, most);
    REQUIRE(count > 0);
    pool memory = {0};
    mccdma_complex *sent[MCCDMA_MAX_ANTENNAS];
    for (unsigned a = 0; a < link->tx_antennas; a++)
        sent[a] = pool_take(&memory, count, sizeof **sent);
    REQUIRE(!memory.failed);
    REQUIRE(mccdma_transmitter_read(link->transmitter, sent, most) == count);
    for (unsigned a = 0; a < link->tx_antennas; a++)
        for (size_t n = 0; n < count; n++)
            REQUIRE(power_of(sent[a][n]) <= 1);
    link_carry(link, sent, count);
    mccdma_receiver_flush(link->receiver);
    pool_release(&memory);
    return count == whole;
}
