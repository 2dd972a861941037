/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GR_MCCDMA_FILE_PACKET_SOURCE_H
#define GR_MCCDMA_FILE_PACKET_SOURCE_H

#include <gnuradio/mccdma/api.h>
#include <gnuradio/sync_block.h>

namespace gr::mccdma
{

/* Cuts a file into packets that say where they belong, on a tagged byte stream, and then ends.
 * See docs/reference/files.md. */
class MCCDMA_API file_packet_source : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<file_packet_source>;

    /* Reads the whole file once for its CRC, and throws std::runtime_error if it cannot. The path
     * "-" is standard input. `packet_bytes` counts the file's bytes; the header comes on top.
     * The file is sent `passes` times, or with 0 for ever. */
    static sptr make(const std::string &path, int packet_bytes = 1000,
                     const std::string &length_tag = "packet_len", int passes = 1);

    /* While set, the block idles after its last packet instead of ending. That keeps a USRP Sink
     * running, and so reporting on the last bursts. */
    virtual void set_linger(bool linger) = 0;

    /* file_bytes, packet_bytes, packets in one pass, and packets_sent so far in all passes. */
    virtual statistics stats() = 0;

    /* Why the block ended early; empty if it did not. */
    virtual std::string error() = 0;
};

} // namespace gr::mccdma
#endif
