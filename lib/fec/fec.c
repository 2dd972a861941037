/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Joins a code to rate matching and repetition:
 * message -> codeword, in slots -> the bits sent, by one table -> repeated to fill the length. */
#include <mccdma/fec.h>

#include "fec/conv_list.h"
#include "fec/copies.h"
#include "fec/hard.h"
#include "fec/iterations.h"
#include "fec/llr.h"
#include "fec/log_map.h"
#include <string.h>

enum { MAX_BITS = 131072, MAX_ITERATIONS = 64, DEFAULT_ITERATIONS = 8 };

static const uint32_t PUNCTURED = UINT32_MAX;

typedef struct {
    uint32_t slot, place;
} route;

struct mccdma_fec {
    pool memory;
    mccdma_fec_code code;
    size_t max_bits;
    size_t bits;
    size_t coded_bits;
    size_t distinct; /* coded bits before they repeat */

    uint32_t *sent_slots; /* by place on the channel */
    float *sums;
    int16_t *sent_levels;
    uint32_t *slot_list; /* scratch */
    uint8_t *codeword;   /* by slot */
    int16_t *levels;     /* by slot; punctured ones stay 0 */
    float *true_llrs;    /* by slot */
    float *extrinsic;    /* by slot */
    const float *kept;   /* by slot; NULL unless earlier copies count */

    /* What only decoding needs is listed when it is first wanted. */
    bool routed;
    route *routes;            /* of the bits sent, in the order of their slots */
    bool systematic;          /* every message bit is sent */
    uint32_t *message_places; /* needs `systematic` */

    conv_code conv;
    turbo_layout layout;
    turbo_decoder *turbo; /* NULL if `exact` decodes */
    log_map *exact;
    unsigned iterations;
};

static mother_code mother_of(mccdma_fec_code code, size_t bits)
{
    if (code == MCCDMA_FEC_NONE)
        return (mother_code){.steps = bits, .streams = 1};
    return code == MCCDMA_FEC_CONV ? conv_mother(bits) : turbo_mother(bits);
}

static size_t slot_count(mccdma_fec_code code, size_t bits)
{
    if (code == MCCDMA_FEC_NONE)
        return bits;
    return code == MCCDMA_FEC_CONV ? conv_slot_count(bits) : turbo_slot_count(bits);
}

size_t fec_kept_count(mccdma_fec_code code, size_t bits)
{
    return slot_count(code, bits);
}

size_t mccdma_fec_coded_bits(mccdma_fec_code code, mccdma_code_rate rate, size_t bits)
{
    /* 30 / rate */
    static const size_t thirtieths[] = {
        [MCCDMA_RATE_1_4] = 120, [MCCDMA_RATE_1_3] = 90, [MCCDMA_RATE_1_2] = 60,
        [MCCDMA_RATE_2_3] = 45,  [MCCDMA_RATE_3_4] = 40, [MCCDMA_RATE_5_6] = 36};
    if (code == MCCDMA_FEC_NONE)
        return bits;
    if ((unsigned)code > MCCDMA_FEC_TURBO || (unsigned)rate >= COUNT_OF(thirtieths))
        return 0;
    const mother_code mother = mother_of(code, bits);
    if (thirtieths[rate] > 30 * mother.streams)
        return 0;
    return divide_up(mother.steps * thirtieths[rate], 30) + mother.tails;
}

static bool check_config(const mccdma_fec_config *config, mccdma_error *error)
{
    if ((unsigned)config->code > MCCDMA_FEC_TURBO)
        return fail(error, "the FEC code must be none, conv or turbo, not %d", (int)config->code);
    if (config->max_bits < 1 || config->max_bits > MAX_BITS)
        return fail(error, "max_bits must be 1 to %d, not %zu", MAX_BITS, config->max_bits);
    if (config->iterations > MAX_ITERATIONS)
        return fail(error, "iterations must be 1 to %d, or 0 for %d, not %u", MAX_ITERATIONS,
                    DEFAULT_ITERATIONS, config->iterations);
    return true;
}

