/* SPDX-License-Identifier: GPL-3.0-or-later */
/* MMSE-SIC of BPSK written with IT++, as a peer for the benchmark. */
#ifndef TESTS_BENCH_SIC_ITPP_H
#define TESTS_BENCH_SIC_ITPP_H

#include <mccdma/base.h>

MCCDMA_BEGIN

typedef struct itpp_sic itpp_sic;

/* Converts `channels` square signature matrices, and `count` vectors for each, to IT++'s types, so
 * that this is not timed. The layouts are those of mccdma/sic.h. */
itpp_sic *itpp_sic_create(const mccdma_complex *signatures, const mccdma_complex *received,
                          int size, int count, int channels);
void itpp_sic_destroy(itpp_sic *peer);
void itpp_sic_detect(const itpp_sic *peer, float noise, uint8_t *bits);

MCCDMA_END
#endif
