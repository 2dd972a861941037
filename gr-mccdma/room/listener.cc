/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "listener.h"

#include <fcntl.h>
#include <sys/file.h>

#include <filesystem>
#include <stdexcept>

namespace gr::mccdma
{

using namespace room_protocol;

listener::listener(std::string path) : d_path(std::move(path))
{
    /* Of two rooms that start at once, neither may see the other between bind and listen. */
    const auto folder = std::filesystem::path(d_path).parent_path() / ".";
    const descriptor lock(open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    for (int tries = 0; tries < 100 && flock(lock, LOCK_EX | LOCK_NB) && errno == EAGAIN; tries++)
        usleep(10000);

    int error = at_path(bind, socket, d_path);
    if (error == EADDRINUSE) {
        remove_if_stale();
        error = at_path(bind, socket, d_path);
    }
    if (error == ENAMETOOLONG)
        refuse("a socket's path has at most " + std::to_string(sizeof sockaddr_un::sun_path - 1) +
               " bytes");
    if (error)
        refuse(std::strerror(error));
    /* Nobody can connect before listen. */
    if (chmod(d_path.c_str(), S_IRUSR | S_IWUSR) || lstat(d_path.c_str(), &d_made) ||
        listen(socket, SOMAXCONN)) {
        error = errno;
        unlink(d_path.c_str());
        refuse(std::strerror(error));
    }
}

listener::~listener()
{
    struct stat there = {};
    if (lstat(d_path.c_str(), &there) == 0 && there.st_dev == d_made.st_dev &&
        there.st_ino == d_made.st_ino)
        unlink(d_path.c_str());
}

void listener::remove_if_stale() const
{
    struct stat there = {};
    if (lstat(d_path.c_str(), &there) == 0 && !S_ISSOCK(there.st_mode))
        refuse("it exists and is not a socket");
    const int error = at_path(connect, descriptor(new_socket()), d_path);
    if (error == 0 || error == EAGAIN || error == EPROTOTYPE)
        refuse("a room or another program is listening there");
    if (error != ECONNREFUSED)
        refuse(std::strerror(error));
    if (unlink(d_path.c_str()))
        refuse(std::strerror(errno));
}

void listener::refuse(const std::string &why) const
{
    throw std::invalid_argument("cannot open a room at " + d_path + ": " + why);
}

} // namespace gr::mccdma
