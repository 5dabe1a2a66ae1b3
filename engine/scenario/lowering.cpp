#include "engine/scenario/lowering.hpp"

#include <numbers>

#include "engine/expression/bound.hpp"
#include "engine/text/limits.hpp"
#include "engine/text/unicode.hpp"
#include "hybrid/support/message.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

struct Signature {
    std::string_view name;
    int arguments;
};

constexpr std::array<Signature, 11> other_functions{{{"sqrt", 1},
                                                     {"abs", 1},
                                                     {"sign", 1},
                                                     {"floor", 1},
                                                     {"ceil", 1},
                                                     {"min", 2},
                                                     {"max", 2},
                                                     {"mod", 2},
                                                     {"clamp", 3},
                                                     {"deadzone", 3},
                                                     {"if", 3}}};

class Lowering {
public:
    Lowering(PartialModel& partial, const Formula& formula, const Context& context)
        : partial_(partial), formula_(formula), context_(context), zero_(partial.graph.constant(0)) {
        for (const Token& token : formula.tokens) {
            tests_mode_ |= token.kind == Token::Kind::mode_test;
            negates_ |= token.text == "!" || token.text == "if";
        }
    }

    Value run() {
        partial_.line = formula_.place.line;
        for (const Token& token : formula_.tokens) {
            token_ = &token;
            arguments_.assign(stack_.end() - token.arguments, stack_.end());
            stack_.resize(stack_.size() - token.arguments);
            stack_.push_back(value_of(token));
            if (partial_.graph.size() > limits::graph_nodes)
                fail(concat("the scenario has more than ", limits::graph_nodes, " operations"));
        }
        return stack_.back();
    }

private:
    [[noreturn]] void fail(const std::string& message) const { throw ExpressionError(token_->begin, message); }
    std::string_view text() const {
        return std::string_view(formula_.text).substr(token_->begin, token_->end - token_->begin);
    }
    Term argument(int k) const { return arguments_[k].term; }

    Term condition(int k) const {
        if (!arguments_[k].is_condition)
            fail(concat(in_quotes(token_->text == "&&"
                                      ? "and"
                                      : (token_->text == "||" ? "or" : (token_->text == "!" ? "not" : token_->text))),
                        " needs a condition, such as x > 0, but is given a number"));
        return argument(k);
    }

    Value value_of(const Token& token) {
        switch (token.kind) {
            case Token::Kind::number: return {zero_.number(token.number)};
            case Token::Kind::name: return name(token.text);
            case Token::Kind::operation: return operation(token.text);
            case Token::Kind::call: return function(token.text);
            case Token::Kind::mode_test: return {mode_test(normal_name(token.text)), true};
            case Token::Kind::delay: break;
        }
        return {delay(token.text)};
    }

    void require_run(const std::string& what) const {
        if (context_.reach != Context::Reach::everything)
            fail(concat(what, " cannot be used here: only parameters",
                        context_.reach == Context::Reach::time ? " and t" : "", " can"));
    }

    Value name(const std::string& word) {
        const auto found = partial_.symbols.find(word);
        if (found == partial_.symbols.end()) {
            if (word == "pi" || word == "π") return {zero_.number(std::numbers::pi)};
            if (word == "true" || word == "false") return {zero_.number(word == "true" ? 1 : 0), true};
            if (word != "t")
                fail(concat("unknown name ", in_quotes(word),
                            word == "e" ? "; for Euler's number write exp(1)"
                                        : (word == "time" ? "; time is t" : suggest_symbol(partial_, word))));
            if (context_.reach == Context::Reach::parameters) require_run("t");
            return {context_.time != none ? partial_.graph.term(context_.time) : partial_.graph.time()};
        }
        const Symbol& symbol = found->second;
        if (symbol.kind != Symbol::Kind::parameter) require_run(in_quotes(word));
        // An expression that tests the mode is taken to know where the name exists.
        if (symbol.automaton != none && !tests_mode_) require_defined(word, symbol);
        return {partial_.graph.term(context_.reach == Context::Reach::parameters ? symbol.setup_node : symbol.node),
                symbol.is_condition};
    }

