#include "engine/scenario/compile.hpp"

#include "engine/format/run_keys.hpp"
#include "engine/scenario/assembly.hpp"
#include "engine/scenario/corners.hpp"
#include "engine/scenario/dependency_lists.hpp"
#include "hybrid/simulation/make_settings.hpp"
#include "hybrid/support/message.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

class Compilation {
public:
    Compilation(std::shared_ptr<const Document> document, const Overrides& overrides)
        : spec_(document->spec), overrides_(overrides), partial_(spec_), assembly_(partial_, *document, overrides) {
        result_.document = std::move(document);
    }

    Compiled run() {
        assembly_.add_variables();
        assembly_.add_equations();
        assembly_.add_transitions();
        shape_equations(partial_, assembly_.roots);
        shape_powers(partial_, assembly_.roots);
        read_run_keys();
        read_columns();
        read_exact();
        partial_.diagnostics.throw_if_any();
        evaluate_setup();
        partial_.diagnostics.throw_if_any();
        warn_of_slips(partial_, assembly_);
        result_.warnings = partial_.diagnostics.warnings();
        count_orders();
        take_fingerprint();
        partial_.model.set_dependencies(find_dependencies(partial_.graph, assembly_.roots, partial_.model));
        result_.code = std::make_shared<Code>(std::move(partial_.graph), std::move(assembly_.roots), overrides_.native);
        partial_.model.make_equations = [code = result_.code](Workplace& workplace) {
            return make_compiled_equations(*code, workplace);
        };
        result_.model = std::make_shared<Structure>(std::move(partial_.model));
        return std::move(result_);
    }

private:
    void read_run_keys() {
        for (const Entry& entry : spec_.run) run_[entry.name.text] = entry.formula;
        for (const auto& [name, text] : overrides_.run) {
            const RunKey* key = find_run_key(name);
            if (key == nullptr)
                partial_.diagnostics.error(
                    {}, concat("there is no option ", in_quotes(name), suggest_or_list(name, names_of(run_keys()))));
            else if (text.empty()) run_.erase(name);
            else
                run_[name] = key->word != nullptr
                                 ? Formula{text, {}, {}, name}
                                 : outside_formula(partial_.diagnostics, text, concat("the option ", name));
        }
        for (const auto& [name, formula] : run_) {
            const RunKey* key = find_run_key(name);
            if (key->word != nullptr) {
                result_.options.*key->word = formula.text;
            } else {
                result_.run_numbers.push_back(static_cast<int>(key - run_keys().data()));
                run_nodes_.push_back(lower_setup(partial_, formula).id);
            }
        }
        result_.options.tableau = overrides_.tableau;
        if (!spec_.tableau || overrides_.tableau) return;
        ButcherTableau& tableau = result_.options.tableau.emplace();
        for (const auto& row : spec_.tableau->a) tableau.a.push_back(constants(row, "a tableau"));
        tableau.b = constants(spec_.tableau->b, "a tableau");
        tableau.c = constants(spec_.tableau->c, "a tableau");
    }

    Vector constants(const std::vector<Formula>& formulas, const char* what) {
        Vector values;
        for (const Formula& formula : formulas) {
            const Term term = lower_setup(partial_, formula);
            if (!term.is_constant() && what != nullptr)
                report(partial_.diagnostics, formula, {0, concat(what, " cannot depend on a name that is varied")});
            values.push_back(term.node().value);
        }
        return values;
    }

    int variable_named(const Word& name) {
        const auto names = names_of(partial_.model.variables);
        const auto found = std::find(names.begin(), names.end(), name.text);
        if (found == names.end())
            partial_.diagnostics.error(
                name.place, concat(in_quotes(name.text), " is not a state, an unknown, an input or a definition",
                                   suggest_or_list(name.text, names)));
        return static_cast<int>(found - names.begin());
    }

    void read_columns() {
        for (int i = 0; !spec_.columns && i < count(partial_.model.variables); ++i) result_.columns.push_back(i);
        if (!spec_.columns) return;
        // Time and the modes are always there, so naming them is harmless.
        for (const Word& name : *spec_.columns)
            if (partial_.symbols.contains(name.text) ||
                (name.text != "t" && name.text != "mode" && !name.text.ends_with(".mode")))
                result_.columns.push_back(variable_named(name));
    }

    void read_exact() {
        std::vector<int> nodes;
        for (const Entry& entry : spec_.exact_values) {
            result_.exact_variables.push_back(variable_named(entry.name));
            nodes.push_back(
                lower_number(partial_, entry.formula, {.reach = Context::Reach::time, .located = false}).id);
        }
        result_.exact = make_tape(partial_.graph, nodes);
        if (spec_.exact_events) result_.exact_events = constants(*spec_.exact_events, nullptr);
    }

