/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GR_MCCDMA_OPEN_FRONT_END_H
#define GR_MCCDMA_OPEN_FRONT_END_H

#include "support/arguments.h"
#include <gnuradio/mccdma/settings.h>
#include <mccdma/front_end.h>

namespace gr::mccdma
{

/* It works whatever the key says, so that it can share a profile with a receiver whose own front
 * end is off. */
inline owned<mccdma_front_end> open_front_end(settings chosen)
{
    chosen.set("front_end", "on");
    return {checked(mccdma_front_end_create, chosen.handle()), mccdma_front_end_destroy};
}

} // namespace gr::mccdma
#endif
