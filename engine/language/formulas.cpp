// Operators, lists and loops.

#include <numbers>

#include "engine/language/expander.hpp"
#include "engine/text/limits.hpp"
#include "engine/text/unicode.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

Site Expander::site_of(const Token& token, const Frame& frame) {
    const std::string_view text = std::string_view(frame.formula->text).substr(token.begin, token.end - token.begin);
    return {pool_, constants_, frame.origin, token.begin, token.end, text, frame.draws, most_nodes_};
}

Frame Expander::enter(const Formula& formula, Frame frame) {
    frame.formula = &formula;
    frame.origin = pool_.add_origin({Origin::Kind::formula, frame.origin, &formula});
    return frame;
}

ArrayValue Expander::expand(const Formula& formula, const Frame& frame) {
    const Frame inner = enter(formula, frame);
    if (!formula.tokens.empty()) return evaluate(formula.tokens.back(), inner);
    std::vector<ArrayValue> rows;
    rows.reserve(formula.entries.size());
    for (const Formula& entry : formula.entries) rows.push_back(expand(entry, frame));
    return stacked(site_of({.end = count(formula.text)}, inner), rows);
}

Scalar Expander::expand_number(const Formula& formula, const Frame& frame) {
    const ArrayValue value = expand(formula, frame);
    if (value.shape.size() != 1)
        site_of({}, enter(formula, frame))
            .fail(concat("this must be one value, but it is ", value.shape.in_words(),
                         "; for one of each entry, write a loop such as for = \"i in 1:n\""));
    return pool_.use(value.entries.front());
}

// In "x[i] - sum(x) / n" the sum is made once, and not for each i. That keeps the whole linear in n.
ArrayValue Expander::evaluate(const Token& token, const Frame& frame) {
    // In nodes. A smaller value costs less to make again than to look up.
    constexpr int worth_keeping = 32;
    // Each level of an expression is at most two here, and those of its functions add to that.
    constexpr int deepest = 3 * limits::nesting;
    // For each node that may be made. It ends loops that make none.
    constexpr std::int64_t most_work = 4;
    if (depth_ >= deepest)
        site_of(token, frame)
            .fail(concat("with its functions written out, this is nested more than ", limits::nesting, " deep"));
    if (++work_ > most_work * most_nodes_)
        throw LimitError(frame.origin, token.begin,
                         concat("the loops of the scenario pass the limit of ", limits::expansion, " steps"));
    const Deeper deeper(*this);
    if (frame.bindings == nullptr || token.kind == Token::Kind::number) return evaluate_anew(token, frame);
    const std::pair<const Token*, const PartScope*> key(&token, frame.scope);
    if (const auto found = invariants_.find(key); found != invariants_.end()) return found->second;
    const std::int64_t first_own = serial_ + 1;
    const std::int64_t oldest = std::exchange(oldest_read_, first_own);
    const int nodes = pool_.size();
    const int draws = frame.draws != nullptr ? frame.draws->taken : 0;
    ArrayValue value = evaluate_anew(token, frame);
    if (oldest_read_ >= first_own && pool_.size() - nodes > worth_keeping &&
        (frame.draws == nullptr || frame.draws->taken == draws))
        invariants_.emplace(key, value);
    oldest_read_ = std::min(oldest, oldest_read_);
    return value;
}

ArrayValue Expander::evaluate_anew(const Token& token, const Frame& frame) {
    switch (token.kind) {
        case Token::Kind::number: return single(site_of(token, frame).number(token.number));
        case Token::Kind::name: return name(token, frame);
        case Token::Kind::operation: return operations(token, frame);
        case Token::Kind::call: return call(token, frame);
        case Token::Kind::list: return list(token, frame);
        case Token::Kind::index: return indexed(token, frame);
        case Token::Kind::member: return read(token, frame);
        case Token::Kind::mode_test:
            return single(site_of(token, frame)
                              .add({.kind = ScalarNode::Kind::mode_test,
                                    .marks = ScalarNode::tests_mode | ScalarNode::is_dynamic,
                                    .index = pool_.intern(path_in(normal_name(token.text), frame))}));
        case Token::Kind::loop: site_of(token, frame).fail("'for' stands in brackets, or in sum, prod, min or max");
        default: site_of(token, frame).fail("a range or a loop name cannot stand here");
    }
}

ArrayValue Expander::name(const Token& token, const Frame& frame) {
    if (const Binding* binding = find_binding(token, frame)) return binding->value;
    const std::string& word = token.text;
    if (frame.scope->names.contains(word)) return read(token, frame);
    const Site site = site_of(token, frame);
    if (word == "t") return single(site.add({.kind = ScalarNode::Kind::time, .marks = ScalarNode::is_dynamic}));
    if (word == "pi" || word == "π" || word == "inf")
        return single(site.number(word == "inf" ? infinity : std::numbers::pi));
    if (word == "true" || word == "false")
        return single(
            site.add({.kind = ScalarNode::Kind::truth, .is_known = true, .number = word == "true" ? 1.0 : 0.0}));
    return read(token, frame);
}

