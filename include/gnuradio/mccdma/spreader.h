/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Multicode spreading: `codes` symbols to `spreading_factor` chips, and back. The arguments are
 * those of mccdma_spreader_config, with no powers for equal ones. See docs/reference/stages.md. */
#ifndef GR_MCCDMA_SPREADER_H
#define GR_MCCDMA_SPREADER_H

#include <gnuradio/block.h>
#include <gnuradio/mccdma/api.h>

namespace gr::mccdma
{

/* Any codes of one length, in place of Walsh codes: see mccdma_spreader_matrix_config. */
using code_rows = std::vector<std::vector<gr_complex>>;

class MCCDMA_API spreader : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<spreader>;

    static sptr make(int spreading_factor, int codes, const std::vector<float> &powers = {},
                     int scrambling = 1);
    static sptr make(const code_rows &matrix, const std::vector<float> &powers = {},
                     int scrambling = 1);

    virtual void set_powers(const std::vector<float> &powers) = 0;
};

class MCCDMA_API despreader : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<despreader>;

    static sptr make(int spreading_factor, int codes, const std::vector<float> &powers = {},
                     int scrambling = 1);
    /* `detector` is "decorrelator" or "matched". */
    static sptr make(const code_rows &matrix, const std::vector<float> &powers = {},
                     int scrambling = 1, const std::string &detector = "decorrelator");

    virtual void set_powers(const std::vector<float> &powers) = 0;
};

} // namespace gr::mccdma
#endif
