#include "engine/fmi/runtime/resources.hpp"

#include <cstdio>
#include <memory>

#include "hybrid/support/message.hpp"

#ifdef _WIN32
#include <filesystem>
#endif

namespace saltus::detail {

namespace {

std::FILE* open_to_read(const std::string& path) {
#ifdef _WIN32
    // Its narrow paths are not in UTF-8.
    return _wfopen(std::filesystem::path(std::u8string(path.begin(), path.end())).c_str(), L"rb");
#else
    return std::fopen(path.c_str(), "rb");
#endif
}

}  // namespace

std::vector<std::uint8_t> read_resource(std::string_view folder, std::string_view name) {
    constexpr std::size_t block = 1U << 16U;
    const std::string path = concat(folder, folder.ends_with('/') || folder.ends_with('\\') ? "" : "/", name);
    const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(open_to_read(path), std::fclose);
    std::vector<std::uint8_t> bytes;
    for (std::size_t got = block; file != nullptr && got == block;) {
        bytes.resize(bytes.size() + block);
        got = std::fread(&bytes[bytes.size() - block], 1, block, file.get());
        bytes.resize(bytes.size() - block + got);
    }
    if (file == nullptr || std::ferror(file.get()) != 0) throw Error("cannot read " + path);
    return bytes;
}

std::string path_of_uri(std::string_view uri) {
    if (uri.starts_with("file:")) uri.remove_prefix(5);
    for (const std::string_view here : {"///", "//localhost/"})
        if (uri.starts_with(here)) uri.remove_prefix(here.size() - 1);
#ifdef _WIN32
    // As in /C:/models, or //C:/models from some importers. Any other host is that of a share.
    if (const std::size_t drive = uri.find_first_not_of('/');
        drive < uri.size() && uri.substr(drive + 1).starts_with(':'))
        uri.remove_prefix(drive);
#else
    if (uri.starts_with("//")) uri.remove_prefix(std::min(uri.find('/', 2), uri.size()));
#endif
    std::string path;
    for (std::size_t at = 0; at < uri.size(); ++at) {
        unsigned char byte = uri[at];
        if (byte == '%' && at + 2 < uri.size() &&
            std::from_chars(&uri[at + 1], uri.data() + at + 3, byte, 16).ec == std::errc())
            at += 2;
        path += static_cast<char>(byte);
    }
    return path;
}

}  // namespace saltus::detail
