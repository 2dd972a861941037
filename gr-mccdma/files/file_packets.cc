/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "files/file_packets.h"

#include "support/arguments.h"
#include <mccdma/crc.h>
#include <utility>

namespace gr::mccdma
{
namespace
{

bool same_transfer(const mccdma_transfer &a, const mccdma_transfer &b)
{
    return a.file_crc == b.file_crc && a.file_bytes == b.file_bytes &&
           a.packet_bytes == b.packet_bytes;
}

} // namespace

file_cutter::file_cutter(const std::string &path, unsigned piece_bytes) : d_input(path)
{
    checked(mccdma_transfer_plan, &d_transfer, d_input.bytes, d_input.crc, piece_bytes);
    d_packets = mccdma_transfer_packets(&d_transfer);
}

std::size_t file_cutter::read(std::uint64_t index, std::uint8_t *packet)
{
    const std::size_t header = mccdma_transfer_pack(&d_transfer, index, packet);
    const std::size_t length = mccdma_transfer_length(&d_transfer, index);
    std::uint8_t *data = packet + header;
    const std::size_t count = d_input.file.read_at(index * d_transfer.packet_bytes, data, length);
    d_crc = mccdma_crc32(index ? d_crc : 0, data, count);
    if (count < length || (index + 1 == d_packets && d_crc != d_transfer.file_crc))
        throw std::runtime_error(d_input.file.name() + " changed while it was being sent");
    return header + length;
}

file_assembler::fate file_assembler::take(const std::uint8_t *packet, std::size_t length)
{
    mccdma_transfer_piece piece;
    if (!mccdma_transfer_parse(packet, length, &piece, nullptr))
        return fate::foreign;
    if (d_packets == 0) {
        d_transfer = piece.transfer;
        d_packets = mccdma_transfer_packets(&d_transfer);
        d_output.create(d_transfer.file_bytes);
    }
    if (piece.index != d_run_end)
        store();
    if (!same_transfer(piece.transfer, d_transfer))
        return fate::other_file;
    if (d_stored.contains(piece.index))
        return fate::duplicate;
    if (d_run_packets == 0 && !d_stored.has_room_for(piece.index))
        return fate::dropped;
    d_run.insert(d_run.end(), piece.data, piece.data + piece.length);
    d_run_end = piece.index + 1;
    if (d_stored.count() + ++d_run_packets == d_packets)
        store();
    return fate::taken;
}

void file_assembler::store()
{
    if (d_run_packets == 0)
        return;
    const std::uint64_t first = d_run_end - std::exchange(d_run_packets, 0);
    d_output.write_at(first * d_transfer.packet_bytes, d_run.data(), d_run.size());
    d_run.clear();
    for (std::uint64_t index = first; index < d_run_end; index++)
        d_stored.insert(index);
    if (has_all())
        d_verified = d_output.publish(d_transfer.file_crc);
}

void file_assembler::forget()
{
    d_packets = d_run_packets = 0;
    d_stored = {};
    d_run.clear();
}

} // namespace gr::mccdma
