/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The base of the blocks that take a radio's samples and find bursts in them. It follows the
 * radio's clock and its gaps, flushes at the end of the input, reads no input while output waits,
 * and reports on the bursts and on the input. */
#ifndef GR_MCCDMA_RECEIVING_BLOCK_H
#define GR_MCCDMA_RECEIVING_BLOCK_H

#include "modem/burst_log.h"
#include "modem/stream_clock.h"
#include "support/display_port.h"
#include <gnuradio/block.h>
#include <gnuradio/mccdma/settings.h>
#include <mccdma/diagnosis.h>

#include <list>

namespace gr::mccdma
{

class receiving_block : virtual public gr::block
{
public:
    bool stop() override;
    void forecast(int, gr_vector_int &required) override;
    int general_work(int room, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &outputs) override;

protected:
    /* Registers the port `bursts`. No tags propagate. */
    receiving_block();

    /* Registers an output that is thinned out for a slow reader. For constructors. */
    display_port &add_display(const char *name);

    /* For constructors, once `counts` works. Without the modem's diagnosis, the block keeps one. */
    void diagnose_with(const settings &settings, mccdma_diagnosis *modems = nullptr);

    /* Before the start, for a block whose process may leave bursts undelivered. */
    void drain_at_pauses();

    /* Another block, in no flowgraph, whose reports come from this one's process and flush. */
    void drive(receiving_block &variant)
    {
        d_driven.push_back(&variant);
        variant.d_clock = d_clock;
    }

    /* These are called with d_setlock held, or from the block's own thread. */

    /* Works through all of these samples, from each input. */
    virtual void process(const gr_complex *const *samples, std::size_t count) = 0;
    /* Delivers those bursts: at a pause in the input, before the clock changes, and at a stop. */
    virtual void drain() {}
    /* At a gap in the input, and at its end. */
    virtual void flush() = 0;
    /* Whether a CRC shows which bursts a gap has cut, so that only a certain gap needs a flush. */
    virtual bool tries_across_gaps() const { return false; }
    /* After the flush at a gap, with the number of samples that are missing. */
    virtual void skip(std::uint64_t /*lost*/) {}
    virtual const mccdma_receiver_stats &counts() const = 0;
    /* The samples that have been processed. */
    virtual std::uint64_t position() const { return counts().samples; }
    /* Whether items wait for the stream outputs. */
    virtual bool has_output() const = 0;
    /* Moves waiting items to the outputs, and returns what general_work is to return. */
    virtual int write(gr_vector_void_star &outputs, std::size_t room) = 0;

    /* For process and flush to call once for each burst and user, with the last part's report. */
    void report(const mccdma_report &burst);
    /* Adds `rx_time` to a dict, if the time of the sample `start` is known. */
    pmt::pmt_t with_time(const pmt::pmt_t &dict, std::int64_t start) const;
    bool connected(const pmt::pmt_t &port);
    stream_clock &radio_clock() { return *d_clock; }

    /* What needs no decoder: the input, the bursts, and the means over all of them. The caller
     * holds d_setlock. */
    statistics input_stats() const;

    /* These take d_setlock. */

    struct finding {
        mccdma_cause cause = MCCDMA_CAUSE_NONE;
        std::string text;
    };
    finding explain(bool recent);
    void silence(bool quiet);
    /* As receiver::set_log and receiver::log_error. */
    void open_log(const std::string &path, bool arrays, double sample_rate);
    std::string log_failure();

private:
    template <typename Step>
    void run_step(gr::thread::scoped_lock &guard, Step step);
    bool paused() const;
    void feed(const gr_vector_const_void_star &inputs, int available);
    std::map<int, std::vector<tag_t>> tags_by_sample(int available);
    void process_range(const gr_vector_const_void_star &inputs, int from, int to);
    void follow(const std::vector<tag_t> &tags);
    double sample_rate() const;
    finding diagnose(bool since_review) const;
    void review();
    bool pump_displays();
    void write_log(gr::thread::scoped_lock &guard);

    std::vector<receiving_block *> d_driven;
    std::list<display_port> d_displays;
    display_port &d_bursts_port = add_display("bursts");
    std::shared_ptr<burst_log> d_log;
    std::string d_log_error;

    std::shared_ptr<stream_clock> d_clock = std::make_shared<stream_clock>();
    std::uint64_t d_bursts = 0, d_good = 0;
    struct {
        double snr = 0, level = 0, carrier_offset = 0; /* the first two are powers, not dB */
    } d_burst_sums;

    mccdma_diagnosis *d_diagnosis = nullptr;
    std::shared_ptr<mccdma_diagnosis> d_own_diagnosis;
    double d_log_rate = 0;
    int d_sps = 1;
    /* The diagnosis of the last few seconds, and where the next begins. */
    finding d_recent;
    std::uint64_t d_good_at_review = 0;
    std::optional<std::chrono::steady_clock::time_point> d_review_time;
    bool d_quiet = false;

    int d_held = 0; /* samples at the front of the input that have been processed: 0 or 1 */
    bool d_flushed = false;
    bool d_drains = false;
    /* When the last samples were processed, unless it has drained since. */
    std::optional<std::chrono::steady_clock::time_point> d_fed_at;
};

} // namespace gr::mccdma
#endif
