/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The file-transfer header. An input is read as a packet, and again as a file to plan. */
#include "fuzz.h"

#include <mccdma/transfer.h>

static void parse(const uint8_t *packet, size_t length)
{
    mccdma_error error = {0};
    mccdma_transfer_piece piece;
    if (!mccdma_transfer_parse(packet, length, &piece, &error)) {
        require_message(&error);
        return;
    }
    /* The data lies within the packet, and its place within a file of bounded size. */
    const mccdma_transfer *file = &piece.transfer;
    REQUIRE(length <= MCCDMA_MAX_PAYLOAD && file->file_bytes <= MCCDMA_MAX_FILE_BYTES);
    REQUIRE(file->packet_bytes >= 1 && file->packet_bytes <= MCCDMA_MAX_PAYLOAD);
    REQUIRE(piece.data > packet && piece.data + piece.length == packet + length);
    REQUIRE(piece.index <= file->file_bytes / file->packet_bytes);
    const uint64_t end = piece.index * file->packet_bytes + piece.length;
    REQUIRE(end <= file->file_bytes && piece.length <= file->packet_bytes);
    REQUIRE(piece.length == file->packet_bytes || end == file->file_bytes);
    REQUIRE(piece.length > 0 || file->file_bytes == 0);

    uint8_t again[MCCDMA_MAX_PAYLOAD];
    REQUIRE(mccdma_transfer_pack(file, piece.index, again) == length - piece.length);
    REQUIRE(memcmp(again, packet, length - piece.length) == 0);
}

static uint64_t take_number(fuzz_input *input, int bytes)
{
    uint64_t number = 0;
    for (int i = 0; i < bytes; i++)
        number |= (uint64_t)take_byte(input) << 8 * i;
    return number;
}

static void round_trip(const mccdma_transfer *file, uint64_t index)
{
    static uint8_t packet[MCCDMA_MAX_PAYLOAD];
    const size_t length =
        mccdma_transfer_pack(file, index, packet) + mccdma_transfer_length(file, index);
    REQUIRE(length <= sizeof packet);
    mccdma_transfer_piece piece;
    REQUIRE(mccdma_transfer_parse(packet, length, &piece, NULL));
    REQUIRE(piece.index == index && piece.transfer.file_bytes == file->file_bytes);
    REQUIRE(piece.transfer.file_crc == file->file_crc);
    REQUIRE(piece.transfer.packet_bytes == file->packet_bytes);
    REQUIRE(!mccdma_transfer_parse(packet, length - 1, &piece, NULL));
    parse(packet, length);
}

static void plan(fuzz_input input)
{
    const uint32_t crc = (uint32_t)take_number(&input, 4);
    const unsigned packet_bytes = (unsigned)take_number(&input, 2);
    const uint64_t file_bytes = take_number(&input, 5);
    mccdma_error error = {0};
    mccdma_transfer file;
    const bool planned = mccdma_transfer_plan(&file, file_bytes, crc, packet_bytes, &error);
    REQUIRE(planned == (file_bytes <= MCCDMA_MAX_FILE_BYTES && packet_bytes >= 1 &&
                        packet_bytes <= MCCDMA_MAX_PAYLOAD));
    if (!planned) {
        require_message(&error);
        return;
    }
    const uint64_t packets = mccdma_transfer_packets(&file);
    round_trip(&file, take_number(&input, 5) % packets);
    round_trip(&file, packets - 1);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    parse(data, size);
    plan((fuzz_input){data, size});
    return 0;
}
