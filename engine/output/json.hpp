#pragma once

#include <nlohmann/json.hpp>

namespace saltus::detail {

using Json = nlohmann::ordered_json;

inline std::string dump(const Json& json, int indent = 2) {
    return json.dump(indent, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace saltus::detail
