/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the schemes need of the SIC detector beyond its public header. */
#ifndef DETECT_SIC_SIC_H
#define DETECT_SIC_SIC_H

#include "base/base.h"
#include <mccdma/sic.h>

/* Gives each column its own modulation, until the next call; the channel stays. A vector's LLRs and
 * bits are then those of column 0, of column 1 and so on, without gaps. */
void sic_set_modulations(mccdma_sic *sic, const mccdma_modulation *modulations);
size_t sic_bits_per_vector(const mccdma_sic *sic);

/* From the next channel on, the V-BLAST order of ZF and MMSE only sorts within each run of `group`
 * columns. The last run is detected first. */
void sic_set_group(mccdma_sic *sic, size_t group);

#endif
