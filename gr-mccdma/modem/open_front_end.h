/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GR_MCCDMA_OPEN_FRONT_END_H
#define GR_MCCDMA_OPEN_FRONT_END_H

#include "support/arguments.h"
#include <gnuradio/mccdma/settings.h>
#include <mccdma/front_end.h>

namespace gr::mccdma
{

inline owned<mccdma_front_end> open_front_end(const settings &chosen)
{
    return {checked(mccdma_front_end_create, chosen.handle()), mccdma_front_end_destroy};
}

} // namespace gr::mccdma
#endif
