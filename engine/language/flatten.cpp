// Goes through the file and each of its parts, and lists what they come to.

#include "engine/language/expander.hpp"
#include "engine/model/run_keys.hpp"
#include "engine/text/limits.hpp"
#include "engine/text/unicode.hpp"
#include "hybrid/automaton/entry_names.hpp"
#include "hybrid/support/message.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

class Flattening {
    using Kind = Declaration::Kind;
    using Item = Declaration::Item;

public:
    Flattening(const Document& document, const Overrides& overrides, FlatModel& flat)
        : spec_(document.spec()),
          flat_(flat),
          diagnostics_(document.sources()),
          expander_(document, overrides, flat, diagnostics_) {
        choose_options(overrides);
    }

    void run() {
        add_part(expander_.top());
        add_studies();
        diagnostics_.throw_if_any();
        expander_.finish();
        diagnostics_.throw_if_any();
    }

private:
    /// Work may be begun again, so what it lists is kept apart until it has ended.
    template <class Entry, class Work>
    void add_to(std::vector<Entry>& list, Work work) {
        expander_.attempt([&] {
            std::vector<Entry> found;
            work(found);
            std::ranges::move(found, std::back_inserter(list));
        });
    }

    void choose_options(const Overrides& overrides) {
        for (const Entry& entry : spec_.run) options_[entry.name.text] = &entry.formula;
        for (const auto& [name, text] : overrides.run) {
            const RunKey* key = find_run_key(name);
            if (key == nullptr)
                diagnostics_.error(
                    {}, concat("there is no option ", in_quotes(name), suggest_or_list(name, names_of(run_keys()))));
            else if (text.empty()) options_.erase(name);
            else if (key->word != nullptr) options_[name] = &flat_.formulas.emplace_back(Formula{text, {}, {}, name});
            else options_[name] = &expander_.outside_formula(text, concat("the option ", name));
        }
        if (options_.contains("seed")) expander_.seed = options_["seed"];
    }

    void add_part(PartScope& scope) {
        const int rank = parts_++;
        const int first_automaton = count(flat_.automata);
        const int first_transition = count(flat_.transitions);
        check_callees(scope);
        const std::vector<int> automata = add_automata(scope);
        // Keys come before formulas, since they say which parameters are sizes.
        for (Declaration* declaration : scope.declarations)
            if (declaration->items.front().key->path) expander_.attempt([&] { expander_.find_shape(*declaration); });
        for (Declaration* declaration : scope.declarations) add_variable(*declaration, rank, automata);
        const Spec& spec = *scope.spec;
        add_assignments(flat_.common.flow, spec.common.flow, scope, "a flow", rank);
        for (int a = 0; a < count(spec.automata); ++a)
            for (int mode = 0; mode < count(spec.automata[a].modes); ++mode)
                add_assignments(flat_.automata[automata[a]].modes[mode].flow, spec.automata[a].modes[mode].block.flow,
                                scope, "a flow", rank);
        add_assignments(flat_.history, spec.history, scope, "a history", rank);
        std::unordered_map<std::string_view, int> namesakes;
        for (const TransitionSpec& transition : spec.transitions)
            add_transitions(transition, scope, automata[transition.automaton], namesakes[transition.name]++);
        add_contacts(scope);
        for (Declaration* declaration : scope.declarations)
            if (declaration->kind == Kind::part) add_parts(*declaration, first_automaton);
        for (Declaration* declaration : scope.declarations)
            if (declaration->kind == Kind::measure || declaration->kind == Kind::requirement)
                add_measures(*declaration, first_transition);
        for (const AboutSpec& about : spec.about) expander_.attempt([&] { add_about(about, scope); });
    }

    void add_contacts(PartScope& scope) {
        const auto add_each = [&](auto& list, const auto& spec, Place place, auto write_out) {
            add_to(list, [&](auto& found) {
                expander_.for_each_turn(
                    spec.loop_names, scope, [&](const Frame& frame, const std::vector<int>& indices) {
                        found.push_back(write_out(frame, indices));
                        if (list.size() + found.size() > limits::transitions)
                            expander_.fail_at(
                                {"", place}, frame,
                                concat("the scenario has too many contacts, joints or inertias; the limit is ",
                                       limits::transitions),
                                true);
                    });
            });
        };
        for (const InertiaSpec& spec : scope.spec->inertia)
            add_each(flat_.inertia, spec, spec.place,
                     [&](const Frame& frame, const auto&) { return expander_.write_out(spec, frame); });
        for (const ConstraintSpec& spec : scope.spec->constraints)
            add_each(flat_.constraints, spec, spec.name.place, [&](const Frame& frame, const auto& indices) {
                return expander_.write_out(spec, frame, indices);
            });
    }

