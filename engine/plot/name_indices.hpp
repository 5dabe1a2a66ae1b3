#pragma once

// The indices in the names of variables and events.

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace saltus::detail {

/// 3, 1 and 2 for `flat[3].A[1,2]`.
std::vector<long> indices_in(std::string_view name);

/// As is_entry_of, but an index of `pattern` may be a range: `h[2:9]`, `A[:,1]` or `flat[:5].T`.
bool is_in_slice(std::string_view name, std::string_view pattern);

/// One of the things that a loop made.
struct Member {
    std::string family;  ///< What they are all called, without their indices.
    long index = 0;      ///< Of the outermost loop.
};

/// For `bounce[17]`, `hit[3,7]` and `flat[3].warm`.
std::optional<Member> transition_as_member(std::string_view name);
/// For "x[i] > 0 for i = 3", "abs(x) for entry 3" and "flat[3]: T > 20". The formula itself stays as it is.
std::optional<Member> switch_as_member(std::string_view label);

}  // namespace saltus::detail
