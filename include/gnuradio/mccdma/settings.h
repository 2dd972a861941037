/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GR_MCCDMA_SETTINGS_H
#define GR_MCCDMA_SETTINGS_H

#include <gnuradio/mccdma/api.h>
#include <mccdma/settings.h>
#include <mccdma/sounding.h>

#include <memory>
#include <vector>

namespace gr::mccdma
{

/* The modem's settings, as a value: copies are independent, and blocks keep their own. Threads may
 * share one while none changes it. */
class MCCDMA_API settings
{
public:
    using values = std::map<std::string, std::string>;

    /* `profile` is the name of a built-in profile or a preset, or the path of a profile file. */
    explicit settings(const std::string &profile = "fde", const values &overrides = {});
    /* From the contents of a profile file. */
    static settings parse(const std::string &text);

    /* Checks the value against its own range only, so keys can be set in any order. */
    void set(const std::string &key, const std::string &value);
    std::string get(const std::string &key) const;
    /* Replays a measured channel in place of the fading, or none; see <mccdma/sounding.h>. */
    void set_responses(const mccdma_responses *responses);
    /* Checks the values against each other. */
    void check() const;
    /* Whether a transmitter shapes its bursts by a receiver's feedback. Throws as `check` does. */
    bool uses_feedback() const;

    /* Every key with its value, `scheme` included. */
    values to_dict() const;
    std::vector<mccdma_setting_info> info() const;

    /* For the C API; valid until this object is changed or destroyed. */
    const mccdma_settings *handle() const { return d_handle.get(); }

private:
    using shared = std::shared_ptr<const mccdma_settings>;
    explicit settings(shared handle) : d_handle(std::move(handle)) {}

    shared d_handle;
};

/* The names of the built-in profiles, one for each scheme. */
MCCDMA_API std::vector<std::string> profiles();
/* The names of the presets, which serve wherever a profile's name does. */
MCCDMA_API std::vector<std::string> presets();

} // namespace gr::mccdma
#endif