static void take_buffers(mccdma_fec *fec, const mccdma_fec_config *config)
{
    pool *memory = &fec->memory;
    const mother_code mother = mother_of(fec->code, fec->max_bits);
    const size_t most = mother_bits(&mother);
    fec->sums = pool_take(memory, most, sizeof *fec->sums);
    if (fec->code == MCCDMA_FEC_NONE)
        return;
    const size_t slots = slot_count(fec->code, fec->max_bits);
    fec->sent_slots = pool_take(memory, most, sizeof *fec->sent_slots);
    fec->sent_levels = pool_take(memory, most, sizeof *fec->sent_levels);
    fec->routes = pool_take(memory, most + 1, sizeof *fec->routes);
    fec->slot_list = pool_take(memory, slots, sizeof *fec->slot_list);
    fec->codeword = pool_take(memory, slots, sizeof *fec->codeword);
    fec->levels = pool_take(memory, slots, sizeof *fec->levels);
    fec->true_llrs = pool_take(memory, slots, sizeof *fec->true_llrs);
    fec->extrinsic = pool_take(memory, slots, sizeof *fec->extrinsic);
    if (fec->code == MCCDMA_FEC_CONV) {
        conv_init(&fec->conv, fec->max_bits, memory);
    } else {
        fec->message_places = pool_take(memory, fec->max_bits, sizeof *fec->message_places);
        turbo_layout_init(&fec->layout, fec->max_bits, memory);
        const unsigned iterations = config->iterations ? config->iterations : DEFAULT_ITERATIONS;
        fec->iterations = iterations;
        fec->exact = log_map_create(fec->max_bits, iterations, memory);
        if (!config->log_map)
            fec->turbo = turbo_decoder_create(fec->max_bits, iterations, memory);
    }
}

mccdma_fec *mccdma_fec_create(const mccdma_fec_config *config, mccdma_error *error)
{
    mccdma_fec *fec = check_config(config, error) ? pool_object(sizeof *fec, error) : NULL;
    if (!fec)
        return NULL;
    fec->code = config->code;
    fec->max_bits = config->max_bits;
    take_buffers(fec, config);
    if (!pool_check(&fec->memory, error)) {
        mccdma_fec_destroy(fec);
        return NULL;
    }
    return fec;
}

void mccdma_fec_destroy(mccdma_fec *fec)
{
    if (fec)
        pool_release(&fec->memory);
}

bool mccdma_fec_set_lengths(mccdma_fec *fec, size_t bits, size_t coded_bits, mccdma_error *error)
{
    if (bits < 1 || bits > fec->max_bits)
        return fail(error, "bits must be 1 to %zu (max_bits), not %zu", fec->max_bits, bits);
    if (bits == fec->bits && coded_bits == fec->coded_bits)
        return true;
    const size_t least = mccdma_fec_coded_bits(fec->code, MCCDMA_RATE_5_6, bits);
    if (coded_bits < least)
        return fail(error, "coded_bits must be at least %zu for %zu bits, not %zu", least, bits,
                    coded_bits);

    const mother_code mother = mother_of(fec->code, bits);
    fec->routed = false;
    fec->bits = bits;
    fec->coded_bits = coded_bits;
    fec->distinct = min_size(coded_bits, mother_bits(&mother));
    if (fec->code == MCCDMA_FEC_NONE)
        return true;
    if (fec->code == MCCDMA_FEC_CONV) {
        conv_list_slots(bits, fec->slot_list);
    } else {
        turbo_lay_out(&fec->layout, bits);
        turbo_list_slots(&fec->layout, fec->slot_list);
    }
    rate_match(&mother, fec->slot_list, fec->distinct, fec->sent_slots);
    memset(fec->levels, 0, slot_count(fec->code, bits) * sizeof *fec->levels);
    return true;
}

static void gather(const uint8_t *codeword, const uint32_t *slots, size_t count, uint8_t *coded)
{
#pragma GCC unroll 8
    for (size_t i = 0; i < count; i++)
        coded[i] = codeword[slots[i]];
}

static void list_routes(mccdma_fec *fec)
{
    if (fec->routed)
        return;
    fec->routed = true;
    uint32_t *const places = fec->slot_list;
    const size_t slots = slot_count(fec->code, fec->bits);
    memset(places, 0xFF, slots * sizeof *places);
    for (size_t place = 0; place < fec->distinct; place++)
        places[fec->sent_slots[place]] = (uint32_t)place;
    for (size_t slot = 0, count = 0; slot < slots; count += places[slot++] != PUNCTURED)
        fec->routes[count] = (route){(uint32_t)slot, places[slot]};
    fec->systematic = fec->code == MCCDMA_FEC_TURBO;
    if (fec->systematic)
        turbo_pick_message(&fec->layout, places, fec->message_places);
    for (size_t i = 0; fec->systematic && i < fec->bits; i++)
        fec->systematic = fec->message_places[i] != PUNCTURED;
}

/* Writing in order and reading at random is faster than the reverse. */
static void deinterleave(const int16_t *sent, const route *routes, size_t count, int16_t *levels)
{
#pragma GCC unroll 8
    for (size_t i = 0; i < count; i++) {
        route next; /* in one load */
        memcpy(&next, routes + i, sizeof next);
        levels[next.slot] = sent[next.place];
    }
}

