#include "engine/plot/name_indices.hpp"

#include <algorithm>
#include <charconv>

#include "engine/text/unicode.hpp"
#include "hybrid/automaton/entry_names.hpp"

namespace saltus::detail {

namespace {

std::optional<long> whole_number(std::string_view text) {
    text = trimmed(text);
    long number = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
    return error == std::errc() && end == text.data() + text.size() ? std::optional(number) : std::nullopt;
}

/// Takes the bracket that `text` starts with off it, and gives what is between its commas.
std::vector<std::string> take_bracket(std::string_view& text) {
    const std::size_t close = text.find(']');
    const std::string_view inside = text.substr(1, close - 1);
    text.remove_prefix(close == std::string_view::npos ? text.size() : close + 1);
    return split_outside_brackets(inside, ',');
}

bool is_in_range(const std::string& index, const std::string& range) {
    const std::size_t colon = range.find(':');
    if (colon == std::string::npos) return index == range;
    const std::optional<long> number = whole_number(index);
    const auto end = [&](std::string_view text) { return trimmed(text).empty() ? number : whole_number(text); };
    const std::optional<long> first = end(range.substr(0, colon));
    const std::optional<long> last = end(range.substr(colon + 1));
    return number && first && last && *first <= *number && *number <= *last;
}

}  // namespace

std::vector<long> indices_in(std::string_view name) {
    std::vector<long> indices;
    for (std::size_t open = 0; (open = name.find('[')) != std::string_view::npos;) {
        name.remove_prefix(open);
        for (const std::string& index : take_bracket(name))
            if (const std::optional<long> number = whole_number(index)) indices.push_back(*number);
    }
    return indices;
}

bool is_in_slice(std::string_view name, std::string_view pattern) {
    while (!name.empty()) {
        if (name.front() == '[') {
            const std::vector<std::string> indices = take_bracket(name);
            if (!pattern.starts_with('[')) continue;
            if (pattern.find(']') == std::string_view::npos) return false;
            if (!std::ranges::equal(indices, take_bracket(pattern), is_in_range)) return false;
        } else if (pattern.starts_with(name.front())) {
            name.remove_prefix(1);
            pattern.remove_prefix(1);
        } else {
            return false;
        }
    }
    return pattern.empty();
}

std::optional<Member> transition_as_member(std::string_view name) {
    const std::vector<long> indices = indices_in(name);
    if (indices.empty()) return std::nullopt;
    return Member{without_indices(name), indices.front()};
}

std::optional<Member> switch_as_member(std::string_view label) {
    constexpr std::string_view loop = " for ";
    std::string family;
    std::optional<long> index;
    std::optional<long> index_of_part;
    if (const std::string_view part = label.substr(0, label.find(' ')); part.ends_with(':')) {
        if (const std::optional<Member> member = transition_as_member(part)) index_of_part = member->index;
        family = without_indices(part);
        label.remove_prefix(part.size());
    }
    // The inner loops come first. A "for" of the formula's own, as in a sum, has no number after its name.
    for (std::size_t at = 0; (at = label.find(loop)) != std::string_view::npos;) {
        const std::string_view rest = label.substr(at + loop.size());
        const std::string_view name = rest.substr(0, rest.find(' '));
        const std::size_t digits = name.size() + (rest.substr(name.size()).starts_with(" = ") ? 3 : 1);
        const std::size_t end = std::min(rest.find(' ', digits), rest.size());
        const std::optional<long> number =
            digits < end ? whole_number(rest.substr(digits, end - digits)) : std::nullopt;
        if (number) index = number;
        family += label.substr(0, number ? at : at + loop.size());
        label = number ? rest.substr(end) : rest;
    }
    if (!index && !index_of_part) return std::nullopt;
    return Member{family.append(label), index_of_part ? *index_of_part : *index};
}

}  // namespace saltus::detail
