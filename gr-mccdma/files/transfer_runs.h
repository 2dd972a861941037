/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GR_MCCDMA_TRANSFER_RUNS_H
#define GR_MCCDMA_TRANSFER_RUNS_H

#include <cstdint>
#include <map>

namespace gr::mccdma
{

/* A set of packet indices, kept as runs, so that its size follows the losses and not the file. */
class packet_runs
{
public:
    static constexpr std::size_t max_runs = 1 << 20;

    bool contains(std::uint64_t index) const
    {
        const auto after = d_runs.upper_bound(index);
        return after != d_runs.begin() && index < std::prev(after)->second;
    }

    bool has_room_for(std::uint64_t index) const
    {
        return d_runs.size() < max_runs || contains(index + 1) || (index && contains(index - 1));
    }

    /* `index` must be new. */
    void insert(std::uint64_t index)
    {
        std::uint64_t end = index + 1;
        auto after = d_runs.upper_bound(index);
        if (after != d_runs.end() && after->first == end) {
            end = after->second;
            after = d_runs.erase(after);
        }
        if (after != d_runs.begin() && std::prev(after)->second == index)
            std::prev(after)->second = end;
        else
            d_runs.emplace_hint(after, index, end);
        d_count++;
    }

    std::uint64_t count() const { return d_count; }

    /* Calls visit(first, end) for each run of indices below `limit` that are not in the set. */
    template <typename Visit>
    void each_gap(std::uint64_t limit, Visit visit) const
    {
        std::uint64_t next = 0;
        for (const auto &[first, end] : d_runs) {
            if (next < first)
                visit(next, first);
            next = end;
        }
        if (next < limit)
            visit(next, limit);
    }

private:
    std::map<std::uint64_t, std::uint64_t> d_runs; /* first index to one past the last */
    std::uint64_t d_count = 0;
};

} // namespace gr::mccdma
#endif
