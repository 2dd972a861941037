/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef FEC_ITERATIONS_H
#define FEC_ITERATIONS_H

#include <mccdma/fec.h>

/* Changes the most iterations of a turbo code's decoding, and returns what they were. */
unsigned fec_set_iterations(mccdma_fec *fec, unsigned iterations);

#endif
