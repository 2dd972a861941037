/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef STANDIN_EVENT_LOG_H
#define STANDIN_EVENT_LOG_H

#include <uhd/exception.hpp>

#include <fstream>
#include <iomanip>

namespace standin
{

/* A closed stream, which swallows what it is given, if there is no path. */
inline std::ofstream open_output(const std::string &path)
{
    std::ofstream file;
    if (!path.empty())
        file.open(path, std::ios::binary);
    if (!file)
        throw uhd::io_error("stand-in: cannot write " + path);
    return file;
}

/* One JSON object a line, flushed at once so that a test can follow a running program. */
class event_log
{
public:
    explicit event_log(const std::string &path) : file(open_output(path))
    {
        file << std::boolalpha << std::setprecision(17);
    }

    /* write("burst", "index", 0, "sob", true) */
    template <typename... Fields>
    void write(const char *event, const Fields &...fields)
    {
        file << "{\"event\": " << std::quoted(event);
        put(fields...);
        file << "}\n" << std::flush;
    }

private:
    void put() {}

    template <typename Value, typename... Rest>
    void put(const char *key, const Value &value, const Rest &...rest)
    {
        file << ", " << std::quoted(key) << ": ";
        if constexpr (std::is_arithmetic_v<Value>)
            file << value;
        else
            file << std::quoted(value);
        put(rest...);
    }

    std::ofstream file;
};

} // namespace standin
#endif
