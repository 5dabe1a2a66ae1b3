#include "engine/scenario/lowering.hpp"

#include "engine/scenario/earlier_values.hpp"
#include "engine/scenario/interpolation.hpp"
#include "engine/text/limits.hpp"
#include "hybrid/support/message.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

class Lowering {
public:
    Lowering(PartialModel& partial, Scalar root, Context context)
        : partial_(partial),
          pool_(partial.pool),
          root_(root),
          context_(std::move(context)),
          zero_(partial.graph.constant(0)),
          tests_mode_(pool_[root].has(ScalarNode::tests_mode)) {
        context_.is_two_way |= pool_[root].has(ScalarNode::negates);
    }

    Value run() {
        for (std::vector<std::pair<Scalar, int>> path{{root_, 0}}; !path.empty();) {
            auto& [id, operands_done] = path.back();
            const int operands = pool_[id].arguments;
            if (const Value* known = operands_done == 0 ? shared_value(id) : nullptr) {
                stack_.push_back(*known);
            } else if (operands_done < operands) {
                path.emplace_back(pool_.operand(id, operands_done++), 0);
                continue;
            } else {
                piece_ = id;
                arguments_.assign(stack_.end() - operands, stack_.end());
                stack_.resize(stack_.size() - operands);
                stack_.push_back(value_of(pool_[id]));
                if (pool_[id].is_shared()) partial_.shared_values[id].emplace_back(reading(), stack_.back());
                if (partial_.graph.size() > limits::graph_nodes)
                    fail(concat("the scenario has more than ", limits::graph_nodes, " operations"));
            }
            path.pop_back();
        }
        return stack_.back();
    }

private:
    /// All that the value of an expression depends on, beside itself.
    const std::string& reading() {
        const auto bit = [](bool flag) { return flag ? '1' : '0'; };
        if (reading_.empty())
            reading_ =
                concat(static_cast<int>(context_.reach), bit(context_.located), bit(context_.in_contact),
                       bit(context_.is_two_way), bit(tests_mode_), context_.time, ' ', context_.firings, ' ',
                       context_.modes.empty() && !tests_mode_ ? none : context_.automaton, ' ', joined(context_.modes));
        return reading_;
    }

    const Value* shared_value(Scalar id) {
        if (!pool_[id].is_shared()) return nullptr;
        const auto& known = partial_.shared_values[id];
        // The latest is the likeliest, and one that is missed is only made again.
        constexpr int most_tried = 8;
        for (int k = count(known) - 1; k >= std::max(0, count(known) - most_tried); --k)
            if (known[k].first == reading()) return &known[k].second;
        return nullptr;
    }

    [[noreturn]] void fail(const std::string& message) const {
        throw ScalarError(pool_[piece_].origin, pool_[piece_].begin, message);
    }
    Switches switches() const { return {partial_, context_, piece_}; }
    Term argument(int k) const { return arguments_[k].term; }

    Term condition(int k) const {
        const std::string& word = pool_.word(piece_);
        if (!arguments_[k].is_condition)
            fail(concat(in_quotes(word == "&&" ? "and" : (word == "||" ? "or" : (word == "!" ? "not" : word))),
                        " needs a condition, such as x > 0, but is given a number"));
        return argument(k);
    }

    Value value_of(const ScalarNode& node) {
        switch (node.kind) {
            case ScalarNode::Kind::number: return {zero_.number(node.number)};
            case ScalarNode::Kind::truth: return {zero_.number(node.number), true};
            case ScalarNode::Kind::time: return {time()};
            case ScalarNode::Kind::name: return name(pool_.word(piece_));
            case ScalarNode::Kind::operation: return operation(pool_.word(piece_));
            case ScalarNode::Kind::call: return function(pool_.word(piece_));
            case ScalarNode::Kind::mode_test: return {mode_test(pool_.word(piece_)), true};
            case ScalarNode::Kind::delay: return {delay(), arguments_[0].is_condition};
            case ScalarNode::Kind::draw: return {draw(node.number)};
            case ScalarNode::Kind::settled: return arguments_[0];
            case ScalarNode::Kind::table: break;
        }
        const std::array at{argument(0), arguments_.back().term};
        return {interpolate(switches(), node.index, std::span(at).first(node.arguments))};
    }

    void require_run(const std::string& what) const {
        if (context_.reach != Context::Reach::everything)
            fail(concat(what, " cannot be used here: only parameters",
                        context_.reach == Context::Reach::time ? " and t" : "", " can"));
    }

