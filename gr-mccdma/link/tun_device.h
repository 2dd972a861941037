/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GR_MCCDMA_LINK_TUN_DEVICE_H
#define GR_MCCDMA_LINK_TUN_DEVICE_H

#include <cstddef>
#include <cstdint>
#include <string>

namespace gr::mccdma
{

/* A network interface whose IP packets this program carries. No call waits. */
class tun_device
{
public:
    /* Takes the interface of this name, or makes one that lasts as long as this object. Throws
     * invalid_argument, with the cause and what to do about it. */
    explicit tun_device(const std::string &name);
    tun_device(const tun_device &) = delete;
    tun_device &operator=(const tun_device &) = delete;
    ~tun_device();

    /* Returns the length of the next packet that the system sends, or 0 if there is none. A packet
     * of more than `most` bytes is dropped. Throws runtime_error if the interface was deleted. */
    size_t read(uint8_t *packet, size_t most);
    /* Returns false if the system refuses the packet: it is not IP, or the interface is down. */
    bool write(const uint8_t *packet, size_t length);

    uint64_t oversized() const { return d_oversized; } /* packets that `read` has dropped */

private:
    const std::string d_name;
    const int d_descriptor;
    uint64_t d_oversized = 0;
};

} // namespace gr::mccdma
#endif
