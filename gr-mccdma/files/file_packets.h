/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Cuts a file into the packets of <mccdma/transfer.h>, and puts it together again. A fault of a
 * file throws a std::runtime_error that names it. Nothing here locks. */
#ifndef GR_MCCDMA_FILE_PACKETS_H
#define GR_MCCDMA_FILE_PACKETS_H

#include "files/transfer_file.h"
#include "files/transfer_runs.h"
#include <mccdma/transfer.h>

#include <vector>

namespace gr::mccdma
{

class file_cutter
{
public:
    file_cutter(const std::string &path, unsigned piece_bytes);

    const mccdma_transfer &transfer() const { return d_transfer; }
    std::uint64_t packets() const { return d_packets; }

    /* Writes a packet to a buffer of MCCDMA_MAX_PAYLOAD bytes, and returns its length. Each pass
     * goes from index 0 in order. If the file has changed, the last packet throws at the latest. */
    std::size_t read(std::uint64_t index, std::uint8_t *packet);

private:
    const input_file d_input;
    mccdma_transfer d_transfer{};
    std::uint64_t d_packets = 0;
    std::uint32_t d_crc = 0; /* of this pass's packets so far */
};

class file_assembler
{
public:
    enum class fate { taken, duplicate, other_file, foreign, dropped };

    explicit file_assembler(const std::string &path) : d_output(path) {}

    /* The first file packet decides which file is received. The last one publishes it. */
    fate take(const std::uint8_t *packet, std::size_t length);
    /* Writes the packets that `take` has gathered. */
    void store();
    /* Lets the next packet decide anew. Not once the file is verified. */
    void forget();

    const mccdma_transfer &transfer() const { return d_transfer; }
    std::uint64_t packets() const { return d_packets; } /* 0 until the transfer is known */
    const packet_runs &stored() const { return d_stored; }
    bool has_all() const { return d_packets > 0 && d_stored.count() == d_packets; }
    bool verified() const { return d_verified; }
    output_file &output() { return d_output; }

private:
    output_file d_output;
    mccdma_transfer d_transfer{};
    std::uint64_t d_packets = 0;
    packet_runs d_stored;
    bool d_verified = false;

    /* Consecutive packets, which are written together. */
    std::vector<std::uint8_t> d_run;
    std::uint64_t d_run_packets = 0, d_run_end = 0;
};

} // namespace gr::mccdma
#endif