bool fec_is_systematic(mccdma_fec *fec)
{
    if (fec->code != MCCDMA_FEC_TURBO)
        return false;
    list_routes(fec);
    return fec->systematic;
}

void fec_read_message(const mccdma_fec *fec, const uint8_t *coded, uint8_t *bytes)
{
    const uint32_t *places = fec->message_places;
    for (size_t n = 0, length = fec->bits / 8; n < length; n++, places += 8) {
        unsigned byte = 0;
#pragma GCC unroll 8
        for (size_t i = 0; i < 8; i++)
            byte = 2 * byte + coded[places[i]];
        bytes[n] = (uint8_t)byte;
    }
}

/* Returns the mother codeword, by slot. */
static const uint8_t *encode_mother(mccdma_fec *fec, const uint8_t *bits)
{
    if (fec->code == MCCDMA_FEC_NONE)
        return bits;
    if (fec->code == MCCDMA_FEC_CONV)
        conv_encode(&fec->conv, bits, fec->bits, fec->codeword);
    else
        turbo_encode(&fec->layout, bits, fec->codeword);
    return fec->codeword;
}

void mccdma_fec_encode(mccdma_fec *fec, const uint8_t *bits, uint8_t *coded)
{
    if (fec->bits == 0)
        return;
    if (fec->code == MCCDMA_FEC_NONE)
        memcpy(coded, bits, fec->bits);
    else
        gather(encode_mother(fec, bits), fec->sent_slots, fec->distinct, coded);
    for (size_t done = fec->distinct; done < fec->coded_bits; done *= 2)
        memcpy(coded + done, coded, min_size(done, fec->coded_bits - done));
}

/* Returns one LLR for each of the first `count` distinct bits. */
static const float *combine_repeats(mccdma_fec *fec, const llr_kernels *kernels, const float *llrs,
                                    size_t count)
{
    if (fec->coded_bits == fec->distinct)
        return llrs;
    memset(fec->sums, 0, count * sizeof *fec->sums);
    for (size_t done = 0; done < fec->coded_bits; done += fec->distinct)
        kernels->accumulate(llrs + done, min_size(count, fec->coded_bits - done), fec->sums);
    return fec->sums;
}

/* Fills `levels`, and returns the LLR that a level of 1 stands for. */
static float load_levels(mccdma_fec *fec, const llr_kernels *kernels, const float *llrs)
{
    if (fec->kept) { /* load_true_llrs has joined them with `llrs`. */
        const size_t slots = slot_count(fec->code, fec->bits);
        const float root_gain = llr_root_gain(fec->true_llrs, slots, fec->bits);
        kernels->quantize(fec->true_llrs, slots, root_gain, fec->levels);
        return 1 / root_gain / root_gain;
    }
    const float root_gain = llr_root_gain(llrs, fec->distinct, fec->bits);
    kernels->quantize(llrs, fec->distinct, root_gain, fec->sent_levels);
    list_routes(fec);
    deinterleave(fec->sent_levels, fec->routes, fec->distinct, fec->levels);
    return 1 / root_gain / root_gain;
}

static size_t slot_of(const mccdma_fec *fec, size_t place)
{
    return fec->code == MCCDMA_FEC_NONE ? place : fec->sent_slots[place];
}

static void sum_true_llrs(mccdma_fec *fec, const llr_kernels *kernels, const float *llrs)
{
    memset(fec->sums, 0, fec->distinct * sizeof *fec->sums);
    for (size_t done = 0; done < fec->coded_bits; done += fec->distinct)
        kernels->accumulate_limited(llrs + done, min_size(fec->distinct, fec->coded_bits - done),
                                    fec->sums);
}

/* Fills `sums` and, if there is a code, `true_llrs`. */
static void load_true_llrs(mccdma_fec *fec, const llr_kernels *kernels, const float *llrs)
{
    sum_true_llrs(fec, kernels, llrs);
    for (size_t i = 0; fec->kept && i < fec->distinct; i++)
        fec->sums[i] += fec->kept[slot_of(fec, i)];
    if (fec->code == MCCDMA_FEC_NONE)
        return;
    float *const limited = fec->extrinsic; /* not yet in use */
    memset(limited, 0, fec->distinct * sizeof *limited);
    kernels->accumulate_limited(fec->sums, fec->distinct, limited);
    const size_t slots = slot_count(fec->code, fec->bits);
    memset(fec->true_llrs, 0, slots * sizeof *fec->true_llrs);
    if (fec->kept)
        kernels->accumulate_limited(fec->kept, slots, fec->true_llrs);
    for (size_t i = 0; i < fec->distinct; i++)
        fec->true_llrs[fec->sent_slots[i]] = limited[i];
}

