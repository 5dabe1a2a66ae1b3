#pragma once

// Dense-output dopri5 on std::array, with a sign test after each step, as Odeint's own example of events has it.

#include <boost/math/tools/toms748_solve.hpp>
#include <boost/numeric/odeint/stepper/generation.hpp>

#include "tools/benchmarks/workloads.hpp"

namespace benchmark {

template <class Model>
Outcome run_odeint(double tolerance) {
    namespace odeint = boost::numeric::odeint;
    using State = std::array<double, Model::initial.size()>;
    Model model;
    State y = Model::initial;
    const auto system = [&](const State& x, State& rate, double t) { model.flow(t, x.data(), rate.data()); };
    auto stepper = odeint::make_dense_output(tolerance, tolerance, odeint::runge_kutta_dopri5<State>());
    const auto guard_at = [&](double t) {
        stepper.calc_state(t, y);
        return model.guard(y.data());
    };
    long events = Model::period > 0 ? take_tick(model, y.data()) : 0;
    long ticks = 1;
    double before = model.guard(y.data());
    stepper.initialize(y, 0.0, 1e-6 * Model::stop);
    for (;;) {
        const double limit =
            Model::period > 0 ? std::min(Model::stop, static_cast<double>(ticks) * Model::period) : Model::stop;
        const auto [from, end] = stepper.do_step(system);
        if (!(end > from)) return {};
        const double after = end < limit ? model.guard(stepper.current_state().data()) : guard_at(limit);
        if (const double first = std::exchange(before, after); first < 0 && after >= 0) {
            boost::uintmax_t most = 50;
            const double t = boost::math::tools::toms748_solve(guard_at, from, std::min(end, limit), first, after,
                                                               boost::math::tools::eps_tolerance<double>(50), most)
                                 .second;
            stepper.calc_state(t, y);
            model.fire(y.data());
            ++events;
            if (Model::restarts) {
                stepper.initialize(y, t, end - from);
                before = -std::abs(model.guard(y.data())) - 1e-300;
                continue;
            }
        }
        if (end < limit) continue;
        stepper.calc_state(limit, y);
        if (limit == Model::stop) return {events, {y.begin(), y.end()}};
        events += take_tick(model, y.data());
        ++ticks;
        before = model.guard(y.data());
        stepper.initialize(y, limit, end - from);
    }
}

}  // namespace benchmark
