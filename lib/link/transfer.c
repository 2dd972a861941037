/* SPDX-License-Identifier: GPL-3.0-or-later */
/* type | file CRC | file bytes | packet bytes | index | data, the three numbers as varints. */
#include "base/base.h"
#include "link/varint.h"
#include <inttypes.h>
#include <mccdma/transfer.h>
#include <mccdma/transmitter.h>

enum {
    TYPE = 0xF1,     /* F for a file, format 1 */
    FIXED_BYTES = 5, /* the type and the CRC */
};

/* Whether a full packet fits behind the longest header, which is the last. */
static bool fits(const mccdma_transfer *transfer)
{
    const size_t header = FIXED_BYTES + varint_bytes(transfer->file_bytes) +
                          varint_bytes(transfer->packet_bytes) +
                          varint_bytes(mccdma_transfer_packets(transfer) - 1);
    return header + mccdma_transfer_length(transfer, 0) <= MCCDMA_MAX_PAYLOAD;
}

static bool check_sizes(uint64_t file_bytes, uint64_t packet_bytes, mccdma_error *error)
{
    if (file_bytes > MCCDMA_MAX_FILE_BYTES)
        return fail(error, "a file may have at most %" PRIu64 " GiB, not %" PRIu64 " bytes",
                    MCCDMA_MAX_FILE_BYTES >> 30, file_bytes);
    if (packet_bytes < 1 || packet_bytes > MCCDMA_MAX_PAYLOAD)
        return fail(error, "packet_bytes must be 1 to %d, not %" PRIu64, MCCDMA_MAX_PAYLOAD,
                    packet_bytes);
    return true;
}

bool mccdma_transfer_plan(mccdma_transfer *transfer, uint64_t file_bytes, uint32_t file_crc,
                          unsigned packet_bytes, mccdma_error *error)
{
    if (!check_sizes(file_bytes, packet_bytes, error))
        return false;
    *transfer = (mccdma_transfer){file_bytes, file_crc, packet_bytes};
    while (transfer->packet_bytes > 1 && !fits(transfer))
        transfer->packet_bytes--;
    return true;
}

uint64_t mccdma_transfer_packets(const mccdma_transfer *transfer)
{
    if (transfer->file_bytes == 0 || transfer->packet_bytes == 0)
        return 1;
    return (transfer->file_bytes - 1) / transfer->packet_bytes + 1;
}

size_t mccdma_transfer_length(const mccdma_transfer *transfer, uint64_t index)
{
    if (index >= mccdma_transfer_packets(transfer))
        return 0;
    const uint64_t left = transfer->file_bytes - index * transfer->packet_bytes;
    return left < transfer->packet_bytes ? (size_t)left : transfer->packet_bytes;
}

size_t mccdma_transfer_pack(const mccdma_transfer *transfer, uint64_t index, uint8_t *packet)
{
    if (index >= mccdma_transfer_packets(transfer))
        return 0;
    uint8_t *out = packet;
    *out++ = TYPE;
    for (int shift = 24; shift >= 0; shift -= 8)
        *out++ = (uint8_t)(transfer->file_crc >> shift);
    out = put_varint(out, transfer->file_bytes);
    out = put_varint(out, transfer->packet_bytes);
    out = put_varint(out, index);
    return (size_t)(out - packet);
}

bool mccdma_transfer_parse(const uint8_t *packet, size_t length, mccdma_transfer_piece *piece,
                           mccdma_error *error)
{
    if (length > 0 && packet[0] > TYPE)
        return fail(error, "the file packet has format %d, but this release reads format 1",
                    packet[0] & 0xF);
    if (length < FIXED_BYTES || packet[0] != TYPE)
        return fail(error, "not a file packet of format 1");
    uint32_t crc = 0;
    for (size_t i = 1; i < FIXED_BYTES; i++)
        crc = crc << 8 | packet[i];

    const uint8_t *in = packet + FIXED_BYTES, *end = packet + length;
    uint64_t file_bytes, packet_bytes, index;
    if (!take_varint(&in, end, &file_bytes) || !take_varint(&in, end, &packet_bytes) ||
        !take_varint(&in, end, &index))
        return fail(error, "a number in the file packet's header is cut off or malformed");
    if (!check_sizes(file_bytes, packet_bytes, error))
        return false;

    const mccdma_transfer transfer = {file_bytes, crc, (unsigned)packet_bytes};
    const size_t carried = (size_t)(end - in);
    if (!fits(&transfer))
        return fail(error, "packet_bytes %u leaves no room for the header", transfer.packet_bytes);
    if (index >= mccdma_transfer_packets(&transfer))
        return fail(error, "packet %" PRIu64 " lies past the end of its file", index);
    if (carried != mccdma_transfer_length(&transfer, index))
        return fail(error, "packet %" PRIu64 " carries %zu bytes, not %zu", index, carried,
                    mccdma_transfer_length(&transfer, index));
    *piece = (mccdma_transfer_piece){transfer, index, in, carried};
    return true;
}
