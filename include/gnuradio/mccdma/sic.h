/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Detection and power control for y = S diag(sqrt(powers)) x + noise, with any signature matrix S.
 * S is given row by row. See docs/reference/stages.md. */
#ifndef GR_MCCDMA_SIC_H
#define GR_MCCDMA_SIC_H

#include <gnuradio/block.h>
#include <gnuradio/mccdma/api.h>

namespace gr::mccdma
{

/* mccdma/sic.h describes the fields. */
struct sic_options {
    std::string detector = "mmse-sic"; /* "mf", "zf" or "mmse", with or without "-sic" */
    std::string modulation = "qpsk";
    std::string ordering = "none";  /* or "power" or "sinr" */
    std::string decisions = "soft"; /* or "hard": what is cancelled */
    std::string output = "llrs";    /* or "symbols" or "bits" */
};

/* A vector y of `rows` values in; the LLRs, estimates or bits of `columns` symbols out. */
class MCCDMA_API sic_detector : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<sic_detector>;

    static sptr make(int rows, int columns, const sic_options &options = {},
                     const std::vector<gr_complex> &signatures = {}, float noise = 0,
                     const std::vector<float> &powers = {});

    /* Empty `signatures` erase every symbol. `noise` is the complex variance per value of y. */
    virtual void set_signatures(const std::vector<gr_complex> &signatures, float noise) = 0;

    /* One for each column; empty means ones. */
    virtual void set_powers(const std::vector<float> &powers) = 0;

    /* For each column, as a ratio, if earlier decisions are right. */
    virtual std::vector<float> sinr() = 0;
    virtual int columns() const = 0;
};

/* mccdma/power.h describes the fields. */
struct power_options {
    std::string detector = "mmse-sic"; /* or "mf-sic" or "zf-sic" */
    std::string power = "equal-ber";   /* or "equal", "equal-received" or "optimal" */
    std::string constraint = "short";  /* or "long" or "long-each" */
    double cap = 10;
    std::string modulation = "qpsk";
    std::vector<int> owners; /* the user of each column; empty for one user */
};

/* `columns` symbols in; as many out, each at the power that suits a sic_detector without ordering.
 * After each change the output has a `powers` tag, which is also sent as a message. */
class MCCDMA_API power_control : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<power_control>;

    static sptr make(int rows, int columns, const power_options &options = {},
                     const std::vector<gr_complex> &signatures = {}, float noise = 0);

    /* Empty `signatures` make every power 1. */
    virtual void set_signatures(const std::vector<gr_complex> &signatures, float noise) = 0;

    virtual std::vector<float> powers() = 0;
    virtual int columns() const = 0;
};

} // namespace gr::mccdma
#endif
