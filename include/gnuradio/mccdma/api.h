/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Conventions that the blocks share.
 *
 * Errors: a bad argument throws std::invalid_argument (ValueError in Python) that names it. Bad
 * data in a running flowgraph is logged and skipped.
 * Ownership: make() gives a shared pointer, and a block copies its arguments.
 * Threads: any thread may call a block's methods, also while it runs.
 * Units: as in mccdma/base.h. Times on a radio's clock are in seconds.
 * Growth: source code keeps compiling. A function may gain arguments, and a struct fields, at its
 * end and with defaults. As with GNU Radio itself, rebuild C++ programs after an upgrade.
 */
#ifndef GR_MCCDMA_API_H
#define GR_MCCDMA_API_H

#include <mccdma/base.h>

#include <cstdint>
#include <map>
#include <string>
#include <variant>

namespace gr::mccdma
{

/* Counts and measurements by name. One that has no value yet is std::monostate (None). */
using statistics = std::map<std::string, std::variant<std::monostate, std::uint64_t, double>>;

} // namespace gr::mccdma
#endif
