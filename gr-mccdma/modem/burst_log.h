/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A file with a line of JSON for each burst. */
#ifndef GR_MCCDMA_BURST_LOG_H
#define GR_MCCDMA_BURST_LOG_H

#include <pmt/pmt.h>

#include <string>
#include <vector>

namespace gr::mccdma
{

class burst_log
{
public:
    /* As receiver::set_log. Throws std::invalid_argument. */
    burst_log(const std::string &path, bool arrays, double sample_rate);
    ~burst_log();
    burst_log(const burst_log &) = delete;
    burst_log &operator=(const burst_log &) = delete;

    /* Takes a PDU of the port `bursts`, and does not block. */
    void add(const pmt::pmt_t &burst);
    /* Writes what was added. If that fails, the file ends at a whole line and the cause is
     * returned. */
    std::string write();

private:
    const std::string d_path;
    const bool d_arrays;
    const double d_sample_rate;
    int d_file;
    std::vector<std::string> d_lines;
};

} // namespace gr::mccdma
#endif
