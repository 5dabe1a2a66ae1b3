#pragma once

#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

namespace saltus::detail {

class WriteError : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// A file, or standard output for "-", that only ever holds whole rows. Opening it changes nothing: what was there
/// stays until the first write, and a file that was not there goes again if nothing is written.
class OutputFile {
public:
    explicit OutputFile(std::string path);
    OutputFile(const OutputFile&) = delete;
    OutputFile& operator=(const OutputFile&) = delete;
    ~OutputFile();

    bool is_regular() const { return regular_; }

    /// Keeps this many bytes of the old file, and writes after them.
    void keep(std::size_t bytes) { written_ = bytes; }

    /// Room for one row of at most so many bytes. Pass the row's end to `commit`.
    char* reserve(std::size_t bytes) {
        if (used_ + bytes > buffer_.size()) make_room(bytes);
        return buffer_.data() + used_;
    }
    void commit(const char* end) { used_ = static_cast<std::size_t>(end - buffer_.data()); }

    void write(std::string_view rows) { commit(std::copy(rows.begin(), rows.end(), reserve(rows.size()))); }

    void write_all(std::string_view text) {
        write(text);
        flush();
    }
    /// Throws WriteError, after cutting the file back to its last whole row.
    void flush();

private:
    void make_room(std::size_t bytes);
    [[noreturn]] void fail(int error) const;

    std::string path_;
    int descriptor_ = -1;
    bool created_ = false;
    bool begun_ = false;
    bool regular_ = false;
    std::vector<char> buffer_;
    std::size_t used_ = 0;
    std::size_t written_ = 0;
};

/// Throws Error if an output is one of the inputs, or another of the outputs. Empty paths are passed over.
void require_distinct(const std::vector<std::string>& outputs, const std::vector<std::string>& inputs);

/// Null for an empty path.
std::unique_ptr<OutputFile> open_if_named(const std::string& path);

/// Writes to standard output at once. Throws WriteError.
void print(std::string_view text);

}  // namespace saltus::detail
