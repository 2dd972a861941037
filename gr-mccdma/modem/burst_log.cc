/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/burst_log.h"

#include <cmath>
#include <fcntl.h>
#include <spdlog/fmt/fmt.h>
#include <system_error>
#include <unistd.h>
#include <utility>

namespace gr::mccdma
{
namespace
{

/* Every line has these, in this order. */
const char *const logged_keys[] = {"start",
                                   "outcome",
                                   "sequence",
                                   "user",
                                   "rx_time",
                                   "snr_db",
                                   "level_db",
                                   "noise",
                                   "carrier_offset",
                                   "clock_ppm",
                                   "evm",
                                   "samples",
                                   "bytes",
                                   "chips",
                                   "modulation",
                                   "fec",
                                   "code_rate",
                                   "codes",
                                   "feedback_age",
                                   "mirrored",
                                   "rescued",
                                   "inseparable",
                                   "unknown_feedback",
                                   "rx_antennas",
                                   "streams"};

std::string json_number(float value)
{
    return std::isfinite(value) ? fmt::format("{}", value) : "null";
}

/* Seconds, to the nanosecond. */
std::string json_time(const pmt::pmt_t &time)
{
    const long long nanoseconds = std::llround(1e9 * pmt::to_double(pmt::tuple_ref(time, 1)));
    return fmt::format("{}.{:09}",
                       pmt::to_uint64(pmt::tuple_ref(time, 0)) + nanoseconds / 1000000000,
                       nanoseconds % 1000000000);
}

std::string json_pairs(const pmt::pmt_t &vector)
{
    std::string text;
    for (const std::complex<float> value : pmt::c32vector_elements(vector))
        text += (text.empty() ? "[" : ",[") + json_number(value.real()) + "," +
                json_number(value.imag()) + "]";
    return text.empty() ? "null" : "[" + text + "]";
}

/* A report's words are the library's own, and need no escapes. */
std::string json_value(const pmt::pmt_t &value)
{
    if (pmt::is_bool(value))
        return pmt::to_bool(value) ? "true" : "false";
    if (pmt::is_symbol(value))
        return '"' + pmt::symbol_to_string(value) + '"';
    if (pmt::is_integer(value))
        return std::to_string(pmt::to_long(value));
    if (pmt::is_real(value))
        return json_number(pmt::to_float(value));
    if (pmt::is_tuple(value))
        return json_time(value);
    return pmt::is_c32vector(value) ? json_pairs(value) : "null";
}

std::string log_fault(const std::string &path, int cause)
{
    return "cannot write the log " + path + ": " + std::generic_category().message(cause);
}

} // namespace

burst_log::burst_log(const std::string &path, bool arrays, double sample_rate)
    : d_path(path), d_arrays(arrays), d_sample_rate(sample_rate)
{
    if (!std::isfinite(sample_rate) || (sample_rate != 0 && sample_rate < 1e-3))
        throw std::invalid_argument(fmt::format(
            "sample_rate must be 0, or finite and at least 0.001, not {}", sample_rate));
    d_file = path == "-" ? fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0)
                         : open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    if (d_file < 0)
        throw std::invalid_argument(log_fault(path, errno));
}

burst_log::~burst_log()
{
    close(d_file);
}

void burst_log::add(const pmt::pmt_t &burst)
{
    const auto field = [&burst](const char *key) {
        return pmt::dict_ref(pmt::car(burst), pmt::intern(key), pmt::PMT_NIL);
    };
    const auto start = static_cast<double>(pmt::to_long(field("start")));
    std::string line = "{\"time\":";
    line += d_sample_rate > 0 ? fmt::format("{}", start / d_sample_rate) : "null";
    for (const char *key : logged_keys)
        line += fmt::format(",\"{}\":{}", key, json_value(field(key)));
    for (const char *key : {"raw_bits", "raw_errors", "errors"})
        if (!pmt::is_null(field(key)))
            line += fmt::format(",\"{}\":{}", key, json_value(field(key)));
    if (d_arrays)
        line += ",\"channel\":" + json_value(field("channel")) +
                ",\"symbols\":" + json_value(pmt::cdr(burst));
    d_lines.push_back(line + "}\n");
}

std::string burst_log::write()
{
    for (const std::string &line : std::exchange(d_lines, {}))
        for (std::size_t done = 0; done < line.size();) {
            const ssize_t count = ::write(d_file, line.data() + done, line.size() - done);
            if (count >= 0) {
                done += count;
            } else if (const int cause = errno; cause != EINTR) {
                const off_t whole = lseek(d_file, 0, SEEK_CUR) - static_cast<off_t>(done);
                const bool torn = done > 0 && ftruncate(d_file, whole) != 0;
                return log_fault(d_path, cause) + (torn ? "; its last line is cut short" : "");
            }
        }
    return "";
}

} // namespace gr::mccdma
