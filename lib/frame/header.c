/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "frame/header.h"

#include "dsp/modulation.h"
#include "fec/bit_kernels.h"
#include <mccdma/crc.h>
#include <string.h>

#define NAME(name, bits) name,
#define WIDTH(name, bits) bits,
enum { HEADER_FIELDS(NAME) FIELDS };
static const unsigned field_bits[FIELDS] = {HEADER_FIELDS(WIDTH)};

enum { HEADER_BITS = 8 * HEADER_BYTES, FIELD_BYTES = HEADER_BYTES - HEADER_CHECK_BYTES };

static unsigned checksum(const uint8_t *bytes)
{
    return mccdma_crc32(0, bytes, FIELD_BYTES) & 0xFFFF;
}

void header_pack(const header *fields, uint8_t bytes[HEADER_BYTES])
{
    const unsigned values[FIELDS] = {
        [VERSION] = fields->version,
        [PROFILE] = fields->profile,
        [LENGTH] = fields->length - 1,
        [SEQUENCE] = fields->sequence,
        [STRETCH] = (unsigned)__builtin_ctz(fields->stretch),
        [MODULATION] = fields->mode.modulation,
        [CODES] = fields->mode.codes - 1,
        [FEC] = fields->fec,
        [CODE_RATE] = fields->code_rate,
        [FEEDBACK_AGE] = fields->feedback_age,
    };
    uint8_t bits[8 * FIELD_BYTES];
    uint8_t *bit = bits;
    for (unsigned f = 0; f < FIELDS; f++)
        for (unsigned b = field_bits[f]; b-- > 0;)
            *bit++ = values[f] >> b & 1;
    SIMD_PICK(bit_kernels)->pack(bits, FIELD_BYTES, bytes);
    const unsigned sum = checksum(bytes);
    bytes[FIELD_BYTES] = (uint8_t)(sum >> 8);
    bytes[FIELD_BYTES + 1] = (uint8_t)sum;
}

bool header_unpack(const uint8_t bytes[HEADER_BYTES], header *fields)
{
    if (checksum(bytes) != (unsigned)(bytes[FIELD_BYTES] << 8 | bytes[FIELD_BYTES + 1]))
        return false;
    uint8_t bits[8 * FIELD_BYTES];
    SIMD_PICK(bit_kernels)->unpack(bytes, FIELD_BYTES, bits);
    unsigned values[FIELDS] = {0};
    const uint8_t *bit = bits;
    for (unsigned f = 0; f < FIELDS; f++)
        for (unsigned b = 0; b < field_bits[f]; b++)
            values[f] = values[f] << 1 | *bit++;

    *fields = (header){
        .version = values[VERSION],
        .profile = values[PROFILE],
        .length = values[LENGTH] + 1,
        .sequence = values[SEQUENCE],
        .stretch = 1U << values[STRETCH],
        .mode = {(mccdma_modulation)values[MODULATION], values[CODES] + 1},
        .fec = (mccdma_fec_code)values[FEC],
        .code_rate = (mccdma_code_rate)values[CODE_RATE],
        .feedback_age = values[FEEDBACK_AGE],
    };
    if (fields->version != FORMAT_VERSION)
        return true;
    return fields->stretch <= MAX_STRETCH && values[MODULATION] < MODULATIONS &&
           values[FEC] <= MCCDMA_FEC_TURBO && values[CODE_RATE] <= MCCDMA_RATE_5_6 &&
           mccdma_fec_coded_bits(fields->fec, fields->code_rate, 8) != 0;
}

mccdma_fec *header_code_create(mccdma_error *error)
{
    const mccdma_fec_config config = {.code = MCCDMA_FEC_CONV, .max_bits = HEADER_BITS};
    mccdma_fec *code = mccdma_fec_create(&config, error);
    if (code && !mccdma_fec_set_lengths(code, HEADER_BITS, 2 * HEADER_CHIPS, error)) {
        mccdma_fec_destroy(code);
        return NULL;
    }
    return code;
}

void header_encode(mccdma_fec *code, const header *fields, mccdma_complex symbols[HEADER_CHIPS])
{
    uint8_t bytes[HEADER_BYTES];
    uint8_t bits[HEADER_BITS];
    uint8_t coded[2 * HEADER_CHIPS];
    header_pack(fields, bytes);
    SIMD_PICK(bit_kernels)->unpack(bytes, HEADER_BYTES, bits);
    mccdma_fec_encode(code, bits, coded);
    mccdma_map(MCCDMA_QPSK, coded, HEADER_CHIPS, symbols);
}

static bool unpack_bits(const uint8_t bits[HEADER_BITS], header *fields)
{
    uint8_t bytes[HEADER_BYTES];
    SIMD_PICK(bit_kernels)->pack(bits, HEADER_BYTES, bytes);
    return header_unpack(bytes, fields);
}

bool header_decode(mccdma_fec *code, const mccdma_complex symbols[HEADER_CHIPS], header *fields)
{
    float llrs[2 * HEADER_CHIPS];
    uint8_t bits[HEADER_BITS];
    mccdma_demap(MCCDMA_QPSK, symbols, HEADER_CHIPS, 1, llrs);
    mccdma_fec_decode(code, llrs, bits);
    return unpack_bits(bits, fields);
}

void header_list(const mccdma_fec *code, const header *usual, bool alike, conv_list *list)
{
    uint8_t bytes[HEADER_BYTES];
    uint8_t known[HEADER_BITS];
    header_pack(usual, bytes);
    SIMD_PICK(bit_kernels)->unpack(bytes, HEADER_BYTES, known);
    uint8_t *bit = known;
    for (unsigned f = 0; f < FIELDS; bit += field_bits[f++])
        if (alike ? f == LENGTH || f == SEQUENCE : f != VERSION)
            memset(bit, UNKNOWN_BIT, field_bits[f]);
    memset(bit, UNKNOWN_BIT, 8 * (size_t)HEADER_CHECK_BYTES);
    fec_list(code, known, list);
}

bool header_next(conv_list *list, header *fields)
{
    uint8_t bits[HEADER_BITS];
    while (conv_list_next(list, bits))
        if (unpack_bits(bits, fields))
            return true;
    return false;
}
