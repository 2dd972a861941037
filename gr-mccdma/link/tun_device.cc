/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "tun_device.h"

#include <fcntl.h>
#include <sys/uio.h>
#include <unistd.h>

#ifdef __linux__
#include <linux/if_tun.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#endif

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <stdexcept>

namespace gr::mccdma
{
namespace
{

constexpr size_t longest_name = 15;

void check_name(const std::string &name)
{
    const auto plain = [](unsigned char c) { return c < 128 && isalnum(c); };
    const auto allowed = [&](char c) { return plain(c) || c == '-' || c == '_' || c == '.'; };
    if (name.empty() || name.size() > longest_name || !plain(name[0]) ||
        !std::all_of(name.begin(), name.end(), allowed))
        throw std::invalid_argument("a TUN device's name has 1 to 15 letters, digits, hyphens, "
                                    "underscores or full stops, and begins with a letter or digit");
}

[[noreturn]] void refuse(const std::string &name, const std::string &why)
{
    throw std::invalid_argument("cannot open the TUN device " + name + ": " + why);
}

#ifdef __linux__

/* The link's queue is the one that is bounded in time, so the kernel's need only hold a flight of
 * TCP's packets until they are read. One that overflows drops pings too. Its default is 500. */
constexpr int kernel_queue_packets = 128;

std::string why_not_opened(int error)
{
    if (error == ENOENT || error == ENODEV || error == ENXIO)
        return "this system has no /dev/net/tun; run `sudo modprobe tun`, or start the container "
               "with `--device /dev/net/tun --cap-add NET_ADMIN`";
    if (error == EACCES || error == EPERM)
        return "you may not open /dev/net/tun; `sudo chmod 666 /dev/net/tun` gives it its usual "
               "mode, and a container needs `--device /dev/net/tun`";
    return std::string("/dev/net/tun: ") + std::strerror(error);
}

std::string why_not_attached(int error, const std::string &name)
{
    if (error == EPERM)
        return "that needs the right CAP_NET_ADMIN, or a device of your own, which this makes: "
               "sudo ip tuntap add dev " +
               name + " mode tun user $USER";
    if (error == EBUSY)
        return "another program is using it";
    if (error == EINVAL)
        return "an interface of another kind has that name";
    return std::strerror(error);
}

/* Without CAP_NET_ADMIN, the queue stays as the interface's maker set it. Unlike the ioctl for
 * this, netlink also serves the owner of a network namespace. */
void shorten_queue(const std::string &name)
{
    struct {
        nlmsghdr header;
        ifinfomsg interface;
        rtattr attribute;
        uint32_t packets;
    } request{};
    request.header = {sizeof request, RTM_SETLINK, NLM_F_REQUEST, 0, 0};
    request.interface.ifi_index = int(if_nametoindex(name.c_str()));
    request.attribute = {RTA_LENGTH(sizeof request.packets), IFLA_TXQLEN};
    request.packets = kernel_queue_packets;
    const int kernel = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
    if (kernel < 0)
        return;
    send(kernel, &request, sizeof request, 0);
    close(kernel);
}

int open_device(const std::string &name)
{
    check_name(name);
    const int descriptor = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);
    if (descriptor < 0)
        refuse(name, why_not_opened(errno));
    ifreq request{};
    name.copy(request.ifr_name, longest_name);
    request.ifr_flags = IFF_TUN | IFF_NO_PI;
    if (ioctl(descriptor, TUNSETIFF, &request) < 0) {
        const int error = errno;
        close(descriptor);
        refuse(name, why_not_attached(error, name));
    }
    shorten_queue(name);
    return descriptor;
}

#else

int open_device(const std::string &name)
{
    check_name(name);
    refuse(name, "the link has a network interface only on Linux");
}

#endif

} // namespace

tun_device::tun_device(const std::string &name) : d_name(name), d_descriptor(open_device(name)) {}

tun_device::~tun_device()
{
    close(d_descriptor);
}

size_t tun_device::read(uint8_t *packet, size_t most)
{
    uint8_t excess = 0; /* the kernel cuts a packet short without saying so */
    const std::array<iovec, 2> parts{{{packet, most}, {&excess, 1}}};
    for (;; d_oversized++) {
        const ssize_t length = readv(d_descriptor, parts.data(), parts.size());
        if (length < 0 && (errno == EAGAIN || errno == EINTR))
            return 0;
        if (length < 0)
            throw std::runtime_error("the TUN device " + d_name +
                                     " has gone: " + std::strerror(errno));
        if (size_t(length) <= most)
            return length;
    }
}

bool tun_device::write(const uint8_t *packet, size_t length)
{
    return ::write(d_descriptor, packet, length) == ssize_t(length);
}

} // namespace gr::mccdma
