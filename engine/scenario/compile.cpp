#include "engine/scenario/compile.hpp"

#include "engine/model/run_keys.hpp"
#include "engine/scenario/assembly.hpp"
#include "engine/scenario/corners.hpp"
#include "engine/scenario/measured_terms.hpp"
#include "hybrid/automaton/entry_names.hpp"
#include "hybrid/simulation/make_settings.hpp"
#include "hybrid/simulation/simulator.hpp"
#include "hybrid/support/message.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

class Compilation {
public:
    Compilation(std::shared_ptr<const Document> document, const FlatModel& flat, const Overrides& overrides,
                bool is_backward)
        : spec_(document->spec()),
          flat_(flat),
          overrides_(overrides),
          diagnostics_(document->sources()),
          partial_(flat, diagnostics_, *tables_),
          assembly_(partial_, overrides) {
        result_.document = std::move(document);
        result_.draws = flat.draws;
        result_.behind_zeros = flat.behind_zeros;
        partial_.model.is_backward = is_backward;
        assembly_.roots.tables = tables_;
    }

    Compiled run() {
        assembly_.add_variables();
        assembly_.add_equations();
        assembly_.add_transitions();
        shape_equations(partial_, assembly_.roots);
        shape_powers(partial_, assembly_.roots);
        std::vector<Tape> measured = add_measures(partial_);
        read_about();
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
        partial_.model.reversed = [document = result_.document, overrides = overrides_,
                                   way = !partial_.model.is_backward] {
            return Compilation(document, *flatten(*document, overrides), overrides, way).run().model;
        };
        result_.link(std::move(partial_.model), std::move(partial_.graph), std::move(assembly_.roots),
                     std::move(measured), overrides_.native);
        check_start();
        return std::move(result_);
    }

private:
    void read_about() {
        for (const auto* entries : {&flat_.parameters, &flat_.states})
            for (const FlatEntry& entry : *entries)
                if (flat_.pool[entry.value].has(ScalarNode::has_names) || flat_.sizes.contains(entry.name.text) ||
                    flat_.built_in.contains(entry.name.text))
                    result_.derived.insert(entry.name.text);
        for (const FlatInput& input : flat_.inputs)
            if (input.recording == nullptr && flat_.pool[input.value].has(ScalarNode::has_names))
                result_.derived.insert(input.name.text);
        for (const auto& [name, about] : flat_.about) result_.about[name] = {about.unit, about.text, about.nominal};
        for (auto& [name, described] : result_.about) {
            const FlatAbout& about = flat_.about.at(name);
            const auto limit = [this](Scalar formula, double& number) {
                const Term term = formula != none ? lower_setup(partial_, formula, /*may_be_infinite=*/true)
                                                  : partial_.graph.constant(number);
                if (term.is_constant()) number = term.node().value;
                return term;
            };
            const std::array limits{limit(about.min, described.min), limit(about.max, described.max)};
            const auto value = assembly_.setup_values.find(name);
            if (value == assembly_.setup_values.end() || (about.min == none && about.max == none)) continue;
            const std::array terms{value->second.second, limits[0], limits[1]};
            if (!std::ranges::all_of(terms, &Term::is_constant)) {
                result_.limited.push_back(name);
                for (const Term term : terms) limit_nodes_.push_back(term.id);
                continue;
            }
            const std::array numbers{terms[0].node().value, terms[1].node().value, terms[2].node().value};
            if (const std::string fault = outside_limits(name, numbers); !fault.empty())
                flat_.pool.report(diagnostics_, value->second.first, fault);
        }
    }

    void read_run_keys() {
        for (const auto& [name, option] : flat_.run) {
            const RunKey* key = find_run_key(name);
            if (key->word != nullptr) {
                result_.options.*key->word = option.word;
            } else {
                result_.run_numbers.push_back(static_cast<int>(key - run_keys().data()));
                run_nodes_[name] = lower_setup(partial_, option.value, /*may_be_infinite=*/name == "stop").id;
            }
        }
        result_.options.tableau = overrides_.tableau;
        if (!spec_.tableau || overrides_.tableau) return;
        ButcherTableau& tableau = result_.options.tableau.emplace();
        for (const auto& row : flat_.tableau)
            tableau.a.push_back(constants(row, overrides_.is_exported ? nullptr : "a tableau"));
        for (Vector* row : {&tableau.c, &tableau.b}) {
            *row = tableau.a.back();
            tableau.a.pop_back();
        }
        if (!overrides_.is_exported) return;
        for (const auto& row : flat_.tableau)
            for (const Scalar formula : row) tableau_nodes_.push_back(lower_setup(partial_, formula).id);
        result_.tableau_entries = count(tableau_nodes_);
    }

