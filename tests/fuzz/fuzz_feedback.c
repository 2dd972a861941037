/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Feedback. A message that the transmitter takes shapes a burst, which goes to a receiver that
 * believes it gave that feedback.
 *
 * An input is a byte that picks the profile, and then rounds of: a byte of the flags below, the
 * bursts to skip, the message's length, and the message.
 */
#include "fuzz.h"

#include "modem/receiver.h"
#include <mccdma/crc.h>

enum { KEEP_CRC = 1, KEEP_PROFILE = 2, KEEP_SEQUENCE = 4, KEEP_LENGTH = 8, TO_THE_END = 16 };
enum { MOST_ROUNDS = 3, MOST_SAMPLES = 40000 };

static const char *const profiles[] = {
    "sps=1\nequalizer=joint",
    "sps=1\nequalizer=transmit\ncriterion=zf\nspreading_factor=16\nblock=16\nprefix=4",
    "sps=1\nscheme=mc-cdma\npower=optimal\ndetector=zf-sic",
    "sps=1\nscheme=mc-cdma\npower=equal-ber\ndirection=uplink\nusers=2",
    "sps=1\nscheme=mimo-sic\npower=variable-ratio",
    "sps=1\nscheme=mimo-sic\npower=two-stage\nnulling=zf",
    "sps=1\nscheme=mimo-sic\npower=joint\ndetector=group",
    "sps=1\nscheme=mdmc",
};

/* Puts right what the flags leave open, as chance would never pass the CRC. */
static void mend(uint8_t *message, size_t length, unsigned flags, unsigned profile,
                 unsigned sequence)
{
    uint8_t good[FEEDBACK_OVERHEAD];
    feedback_pack(profile, &(feedback_report){true, sequence, 0, message}, good);
    if (!(flags & KEEP_PROFILE))
        memcpy(message, good, 2);
    if (!(flags & KEEP_SEQUENCE))
        memcpy(message + 2, good + 2, 2);
    const uint32_t crc = mccdma_crc32(0, message, length - 4);
    for (size_t i = 0; !(flags & KEEP_CRC) && i < 4; i++)
        message[length - 1 - i] = (uint8_t)(crc >> 8 * i);
}

static bool parses(unsigned profile, const uint8_t *message, size_t length, feedback_report *found)
{
    mccdma_error error = {0};
    if (!feedback_parse(profile, message, length, found, &error)) {
        require_message(&error);
        return false;
    }
    uint8_t again[FEEDBACK_OVERHEAD + MAX_FEEDBACK];
    REQUIRE(found->length <= MAX_FEEDBACK && feedback_pack(profile, found, again) == length);
    REQUIRE(memcmp(again, message, length) == 0);
    return true;
}

static void offer(fuzz_link *link, const uint8_t *message, size_t length)
{
    feedback_report found;
    const bool valid = parses(link->receiver->decoder->format.profile, message, length, &found);
    const mccdma_transmitter_stats *counts = mccdma_transmitter_get_stats(link->transmitter);
    const mccdma_transmitter_stats before = *counts;
    mccdma_error error = {0};
    const bool passed = mccdma_transmitter_feedback(link->transmitter, message, length, &error);
    REQUIRE(counts->feedback_refused == before.feedback_refused + !passed);
    if (!passed)
        require_message(&error);
    if (counts->feedback_taken == before.feedback_taken)
        return;

    REQUIRE(passed && valid && found.length <= link->receiver->decoder->air->sizes.max_feedback);
    REQUIRE(found.sequence < counts->bursts);
    feedback_report *kept =
        &link->receiver->decoder->users[0].feedback.kept[found.sequence % FEEDBACK_KEPT];
    found.bytes = memcpy(kept->bytes, found.bytes, found.length);
    *kept = found;
}

static void play_round(fuzz_link *link, fuzz_input *input)
{
    const mccdma_transmitter_stats *counts = mccdma_transmitter_get_stats(link->transmitter);
    const unsigned flags = take_byte(input);
    for (unsigned skipped = take_byte(input) % 64; skipped > 0; skipped--)
        REQUIRE(mccdma_transmitter_begin(link->transmitter, link_payload(), 1, NULL));
    size_t length = take_byte(input);
    if (!(flags & KEEP_LENGTH))
        length = FEEDBACK_OVERHEAD + link->receiver->decoder->air->sizes.max_feedback;
    if (flags & TO_THE_END)
        length = input->size;

    uint8_t *message = malloc(length);
    REQUIRE(message);
    for (size_t i = 0; i < length; i++)
        message[i] = take_byte(input);
    if (length >= FEEDBACK_OVERHEAD)
        mend(message, length, flags, link->receiver->decoder->format.profile,
             (uint16_t)counts->bursts - 1);
    offer(link, message, length);
    free(message);

    /* Bad feedback may cost the packet. Its header must arrive, and an open loop loses nothing. */
    const mccdma_receiver_stats *received = mccdma_receiver_get_stats(link->receiver);
    const uint64_t precoded = counts->precoded, lost = received->crc_failures;
    link->heard = 0;
    REQUIRE(link_send(link, 8, MOST_SAMPLES));
    REQUIRE(link->heard == 1 || (counts->precoded > precoded && received->crc_failures > lost));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_input input = {data, size};
    mccdma_settings *settings = link_settings(profiles[take_byte(&input) % COUNT_OF(profiles)]);
    fuzz_link link;
    REQUIRE(link_open(&link, settings, NULL));
    for (int round = 0; round < MOST_ROUNDS && input.size > 0; round++)
        play_round(&link, &input);
    link_close(&link);
    mccdma_settings_destroy(settings);
    return 0;
}
