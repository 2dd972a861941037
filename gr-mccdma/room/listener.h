/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GR_MCCDMA_ROOM_LISTENER_H
#define GR_MCCDMA_ROOM_LISTENER_H

#include "usrp/protocol.h"

#include <sys/stat.h>

namespace gr::mccdma
{

/* A socket in the file system that only its owner can open, for as long as this object lives. It
 * replaces a socket on which nobody listens, and nothing else. */
class listener
{
public:
    explicit listener(std::string path);
    listener(const listener &) = delete;
    listener &operator=(const listener &) = delete;
    ~listener();

    const room_protocol::descriptor socket{room_protocol::new_socket()};

private:
    void remove_if_stale() const;
    [[noreturn]] void refuse(const std::string &why) const;

    const std::string d_path;
    struct stat d_made = {};
};

} // namespace gr::mccdma
#endif
