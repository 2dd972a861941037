/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Notices the lack of memory that Python never hears of: GNU Radio swallows a block's bad_alloc,
 * FFTW and static constructors abort, and OpenBLAS exits. It changes the whole process, so only the
 * command loads it, by mccdma/memory.py. */
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <exception>
#include <new>

#define EXPORTED extern "C" __attribute__((visibility("default")))

namespace
{

/* More than any library maps at once, as a failed request leaves no trace of its size. */
constexpr std::size_t ample_bytes = std::size_t{160} << 20;
constexpr std::size_t reserve_bytes = std::size_t{2} << 20; /* to stop and report with */
constexpr unsigned seconds_to_stop = 20;

struct words {
    std::array<char, 256> text{};

    void keep(const char *given) { std::snprintf(text.data(), text.size(), "%s", given); }
    bool say(int file) const { return write(file, text.data(), std::strlen(text.data())) >= 0; }
};

words line, json;
int line_file = -1, json_file = STDOUT_FILENO;
std::atomic<void *> reserve{MAP_FAILED};
std::atomic<bool> struck, armed, dying;
std::array<struct sigaction, NSIG> earlier_actions;
std::terminate_handler earlier_terminate;

void *map(std::size_t bytes)
{
    return mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
}

bool unmap(void *start, std::size_t bytes)
{
    return start != MAP_FAILED && munmap(start, bytes) == 0;
}

} // namespace

EXPORTED bool memory_struck()
{
    return struck;
}

EXPORTED bool memory_is_short()
{
    return struck || !unmap(map(ample_bytes), ample_bytes);
}

/* Returns whether this freed the reserve. The alarm ends whatever waits for a thread that died. */
EXPORTED bool memory_strike()
{
    if (armed && !struck.exchange(true))
        alarm(seconds_to_stop);
    return unmap(reserve.exchange(MAP_FAILED), reserve_bytes);
}

EXPORTED void memory_end_if_short()
{
    if (!armed || !memory_is_short())
        return;
    while (dying.exchange(true))
        pause();
    json.say(json_file);
    line.say(line_file);
    _exit(2);
}

static void on_signal(int number)
{
    memory_end_if_short();
    std::fflush(stderr);
    sigaction(number, &earlier_actions[number], nullptr);
    std::raise(number);
}

/* What a process that dies of lack of memory writes to standard error, and to `file`. */
EXPORTED void memory_last_words(const char *for_people, const char *for_programs, int file)
{
    line.keep(for_people);
    json.keep(for_programs);
    json_file = file;
}

EXPORTED void memory_arm(bool limited)
{
    armed = true;
    line_file = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1); /* see memory.hushed */
    reserve = map(reserve_bytes);
    if (limited) {
        static std::array<char, BUFSIZ> held; /* a library's own last words stay in here */
        std::setvbuf(stderr, held.data(), _IOFBF, held.size());
#ifdef __GLIBC__
        mallopt(M_ARENA_MAX, 1); /* or each thread would take 64 MB of the limit */
#endif
    }
    std::set_new_handler([] {
        if (!memory_strike())
            throw std::bad_alloc();
    });
    earlier_terminate = std::set_terminate([] {
        memory_end_if_short();
        earlier_terminate();
    });
    std::atexit([] {
        if (errno == ENOMEM) /* by now, threads that ended may have freed enough */
            struck = true;
        memory_end_if_short();
    });
    struct sigaction action = {};
    action.sa_handler = on_signal;
    for (const int number : {SIGABRT, SIGSEGV, SIGALRM})
        sigaction(number, &action, &earlier_actions[number]);
}

EXPORTED void memory_disarm()
{
    armed = false;
    if (struck)
        alarm(0);
}
