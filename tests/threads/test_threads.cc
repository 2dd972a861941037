/* SPDX-License-Identifier: GPL-3.0-or-later */
/* For ThreadSanitizer: blocks are changed and read while GNU Radio's scheduler runs them, and the
 * library's objects are made and run on several threads at once. */
#include <gnuradio/mccdma/amplifier.h>
#include <gnuradio/mccdma/burst_framer.h>
#include <gnuradio/mccdma/burst_synchronizer.h>
#include <gnuradio/mccdma/equalizer.h>
#include <gnuradio/mccdma/fading_channel.h>
#include <gnuradio/mccdma/receiver.h>
#include <gnuradio/mccdma/spreader.h>
#include <gnuradio/mccdma/transmitter.h>
#include <gnuradio/top_block.h>

#include <algorithm>
#include <atomic>
#include <future>
#include <iostream>
#include <mccdma/runtime.h>
#include <mccdma/simulation.h>
#include <thread>
#include <unistd.h>

namespace threads_test
{

using namespace gr::mccdma;

void require(bool holds, const char *claim)
{
    if (holds)
        return;
    std::cerr << "not true: " << claim << '\n';
    std::_Exit(1);
}

/* Counts up, so that the sink can tell a byte that is lost or wrong. */
template <typename Item>
class counting_source : public gr::sync_block
{
public:
    counting_source()
        : sync_block("source", gr::io_signature::make(0, 0, 0),
                     gr::io_signature::make(1, 1, sizeof(Item)))
    {
    }

    int work(int count, gr_vector_const_void_star &, gr_vector_void_star &outputs) override
    {
        for (int i = 0; i < count; i++)
            static_cast<Item *>(outputs[0])[i] = Item((nitems_written(0) + i) % 251);
        return count;
    }
};

template <typename Item>
class counting_sink : public gr::sync_block
{
public:
    counting_sink()
        : sync_block("sink", gr::io_signature::make(1, 1, sizeof(Item)),
                     gr::io_signature::make(0, 0, 0))
    {
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &) override
    {
        for (int i = 0; i < count; i++)
            wrong += static_cast<const Item *>(inputs[0])[i] != Item((nitems_read(0) + i) % 251);
        d_items.fetch_add(count, std::memory_order_relaxed);
        return count;
    }

    /* Relaxed, as any ordering between the threads could hide a race. */
    std::uint64_t items() const { return d_items.load(std::memory_order_relaxed); }

