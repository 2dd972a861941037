/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "guest.h"

#include "support/arguments.h"

#include <array>

namespace gr::mccdma
{

namespace wire = room_protocol;
static_assert(wire::max_antennas <= MCCDMA_MAX_ANTENNAS && wire::max_name < MCCDMA_AIR_NAME);

constexpr size_t most_outgoing_bytes = 4 << 20;
constexpr int messages_a_turn = 64;
constexpr double catching_up = 0.05; /* seconds behind the room that count as having caught up */

static void expect(bool condition, const char *complaint)
{
    if (!condition)
        throw std::invalid_argument(complaint);
}

guest::~guest()
{
    if (joined())
        mccdma_air_leave(d_air, d_radio);
}

bool guest::has_hung_up() const
{
    pollfd state{d_socket, 0, 0};
    return poll(&state, 1, 0) > 0;
}

pollfd guest::awaits() const
{
    if (d_gone || d_size || (!joined() && !d_name.empty()))
        return {-1, 0, 0};
    return {d_socket, short(d_outgoing.empty() ? POLLIN : POLLIN | POLLOUT), 0};
}

bool guest::read(double time)
{
    int count = 0;
    for (; count < messages_a_turn && !d_gone && (joined() || d_name.empty()); count++) {
        if (!d_size) {
            const ssize_t size = recv(d_socket, d_message.data(), d_message.size(), MSG_TRUNC);
            /* After a reset, what the radio sent last is still there to be read. */
            if (size < 0 && (errno == EAGAIN || errno == EINTR || errno == ECONNRESET))
                break;
            if (size <= 0) {
                d_gone = true;
                break;
            }
            expect(size_t(size) <= d_message.size(), "it sent an oversized message");
            d_size = size;
        }
        if (!act(time))
            break;
        d_size = 0;
    }
    return count > 0;
}

/* False if the message must wait until the room has got further. */
bool guest::act(double time)
{
    const char *bytes = d_message.data();
    if (!joined()) {
        greet();
    } else if (const auto report = wire::unpack<wire::report>(bytes, d_size)) {
        expect(report->now >= 0 && report->now <= d_granted, "it ran ahead of the room's clock");
        d_now = std::max(d_now, report->now);
        if (!report->dragged && reached() > time - catching_up)
            left_behind = false;
    } else if (const auto header = wire::unpack<wire::samples>(bytes, d_size)) {
        return send(*header, time);
    } else if (const auto tuning = wire::unpack<wire::tuning>(bytes, d_size)) {
        if (reached() > time + 1e-9)
            return false;
        tune(*tuning, time);
    } else {
        expect(false, "it sent a malformed message");
    }
    return true;
}

void guest::greet()
{
    const auto hello = wire::unpack<wire::hello>(d_message.data(), d_size);
    expect(hello.has_value(), "it sent a malformed message");
    expect(hello->speaks == wire::version, "it is of another version of gr-mccdma");
    const std::string name(hello->name, strnlen(hello->name, sizeof hello->name));
    const auto plain = [](unsigned char c) {
        return c > 127 || isalnum(c) || c == '-' || c == '_' || c == '.';
    };
    expect(!name.empty() && name.size() <= wire::max_name &&
               std::all_of(name.begin(), name.end(), plain),
           "a name has 1 to 63 letters, digits, hyphens, underscores or full stops");
    d_name = name;
}

void guest::join(double time, double ppm)
{
    d_ppm = ppm;
    d_offset = time;
    d_told.most = -1;
    enter_air(time, ppm);
}

/* The radio's clock keeps its reading, and runs on at the new pace. */
void guest::enter_air(double time, double ppm)
{
    if (joined())
        mccdma_air_leave(d_air, d_radio);
    mccdma_error error{};
    d_radio = mccdma_air_join(d_air, d_name.c_str(), ppm, &error);
    expect(joined(), error.message);
    const double scale = 1 + ppm / 1e6;
    d_offset += time * (scale - d_scale);
    d_scale = scale;
}

void guest::tune(const wire::tuning &tuning, double time)
{
    const bool afresh = !tuning.disciplined != !d_tuning.disciplined;
    if (afresh)
        enter_air(time, tuning.disciplined ? 0 : d_ppm);
    for (const bool transmit : {true, false}) {
        const wire::direction &wanted = transmit ? tuning.tx : tuning.rx;
        const wire::direction &before = transmit ? d_tuning.tx : d_tuning.rx;
        expect(wanted.rate >= 1e3 && wanted.rate <= 1e9 && wanted.antennas <= wire::max_antennas,
               "its rate or its count of antennas is out of range");
        if (!afresh && wire::same(wanted, before))
            continue;
        mccdma_air_tuning made{wanted.rate, unsigned(wanted.antennas), wanted.frequency, {}};
        std::copy_n(wanted.gain_db, wanted.antennas, made.gain_db);
        checked(mccdma_air_tune, d_air, d_radio, transmit, &made);
        if (wanted.rate != before.rate || wanted.antennas != before.antennas)
            (transmit ? d_tx_next : d_rx_next) =
                wire::sample_after(std::max(d_now, own(time) - 1e-8), wanted.rate);
    }
    d_tuning = tuning;
}

/* Samples whose time has passed are dropped: the radio had been left behind. */
bool guest::send(const wire::samples &header, double time)
{
    const double rate = d_tuning.tx.rate;
    const auto count = int64_t(header.count);
    expect(header.antennas && header.antennas == d_tuning.tx.antennas && header.rate == rate,
           "its samples do not fit its tuning");
    expect(header.first >= 0 && header.first <= wire::sample_after(d_granted, rate) - count,
           "it ran ahead of the room's clock");
    const int64_t present = wire::sample_after(own(time), rate);
    if (header.first > present + MCCDMA_AIR_STEP / 2) {
        d_now = std::max(d_now, double(header.first) / rate);
        return false;
    }
    const int64_t skipped = std::max({present - 1, d_tx_next, header.first}) - header.first;
    if (skipped >= count)
        return true;

    std::array<const mccdma_complex *, wire::max_antennas> rows{};
    for (size_t antenna = 0; antenna < header.antennas; antenna++)
        rows[antenna] = wire::samples_in(d_message) + antenna * count + skipped;
    mccdma_air_send(d_air, d_radio, header.first + skipped + shift(rate), rows.data(),
                    count - skipped);
    d_tx_next = header.first + count;
    return true;
}

/* What does not fit the queue is left out, which the radio takes for an overflow. */
void guest::receive(double time)
{
    wire::samples header;
    header.antennas = d_tuning.rx.antennas;
    header.rate = d_tuning.rx.rate;
    const int64_t end = int64_t(time * d_scale * header.rate) - shift(header.rate);
    while (header.antennas && d_rx_next < end && d_outgoing_bytes < most_outgoing_bytes) {
        header.first = d_rx_next;
        header.count = std::min(size_t(end - d_rx_next), wire::max_samples);
        wire::packet bytes = wire::pack(header, header.antennas * header.count);
        std::array<mccdma_complex *, wire::max_antennas> rows{};
        for (size_t antenna = 0; antenna < header.antennas; antenna++)
            rows[antenna] = wire::samples_in(bytes) + antenna * header.count;
        checked(mccdma_air_receive, d_air, d_radio, header.first + shift(header.rate), rows.data(),
                header.count);
        d_rx_next += int64_t(header.count);
        d_outgoing_bytes += bytes.size();
        d_outgoing.push_back(std::move(bytes));
    }
    d_rx_next = std::max(d_rx_next, end);
}

void guest::write(double time, double horizon, bool even_if_unchanged)
{
    if (!joined() || d_gone)
        return;
    receive(time);
    const auto sent = [this](const wire::packet &bytes) {
        return ::send(d_socket, bytes.data(), bytes.size(), MSG_NOSIGNAL) >= 0;
    };
    for (; !d_outgoing.empty() && sent(d_outgoing.front()); d_outgoing.pop_front())
        d_outgoing_bytes -= d_outgoing.front().size();

    wire::clock clock;
    clock.most = d_granted = std::max(d_granted, own(horizon));
    clock.least = left_behind ? std::min(own(time), clock.most) : 0;
    clock.pulse = own(std::floor(horizon));
    if (d_outgoing.empty() && (even_if_unchanged || !wire::same(clock, d_told)) &&
        sent(wire::pack(clock)))
        d_told = clock;
}

void guest::refuse(const std::string &reason)
{
    wire::refusal refusal;
    reason.copy(refusal.reason, sizeof refusal.reason - 1);
    ::send(d_socket, &refusal, sizeof refusal, MSG_NOSIGNAL);
}

} // namespace gr::mccdma
