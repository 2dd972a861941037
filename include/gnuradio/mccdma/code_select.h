/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The stages of code-select, in which the data chooses the spreading codes. A period carries a bit
 * for each transmit antenna. See docs/reference/stages.md. */
#ifndef GR_MCCDMA_CODE_SELECT_H
#define GR_MCCDMA_CODE_SELECT_H

#include <gnuradio/block.h>
#include <gnuradio/mccdma/api.h>

namespace gr::mccdma
{

/* What both stages must agree on. mccdma/code_select.h describes the fields. */
struct code_select_format {
    int tx_antennas = 2;
    std::string assignment = "permutation"; /* or "conventional" or "parity" */
    std::string family = "gold";            /* or "hadamard" or "scrambled" */
    int spreading_factor = 32;              /* a period of Gold codes has one chip fewer */
    int user = 0;
};

/* A period's bits in; its chips out for each antenna, with a power of 1 in all. */
class MCCDMA_API code_select_spreader : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<code_select_spreader>;

    static sptr make(const code_select_format &format = {});
};

struct code_select_options {
    int rx_antennas = 2;
    int delay_spread = 8;        /* the last tap that a channel may have, 0 to 64 */
    std::string detector = "ml"; /* or "paper" */
    std::string output = "llrs"; /* or "bits" */
    /* Whose streams a channel has: with 1, this user's; with more, those of users 0 to users - 1 in
     * turn. The others' power then counts as noise. */
    int users = 1;
};

/* A period's chips in from each antenna; the LLRs or bits of one user out. */
class MCCDMA_API code_select_detector : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<code_select_detector>;

    static sptr make(const code_select_format &format = {}, const code_select_options &options = {},
                     const std::vector<gr_complex> &channel = {}, float noise = 0);

    /* A chip-spaced impulse response for each receive antenna and, within that, each stream. An
     * empty channel erases every bit. `noise` is the complex variance per chip. */
    virtual void set_channel(const std::vector<gr_complex> &channel, float noise) = 0;

    virtual int tx_antennas() const = 0;
    virtual int rx_antennas() const = 0;
    virtual int users() const = 0;
};

} // namespace gr::mccdma
#endif
