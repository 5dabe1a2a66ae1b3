#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace saltus::detail {

/// "; did you mean 'x'?" for the nearest candidate, or nothing if none is near.
std::string did_you_mean(std::string_view word, const std::vector<std::string_view>& candidates);

/// The same, but lists the candidates where none is near.
std::string suggest_or_list(std::string_view word, const std::vector<std::string_view>& candidates);

template <class Range>
std::vector<std::string_view> names_of(const Range& items) {
    std::vector<std::string_view> names;
    names.reserve(items.size());
    for (const auto& item : items) names.emplace_back(item.name);
    return names;
}

}  // namespace saltus::detail
