/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What a virtual radio and its room say to each other: one struct for each packet of a Unix socket
 * of type SOCK_SEQPACKET, in the machine's byte order. Times are seconds of the radio's clock,
 * which starts at 0 when it joins, and samples are numbered from then. */
#ifndef STANDIN_PROTOCOL_H
#define STANDIN_PROTOCOL_H

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string>
#include <vector>

namespace room_protocol
{

constexpr uint32_t version = 1;
constexpr size_t max_antennas = 4, max_name = 63, max_samples = 4096;

enum class kind : uint32_t { hello = 1, tuning, samples, report, clock, refusal };

/* A radio's first message. The answer is a clock or a refusal. */
struct hello {
    kind is = kind::hello;
    uint32_t speaks = version;
    char name[max_name + 1] = {};
};

struct direction {
    double rate = 0;
    uint64_t antennas = 0; /* 0 while it does not stream */
    double frequency = 0;
    double gain_db[max_antennas] = {}; /* over the default */
};

/* From a radio. It holds from the time of the last report. */
struct tuning {
    kind is = kind::tuning;
    uint32_t disciplined = 0; /* by the room's reference, so without a crystal error */
    direction tx, rx;
};

/* Either way, followed by `count` samples of each antenna in turn. */
struct samples {
    kind is = kind::samples;
    uint32_t antennas = 0;
    double rate = 0;
    int64_t first = 0;
    uint64_t count = 0; /* at most max_samples */
};

/* From a radio, which has given all that it sends before `now`. */
struct report {
    kind is = kind::report;
    uint32_t dragged = 0; /* it would have waited for its host, but had been left behind */
    double now = 0;
};

/* From the room. */
struct clock {
    kind is = kind::clock;
    uint32_t unused = 0;
    double least = 0, most = 0; /* the room's time, and how far the radio may lead it */
    double pulse = 0;           /* the room's last whole second before `most` */
};

/* From the room, which then hangs up. */
struct refusal {
    kind is = kind::refusal;
    char reason[252] = {};
};

using sample = std::complex<float>;
using packet = std::vector<char>;
constexpr size_t max_packet = sizeof(samples) + max_antennas * max_samples * sizeof(sample);

template <typename Message>
packet pack(const Message &message, size_t room_for_samples = 0)
{
    packet bytes(sizeof message + room_for_samples * sizeof(sample));
    std::memcpy(bytes.data(), &message, sizeof message);
    return bytes;
}

/* The message, if the bytes are exactly one of this kind. */
template <typename Message>
std::optional<Message> unpack(const char *bytes, size_t size)
{
    Message message;
    if (size < sizeof message || std::memcmp(bytes, &message.is, sizeof(kind)) != 0)
        return {};
    std::memcpy(&message, bytes, sizeof message);
    size_t body = 0;
    if constexpr (std::is_same_v<Message, samples>) {
        if (message.antennas > max_antennas || message.count > max_samples)
            return {};
        body = message.antennas * message.count * sizeof(sample);
    }
    return size == sizeof message + body ? std::optional(message) : std::nullopt;
}

inline sample *samples_in(packet &bytes)
{
    return reinterpret_cast<sample *>(bytes.data() + sizeof(samples));
}

template <typename Plain>
bool same(const Plain &one, const Plain &other)
{
    return pack(one) == pack(other);
}

/* The number of the first sample at or after a time. */
inline int64_t sample_after(double time, double rate)
{
    return std::ceil(time * rate - 1e-3);
}

class descriptor
{
public:
    explicit descriptor(int number) : number(number) {}
    descriptor(const descriptor &) = delete;
    descriptor &operator=(const descriptor &) = delete;
    ~descriptor()
    {
        if (number >= 0)
            ::close(number);
    }
    operator int() const { return number; }

private:
    int number;
};

inline int new_socket()
{
    return ::socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
}

/* Calls bind or connect with a path, and returns 0 or the errno. */
template <typename Call>
int at_path(Call call, int socket, const std::string &path)
{
    sockaddr_un address{};
    address.sun_family = AF_UNIX;
    if (path.empty() || path.find('\0') != std::string::npos)
        return ENOENT;
    if (path.size() >= sizeof address.sun_path)
        return ENAMETOOLONG;
    path.copy(address.sun_path, path.size());
    return call(socket, reinterpret_cast<sockaddr *>(&address), sizeof address) ? errno : 0;
}

} // namespace room_protocol
#endif
