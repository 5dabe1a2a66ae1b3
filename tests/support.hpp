#pragma once

#include <doctest/doctest.h>

#include <cmath>
#include <string>
#include <vector>

#include "hybrid/automaton/access.hpp"
#include "hybrid/simulation/simulator.hpp"
#include "saltus/scenario.hpp"
#include "tests/dice.hpp"

long allocation_count();

namespace saltus::detail {

#define CHECK_NEAR(got, wanted, within) CHECK(std::abs((got) - (wanted)) <= (within))

struct Logged {
    double t;
    EventKind kind;
    std::string name;

    bool operator==(const Logged&) const = default;
};

/// A simulation that keeps its events and its rows.
struct Recorded {
    Recorded(const Model& model, const Options& options) : simulation(model, options) {
        simulation.on_event([this](const Event& event) {
            events.push_back({event.t, event.kind, std::string(event.name)});
        });
        Access::simulator(simulation).on_row([this](const Row& row) { rows.push_back(row); });
    }
    explicit Recorded(const Scenario& scenario) : Recorded(scenario.model(), scenario.options()) {}

    Vector times(EventKind kind = EventKind::transition) const {
        Vector found;
        for (const Logged& event : events)
            if (event.kind == kind) found.push_back(event.t);
        return found;
    }

    Simulation simulation;
    std::vector<Logged> events;
    std::vector<Row> rows;
};

inline Vector values_of(const Simulation& simulation) {
    return {simulation.values().begin(), simulation.values().end()};
}

inline Scenario example(const std::string& name, const LoadOptions& options = {}) {
    return Scenario::load(concat(SALTUS_ROOT, "/scenarios/", name, ".toml"), options);
}

/// The message of the Error that a call throws, or nothing.
template <class Call>
std::string error_of(Call call) {
    try {
        call();
    } catch (const Error& error) {
        return error.what();
    }
    return {};
}

#define CHECK_SAYS(text, part) CHECK_MESSAGE(std::string(text).find(part) != std::string::npos, std::string(text))

}  // namespace saltus::detail
