#include "engine/fmi/interface.hpp"

#include "engine/model/image.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

template <>
inline constexpr int field_count<Port> = 7;
template <>
inline constexpr int field_count<Interface> = 4;

std::vector<std::uint8_t> write_fmu_image(const Runnable& runnable, const Runnable& for_exchange, Interface interface) {
    std::vector<std::uint8_t> image;
    ImageArchive archive(image);
    archive(interface);
    write_image(archive, runnable);
    if (!interface.ramped.empty()) write_image(archive, for_exchange);
    return image;
}

std::string token_of(std::span<const std::uint8_t> image) {
    return concat("saltus-", Fingerprint().add(image).value());
}

FmuImage read_fmu_image(std::span<const std::uint8_t> image, std::string_view token, bool is_for_exchange) {
    if (token != token_of(image))
        throw Error(
            concat("the model description does not belong to this FMU's ", image_resource, ", or that is damaged"));
    ImageArchive archive(image);
    FmuImage read;
    archive(read.interface);
    read.runnable = read_image(archive);
    if (!read.interface.ramped.empty()) {
        if (!is_for_exchange) return read;
        read.runnable = read_image(archive);
    }
    if (!archive.exhausted()) throw Error("this FMU's binary is of another release than its model");
    return read;
}

}  // namespace saltus::detail
