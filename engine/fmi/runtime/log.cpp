#include "engine/fmi/runtime/log.hpp"

#include "hybrid/support/message.hpp"

namespace saltus::detail {

void Log::turn(std::span<const char* const> names, bool is_on) {
    for (const char* name : names) {
        const std::string_view wanted = name != nullptr ? name : "";
        const auto* found =
            std::ranges::find_if(log_categories, [&](const LogCategoryName& each) { return each.name == wanted; });
        if (found == log_categories.end()) throw Error(concat("there is no log category ", in_quotes(wanted)));
        is_on_[found - log_categories.begin()] = is_on;
    }
}

// The categories are in the order of their statuses. A single # would mark a value reference.
void Log::write(LogCategory category, std::string_view message) const {
    if (is_on(category) && write_) write_(category, log_categories[category].name, escaped(message, '#'));
}

std::string escaped(std::string_view text, char mark) {
    std::string result;
    for (const char c : text) result.append(c == mark ? 2 : 1, c);
    return result;
}

}  // namespace saltus::detail
