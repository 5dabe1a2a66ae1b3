#include "engine/language/scalars.hpp"

#include <unordered_set>

#include "engine/text/unicode.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

/// Of the loops, calls and parts round a node, a message or a label gives so many.
constexpr int most_steps_shown = 6;

std::string on_one_line(std::string_view text, std::size_t most_bytes) {
    std::size_t end = 0;
    while (end < text.size() && end < most_bytes) end += letter_at(text, end).bytes;
    std::string line = concat(text.substr(0, end), end < text.size() ? "..." : "");
    std::replace(line.begin(), line.end(), '\n', ' ');
    return line;
}

}  // namespace

Scalar ScalarPool::add(ScalarNode node, std::span<const Scalar> operands) {
    node.first = count(operands_);
    node.arguments = count(operands);
    node.uses = 0;
    for (const Scalar operand : operands) {
        node.marks |= nodes_[operand].marks;
        operands_.push_back(use(operand));
    }
    if (node.kind == ScalarNode::Kind::settled) node.marks &= ~ScalarNode::draws;
    nodes_.push_back(node);
    return size() - 1;
}

Scalar ScalarPool::use(Scalar id) {
    if (nodes_[id].uses < 2) ++nodes_[id].uses;
    return id;
}

int ScalarPool::intern(std::string_view text) {
    if (const auto found = interned_.find(text); found != interned_.end()) return found->second;
    const int index = add_name(std::string(text));
    return interned_[words_.back()] = index;
}

int ScalarPool::add_name(std::string name) {
    words_.push_back(std::move(name));
    return count(words_) - 1;
}

int ScalarPool::add_origin(const Origin& origin) {
    origins_.push_back(origin);
    return count(origins_) - 1;
}

void ScalarPool::walk(Scalar root, const std::function<bool(Scalar)>& visit) const {
    std::unordered_set<Scalar> seen;
    for (std::vector waiting{root}; !waiting.empty();) {
        const Scalar id = waiting.back();
        waiting.pop_back();
        if ((nodes_[id].is_shared() && !seen.insert(id).second) || !visit(id)) continue;
        for (int k = nodes_[id].arguments - 1; k >= 0; --k) waiting.push_back(operand(id, k));
    }
}

std::string ScalarPool::label(Scalar id, bool is_whole_formula) const {
    constexpr std::size_t longest_text = 80;
    constexpr std::size_t longest_call = 40;
    const ScalarNode& node = nodes_[id];
    const std::string_view written = formula(id).text;
    std::string text =
        on_one_line(is_whole_formula ? written : written.substr(node.begin, node.end - node.begin), longest_text);
    int shown = 0;
    for (int at = node.origin; at != none; at = origins_[at].parent) {
        const Origin& origin = origins_[at];
        if (origin.kind == Origin::Kind::part) return concat(origin.text, ": ", text);
        if (origin.kind == Origin::Kind::formula || ++shown > most_steps_shown) continue;
        if (origin.kind == Origin::Kind::index)
            text += concat(" for ", origin.text, " = ", static_cast<int>(origin.number));
        else if (origin.kind == Origin::Kind::entry) text += concat(" for entry ", static_cast<int>(origin.number));
        else text += concat(" in ", on_one_line(origin.text, longest_call));
    }
    return text;
}

int ScalarPool::line(Scalar id) const {
    for (int at = nodes_[id].origin; at != none; at = origins_[at].parent) {
        const Origin& origin = origins_[at];
        if (origin.formula == nullptr ? origin.number > 0 : origin.formula->place.file == 0)
            return origin.formula == nullptr ? static_cast<int>(origin.number) : origin.formula->place.line;
    }
    return 0;
}

std::string ScalarPool::trail(int origin) const {
    constexpr std::size_t longest_call = 60;
    std::vector<std::string> steps;
    bool was_index = false;
    for (int at = origin; at != none; at = origins_[at].parent) {
        const Origin& step = origins_[at];
        if (step.kind == Origin::Kind::part) {
            steps.push_back(concat("in the part ", in_quotes(step.text),
                                   step.number > 0 ? concat(" of line ", static_cast<int>(step.number)) : ""));
            break;
        }
        if (count(steps) >= most_steps_shown) continue;
        if (step.kind == Origin::Kind::index) {
            const std::string index = concat("for ", step.text, " = ", static_cast<int>(step.number));
            if (was_index) steps.back().replace(0, std::string_view("for").size(), index + ',');
            else steps.push_back(index);
        }
        if (step.kind != Origin::Kind::formula) was_index = step.kind == Origin::Kind::index;
        if (step.kind == Origin::Kind::entry) steps.push_back(concat("for entry ", static_cast<int>(step.number)));
        if (step.kind == Origin::Kind::call)
            steps.push_back(concat("in the call ", on_one_line(step.text, longest_call), " on line ",
                                   origins_[step.parent].formula->place.line));
    }
    return steps.empty() ? "" : concat(" (", joined(steps), ')');
}

void ScalarPool::report(Diagnostics& diagnostics, const ScalarError& error) const {
    if (*error.what() == '\0') return;
    const Formula& written = *origins_[error.origin].formula;
    if (written.place.line == 0 || reported_.emplace(written.place, error.offset).second)
        detail::report(diagnostics, written, {error.offset, error.what() + trail(error.origin)});
}

}  // namespace saltus::detail
