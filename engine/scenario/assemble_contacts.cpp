#include "engine/scenario/assemble_contacts.hpp"

#include "engine/expression/differentiate.hpp"
#include "engine/scenario/assemble_bodies.hpp"
#include "engine/scenario/lowering.hpp"
#include "engine/text/limits.hpp"
#include "hybrid/support/message.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

class ContactAssembly {
public:
    ContactAssembly(PartialModel& partial, Roots& roots, std::vector<Use>& uses)
        : partial_(partial),
          graph_(partial.graph),
          all_(partial.model.constraints.all),
          roots_(roots),
          uses_(uses),
          ingredients_(partial) {}

    void run() {
        geometry_ = add_bodies(partial_, roots_, ingredients_);
        for (const int mass : geometry_) uses_.push_back({mass, graph_.constant(1).id, false});
        for (int c = 0; c < count(all_); ++c) lower_constraint(c);
        if (partial_.diagnostics.error_count() > 0) return;
        find_positions();
        differentiate_rows();
        for (const Row& row : rows_) check_row(row);
        if (partial_.diagnostics.error_count() > 0) return;
        for (int c = 0, first = 0; c < count(all_); first += 1 + all_[c++].slips)
            add_lists(c, std::span(rows_).subspan(first, 1 + all_[c].slips));
    }

private:
    struct Row {
        int constraint;
        Scalar formula;
        const char* what;
        int rate;  ///< At first the gap, if it is one.
        bool is_gap;
        int bias = 0;
        std::map<int, int> slopes{};  ///< By the velocities in y...
        std::map<int, int> others{};  ///< ...and by the variables that are other states.
    };

    void refuse(const Row& row, const auto&... cause) {
        partial_.pool.report(partial_.diagnostics, row.formula,
                             concat(row.what, in_quotes(all_[row.constraint].name), ' ', cause...));
    }
    std::string name_in(int node, int kinds) { return name_ingredient(partial_, ingredients_, node, kinds); }

    Context find_modes(const FlatConstraint& flat, Constraint& constraint) {
        for (const Word& mode : flat.modes) {
            const auto& found = partial_.modes_by_path[mode.text];
            std::vector<std::string_view> known;
            for (const Automaton& automaton : partial_.model.automata)
                if (found.empty()) known.insert(known.end(), automaton.modes.begin(), automaton.modes.end());
            if (found.empty())
                partial_.diagnostics.error(
                    mode.place, concat("there is no mode ", in_quotes(mode.text), suggest_or_list(mode.text, known)));
            else if (found.size() > 1 && !partial_.flat.automata[found[0].first].is_main())
                partial_.diagnostics.error(mode.place, concat("several automata have a mode ", in_quotes(mode.text),
                                                              "; write automaton.mode"));
            else if (const int earlier = std::exchange(constraint.automaton, found[0].first);
                     earlier != none && earlier != found[0].first)
                partial_.diagnostics.error(mode.place,
                                           "the modes of a contact or a joint must be those of one automaton");
            else constraint.modes.push_back(found[0].second);
        }
        if (partial_.diagnostics.error_count() > 0) constraint.modes.clear();
        return {.automaton = constraint.automaton, .modes = constraint.modes};
    }

    Term lower_coefficient(const Row& row, Scalar formula, const char* what, const Context& context) {
        if (formula == none) return graph_.constant(0);
        const Term value = lower_number(partial_, formula, context);
        const Row place{row.constraint, formula, what, 0, false};
        if (ingredients_.has(value.id, Ingredients::force))
            refuse(place, "may not read the force ", name_in(value.id, Ingredients::force));
        if (value.is_constant() && !(value.node().value >= 0 && value.node().value < infinity))
            refuse(place, "is ", value.node().value, ", but it must be zero or more");
        return value;
    }

