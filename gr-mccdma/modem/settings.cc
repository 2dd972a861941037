/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <gnuradio/mccdma/settings.h>

#include "support/arguments.h"
#include <array>
#include <cerrno>
#include <cstring>
#include <fcntl.h>
#include <sys/stat.h>
#include <system_error>
#include <unistd.h>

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

/* The bytes of a file or a pipe. Throws system_error if there is none to read. */
std::string read_profile(const std::string &path)
{
    const auto failure = [] { return std::system_error(errno, std::generic_category()); };
    struct stat status = {};
    if (stat(c_text(path), &status) != 0)
        throw failure();
    if (S_ISCHR(status.st_mode) || S_ISBLK(status.st_mode))
        throw std::invalid_argument("'" + path + "' is a device, not a profile");

    /* Opening a pipe would otherwise wait for a writer that may never come. */
    const int descriptor = open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (descriptor < 0)
        throw failure();
    const std::unique_ptr<const int, void (*)(const int *)> closer(
        &descriptor, [](const int *open) { close(*open); });
    fcntl(descriptor, F_SETFL, 0);

    std::string text;
    std::array<char, 4096> piece{};
    while (const ssize_t count = read(descriptor, piece.data(), piece.size())) {
        if (count < 0)
            throw failure();
        text.append(piece.data(), count);
        if (text.size() > max_profile_bytes)
            throw std::invalid_argument("'" + path + "' is over 1 MiB, too large for a profile");
    }
    if (text.empty())
        throw std::invalid_argument("'" + path + "' is empty, and so no profile");
    return text;
}

mccdma_settings *parse_file(const std::string &path)
{
    const std::string text = read_profile(path);
    try {
        return checked(mccdma_settings_parse, text.data(), text.size());
    } catch (const std::invalid_argument &error) {
        throw std::invalid_argument(path + ": " + error.what());
    }
}

/* A built-in name comes before a file, but one in another spelling, such as FDE, only after. */
mccdma_settings *load(const std::string &profile)
{
    auto names = profiles();
    for (const std::string &preset : presets())
        names.push_back(preset);
    if (std::find(names.begin(), names.end(), profile) != names.end())
        return checked(mccdma_settings_create, profile.c_str());
    try {
        return parse_file(profile);
    } catch (const std::system_error &unread) {
        mccdma_error unknown{};
        if (mccdma_settings *built_in = mccdma_settings_create(profile.c_str(), &unknown))
            return built_in;
        const char *hint = std::strstr(unknown.message, "; did you mean");
        throw std::invalid_argument(
            "profile '" + profile + "' is neither built in (" + listed(names) +
            ") nor a readable file: " + unread.code().message() + (hint ? hint : ""));
    }
}

std::vector<std::string> all_names(const char *(*name_of)(std::size_t))
{
    std::vector<std::string> names;
    while (const char *name = name_of(names.size()))
        names.emplace_back(name);
    return names;
}

} // namespace

std::vector<std::string> profiles()
{
    return all_names(mccdma_profile_name);
}

std::vector<std::string> presets()
{
    return all_names(mccdma_preset_name);
}

settings::settings(const std::string &profile, const values &overrides)
    : d_handle(load(profile), mccdma_settings_destroy)
{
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

void settings::set_responses(const mccdma_responses *responses)
{
    owned<mccdma_settings> copy(checked(mccdma_settings_copy, handle()), mccdma_settings_destroy);
    checked(mccdma_settings_set_responses, copy.get(), responses);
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

bool settings::uses_feedback() const
{
    bool uses = false;
    checked(mccdma_settings_uses_feedback, handle(), &uses);
    return uses;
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
