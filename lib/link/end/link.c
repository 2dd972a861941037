/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/end/end.h"

#include "scheme/scheme.h"
#include "settings/settings.h"
#include <stdio.h>

static void deliver(unsigned station, mccdma_link_flow flow, const uint8_t *message, size_t length,
                    void *context)
{
    const mccdma_link *self = context;
    if (self->on_message)
        self->on_message(station, flow, message, length, self->context);
}

static void forget(void *context, unsigned station)
{
    hearing_forget(context, station);
    loop_forget(context, station);
}

static bool check(const mccdma_settings *sending, const mccdma_settings *receiving,
                  mccdma_error *error)
{
    if (!mccdma_settings_check(sending, error) || !mccdma_settings_check(receiving, error))
        return false;
    const unsigned sent = settings_whole(sending, "sps"), heard = settings_whole(receiving, "sps");
    return sent == heard ||
           fail(error, "sps must be the same in both directions, not %u and %u", sent, heard);
}

static bool assemble(mccdma_link *self, const mccdma_settings *sending,
                     const mccdma_settings *receiving, const mccdma_link_config *config,
                     mccdma_error *error)
{
    self->sps = settings_whole(sending, "sps");
    const protocol_hooks hooks = {.deliver = deliver,
                                  .give_feedback = loop_give,
                                  .take_feedback = loop_take,
                                  .restart = forget,
                                  .context = self,
                                  .gap = (size_t)GAP_CHIPS * self->sps};
    self->protocol = protocol_create(sending, receiving, config, &hooks, error);
    if (!self->protocol)
        return false;
    self->config = protocol_config(self->protocol);
    return sending_init(self, sending, error) && hearing_init(self, receiving, error) &&
           pool_check(&self->memory, error);
}

/* A copy, in which a station has the uplink's user of its address. */
static mccdma_settings *own_settings(const mccdma_settings *sending,
                                     const mccdma_link_config *config, mccdma_error *error)
{
    mccdma_settings *own = mccdma_settings_copy(sending, error);
    const unsigned users = scheme_sizes_of(sending).uplink.users;
    if (own && users > 0 && config->role == MCCDMA_LINK_STATION) {
        char user[16];
        (void)snprintf(user, sizeof user, "%u", config->station % users);
        mccdma_settings_set(own, "user", user, NULL);
    }
    return own;
}

mccdma_link *mccdma_link_create(const mccdma_settings *sending, const mccdma_settings *receiving,
                                const mccdma_link_config *config, mccdma_link_callback callback,
                                void *context, mccdma_error *error)
{
    mccdma_link *self = check(sending, receiving, error) ? pool_object(sizeof *self, error) : NULL;
    mccdma_settings *own = self ? own_settings(sending, config, error) : NULL;
    const bool whole =
        own && mccdma_settings_check(own, error) && assemble(self, own, receiving, config, error);
    mccdma_settings_destroy(own);
    if (!whole) {
        mccdma_link_destroy(self);
        return NULL;
    }
    self->on_message = callback;
    self->context = context;
    return self;
}

void mccdma_link_destroy(mccdma_link *link)
{
    if (!link)
        return;
    mccdma_receiver_destroy(link->receiver);
    mccdma_transmitter_destroy(link->transmitter);
    protocol_destroy(link->protocol);
    pool_release(&link->memory);
}

bool mccdma_link_set_slots(mccdma_link *link, bool one_by_one, double power_spread,
                           mccdma_error *error)
{
    return protocol_set_slots(link->protocol, one_by_one, power_spread, error);
}

size_t mccdma_link_room(const mccdma_link *link, unsigned station, mccdma_link_flow flow)
{
    return protocol_room(link->protocol, station, flow);
}

bool mccdma_link_send(mccdma_link *link, unsigned station, mccdma_link_flow flow,
                      const uint8_t *message, size_t length, mccdma_error *error)
{
    return protocol_send(link->protocol, station, flow, message, length, error);
}

void mccdma_link_close(mccdma_link *link, unsigned station)
{
    protocol_close(link->protocol, station);
}

void mccdma_link_refuse_file(mccdma_link *link, unsigned station)
{
    protocol_refuse_file(link->protocol, station);
}

void mccdma_link_on_report(mccdma_link *link, mccdma_report_callback callback)
{
    link->on_report = callback;
}

const mccdma_link_stats *mccdma_link_get_stats(const mccdma_link *link, unsigned station)
{
    return protocol_stats(link->protocol, station);
}

const mccdma_receiver *mccdma_link_receiver(const mccdma_link *link)
{
    return link->receiver;
}