    void lower_constraint(int c) {
        const FlatConstraint& flat = partial_.flat.constraints[c];
        Constraint& constraint = all_[c];
        const Context context = find_modes(flat, constraint);
        Row row{c, flat.level, flat.spec->is_joint ? "the joint " : "the gap of ", 0, !flat.spec->normal};
        Term level = row.is_gap ? lower_number(partial_, flat.level, context)
                                : lower_coefficient(row, flat.level, "the normal force of ", context);
        if (flat.spec->is_joint) row.is_gap = !ingredients_.has(level.id, Ingredients::velocity);
        using Kind = Constraint::Kind;
        constraint.kind = flat.spec->is_joint ? (row.is_gap ? Kind::joint : Kind::rolling)
                                              : (row.is_gap ? Kind::contact : Kind::pressed);
        if (constraint.kind != Kind::pressed) row.rate = level.id;
        // What pulls has let go.
        else level = Switches{partial_, context, flat.level}.choose(level, level.number(0), level.number(0), level);
        if (row.is_gap && ingredients_.has(level.id, Ingredients::velocity))
            refuse(row, "reads ", name_in(level.id, Ingredients::velocity),
                   ", but a gap depends on positions and t alone");
        if (row.is_gap) geometry_.push_back(level.id);
        rows_.push_back(row);
        for (const Scalar slip : flat.slips)
            rows_.push_back({c, slip, "the slip of ", lower_number(partial_, slip, context).id, false});

        const Term friction = lower_coefficient(row, flat.friction, "the friction of ", context);
        const Term at_rest = lower_coefficient(row, flat.static_friction, "the static friction of ", context);
        if (flat.static_friction != none && less(at_rest, friction).is(1))
            refuse({c, flat.static_friction, "the static friction of ", 0, false}, "is less than its friction");
        terms_.push_back({level.id, lower_coefficient(row, flat.restitution, "the restitution of ", context).id,
                          friction.id,
                          flat.static_friction == none ? friction.id : call(Op::maximum, at_rest, friction).id});
        const Term exists = partial_.in_any(constraint.automaton, constraint.modes);
        for (const int node : terms_.back()) uses_.push_back({node, exists.id, false});
        for (const Row& own : std::span(rows_).last(1 + constraint.slips)) {
            uses_.push_back({own.rate, exists.id, false});
            if (constexpr int refused = Ingredients::force | Ingredients::unknown; ingredients_.has(own.rate, refused))
                refuse(own, "may not read ", name_in(own.rate, refused));
        }

        partial_.line = constraint.line;
        constraint.surface = partial_.constraint_surface(row.is_gap ? level : graph_.constant(0), Surface::Kind::gap,
                                                         constraint.name, c);
        for (int k = 0; k <= constraint.slips; ++k)
            partial_.constraint_surface(graph_.constant(1), Surface::Kind::margin, constraint.name, c);
    }

    /// The variable of a load, if it is a state. Otherwise none.
    int state_of(const Node& load) const {
        const auto found = states_.find({load.array, load.index});
        return load.op == Op::load && found != states_.end() ? found->second : none;
    }

    bool reads(int node, int state) const {
        return std::ranges::any_of(graph_.cone(std::array{node}),
                                   [&](int id) { return state_of(graph_[id]) == state; });
    }

    void find_positions() {
        const std::vector<Variable>& variables = partial_.model.variables;
        std::set<int> moved;
        for (int k = 0; k < count(variables); ++k) {
            if (variables[k].kind != Variable::Kind::state) continue;
            const bool is_in_y = variables[k].store == Variable::Store::y;
            states_[{is_in_y ? Array::y : Array::held, variables[k].index}] = k;
            if (is_in_y && graph_[roots_.flows[variables[k].index]].op == Op::load &&
                !partial_.velocities.contains(variables[k].index))
                moved.insert(variables[k].index);
        }
        for (const int id : graph_.cone(geometry_)) {
            if (state_of(graph_[id]) == none) continue;
            positions_.insert(state_of(graph_[id]));
            if (graph_[id].array == Array::y) moved.insert(graph_[id].index);
        }
        add_positions(partial_, roots_, moved);
        for (const FlatTransition& transition : partial_.flat.transitions)
            for (const FlatEntry& entry : transition.reset) commanded_.insert(entry.name.text);
    }

    // The velocities stay as they are, so that of a rate this gives the bias.
    std::vector<int> along_flow(int Row::*of) {
        std::vector<int> nodes;
        for (const Row& row : rows_) nodes.push_back(row.*of);
        return differentiate(graph_, nodes, [this](Term leaf) {
            const Node load = leaf.node();
            if (load.array != Array::y) return leaf.number(leaf.has(on_time) ? 1 : 0);
            return load.index >= partial_.model.states || partial_.velocities.contains(load.index)
                       ? leaf.number(0)
                       : graph_.term(roots_.flows[load.index]);
        });
    }

    void differentiate_rows() {
        std::vector<int> rates = along_flow(&Row::rate);
        for (int k = 0; k < count(rows_); ++k) rates[k] = rows_[k].rate = rows_[k].is_gap ? rates[k] : rows_[k].rate;
        const std::vector<int> biases = along_flow(&Row::rate);
        for (int k = 0; k < count(rows_); ++k) rows_[k].bias = biases[k];
        const SymbolicJacobian slopes =
            jacobian_of(graph_, rates, limits::graph_nodes, [this](const Node& load) { return state_of(load); });
        if (slopes.entries.empty() && !rows_.empty()) {
            partial_.diagnostics.error({}, concat("the scenario has more than ", limits::graph_nodes, " operations"));
            partial_.diagnostics.throw_if_any();
        }
        for (int k = 0; k < count(slopes.rows); ++k) {
            const Variable& state = partial_.model.variables[slopes.columns[k]];
            Row& row = rows_[slopes.rows[k]];
            const bool is_velocity = state.store == Variable::Store::y && partial_.velocities.contains(state.index);
            (is_velocity ? row.slopes[state.index] : row.others[slopes.columns[k]]) = slopes.entries[k];
        }
    }

