/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A file on its way to a peer, and one from it. A fault throws a std::runtime_error that names the
 * file. Nothing here locks. */
#ifndef GR_MCCDMA_LINK_FILES_H
#define GR_MCCDMA_LINK_FILES_H

#include "files/file_packets.h"
#include <mccdma/link.h>

#include <deque>
#include <future>

namespace gr::mccdma
{

class outgoing_file
{
public:
    explicit outgoing_file(const std::string &path);

    /* Follows the acknowledgements, and fills the link's queue. A peer that has restarted gets the
     * whole file again. */
    void supply(mccdma_link *link, unsigned station);

    std::uint64_t bytes() const { return d_file.transfer().file_bytes; }
    std::uint64_t acknowledged_bytes() const;
    bool complete() const { return d_acknowledged == d_file.packets(); }

private:
    file_cutter d_file;
    std::uint64_t d_restarts = 0;
    std::vector<std::uint8_t> d_packet;
    std::size_t d_length = 0; /* of the packet that waits for room, if any */

    /* The packets of this pass: how many are acknowledged, and the lengths of those after them. */
    std::uint64_t d_acknowledged = 0;
    std::deque<std::size_t> d_queued;
    std::uint64_t d_queued_bytes = 0;
};

class incoming_file
{
public:
    explicit incoming_file(const std::string &path);

    /* False if the packet is no part of this file. But a peer that has restarted may put another
     * file in the place of one that it left incomplete. */
    bool take(const std::uint8_t *packet, std::size_t length, std::uint64_t restarts);
    /* Finds out whether the verified file has reached its place. */
    void check();

    std::optional<std::uint64_t> bytes() const;
    std::uint64_t stored_bytes() const;
    bool copying() const { return d_file->verified() && !d_complete; }
    bool complete() const { return d_complete; }
    std::string partial_path() const { return d_file->output().partial_path(); }

private:
    /* A thread shares it while it copies the file to a pipe, which must not hold up the link. */
    const std::shared_ptr<file_assembler> d_file;
    std::future<void> d_passed_on;
    std::uint64_t d_restarts = 0; /* as of the latest packet of the file */
    bool d_complete = false;
};

} // namespace gr::mccdma
#endif
