/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A known source, and the count of errors in what arrives of it. See docs/blocks.md. */
#ifndef GR_MCCDMA_ERROR_COUNTER_H
#define GR_MCCDMA_ERROR_COUNTER_H

#include <gnuradio/mccdma/api.h>
#include <gnuradio/sync_block.h>

namespace gr::mccdma
{

/* Gives the test payload of mccdma/error_rate.h, for the sequence numbers from 0 on. */
class MCCDMA_API test_source : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<test_source>;

    /* Ends after `bursts` bursts of `bits` bits, or with 0 never. The output "bits" has one to a
     * byte and `burst` tags; "packets" has eight and `length_tag`, for a transmitter. */
    static sptr make(long bits, std::uint64_t seed = 0, long bursts = 0,
                     const std::string &output = "bits",
                     const std::string &length_tag = "packet_len");

    /* As file_packet_source::set_linger. */
    virtual void set_linger(bool linger) = 0;
};

/* Compares bursts with the test payload of their sequence numbers. It publishes stats() on the port
 * `stats`, and any message on the port `reset` calls reset(). */
class MCCDMA_API error_counter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<error_counter>;

    /* `bits`, `seed` and `bursts` are the source's; `bursts` may be 0 for unknown. `input` is
     * "bits" or "llrs", with `burst` tags, or "pdu", for a receiver's packets on the port `pdus`.
     * Unless `user` is -1, bursts that name another user are left out. */
    static sptr make(long bits, std::uint64_t seed = 0, const std::string &input = "bits",
                     long bursts = 0, int user = -1);

    /* The fields of mccdma_error_counts, with each rate as NAME, NAME_low and NAME_high. */
    virtual statistics stats() = 0;

    /* The counts as one line, which the block prints when the flowgraph ends unless it is quiet. */
    virtual std::string summary() = 0;
    virtual void set_quiet(bool quiet) = 0;
    /* Printed before that line, unless the block has an alias. Unlike one, it need not be unique.
     */
    virtual void set_label(const std::string &label) = 0;

    virtual void reset() = 0;
};

} // namespace gr::mccdma
#endif
