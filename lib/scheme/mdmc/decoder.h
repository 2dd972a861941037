/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The decoder's private side. */
#ifndef SCHEME_MDMC_DECODER_H
#define SCHEME_MDMC_DECODER_H

#include "detect/rake.h"
#include <mccdma/mdmc.h>

/* mccdma_mdmc_decoder_set_channel for any combiner, given what it leaves. */
void mdmc_decoder_prepare(mccdma_mdmc_decoder *decoder, const rake_echoes *echoes);

#endif
