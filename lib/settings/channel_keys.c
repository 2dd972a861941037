/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The keys that describe a simulated channel. Every profile has them; the modem reads none. */
#include "settings/store.h"

static const setting_spec keys[] = {
    {.info = {"paths",
              "Rayleigh paths, of total mean power 1 for each antenna pair; 0 means no fading", "0",
              "", 0, 256, .channel = true},
     .whole = true},
    {.info = {"decay", "Path l has a mean power in proportion to exp(-decay l)", "0", "", 0, 20,
              .channel = true}},
    {.info = {"spacing", "Chips from one path to the next", "1", "", 1, 256, .channel = true},
     .whole = true},
    {.info = {"delays", "fractional delays each path by a further random part of a chip", "whole",
              "whole fractional", NO_NUMBERS, .channel = true}},
    {.info = {"doppler", "Greatest Doppler shift of the paths, in cycles a chip", "0", "", 0, 0.01,
              .channel = true}},
    {.info = {"correlation", "Correlation between any two antenna pairs of a user, on each path",
              "0", "", 0, 1, .channel = true}},
    {.info = {"rms_delay",
              "Delay spread, in path spacings, of an exponential profile that sets the correlation "
              "between subcarriers",
              "none", "none", 0, 256, .channel = true}},
    {.info = {"bands",
              "With rms_delay, how many bands of subcarriers each fade as one; a divisor of paths, "
              "and auto is paths",
              "auto", "auto", 1, 256, .channel = true},
     .whole = true},
    {.info = {"user_fading", "shared gives every user the same paths, as on a downlink",
              "independent", "independent shared", NO_NUMBERS, .channel = true}},
    {.info = {"desired",
              "The one user whose errors ber and an uplink's per count, and to whom isr refers",
              "all", "all", 0, 63, .channel = true},
     .whole = true},
    {.info = {"isr", "dB by which each other user is stronger than the desired one, or than user 0",
              "0", "", -60, 60, .channel = true}},
    {.info = {"nmse", "Variance of the error in each path's estimate, over the path's mean power",
              "0", "", 0, 10, .channel = true}},
    {.info = {"carrier_offset",
              "Carrier offset that the whole modem meets, in cycles a chip; for per, not ber",
              "0.001", "", -0.5, 0.5, .channel = true}},
    {.info = {"amplifier_backoff",
              "dB by which the mean input power lies below the amplifier's saturation; for per and "
              "loopback",
              "linear", "linear", -20, 40, .channel = true}},
    {.info = {"amplifier_smoothness", "Rapp's p; the larger, the sharper the amplifier's knee", "2",
              "", 0.5, 1000, .channel = true}},
    {.info = {"feedback_delay", "Bursts by which feedback reaches the transmitter late, in per",
              "0", "", 0, 255, .channel = true},
     .whole = true},
    {.info = {"feedback_loss", "Chance that a feedback message is lost, in per", "0", "", 0, 1,
              .channel = true}},
};

const setting_spec *channel_setting(size_t index)
{
    return index < COUNT_OF(keys) ? &keys[index] : NULL;
}
