#include "engine/text/unicode.hpp"

#include <utf8proc.h>

#include <algorithm>
#include <cstdlib>
#include <memory>

#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

constexpr char32_t malformed = 0xFFFD;

const utf8proc_uint8_t* bytes_of(std::string_view text) {
    return reinterpret_cast<const utf8proc_uint8_t*>(text.data());
}
utf8proc_category_t category_of(char32_t code) { return utf8proc_category(static_cast<utf8proc_int32_t>(code)); }

void append_letter(std::string& text, char32_t code) {
    std::array<utf8proc_uint8_t, 4> bytes{};
    text.append(bytes.begin(), bytes.begin() + utf8proc_encode_char(static_cast<utf8proc_int32_t>(code), bytes.data()));
}

std::string mapped(std::string_view text, unsigned options) {
    utf8proc_uint8_t* result = nullptr;
    const auto length = utf8proc_map(bytes_of(text), static_cast<utf8proc_ssize_t>(text.size()), &result,
                                     static_cast<utf8proc_option_t>(options));
    const std::unique_ptr<utf8proc_uint8_t, void (*)(void*)> owner(result, std::free);
    return length < 0 ? std::string(text) : std::string(result, result + length);
}

bool is_utf8(std::string_view bytes) {
    for (std::size_t at = 0; at < bytes.size();) {
        const Letter letter = letter_at(bytes, at);
        if (letter.code == malformed && letter.bytes == 1) return false;
        at += letter.bytes;
    }
    return true;
}

std::string from_utf16(std::string_view bytes, bool big_endian, std::string_view name) {
    const auto unit = [&](std::size_t at) -> char32_t {
        return static_cast<unsigned char>(bytes[at + (big_endian ? 0 : 1)]) * 256U +
               static_cast<unsigned char>(bytes[at + (big_endian ? 1 : 0)]);
    };
    if (bytes.size() % 2 != 0) throw Error(concat(name, ": the file is UTF-16, but ends in the middle of a character"));
    std::string text;
    for (std::size_t at = 0; at < bytes.size(); at += 2) {
        char32_t code = unit(at);
        if (code >= 0xD800 && code < 0xDC00 && at + 3 < bytes.size() && unit(at + 2) >= 0xDC00 && unit(at + 2) < 0xE000)
            code = 0x10000 + (code - 0xD800) * 1024 + (unit(at += 2) - 0xDC00);
        append_letter(text, code >= 0xD800 && code < 0xE000 ? malformed : code);
    }
    return text;
}

// iconv would need the C library's loadable converters, which a host of an FMU may not have.
std::string from_windows_1252(std::string_view bytes) {
    constexpr std::u32string_view extras = U"€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";
    std::string text;
    for (const char c : bytes) {
        const auto byte = static_cast<unsigned char>(c);
        append_letter(text, byte >= 0x80 && byte < 0xA0 ? extras[byte - 0x80] : byte);
    }
    return text;
}

}  // namespace

Letter letter_at(std::string_view text, std::size_t offset) {
    if (static_cast<unsigned char>(text[offset]) < 0x80) return {static_cast<char32_t>(text[offset]), 1};
    utf8proc_int32_t code = 0;
    const auto bytes =
        utf8proc_iterate(bytes_of(text) + offset, static_cast<utf8proc_ssize_t>(text.size() - offset), &code);
    return bytes > 0 ? Letter{static_cast<char32_t>(code), static_cast<std::size_t>(bytes)} : Letter{malformed, 1};
}

bool is_blank(char32_t code) {
    if (code < 0x80) return code == ' ' || (code >= '\t' && code <= '\r');
    return category_of(code) == UTF8PROC_CATEGORY_ZS || code == 0x200B || code == 0xFEFF;
}

bool starts_name(char32_t code) {
    if (code < 0x80) return (code >= 'a' && code <= 'z') || (code >= 'A' && code <= 'Z') || code == '_';
    return category_of(code) >= UTF8PROC_CATEGORY_LU && category_of(code) <= UTF8PROC_CATEGORY_LO;
}

bool continues_name(char32_t code) {
    if (code < 0x80) return starts_name(code) || (code >= '0' && code <= '9');
    const bool subscript = code >= 0x2080 && code <= 0x2089;
    return subscript || (category_of(code) >= UTF8PROC_CATEGORY_LU && category_of(code) <= UTF8PROC_CATEGORY_ND);
}

std::string normal_name(std::string_view name) {
    if (std::all_of(name.begin(), name.end(), [](char c) { return static_cast<unsigned char>(c) < 0x80; }))
        return std::string(name);
    std::string composed = mapped(name, UTF8PROC_STABLE | UTF8PROC_COMPOSE);
    for (std::size_t at = 0; (at = composed.find("\u00B5", at)) != std::string::npos;)
        composed.replace(at, 2, "\u03BC");
    return composed;
}

std::string folded_name(std::string_view name) {
    return mapped(name, UTF8PROC_STABLE | UTF8PROC_COMPOSE | UTF8PROC_CASEFOLD);
}

std::string_view trimmed(std::string_view text) {
    std::size_t begin = text.size();
    std::size_t end = 0;
    for (std::size_t at = 0; at < text.size();) {
        const Letter letter = letter_at(text, at);
        if (!is_blank(letter.code)) {
            begin = std::min(begin, at);
            end = at + letter.bytes;
        }
        at += letter.bytes;
    }
    return begin < end ? text.substr(begin, end - begin) : std::string_view();
}

std::size_t letter_count(std::string_view text) {
    return static_cast<std::size_t>(std::count_if(
        text.begin(), text.end(), [](char c) { return (static_cast<unsigned char>(c) & 0xC0U) != 0x80; }));
}

std::string decode_text(std::string_view bytes, std::string_view name) {
    const bool big_endian = bytes.starts_with("\xFE\xFF") || (bytes.size() >= 2 && bytes[0] == 0 && bytes[1] != 0);
    const bool little_endian = bytes.starts_with("\xFF\xFE") || (bytes.size() >= 2 && bytes[0] != 0 && bytes[1] == 0);
    std::string text = big_endian || little_endian ? from_utf16(bytes, big_endian, name)
                                                   : (is_utf8(bytes) ? std::string(bytes) : from_windows_1252(bytes));
    if (text.find('\0') != std::string::npos)
        throw Error(concat(name, ": this is not a text file; save it as plain text in UTF-8"));
    std::size_t kept = 0;
    std::size_t at = 0;
    while (std::string_view(text).substr(at).starts_with("\uFEFF")) at += 3;
    for (; at < text.size(); ++at) {
        if (text[at] == '\r' && at + 1 < text.size() && text[at + 1] == '\n') continue;
        text[kept++] = text[at] == '\r' ? '\n' : text[at];
    }
    text.resize(kept);
    if (text.ends_with('\x1A')) text.pop_back();
    return text;
}

}  // namespace saltus::detail
