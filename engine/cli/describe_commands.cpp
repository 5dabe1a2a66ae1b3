// The commands that describe a scenario or a method without running anything.
#include "engine/cli/commands.hpp"
#include "engine/output/output_file.hpp"
#include "engine/output/text_table.hpp"
#include "engine/plot/page.hpp"
#include "engine/plot/stability_picture.hpp"
#include "hybrid/automaton/entry_names.hpp"
#include "hybrid/automaton/mode_graph.hpp"
#include "hybrid/simulation/simulator.hpp"
#include "hybrid/stepping/stability.hpp"

namespace saltus::detail {

namespace {

std::string describe_stiffness(Simulator& simulator) {
    constexpr int most_states = 500;  // all eigenvalues cost the cube of this
    const Structure& model = simulator.model();
    if (model.size() > most_states) return concat("not computed for more than ", most_states, " states");
    const double ratio = stiffness_ratio(simulator.jacobian(), model.states, model.unknowns);
    if (std::isnan(ratio)) return "none, since no eigenvalue has a real part";
    return rounded(ratio) + (ratio >= 1e3 ? " (stiff: use auto, rosenbrock4 or bdf)" : "");
}

/// Automata with the same modes, of the same orders. Those of an array of parts are alike only among themselves.
std::vector<std::vector<int>> like_automata(const Compiled& compiled) {
    const std::vector<Automaton>& automata = compiled.model->automata;
    std::vector<std::vector<int>> groups;
    std::map<std::tuple<std::string, std::vector<std::string>, std::vector<int>>, std::size_t> places;
    for (int a = 0; a < count(automata); ++a) {
        if (automata[a].modes.empty() && count(automata) > 1) continue;
        const std::string array = without_indices(automata[a].name);
        const auto [place, added] = places.try_emplace(
            {a > 0 && array == automata[a].name ? "" : array, automata[a].modes, compiled.mode_orders[a]},
            groups.size());
        (added ? groups.emplace_back() : groups[place->second]).push_back(a);
    }
    return groups;
}

std::string describe_modes(const Compiled& compiled, const Simulator& simulator) {
    // Up to this many, as for three phases, it is of use to see which is in which mode.
    constexpr int most_listed = 3;
    const std::vector<Automaton>& automata = compiled.model->automata;
    std::vector<std::vector<std::string>> rows;
    for (const std::vector<int>& group : like_automata(compiled)) {
        const bool is_crowd = count(group) > most_listed;
        for (const int a : is_crowd ? std::vector{group.front()} : group) {
            const std::string owner = is_crowd
                                          ? concat('(', automata[a].name, " ... ", automata[group.back()].name, ").")
                                          : (a > 0 ? automata[a].name + "." : "");
            for (int mode = 0; mode < count(compiled.mode_orders[a]); ++mode) {
                const auto starts_here = [&](int b) { return !automata[b].modes.empty() && simulator.mode(b) == mode; };
                rows.push_back(
                    {automata[a].modes.empty() ? "(no modes)" : owner + automata[a].modes[mode],
                     concat("order ", compiled.mode_orders[a][mode]),
                     is_crowd ? concat("initial in ", std::ranges::count_if(group, starts_here), " of ", group.size())
                              : (starts_here(a) ? "initial" : "")});
            }
        }
    }
    return aligned(rows, "", "  ");
}

}  // namespace

std::string describe_constraints(const Structure& model) {
    constexpr std::size_t most_listed = 50;
    std::vector<std::vector<std::string>> rows;
    for (const Constraint& constraint : model.constraints.all) {
        if (rows.size() == most_listed) break;
        std::vector<std::string_view> velocities;
        for (const int i : constraint.acts_on) velocities.emplace_back(model.y_names[i]);
        rows.push_back({constraint.name, concat("acts on ", joined(velocities))});
    }
    if (const std::size_t more = model.constraints.all.size() - rows.size(); more > 0)
        rows.push_back({"...", concat("and ", more, " more")});
    return rows.empty() ? "" : concat("Contacts and joints:\n", aligned(rows, "", "  "));
}

int check_command(const ScenarioArguments& scenario) {
    const Compiled compiled = scenario.load();
    const Structure& model = *compiled.model;
    Simulator simulator(compiled.model, make_settings(compiled.options));
    if (simulator.status() != Status::running) throw Error(concat(scenario.file, ": error: ", simulator.message()));
    print(concat(
        scenario.file, ": no errors, ", compiled.warnings.size(),
        compiled.warnings.size() == 1 ? " warning\n" : " warnings\n",
        "States: ", std::ranges::count(model.variables, Variable::Kind::state, &Variable::kind),
        ", algebraic unknowns: ", std::ranges::count(model.variables, Variable::Kind::algebraic, &Variable::kind),
        ", transitions: ", std::ranges::count(model.transitions, false, &Transition::is_silent),
        ", delays: ", model.delays.size(), "\nModes:\n", describe_modes(compiled, simulator),
        describe_constraints(model), "Stiffness ratio at the start: ", describe_stiffness(simulator), "\n"));
    return exit_ok;
}

int graph_command(const ScenarioArguments& scenario) {
    print(to_dot(*scenario.load().model));
    return exit_ok;
}

int methods_command() {
    std::vector<std::vector<std::string>> rows{
        {"method", "order", "evaluations a step", "use"},
        {"auto", "", "", "Picks taylor, dopri5 or dop853, and a stiff method while one is needed"}};
    for (const Method& method : methods()) {
        const bool is_series = method.name == "taylor";
        rows.push_back(
            {std::string(method.name), is_series ? "3 to 24" : (method.name == "bdf" ? "1 to 6" : concat(method.order)),
             is_series ? "one for each order" : concat(method.evaluations, method.stiff ? " or more, and LU" : ""),
             std::string(method.purpose)});
    }
    std::vector<std::vector<std::string>> more{{"locator", "order", "evaluations an event", "use"}};
    for (const LocatorKind& kind : locators())
        more.push_back(
            {std::string(kind.name), std::string(kind.order), std::string(kind.cost), std::string(kind.purpose)});
    print(concat(aligned(rows), "\n", aligned(more), "\nControllers: pi, fehlberg, doubling.\n"));
    return exit_ok;
}

int stability_command(const std::string& method, int order, const std::string& plot) {
    Options options{.stop = 1, .method = method};
    if (order != 0) options.order = order;
    if (canonical_name(method) == "auto") throw Error("auto is no one method; name one, such as dopri5");
    const Settings settings = make_settings(options);
    PlotFile file(plot);
    const int its_order = settings.series_order > 0 ? settings.series_order : settings.order;
    StabilityProbe probe(settings.method, nullptr, its_order);
    const double limit = probe.real_limit();
    const bool has_orders = settings.series_order > 0 || settings.method_name() == "bdf";
    const std::string name =
        concat(settings.method_name(), has_orders ? concat(" of order ", its_order != 0 ? its_order : 4) : "");
    print(concat(name, " is stable on the real axis for h * lambda in ",
                 limit == -infinity ? "(-inf" : "[" + rounded(limit, 4), ", 0]\n"));
    if (file) file.write(stability_picture(probe, name));
    return exit_ok;
}

}  // namespace saltus::detail
