/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/registry.h"

#include "scheme/code_select/code_select.h"
#include "scheme/code_select/paper.h"
#include "scheme/fde/fde.h"
#include "scheme/mc_cdma/mc_cdma.h"
#include "scheme/mc_cdma/paper.h"
#include "scheme/mdmc/mdmc.h"
#include "scheme/mdmc/paper.h"
#include "scheme/mimo_sic/mimo_sic.h"
#include "scheme/mimo_sic/paper.h"
#include "scheme/raw/raw.h"
#include "settings/schema.h"

/* Those that carry packets. */
static const scheme_type *const schemes[] = {
    &fde_scheme, &mdmc_scheme, &mc_cdma_scheme, &mimo_sic_scheme, &code_select_scheme,
};

/* A preset is a name for some keys. Frames and recordings know only those, so a row never changes.
 */
static const struct {
    const char *name;
    const scheme_type *scheme;
    const char *changes;
} presets[] = {
    /* A pilot every 354 chips samples a Doppler shift of 5.44e-4 cycles a chip at 2.6 times the
     * Nyquist rate. */
    {"fde-mobile", &fde_scheme, "pilot_interval = 288"},
    /* A burst is whole blocks, and the spare bits of long ones would undo the higher code rate. */
    {"fde-fast", &fde_scheme,
     "modulation = 64qam\ncode_rate = 5/6\nspreading_factor = 128\nblock = 128\nprefix = 16"},
    /* The shortest slot of whole segments in which 16 users carry 0.25 bits a chip. */
    {"mc-cdma-uplink", &mc_cdma_scheme,
     "direction = uplink\nusers = 4\ntraining = short\nslot = 832"},
    /* Each paper's modem, without retries, and with what the paper proposes to do with feedback.
     * The FEC stays, as packets would not survive the papers' error floors. So does the scheme's
     * delay spread, since pulses have tails that the papers' chips lack. */
    {"fde-paper", &fde_scheme, FDE_PAPER_MODEM "retries = 0\nequalizer = joint"},
    {"mdmc-paper", &mdmc_scheme, MDMC_PAPER_MODEM "retries = 0"},
    /* The slot holds a packet of 256 bytes. */
    {"mc-cdma-paper", &mc_cdma_scheme,
     MC_CDMA_PAPER_MODEM "retries = 0\npower = equal-ber\nslot = 640"},
    {"mimo-sic-paper", &mimo_sic_scheme, MIMO_SIC_PAPER_MODEM "retries = 0\npower = two-stage"},
    {"code-select-paper", &code_select_scheme, CODE_SELECT_PAPER_MODEM "retries = 0"},
    /* The least overhead that still covers 16 chips of echoes. `auto` would double the preamble at
     * this rate, which costs 0.4 dB. A longer block would leave short packets too weak to find. */
    {"fde-lean", &fde_scheme,
     "code_rate = 1/3\npreamble = 1\nblock = 1024\nprefix = 16\npilot_interval = 8192"},
    /* The block and prefix of `fde`, and so its rate. */
    {"mc-cdma-wide", &mc_cdma_scheme, "subcarriers = 256\nprefix = 32"},
    {"mimo-sic-full", &mimo_sic_scheme, "codes = 32"},
};

const scheme_type *registry_scheme(size_t index)
{
    return index < COUNT_OF(schemes) ? schemes[index] : NULL;
}

const char *mccdma_profile_name(size_t index)
{
    return index < COUNT_OF(schemes) ? schemes[index]->name : NULL;
}

const char *mccdma_preset_name(size_t index)
{
    return index < COUNT_OF(presets) ? presets[index].name : NULL;
}

static settings_schema schema_of(const scheme_type *type)
{
    return (settings_schema){.name = type->name,
                             .keys = type->settings,
                             .key_count = type->setting_count,
                             .check = type->check,
                             .owner = type};
}

static settings_schema catalogue(size_t index)
{
    if (index <= COUNT_OF(schemes))
        return schema_of(index < COUNT_OF(schemes) ? schemes[index] : &raw_scheme);
    const size_t row = index - COUNT_OF(schemes) - 1;
    if (row >= COUNT_OF(presets))
        return (settings_schema){0};
    settings_schema schema = schema_of(presets[row].scheme);
    schema.preset = presets[row].name;
    schema.changes = presets[row].changes;
    return schema;
}

mccdma_settings *settings_of_scheme(const scheme_type *type, mccdma_error *error)
{
    return settings_create(catalogue, schema_of(type), error);
}

mccdma_settings *mccdma_settings_create(const char *profile, mccdma_error *error)
{
    const settings_schema schema = schema_find(catalogue, span_of(profile), error);
    return schema.name ? settings_create(catalogue, schema, error) : NULL;
}

mccdma_settings *mccdma_settings_parse(const char *text, size_t length, mccdma_error *error)
{
    return settings_parse(catalogue, (span){text, length}, error);
}
