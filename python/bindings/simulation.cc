/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The Monte Carlo engine, straight from the C API. */
#include "binding.h"

#include "support/arguments.h"
#include <gnuradio/mccdma/settings.h>
#include <mccdma/simulation.h>

#include <mutex>

namespace gr::mccdma
{
namespace
{

class simulation
{
public:
    simulation(const settings &setup, const std::string &kind, int message_bits, bool theory)
        : d_engine(checked(mccdma_simulation_create, setup.handle(),
                           choice<mccdma_experiment>("kind", kind, {"ber", "per"}),
                           not_negative("message_bits", message_bits)),
                   mccdma_simulation_destroy)
    {
        mccdma_simulation_set_theory(d_engine.get(), theory);
    }

    simulation(const settings &setup, int message_bits, double eb_n0_db, double spread_db)
        : d_engine(checked(mccdma_simulation_create_random_access, setup.handle(),
                           not_negative("message_bits", message_bits), eb_n0_db, spread_db),
                   mccdma_simulation_destroy)
    {
    }

    const char *axis() const { return mccdma_simulation_axis(d_engine.get()); }

    py::dict run(double x, std::uint64_t seed, std::uint64_t first, std::uint64_t draws)
    {
        mccdma_outcome outcome{};
        {
            const py::gil_scoped_release released;
            const std::lock_guard<std::mutex> lock(d_mutex);
            checked(mccdma_simulation_run, d_engine.get(), x, seed, first, draws, &outcome);
        }
        py::dict tallies;
        for (std::size_t i = 0; i < outcome.count; i++) {
            const mccdma_tally &tally = outcome.tallies[i];
            tallies[tally.name] = py::make_tuple(tally.trials, tally.errors, tally.squares);
        }
        return tallies;
    }

private:
    owned<mccdma_simulation> d_engine;
    std::mutex d_mutex;
};

settings paper_settings(const py::str &scheme)
{
    const std::string name = setting_text(scheme);
    if (name.find('\0') != std::string::npos)
        throw std::invalid_argument("a scheme's name cannot hold a NUL character");
    const owned<mccdma_settings> paper(checked(mccdma_settings_create_paper, name.c_str()),
                                       mccdma_settings_destroy);
    settings result(mccdma_settings_get(paper.get(), "scheme"));
    for (const auto &entry : result.info())
        result.set(entry.key, mccdma_settings_get(paper.get(), entry.key));
    return result;
}

const binding simulation_binding([](py::module_ &module) {
    module.def("paper_settings", &paper_settings, "scheme"_a,
               "The set-up of a scheme's paper: uncoded, in the paper's channel.");
    py::class_<simulation>(module, "simulation",
                           "Counts errors over numbered channel draws. Give each thread its own.")
        .def(py::init<const settings &, const std::string &, int, bool>(), "settings"_a, "kind"_a,
             "message_bits"_a = 0, "theory"_a = false,
             "kind is 'ber' for the scheme and FEC alone, or 'per' for the whole modem. "
             "message_bits is a codeword's message or a packet; 0 takes 1018 or 2048. theory adds "
             "the scheme's curves to an uncoded 'ber' with nmse 0.")
        .def_static(
            "random_access",
            [](const settings &setup, double eb_n0_db, double spread_db, int message_bits) {
                return std::make_unique<simulation>(setup, message_bits, eb_n0_db, spread_db);
            },
            "settings"_a, "eb_n0_db"_a, "spread_db"_a = 0.0, "message_bits"_a = 0,
            "Users who send at random times to a receiver of all users. User 0 has eb_n0_db, and "
            "the last is spread_db stronger. x is the offered load: the mean number of bursts on "
            "air.")
        .def_property_readonly("axis", &simulation::axis, "What x means.")
        .def("run", &simulation::run, "x"_a, "seed"_a, "first"_a, "draws"_a,
             "Runs draws first to first + draws - 1 at x dB. Returns (trials, errors, sum of each "
             "draw's errors squared) by name, with 'bits' or 'packets' first.");
});

} // namespace
} // namespace gr::mccdma
