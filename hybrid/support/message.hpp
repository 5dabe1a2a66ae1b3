#pragma once

#include <array>
#include <charconv>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include "saltus/error.hpp"
#include "saltus/outcome.hpp"

namespace saltus::detail {

template <class Part>
void append_part(std::string& text, const Part& part) {
    if constexpr (std::is_arithmetic_v<Part> && !std::is_same_v<Part, char>) {
        std::array<char, 32> digits{};
        text.append(digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), part).ptr);
    } else {
        text += part;
    }
}

/// Joins text and numbers, whatever the locale.
template <class... Parts>
[[gnu::noinline]] std::string concat(const Parts&... parts) {
    std::string text;
    (append_part(text, parts), ...);
    return text;
}

inline std::string rounded(double value, int digits = 6) {
    std::array<char, 40> text{};
    return {text.data(),
            std::to_chars(text.data(), text.data() + text.size(), value, std::chars_format::general, digits).ptr};
}

inline std::string in_quotes(std::string_view name) { return concat('\'', name, '\''); }

template <class Range>
std::string joined(const Range& parts, std::string_view separator = ", ") {
    std::string text;
    bool first = true;
    for (const auto& part : parts) {
        if (!std::exchange(first, false)) text += separator;
        append_part(text, part);
    }
    return text;
}

/// A wrong option, with its key so that a caller can point to where it was written.
class OptionError : public Error {
public:
    OptionError(std::string option, const std::string& message) : Error(message), key(std::move(option)) {}
    std::string key;
};

/// Unwinds a run that cannot go on. The simulation loop turns it into a status.
class RunFailure : public std::runtime_error {
public:
    explicit RunFailure(const std::string& cause, Status outcome = Status::failed)
        : std::runtime_error(cause), status(outcome) {}
    Status status;
};

/// The initial values break a contact or a joint. Where they are the file's own, that is an error in the file.
class BadStart : public RunFailure {
public:
    using RunFailure::RunFailure;
};

}  // namespace saltus::detail
