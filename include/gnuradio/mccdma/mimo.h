/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The stages of multicode MIMO. A period has codes * tx_antennas symbols; they, powers and SINRs
 * are listed by code and then by antenna. See docs/reference/stages.md. */
#ifndef GR_MCCDMA_MIMO_H
#define GR_MCCDMA_MIMO_H

#include <gnuradio/block.h>
#include <gnuradio/mccdma/api.h>

namespace gr::mccdma
{

/* What all three stages must agree on. mccdma/mimo_sic.h describes the fields. */
struct mimo_format {
    int tx_antennas = 2;
    int spreading_factor = 32;
    int codes = 16;
    int guard = 8;
    int scrambling = 1;
};

/* A period's symbols in; spreading_factor + guard chips out for each antenna, with a mean power of
 * 1 in all. After each change of powers the outputs have a `powers` tag. */
class MCCDMA_API mimo_spreader : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<mimo_spreader>;

    static sptr make(const mimo_format &format = {}, const std::vector<float> &powers = {});

    /* Relative, one for each symbol of a period; empty means equal. */
    virtual void set_powers(const std::vector<float> &powers) = 0;
};

/* mccdma/allocation.h describes the fields. */
struct allocator_options {
    int rx_antennas = 2;
    std::string power = "two-stage"; /* or "equal", "constant-ratio", "variable-ratio" or "joint" */
    double ratio = 0;                /* for "constant-ratio"; 0 derives it for a mean gain of 1 */
    double least_ratio = 0;
};

/* Passes symbols on unchanged. After each change of state the output has a `powers` tag, which a
 * mimo_spreader follows and which is also sent as a message. */
class MCCDMA_API power_allocator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<power_allocator>;

    static sptr make(const mimo_format &format = {}, const allocator_options &options = {},
                     const std::vector<gr_complex> &channel = {}, float noise = 0);

    /* As two_stage_sic_detector::set_channel. An empty channel gives equal powers, or those of a
     * fixed ratio. */
    virtual void set_channel(const std::vector<gr_complex> &channel, float noise) = 0;

    /* With a mean of 1. */
    virtual std::vector<float> powers() = 0;
    virtual int tx_antennas() const = 0;
    virtual int rx_antennas() const = 0;
};

/* mccdma/mimo_sic.h describes the fields. */
struct two_stage_options {
    int rx_antennas = 2;
    int delay_spread = 8;               /* the last tap that a channel may have, 0 to 64 */
    std::string detector = "two-stage"; /* or "space" or "group" */
    std::string nulling = "mmse";       /* or "zf" */
    std::string modulation = "qpsk";
    std::string decisions = "soft"; /* or "hard": what is cancelled */
    std::string output = "llrs";    /* or "symbols" or "bits" */
};

/* A period's chips in from each antenna; the LLRs, estimates or bits of its symbols out. */
class MCCDMA_API two_stage_sic_detector : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<two_stage_sic_detector>;

    static sptr make(const mimo_format &format = {}, const two_stage_options &options = {},
                     const std::vector<gr_complex> &channel = {}, float noise = 0,
                     const std::vector<float> &powers = {});

    /* A chip-spaced impulse response for each receive antenna and, within that, each transmit
     * antenna. An empty channel erases every symbol. `noise` is the complex variance per chip. */
    virtual void set_channel(const std::vector<gr_complex> &channel, float noise) = 0;

    /* As mimo_spreader::set_powers. */
    virtual void set_powers(const std::vector<float> &powers) = 0;

    /* For each symbol of a period, as a ratio, if earlier decisions are right. */
    virtual std::vector<float> sinr() = 0;
    virtual int tx_antennas() const = 0;
    virtual int rx_antennas() const = 0;
};

} // namespace gr::mccdma
#endif
