// Calls of functions, tables and draws.

#include <numbers>

#include "engine/language/builtins.hpp"
#include "engine/language/expander.hpp"
#include "engine/text/limits.hpp"
#include "hybrid/support/message.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

void require_arguments(const Site& site, const Token& call, int wanted) {
    if (call.arguments != wanted)
        site.fail(concat(call.text, " takes ", wanted, wanted == 1 ? " argument" : " arguments", ", not ",
                         call.arguments, call.text == "delay" ? ": an expression and a lag, as in delay(x, 0.5)" : ""));
}

[[noreturn]] void fail_on_unknown_function(const Site& site, const std::string& word, const PartScope& scope) {
    if (scope.names.contains(word))
        site.fail(concat(in_quotes(word), " is not a function; write ", word, " * (...) to multiply, or ", word,
                         "[...] for an entry"));
    std::vector<std::string_view> names = names_of(builtins());
    for (const PartScope* lender = &scope; lender != nullptr; lender = lender->enclosing) {
        for (const FunctionSpec& function : lender->spec->functions) names.push_back(function.name.text);
        for (const TableSpec& table : lender->spec->tables) names.push_back(table.name.text);
    }
    site.fail(concat("unknown function ", in_quotes(word),
                     word == "ln" ? "; the natural logarithm is log" : did_you_mean(word, names)));
}

}  // namespace

Expander::Callee Expander::find_callee(std::string_view name, PartScope& scope) {
    for (PartScope* lender = &scope; lender != nullptr; lender = lender->enclosing) {
        for (const FunctionSpec& function : lender->spec->functions)
            if (function.name.text == name) return {lender, &function};
        for (const TableSpec& table : lender->spec->tables)
            if (table.name.text == name) return {lender, nullptr, &table};
    }
    return {};
}

double Expander::length_of(const FunctionSpec& function, PartScope& scope, int depth) {
    constexpr double under_way = 0;
    constexpr double faulty = -1;
    const auto [known, is_new] = lengths_.try_emplace(&function, under_way);
    if (known->second == faulty) throw ScalarError(0, 0, "");
    if (!is_new && known->second != under_way) return known->second;
    const std::string name = in_quotes(function.name.text);
    const Frame frame = frame_of(scope);
    try {
        if (!is_new)
            fail_at(function.name, frame,
                    concat("the function ", name, " calls itself, which no function may, even by way of another"));
        if (depth > limits::nesting)
            fail_at(function.name, frame, concat("functions may call one another at most ", limits::nesting, " deep"));
        double length = 1;
        for (std::vector waiting{&function.body}; !waiting.empty();) {
            const Formula& formula = *waiting.back();
            waiting.pop_back();
            for (const Formula& entry : formula.entries) waiting.push_back(&entry);
            for (const Token& token : formula.tokens) {
                const Callee callee = token.kind == Token::Kind::call ? find_callee(token.text, scope) : Callee{};
                length += callee.function != nullptr ? length_of(*callee.function, *callee.scope, depth + 1) : 1;
            }
        }
        if (length > limits::expression_tokens)
            fail_at(function.name, frame,
                    concat("written out, the function ", name, " has more than the limit of ",
                           limits::expression_tokens, " numbers, names and operators"),
                    true);
        return known->second = length;
    } catch (const ScalarError&) {
        known->second = faulty;
        throw;
    }
}

ArrayValue Expander::call_function(const Callee& callee, const Token& token, const Frame& frame) {
    const FunctionSpec& function = *callee.function;
    const Site site = site_of(token, frame);
    length_of(function, *callee.scope);
    require_arguments(site, token, count(function.arguments));
    std::deque<Binding> arguments;
    for (const Token* operand : token.operands()) {
        ArrayValue value = evaluate(*operand, frame);
        for (Scalar& entry : value.entries)
            if (pool_[entry].has(ScalarNode::draws)) entry = site.add({.kind = ScalarNode::Kind::settled}, {&entry, 1});
            // A number that is written in the call is as fixed as a loop name.
            else if (pool_[entry].kind == ScalarNode::Kind::number)
                entry = site.number(pool_[entry].number, ScalarNode::is_shaped);
        arguments.push_back({function.arguments[arguments.size()], std::move(value),
                             arguments.empty() ? nullptr : &arguments.back(), ++serial_});
    }
    const int origin = pool_.add_origin({Origin::Kind::call, frame.origin, &function.body, site.text});
    return expand(function.body,
                  {callee.scope, arguments.empty() ? nullptr : &arguments.back(), origin, nullptr, frame.draws});
}

