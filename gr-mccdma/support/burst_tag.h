/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The tag that marks a burst's first item. Its value is the burst's length in items of that stream,
 * or a dict with that as `length`, and usually a `sequence` number. */
#ifndef GR_MCCDMA_BURST_TAG_H
#define GR_MCCDMA_BURST_TAG_H

#include <gnuradio/tags.h>

#include <optional>

namespace gr::mccdma
{

inline const pmt::pmt_t &burst_key()
{
    static const pmt::pmt_t key = pmt::intern("burst");
    return key;
}

/* On a received burst's last item: the echoes that follow it, a c32vector [antenna][chip]. */
inline const pmt::pmt_t &tail_key()
{
    static const pmt::pmt_t key = pmt::intern("tail");
    return key;
}

struct burst_mark {
    /* Far beyond any real burst, and small enough to multiply by a frame's size. */
    static constexpr std::uint64_t max_length = std::uint64_t{1} << 36;

    std::uint64_t length;
    std::optional<std::uint64_t> sequence;

    /* Nothing, unless the value gives a length of 1 to max_length. */
    static std::optional<burst_mark> read(const pmt::pmt_t &value)
    {
        const bool dict = pmt::is_pair(value);
        const auto length = whole_number(dict ? entry(value, length_key()) : value);
        if (!length || *length == 0 || *length > max_length)
            return std::nullopt;
        return burst_mark{*length, whole_number(entry(value, sequence_key()))};
    }

    static std::optional<burst_mark> read(const gr::tag_t &tag)
    {
        return tag.key == burst_key() ? read(tag.value) : std::nullopt;
    }

    /* A tag's value: this mark, added to a dict that has neither of its keys. */
    pmt::pmt_t value(pmt::pmt_t more = pmt::make_dict()) const
    {
        if (sequence)
            more = pmt::acons(sequence_key(), pmt::from_uint64(*sequence), more);
        return pmt::acons(length_key(), pmt::from_long(length), more);
    }

    /* A mark's value, in the same form, with another length. */
    static pmt::pmt_t with_length(const pmt::pmt_t &value, std::uint64_t length)
    {
        if (!pmt::is_pair(value))
            return pmt::from_long(length);
        pmt::pmt_t dict = pmt::acons(length_key(), pmt::from_long(length), pmt::make_dict());
        for (pmt::pmt_t rest = value; pmt::is_pair(rest); rest = pmt::cdr(rest)) {
            const pmt::pmt_t item = pmt::car(rest);
            if (pmt::is_pair(item) && pmt::car(item) != length_key())
                dict = pmt::acons(pmt::car(item), pmt::cdr(item), dict);
        }
        return dict;
    }

private:
    static const pmt::pmt_t &length_key()
    {
        static const pmt::pmt_t key = pmt::intern("length");
        return key;
    }

    static const pmt::pmt_t &sequence_key()
    {
        static const pmt::pmt_t key = pmt::intern("sequence");
        return key;
    }

    static bool has_key(const pmt::pmt_t &item, const pmt::pmt_t &key)
    {
        return pmt::is_pair(item) && pmt::car(item) == key;
    }

    /* Unlike pmt::dict_ref, this takes any value without throwing. */
    static pmt::pmt_t entry(pmt::pmt_t dict, const pmt::pmt_t &key)
    {
        for (; pmt::is_pair(dict); dict = pmt::cdr(dict))
            if (has_key(pmt::car(dict), key))
                return pmt::cdar(dict);
        return pmt::PMT_NIL;
    }

    static std::optional<std::uint64_t> whole_number(const pmt::pmt_t &value)
    {
        if (pmt::is_uint64(value))
            return pmt::to_uint64(value);
        if (pmt::is_integer(value) && pmt::to_long(value) >= 0)
            return pmt::to_long(value);
        return std::nullopt;
    }
};

} // namespace gr::mccdma
#endif
