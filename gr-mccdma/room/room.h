/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GR_MCCDMA_ROOM_ROOM_H
#define GR_MCCDMA_ROOM_ROOM_H

#include "guest.h"
#include "listener.h"
#include "support/arguments.h"

#include <list>
#include <map>

namespace gr::mccdma
{

/* Holds the air between virtual radios in other processes, and their common time.
 *
 * Every radio may run up to a horizon, which follows the wall clock but stays close to the room's
 * time. That time is the least that any radio has reached, so all that is sent before it is known,
 * and all that is received before it can be worked out. */
class room
{
public:
    struct event {
        std::string what; /* joined, left, behind, back or refused */
        std::string name, reason;
        double ppm = 0;
    };

    room(const mccdma_settings *settings, double snr_db, uint64_t seed);

    mccdma_air *air() { return d_air.get(); }
    void set_crystal(const std::string &name, double ppm) { d_crystals[name] = ppm; }

    void open(const std::string &path) { d_listener.emplace(path); }
    void close();
    /* Returns after this long, or as soon as something has happened. */
    std::vector<event> serve(double seconds);
    double time() const { return d_time; }

private:
    double crystal(const std::string &name) const;
    template <typename Action>
    void with_each_guest(Action action);
    void admit();
    bool hear(guest &radio);
    bool advance();
    void pace(double elapsed);
    void charge(double waited);
    double wait(double most);

    const owned<mccdma_air> d_air;
    const uint64_t d_seed;
    std::map<std::string, double> d_crystals;
    std::optional<listener> d_listener;
    std::list<guest> d_guests;
    std::vector<event> d_events;

    double d_time = 0, d_horizon = 0;
    double d_due = 0;               /* where the wall clock would have the horizon */
    double d_wall = 0, d_spoke = 0; /* when it was last read, and when all were last written to */
};

} // namespace gr::mccdma
#endif