    void add_parts(Declaration& declaration, int first_automaton) {
        expander_.attempt([&] { expander_.fill(declaration); });
        if (declaration.filling != Declaration::Progress::done) return;
        for (int a = 0; a < count(declaration.scope->spec->automata) && first_automaton + a < count(flat_.automata);
             ++a)
            if (flat_.automata[first_automaton + a].name == declaration.name.text)
                diagnostics_.error(declaration.name.place,
                                   concat(in_quotes(declaration.name.text), " is already an automaton"));
        for (PartScope* part : declaration.parts) add_part(*part);
    }

    void check_callees(PartScope& scope) {
        std::set<std::string_view> names;
        const auto check_name = [&](const Word& name) {
            if (!is_identifier(name.text) || contains(std::array{"if", "in", "delay"}, name.text))
                diagnostics_.error(name.place,
                                   concat(in_quotes(name.text), " cannot be the name of a function or a table"));
            else if (!names.insert(name.text).second)
                diagnostics_.error(name.place, concat(in_quotes(name.text), " is already a function or a table"));
        };
        for (const FunctionSpec& function : scope.spec->functions) {
            check_name(function.name);
            expander_.attempt([&] { expander_.length_of(function, scope); });
        }
        for (const TableSpec& table : scope.spec->tables) {
            check_name(table.name);
            expander_.attempt([&] { expander_.table_of(scope, table); });
        }
    }

    /// Returns where each of the part's automata is. One with neither modes nor transitions is left out.
    std::vector<int> add_automata(const PartScope& scope) {
        std::vector<int> places;
        const Spec& spec = *scope.spec;
        const bool has_main = scope.part == nullptr || scope.part->initial || spec.automata.front().initial ||
                              !spec.automata.front().modes.empty() || !spec.transitions.empty();
        for (const AutomatonSpec& automaton : spec.automata) {
            const bool is_of_part = places.empty() && scope.part != nullptr;
            places.push_back(count(flat_.automata));
            if (is_of_part && !has_main) continue;
            const std::optional<Word>& initial =
                is_of_part && scope.part->initial ? scope.part->initial : automaton.initial;
            flat_.automata.push_back(
                {is_of_part ? scope.prefix.substr(0, scope.prefix.size() - 1) : scope.prefix + automaton.name.text,
                 scope.prefix, &automaton, initial ? &*initial : nullptr,
                 std::vector<FlatBlock>(automaton.modes.size())});
            limit(modes_ += std::max<std::size_t>(1, automaton.modes.size()), limits::modes, "modes");
            limit(automaton.modes.size(), limits::modes_of_an_automaton, "modes in one automaton");
        }
        return places;
    }

    void limit(std::size_t size, std::size_t most, const char* what) {
        if (size <= most) return;
        diagnostics_.error({}, concat("the scenario has too many ", what, "; the limit is ", most));
        diagnostics_.throw_if_any();
    }

    FlatEntry entry_of(const Declaration& declaration, int entry, Scalar value, int rank) {
        return {{expander_.name_of(declaration, entry), declaration.name.place},
                value == none ? none : flat_.pool.use(value),
                rank};
    }

    void add_variable(Declaration& declaration, int rank, const std::vector<int>& automata) {
        if (declaration.kind == Kind::unknown || declaration.kind == Kind::definition)
            return expander_.attempt([&] { add_equations(declaration, rank, automata); });
        if (declaration.kind > Kind::input) return;
        expander_.attempt([&] { expander_.fill(declaration); });
        // An input that the part's keys give is a connection, and so a definition.
        const bool is_connected =
            std::ranges::any_of(declaration.given, [](const auto& given) { return given.formula->flag.empty(); });
        for (int k = 0; k < count(declaration.values); ++k) {
            const FlatEntry entry = entry_of(declaration, k, declaration.values[k], rank);
            if (declaration.kind != Kind::input)
                (declaration.kind == Kind::state ? flat_.states : flat_.parameters).push_back(entry);
            else if (is_connected) flat_.common.define.push_back(entry);
            else flat_.inputs.push_back({entry, entry.value == none ? recording_of(declaration, k) : nullptr});
        }
    }

