/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/protocol/slot.h"

#include "sync/offsets.h"

/* The share of an error that a loop takes out at once, after it has settled. */
static const double LOOP_GAIN = 0.25;

/* In cycles a chip. A station may share a slot once it is within the first, and until it is past
 * the second, to which the uplink's receiver is tested. */
static const double NEAR_CARRIER = 1e-4, FAR_CARRIER = 4e-4;
/* The same in chips. Arrivals are measured to a chip, and the default prefix has eight. */
static const double NEAR_CHIPS = 1.5, FAR_CHIPS = 4;

/* The model of the base's time, as deviations: of one measurement and of a second's change of path,
 * in chips, and of a second's change of a crystal that warms up. */
static const double SEEN_CHIPS = 0.5, PATH_WALK = 0.5, CLOCK_WALK = 0.03e-6;
static const double JUMP_CHIPS = 32;       /* no echo explains more: an end has lost count */
static const double FINEST_CLOCK = 0.2e-6; /* what that walk lets the filter reach */

static double square(double value)
{
    return value * value;
}

/* As it was in the input. */
static double carrier_of(const mccdma_report *burst)
{
    return burst->mirrored ? -burst->packet->carrier_offset : burst->packet->carrier_offset;
}

void lock_carrier(slot_lock *self, const mccdma_report *burst)
{
    const double error = carrier_of(burst) - self->carrier;
    self->carrier += self->has_carrier && fabs(error) < FAR_CARRIER ? LOOP_GAIN * error : error;
    self->has_carrier = true;
}

/* A Kalman filter of offset and clock. The carrier is no guide to the clock, since the link does
 * not know its frequency, and a synthesiser's steps move it too. */
void lock_time(slot_lock *self, uint32_t stamp, int64_t seen, double sample_rate, unsigned sps)
{
    const double noise = square(SEEN_CHIPS * sps);
    const int32_t slip = (int32_t)((uint32_t)(seen - self->seen) - (stamp - self->stamp));
    const double step = (double)(seen - self->seen), seconds = fabs(step) / sample_rate;
    self->stamp = stamp;
    self->seen = seen;
    self->offset += self->clock * step - slip;
    self->offset_variance += step * (2 * self->covariance + step * self->clock_variance) +
                             square(PATH_WALK * sps) * seconds;
    self->covariance += step * self->clock_variance;
    self->clock_variance += square(CLOCK_WALK) * seconds;

    const double innovation = -self->offset, variance = self->offset_variance + noise;
    self->offset += self->offset_variance / variance * innovation;
    self->clock += self->covariance / variance * innovation;
    self->clock_variance -= square(self->covariance) / variance;
    self->covariance *= noise / variance;
    self->offset_variance *= noise / variance;
    if (self->has_time && fabs(innovation) <= JUMP_CHIPS * sps + 4 * sqrt(variance) &&
        fabs(self->clock) <= 4 * MAX_CLOCK_ERROR)
        return;
    self->has_time = true;
    self->offset = self->clock = self->covariance = 0;
    self->offset_variance = noise;
    self->clock_variance = square(MAX_CLOCK_ERROR);
}

bool lock_holds(const slot_lock *self, double chip_rate)
{
    return self->has_time &&
           self->clock_variance <= square(fmax(NEAR_CHIPS / chip_rate, FINEST_CLOCK));
}

int64_t lock_answer(const slot_lock *self, uint32_t stamp, const packet_slot *command,
                    protocol_correction *correction)
{
    const double wait = (int32_t)(stamp - self->stamp);
    const double start = self->offset + (wait - command->advance) * (1 + self->clock);
    *correction = (protocol_correction){.needed = true,
                                        .delay = start - floor(start),
                                        .clock = self->clock,
                                        .carrier = self->carrier + command->carrier,
                                        .attenuation_db = command->attenuation_db};
    return self->seen + (int64_t)floor(start);
}

static double within(double value, double most)
{
    return fmin(fmax(value, -most), most);
}

void ranging_measure(slot_ranging *self, const mccdma_report *answer, double late, bool locked,
                     unsigned sps, double most_advance)
{
    const double carrier = carrier_of(answer), chips = fabs(late) / sps;
    self->ranged = locked && (self->ranged ? chips <= FAR_CHIPS && fabs(carrier) <= FAR_CARRIER
                                           : chips <= NEAR_CHIPS && fabs(carrier) <= NEAR_CARRIER);
    const double gain = self->ranged ? LOOP_GAIN : 1;
    packet_slot *command = &self->command;
    command->advance =
        within(command->advance + gain * late, fmin(most_advance, PACKET_MOST_ADVANCE));
    command->carrier = within(command->carrier - gain * carrier, MAX_CARRIER_OFFSET);
}
