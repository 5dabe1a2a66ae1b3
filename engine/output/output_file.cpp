#include "engine/output/output_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

bool same_file(const std::string& a, const std::string& b) {
    namespace fs = std::filesystem;
    std::error_code ignored;
    if (a == "-" || b == "-") return a == b;
    if (fs::exists(a, ignored)) return fs::is_regular_file(a, ignored) && fs::equivalent(a, b, ignored);
    return fs::weakly_canonical(fs::absolute(a, ignored), ignored) ==
           fs::weakly_canonical(fs::absolute(b, ignored), ignored);
}

}  // namespace

OutputFile::OutputFile(std::string path) : path_(std::move(path)) {
    if (path_ == "-") {
        descriptor_ = STDOUT_FILENO;
        return;
    }
    descriptor_ = ::open(path_.c_str(), O_WRONLY | O_CLOEXEC);
    created_ = descriptor_ < 0 && errno == ENOENT;
    if (created_) descriptor_ = ::open(path_.c_str(), O_WRONLY | O_CLOEXEC | O_CREAT, 0666);
    if (descriptor_ < 0) fail(errno);
    struct stat status {};
    regular_ = ::fstat(descriptor_, &status) == 0 && S_ISREG(status.st_mode);
}

OutputFile::~OutputFile() {
    if (path_ == "-") return;
    ::close(descriptor_);
    if (created_ && !begun_) ::unlink(path_.c_str());
}

void OutputFile::fail(int error) const {
    const std::string cause = error == ENOENT ? "its folder does not exist" : std::generic_category().message(error);
    throw WriteError(concat("cannot write ", path_ == "-" ? "to standard output" : path_, ": ", cause));
}

void OutputFile::make_room(std::size_t bytes) {
    constexpr std::size_t block = 1U << 16U;
    if (used_ > 0) flush();
    buffer_.resize(std::max({buffer_.size(), bytes, block}));
}

void OutputFile::flush() {
    if (!std::exchange(begun_, true) && regular_ &&
        (::ftruncate(descriptor_, static_cast<off_t>(written_)) != 0 || ::lseek(descriptor_, 0, SEEK_END) < 0))
        fail(errno);
    const std::string_view rows(buffer_.data(), std::exchange(used_, 0));
    for (std::size_t done = 0; done < rows.size();) {
        const ssize_t size = ::write(descriptor_, rows.data() + done, rows.size() - done);
        if (size < 0 && errno != EINTR) {
            const int error = errno;
            written_ += rows.substr(0, done).rfind('\n') + 1;
            if (regular_ &&
                (::ftruncate(descriptor_, static_cast<off_t>(written_)) != 0 || ::lseek(descriptor_, 0, SEEK_END) < 0))
                fail(errno);
            fail(error);
        }
        done += static_cast<std::size_t>(std::max<ssize_t>(size, 0));
    }
    written_ += rows.size();
}

void require_distinct(const std::vector<std::string>& outputs, const std::vector<std::string>& inputs) {
    for (auto output = outputs.begin(); output != outputs.end(); ++output) {
        if (output->empty()) continue;
        for (const std::string& input : inputs)
            if (!input.empty() && same_file(*output, input))
                throw Error(
                    concat("the output ", *output, " would overwrite the input ", input, "; choose another name"));
        for (auto other = outputs.begin(); other != output; ++other)
            if (!other->empty() && same_file(*output, *other))
                throw Error(concat("two outputs would go to ", *output == "-" ? "standard output" : *output,
                                   "; give each its own file"));
    }
}

std::unique_ptr<OutputFile> open_if_named(const std::string& path) {
    return path.empty() ? nullptr : std::make_unique<OutputFile>(path);
}

void print(std::string_view text) { OutputFile("-").write_all(text); }

}  // namespace saltus::detail
