/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/settings.h>

#include "arguments.h"
#include <cerrno>
#include <cstdio>
#include <system_error>

namespace gr::mccdma
{
namespace
{

constexpr std::size_t max_profile_bytes = 1 << 20;

const char *c_text(const std::string &text)
{
    if (text.find('\0') != std::string::npos)
        throw std::invalid_argument("a profile name, key or value cannot hold a NUL character");
    return text.c_str();
}

std::string read_profile(const std::string &path)
{
    const std::unique_ptr<FILE, int (*)(FILE *)> file(std::fopen(c_text(path), "rb"), std::fclose);
    std::string text(max_profile_bytes + 1, '\0');
    if (file)
        text.resize(std::fread(text.data(), 1, text.size(), file.get()));
    if (!file || std::ferror(file.get())) {
        const std::string reason = std::generic_category().message(errno);
        throw std::invalid_argument("profile '" + path + "' is neither built in (" +
                                    listed(profiles()) + ") nor a readable file: " + reason);
    }
    if (text.size() > max_profile_bytes)
        throw std::invalid_argument("'" + path + "' is over 1 MiB, too large for a profile");
    return text;
}

} // namespace

std::vector<std::string> profiles()
{
    std::vector<std::string> names;
    while (const char *name = mccdma_profile_name(names.size()))
        names.emplace_back(name);
    return names;
}

settings::settings(const std::string &profile, const values &overrides)
{
    const auto names = profiles();
    if (std::find(names.begin(), names.end(), profile) != names.end()) {
        d_handle.reset(checked(mccdma_settings_create, profile.c_str()), mccdma_settings_destroy);
    } else {
        const std::string text = read_profile(profile);
        try {
            *this = parse(text);
        } catch (const std::invalid_argument &error) {
            throw std::invalid_argument(profile + ": " + error.what());
        }
    }
    for (const auto &[key, value] : overrides)
        set(key, value);
}

settings settings::parse(const std::string &text)
{
    return settings(
        shared(checked(mccdma_settings_parse, text.data(), text.size()), mccdma_settings_destroy));
}

void settings::set(const std::string &key, const std::string &value)
{
    owned<mccdma_settings> copy(checked(mccdma_settings_copy, handle()), mccdma_settings_destroy);
    checked(mccdma_settings_set, copy.get(), c_text(key), c_text(value));
    d_handle = std::move(copy);
}

std::string settings::get(const std::string &key) const
{
    const char *value = mccdma_settings_get(handle(), c_text(key));
    if (!value)
        throw std::invalid_argument("this profile has no setting '" + key + "'");
    return value;
}

void settings::check() const
{
    checked(mccdma_settings_check, handle());
}

settings::values settings::to_dict() const
{
    values all{{"scheme", get("scheme")}};
    for (const auto &entry : info())
        all[entry.key] = get(entry.key);
    return all;
}

std::vector<mccdma_setting_info> settings::info() const
{
    std::vector<mccdma_setting_info> entries;
    while (const mccdma_setting_info *entry = mccdma_settings_info(handle(), entries.size()))
        entries.push_back(*entry);
    return entries;
}

} // namespace gr::mccdma