    Vector constants(const std::vector<Scalar>& formulas, const char* what) {
        Vector values;
        for (const Scalar formula : formulas) {
            const Term term = lower_setup(partial_, formula);
            if (!term.is_constant() && what != nullptr)
                flat_.pool.report(diagnostics_, formula, concat(what, " cannot depend on a name that is varied"));
            values.push_back(term.node().value);
        }
        return values;
    }

    std::vector<int> require_variables(const Word& name) {
        std::vector<int> found = variables_named(partial_.model, name.text);
        if (found.empty())
            diagnostics_.error(name.place,
                               concat(in_quotes(name.text), " is not a state, an unknown, an input or a definition",
                                      suggest_or_list(name.text, names_of(partial_.model.variables))));
        return found;
    }

    void read_columns() {
        for (int i = 0; !spec_.columns && i < count(partial_.model.variables); ++i) result_.columns.push_back(i);
        if (!spec_.columns) return;
        // Time and the modes are always there, so naming them is harmless.
        for (const Word& name : *spec_.columns)
            if (!variables_named(partial_.model, name.text).empty() || partial_.symbols.contains(name.text) ||
                (name.text != "t" && name.text != "mode" && !name.text.ends_with(".mode")))
                std::ranges::copy(require_variables(name), std::back_inserter(result_.columns));
    }

    void read_exact() {
        std::vector<int> nodes;
        for (const FlatEntry& entry : flat_.exact_values) {
            std::ranges::copy(require_variables(entry.name), std::back_inserter(result_.exact_variables));
            const Context context{.reach = Context::Reach::time, .located = false, .time = partial_.graph.time().id};
            nodes.push_back(lower_number(partial_, entry.value, context).id);
        }
        result_.exact = make_tape(partial_.graph, nodes);
        if (spec_.exact_events) result_.exact_events = constants(flat_.exact_events, nullptr);
    }

    void evaluate_setup() {
        // A slot may start from a parameter's own slot. Here that must be the parameter's value.
        std::vector<int> nodes = partial_.initial_y;
        nodes.insert(nodes.end(), partial_.initial_held.begin(), partial_.initial_held.end());
        for (const auto& option : run_nodes_) nodes.push_back(option.second);
        const std::size_t first_parameter = nodes.size();
        for (const FlatEntry& parameter : flat_.parameters)
            nodes.push_back(partial_.symbols[parameter.name.text].setup_node);
        nodes.insert(nodes.end(), tableau_nodes_.begin(), tableau_nodes_.end());
        for (const auto& [condition, message] : partial_.open_faults) {
            if (!overrides_.is_exported) break;
            nodes.push_back(condition);
            result_.faults.push_back(message);
        }
        nodes.insert(nodes.end(), limit_nodes_.begin(), limit_nodes_.end());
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
        varied.push_back(0);  // the number of the run
        Vector scratch;
        try {
            result_.bind(varied, initial, result_.options, scratch);
            check_periods(make_settings(result_.options));
            check_windows();
        } catch (const OptionError& error) {
            const auto given = flat_.run.find(error.key);
            const Place fallback = error.key == "tableau" && spec_.tableau ? spec_.tableau->place : spec_.run_place;
            // In a sweep, an option that depends on a varied name is wrong for some runs at most.
            const bool varies = error.key == limits_key || (run_nodes_.contains(error.key) &&
                                                            !partial_.graph.term(run_nodes_[error.key]).is_constant());
            if (!varies)
                partial_.diagnostics.error(given != flat_.run.end() ? given->second.place : fallback, error.what());
        }
        for (std::size_t k = 0; k < flat_.parameters.size(); ++k) {
            const std::string& name = flat_.parameters[k].name.text;
            const Node& read = partial_.graph[partial_.symbols[name].node];
            result_.parameters.emplace_back(name, scratch[first_parameter + k]);
            result_.parameter_slots.push_back(read.op == Op::load ? read.index : none);
        }
        if (const auto seed = run_nodes_.find("seed"); seed != run_nodes_.end())
            result_.seed = scratch[first_parameter - std::distance(seed, run_nodes_.end())];
    }