    const Recording* recording_of(Declaration& input, int wanted) {
        const Recording* recording = nullptr;
        expander_.attempt([&] {
            expander_.for_each_item(input, [&](const Item& item, const Reference& target, const Frame& frame) {
                if (!contains(target.entries, std::pair(&input, wanted))) return;
                const InputSpec& spec = input.scope->spec->inputs[item.index];
                recording = &spec.recording;
                if (!spec.has_column_for_each()) return;
                try {
                    recording = &flat_.recordings.emplace_back(
                        read_recording(spec, spec.name.head() + input.shape.subscript(wanted), spec.data));
                } catch (const Error& error) {
                    expander_.fail_at(spec.file, frame, error.what());
                }
            });
        });
        return recording;
    }

    void add_equations(Declaration& declaration, int rank, const std::vector<int>& automata) {
        struct Found {
            std::vector<FlatEntry>* list;
            int entry;
            Scalar value;
        };
        std::vector<Found> found;
        expander_.find_shape(declaration);
        expander_.for_each_item(declaration, [&](const Item& item, const Reference& target, const Frame& frame) {
            const Spec& spec = *declaration.scope->spec;
            const bool is_common = item.automaton == none;
            FlatBlock& block = is_common ? flat_.common : flat_.automata[automata[item.automaton]].modes[item.mode];
            const auto take = [&](std::vector<FlatEntry>& list, const std::vector<Scalar>& values) {
                for (int k = 0; k < count(values); ++k) found.push_back({&list, target.entries[k].second, values[k]});
            };
            if (item.formula != nullptr)
                take(declaration.kind == Kind::unknown ? block.guesses : block.define,
                     expander_.values_for(target, *item.formula, frame, {}, item.whole));
            if (declaration.kind != Kind::unknown) return;
            const Block& written = is_common ? spec.common : spec.automata[item.automaton].modes[item.mode].block;
            take(block.algebraic, expander_.values_for(target, written.algebraic[item.index].zero, frame));
            for (const auto& entry : target.entries)
                if (written.algebraic[item.index].complements)
                    block.diodes.insert(expander_.name_of(declaration, entry.second));
        });
        std::ranges::stable_sort(found, {}, &Found::entry);
        for (const Found& one : found) one.list->push_back(entry_of(declaration, one.entry, one.value, rank));
    }

    /// What one key gives to states. Only a reset may reach into a part, or draw.
    void assign(std::vector<FlatEntry>& found, const Entry& entry, const Frame& outer, const char* use,
                std::optional<std::string_view> transition) {
        const auto refuse = [&](const std::string& name, const Frame& frame) {
            std::vector<std::string_view> states;
            for (const Entry& state : outer.scope->spec->states) states.push_back(state.name.head());
            expander_.fail_at(
                entry.name, frame,
                concat(in_quotes(name), " is not in [states], so it cannot have ", use,
                       outer.scope->names.contains(entry.name.head()) ? "" : suggest_or_list(name, states)));
        };
        if (!outer.scope->names.contains(entry.name.head())) refuse(entry.name.text, outer);
        expander_.for_each_target(entry.name, outer, nullptr, [&](const Reference& target, const Frame& frame) {
            for (const auto& [state, index] : target.entries)
                if (state->kind != Kind::state) refuse(state->name.text, frame);
                else if (!transition && state->scope != outer.scope)
                    expander_.fail_at(
                        entry.name, frame,
                        concat("only its own component can give ", in_quotes(state->name.text), ' ', use));
            const std::vector<Scalar> values = expander_.values_for(target, entry.formula, frame, transition);
            for (int k = 0; k < count(values); ++k)
                found.push_back(
                    {{expander_.name_of(*target.entries[k].first, target.entries[k].second), entry.name.place},
                     flat_.pool.use(values[k])});
        });
    }

    void refuse_repeats(std::span<const FlatEntry> entries, const Frame& frame) {
        std::unordered_set<std::string_view> names;
        for (const FlatEntry& entry : entries)
            if (!names.insert(entry.name.text).second)
                expander_.fail_at(entry.name, frame, concat(in_quotes(entry.name.text), " is given twice"));
    }

    void add_assignments(std::vector<FlatEntry>& list, const std::vector<Entry>& entries, PartScope& scope,
                         const char* use, int rank) {
        const std::size_t before = list.size();
        const Frame frame = Expander::frame_of(scope);
        for (const Entry& entry : entries) add_to(list, [&](auto& found) { assign(found, entry, frame, use, {}); });
        const std::span added = std::span(list).subspan(before);
        for (FlatEntry& entry : added) entry.part = rank;
        if (added.size() > 1) expander_.attempt([&] { refuse_repeats(added, frame); });
    }

