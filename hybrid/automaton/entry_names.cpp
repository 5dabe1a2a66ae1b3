#include "hybrid/automaton/entry_names.hpp"

namespace saltus::detail {

std::string entry_name(std::string_view written) {
    std::string name;
    bool is_inside = false;
    for (const char c : written) {
        is_inside = c == '[' || (is_inside && c != ']');
        const bool is_tight = name.empty() || name.back() == '[' || name.back() == ',';
        if (is_inside && c == ' ' && is_tight) continue;
        while ((c == ']' || (is_inside && c == ',')) && name.ends_with(' ')) name.pop_back();
        name += c;
    }
    return name;
}

std::string without_indices(std::string_view name) {
    std::string whole;
    bool is_inside = false;
    for (const char c : name) {
        is_inside |= c == '[';
        if (!is_inside) whole += c;
        is_inside &= c != ']';
    }
    return whole;
}

bool is_entry_of(std::string_view name, std::string_view whole) {
    while (!name.empty()) {
        if (!whole.empty() && name.front() == whole.front()) {
            name.remove_prefix(1);
            whole.remove_prefix(1);
        } else if (name.front() == '[' && name.find(']') != std::string_view::npos) {
            name.remove_prefix(name.find(']') + 1);
        } else {
            return false;
        }
    }
    return whole.empty();
}

std::vector<std::string> split_outside_brackets(std::string_view list, char separator) {
    std::vector<std::string> items(1);
    int depth = 0;
    for (const char c : list) {
        depth += (c == '[' || c == '(' ? 1 : 0) - (c == ']' || c == ')' ? 1 : 0);
        if (c == separator && depth <= 0) items.emplace_back();
        else items.back() += c;
    }
    return items;
}

}  // namespace saltus::detail