    void check_periods(const Settings& settings) {
        for (int i = 0; i < count(flat_.transitions); ++i) {
            if (flat_.transitions[i].spec->trigger != Trigger::every) continue;
            const Term period = partial_.graph.term(partial_.initial_held[partial_.model.transitions[i].time_slots[0]]);
            if (period.is_constant() && period.node().value <= 2 * settings.instant_at(settings.start + settings.span))
                flat_.pool.report(diagnostics_, flat_.transitions[i].arguments[0],
                                  "this period is too short to tell two ticks apart at the times of this run");
        }
    }

    void check_windows() {
        for (const FlatMeasure& measure : flat_.measures)
            if (measure.from != none && measure.to != none && result_.options.stop > result_.options.start &&
                less(lower_setup(partial_, measure.to, /*may_be_infinite=*/true), lower_setup(partial_, measure.from))
                    .is(1))
                flat_.pool.report(diagnostics_, measure.to,
                                  concat("the window of ", in_quotes(measure.name.text), " ends before it begins"));
    }

    // Where names are varied, it is for each run to fail or not.
    void check_start() {
        if (result_.model->constraints.bodies.empty() || !overrides_.varied.empty() || overrides_.numbers_runs) return;
        const Simulator simulator(result_.model, make_settings(result_.options));
        if (!simulator.bad_start().empty()) diagnostics_.error({}, simulator.bad_start());
        diagnostics_.throw_if_any();
    }

    void count_orders() {
        const auto common =
            std::ranges::count_if(assembly_.flows, [](const Variants& flow) { return flow.common != none; });
        for (const Automaton& automaton : partial_.model.automata)
            result_.mode_orders.emplace_back(std::max<std::size_t>(1, automaton.modes.size()),
                                             static_cast<int>(common));
        for (const Variants& flow : assembly_.flows)
            for (const auto& variant : flow.by_mode)
                if (flow.common == none) ++result_.mode_orders[flow.automaton][variant.first];
    }

    void take_fingerprint() {
        Fingerprint fingerprint;
        fingerprint.add(spec_.source.text);
        for (const auto& file : result_.document->files) fingerprint.add(file.second);
        for (const auto& parameter : result_.parameters) fingerprint.add(concat(parameter.second));
        if (flat_.draws) fingerprint.add(concat(result_.seed));
        if (partial_.model.is_backward) fingerprint.add(std::string_view("backward"));
        partial_.model.fingerprint = fingerprint.value();
    }

    const Spec& spec_;
    const FlatModel& flat_;
    const Overrides& overrides_;
    Diagnostics diagnostics_;
    std::shared_ptr<TableData> tables_ = std::make_shared<TableData>();
    PartialModel partial_;
    Assembly assembly_;
    std::map<std::string, int> run_nodes_;
    std::vector<int> tableau_nodes_;
    std::vector<int> limit_nodes_;
    Compiled result_;
};

}  // namespace

Vector Compiled::exact_values(double t) const {
    Vector values(exact_variables.size());
    Vector scratch(exact.scratch_size());
    scratch[passed::time] = t;
    interpret(exact, nullptr, model->initial.held.data(), nullptr, values.data(), scratch.data());
    return values;
}

Compiled compile(std::shared_ptr<const Document> document, const Overrides& overrides) {
    const std::unique_ptr<FlatModel> flat = flatten(*document, overrides);
    // Which way time goes is known only once the parameters are.
    Compiled forward = Compilation(document, *flat, overrides, false).run();
    if (!(forward.options.stop < forward.options.start) || !forward.options.stop) return forward;
    return Compilation(std::move(document), *flat, overrides, true).run();
}

std::vector<int> variables_named(const Structure& model, std::string_view name) {
    const std::string whole = entry_name(name);
    std::vector<int> found;
    for (int i = 0; i < count(model.variables); ++i)
        if (is_entry_of(model.variables[i].name, whole)) found.push_back(i);
    return found;
}

}  // namespace saltus::detail
