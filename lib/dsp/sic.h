/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the schemes need of the SIC detector beyond its public header. */
#ifndef DSP_SIC_H
#define DSP_SIC_H

#include "dsp/base.h"
#include <mccdma/sic.h>

/* Gives each column its own modulation, until the next call; the channel stays. A vector's LLRs and
 * bits are then those of column 0, of column 1 and so on, without gaps. */
void sic_set_modulations(mccdma_sic *sic, const mccdma_modulation *modulations);
size_t sic_bits_per_vector(const mccdma_sic *sic);

/* From the next channel on, the V-BLAST order of ZF and MMSE only sorts within each run of `group`
 * columns. The last run is detected first. */
void sic_set_group(mccdma_sic *sic, size_t group);

/* As mccdma_sic_set_channel, from gram[i * columns + j] = (S^H S)[i][j]. Until the next channel,
 * mccdma_sic_detect then reads S^H y, `columns` values for each vector, in place of y. Neither
 * includes the amplitudes. */
bool sic_set_gram(mccdma_sic *sic, const mccdma_complex *gram, const float *amplitudes, float noise,
                  mccdma_error *error);

/* The columns by place: the one in the last place is detected first. */
const unsigned *sic_order(const mccdma_sic *sic);

#endif
