/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "room_client.h"

#include <uhd/utils/log.hpp>

#include <poll.h>

#include <chrono>
#include <csignal>

namespace standin
{

namespace wire = room_protocol;
static_assert(max_channels <= wire::max_antennas);

/* A room speaks every second at least, so one that is silent for this long has been stopped. */
constexpr std::chrono::seconds longest_silence(20), grace(12);
constexpr size_t most_unsent = 1 << 24, most_received = 1 << 18;

room_client::room_client(const std::string &path, const std::string &name, std::mutex &mutex)
    : path(path), mutex(mutex)
{
    if (name.empty() || name.size() > wire::max_name)
        throw uhd::value_error("a virtual radio's name has 1 to 63 characters");
    const int error = wire::at_path(::connect, socket, path);
    if (error == ENOENT || error == ECONNREFUSED)
        throw uhd::io_error("there is no room at " + path + "; start one with: mccdma air " + path);
    if (error)
        throw uhd::io_error("cannot enter the room " + path + ": " + std::strerror(error));
    wire::hello hello;
    name.copy(hello.name, wire::max_name);
    outgoing.push_back(wire::pack(hello));
    write();
    pollfd answer{socket, POLLIN, 0};
    while (::poll(&answer, 1, std::chrono::milliseconds(longest_silence).count()) < 0 &&
           errno == EINTR) {
    }
    if (!read())
        fail("does not answer");
    check();
}

room_client::~room_client()
{
    {
        const std::lock_guard lock(mutex);
        stopping = true;
        write();
    }
    ::shutdown(socket, SHUT_RDWR);
    if (thread.joinable())
        thread.join();
}

void room_client::start(std::function<bool()> step)
{
    thread = std::thread([this, step = std::move(step)] { pump(step); });
}

void room_client::fail(const std::string &why)
{
    if (failure.empty())
        failure = "the room " + path + " " + why;
}

void room_client::check()
{
    thrown = failed();
    if (thrown)
        throw uhd::io_error(failure);
}

void room_client::pump(const std::function<bool()> &step)
{
    std::unique_lock lock(mutex);
    auto heard = std::chrono::steady_clock::now();
    while (!stopping) {
        if (read())
            heard = std::chrono::steady_clock::now();
        else if (std::chrono::steady_clock::now() - heard > longest_silence)
            fail("does not answer");
        if (!failure.empty()) {
            UHD_LOG_ERROR("VIRTUAL", failure);
            end_program_if_stuck(lock);
            return;
        }
        write();
        const bool soon = outgoing.empty() && step(); /* which bounds `outgoing` */
        write();
        pollfd ready{socket, short(outgoing.empty() ? POLLIN : POLLIN | POLLOUT), 0};
        lock.unlock();
        ::poll(&ready, 1, soon ? 1 : 100);
        lock.lock();
    }
}

/* When a stream throws, GNU Radio ends that block's thread alone and the program waits for ever.
 * One that has dealt with the exception has closed the device. */
void room_client::end_program_if_stuck(std::unique_lock<std::mutex> &lock)
{
    constexpr std::chrono::milliseconds nap(50);
    for (std::chrono::milliseconds stuck(0); !stopping; stuck += thrown * nap) {
        if (stuck == grace)
            UHD_LOG_ERROR("VIRTUAL", "ending the program, as " + failure);
        if (stuck == grace + 4 * nap) /* UHD logs on a thread of its own */
            ::kill(::getpid(), SIGTERM);
        lock.unlock();
        std::this_thread::sleep_for(nap);
        lock.lock();
    }
}

/* Returns whether anything came. */
bool room_client::read()
{
    for (bool any = false;; any = true) {
        const ssize_t size = ::recv(socket, incoming.data(), incoming.size(), 0);
        if (size < 0 && errno == ECONNRESET) /* a refusal may still be waiting */
            continue;
        if (size < 0 && (errno == EAGAIN || errno == EINTR))
            return any;
        if (size <= 0)
            fail("has closed");
        else if (const auto time = wire::unpack<wire::clock>(incoming.data(), size))
            clock = *time;
        else if (const auto header = wire::unpack<wire::samples>(incoming.data(), size))
            keep(*header);
        else if (const auto refusal = wire::unpack<wire::refusal>(incoming.data(), size))
            fail("refuses this radio: " +
                 std::string(refusal->reason, strnlen(refusal->reason, sizeof refusal->reason)));
        else
            fail("sent a malformed message");
        if (!failure.empty())
            return true;
    }
}

/* A socket that has closed is noticed by `read`. */
void room_client::write()
{
    while (!outgoing.empty() &&
           ::send(socket, outgoing.front().data(), outgoing.front().size(), MSG_NOSIGNAL) >= 0)
        outgoing.pop_front();
}

void room_client::put(int64_t at, std::vector<frame> frames)
{
    if (unsent_frames + frames.size() > most_unsent)
        throw uhd::io_error("a virtual radio holds at most 2^24 samples that wait for their time");
    unsent_frames += frames.size();
    if (!frames.empty())
        unsent.emplace_back(at, std::move(frames));
}

void room_client::tune(const wire::tuning &wanted, const std::vector<size_t> &tx_channels,
                       const std::vector<size_t> &rx_channels)
{
    tx_ports = tx_channels;
    rx_ports = rx_channels;
    if (wire::same(wanted, tuned))
        return;
    if (wanted.rx.rate != tuned.rx.rate) {
        received.clear();
        received_from = 0;
    }
    tuned = wanted;
    outgoing.push_back(wire::pack(tuned));
}

void room_client::report(double now, bool dragged)
{
    const int64_t until = wire::sample_after(now, tuned.tx.rate);
    while (!unsent.empty()) {
        const auto &[start, frames] = unsent.front();
        wire::samples header;
        header.antennas = tuned.tx.antennas;
        header.rate = tuned.tx.rate;
        header.first = start + int64_t(front_sent);
        if (header.first >= until)
            break;
        header.count =
            std::min({frames.size() - front_sent, size_t(until - header.first), wire::max_samples});
        outgoing.push_back(wire::pack(header, header.antennas * header.count));
        sample *to = wire::samples_in(outgoing.back());
        for (const size_t channel : tx_ports)
            for (size_t i = 0; i < header.count; i++)
                *to++ = frames[front_sent + i][channel];
        unsent_frames -= header.count;
        front_sent += header.count;
        if (front_sent == frames.size()) {
            unsent.pop_front();
            front_sent = 0;
        }
    }
    if (now == reported.now && dragged == bool(reported.dragged))
        return;
    reported.now = now;
    reported.dragged = dragged;
    outgoing.push_back(wire::pack(reported));
}

void room_client::drop_unsent()
{
    unsent.clear();
    unsent_frames = front_sent = 0;
}

void room_client::keep(const wire::samples &header)
{
    if (header.rate != tuned.rx.rate || header.antennas != rx_ports.size())
        return;
    if (header.first != end() || received.size() > most_received) {
        received.clear();
        received_from = header.first;
    }
    const sample *from = wire::samples_in(incoming);
    for (size_t i = 0; i < header.count; i++) {
        frame &instant = received.emplace_back();
        for (size_t port = 0; port < header.antennas; port++)
            instant[rx_ports[port]] = from[port * header.count + i];
    }
}

void room_client::forget_before(int64_t at)
{
    const int64_t count = std::clamp(at, begin(), end()) - begin();
    received.erase(received.begin(), received.begin() + count);
    received_from += count;
}

std::vector<frame> room_client::receive(int64_t first, size_t count)
{
    forget_before(first);
    std::vector<frame> frames(received.begin(), received.begin() + int64_t(count));
    forget_before(first + int64_t(count));
    for (frame &instant : frames)
        for (const size_t channel : rx_ports)
            instant[channel] = quantise(instant[channel]);
    return frames;
}

} // namespace standin