    void require_defined(const std::string& word, const Symbol& symbol) const {
        const auto& modes = partial_.model.automata[symbol.automaton].modes;
        const bool narrowed = context_.automaton == symbol.automaton && !context_.modes.empty();
        for (int k = 0; k < (narrowed ? count(context_.modes) : count(modes)); ++k) {
            const int mode = narrowed ? context_.modes[k] : k;
            if (!std::binary_search(symbol.modes.begin(), symbol.modes.end(), mode))
                fail(concat(in_quotes(word), " is not defined in the mode ", in_quotes(modes[mode]),
                            ", where this applies; define it there too, or for all modes"));
        }
    }

    /// How far the rounding of t can move a value. Times that are one instant are equal.
    Term time_doubt(Term value) const {
        if (!value.has(on_time) || context_.reach != Context::Reach::everything) return zero_;
        Graph& graph = partial_.graph;
        const auto radius_of = [&](Term leaf) {
            return leaf.has(on_time) ? graph.load(Array::scratch, passed::time_auxiliary) : zero_;
        };
        const Term doubt = graph.term(radii_of(graph, std::array{value.id}, BoundKind::tolerant, radius_of).front());
        return select(less(doubt, zero_.number(infinity)), doubt, zero_);
    }

    /// The sign of a - b.
    Term side(Term a, Term b, int jumps = 0, int wanted = 0) {
        const Term difference = a - b;
        if (context_.located && (difference.has(moving) || !context_.in_contact))
            return partial_.side(
                a, b, text(), jumps,
                context_.in_contact || jumps == 0 ? std::nullopt : std::optional(negates_ ? 0 : wanted));
        const Term doubt = time_doubt(difference);
        return less(b + doubt, a) - less(a + doubt, b) +
               select(call(Op::equal, difference, difference), zero_, difference);
    }

    /// `low` where a < b, and `high` elsewhere. A NaN in either is passed on, not hidden by the choice.
    Term choose(Term a, Term b, Term low, Term high) {
        const Term sign = side(a, b);
        const Term chosen = select(less(sign, zero_), low, high);
        return context_.located && sign.has(on_sides) ? chosen : chosen + call(Op::multiply, zero_, sign);
    }

    Value comparison(const std::string& symbol) {
        const Term one = zero_.number(1);
        if (symbol == "==" || symbol == "!=") {
            if (context_.is_trigger && symbol == "==" && (argument(0).has(flowing) || argument(1).has(flowing)))
                partial_.diagnostics.warn(formula_.place,
                                          concat(in_quotes(text()),
                                                 " holds only while the two sides stay equal, and not as one "
                                                 "passes the other; for that, use crosses = \"a - b\", or <= or >="));
            const Term size = abs(side(argument(0), argument(1), Surface::below + Surface::above + Surface::equality));
            const Term is_zero = call(Op::either, less(size, one), less(one, size));
            return {symbol == "==" ? is_zero : negation(is_zero), true};
        }
        const int wanted = symbol.front() == '>' ? 1 : -1;
        const bool strict = symbol.size() == 1;
        const Term sign =
            side(argument(0), argument(1), strict == (wanted > 0) ? Surface::above : Surface::below, wanted);
        if (strict) return {wanted > 0 ? is_positive(sign) : is_negative(sign), true};
        return {wanted > 0 ? less(-one, sign) : less(sign, one), true};
    }

    Value operation(const std::string& symbol) {
        if (symbol == "neg") return {-argument(0)};
        if (symbol == "!") return {negation(condition(0)), true};
        switch (symbol.front()) {
            case '&': return {call(Op::both, condition(0), condition(1)), true};
            case '|': return {call(Op::either, condition(0), condition(1)), true};
            case '+': return {argument(0) + argument(1)};
            case '-': return {argument(0) - argument(1)};
            case '*': return {call(Op::multiply, argument(0), argument(1))};
            case '/': return {argument(0) / argument(1)};
            case '^': return {power(argument(0), argument(1))};
            default: return comparison(symbol);
        }
    }