    void evaluate_setup() {
        // A slot may start from a parameter's own slot. Here that must be the parameter's value.
        std::vector<int> nodes = partial_.initial_y;
        nodes.insert(nodes.end(), partial_.initial_held.begin(), partial_.initial_held.end());
        nodes.insert(nodes.end(), run_nodes_.begin(), run_nodes_.end());
        for (const Entry& parameter : spec_.parameters)
            nodes.push_back(partial_.symbols[parameter.name.text].setup_node);
        std::vector<int> copies;
        partial_.graph.substitute(
            partial_.graph.cone(nodes),
            [&](Term leaf) {
                return leaf.node().array == Array::held ? partial_.graph.term(partial_.initial_held[leaf.node().index])
                                                        : leaf;
            },
            copies);
        for (int& node : nodes) node = copies[node];
        result_.setup = make_tape(partial_.graph, nodes);

        InitialValues& initial = partial_.model.initial;
        initial.y.resize(partial_.initial_y.size());
        initial.held.resize(partial_.initial_held.size());
        Vector varied;
        for (const auto& entry : overrides_.varied) varied.push_back(entry.second);
        Vector scratch;
        try {
            result_.bind(varied, initial, result_.options, scratch);
            check_periods(make_settings(result_.options));
        } catch (const OptionError& error) {
            const auto given = run_.find(error.key);
            const Place fallback = error.key == "tableau" && spec_.tableau ? spec_.tableau->place : spec_.run_place;
            // In a sweep, an option that depends on a varied name is wrong for some runs at most.
            const bool varies = given != run_.end() && !given->second.tokens.empty() &&
                                !lower_setup(partial_, given->second).is_constant();
            if (!varies) partial_.diagnostics.error(given != run_.end() ? given->second.place : fallback, error.what());
        }
        const std::size_t first = nodes.size() - spec_.parameters.size();
        for (std::size_t k = 0; k < spec_.parameters.size(); ++k)
            result_.parameters.emplace_back(spec_.parameters[k].name.text, scratch[first + k]);
    }

    void check_periods(const Settings& settings) {
        for (int i = 0; i < count(spec_.transitions); ++i) {
            if (spec_.transitions[i].trigger != Trigger::every) continue;
            const Term period = partial_.graph.term(partial_.initial_held[partial_.model.transitions[i].time_slots[0]]);
            if (period.is_constant() && period.node().value <= 2 * settings.instant_at(settings.stop))
                report(partial_.diagnostics, spec_.transitions[i].arguments[0],
                       {0, "this period is too short to tell two ticks apart at the times of this run"});
        }
    }

    void count_orders() {
        const auto common =
            std::ranges::count_if(assembly_.flows, [](const Variants& flow) { return flow.common != nullptr; });
        for (const Automaton& automaton : partial_.model.automata)
            result_.mode_orders.emplace_back(std::max<std::size_t>(1, automaton.modes.size()),
                                             static_cast<int>(common));
        for (const Variants& flow : assembly_.flows)
            for (const auto& variant : flow.by_mode)
                if (flow.common == nullptr) ++result_.mode_orders[flow.automaton][variant.first];
    }

    void take_fingerprint() {
        Fingerprint fingerprint;
        fingerprint.add(spec_.source.text);
        for (const auto& file : result_.document->files) fingerprint.add(file.second);
        for (const auto& parameter : result_.parameters) fingerprint.add(concat(parameter.second));
        partial_.model.fingerprint = fingerprint.value();
    }

    const Spec& spec_;
    const Overrides& overrides_;
    PartialModel partial_;
    Assembly assembly_;
    std::map<std::string, Formula> run_;
    std::vector<int> run_nodes_;
    Compiled result_;
};

}  // namespace

void Compiled::bind(std::span<const double> varied, InitialValues& initial, Options& bound, Vector& scratch) const {
    scratch.resize(setup.stores.size() + setup.scratch_size());
    interpret(setup, nullptr, nullptr, varied.data(), scratch.data(), scratch.data() + setup.stores.size());
    auto next = scratch.begin();
    for (double& value : initial.y) value = *next++;
    for (double& value : initial.held) value = *next++;
    for (const int key : run_numbers) run_keys()[key].set_number(bound, *next++);
}

Vector Compiled::exact_values(double t) const {
    Vector values(exact_variables.size());
    Vector scratch(exact.scratch_size());
    scratch[passed::time] = t;
    interpret(exact, nullptr, model->initial.held.data(), nullptr, values.data(), scratch.data());
    return values;
}

Compiled compile(std::shared_ptr<const Document> document, const Overrides& overrides) {
    return Compilation(std::move(document), overrides).run();
}

}  // namespace saltus::detail
