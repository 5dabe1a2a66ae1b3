#pragma once

// The words round a chart.

#include "engine/plot/chart.hpp"
#include "engine/scenario/compile.hpp"

namespace saltus::detail {

/// Empty if [about] has nothing on it.
inline About about_name(const Compiled& compiled, const std::string& name) {
    const auto found = compiled.about.find(name);
    return found != compiled.about.end() ? found->second : About{};
}

inline Axis axis_for(const Compiled& compiled, const std::string& name) {
    return {.label = name, .unit = about_name(compiled, name).unit};
}

/// A sentence with the first of the names, and how many more there are.
inline std::string not_drawn(const std::vector<std::string>& names) {
    // They fill a line.
    constexpr std::size_t most_names = 10;
    return concat("Not drawn: ", joined(std::span(names).first(std::min(names.size(), most_names))),
                  names.size() > most_names ? concat(" and ", names.size() - most_names, " more.") : ".");
}

}  // namespace saltus::detail
