/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GR_MCCDMA_TALLY_ROWS_H
#define GR_MCCDMA_TALLY_ROWS_H

#include <gnuradio/mccdma/receiver.h>
#include <mccdma/tally.h>

#include <cmath>

namespace gr::mccdma
{

/* Everything in a tally, as receiver::test_counts gives it. In Python, cli/testing.py turns that
 * into the keys of --json with `fields(rows)`. */
inline test_rows tally_rows(mccdma_test_tally *tally, bool ended)
{
    const auto known = [](double value) {
        return std::isnan(value) ? statistics::mapped_type() : value;
    };
    test_rows all;
    for (const auto &[name, group] : {std::pair{"total", MCCDMA_TALLY_TOTAL},
                                      {"by_user", MCCDMA_TALLY_USER},
                                      {"by_stream", MCCDMA_TALLY_STREAM},
                                      {"by_snr", MCCDMA_TALLY_SNR}}) {
        std::vector<statistics> &rows = all[name];
        while (const mccdma_test_tally_row *row =
                   mccdma_test_tally_read(tally, group, rows.size(), ended)) {
            statistics &out = rows.emplace_back(statistics{{"bursts", row->bursts},
                                                           {"raw_bits", row->raw_bits},
                                                           {"raw_errors", row->raw_errors}});
            const auto add_rate = [&](const std::string &key, const mccdma_error_rate &rate) {
                out.insert({{key, known(rate.rate)},
                            {key + "_low", rate.low},
                            {key + "_high", rate.high}});
            };
            add_rate("raw_ber", row->raw_ber);
            if (group == MCCDMA_TALLY_STREAM) {
                out["stream"] = static_cast<std::uint64_t>(row->key);
                continue;
            }
            add_rate("ber", row->ber);
            add_rate("per", row->per);
            out.insert({{"failed", row->failed},
                        {"bits", row->bits},
                        {"errors", row->errors},
                        {"snr_db", known(row->snr_db)}});
            if (group == MCCDMA_TALLY_SNR) {
                out["bin_db"] = static_cast<double>(row->key);
                continue;
            }
            if (group == MCCDMA_TALLY_USER)
                out["user"] = static_cast<std::uint64_t>(row->key);
            out.insert({{"missed", row->missed},
                        {"duplicates", row->duplicates},
                        {"restarts", row->restarts},
                        {"foreign", row->foreign},
                        {"outside", row->outside},
                        {"awaited", row->awaited}});
        }
    }
    return all;
}

} // namespace gr::mccdma
#endif
