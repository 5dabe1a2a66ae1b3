#pragma once

// Outside a scenario an entry of an array is named `h[3]` or `A[1,2]`, and one of a part `flat[3].T`.

#include <string>
#include <string_view>
#include <vector>

namespace saltus::detail {

/// The name without blanks between its brackets.
std::string entry_name(std::string_view written);

/// `flat.T` for `flat[3].T`.
std::string without_indices(std::string_view name);

/// Whether `whole` is that name, with or without some of its indices.
bool is_entry_of(std::string_view name, std::string_view whole);

/// Splits a list at each separator that is not inside brackets or parentheses.
std::vector<std::string> split_outside_brackets(std::string_view list, char separator);

/// The items of a list with commas, of which an empty text has none.
inline std::vector<std::string> names_in(std::string_view list) {
    return list.empty() ? std::vector<std::string>{} : split_outside_brackets(list, ',');
}

}  // namespace saltus::detail