    FlatTransition make_transition(const TransitionSpec& spec, const Frame& frame, const std::vector<int>& indices,
                                   int automaton, int namesakes) {
        FlatTransition transition{&spec, concat(frame.scope->prefix, spec.name), automaton};
        if (spec.loop_names) transition.name += concat('[', joined(indices, ","), ']');
        if (spec.trigger == Trigger::at) transition.arguments = expander_.expand(spec.argument, frame).entries;
        else transition.arguments = {expander_.expand_number(spec.argument, frame)};
        if (spec.trigger == Trigger::every)
            transition.arguments.push_back(expander_.expand_number(spec.offset ? *spec.offset : zero_, frame));
        if (spec.test) transition.test = expander_.expand_number(*spec.test, frame);
        // Transitions may share a name, and must not share their draws.
        const std::string drawer = concat(transition.name, ' ', namesakes);
        for (const Entry& entry : spec.reset) assign(transition.reset, entry, frame, "a reset", drawer);
        if (transition.reset.size() > 1) refuse_repeats(transition.reset, frame);
        return transition;
    }

    void add_transitions(const TransitionSpec& spec, PartScope& scope, int automaton, int namesakes) {
        add_to(flat_.transitions, [&](std::vector<FlatTransition>& found) {
            const Frame outer = Expander::frame_of(scope);
            expander_.for_each_turn(spec.loop_names, scope, [&](const Frame& frame, const std::vector<int>& indices) {
                found.push_back(make_transition(spec, frame, indices, automaton, namesakes));
                if (spec.on_edge)
                    found.push_back({.spec = &spec, .name = found.back().name, .automaton = automaton, .rearms = true});
                if (flat_.transitions.size() + found.size() > limits::transitions)
                    expander_.fail_at(
                        {"", spec.place}, outer,
                        concat("the scenario has too many transitions; the limit is ", limits::transitions), true);
            });
        });
    }

    void find_counted(FlatMeasure& measure, const Formula& name, const Frame& frame, int first_transition) {
        const std::string wanted = expander_.path_in(name.text, expander_.enter(name, frame));
        std::vector<std::string_view> known;
        for (int i = first_transition; i < count(flat_.transitions); ++i) {
            if (flat_.transitions[i].rearms) continue;
            known.push_back(flat_.transitions[i].name);
            if (is_entry_of(known.back(), wanted)) measure.transitions.push_back(i);
        }
        for (int c = 0; c < count(flat_.constraints); ++c) {
            known.push_back(flat_.constraints[c].name);
            if (is_entry_of(known.back(), wanted)) measure.contacts.push_back(c);
        }
        // A loop over an empty range makes none.
        const bool is_written = std::ranges::any_of(frame.scope->spec->transitions,
                                                    [&](const auto& spec) { return spec.name == name.text; });
        if (measure.transitions.empty() && measure.contacts.empty() && !is_written &&
            !frame.scope->constraints.contains(name.text))
            expander_.fail_at({name.text, name.place}, frame,
                              concat("there is no transition ", in_quotes(wanted), suggest_or_list(wanted, known)));
    }

    void add_measures(Declaration& declaration, int first_transition) {
        add_to(flat_.measures, [&](std::vector<FlatMeasure>& found) {
            expander_.find_shape(declaration);
            found.resize(declaration.shape.size());
            expander_.for_each_item(declaration, [&](const Item& item, const Reference& target, const Frame& frame) {
                const MeasureSpec* spec =
                    declaration.kind == Kind::measure ? &declaration.scope->spec->measures[item.index] : nullptr;
                FlatMeasure measure{{"", item.key->place}, spec != nullptr ? spec->kind : Measure::Kind::always};
                if (spec != nullptr && spec->from) measure.from = expander_.expand_number(*spec->from, frame);
                if (spec != nullptr && spec->to) measure.to = expander_.expand_number(*spec->to, frame);
                std::vector<Scalar> values(target.entries.size(), none);
                if (item.formula != nullptr)
                    values = expander_.values_for(target, *item.formula, frame, {}, item.whole);
                else if (spec != nullptr) find_counted(measure, spec->of, frame, first_transition);
                for (int k = 0; k < count(values); ++k) {
                    measure.name.text = expander_.name_of(declaration, target.entries[k].second);
                    measure.value = values[k];
                    found[target.entries[k].second] = measure;
                }
            });
        });
    }

