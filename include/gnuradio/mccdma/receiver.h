/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GR_MCCDMA_RECEIVER_H
#define GR_MCCDMA_RECEIVER_H

#include <gnuradio/block.h>
#include <gnuradio/mccdma/settings.h>

#include <map>
#include <vector>

namespace gr::mccdma
{

/* The rows of a tally, under "total", "by_user", "by_stream" and "by_snr". */
using test_rows = std::map<std::string, std::vector<statistics>>;

/* One complex stream per receive antenna in; packets out on the message port `pdus` and, if it is
 * connected, on a tagged byte stream. The ports `symbols` and `channel` show each packet's
 * equalised symbols and channel estimate, and `bursts` reports every burst, good or bad. These
 * three are thinned out for a slow reader. See docs/blocks.md. */
class MCCDMA_API receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<receiver>;

    /* The byte stream carries the packets of `stream_user` alone, or with -1 those of every user.
     * With `all_users` it receives every user below `users`, whose bursts may overlap, as
     * mccdma_receiver_create_all_users does. `threads`, 1 to 8, decode bursts at once and give the
     * results of one, as mccdma_receiver_set_threads says. */
    static sptr make(const settings &settings, const std::string &length_tag = "packet_len",
                     int stream_user = -1, bool all_users = false, long threads = 1);

    /* The counts of mccdma_receiver_stats, and over the good packets their bytes and mean snr_db,
     * carrier_offset and evm; the input's power_db and peak; and the overflows and lost_samples
     * that rx_time tags reveal. The keys that start with burst cover all bursts, good or bad. */
    virtual statistics stats() = 0;

    /* The good packets of each user who has been heard. */
    virtual std::map<unsigned, std::uint64_t> packets_by_user() = 0;

    /* One line on why packets were lost, or none arrived; empty if all is well. It covers the whole
     * run or, with `recent`, the last few seconds. */
    virtual std::string diagnosis(bool recent = false) = 0;

    /* Unless quiet, the block logs each new diagnosis while no packets arrive. */
    virtual void set_quiet(bool quiet) = 0;

    /* Whether the byte stream has the tag `packet`, as it does at first. Metadata that neither a
     * tag nor a connected port carries is not made, which saves time at high packet rates. */
    virtual void set_packet_tags(bool wanted) = 0;

    /* Writes a line of JSON for each burst from now on, and leaves none out. "-" is standard
     * output, and "" ends the log. `arrays` adds the channel and the symbols, and a sample rate the
     * time, and Hz in the diagnosis. Throws std::invalid_argument if the file cannot be opened. */
    virtual void set_log(const std::string &path, bool arrays = false, double sample_rate = 0) = 0;

    /* Why the log ended early; empty if it did not. */
    virtual std::string log_error() = 0;

    /* The diagnosis's leading cause as a word, such as "interference"; "none" if all is well. */
    virtual std::string cause(bool recent = false) = 0;

    /* Before the flowgraph starts, adds a receiver that decodes this one's bursts with other
     * settings, as mccdma_receiver_add_variant does. Ask it for its results, but do not connect it:
     * the byte stream of the nth variant is output n of this block. */
    virtual sptr add_variant(const settings &settings) = 0;

    /* Counts, from nothing, the errors against the test payload of `seed` + each burst's user, of
     * which `bursts` are sent; 0 if that is unknown. Each of several `steps`, at most 1024, has the
     * next `bursts` sequence numbers and its own counts; together they have at most 65536. */
    virtual void set_test(std::uint64_t seed, long bursts = 0, long steps = 1) = 0;

    /* A step's counts so far. With `ended`, bursts that are still to come count as missed. Throws
     * std::invalid_argument without set_test. */
    virtual test_rows test_counts(bool ended = false, long step = 0) = 0;

    /* Before the block is connected, gives it a byte stream for each of the `users`, whatever
     * `stream_user` is: output k has user k's packets, and output n * users + k the nth variant's.
     */
    virtual void set_stream_per_user() = 0;
};

} // namespace gr::mccdma
#endif
