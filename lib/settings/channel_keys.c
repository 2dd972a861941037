/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The keys that describe a simulated channel. Every profile has them; the modem reads none. */
#include "settings/records.h"
#include "settings/store.h"

/* Frequencies, widths and rates are in cycles a chip, and times in chips. */
/* clang-format off */
#define LEVEL {"db", -60, 100, NAN}
#define FREQUENCY {"frequency", -16, 16, NAN}
#define WIDTH(initial) {"width", 1e-6, 32, initial}
#define RATE(initial) {"rate", 1e-9, 0.5, initial}
#define SLOTS(duty, length) {"duty", 0, 1, duty}, {"length", 1, 1e9, length}
#define RECORDS(most, kinds) \
    .list = true, .records = &(const struct record_list){most, kinds, COUNT_OF(kinds)}
/* clang-format on */

/* In the order of interferer_kind. */
static const record_kind interferers[] = {
    {"tone", {LEVEL, FREQUENCY, SLOTS(1, 10000)}},
    {"fsk", {LEVEL, FREQUENCY, WIDTH(0.02), RATE(0.02), SLOTS(1, 10000)}},
    {"fm", {LEVEL, FREQUENCY, WIDTH(0.01), RATE(0.006), SLOTS(1, 10000)}},
    {"chirps", {LEVEL, FREQUENCY, WIDTH(0.25), RATE(0.0005), SLOTS(1, 10000)}},
    {"band", {LEVEL, FREQUENCY, WIDTH(0.2), SLOTS(1, 10000)}},
    {"pulses", {LEVEL, SLOTS(0.05, 50)}},
    {"spikes", {LEVEL, RATE(0.002), SLOTS(1, 10000)}},
};
static const record_kind tap[] = {
    {NULL, {{"delay", 0, 4096, NAN}, {"db", -100, 100, NAN}, {"degrees", -360, 360, 0}}}};
static const record_kind drift[] = {{NULL, {{"slope", -1e-5, 1e-5, NAN}, {"turn", 1, 1e9, 2e6}}}};
static const record_kind key_up[] = {
    {NULL, {{"frequency", -0.1, 0.1, NAN}, {"settle", 1, 1e9, 500}}}};
static const record_kind imbalance[] = {{NULL, {{"db", -10, 10, NAN}, {"degrees", -45, 45, 0}}}};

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
              "The one user whose errors are counted where several are, and to whom isr refers",
              "all", "all", 0, 63, .channel = true},
     .whole = true},
    {.info = {"isr", "dB by which each other user is stronger than the desired one, or than user 0",
              "0", "", -60, 60, .channel = true}},
    {.info = {"nmse", "Variance of the error in each path's estimate, over the path's mean power",
              "0", "", 0, 10, .channel = true}},
    {.info = {"pilot_boost",
              "Adds the error of estimating the paths from a pilot of as many chips, this many dB "
              "louder than the data",
              "none", "none", -20, 60, .channel = true}},
    {.info = {"pilot_offset",
              "With pilot_boost, the carrier offset during that pilot, in subcarrier spacings", "0",
              "", 0, 0.5, .channel = true}},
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
    {.info =
         {"k_factor",
          "Rician K, or the power of a direct ray that arrives with the first path over that of "
          "all the fading paths",
          "0", "", 0, 1e6, .channel = true}},
    {.info = {"taps",
              "Up to 24 paths, each as delay:db[:degrees] with the delay in chips; fixed with "
              "paths=0, and fading if paths is their number",
              "none", "none", NO_NUMBERS, .channel = true},
     RECORDS(MAX_RECORDS, tap)},
    {.info = {"delay_profile",
              "A 3GPP profile of Rayleigh paths, in place of paths, decay, spacing, delays, "
              "rms_delay and bands; it needs chip_rate",
              "none", "none epa eva etu tdl-a tdl-b tdl-c", NO_NUMBERS, .channel = true}},
    {.info = {"chip_rate", "Chips a second, which turn the delays of delay_profile into chips",
              "none", "none", 1e3, 1e8, .channel = true}},
    {.info = {"tdl_spread", "RMS delay spread of tdl-a, tdl-b and tdl-c, in nanoseconds", "100", "",
              1, 4000, .channel = true}},
    {.info = {"interference",
              "Up to 16 of tone, fsk, fm, chirps, band, pulses and spikes, such as "
              "tone:30:0.14,spikes:50, in dB over the signal and cycles a chip",
              "none", "none", NO_NUMBERS, .channel = true},
     RECORDS(16, interferers)},
    {.info = {"linewidth", "Phase noise: the carrier's width at -3 dB, in cycles a chip", "0", "",
              0, 0.1, .channel = true}},
    {.info = {"drift",
              "slope[:turn]: the carrier moves by slope cycles a chip in each chip, and reverses "
              "every turn chips",
              "none", "none", NO_NUMBERS, .channel = true},
     RECORDS(1, drift)},
    {.info =
         {"key_up",
          "frequency[:settle]: a burst starts so many cycles a chip off, with a time constant of "
          "settle chips",
          "none", "none", NO_NUMBERS, .channel = true},
     RECORDS(1, key_up)},
    {.info = {"clock_ppm", "Parts per million by which the receiver's sample clock is fast", "0",
              "", -1000, 1000, .channel = true}},
    {.info = {"iq_imbalance",
              "db[:degrees]: the gain and phase error of the receiver's Q against I", "none",
              "none", NO_NUMBERS, .channel = true},
     RECORDS(1, imbalance)},
    {.info = {"dc", "The receiver's DC offset, in dB over the signal", "none", "none", -60, 100,
              .channel = true}},
};

const setting_spec *channel_setting(size_t index)
{
    return index < COUNT_OF(keys) ? &keys[index] : NULL;
}
