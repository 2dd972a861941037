/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What is known of a packet or a burst, as a PMT dict. */
#ifndef GR_MCCDMA_REPORT_DICT_H
#define GR_MCCDMA_REPORT_DICT_H

#include <mccdma/receiver.h>
#include <pmt/pmt.h>

namespace gr::mccdma
{

pmt::pmt_t packet_dict(const mccdma_packet &packet);

/* Has those keys of packet_dict that are known, and more. */
pmt::pmt_t report_dict(const mccdma_report &report);

} // namespace gr::mccdma
#endif
