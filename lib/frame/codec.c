/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "frame/codec.h"

#include "base/splitmix.h"
#include "fec/bit_kernels.h"
#include "fec/copies.h"
#include "fec/hard.h"
#include "fec/iterations.h"
#include <mccdma/crc.h>
#include <mccdma/transmitter.h>
#include <string.h>

enum {
    MAX_BYTES = MCCDMA_MAX_PAYLOAD + CRC_BYTES,
    MAX_BITS = 8 * MAX_BYTES,
    LLR_STEPS = 8, /* to 1, in the table of information */
    LLR_SIZES = 12 * LLR_STEPS,
    /* If the signs of so long a message are right, those of its parity are too, but for a few in a
     * thousand at worst. */
    LEAST_UNDECODED_BYTES = 128,
    MOST_DOUBTFUL = 4, /* LLRs within +-1; each has the wrong sign 4 times in 10 */
};

struct codec {
    pool memory;
    const bit_kernels *kernels;
    mccdma_fec *codes[MCCDMA_FEC_TURBO + 1];
    mccdma_fec *thorough; /* log-MAP for the turbo code */
    uint8_t *coded;
    uint8_t *signs; /* of the last LLRs, without the whitening */
    bool undecoded; /* the last payload was read from them */
    float *llrs;    /* without the whitening */
    float *extrinsic;
    const codec_copies *copies; /* that count in decoding, or NULL */
    unsigned iterations;        /* of the last decoding */
    float information[LLR_SIZES];
    uint8_t whitening[WHITENING_BITS];
    uint8_t bits[MAX_BITS];
    uint8_t bytes[MAX_BYTES];
};

size_t codec_max_bits(const frame_format *format)
{
    return mccdma_fec_coded_bits(MCCDMA_FEC_CONV, MCCDMA_RATE_1_4, MAX_BITS) +
           format->min_units * scheme_largest_unit(&format->sizes).bits;
}

codec *codec_create(size_t max_coded_bits, const mccdma_settings *settings, mccdma_error *error)
{
    codec *self = pool_object(sizeof *self, error);
    if (!self)
        return NULL;
    self->kernels = SIMD_PICK(bit_kernels);
    self->coded = pool_take(&self->memory, max_coded_bits, 1);
    self->signs = pool_take(&self->memory, max_coded_bits, 1);
    self->llrs = pool_take(&self->memory, max_coded_bits, sizeof(float));
    self->extrinsic = pool_take(&self->memory, max_coded_bits, sizeof(float));
    bool ready = pool_check(&self->memory, error);
    for (size_t code = 0; ready && code < COUNT_OF(self->codes); code++) {
        const mccdma_fec_config config = {.code = (mccdma_fec_code)code,
                                          .max_bits = MAX_BITS,
                                          .iterations = settings_whole(settings, "iterations"),
                                          .log_map = settings_choice(settings, "decoder") == 1};
        self->codes[code] = mccdma_fec_create(&config, error);
        ready = self->codes[code] != NULL;
    }
    const mccdma_fec_config thorough = {MCCDMA_FEC_TURBO, MAX_BITS, 0, true};
    self->thorough = ready ? mccdma_fec_create(&thorough, error) : NULL;
    if (!self->thorough) {
        codec_destroy(self);
        return NULL;
    }
    for (size_t n = 0; n < WHITENING_BITS; n++)
        self->whitening[n] = random_word(WHITENING_SEED, n / 64) >> n % 64 & 1;
    for (size_t i = 0; i < LLR_SIZES; i++) {
        const float size = ((float)i + 0.5F) / LLR_STEPS, odds = expf(-size);
        self->information[i] = 1 - (logf(1 + odds) + size * odds / (1 + odds)) / logf(2);
    }
    return self;
}

void codec_destroy(codec *self)
{
    if (!self)
        return;
    for (size_t code = 0; code < COUNT_OF(self->codes); code++)
        mccdma_fec_destroy(self->codes[code]);
    mccdma_fec_destroy(self->thorough);
    pool_release(&self->memory);
}

/* The CRC covers the header too, so that a header which slipped past its own, shorter check cannot
 * put a wrong sequence number on a good payload. */
