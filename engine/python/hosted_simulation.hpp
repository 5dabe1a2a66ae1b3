#pragma once

// Running without Python's lock, and still answering Ctrl-C.

#include <nanobind/nanobind.h>

#include <thread>

#include "engine/scenario/compile.hpp"
#include "hybrid/automaton/access.hpp"
#include "hybrid/simulation/time_slicer.hpp"

namespace saltus::detail {

namespace nb = nanobind;

/// A Heartbeat. It takes the lock only now and then, since another thread may hold it for long.
class SignalCheck {
public:
    void operator()(double /*share_done*/) {
        if (since_.seconds() < 0.05) return;
        since_ = {};
        const nb::gil_scoped_acquire locked;
        if (PyErr_CheckSignals() != 0) throw nb::python_error();
    }

private:
    Stopwatch since_;
};

inline void advance_unlocked(Simulator& simulator, double target, std::uint64_t max_events = UINT64_MAX) {
    const nb::gil_scoped_release unlocked;
    SignalCheck check;
    TimeSlicer slicer;
    const std::uint64_t before = simulator.stats().events;
    const auto events_left = [&] { return max_events - std::min(max_events, simulator.stats().events - before); };
    while (slicer.advance(simulator, target, events_left()) == Status::running && events_left() > 0 &&
           !simulator.settings().reached(target, simulator.time()))
        check(0);
}

inline std::map<std::string, std::uint64_t> stats_of(const Simulator& simulator) {
    const Stats stats = simulator.stats();
    return {{"steps", stats.steps},
            {"rejected", stats.rejected},
            {"flow_evals", stats.flow_evals},
            {"events", stats.events}};
}

class HostedSimulation {
public:
    explicit HostedSimulation(const Compiled& compiled) : simulation_(Access::wrap(compiled.model), compiled.options) {}

    /// Throws Error while another thread is advancing it.
    Simulation& mine() {
        if (driver_ != std::thread::id() && driver_ != std::this_thread::get_id())
            throw Error("another thread is advancing this simulation");
        return simulation_;
    }

    void advance(double t, std::uint64_t max_events, nb::handle callback) {
        Simulator& simulator = Access::simulator(mine());
        t = simulator.settings().target(t);
        simulator.require_ahead(t);
        simulation_.on_event({});
        if (!callback.is_none())
            simulation_.on_event([callback](const Event& event) {
                const nb::gil_scoped_acquire locked;
                callback(event.t, to_string(event.kind), event.name, event.from, event.to);
            });
        driver_ = std::this_thread::get_id();
        const std::unique_ptr<std::thread::id, void (*)(std::thread::id*)> release(
            &driver_, [](std::thread::id* id) { *id = {}; });
        advance_unlocked(simulator, t, max_events);
        if (!simulator.message().empty()) throw RunFailure(simulator.message());
    }

private:
    Simulation simulation_;
    std::thread::id driver_;
};

}  // namespace saltus::detail
