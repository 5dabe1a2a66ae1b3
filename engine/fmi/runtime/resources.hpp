#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace saltus::detail {

/// Paths are in UTF-8. Throws Error.
std::vector<std::uint8_t> read_resource(std::string_view folder, std::string_view name);

/// FMI 2.0 gives the folder as a URI.
std::string path_of_uri(std::string_view uri);

}  // namespace saltus::detail
