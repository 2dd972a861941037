/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The keys that describe a simulated channel. Every profile has them; the modem reads none. */
#include "scheme/registry.h"

static const setting_spec keys[] = {
    {.info = {"paths", "Rayleigh paths, of total mean power 1; 0 means no fading", "0", "", 0, 256,
              .channel = true},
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
    {.info = {"nmse", "Variance of the error in each path's estimate, over the path's mean power",
              "0", "", 0, 10, .channel = true}},
    {.info = {"carrier_offset", "Carrier offset that the whole modem meets, in cycles a chip",
              "0.001", "", -0.5, 0.5, .channel = true}},
    {.info = {"amplifier_backoff",
              "dB by which the mean input power lies below the amplifier's saturation", "linear",
              "linear", -20, 40, .channel = true}},
    {.info = {"amplifier_smoothness", "Rapp's p; the larger, the sharper the amplifier's knee", "2",
              "", 0.5, 1000, .channel = true}},
    {.info = {"feedback_delay", "Bursts by which feedback reaches the transmitter late", "0", "", 0,
              255, .channel = true},
     .whole = true},
    {.info = {"feedback_loss", "Chance that a feedback message is lost", "0", "", 0, 1,
              .channel = true}},
};

const setting_spec *channel_setting(size_t index)
{
    return index < COUNT_OF(keys) ? &keys[index] : NULL;
}
