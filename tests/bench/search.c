/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Receivers that wait for a packet, per sample. Where there are two antennas, a sample is one from
 * each. */
#include "bench.h"

#include "traffic.h"
#include <mccdma/receiver.h>
#include <mccdma/transmitter.h>
#include <string.h>

enum { SAMPLES = MOST_SAMPLES, OTHER_BYTES = 256 };
enum { FDE, MDMC, MC_CDMA, MIMO_SIC, CODE_SELECT, OTHER_USER };

static const char *const profiles[] = {[FDE] = "",
                                       [MDMC] = "scheme=mdmc",
                                       [MC_CDMA] = "scheme=mc-cdma",
                                       [MIMO_SIC] = "scheme=mimo-sic",
                                       [CODE_SELECT] = "scheme=code-select",
                                       [OTHER_USER] = "scheme=code-select\nusers=2"};

typedef struct {
    pool memory;
    mccdma_receiver *receiver;
    mccdma_complex *samples[2];
} vigil;

static void destroy(void *state)
{
    vigil *self = state;
    mccdma_receiver_destroy(self->receiver);
    pool_release(&self->memory);
}

/* Bursts of user 1 without a gap, 20 dB over the noise. */
static bool send_other_user(vigil *self, mccdma_settings *settings, test_random *random,
                            mccdma_error *error)
{
    if (!mccdma_settings_set(settings, "user", "1", error))
        return false;
    mccdma_transmitter *other = mccdma_transmitter_create(settings, error);
    if (!other)
        return false;
    uint8_t payload[OTHER_BYTES];
    for (size_t done = 0; done < SAMPLES;) {
        for (size_t i = 0; i < OTHER_BYTES; i++)
            payload[i] = (uint8_t)draw_word(random);
        mccdma_complex *to[] = {self->samples[0] + done, self->samples[1] + done};
        mccdma_transmitter_begin(other, payload, OTHER_BYTES, NULL);
        done += mccdma_transmitter_read(other, to, SAMPLES - done);
    }
    mccdma_transmitter_destroy(other);
    return true;
}

static void *create(int variant, mccdma_error *error)
{
    vigil *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    test_random random = {1, 0};
    for (size_t a = 0; a < COUNT_OF(self->samples); a++)
        self->samples[a] = pool_take(&self->memory, SAMPLES, sizeof **self->samples);
    mccdma_settings *settings =
        mccdma_settings_parse(profiles[variant], strlen(profiles[variant]), error);
    self->receiver = settings ? mccdma_receiver_create(settings, NULL, NULL, error) : NULL;
    const bool ready = self->receiver && pool_check(&self->memory, error) &&
                       (variant != OTHER_USER || send_other_user(self, settings, &random, error));
    mccdma_settings_destroy(settings);
    if (!ready) {
        destroy(self);
        return NULL;
    }
    for (size_t a = 0; a < COUNT_OF(self->samples); a++)
        impair(self->samples[a], SAMPLES, 1, &random);
    return self;
}

static size_t run(void *state)
{
    vigil *self = state;
    mccdma_receiver_process(self->receiver, (const mccdma_complex *const *)self->samples, SAMPLES);
    return SAMPLES;
}

static bool heard_nothing(void *state)
{
    const vigil *self = state;
    const mccdma_receiver_stats *stats = mccdma_receiver_get_stats(self->receiver);
    return stats->samples >= SAMPLES && stats->packets_ok + stats->crc_failures == 0;
}

#define SEARCH(label, kind)                                                                        \
    BENCH(.name = "search " label, .unit = "sample", .variant = (kind), .create = create,          \
          .run = run, .check = heard_nothing, .destroy = destroy)

SEARCH("fde, noise", FDE)
SEARCH("mdmc, noise", MDMC)
SEARCH("mc-cdma, noise", MC_CDMA)
SEARCH("mimo-sic, noise", MIMO_SIC)
SEARCH("code-select, noise", CODE_SELECT)
SEARCH("code-select, another user", OTHER_USER)
