/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The (13,15) turbo code: its layout in slots, its encoder and its decoder.
 *
 * The slots of a code block are its systematic rows, each encoder's parity rows in that encoder's
 * own order (see turbo_interleaver.h), and one row for the tails. */
#ifndef FEC_TURBO_H
#define FEC_TURBO_H

#include "fec/rate_match.h"
#include "fec/turbo_interleaver.h"

enum {
    TURBO_MEMORY = 3,
    TURBO_STATES = 1 << TURBO_MEMORY,
    TURBO_TAIL = 2 * TURBO_MEMORY, /* of one encoder: input, parity, input, parity... */
};

/* Unrolled, the trellis folds into constants and the costs stay in registers. */
#define EACH_STATE(state)                                                                          \
    _Pragma("GCC unroll 8") for (unsigned(state) = 0; (state) < TURBO_STATES; (state)++)

/* A state is the register (a[t-1], a[t-2], a[t-3]), the newest bit highest.
 * a[t] = input + a[t-2] + a[t-3], and parity = a[t] + a[t-1] + a[t-3]. */
static inline unsigned turbo_feedback(unsigned state)
{
    return (state >> 1 ^ state) & 1;
}

static inline unsigned turbo_parity(unsigned state, unsigned input)
{
    return (input ^ state >> 2 ^ state >> 1) & 1;
}

static inline unsigned turbo_next(unsigned state, unsigned input)
{
    return (input ^ turbo_feedback(state)) << 2 | state >> 1;
}

typedef struct {
    size_t bits;
    size_t blocks;
    size_t rows;
    turbo_order orders[2];
    turbo_order *designs; /* by rows - 1: each interleaver is designed once, when first needed */
} turbo_layout;

mother_code turbo_mother(size_t bits);
/* Enough for any message of up to `bits`. */
size_t turbo_slot_count(size_t bits);
size_t turbo_most_rows(size_t max_bits);
void turbo_layout_init(turbo_layout *layout, size_t max_bits, pool *memory);
void turbo_lay_out(turbo_layout *layout, size_t bits);
void turbo_list_slots(const turbo_layout *layout, uint32_t *slots);
/* Copies the entries of the message bits from a table by slot. */
void turbo_pick_message(const turbo_layout *layout, const uint32_t *by_slot, uint32_t *picked);
void turbo_encode(const turbo_layout *layout, const uint8_t *message, uint8_t *codeword);

/* The zeros that come before the message bits of a block, to fill its rows. They are not sent. */
static inline size_t turbo_fillers(const turbo_layout *layout, size_t block)
{
    return layout->rows * TURBO_LANES - (layout->bits + block) / layout->blocks;
}

static inline size_t turbo_block_slot(const turbo_layout *layout, size_t block)
{
    return block * (3 * layout->rows + 1) * TURBO_LANES;
}

/* These two count from the block's first slot. */
static inline size_t turbo_parity_slot(const turbo_layout *layout, size_t encoder)
{
    return (1 + encoder) * layout->rows * TURBO_LANES;
}

static inline size_t turbo_tail_slot(const turbo_layout *layout, size_t encoder)
{
    return 3 * layout->rows * TURBO_LANES + encoder * TURBO_TAIL;
}

/* The first row of a window that holds a message bit; `rows` or more if none does. */
static inline size_t turbo_first_row(const turbo_layout *layout, size_t fillers, size_t window)
{
    return fillers - min_size(fillers, window * layout->rows);
}

typedef struct turbo_decoder turbo_decoder;

/* Lives in `memory`; NULL if that fails. */
turbo_decoder *turbo_decoder_create(size_t max_bits, unsigned iterations, pool *memory);
void turbo_set_iterations(turbo_decoder *decoder, unsigned iterations);
/* Writes to the fillers' `levels`. Returns the most iterations that a block took. */
unsigned turbo_decode(turbo_decoder *decoder, const turbo_layout *layout, int16_t *levels,
                      uint8_t *message);
/* Decodes one block, and writes by rows the extrinsic LLRs that the next half iteration would
 * start from, times `unit`. Returns the half iterations taken. */
unsigned turbo_priors(turbo_decoder *decoder, const turbo_layout *layout, size_t block,
                      int16_t *levels, float unit, float *priors);

#endif
