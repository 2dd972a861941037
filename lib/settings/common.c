/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The keys of every profile. Choices are in the order of the matching C enum. */
#include "settings/store.h"

#include "dsp/modulation.h"
#include <mccdma/fec.h>

static const setting_spec keys[] = {
    {.info = {"fec", "Error-correcting code", "turbo", "none conv turbo", NO_NUMBERS,
              .live = true}},
    {.info = {"code_rate",
              "Information bits per coded bit; 1/4 needs fec=conv, and fec=none ignores the rate",
              "1/2", "1/4 1/3 1/2 2/3 3/4 5/6", NO_NUMBERS, .live = true}},
    {.info = {"iterations", "The most turbo iterations", "8", "", 1, 64}, .whole = true},
    {.info = {"decoder", "Turbo decoder; log-map is a little more sensitive, and slower", "max-log",
              "max-log log-map", NO_NUMBERS}},
    {.info = {"modulation", "Constellation of each code", "qpsk", MODULATION_WORDS, NO_NUMBERS,
              .live = true}},
    {.info = {"sps", "Samples per chip; 1 means no pulse shaping", "2", "", 1, 32}, .whole = true},
    {.info = {"rolloff", "Excess bandwidth of the root-raised-cosine pulse", "0.25", "", 0.1, 1}},
    {.info = {"backoff", "Mean power below full scale, in dB", "12", "", 0, 40, .live = true}},
    {.info = {"preamble",
              "Multiplies the length of preamble and header; auto follows the information bits per "
              "chip. "
              "For a receiver, the longest that it listens for at full sensitivity",
              "auto", "auto", 1, 1024, .live = true},
     .whole = true,
     .power_of_two = true},
    {.info = {"pilot_interval", "Chips between pilots", "1536", "", 64, 65536},
     .whole = true,
     .on_air = true},
    {.info = {"false_alarm", "Chance per chip that noise is taken for a preamble", "1e-08", "",
              1e-15, 1e-3}},
    {.info = {"front_end", "Whether a receiver removes narrowband interference and pulses", "on",
              "on off", NO_NUMBERS}},
    {.info = {"retries",
              "Decoder-aided passes after a failed CRC; scales their budget; 0 for no retry", "3",
              "", 0, 16},
     .whole = true},
    {.info = {"feedback_age", "Bursts for which feedback is used before the loop opens", "32", "",
              0, 255, .live = true},
     .whole = true},
    {.info = {"tx_antennas", "Transmit antennas", "1", "", 1, MCCDMA_MAX_ANTENNAS},
     .whole = true,
     .on_air = true},
    {.info = {"rx_antennas", "Receive antennas", "1", "", 1, MCCDMA_MAX_ANTENNAS}, .whole = true},
    {.info = {"users", "Users that share the channel", "1", "", 1, MAX_USERS}, .whole = true},
    {.info = {"user",
              "Which user this is; selects the preamble and the scrambling code, and need not be "
              "below users",
              "0", "", 0, MAX_USERS - 1},
     .whole = true,
     .on_air = true},
};

const setting_spec *common_setting(size_t index)
{
    return index < COUNT_OF(keys) ? &keys[index] : NULL;
}

unsigned mccdma_settings_flags(const mccdma_settings *settings, size_t index)
{
    /* An info is the first member of its spec. */
    const setting_spec *spec = (const setting_spec *)mccdma_settings_info(settings, index);
    if (!spec)
        return 0;
    return (spec->whole ? MCCDMA_SETTING_WHOLE : 0) |
           (spec->power_of_two ? MCCDMA_SETTING_POWER_OF_TWO : 0) |
           (spec->list ? MCCDMA_SETTING_LIST : 0) | (spec->on_air ? MCCDMA_SETTING_ON_AIR : 0) |
           (spec == common_setting(index) ? MCCDMA_SETTING_COMMON : 0);
}

bool common_check(const mccdma_settings *settings, mccdma_error *error)
{
    const mccdma_fec_code code = (mccdma_fec_code)settings_choice(settings, "fec");
    const mccdma_code_rate rate = (mccdma_code_rate)settings_choice(settings, "code_rate");
    if (mccdma_fec_coded_bits(code, rate, 8) == 0)
        return fail(error, "code_rate must be 1/3, 1/2, 2/3, 3/4 or 5/6 with fec=%s, not %s",
                    mccdma_settings_get(settings, "fec"),
                    mccdma_settings_get(settings, "code_rate"));
    return true;
}