    std::uint64_t wrong = 0; /* read it after the flowgraph has stopped */

private:
    std::atomic<std::uint64_t> d_items = 0;
};

using change = std::function<void(unsigned turn)>;

/* Streams through the chain until `items` have come out, with each change made over and over. Each
 * has a thread of its own: else the lock that one takes would cover for another that takes none.
 * Returns how many items came out wrong. */
template <typename Item>
std::uint64_t stream(const gr::top_block_sptr &graph, std::vector<gr::basic_block_sptr> chain,
                     std::uint64_t items, const std::vector<change> &changes)
{
    const auto sink = std::make_shared<counting_sink<Item>>();
    chain.insert(chain.begin(), std::make_shared<counting_source<Item>>());
    chain.push_back(sink);
    for (std::size_t i = 1; i < chain.size(); i++)
        graph->connect(chain[i - 1], 0, chain[i], 0);
    graph->start(2048);
    std::vector<std::thread> threads;
    threads.reserve(changes.size());
    for (const change &make : changes)
        threads.emplace_back([&] {
            for (unsigned turn = 0; turn < 4 || sink->items() < items; turn++) {
                make(turn);
                std::this_thread::sleep_for(std::chrono::milliseconds(20));
            }
        });
    for (std::thread &thread : threads)
        thread.join();
    graph->stop();
    graph->wait();
    return sink->wrong;
}

std::uint64_t count_of(const statistics &counts, const char *key)
{
    return std::get<std::uint64_t>(counts.at(key));
}

void the_modem_changes_while_it_runs(long threads)
{
    const settings profile("fde", {{"sps", "1"}, {"equalizer", "joint"}, {"feedback_age", "255"}});
    settings other = profile;
    other.set("code_rate", "2/3");
    const auto tx = transmitter::make(profile, "stream", 32);
    const auto limiter = amplifier::make(20, 2);
    const auto channel = fading_channel::make({{"paths", "1"}}, 1e-6);
    const auto rx = receiver::make(profile, "packet_len", -1, false, threads);
    const auto graph = gr::make_top_block("modem");
    graph->msg_connect(rx, "feedback", tx, "feedback");

    const auto toggle = [&](const char *key, const char *even, const char *odd) -> change {
        return [=](unsigned turn) { tx->set(key, turn % 2 ? odd : even); };
    };
    const std::uint64_t wrong = stream<std::uint8_t>(
        graph, {tx, limiter, channel, rx}, 24 * 32,
        {toggle("codes", "192", "all"), toggle("modulation", "16qam", "qpsk"),
         toggle("fec", "conv", "turbo"), toggle("backoff", "14", "12"),
         [&](unsigned turn) { require(tx->try_update(turn % 2 ? other : profile), "it updates"); },
         [&](unsigned turn) { tx->set_padding(turn % 2 ? 16 : 64); },
         [&](unsigned turn) { tx->schedule(turn, 1e6); }, [&](unsigned) { tx->capacity(); },
         [&](unsigned) { tx->stats(); },
         [&](unsigned turn) { limiter->set_saturation_db(20 + turn % 2); },
         [&](unsigned turn) { limiter->set_smoothness(2 + turn % 2); },
         [&](unsigned turn) { channel->set_noise(turn % 2 ? 1e-6 : 2e-6); },
         [&](unsigned) { channel->set_carrier_offset(0); }, [&](unsigned) { rx->stats(); },
         [&](unsigned) { rx->packets_by_user(); }, [&](unsigned turn) { rx->diagnosis(turn % 2); },
         [&](unsigned turn) { rx->set_quiet(turn % 2); },
         [&](unsigned turn) { rx->set_packet_tags(turn % 2); }});
    require(wrong == 0, "every byte arrives, in order");
    require(count_of(tx->stats(), "precoded") > 0, "feedback shaped some bursts");
}

/* Failures take the retries and the diagnosis too, here for a receiver and its variant at once. */
void weak_bursts_are_decoded_on_several_threads()
{
    const settings profile("fde", {{"sps", "1"}, {"iterations", "2"}, {"retries", "1"}});
    const auto source = std::make_shared<counting_source<std::uint8_t>>();
    const auto tx = transmitter::make(profile, "stream", 16);
    const auto channel = fading_channel::make({{"paths", "0"}}, 0.09);
    const auto rx = receiver::make(profile, "packet_len", -1, false, 3);
    rx->add_variant(profile)->set_test(1);
    rx->set_quiet(true);
    const auto graph = gr::make_top_block("weak");
    graph->connect(source, 0, tx, 0);
    graph->connect(tx, 0, channel, 0);
    graph->connect(channel, 0, rx, 0);
    graph->start();
    while (count_of(rx->stats(), "bursts_heard") < 24)
        std::this_thread::sleep_for(std::chrono::milliseconds(20));
    rx->set_test(1);
    graph->stop();
    graph->wait();
    require(count_of(rx->stats(), "crc_failures") > 0, "some bursts fail");
}

void chips_are_framed_and_found_while_the_blocks_change()
{
    const settings profile("raw", {{"sps", "1"}});
    const auto framer = burst_framer::make(profile, "stream", 500);
    const auto synchronizer = burst_synchronizer::make(profile);
    stream<gr_complex>(gr::make_top_block("chips"), {framer, synchronizer}, 24 * 500,
                       {[&](unsigned turn) { framer->set("backoff", turn % 2 ? "38" : "40"); },
                        [&](unsigned) { require(framer->try_update(profile), "it updates"); },
                        [&](unsigned turn) { framer->set_padding(turn % 2 ? 16 : 64); },
                        [&](unsigned turn) { framer->schedule(turn, 1e6); },
                        [&](unsigned) { framer->stats(); },
                        [&](unsigned) { synchronizer->stats(); },
                        [&](unsigned turn) { synchronizer->diagnosis(turn % 2); },
                        [&](unsigned turn) { synchronizer->set_quiet(turn % 2); }});
    const statistics counts = synchronizer->stats();
    require(count_of(counts, "chips") == 500 * count_of(counts, "bursts"), "bursts are whole");
}

/* The handlers of messages run in the block's own thread, and meet the readers of statistics. */
void pdus_arrive_while_statistics_are_read()
{
    const auto tx = transmitter::make(settings("mdmc", {{"sps", "1"}}));
    const auto sink = std::make_shared<counting_sink<gr_complex>>();
    const auto graph = gr::make_top_block("pdus");
    graph->connect(tx, 0, sink, 0);
    graph->start();
    auto reader = std::async(std::launch::async, [&] {
        while (count_of(tx->stats(), "bursts") < 8)
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
    });
    for (int i = 0; i < 8; i++)
        tx->_post(pmt::mp("pdus"), pmt::cons(pmt::make_dict(), pmt::make_u8vector(4, 1)));
    reader.get();
    graph->stop();
    graph->wait();
    require(count_of(tx->stats(), "bytes") == 32, "every PDU is sent");
}

void channel_state_changes_while_stages_run()
{
    const auto spread = spreader::make(16, 4);
    const auto precoder = transmit_fde::make(64);
    const auto equalizer = fde_equalizer::make(64, 8);
    const auto gains = [](unsigned turn) { return std::vector<gr_complex>{1, 0.1F * (turn % 4)}; };
    stream<gr_complex>(
        gr::make_top_block("stages"), {spread, precoder, prefix_adder::make(64, 8), equalizer},
        40000,
        {[&](unsigned turn) {
             spread->set_powers({1, 1, 1, 1.0F + turn % 2});
         },
         [&](unsigned turn) { precoder->set_channel(gains(turn), 0.1F); },
         [&](unsigned) { precoder->weights(); },
         [&](unsigned turn) { equalizer->set_channel(gains(turn), 0.1F); },
         [&](unsigned turn) {
             equalizer->_post(pmt::mp("channel"),
                              pmt::cons(pmt::make_dict(), pmt::init_c32vector(2, gains(turn))));
         },
         [&](unsigned) { require(equalizer->output_noise() >= 0, "the noise is a variance"); },
         [&](unsigned) { require(equalizer->weights().size() == 64, "each bin has a weight"); }});
}

/* The errors that each scheme makes, alone and in the whole modem. */
std::vector<double> simulate_every_scheme()
{
    std::vector<double> errors;
    for (const std::string &name : profiles()) {
        const settings profile(name, {{"sps", "1"}});
        for (const auto kind : {MCCDMA_BIT_ERRORS, MCCDMA_PACKET_ERRORS}) {
            mccdma_simulation *run = mccdma_simulation_create(profile.handle(), kind, 40, nullptr);
            const double snr_db = kind == MCCDMA_BIT_ERRORS ? -5 : 35;
            mccdma_outcome outcome{};
            require(run && mccdma_simulation_run(run, snr_db, 1, 0, 1, &outcome, nullptr),
                    "the simulation runs");
            errors.push_back(outcome.tallies[0].errors);
            mccdma_simulation_destroy(run);
        }
    }
    return errors;
}

/* Runs first, so that the threads also meet in the choice of the SIMD level. */
void objects_are_made_and_run_on_several_threads()
{
    auto other = std::async(std::launch::async, simulate_every_scheme);
    const std::vector<double> errors = simulate_every_scheme();
    require(errors == other.get(), "one seed gives the same errors on each thread");
    require(*std::max_element(errors.begin(), errors.end()) > 0, "there are errors to compare");
}

/* FFTW is not instrumented, but its planner's calls to malloc, free and memcpy are seen. */
void the_private_fft_lock_holds_too()
{
    mccdma_set_fft_lock(nullptr, nullptr);
    const auto plan = [] {
        for (int block = 16; block <= 256; block *= 2)
            fde_equalizer::make(block, 0);
    };
    auto other = std::async(std::launch::async, plan);
    plan();
    other.get();
}

} // namespace threads_test

int main()
{
    using namespace threads_test;
    try {
        objects_are_made_and_run_on_several_threads();
        the_modem_changes_while_it_runs(1);
        the_modem_changes_while_it_runs(3);
        weak_bursts_are_decoded_on_several_threads();
        chips_are_framed_and_found_while_the_blocks_change();
        pdus_arrive_while_statistics_are_read();
        channel_state_changes_while_stages_run();
        the_private_fft_lock_holds_too();
    } catch (const std::exception &error) {
        require(false, error.what());
    }
    /* Skips the static destructors, as GNU Radio's pool of Thrift threads has a race in its own.
     * After a report, ThreadSanitizer still turns this status into a failure. */
    _exit(0);
}
