#pragma once

#include <string>
#include <string_view>

namespace saltus::detail {

struct Letter {
    char32_t code;
    std::size_t bytes;
};

/// The code point that starts at a byte. A malformed one is U+FFFD, one byte long.
Letter letter_at(std::string_view text, std::size_t offset);

bool is_blank(char32_t code);
bool starts_name(char32_t code);
bool continues_name(char32_t code);

/// One spelling for names that look the same: composed accents, and the Greek mu for the micro sign.
std::string normal_name(std::string_view name);

/// The same, and in one letter case.
std::string folded_name(std::string_view name);

std::string_view trimmed(std::string_view text);
std::size_t letter_count(std::string_view text);

/// The one way in for text. It takes UTF-8, UTF-16 and Windows-1252, with or without a byte-order mark and with any
/// line ending, and gives UTF-8 with '\n'. Throws Error for bytes that are no text.
std::string decode_text(std::string_view bytes, std::string_view name);

}  // namespace saltus::detail
