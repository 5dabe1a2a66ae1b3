#include "engine/fmi/export/package.hpp"

#include <minizip/zip.h>
#include <sys/mman.h>
#include <unistd.h>

#include "engine/fmi/export/description.hpp"
#include "engine/output/output_file.hpp"
#include "hybrid/support/message.hpp"

// From runtime.S.
extern "C" const char saltus_linux_begin[], saltus_linux_end[], saltus_windows_begin[], saltus_windows_end[],
    saltus_license_begin[], saltus_license_end[], saltus_linking_begin[], saltus_linking_end[];

namespace saltus::detail {

namespace {

/// Written in memory, so that the file that the user named is touched only once all of it is ready.
std::string zipped(const std::map<std::string, std::string>& files) {
    const int memory = memfd_create("fmu", MFD_CLOEXEC);
    zipFile zip = zipOpen(concat("/proc/self/fd/", memory).c_str(), APPEND_STATUS_CREATE);
    bool sound = zip != nullptr;
    for (const auto& [name, bytes] : files) {
        // One date for all, so that the same scenario gives the same FMU.
        zip_fileinfo info{};
        info.tmz_date.tm_mday = 1;
        info.tmz_date.tm_year = 2000;
        sound = sound &&
                zipOpenNewFileInZip(zip, name.c_str(), &info, nullptr, 0, nullptr, 0, nullptr, Z_DEFLATED,
                                    Z_DEFAULT_COMPRESSION) == ZIP_OK &&
                zipWriteInFileInZip(zip, bytes.data(), bytes.size()) == ZIP_OK && zipCloseFileInZip(zip) == ZIP_OK;
    }
    sound = zip != nullptr && zipClose(zip, nullptr) == ZIP_OK && sound;
    std::string archive(sound ? lseek(memory, 0, SEEK_END) : 0, '\0');
    sound = sound && pread(memory, archive.data(), archive.size(), 0) == static_cast<ssize_t>(archive.size());
    close(memory);
    if (!sound) throw WriteError("cannot build the FMU's archive in memory");
    return archive;
}

std::string c_identifier(std::string_view name) {
    std::string identifier = name.empty() || name.front() <= '9' ? "m" : "";
    for (const char c : name)
        identifier += (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') ? c : '_';
    return identifier;
}

}  // namespace

std::vector<FmuBinary> fmu_binaries(int version) {
    std::vector<FmuBinary> binaries{
        {version == 3 ? SALTUS_PROCESSOR "-linux" : "linux64", ".so", {saltus_linux_begin, saltus_linux_end}},
        {version == 3 ? "x86_64-windows" : "win64", ".dll", {saltus_windows_begin, saltus_windows_end}}};
    std::erase_if(binaries, [](const FmuBinary& binary) { return binary.bytes.empty(); });
    return binaries;
}

std::string pack_fmu(const ExportedModel& exported, std::string_view name, int version) {
    const std::string identifier = c_identifier(name);
    const std::vector<std::uint8_t> image =
        write_fmu_image(exported.compiled, exported.for_exchange, exported.interface);
    std::map<std::string, std::string> files{
        {"modelDescription.xml", describe_fmu(exported, identifier, token_of(image), version)},
        {"documentation/licenses/license.txt", std::string(saltus_license_begin, saltus_license_end)},
        {"documentation/staticLinking.txt", std::string(saltus_linking_begin, saltus_linking_end)},
        {concat("resources/", image_resource), std::string(image.begin(), image.end())},
        {"documentation/scenario.toml", exported.compiled.document->spec().source.text}};
    for (const FmuBinary& binary : fmu_binaries(version))
        files.emplace(concat("binaries/", binary.platform, "/", identifier, binary.extension), binary.bytes);
    return zipped(files);
}

}  // namespace saltus::detail
