// Times Saltus and its compiled peers in one process, and prints a line of JSON for each measurement.
//
// usage: saltus_peers ROOT WORKLOAD TOLERANCE...   or   saltus_peers ROOT host

#include <iostream>
#include <map>

#include "hybrid/simulation/time_slicer.hpp"
#include "saltus/scenario.hpp"
#include "tools/benchmarks/odeint_peer.hpp"
#include "tools/benchmarks/sundials_peer.hpp"

namespace benchmark {

namespace {

using saltus::detail::concat;
using saltus::detail::Stopwatch;
using Solvers = std::map<std::string, std::function<Outcome()>>;

/// The solvers take turns, so that a busy spell of the machine slows them alike. The least time counts.
void time_all(const Solvers& solvers, double tolerance) {
    std::map<std::string, std::vector<double>> times;
    std::map<std::string, Outcome> outcomes;
    for (int round = 0; round < 12; ++round) {
        for (const auto& [name, solve] : solvers) {
            if (round > 2 && times[name].front() > 0.04) continue;
            const Stopwatch stopwatch;
            outcomes[name] = solve();
            times[name].push_back(stopwatch.seconds());
        }
    }
    for (const auto& [name, outcome] : outcomes)
        std::cout << concat(R"({"solver": ")", name, R"(", "tolerance": )", tolerance, R"(, "seconds": )",
                            *std::min_element(times[name].begin(), times[name].end()), R"(, "events": )",
                            outcome.events, R"(, "state": [)", saltus::detail::joined(outcome.state), "]}\n");
}

Outcome outcome_of(const saltus::Simulation& simulation, std::size_t states) {
    const auto values = simulation.values().first(states);
    return {static_cast<long>(simulation.stats().events), {values.begin(), values.end()}};
}

template <class Model>
void time_workload(const std::string& path, double tolerance) {
    const auto scenario = saltus::Scenario::load(path);
    const auto with_saltus = [&](const char* method) {
        return [&scenario, method, tolerance] {
            saltus::Simulation simulation(
                scenario.model(), {.stop = Model::stop, .method = method, .rtol = tolerance, .atol = tolerance});
            simulation.run();
            return outcome_of(simulation, Model::initial.size());
        };
    };
    Solvers solvers{{"saltus auto", with_saltus("auto")},
                    {"CVODE", [=] { return SundialsRun<Model>().cvode(tolerance); }}};
    if (!Model::stiff) {
        solvers["saltus dopri5"] = with_saltus("dopri5");
        solvers["Odeint"] = [=] { return run_odeint<Model>(tolerance); };
        for (const int order : {5, 8})
            solvers[concat("ARKODE ", order)] = [=] { return SundialsRun<Model>().arkode(tolerance, order); };
    }
    solvers["saltus start-up"] = [&] {
        return outcome_of(saltus::Simulation(saltus::Scenario::load(path).model(), {.stop = 1, .rtol = tolerance}), 0);
    };
    time_all(solvers, tolerance);
}

/// The closed loop of examples/, and the same plant left alone for as many steps.
void time_host(const std::string& root) {
    constexpr int samples = 2000;
    const auto plant = saltus::Scenario::load(root + "/examples/plant.toml", {.set = {{"u", 0.5}}});
    const auto hosted = [&] {
        saltus::Simulation simulation(plant.model(), {.stop = 2, .method = "dopri5"});
        const std::size_t u = simulation.index("u");
        const std::size_t load = simulation.index("load");
        double sum = 0;
        double last = 1;
        for (int k = 1; k <= samples; ++k) {
            const double error = 1 - simulation.value(load);
            sum += error;
            simulation.set(u, 3 * error + 1e-3 * sum + 100 * (error - std::exchange(last, error)));
            simulation.advance_to(k * 1e-3);
        }
        return Outcome{static_cast<long>(simulation.stats().steps), {}};
    };
    const auto alone = [&] {
        saltus::Simulation simulation(plant.model(), {.stop = 2, .method = "dopri5", .max_step = 1e-3});
        simulation.run();
        return Outcome{static_cast<long>(simulation.stats().steps), {}};
    };
    time_all({{"hosted", hosted}, {"free", alone}}, 1e-8);
}

}  // namespace

}  // namespace benchmark

int main(int argc, char** argv) {
    using namespace benchmark;
    const std::vector<std::string> arguments(argv + 1, argv + argc);
    const std::map<std::string, void (*)(const std::string&, double)> workloads{
        {"neuron", time_workload<Neuron>},
        {"impact_oscillator", time_workload<ImpactOscillator>},
        {"henon_heiles", time_workload<HenonHeiles>},
        {"buck_converter", time_workload<BuckConverter>},
        {"stiff_relay", time_workload<StiffRelay>}};
    if (arguments.at(1) == "host") time_host(arguments[0]);
    for (std::size_t k = 2; k < arguments.size(); ++k)
        workloads.at(arguments[1])(concat(arguments[0], "/tools/workloads/", arguments[1], ".toml"),
                                   std::stod(arguments[k]));
}
