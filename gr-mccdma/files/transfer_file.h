/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The files at the two ends of a transfer. Every fault throws a std::runtime_error that names the
 * file. Nothing here locks. */
#ifndef GR_MCCDMA_TRANSFER_FILE_H
#define GR_MCCDMA_TRANSFER_FILE_H

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <sys/stat.h>

namespace gr::mccdma
{

class open_file
{
public:
    using consumer = std::function<void(const std::uint8_t *, std::size_t)>;

    open_file(const std::string &path, int flags);
    static open_file duplicate(int descriptor, const std::string &name);
    /* A file without a name in TMPDIR, which is gone once closed. */
    static open_file temporary();

    open_file(open_file &&other) noexcept;
    open_file &operator=(open_file &&other) noexcept;
    ~open_file();

    const std::string &name() const { return d_name; }
    int descriptor() const { return d_descriptor; }
    struct stat status() const;

    /* Returns less than `length` only at the end of the file. */
    std::size_t read_at(std::uint64_t offset, std::uint8_t *bytes, std::size_t length) const;
    /* Hands over everything from the file's position to its end, in pieces. */
    void read_rest(const consumer &consume) const;
    /* At the file's position, which `seek` moves. */
    void write(const std::uint8_t *bytes, std::size_t length) const;
    void seek(std::uint64_t offset) const;

private:
    open_file(int descriptor, std::string name, const char *action);

    int d_descriptor;
    std::string d_name;
};

/* A file to send, with its size and CRC. What cannot be read twice is copied to a temporary one. */
struct input_file {
    explicit input_file(const std::string &path);

    open_file file;
    std::uint64_t bytes = 0;
    std::uint32_t crc = 0;
};

/* A file being received. Nothing reaches the final name or device until `publish`. */
class output_file
{
public:
    /* Checks that `path` can be written, and changes nothing yet. */
    explicit output_file(const std::string &path);

    void create(std::uint64_t bytes);
    void write_at(std::uint64_t offset, const std::uint8_t *bytes, std::size_t length);
    /* Reads the file back, and returns false if it does not have this CRC. */
    bool publish(std::uint32_t crc);
    /* After `publish`, copies the file to a device or pipe, which may wait for ever. Another thread
     * may call partial_path meanwhile. */
    void pass_on();

    std::string partial_path() const { return !d_path.empty() && d_draft ? d_draft->name() : ""; }

private:
    void rename_draft();

    std::string d_path;                /* empty unless the output is a regular file */
    std::optional<open_file> d_device; /* the output if it is not */
    std::optional<open_file> d_draft;
};

} // namespace gr::mccdma
#endif
