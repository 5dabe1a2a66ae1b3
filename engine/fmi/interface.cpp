#include "engine/fmi/interface.hpp"

#include "engine/model/image.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

template <>
inline constexpr int field_count<Port> = 7;
template <>
inline constexpr int field_count<Interface> = 3;

std::vector<std::uint8_t> write_fmu_image(const Runnable& runnable, Interface interface) {
    std::vector<std::uint8_t> image;
    ImageArchive archive(image);
    write_image(archive, runnable);
    archive(interface);
    return image;
}

std::string token_of(std::span<const std::uint8_t> image) {
    return concat("saltus-", Fingerprint().add(image).value());
}

FmuImage read_fmu_image(std::span<const std::uint8_t> image, std::string_view token) {
    if (token != token_of(image))
        throw Error(
            concat("the model description does not belong to this FMU's ", image_resource, ", or that is damaged"));
    ImageArchive archive(image);
    FmuImage read{read_image(archive), {}};
    archive(read.interface);
    if (!archive.exhausted()) throw Error("this FMU's binary is of another release than its model");
    return read;
}

}  // namespace saltus::detail
