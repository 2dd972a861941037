/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Numbered messages between simulated ends. One that arrives wrong or out of order fails the test.
 */
#ifndef TESTS_LINK_TRAFFIC_H
#define TESTS_LINK_TRAFFIC_H

#include "scheme/profiles.h"
#include "sim/two_way.h"

enum { DOWN, UP, TRAFFIC_BYTES = 500 };

typedef struct {
    two_way *air;
    mccdma_settings *settings[2];
    unsigned stations;
    bool idle[2]; /* nothing is offered in that direction */
    uint64_t sent[MCCDMA_LINK_STATIONS][2], arrived[MCCDMA_LINK_STATIONS][2];
} traffic;

static inline void traffic_message(unsigned station, int way, uint64_t number, uint8_t *bytes)
{
    for (size_t i = 0; i < TRAFFIC_BYTES; i++)
        bytes[i] = (uint8_t)random_word(2 * station + (unsigned)way, number * TRAFFIC_BYTES + i);
}

static inline void traffic_take(unsigned end, unsigned station, mccdma_link_flow flow,
                                const uint8_t *message, size_t length, void *context)
{
    traffic *self = context;
    const int way = end ? DOWN : UP;
    uint8_t wanted[TRAFFIC_BYTES];
    traffic_message(station, way, self->arrived[station][way]++, wanted);
    assert_int_equal(flow, MCCDMA_FLOW_MESSAGES);
    assert_int_equal(length, TRAFFIC_BYTES);
    assert_memory_equal(message, wanted, TRAFFIC_BYTES);
}

/* At a million samples a second. */
static inline void traffic_start(traffic *self, const char *down, const char *up,
                                 two_way_config config)
{
    *self = (traffic){.settings = {settings_of(down), settings_of(up)},
                      .stations = config.link.stations ? config.link.stations : 1};
    config.down = self->settings[DOWN];
    config.up = self->settings[UP];
    config.link.sample_rate = 1e6;
    config.callback = traffic_take;
    config.context = self;
    mccdma_error error = {""};
    self->air = two_way_create(&config, &error);
    if (!self->air)
        fail_msg("%s: %s", down, error.message);
}

static inline void traffic_end(traffic *self)
{
    two_way_destroy(self->air);
    mccdma_settings_destroy(self->settings[DOWN]);
    mccdma_settings_destroy(self->settings[UP]);
}

static inline mccdma_link *traffic_sender(const traffic *self, unsigned station, int way)
{
    return two_way_end(self->air, way == DOWN ? 0 : 1 + station);
}

static inline const mccdma_link_stats *traffic_stats(const traffic *self, unsigned station, int way)
{
    return mccdma_link_get_stats(traffic_sender(self, station, way), station);
}

/* Fills the queues every 10 ms. */
static inline void traffic_run(traffic *self, double seconds)
{
    for (long step = 0; step < lround(100 * seconds); step++) {
        for (unsigned i = 0; i < 2 * self->stations; i++) {
            const unsigned station = i / 2;
            const int way = (int)(i % 2);
            mccdma_link *link = traffic_sender(self, station, way);
            uint8_t bytes[TRAFFIC_BYTES];
            while (!self->idle[way] &&
                   mccdma_link_room(link, station, MCCDMA_FLOW_MESSAGES) >= sizeof bytes) {
                traffic_message(station, way, self->sent[station][way]++, bytes);
                assert_true(mccdma_link_send(link, station, MCCDMA_FLOW_MESSAGES, bytes,
                                             sizeof bytes, NULL));
            }
        }
        two_way_run(self->air, 0.01);
    }
}

#endif
