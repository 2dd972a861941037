/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "host_threads.h"

#include "protocol.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/resource.h>

#include <array>
#include <memory>
#include <string_view>

namespace standin
{

/* How often the other threads have gone to sleep. */
static long sleeps_of_others()
{
    rusage all{}, own{};
    getrusage(RUSAGE_SELF, &all);
    getrusage(RUSAGE_THREAD, &own);
    return all.ru_nvcsw - own.ru_nvcsw;
}

/* It runs, or waits for a processor or the disk. Its state follows its name, in brackets. */
static bool is_busy(int folder, const std::string &thread)
{
    const room_protocol::descriptor file(
        openat(folder, (thread + "/stat").c_str(), O_RDONLY | O_CLOEXEC));
    std::array<char, 64> bytes{};
    const std::string_view line(bytes.data(),
                                std::max<ssize_t>(read(file, bytes.data(), bytes.size()), 0));
    const size_t name_end = line.rfind(')');
    return name_end != line.npos && line.find_first_of("RD", name_end) == name_end + 2;
}

bool host_is_idle()
{
    const std::unique_ptr<DIR, int (*)(DIR *)> threads(opendir("/proc/self/task"), closedir);
    if (!threads)
        return true;
    const long sleeps = sleeps_of_others();
    int busy = 0; /* the caller is one */
    while (const dirent *thread = readdir(threads.get()))
        if (thread->d_name[0] != '.' && is_busy(dirfd(threads.get()), thread->d_name) && ++busy > 1)
            return false;
    return sleeps_of_others() == sleeps; /* or one may have woken another, and then slept */
}

} // namespace standin