    void require_arguments(const std::string& word, int wanted) const {
        if (count(arguments_) == wanted || (count(arguments_) > wanted && (word == "min" || word == "max"))) return;
        fail(concat(word, " takes ", wanted, wanted == 1 ? " argument" : " arguments", ", not ", arguments_.size()));
    }

    Value function(const std::string& word) {
        for (const LibraryFunction& known : library_functions()) {
            if (word != known.name) continue;
            require_arguments(word, operand_count(known.op));
            if (known.op == Op::pow) return {power(argument(0), argument(1))};
            return {known.unary != nullptr ? call(known.op, argument(0)) : call(known.op, argument(0), argument(1))};
        }
        for (const Signature& known : other_functions) {
            if (word != known.name) continue;
            require_arguments(word, known.arguments);
            if (word == "if")
                return {select(condition(0), argument(1), argument(2)),
                        arguments_[1].is_condition && arguments_[2].is_condition};
            return {word == "sqrt" ? call(Op::sqrt, argument(0)) : switching(word)};
        }
        if (partial_.symbols.contains(word))
            fail(concat(in_quotes(word), " is not a function; write ", word, " * (...) to multiply"));
        std::vector<std::string_view> names = names_of(library_functions());
        for (const Signature& known : other_functions) names.push_back(known.name);
        names.emplace_back("delay");
        fail(concat("unknown function ", in_quotes(word),
                    word == "ln" ? "; the natural logarithm is log" : did_you_mean(word, names)));
    }

    Term stair(Term u, bool upward) {
        if (context_.located && (u.has(moving) || !context_.in_contact)) return partial_.stair(u, upward, text());
        return upward ? call(Op::ceil, u - time_doubt(u)) : call(Op::floor, u + time_doubt(u));
    }

    Term switching(const std::string& word) {
        Term x = argument(0);
        if (word == "sign") return side(x, zero_, Surface::as_sign);
        if (word == "abs") return choose(x, zero_, -x, x);
        if (word == "floor" || word == "ceil") return stair(x, word == "ceil");
        if (word == "mod") return x - argument(1) * stair(x / argument(1), false);
        if (word == "min" || word == "max") {
            for (int k = 1; k < count(arguments_); ++k)
                x = word == "min" ? choose(x, argument(k), x, argument(k)) : choose(x, argument(k), argument(k), x);
            return x;
        }
        const Term low = argument(1);
        const Term high = argument(2);
        if (less(high, low).is(1)) fail(concat("the lower limit of ", word, " is above its upper limit"));
        return word == "clamp" ? choose(x, low, low, choose(high, x, high, x))
                               : choose(x, low, x - low, choose(high, x, x - high, zero_));
    }

    Term mode_test(const std::string& path) {
        require_run("in()");
        const auto& automata = partial_.model.automata;
        if (context_.automaton != none && partial_.find_mode(context_.automaton, path) != none)
            return partial_.in_mode(context_.automaton, partial_.find_mode(context_.automaton, path));
        const std::vector<std::pair<int, int>>& found = partial_.modes_by_path[path];
        if (found.size() == 1 || (!found.empty() && found[0].first == 0))
            return partial_.in_mode(found[0].first, found[0].second);
        if (!found.empty())
            fail(concat("several automata have a mode ", in_quotes(path), "; write in(", automata[found[0].first].name,
                        '.', path, ')'));
        std::vector<std::string> known;
        for (const Automaton& automaton : automata)
            for (const std::string& mode : automaton.modes)
                known.push_back(automaton.name == "main" ? mode : concat(automaton.name, '.', mode));
        fail(concat("there is no mode ", in_quotes(path), suggest_or_list(path, {known.begin(), known.end()})));
    }