// A condition on other parameters keeps both its branches, so that a model has one form whatever their values are.
std::optional<bool> Expander::decide(const ArrayValue& condition) {
    if (condition.shape.rank > 0) return std::nullopt;
    const Scalar truth = condition.entries.front();
    const ScalarNode& node = pool_[truth];
    const bool is_condition =
        node.kind == ScalarNode::Kind::operation && pool_.word(truth).find_first_of("<>=!&|") == 0;
    if (!is_condition || !node.has(ScalarNode::is_shaped)) return std::nullopt;
    const std::optional<double> value = constants_.value(truth);
    return value ? std::optional(*value != 0) : std::nullopt;
}

// A run of operators leans to the left, and may be as long as the file. So that side is a loop.
ArrayValue Expander::operations(const Token& token, const Frame& frame) {
    std::vector<const Token*> spine{&token};
    while (spine.back()->kind == Token::Kind::operation) spine.push_back(&spine.back()->operand(0));
    ArrayValue value = evaluate(*spine.back(), frame);
    for (spine.pop_back(); !spine.empty(); spine.pop_back()) {
        const Token& step = *spine.back();
        const Site site = site_of(step, frame);
        if (step.arguments == 1) {
            const ScalarNode node{.kind = ScalarNode::Kind::operation,
                                  .marks = static_cast<std::uint8_t>(step.text == "!" ? ScalarNode::negates : 0),
                                  .index = pool_.intern(step.text)};
            for (Scalar& entry : value.entries) entry = site.add(node, {&entry, 1});
        } else if ((step.text != "&&" && step.text != "||") || decide(value) != (step.text == "||")) {
            value = operate(site, step.text, std::move(value), evaluate(step.operand(1), frame));
        }
    }
    return value;
}

void Expander::for_each_index(std::span<const Token* const> names, const Frame& frame,
                              const std::function<void(const Frame&)>& visit) {
    if (names.empty()) return visit(frame);
    const Token& token = *names.front();
    const auto [first, size] = range_of(token, frame);
    const Deeper deeper(*this);
    Frame inner = frame;
    for (int index = first; index < first + size; ++index) {
        inner.origin = pool_.add_origin({Origin::Kind::index, frame.origin, frame.formula, token.text, 1.0 * index});
        const Binding binding{token.text, single(site_of(token, inner).number(index, ScalarNode::is_shaped)),
                              frame.bindings, ++serial_};
        inner.bindings = &binding;
        for_each_index(names.subspan(1), inner, visit);
    }
}

// Those of a list or a call, or else the values of its loop.
std::vector<ArrayValue> Expander::items_of(const Token& token, const Frame& frame) {
    std::vector<ArrayValue> items;
    const std::vector<const Token*> operands = token.operands();
    const bool takes_loop =
        token.kind == Token::Kind::list || contains(std::array{"sum", "prod", "min", "max"}, token.text);
    if (operands.size() != 1 || operands[0]->kind != Token::Kind::loop || !takes_loop) {
        items.reserve(operands.size());
        for (const Token* operand : operands) items.push_back(evaluate(*operand, frame));
        return items;
    }
    const std::vector<const Token*> loop = operands[0]->operands();
    // In a list, two loop names make a matrix.
    const std::size_t outer = token.kind == Token::Kind::list && loop.size() > 2 ? 1 : loop.size() - 1;
    const Site site = site_of(token, frame);
    std::size_t entries = 0;
    const auto add = [&](std::vector<ArrayValue>& to, const Frame& inner) {
        to.push_back(evaluate(*loop.front(), inner));
        if ((entries += std::max(1, to.back().shape.size())) > limits::array_entries)
            throw LimitError(site.origin, site.begin,
                             concat("this loop gives more entries than the limit of ", limits::array_entries));
    };
    if (outer < loop.size() - 2) site.fail("an array has one or two dimensions, and this would have more");
    for_each_index(std::span(loop).subspan(1, outer), frame, [&](const Frame& inner) {
        if (outer == loop.size() - 1) return add(items, inner);
        std::vector<ArrayValue> row;
        for_each_index(std::span(loop).last(1), inner, [&](const Frame& innermost) { add(row, innermost); });
        items.push_back(stacked(site, row));
    });
    return items;
}

ArrayValue Expander::list(const Token& token, const Frame& frame) {
    return stacked(site_of(token, frame), items_of(token, frame));
}

}  // namespace saltus::detail