    void add_about(const AboutSpec& spec, PartScope& scope) {
        if (spec.name.text == "t") return void(flat_.about[scope.prefix + 't'] = {spec.unit, spec.text});
        expander_.for_each_target(
            spec.name, Expander::frame_of(scope), nullptr, [&](const Reference& target, const Frame& frame) {
                const auto values_of = [&](const std::optional<Formula>& formula) {
                    return formula ? expander_.values_for(target, *formula, frame)
                                   : std::vector<Scalar>(target.entries.size(), none);
                };
                const std::array values{values_of(spec.nominal), values_of(spec.min), values_of(spec.max)};
                for (int k = 0; k < count(target.entries); ++k) {
                    const double nominal = spec.nominal ? expander_.constant(values[0][k], "nominal") : 1;
                    if (!std::isnormal(nominal) || nominal < 0)
                        expander_.fail_at({"", spec.nominal->place}, frame,
                                          concat("nominal must be a positive number, not ", nominal));
                    FlatAbout& about =
                        flat_.about[expander_.name_of(*target.entries[k].first, target.entries[k].second)];
                    if (!spec.unit.empty()) about.unit = spec.unit;
                    if (!spec.text.empty()) about.text = spec.text;
                    if (spec.nominal) about.nominal = nominal;
                    if (spec.min) about.min = values[1][k];
                    if (spec.max) about.max = values[2][k];
                }
            });
    }

    /// [run] and [exact], which only the file itself has.
    void add_studies() {
        const Frame frame = Expander::frame_of(expander_.top());
        for (const auto& option : options_) {
            const Formula& formula = *option.second;
            if (find_run_key(option.first)->word != nullptr)
                flat_.run[option.first] = {formula.place, none, formula.text};
            else
                expander_.attempt([&] {
                    flat_.run[option.first] = {formula.place, expander_.expand_number(formula, frame)};
                });
        }
        // A sweep needs it before there is a model.
        if (const auto seed = flat_.run.find("seed"); seed != flat_.run.end())
            expander_.attempt([&] { expander_.work_out(seed->second.value); });
        const auto add_row = [&](const std::vector<Formula>& row) {
            add_to(flat_.tableau.emplace_back(), [&](auto& found) {
                for (const Formula& formula : row) found.push_back(expander_.expand_number(formula, frame));
            });
        };
        if (spec_.tableau) {
            std::ranges::for_each(spec_.tableau->a, add_row);
            add_row(spec_.tableau->b);
            add_row(spec_.tableau->c);
        }
        for (const Entry& entry : spec_.exact_values)
            add_to(flat_.exact_values, [&](auto& found) {
                expander_.for_each_target(entry.name, frame, nullptr, [&](const Reference& target, const Frame& inner) {
                    const std::vector<Scalar> values = expander_.values_for(target, entry.formula, inner);
                    for (int k = 0; k < count(values); ++k)
                        found.push_back(
                            {{expander_.name_of(*target.entries[k].first, target.entries[k].second), entry.name.place},
                             values[k]});
                });
            });
        if (spec_.exact_events)
            expander_.attempt([&] { flat_.exact_events = expander_.expand(*spec_.exact_events, frame).entries; });
    }

    const Spec& spec_;
    FlatModel& flat_;
    Diagnostics diagnostics_;
    Expander expander_;
    const Formula& zero_ = flat_.formulas.emplace_back(Formula{"0", {Token{}}, {}});
    std::map<std::string, const Formula*> options_;
    int parts_ = 0;
    std::size_t modes_ = 0;
};

}  // namespace

void FlatModel::for_each_block(const std::function<void(const FlatBlock&)>& visit) const {
    visit(common);
    for (const FlatAutomaton& automaton : automata) std::ranges::for_each(automaton.modes, visit);
}

std::vector<std::string> FlatModel::settable_names() const {
    std::vector<std::string> names;
    for (const auto* entries : {&parameters, &states})
        for (const FlatEntry& entry : *entries) names.push_back(entry.name.text);
    for (const FlatInput& input : inputs)
        if (input.recording == nullptr) names.push_back(input.name.text);
    return names;
}

std::unique_ptr<FlatModel> flatten(const Document& document, const Overrides& overrides) {
    auto flat = std::make_unique<FlatModel>();
    Flattening(document, overrides, *flat).run();
    return flat;
}

}  // namespace saltus::detail
