/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GR_MCCDMA_SAMPLE_READER_H
#define GR_MCCDMA_SAMPLE_READER_H

#include <gnuradio/mccdma/api.h>
#include <gnuradio/sync_block.h>

#include <optional>

namespace gr::mccdma
{

/* Reads stretches of a file or pipe as complex floats, with an output for each channel. It knows
 * no file format: Python's recording_source works out the stretches. It is exported for the
 * bindings alone, and its header is not installed. */
class MCCDMA_API sample_reader : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<sample_reader>;

    struct stretch {
        std::uint64_t skip = 0;             /* bytes before it, from the end of the last one */
        std::optional<std::uint64_t> bytes; /* without a value, to the end of the file */
        std::vector<std::pair<std::string, pmt::pmt_t>> tags; /* for its first sample */
        std::string source;                                   /* signs them, unless it is empty */
    };

    /* Reads a duplicate of `descriptor` from its present position. `datatype` is as in
     * <mccdma/samples.h>. A sample may span stretches; a cut-off last one is left out. After the
     * last stretch the block starts again if `repeat`, or else gives `tail` zeros and ends. */
    static sptr make(int descriptor, const std::string &datatype, int channels,
                     const std::vector<stretch> &stretches, int tail = 0, bool repeat = false);

    /* Bytes read or skipped so far. */
    virtual std::uint64_t position() const = 0;

    /* The errno that ended the block early, or 0. */
    virtual int fault() const = 0;
};

} // namespace gr::mccdma
#endif
