/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "fec/conv_list.h"

#include <stdlib.h>
#include <string.h>

enum { HALF = CONV_STATES / 2, UNREACHED = 1 << 28 };

void conv_list_init(conv_list *self, size_t bits, size_t length, pool *memory)
{
    *self = (conv_list){.bits = bits, .length = length};
    self->margins = pool_take(memory, bits + CONV_MEMORY, sizeof *self->margins);
    self->paths = pool_take(memory, length, bits + CONV_MEMORY);
    self->detours = pool_take(memory, length, sizeof *self->detours);
}

void conv_list_start(conv_list *self, const conv_code *code, const int16_t *levels,
                     const uint8_t *known)
{
    int32_t costs[CONV_STATES];
    for (size_t state = 0; state < CONV_STATES; state++)
        costs[state] = state ? UNREACHED : 0;
    for (size_t t = 0; t < self->bits + CONV_MEMORY; t++, levels += CONV_STREAMS) {
        int16_t branches[HALF] = {0};
        for (size_t stream = 0; stream < CONV_STREAMS; stream++)
            for (size_t state = 0; state < HALF; state++)
                branches[state] =
                    (int16_t)(branches[state] + code->signs[stream][state] * levels[stream]);
        int32_t before[CONV_STATES];
        memcpy(before, costs, sizeof before);
        int32_t *margins = self->margins[t];
        for (size_t state = 0; state < HALF; state++) {
            const int32_t low = before[state], high = before[state + HALF], cost = branches[state];
            const int32_t zero = high - low - 2 * cost, one = high - low + 2 * cost;
            margins[2 * state] = zero;
            margins[2 * state + 1] = one;
            costs[2 * state] = low + cost + (zero < 0 ? zero : 0);
            costs[2 * state + 1] = low - cost + (one < 0 ? one : 0);
        }
        if (t < self->bits && known[t] != UNKNOWN_BIT)
            for (size_t state = !known[t]; state < CONV_STATES; state += 2)
                costs[state] = UNREACHED;
    }
    self->detours[0] = (conv_detour){.step = (uint32_t)(self->bits + CONV_MEMORY)};
    self->given = 0;
    self->found = 1;
}

/* Keeps it if it can still be on the list. */
static void offer(conv_list *self, conv_detour detour)
{
    if (self->found == self->length && detour.cost >= self->detours[self->found - 1].cost)
        return;
    self->found = min_size(self->found + 1, self->length);
    size_t place = self->found - 1;
    for (; self->detours[place - 1].cost > detour.cost; place--)
        self->detours[place] = self->detours[place - 1];
    self->detours[place] = detour;
}

bool conv_list_next(conv_list *self, uint8_t *message)
{
    if (self->given == self->found)
        return false;
    const size_t steps = self->bits + CONV_MEMORY, index = self->given++;
    const conv_detour taken = self->detours[index];
    uint8_t *states = self->paths + index * steps;
    if (index > 0)
        memcpy(states, self->paths + taken.parent * steps, steps);
    else
        states[steps - 1] = 0;
    for (size_t t = min_size(taken.step, steps - 1); t > 0; t--) {
        const int32_t margin = self->margins[t][states[t]];
        states[t - 1] = states[t] / 2 + ((margin < 0) != (t == taken.step) ? HALF : 0);
        if (t < taken.step && abs(margin) < UNREACHED / 2)
            offer(self, (conv_detour){taken.cost + abs(margin), (uint32_t)index, (uint32_t)t});
    }
    for (size_t t = 0; t < self->bits; t++)
        message[t] = states[t] & 1;
    return true;
}
