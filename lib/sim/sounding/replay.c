/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sim/sounding/replay.h"

#include "settings/settings.h"

void replay_init(replay *self, const mccdma_settings *settings, pool *memory)
{
    *self = (replay){.source = responses_hold(settings),
                     .rx_antennas = settings_whole(settings, "rx_antennas"),
                     .users = settings_whole(settings, "users"),
                     .tx_antennas = settings_whole(settings, "tx_antennas")};
    if (!self->source)
        return;
    self->rows = divide_up(self->rx_antennas, self->source->shown.rx_antennas);
    self->columns = divide_up(self->tx_antennas, self->source->shown.streams);
    self->groups =
        pool_take(memory, self->users * self->rows * self->columns, sizeof *self->groups);
}

void replay_free(replay *self)
{
    responses_release(self->source);
}

/* A sounding does not know the phase of a burst, so it is drawn. Copies of a steady channel are
 * kept apart as those of the model's fixed paths are, by a corner of the DFT matrix. */
void replay_start(replay *self, random_stream *random)
{
    const double size = (double)max_size(self->rows, self->columns);
    replay_group *group = self->groups;
    for (size_t user = 0; user < self->users; user++) {
        const double common = random_uniform(random);
        for (size_t row = 0; row < self->rows; row++) {
            for (size_t column = 0; column < self->columns; column++, group++) {
                const double own =
                    self->source->steady ? (double)(row * column) / size : random_uniform(random);
                group->rotation = phasor(2 * PI * (common + own));
                group->place = random_next(random) % (2 * self->source->shown.bursts);
            }
        }
    }
}

void replay_next(replay *self, mccdma_complex *gains)
{
    const mccdma_responses *from = &self->source->shown;
    const size_t round = 2 * from->bursts;
    for (size_t link = 0; link < self->rx_antennas * self->users * self->tx_antennas; link++) {
        const size_t r = link / (self->users * self->tx_antennas), t = link % self->tx_antennas;
        const size_t row =
            link / self->tx_antennas % self->users * self->rows + r / from->rx_antennas;
        const replay_group *group = &self->groups[row * self->columns + t / from->streams];
        const size_t burst = min_size(group->place, round - 1 - group->place);
        const size_t pair = r % from->rx_antennas * from->streams + t % from->streams;
        const mccdma_complex *taps = from->gains + burst * response_size(from) + pair * from->taps;
        for (size_t l = 0; l < from->taps; l++)
            *gains++ = taps[l] * group->rotation;
    }
    for (size_t i = 0; i < self->users * self->rows * self->columns; i++)
        self->groups[i].place = (self->groups[i].place + 1) % round;
}