    Term delay(const std::string& word) {
        require_run("delay()");
        if (arguments_.size() != 1) fail("delay takes the name of a state and a lag, as in delay(x, 0.5)");
        const auto found = partial_.symbols.find(word);
        if (found == partial_.symbols.end() || found->second.kind != Symbol::Kind::state)
            fail(concat("delay reads the past of a state, and ", in_quotes(word), " is none",
                        suggest_symbol(partial_, word, Symbol::Kind::state)));
        const Term lag = argument(0);
        if (lag.is_constant() && !(lag.node().value >= 0 && lag.node().value < infinity))
            fail(concat("the lag is ", lag.node().value, ", but a negative lag would read the future"));
        const int state = partial_.graph[found->second.node].index;
        if (lag.is(0)) return partial_.graph.term(found->second.node);
        if (!context_.located && lag.has(moving) && has_unlocated_corner(lag))
            fail("in a reset or an if, a lag with corners must be written in [define]");
        const Term past = partial_.delayed(state, lag, text(), [&](Term time) {
            for (const Entry& entry : partial_.spec.history)
                if (entry.name.text == word)
                    return lower_number(partial_, entry.formula, {.reach = Context::Reach::time, .time = time.id});
            return partial_.at_run_time(partial_.graph.term(partial_.initial_y[state]));
        });
        if (!context_.located) partial_.always_needed.push_back(past.id);
        return past;
    }

    bool has_unlocated_corner(Term term) const {
        const std::vector<int> cone = partial_.graph.cone(std::array{term.id});
        return std::any_of(cone.begin(), cone.end(), [&](int id) {
            return contains(std::array{Op::less, Op::less_equal, Op::equal, Op::floor, Op::ceil},
                            partial_.graph[id].op) &&
                   partial_.graph.term(id).has(moving);
        });
    }

    PartialModel& partial_;
    const Formula& formula_;
    const Context& context_;
    Term zero_;
    const Token* token_ = nullptr;
    std::vector<Value> stack_;
    std::vector<Value> arguments_;
    bool tests_mode_ = false;
    bool negates_ = false;
};

}  // namespace

std::string suggest_symbol(const PartialModel& partial, std::string_view name, std::optional<Symbol::Kind> kind) {
    std::vector<std::pair<Place, std::string_view>> known;
    for (const auto& [word, symbol] : partial.symbols)
        if (!kind || symbol.kind == *kind) known.emplace_back(symbol.place, word);
    std::sort(known.begin(), known.end());
    std::vector<std::string_view> names;
    names.reserve(known.size());
    for (const auto& entry : known) names.push_back(entry.second);
    return suggest_or_list(name, names);
}

Value lower(PartialModel& partial, const Formula& formula, const Context& context) {
    try {
        return Lowering(partial, formula, context).run();
    } catch (const ExpressionError& error) {
        report(partial.diagnostics, formula, error);
        if (partial.graph.size() > limits::graph_nodes) partial.diagnostics.throw_if_any();
        return {partial.graph.constant(1), true};
    }
}

Term lower_condition(PartialModel& partial, const Formula& formula, const Context& context) {
    const Value value = lower(partial, formula, context);
    if (!value.is_condition)
        report(partial.diagnostics, formula,
               {0,
                "this must be a condition, such as \"x <= 0\", but it is a number; to fire when a number passes zero, "
                "use rises, falls or crosses"});
    return value.term;
}

Term lower_setup(PartialModel& partial, const Formula& formula) {
    const Term term = lower_number(partial, formula, {.reach = Context::Reach::parameters, .located = false});
    if (!term.is_constant() || std::isfinite(term.node().value)) return term;
    report(partial.diagnostics, formula,
           {0, concat("this has no finite value: it comes to ",
                      std::isnan(term.node().value) ? "NaN" : concat(term.node().value))});
    return partial.graph.constant(1);
}

}  // namespace saltus::detail
