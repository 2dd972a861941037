/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GR_MCCDMA_FILE_PACKET_SINK_H
#define GR_MCCDMA_FILE_PACKET_SINK_H

#include <gnuradio/mccdma/api.h>
#include <gnuradio/sync_block.h>

#include <utility>
#include <vector>

namespace gr::mccdma
{

/* Puts a file together from a tagged stream of file_packet_source's packets, in any order. It grows
 * as PATH.partial and becomes PATH once it is whole and verified. See docs/reference/files.md. */
class MCCDMA_API file_packet_sink : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<file_packet_sink>;
    using byte_range = std::pair<std::uint64_t, std::uint64_t>; /* offset, length */

    /* Throws std::runtime_error if `path` cannot be written. The path "-" is standard output, and
     * "" only verifies. With `stop_when_complete` the block ends once it has the file. */
    static sptr make(const std::string &path, const std::string &length_tag = "packet_len",
                     bool stop_when_complete = false);

    /* file_bytes, packets_expected and packets_missing, which have no value until a packet has
     * arrived; packets_stored; and what was left out: duplicates, other_file, foreign, dropped. */
    virtual statistics stats() = 0;

    /* Whether the file is whole, has the right CRC and stands under its final name. */
    virtual bool complete() = 0;

    /* The bytes that have not arrived, in order. */
    virtual std::vector<byte_range> holes() = 0;

    /* Where the incomplete file is; empty if there is none. */
    virtual std::string partial_path() = 0;

    /* Why writing failed and the block ended; empty if it did not. */
    virtual std::string error() = 0;
};

} // namespace gr::mccdma
#endif
