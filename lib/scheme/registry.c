/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/registry.h"

#include "scheme/code_select/code_select.h"
#include "scheme/fde/fde.h"
#include "scheme/mc_cdma/mc_cdma.h"
#include "scheme/mdmc/mdmc.h"
#include "scheme/mimo_sic/mimo_sic.h"
#include "scheme/raw/raw.h"
#include "settings/schema.h"

/* Those that carry packets. */
static const scheme_type *const schemes[] = {
    &fde_scheme, &mdmc_scheme, &mc_cdma_scheme, &mimo_sic_scheme, &code_select_scheme,
};

const scheme_type *registry_scheme(size_t index)
{
    return index < COUNT_OF(schemes) ? schemes[index] : NULL;
}

const char *mccdma_profile_name(size_t index)
{
    return index < COUNT_OF(schemes) ? schemes[index]->name : NULL;
}

static settings_schema schema_of(const scheme_type *type)
{
    return (settings_schema){type->name, type->settings, type->setting_count, type->check, type};
}

static settings_schema catalogue(size_t index)
{
    if (index == COUNT_OF(schemes))
        return schema_of(&raw_scheme);
    return index < COUNT_OF(schemes) ? schema_of(schemes[index]) : (settings_schema){0};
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