    // A velocity adds to a rate in proportion. So may a position, or a speed that only transitions set.
    bool looks_like_velocity(int state, int slope) {
        const Variable& variable = partial_.model.variables[state];
        if (positions_.contains(state) || ingredients_.has(slope, Ingredients::velocity) || reads(slope, state))
            return false;
        const int flow = variable.store == Variable::Store::y ? roots_.flows[variable.index] : 0;
        if (graph_.term(flow).is(0)) return !commanded_.contains(variable.name);
        return !ingredients_.has(flow, Ingredients::velocity) || reads(flow, state);
    }

    void check_row(const Row& row) {
        if (all_[row.constraint].kind == Constraint::Kind::pressed &&
            row.formula == partial_.flat.constraints[row.constraint].level)
            return;
        const char* has = row.is_gap ? "has a rate that " : "";
        if (ingredients_.has(row.rate, Ingredients::unknown))
            return refuse(row, has, "reads ", name_in(row.rate, Ingredients::unknown), ", which it may not");
        for (const auto& [state, slope] : row.others)
            if (looks_like_velocity(state, slope))
                return refuse(row, has, "reads the velocity ", in_quotes(partial_.model.variables[state].name),
                              ", which has no inertia. List it in [[inertia]]; or if no force can change it, write its "
                              "motion as a function of t");
        if (ingredients_.has(row.rate, Ingredients::corner_in_velocity))
            return refuse(row, has, "is not affine in ", name_in(row.rate, Ingredients::velocity));
        for (const auto& [velocity, slope] : row.slopes)
            if (ingredients_.has(slope, Ingredients::velocity))
                return refuse(row, has, "is not affine in the velocity ", in_quotes(partial_.model.y_names[velocity]));
        if (row.slopes.empty()) refuse(row, "depends on no velocity that has inertia, so no force could act on it");
    }

    // A corner of the geometry is met by bodies that move, and so the steps see it. A pulse in a load may move nothing.
    void add_pulses(Constraint& constraint, int level, std::span<const Row> rows) {
        std::vector<int> free;
        bool has_pulse = false;
        for (const Row& row : rows) {
            Term acceleration = graph_.term(row.slopes.empty() ? level : row.bias);
            has_pulse |= (row.slopes.empty() || acceleration.has(on_time)) &&
                         ingredients_.has(acceleration.id, Ingredients::pulse);
            for (const auto& [velocity, slope] : row.slopes) {
                acceleration = acceleration + graph_.term(slope) * graph_.term(roots_.flows[velocity]);
                has_pulse |= ingredients_.has(roots_.flows[velocity], Ingredients::pulse);
            }
            free.push_back(acceleration.id);
        }
        if (has_pulse) constraint.pulses = roots_.add_list(std::move(free));
    }

    void add_lists(int c, std::span<const Row> rows) {
        Constraint& constraint = all_[c];
        std::vector<Body>& bodies = partial_.model.constraints.bodies;
        std::set<int> velocities;
        for (const Row& row : rows)
            for (const auto& slope : row.slopes) velocities.insert(slope.first);
        constraint.acts_on.assign(velocities.begin(), velocities.end());
        for (const int velocity : velocities) {
            const int body = partial_.velocities[velocity];
            if (contains(constraint.bodies, body)) continue;
            constraint.bodies.push_back(body);
            constraint.width += count(bodies[body].velocities);
            bodies[body].constraints.push_back(c);
        }
        std::vector<int> list(terms_[c].begin(), terms_[c].end());
        for (const Row& row : rows) {
            list.insert(list.end(), {row.rate, row.bias});
            for (const int body : constraint.bodies)
                for (const int velocity : bodies[body].velocities)
                    list.push_back(row.slopes.contains(velocity) ? row.slopes.at(velocity) : 0);
        }
        constraint.list = roots_.add_list(list);
        list[Constraint::restitution] = 0;
        if (constraint.kind != Constraint::Kind::pressed) list[Constraint::level] = 0;
        for (int row = 0; row < count(rows); ++row) list[constraint.first_of_row(row) + Constraint::rate] = 0;
        for (int entry = 0; entry < count(list); ++entry)
            if (graph_.term(list[entry]).has(moving)) roots_.expanded.back().push_back(entry);
        add_pulses(constraint, terms_[c][Constraint::level], rows);
    }

    PartialModel& partial_;
    Graph& graph_;
    std::vector<Constraint>& all_;
    Roots& roots_;
    std::vector<Use>& uses_;
    Ingredients ingredients_;
    std::vector<Row> rows_;
    std::vector<std::array<int, Constraint::terms>> terms_;
    std::vector<int> geometry_;  // the masses and the gaps
    std::map<std::pair<Array, int>, int> states_;
    std::set<int> positions_;
    std::set<std::string_view> commanded_;
};

}  // namespace

void add_contacts(PartialModel& partial, Roots& roots, std::vector<Use>& uses) {
    ContactAssembly(partial, roots, uses).run();
}

}  // namespace saltus::detail
