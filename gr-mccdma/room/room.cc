/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "room.h"

#include <chrono>
#include <random>
#include <utility>

namespace gr::mccdma
{
namespace
{

/* Seconds. The horizon moves by a tick at least, and leads the room's time by `most_lead` at most.
 * A room that has fallen behind the wall clock makes up no more than `most_arrears`. */
constexpr double tick = 1e-3, most_lead = 4e-3, most_arrears = 20e-3;
constexpr double longest_path = 2e-3; /* for which what a radio sent outlasts it */

/* A radio spends its credit while the room waits for it, and earns `slowest_host` seconds for each
 * of the room's. Once left behind, it starts from a small limit that grows with the room's time. */
constexpr double most_credit = 3, least_credit = 0.05, slowest_host = 20, forgiveness = 0.1;

constexpr double hello_seconds = 10;
constexpr size_t most_connections = 2 * size_t{MCCDMA_AIR_RADIOS};
constexpr double usual_ppm = 1;

double wall_clock()
{
    const auto now = std::chrono::steady_clock::now();
    return std::chrono::duration<double>(now.time_since_epoch()).count();
}

bool waited_for(const guest &radio)
{
    return radio.joined() && !radio.gone() && !radio.left_behind;
}

} // namespace

room::room(const mccdma_settings *settings, double snr_db, uint64_t seed)
    : d_air(checked(mccdma_air_create, settings, snr_db, seed), mccdma_air_destroy), d_seed(seed),
      d_wall(wall_clock())
{
}

void room::close()
{
    d_listener.reset();
    d_guests.clear();
}

double room::crystal(const std::string &name) const
{
    for (const char *key : {name.c_str(), "*"})
        if (const auto given = d_crystals.find(key); given != d_crystals.end())
            return given->second;
    std::vector<uint32_t> words{uint32_t(d_seed), uint32_t(d_seed >> 32)};
    for (const unsigned char letter : name)
        words.push_back(letter);
    std::seed_seq seeds(words.begin(), words.end());
    return usual_ppm * (double(std::mt19937(seeds)()) / (1U << 31) - 1);
}

/* A guest for which the action throws is told why, and removed. */
template <typename Action>
void room::with_each_guest(Action action)
{
    d_guests.remove_if([&](guest &radio) {
        try {
            action(radio);
        } catch (const std::invalid_argument &error) {
            radio.refuse(error.what());
            d_events.push_back({"refused", radio.name(), error.what()});
            return true;
        }
        if (!radio.gone() || (radio.joined() && d_time < radio.reached() + longest_path))
            return false;
        if (radio.joined())
            d_events.push_back({"left", radio.name(), ""});
        return true;
    });
}

void room::admit()
{
    while (d_guests.size() < most_connections) {
        const int socket =
            accept4(d_listener->socket, nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (socket < 0)
            return;
        d_guests.emplace_back(socket, air());
    }
}

bool room::hear(guest &radio)
{
    const bool was_behind = radio.left_behind, heard = radio.read(d_time);
    if (was_behind && !radio.left_behind) {
        radio.credit = least_credit;
        d_events.push_back({"back", radio.name(), ""});
    }
    if (radio.joined() || radio.gone())
        return heard;
    if (radio.age > hello_seconds)
        throw std::invalid_argument("it did not say its name");
    const auto on_its_way_out = [&](const guest &other) {
        return other.joined() && other.name() == radio.name() && other.has_hung_up();
    };
    if (radio.name().empty() || std::any_of(d_guests.begin(), d_guests.end(), on_its_way_out))
        return heard;
    const double ppm = crystal(radio.name());
    radio.join(d_time, ppm);
    radio.credit = most_credit;
    d_events.push_back({"joined", radio.name(), "", ppm});
    return true;
}

bool room::advance()
{
    double least = d_horizon;
    for (const guest &radio : d_guests)
        if (waited_for(radio))
            least = std::min(least, radio.reached());
    if (least <= d_time)
        return false;
    for (guest &radio : d_guests)
        radio.credit = std::min({radio.credit + slowest_host * (least - d_time), most_credit,
                                 least_credit + forgiveness * (least - radio.last_left_behind)});
    d_time = least;
    return true;
}

void room::pace(double elapsed)
{
    d_due += elapsed;
    if (d_guests.empty())
        d_time = d_horizon = d_due;
    d_due = std::min(d_due, d_time + most_lead + most_arrears);
    const double horizon = std::min(d_due, d_time + most_lead);
    if (horizon >= d_horizon + tick)
        d_horizon = horizon;
}

void room::charge(double waited)
{
    for (guest &radio : d_guests) {
        radio.age += waited;
        const bool holds = d_due >= d_time + most_lead && radio.reached() <= d_time + 1e-9;
        if (!waited_for(radio) || !holds || (radio.credit -= waited) > 0)
            continue;
        radio.left_behind = true;
        radio.last_left_behind = d_time;
        d_events.push_back({"behind", radio.name(), ""});
    }
}

/* Returns the time spent, but not any for which the room itself was stopped. */
double room::wait(double most)
{
    std::vector<pollfd> sockets;
    if (d_guests.size() < most_connections)
        sockets.push_back({d_listener->socket, POLLIN, 0});
    for (const guest &radio : d_guests)
        sockets.push_back(radio.awaits());
    const double start = wall_clock();
    const timespec timeout{0, long(1e9 * most)};
    ppoll(sockets.data(), sockets.size(), &timeout, nullptr);
    return std::min(wall_clock() - start, most + tick);
}

std::vector<room::event> room::serve(double seconds)
{
    if (!d_listener)
        throw std::invalid_argument("the room is not open");
    for (const double end = wall_clock() + seconds; d_events.empty() && d_wall < end;) {
        bool busy = false;
        with_each_guest([&](guest &radio) { busy |= hear(radio); });
        busy |= advance();
        const double before = std::exchange(d_wall, wall_clock());
        pace(d_wall - before);
        admit();
        const bool sign_of_life = d_wall > d_spoke + 1;
        if (sign_of_life)
            d_spoke = d_wall;
        with_each_guest([&](guest &radio) { radio.write(d_time, d_horizon, sign_of_life); });

        const double to_tick = d_horizon + tick - d_due, idle = d_guests.empty() ? 0.05 : 2 * tick;
        const bool ticking = to_tick > 0 && !d_guests.empty();
        if (!busy)
            charge(wait(ticking ? to_tick : idle));
    }
    return std::exchange(d_events, {});
}

} // namespace gr::mccdma
