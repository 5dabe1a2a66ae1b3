#pragma once

#include <string>
#include <string_view>

#include "engine/text/unicode.hpp"

namespace saltus::detail {

/// Text for an element or an attribute of HTML, SVG or XML. What XML forbids becomes U+FFFD.
inline std::string markup_text(std::string_view text) {
    std::string escaped;
    for (std::size_t at = 0; at < text.size();) {
        const Letter letter = letter_at(text, at);
        const char32_t code = letter.code;
        if (std::u32string_view(U"<>&\"'\n\t").find(code) != std::u32string_view::npos)
            escaped.append("&#").append(std::to_string(code)).append(";");
        else if (code < ' ' || (code >= 0xFFFD && code <= 0xFFFF)) escaped += "\uFFFD";
        else escaped += text.substr(at, letter.bytes);
        at += letter.bytes;
    }
    return escaped;
}

}  // namespace saltus::detail