static void checksum(const header *fields, const uint8_t *payload, uint8_t sum[CRC_BYTES])
{
    uint8_t packed[HEADER_BYTES];
    header_pack(fields, packed);
    const uint32_t crc =
        mccdma_crc32(mccdma_crc32(0, packed, HEADER_BYTES), payload, fields->length);
    for (unsigned i = 0; i < CRC_BYTES; i++)
        sum[i] = (uint8_t)(crc >> (24 - 8 * i));
}

static mccdma_fec *fitted(mccdma_fec *code, const header *fields, size_t coded_bits)
{
    /* Cannot fail: frame_lay_out gives at least the nominal length. */
    mccdma_fec_set_lengths(code, 8 * (fields->length + CRC_BYTES), coded_bits, NULL);
    return code;
}

static mccdma_fec *choose_code(codec *self, const header *fields, size_t coded_bits)
{
    return fitted(self->codes[fields->fec], fields, coded_bits);
}

/* Puts the whitening on, or takes it off. */
static void whiten_llrs(const codec *self, float *out, const float *llrs, size_t count)
{
    for (size_t n = 0; n < count; n += WHITENING_BITS)
        self->kernels->flip_llrs(out + n, llrs + n, self->whitening,
                                 min_size(WHITENING_BITS, count - n));
}

static const uint8_t *whiten_bits(const codec *self, uint8_t *bits, size_t count)
{
    for (size_t n = 0; n < count; n += WHITENING_BITS)
        self->kernels->flip_bits(bits + n, self->whitening, min_size(WHITENING_BITS, count - n));
    return bits;
}

const uint8_t *codec_encode(codec *self, const header *fields, const uint8_t *payload,
                            size_t coded_bits)
{
    uint8_t sum[CRC_BYTES];
    checksum(fields, payload, sum);
    self->kernels->unpack(payload, fields->length, self->bits);
    self->kernels->unpack(sum, CRC_BYTES, self->bits + 8 * fields->length);
    self->undecoded = false;
    return codec_reencode(self, fields, coded_bits);
}

const uint8_t *codec_reencode(codec *self, const header *fields, size_t coded_bits)
{
    if (self->undecoded)
        memcpy(self->coded, self->signs, coded_bits);
    else
        mccdma_fec_encode(choose_code(self, fields, coded_bits), self->bits, self->coded);
    return whiten_bits(self, self->coded, coded_bits);
}

/* The payload in `bytes`, or NULL if its CRC fails. */
static const uint8_t *checked(codec *self, const header *fields)
{
    uint8_t sum[CRC_BYTES];
    checksum(fields, self->bytes, sum);
    return memcmp(sum, self->bytes + fields->length, CRC_BYTES) == 0 ? self->bytes : NULL;
}

static const uint8_t *decode_with(codec *self, mccdma_fec *code, const header *fields)
{
    self->iterations = mccdma_fec_decode(code, self->llrs, self->bits);
    self->kernels->pack(self->bits, fields->length + CRC_BYTES, self->bytes);
    return checked(self, fields);
}

/* A strong burst needs no decoding: the signs of its message bits pass the CRC. */
static bool read_signs(codec *self, mccdma_fec *code, const header *fields, const float *llrs,
                       size_t count)
{
    if (fields->length < LEAST_UNDECODED_BYTES || !fec_is_systematic(code))
        return false;
    for (size_t n = 0, doubtful = 0; n < count; n += WHITENING_BITS) {
        doubtful += self->kernels->decide(self->signs + n, llrs + n, self->whitening,
                                          min_size(WHITENING_BITS, count - n));
        if (doubtful > MOST_DOUBTFUL)
            return false;
    }
    fec_read_message(code, self->signs, self->bytes);
    return checked(self, fields) != NULL;
}

const uint8_t *codec_decode(codec *self, const header *fields, const float *llrs, size_t coded_bits)
{
    mccdma_fec *code = choose_code(self, fields, coded_bits);
    self->iterations = 0;
    self->undecoded = read_signs(self, code, fields, llrs, coded_bits);
    if (self->undecoded)
        return self->bytes;
    whiten_llrs(self, self->llrs, llrs, coded_bits);
    return decode_with(self, code, fields);
}

