/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Which code and sign each antenna takes. A message is a number whose highest bit is antenna 0's,
 * and a coset has the number of its message with a 0 there. */
#ifndef CODE_SELECT_FORMAT_H
#define CODE_SELECT_FORMAT_H

#include "base/base.h"
#include <mccdma/code_select.h>

enum { SELECT_MAX_COSETS = 1 << (MCCDMA_SELECT_MAX_TX - 1) };

static inline unsigned select_cosets(unsigned tx_antennas)
{
    return (1U << tx_antennas) / 2;
}

static inline unsigned select_coset_of(unsigned tx_antennas, unsigned message)
{
    const unsigned cosets = select_cosets(tx_antennas);
    return message < cosets ? message : 2 * cosets - 1 - message;
}

static inline unsigned select_bit_of(unsigned tx_antennas, unsigned message, unsigned antenna)
{
    return message >> (tx_antennas - 1 - antenna) & 1;
}

/* Among the user's own codes, from 0. */
unsigned select_code_of(const mccdma_select_format *format, unsigned coset, unsigned antenna);

#endif
