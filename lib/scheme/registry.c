/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/registry.h"

#include "scheme/code_select/code_select.h"
#include "scheme/fde/fde.h"
#include "scheme/mc_cdma/mc_cdma.h"
#include "scheme/mdmc/mdmc.h"
#include "scheme/mimo_sic/mimo_sic.h"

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

const scheme_type *registry_find(span name, mccdma_error *error)
{
    suggestion hint = {.typed = span_bare(name)};
    char names[sizeof error->message] = "";
    for (size_t i = 0; i < COUNT_OF(schemes); i++) {
        if (same_word(hint.typed, span_of(schemes[i]->name)))
            return schemes[i];
        suggestion_offer(&hint, span_of(schemes[i]->name));
        append(names, sizeof names, "%s%s", i ? ", " : "", schemes[i]->name);
    }
    fail(error, "unknown profile '%s' (built in: %s)%s", printable(hint.typed).text, names,
         suggestion_text(&hint).text);
    return NULL;
}