const uint8_t *codec_decode_for(codec *self, const header *fields, const float *llrs,
                                size_t coded_bits, unsigned iterations)
{
    mccdma_fec *turbo = self->codes[MCCDMA_FEC_TURBO];
    const unsigned usual = fec_set_iterations(turbo, iterations);
    const uint8_t *payload = codec_decode(self, fields, llrs, coded_bits);
    fec_set_iterations(turbo, usual);
    return payload;
}

const uint8_t *codec_decided(const codec *self)
{
    return self->bytes;
}

static size_t kept_count(mccdma_fec_code code, size_t length)
{
    return fec_kept_count(code, 8 * (length + CRC_BYTES));
}

/* The bits of information that true LLRs hold: each has 1, less the entropy of its sign. */
static float information(const codec *self, const float *llrs, size_t count)
{
    float sum = 0;
    for (size_t n = 0; n < count; n++) {
        const float size = LLR_STEPS * fabsf(llrs[n]);
        sum += self->information[size < LLR_SIZES - 1 ? (int)size : LLR_SIZES - 1];
    }
    return sum;
}

float codec_information(const codec *self, const header *fields, const float *llrs,
                        size_t coded_bits)
{
    const size_t kept = self->copies ? kept_count(fields->fec, fields->length) : 0;
    return information(self, llrs, coded_bits) +
           (kept > 0 ? information(self, self->copies->llrs, kept) : 0);
}

unsigned codec_iterations(const codec *self)
{
    return self->iterations;
}

const uint8_t *codec_decode_thoroughly(codec *self, const header *fields, size_t coded_bits,
                                       unsigned iterations)
{
    fec_set_iterations(self->thorough, iterations);
    return decode_with(self, fitted(self->thorough, fields, coded_bits), fields);
}

const float *codec_extrinsic(codec *self, const header *fields, size_t coded_bits)
{
    mccdma_fec_extrinsic(choose_code(self, fields, coded_bits), self->llrs, self->extrinsic);
    whiten_llrs(self, self->llrs, self->extrinsic, coded_bits);
    return self->llrs;
}

const float *codec_no_extrinsic(codec *self, size_t coded_bits)
{
    return memset(self->llrs, 0, coded_bits * sizeof *self->llrs);
}

void codec_copies_init(codec_copies *copies, size_t max_length, pool *memory)
{
    const size_t count =
        max_size(kept_count(MCCDMA_FEC_CONV, max_length), kept_count(MCCDMA_FEC_TURBO, max_length));
    *copies = (codec_copies){.llrs = pool_take(memory, count, sizeof(float))};
}

/* Copies have other headers, and so other CRCs. But a CRC is affine: theirs differ as those of a
 * payload of zeros would. */
static void follow_header(codec *self, mccdma_fec *code, const header *fields, codec_copies *copies)
{
    uint8_t before[CRC_BYTES], change[CRC_BYTES];
    memset(self->bits, 0, 8 * (size_t)fields->length);
    checksum(&copies->fields, self->bits, before);
    checksum(fields, self->bits, change);
    for (unsigned i = 0; i < CRC_BYTES; i++)
        change[i] ^= before[i];
    self->kernels->unpack(change, CRC_BYTES, self->bits + 8 * fields->length);
    fec_change_kept(code, self->bits, copies->llrs);
    copies->fields = *fields;
}

void codec_keep(codec *self, const header *fields, const float *llrs, size_t coded_bits,
                codec_copies *copies)
{
    mccdma_fec *code = choose_code(self, fields, coded_bits);
    if (copies->held)
        follow_header(self, code, fields, copies);
    else
        memset(copies->llrs, 0, kept_count(fields->fec, fields->length) * sizeof(float));
    whiten_llrs(self, self->llrs, llrs, coded_bits);
    fec_keep(code, self->llrs, copies->llrs);
    copies->held = true;
    copies->fields = *fields;
}

void codec_use_copies(codec *self, const header *fields, size_t coded_bits, codec_copies *copies)
{
    mccdma_fec *code = choose_code(self, fields, coded_bits);
    if (copies)
        follow_header(self, code, fields, copies);
    self->copies = copies;
    fec_use_kept(code, copies ? copies->llrs : NULL);
    fec_use_kept(self->thorough, copies ? copies->llrs : NULL);
}
