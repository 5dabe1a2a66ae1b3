#include "engine/format/toml_hints.hpp"

#include <algorithm>

#include "engine/text/limits.hpp"
#include "engine/text/unicode.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

bool has(std::string_view text, std::string_view part) { return text.find(part) != std::string_view::npos; }
bool is_ascii(std::string_view text) { return letter_count(text) == text.size(); }
bool only(std::string_view text, std::string_view letters) {
    return text.find_first_not_of(letters) == std::string_view::npos;
}

/// The line with its comment gone and the contents of its strings blanked, byte for byte.
std::string outside_strings(std::string_view line) {
    std::string bare;
    char quote = 0;
    for (const char c : line) {
        if (quote == 0 && c == '#') break;
        bare += quote != 0 && c != quote ? '_' : c;
        if (c == '"' || c == '\'') quote = quote == 0 ? c : (quote == c ? '\0' : quote);
    }
    return bare;
}

std::string mend_value(std::string_view key, std::string_view value) {
    if (value.empty()) return concat("give ", key, " a value");
    if (only(value, "0123456789+-,eE") && has(value, ",")) {
        std::string mended(value);
        std::replace(mended.begin(), mended.end(), ',', '.');
        return concat("decimals are written with a point: ", key, " = ", mended);
    }
    if (const std::size_t point = value.find('.'); only(value, "0123456789+-.eE") && point != std::string_view::npos) {
        const bool bare_before = point == 0 || !only(value.substr(point - 1, 1), "0123456789");
        const bool bare_after = point + 1 == value.size() || !only(value.substr(point + 1, 1), "0123456789");
        if (bare_before || bare_after)
            return concat("TOML needs a digit on each side of the point: ", key, " = ", value.substr(0, point),
                          bare_before ? "0." : ".", bare_after ? "0" : "", value.substr(point + 1));
    }
    if (value == "True" || value == "False") return "write true or false in lower case";
    if (value.front() == '"' && has(value, "\\"))
        return concat("a backslash needs single quotes, or write the path with /: ", key, " = '...'");
    if (only(value.substr(0, 1), "\"'[{")) return {};
    return concat("an expression or a name needs quotes: ", key, " = \"", value, '"');
}

}  // namespace

std::string mend_toml(const Source& source, Place place) {
    const std::string_view line = source.line(place.line).substr(0, 2000);
    const std::string bare = outside_strings(line);
    for (const std::string_view curly : {"“", "”", "‘", "’", "„"})
        if (has(bare, curly)) return "curly quotes are not TOML; use straight ones, \"like this\"";
    if (trimmed(bare) == "[transitions]" || trimmed(bare) == "[[transitions]]")
        return "each transition starts with [[transitions]], in double brackets";
    if (has(bare, "\u00A0")) return "there is a non-breaking space here; replace it with an ordinary one";
    if (std::count(bare.begin(), bare.end(), '{') > std::count(bare.begin(), bare.end(), '}') &&
        place.column >= static_cast<int>(letter_count(trimmed(bare))))
        return "an inline table { ... } must stay on one line; put it all on one, or use a [table] header";
    if (trimmed(bare).starts_with('['))
        return is_ascii(bare) ? "" : "a name with letters outside ASCII needs quotes, as in [modes.\"état\"]";

    // The pair at fault is the last one that starts before the place, or else the first one after it.
    const std::size_t fault = std::min<std::size_t>(bare.size(), place.column + (line.size() - letter_count(line)));
    const bool in_braces = bare.find('{') < fault;
    const std::size_t equals = in_braces ? bare.rfind('=', fault) : bare.find('=');
    if (equals == std::string::npos) return has(bare, ":") ? "TOML sets a key with =, not with a colon" : "";
    for (std::size_t at = bare.find('='); at != std::string::npos;
         at = in_braces ? bare.find('=', at + 1) : std::string::npos) {
        const std::size_t begin = in_braces ? bare.find_last_of("{,", at) + 1 : 0;
        const std::string_view key = trimmed(std::string_view(bare).substr(begin, at - begin));
        if (!is_ascii(key)) return concat("a key with letters outside ASCII needs quotes: \"", key, "\" = ...");
    }
    const std::size_t begin = in_braces ? bare.find_last_of("{,", equals) + 1 : 0;
    const std::size_t next_pair = bare.find('=', equals + 1);
    const std::size_t end =
        !in_braces ? bare.size() : (next_pair != std::string::npos ? bare.rfind(',', next_pair) : bare.rfind('}'));
    if (end == std::string::npos || end <= equals) return {};
    const std::string_view value = trimmed(line.substr(equals + 1, end - equals - 1));
    // A sound value means that the fault is elsewhere, such as a key given twice.
    const bool sound =
        value == "true" || value == "false" ||
        (only(value, "0123456789.eE+-") && static_cast<std::size_t>(place.column) <= equals + 3 && !has(value, "."));
    std::string hint = mend_value(trimmed(line.substr(begin, equals - begin)), value);
    return sound ? "" : hint;
}

Place too_deep_key(const Source& source) {
    int line = 1;
    int dots = 0;
    char quote = 0;
    bool comment = false;
    for (const char c : source.text) {
        if (c == '\n') {
            ++line;
            dots = 0;
            quote = 0;
            comment = false;
        } else if (!comment && (c == '"' || c == '\'')) {
            quote = quote == 0 ? c : (quote == c ? '\0' : quote);
        } else if (!comment && quote == 0) {
            comment = c == '#';
            if (std::string_view("=,+*/()").find(c) != std::string_view::npos) dots = 0;
            if (c == '.' && ++dots > limits::nesting) return {line, 1};
        }
    }
    return {};
}

}  // namespace saltus::detail