unsigned mccdma_fec_decode(mccdma_fec *fec, const float *llrs, uint8_t *bits)
{
    if (fec->bits == 0)
        return 0;
    const llr_kernels *kernels = SIMD_PICK(llr_kernels);
    const bool exact = fec->code == MCCDMA_FEC_TURBO && !fec->turbo;
    if (exact || fec->kept)
        load_true_llrs(fec, kernels, llrs);
    if (exact)
        return log_map_decode(fec->exact, &fec->layout, fec->true_llrs, bits);
    if (fec->code == MCCDMA_FEC_NONE && fec->kept) {
        kernels->slice(fec->sums, fec->bits, bits);
        return 1;
    }
    if (fec->code == MCCDMA_FEC_NONE) {
        const size_t repeated = min_size(fec->bits, fec->coded_bits - fec->bits);
        kernels->slice(combine_repeats(fec, kernels, llrs, repeated), repeated, bits);
        kernels->slice(llrs + repeated, fec->bits - repeated, bits + repeated);
        return 1;
    }
    load_levels(fec, kernels, combine_repeats(fec, kernels, llrs, fec->distinct));
    if (fec->code == MCCDMA_FEC_TURBO)
        return turbo_decode(fec->turbo, &fec->layout, fec->levels, bits);
    fec->conv.two_streams = !fec->kept && fec->distinct <= 2 * (fec->bits + CONV_MEMORY);
    conv_decode(&fec->conv, fec->levels, fec->bits, bits);
    return 1;
}

/* Adds to `sums` what the code says of each distinct bit. */
static void add_code(mccdma_fec *fec, const llr_kernels *kernels)
{
    if (fec->code == MCCDMA_FEC_CONV)
        SIMD_PICK(bcjr_kernels)
            ->extrinsic(&fec->conv, fec->true_llrs, fec->bits + CONV_MEMORY, fec->extrinsic);
    else if (fec->turbo)
        log_map_extrinsic_after(fec->exact, fec->turbo, &fec->layout, fec->levels,
                                load_levels(fec, kernels, fec->sums), fec->true_llrs,
                                fec->extrinsic);
    else
        log_map_extrinsic(fec->exact, &fec->layout, fec->true_llrs, fec->extrinsic);
    for (size_t i = 0; i < fec->distinct; i++)
        fec->sums[i] += fec->extrinsic[fec->sent_slots[i]];
}

void mccdma_fec_extrinsic(mccdma_fec *fec, const float *llrs, float *extrinsic)
{
    if (fec->bits == 0)
        return;
    const llr_kernels *kernels = SIMD_PICK(llr_kernels);
    load_true_llrs(fec, kernels, llrs);
    if (fec->code != MCCDMA_FEC_NONE)
        add_code(fec, kernels);
    for (size_t done = 0; done < fec->coded_bits; done += fec->distinct)
        kernels->leave_out(fec->sums, llrs + done, min_size(fec->distinct, fec->coded_bits - done),
                           extrinsic + done);
}

unsigned fec_set_iterations(mccdma_fec *fec, unsigned iterations)
{
    const unsigned before = fec->iterations;
    fec->iterations = iterations;
    log_map_set_iterations(fec->exact, iterations);
    if (fec->turbo)
        turbo_set_iterations(fec->turbo, iterations);
    return before;
}

void fec_list(const mccdma_fec *fec, const uint8_t *known, conv_list *list)
{
    conv_list_start(list, &fec->conv, fec->levels, known);
}

void fec_keep(mccdma_fec *fec, const float *llrs, float *kept)
{
    sum_true_llrs(fec, SIMD_PICK(llr_kernels), llrs);
    for (size_t i = 0; i < fec->distinct; i++)
        kept[slot_of(fec, i)] += fec->sums[i];
}

void fec_change_kept(mccdma_fec *fec, const uint8_t *change, float *kept)
{
    const uint8_t *flips = encode_mother(fec, change);
    const size_t slots = slot_count(fec->code, fec->bits);
    for (size_t i = 0; i < slots; i++)
        kept[i] = flips[i] ? -kept[i] : kept[i];
}

void fec_use_kept(mccdma_fec *fec, const float *kept)
{
    if (fec->kept && fec->levels) /* They filled the punctured slots. */
        memset(fec->levels, 0, slot_count(fec->code, fec->bits) * sizeof *fec->levels);
    fec->kept = kept;
}