int Expander::table_of(PartScope& scope, const TableSpec& spec) {
    if (const auto found = scope.tables.find(&spec); found != scope.tables.end()) return found->second;
    const Frame frame = frame_of(scope);
    const std::string name = in_quotes(spec.name.text);
    const Deeper deeper(*this);
    FlatTable table{&spec, spec.grid.axes};
    Shape wanted{count(spec.axes)};
    for (const Formula& axis : spec.axes) {
        const ArrayValue points = expand(axis, frame);
        if (points.shape.rank != 1)
            site_of({}, enter(axis, frame))
                .fail(concat("breakpoints are a vector, but these are ", points.shape.in_words()));
        wanted.extents[table.axes.size()] = points.shape.size();
        Vector& numbers = table.axes.emplace_back();
        for (const Scalar point : points.entries) {
            const double number = constant(point, "a breakpoint");
            if (!std::isfinite(number) || (!numbers.empty() && number <= numbers.back()))
                throw ScalarError(pool_[point].origin, pool_[point].begin,
                                  concat("the breakpoints of ", name, " must be finite and rise, but ", number,
                                         numbers.empty() ? " is first" : concat(" follows ", numbers.back())));
            numbers.push_back(number);
        }
    }
    for (const Vector& axis : table.axes)
        if (axis.size() < 2)
            fail_at(spec.name, frame, concat("the table ", name, " needs at least two breakpoints on each axis"));
    if (spec.values) {
        ArrayValue values = expand(*spec.values, frame);
        if (values.shape != wanted)
            site_of({}, enter(*spec.values, frame))
                .fail(concat("the sizes do not match: the breakpoints of ", name, " call for ", wanted.in_words(),
                             ", but its values are ", values.shape.in_words()));
        table.values = std::move(values.entries);
    }
    flat_.tables.push_back(std::move(table));
    return scope.tables[&spec] = count(flat_.tables) - 1;
}

ArrayValue Expander::choice(const Token& token, const Frame& frame) {
    const ArrayValue condition = evaluate(token.operand(0), frame);
    if (const std::optional<bool> truth = decide(condition)) return evaluate(token.operand(*truth ? 1 : 2), frame);
    return entry_by_entry(site_of(token, frame),
                          std::array{condition, evaluate(token.operand(1), frame), evaluate(token.operand(2), frame)},
                          [](const Site& site, std::span<const Scalar> parts) { return site.call("if", parts); });
}

// With U and V uniform in (0, 1), sqrt(-2 ln U) cos(2 pi V) is normal (Box and Muller, 1958), and -ln U is exponential.
ArrayValue Expander::draw(const Token& token, const Frame& frame, std::span<const ArrayValue> arguments) {
    const Site whole = site_of(token, frame);
    if (frame.draws == nullptr)
        whole.fail(concat(in_quotes(token.text),
                          " draws a random number, which only a parameter, an initial value or a reset may. "
                          "For noise, draw into a state with a transition that has every"));
    if (seed_ == none) seed_ = seed != nullptr ? expand_number(*seed, frame_of(top())) : whole.number(0);
    flat_.draws = true;
    return entry_by_entry(whole, arguments, [&](const Site& site, std::span<const Scalar> x) {
        const auto unit = [&] {
            return site.add({.kind = ScalarNode::Kind::draw,
                             .marks = ScalarNode::draws | ScalarNode::has_draws | ScalarNode::is_dynamic,
                             .number = frame.draws->next()},
                            {&seed_, 1});
        };
        const auto times = [&](double factor, Scalar value) { return site.operation("*", site.number(factor), value); };
        const Scalar spread = token.text == "uniform" ? site.operation("-", x[1], x[0]) : x.back();
        if (constants_.value(spread).value_or(0) < 0)
            site.fail(token.text == "uniform" ? "uniform takes its lower limit first"
                                              : concat("the ", token.text == "normal" ? "deviation" : "mean", " of ",
                                                       token.text, " cannot be negative"));
        Scalar value = unit();
        if (token.text == "exponential") return site.operation("*", spread, times(-1, site.call("log", value)));
        if (token.text == "normal") {
            const Scalar radius = site.call("sqrt", times(-2, site.call("log", value)));
            value = site.operation("*", radius, site.call("cos", times(2 * std::numbers::pi, unit())));
        }
        return site.operation("+", x[0], site.operation("*", spread, value));
    });
}

ArrayValue Expander::call(const Token& token, const Frame& frame) {
    const std::string& word = token.text;
    const Callee callee = find_callee(word, *frame.scope);
    if (callee.function != nullptr) return call_function(callee, token, frame);
    const Site site = site_of(token, frame);
    ScalarNode node{.kind = ScalarNode::Kind::table, .marks = ScalarNode::is_dynamic};
    const auto add_node = [&node](const Site& here, std::span<const Scalar> parts) { return here.add(node, parts); };
    if (callee.table != nullptr) {
        node.index = table_of(*callee.scope, *callee.table);
        require_arguments(site, token, count(flat_.tables[node.index].axes));
        return entry_by_entry(site, items_of(token, frame), add_node, true);
    }
    const Builtin* builtin = find_builtin(word);
    if (builtin == nullptr) fail_on_unknown_function(site, word, *frame.scope);
    const bool picks = word == "min" || word == "max";
    if (!picks || token.arguments == 0) require_arguments(site, token, builtin->arguments);
    if (word == "if") return choice(token, frame);
    const std::vector<ArrayValue> arguments = items_of(token, frame);
    if ((picks || word == "sum" || word == "prod") && token.arguments == 1) {
        if (token.operand(0).kind == Token::Kind::loop) return reduce(site, word, arguments);
        if (picks && arguments[0].shape.rank == 0) require_arguments(site, token, builtin->arguments);
        return single(reduce_entries(site, word, arguments[0].entries));
    }
    if (builtin->kind == Builtin::Kind::of_arrays) return array_function(site, word, arguments);
    if (builtin->kind == Builtin::Kind::draw) return draw(token, frame, arguments);
    node = word == "delay"
               ? ScalarNode{.kind = ScalarNode::Kind::delay, .marks = ScalarNode::delays | ScalarNode::is_dynamic}
               : ScalarNode{.kind = ScalarNode::Kind::call, .index = pool_.intern(word)};
    return entry_by_entry(site, arguments, add_node, true);
}

}  // namespace saltus::detail
