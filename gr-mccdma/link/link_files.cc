/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/link_files.h"

#include "support/arguments.h"
#include <thread>
#include <utility>

namespace gr::mccdma
{
namespace
{

/* Long enough to make little of the header, and short enough to show a slow link's progress. */
constexpr unsigned link_piece_bytes = 2048;

std::uint64_t bytes_of_first(const mccdma_transfer &transfer, std::uint64_t packets)
{
    return std::min(packets * transfer.packet_bytes, transfer.file_bytes);
}

} // namespace

outgoing_file::outgoing_file(const std::string &path)
    : d_file(path, link_piece_bytes), d_packet(MCCDMA_MAX_PAYLOAD)
{
}

void outgoing_file::supply(mccdma_link *link, unsigned station)
{
    const mccdma_link_stats &peer = *mccdma_link_get_stats(link, station);
    if (std::exchange(d_restarts, peer.restarts) != peer.restarts) {
        d_acknowledged = d_queued_bytes = d_length = 0;
        d_queued.clear();
    }
    /* What the link still holds is the end of what it was given. */
    while (!d_queued.empty() && d_queued_bytes - d_queued[0] >= peer.queued[MCCDMA_FLOW_FILE]) {
        d_queued_bytes -= d_queued[0];
        d_queued.pop_front();
        d_acknowledged++;
    }
    for (auto next = d_acknowledged + d_queued.size(); next < d_file.packets(); next++) {
        if (d_length == 0)
            d_length = d_file.read(next, d_packet.data());
        if (d_length > mccdma_link_room(link, station, MCCDMA_FLOW_FILE))
            return;
        checked(mccdma_link_send, link, station, MCCDMA_FLOW_FILE, d_packet.data(), d_length);
        d_queued_bytes += d_length;
        d_queued.push_back(std::exchange(d_length, 0));
    }
}

std::uint64_t outgoing_file::acknowledged_bytes() const
{
    return bytes_of_first(d_file.transfer(), d_acknowledged);
}

incoming_file::incoming_file(const std::string &path)
    : d_file(std::make_shared<file_assembler>(path))
{
}

bool incoming_file::take(const std::uint8_t *packet, std::size_t length, std::uint64_t restarts)
{
    using fate = file_assembler::fate;
    fate met = d_file->take(packet, length);
    if (met == fate::other_file && restarts != d_restarts && !d_file->verified()) {
        d_file->forget();
        met = d_file->take(packet, length);
    }
    if (met != fate::taken && met != fate::duplicate)
        return false;
    d_restarts = restarts;
    d_file->store();
    if (met == fate::duplicate || !d_file->has_all())
        return true;
    if (!d_file->verified())
        throw std::runtime_error("every packet arrived, but the file's CRC is wrong");
    std::packaged_task<void()> task([file = d_file] { file->output().pass_on(); });
    d_passed_on = task.get_future();
    std::thread(std::move(task)).detach();
    return true;
}

void incoming_file::check()
{
    if (!d_passed_on.valid() ||
        d_passed_on.wait_for(std::chrono::seconds(0)) != std::future_status::ready)
        return;
    d_passed_on.get();
    d_complete = true;
}

std::optional<std::uint64_t> incoming_file::bytes() const
{
    return d_file->packets() ? std::optional(d_file->transfer().file_bytes) : std::nullopt;
}

std::uint64_t incoming_file::stored_bytes() const
{
    return bytes_of_first(d_file->transfer(), d_file->stored().count());
}

} // namespace gr::mccdma
