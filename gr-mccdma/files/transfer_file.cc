/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "files/transfer_file.h"

#include <mccdma/crc.h>
#include <mccdma/transfer.h>

#include <charconv>
#include <fcntl.h>
#include <filesystem>
#include <sys/statvfs.h>
#include <system_error>
#include <unistd.h>
#include <utility>
#include <vector>

namespace gr::mccdma
{
namespace
{

const char partial_suffix[] = ".partial";

[[noreturn]] void cannot(const char *action, const std::string &name, int cause = errno)
{
    throw std::system_error(cause, std::generic_category(),
                            std::string("cannot ") + action + " " + name);
}

/* Makes a read or write call, again if a signal broke it off. */
template <typename Call>
std::size_t transferred(const char *action, const std::string &name, Call call)
{
    ssize_t count;
    while ((count = call()) < 0)
        if (errno != EINTR)
            cannot(action, name);
    return count;
}

void check_input_size(const std::string &name, std::uint64_t bytes)
{
    if (bytes > MCCDMA_MAX_FILE_BYTES)
        throw std::runtime_error("cannot send " + name + ": a file may have at most " +
                                 std::to_string(MCCDMA_MAX_FILE_BYTES >> 30) + " GiB");
}

/* The size comes from the air, and some file systems fill all of it in at once. `freed` is that of
 * a file which is about to go. Some file systems do not tell their space. */
void check_room(const std::string &folder, const std::string &name, std::uint64_t bytes,
                std::uint64_t freed = 0)
{
    struct statvfs disk = {};
    if (statvfs(folder.c_str(), &disk) != 0 || disk.f_blocks == 0)
        return;
    const std::uint64_t blocks = geteuid() == 0 ? disk.f_bfree : disk.f_bavail;
    if (const std::uint64_t room = blocks * disk.f_frsize + freed; bytes > room)
        throw std::runtime_error("cannot write " + name + ": the file has " +
                                 std::to_string(bytes) + " bytes, and the disk has room for " +
                                 std::to_string(room));
}

std::string temporary_folder()
{
    const char *chosen = std::getenv("TMPDIR");
    return chosen && *chosen ? chosen : "/tmp";
}

/* The open file that a name such as /dev/stderr stands for, or -1. */
int descriptor_of(const std::string &path)
{
    if (path == "-" || path == "/dev/stdout")
        return STDOUT_FILENO;
    if (path == "/dev/stderr")
        return STDERR_FILENO;
    const std::string folder = std::filesystem::path(path).parent_path();
    if (folder != "/dev/fd" && folder != "/proc/self/fd")
        return -1;
    int number = -1;
    const char *end = path.data() + path.size();
    return std::from_chars(path.data() + folder.size() + 1, end, number).ptr == end ? number : -1;
}

} // namespace

open_file::open_file(int descriptor, std::string name, const char *action)
    : d_descriptor(descriptor), d_name(std::move(name))
{
    if (descriptor < 0)
        cannot(action, d_name);
}

open_file::open_file(const std::string &path, int flags)
    : open_file(open(path.c_str(), flags | O_CLOEXEC, 0666), path,
                flags == O_RDONLY ? "read" : "write")
{
}

open_file open_file::duplicate(int descriptor, const std::string &name)
{
    return {fcntl(descriptor, F_DUPFD_CLOEXEC, 0), name, "use"};
}

open_file open_file::temporary()
{
    const std::string folder = temporary_folder();
    std::string path = folder + "/mccdma-XXXXXX";
    open_file file(mkostemp(path.data(), O_CLOEXEC), "a temporary file in " + folder, "create");
    unlink(path.c_str());
    return file;
}

open_file::open_file(open_file &&other) noexcept
    : d_descriptor(std::exchange(other.d_descriptor, -1)), d_name(std::move(other.d_name))
{
}

open_file &open_file::operator=(open_file &&other) noexcept
{
    std::swap(d_descriptor, other.d_descriptor);
    std::swap(d_name, other.d_name);
    return *this;
}

open_file::~open_file()
{
    if (d_descriptor >= 0)
        close(d_descriptor);
}

struct stat open_file::status() const
{
    struct stat result = {};
    if (fstat(d_descriptor, &result) != 0)
        cannot("examine", d_name);
    return result;
}

std::size_t open_file::read_at(std::uint64_t offset, std::uint8_t *bytes, std::size_t length) const
{
    std::size_t done = 0;
    const auto more = [&] {
        return pread(d_descriptor, bytes + done, length - done, offset + done);
    };
    for (std::size_t count = 1; done < length && count > 0; done += count)
        count = transferred("read", d_name, more);
    return done;
}

void open_file::read_rest(const consumer &consume) const
{
    std::vector<std::uint8_t> piece(1 << 16);
    const auto more = [&] { return read(d_descriptor, piece.data(), piece.size()); };
    while (const std::size_t count = transferred("read", d_name, more))
        consume(piece.data(), count);
}

void open_file::write(const std::uint8_t *bytes, std::size_t length) const
{
    std::size_t done = 0;
    const auto more = [&] { return ::write(d_descriptor, bytes + done, length - done); };
    while (done < length)
        done += transferred("write", d_name, more);
}

void open_file::seek(std::uint64_t offset) const
{
    if (lseek(d_descriptor, offset, SEEK_SET) < 0)
        cannot("seek in", d_name);
}

input_file::input_file(const std::string &path)
    : file(path == "-" ? open_file::duplicate(STDIN_FILENO, "standard input")
                       : open_file(path, O_RDONLY))
{
    const struct stat status = file.status();
    const bool endless = S_ISCHR(status.st_mode) && !isatty(file.descriptor());
    check_input_size(file.name(), status.st_size);

    /* Files under /proc claim to be empty, and standard input may start in mid-file. */
    std::optional<open_file> copy;
    if (!S_ISREG(status.st_mode) || status.st_size == 0 || lseek(file.descriptor(), 0, SEEK_CUR))
        copy = open_file::temporary();
    file.read_rest([&](const std::uint8_t *piece, std::size_t length) {
        if (endless)
            throw std::runtime_error("cannot send " + file.name() +
                                     ": it is a device; pipe a part of it in with head -c");
        check_input_size(file.name(), bytes += length);
        crc = mccdma_crc32(crc, piece, length);
        if (copy)
            copy->write(piece, length);
    });
    if (copy)
        file = std::move(*copy);
}

output_file::output_file(const std::string &path)
{
    namespace fs = std::filesystem;
    if (const int descriptor = descriptor_of(path); descriptor >= 0)
        d_device = open_file::duplicate(descriptor, path == "-" ? "standard output" : path);
    if (d_device || path.empty())
        return;

    struct stat status = {};
    const bool exists = stat(path.c_str(), &status) == 0;
    if (!exists && errno != ENOENT)
        cannot("write", path);
    if (exists && !S_ISREG(status.st_mode)) {
        d_device.emplace(path, O_WRONLY); /* refuses a folder */
        return;
    }

    fs::path target = path;
    while (fs::is_symlink(target))
        target = target.parent_path() / fs::read_symlink(target);
    d_path = target;
    const fs::path folder = target.parent_path() / ".";
    if (access(folder.c_str(), W_OK | X_OK) != 0 || (exists && access(path.c_str(), W_OK) != 0))
        cannot("write", path);
    const std::string partial = d_path + partial_suffix;
    if (lstat(partial.c_str(), &status) != 0 ? errno != ENOENT : S_ISDIR(status.st_mode))
        cannot("write", partial, S_ISDIR(status.st_mode) ? EISDIR : errno);
}

void output_file::create(std::uint64_t bytes)
{
    if (d_path.empty()) {
        d_draft = open_file::temporary();
        check_room(temporary_folder(), d_draft->name(), bytes);
        return;
    }
    const std::string partial = d_path + partial_suffix;
    struct stat left = {};
    check_room(std::filesystem::path(d_path).parent_path() / ".", d_path, bytes,
               lstat(partial.c_str(), &left) == 0 ? left.st_blocks * 512 : 0);
    /* A new file, so that a link left under this name leads nowhere. */
    unlink(partial.c_str());
    d_draft.emplace(partial, O_RDWR | O_CREAT | O_EXCL);
    if (struct stat old = {}; stat(d_path.c_str(), &old) == 0)
        fchmod(d_draft->descriptor(), old.st_mode & 0777);
    if (ftruncate(d_draft->descriptor(), bytes) != 0) {
        const int cause = errno;
        d_draft.reset();
        unlink(partial.c_str());
        cannot("write", d_path, cause);
    }
}

void output_file::write_at(std::uint64_t offset, const std::uint8_t *bytes, std::size_t length)
{
    d_draft->seek(offset);
    d_draft->write(bytes, length);
}

bool output_file::publish(std::uint32_t crc)
{
    std::uint32_t found = 0;
    d_draft->seek(0);
    d_draft->read_rest([&](const std::uint8_t *piece, std::size_t length) {
        found = mccdma_crc32(found, piece, length);
    });
    if (found != crc)
        return false;

    if (!d_path.empty())
        rename_draft();
    if (!d_device)
        d_draft.reset();
    return true;
}

void output_file::pass_on()
{
    if (!d_device)
        return;
    d_draft->seek(0);
    d_draft->read_rest(
        [&](const std::uint8_t *piece, std::size_t length) { d_device->write(piece, length); });
    d_device.reset();
    d_draft.reset();
}

void output_file::rename_draft()
{
    const std::string &partial = d_draft->name();
    if (fsync(d_draft->descriptor()) != 0)
        cannot("write", partial);
    struct stat named = {};
    if (lstat(partial.c_str(), &named) != 0 || named.st_ino != d_draft->status().st_ino)
        throw std::runtime_error("another program removed or replaced " + partial);
    if (rename(partial.c_str(), d_path.c_str()) != 0)
        cannot("write", d_path);
}

} // namespace gr::mccdma