    Term time() {
        if (context_.reach == Context::Reach::parameters) require_run("t");
        return context_.time != none ? partial_.graph.term(context_.time) : partial_.time();
    }

    Value name(const std::string& word) {
        const auto found = partial_.symbols.find(word);
        if (found == partial_.symbols.end()) fail(concat("there is no entry ", in_quotes(word)));
        const Symbol& symbol = found->second;
        if (symbol.kind == Symbol::Kind::measure && symbol.node == 0)
            fail(concat(in_quotes(word), " is a measure of the whole run, and only a requirement can read it"));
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

    Value comparison(const std::string& symbol) {
        const Term one = zero_.number(1);
        if (symbol == "==" || symbol == "!=") {
            if (context_.is_trigger && symbol == "==" && (argument(0).has(flowing) || argument(1).has(flowing)))
                partial_.diagnostics.warn(pool_.formula(piece_).place,
                                          concat(in_quotes(pool_.label(piece_)),
                                                 " holds only while the two sides stay equal, and not as one "
                                                 "passes the other; for that, use crosses = \"a - b\", or <= or >="));
            const Term size =
                abs(switches().side(argument(0), argument(1), Surface::below + Surface::above + Surface::equality));
            const Term is_zero = call(Op::either, less(size, one), less(one, size));
            return {symbol == "==" ? is_zero : negation(is_zero), true};
        }
        const int wanted = symbol.front() == '>' ? 1 : -1;
        const bool strict = symbol.size() == 1;
        const Term sign =
            switches().side(argument(0), argument(1), strict == (wanted > 0) ? Surface::above : Surface::below, wanted);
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

    Value function(const std::string& word) {
        for (const LibraryFunction& known : library_functions()) {
            if (word != known.name) continue;
            if (known.op == Op::pow) return {power(argument(0), argument(1))};
            return {known.unary != nullptr ? call(known.op, argument(0)) : call(known.op, argument(0), argument(1))};
        }
        if (word == "if")
            return {select(condition(0), argument(1), argument(2)),
                    arguments_[1].is_condition && arguments_[2].is_condition};
        return {word == "sqrt" ? call(Op::sqrt, argument(0)) : switching(word)};
    }

    Term switching(const std::string& word) {
        const Switches corner = switches();
        Term x = argument(0);
        if (word == "round") return corner.stair(x + 0.5, false);
        if (word == "sign") return corner.side(x, zero_, Surface::as_sign);
        if (word == "abs" && context_.is_measured) return call(Op::maximum, x, -x);
        if (word == "abs") return corner.choose(x, zero_, -x, x);
        if (word == "floor" || word == "ceil") return corner.stair(x, word == "ceil");
        if (word == "mod") return x - argument(1) * corner.stair(x / argument(1), false);
        if (word == "min" || word == "max") {
            for (int k = 1; k < count(arguments_); ++k)
                x = context_.is_measured ? call(word == "min" ? Op::minimum : Op::maximum, x, argument(k))
                    : word == "min"      ? corner.choose(x, argument(k), x, argument(k))
                                         : corner.choose(x, argument(k), argument(k), x);
            return x;
        }
        const Term low = argument(1);
        const Term high = argument(2);
        const Term are_crossed = less(high, low);
        if (are_crossed.is(1)) fail(concat("the lower limit of ", word, " is above its upper limit"));
        if (!are_crossed.is_constant() && are_crossed.node().traits == 0)
            partial_.open_faults.emplace_back(are_crossed.id, concat("the lower limit of ", word, " (line ",
                                                                     pool_.line(piece_), ") is above its upper limit"));
        return word == "clamp" ? corner.choose(x, low, low, corner.choose(high, x, high, x))
                               : corner.choose(x, low, x - low, corner.choose(high, x, x - high, zero_));
    }

    Term mode_test(const std::string& path) {
        require_run("in()");
        const std::vector<FlatAutomaton>& automata = partial_.flat.automata;
        const std::vector<std::pair<int, int>>& found = partial_.modes_by_path[path];
        for (const auto& [automaton, mode] : found)
            if (automaton == context_.automaton) return partial_.in_mode(automaton, mode);
        if (found.size() == 1 || (!found.empty() && automata[found[0].first].is_main()))
            return partial_.in_mode(found[0].first, found[0].second);
        if (!found.empty()) {
            const FlatAutomaton& first = automata[found[0].first];
            const std::string mode = path.substr(first.prefix.size());
            fail(concat("several automata have a mode ", in_quotes(mode), "; write in(", first.spec->name.text, '.',
                        mode, ')'));
        }
        std::vector<std::string> known;
        for (const Automaton& automaton : partial_.model.automata)
            for (const std::string& mode : automaton.modes)
                known.push_back(automaton.name == "main" ? mode : concat(automaton.name, '.', mode));
        fail(concat("there is no mode ", in_quotes(path), suggest_or_list(path, {known.begin(), known.end()})));
    }

    Term draw(double place) {
        Graph& graph = partial_.graph;
        int run = partial_.run_number;
        if (context_.reach != Context::Reach::parameters && run != 0) {
            if (partial_.run_number_slot == 0) partial_.run_number_slot = partial_.at_run_time(graph.term(run)).id;
            run = partial_.run_number_slot;
        }
        const Term stream = call(Op::draw, call(Op::draw, argument(0), graph.term(run)), zero_.number(place));
        return call(Op::draw, stream, graph.term(context_.firings));
    }

    Term delay() {
        require_run("delay()");
        if (context_.is_measured)
            fail("a measure or a requirement cannot hold a delay itself; give the delay a name in [define]");
        if (partial_.model.is_backward) fail("a run that goes backward cannot have delays");
        const Term lag = argument(1);
        if (!partial_.model.constraints.empty() && (is_solved(argument(0).id) || is_solved(lag.id)))
            fail(
                "a delay cannot read a force, or an unknown of a model with `complements`; delay a state that follows "
                "it");
        if (lag.is_constant() && !(lag.node().value >= 0 && lag.node().value < infinity))
            fail(concat("the lag is ", lag.node().value, ", but a negative lag would read the future"));
        if (!context_.located && lag.has(moving) && has_unlocated_corner(lag))
            fail("in a reset or an if, a lag with corners must be written in [define]");
        const bool may_blend = !arguments_[0].is_condition && (context_.located || !has_unlocated_corner(argument(0)));
        const Term past = earlier_value(partial_, argument(0), lag, switches().name(), may_blend);
        if (!context_.located && !lag.is(0)) partial_.always_needed.push_back(past.id);
        return past;
    }

    bool is_solved(int node) const {
        return std::ranges::any_of(partial_.graph.cone(std::array{node}), [this](int id) {
            const auto upkeep = partial_.upkeep.find(id);
            return upkeep != partial_.upkeep.end() ? is_solved(upkeep->second.inputs.front())
                                                   : partial_.graph.term(id).has(on_solved);
        });
    }

    bool has_unlocated_corner(Term term) const {
        const std::vector<int> cone = partial_.graph.cone(std::array{term.id});
        return std::any_of(cone.begin(), cone.end(), [&](int id) {
            return contains(std::array{Op::less, Op::less_equal, Op::equal, Op::floor, Op::ceil, Op::rank},
                            partial_.graph[id].op) &&
                   partial_.graph.term(id).has(moving);
        });
    }

    PartialModel& partial_;
    const ScalarPool& pool_;
    Scalar root_;
    Context context_;
    Term zero_;
    bool tests_mode_;
    Scalar piece_ = none;
    std::string reading_;
    std::vector<Value> stack_;
    std::vector<Value> arguments_;
};

}  // namespace

Value lower(PartialModel& partial, Scalar formula, const Context& context) {
    try {
        return Lowering(partial, formula, context).run();
    } catch (const ScalarError& error) {
        partial.pool.report(partial.diagnostics, error);
        if (partial.graph.size() > limits::graph_nodes) partial.diagnostics.throw_if_any();
        return {partial.graph.constant(1), true};
    }
}

Term lower_condition(PartialModel& partial, Scalar formula, const Context& context) {
    const Value value = lower(partial, formula, context);
    if (!value.is_condition)
        partial.pool.report(
            partial.diagnostics, formula,
            concat("this must be a condition, such as \"x <= 0\", but it is a number",
                   context.is_measured ? "" : "; to fire when a number passes zero, use rises, falls or crosses"));
    return value.term;
}

Term lower_setup(PartialModel& partial, Scalar formula, bool may_be_infinite) {
    const Term term = lower_number(partial, formula, {.reach = Context::Reach::parameters, .located = false});
    const double value = term.node().value;
    if (!term.is_constant() || std::isfinite(value) || (may_be_infinite && std::isinf(value))) return term;
    partial.pool.report(partial.diagnostics, formula,
                        concat("this has no finite value: it comes to ", std::isnan(value) ? "NaN" : concat(value)));
    return partial.graph.constant(1);
}

}  // namespace saltus::detail
