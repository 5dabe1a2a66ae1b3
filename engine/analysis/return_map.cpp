// With u the states and timers at the section, f their rates, and Φ their derivative over a period at fixed times:
//
//   where an event at time τ ends the period    ∂P/∂u = Φ + f₁ ∂τ/∂u
//   where it begins at t₀ and lasts T           ∂P/∂u = Φ,   ∂P/∂T = f₁ + (f₁ − Φ f₀) ∂t₀/∂T
//
// These are the usual derivatives of a Poincaré map and of a stroboscopic one. Φ has the saltation matrices in it.

#include "engine/analysis/return_map.hpp"

#include "hybrid/variation/variation.hpp"

namespace saltus::detail {

namespace {

/// In periods. A guess that falls over would otherwise be followed, with all its tangents, for a long time.
constexpr double shot_patience = 2.5;

int periods_in_shot(const OrbitScenario& scenario) {
    if (scenario.timing != OrbitScenario::Timing::locked) return count(scenario.states) > scenario.returning ? 2 : 1;
    const auto flowing_states = std::ranges::count_if(
        scenario.states, [&](int k) { return scenario.model().variables[k].store == Variable::Store::y; });
    // With one state, two periods give only as many equations as there are unknowns, and so allow chance solutions.
    return flowing_states > 1 ? 2 : 3;
}

/// The derivatives of the states, and of the times at which the timers end, by the point. Time is fixed.
Eigen::MatrixXd slopes_at_fixed_time(const OrbitScenario& scenario, const Section& section, Variation& variation) {
    const int states = count(scenario.states);
    Eigen::MatrixXd slopes = Eigen::MatrixXd::Zero(section.size(), section.point.size());
    const Vector derivatives = variation.derivatives();
    for (int k = 0; k < variation.size(); ++k) {
        if (!variation.loss(k).empty())
            throw OrbitFault(OrbitFault::Cause::doubt, "the run has no derivative: " + variation.loss(k));
        auto column = slopes.col(k < section.size() ? k : section.value_index());
        for (int i = 0; i < states; ++i) column[i] = derivatives[scenario.states[i] * variation.size() + k];
        if (section.timers.empty()) continue;
        const Vector timers = variation.tangent(k).timers;
        for (int i = 0; i < count(section.timers) && !timers.empty(); ++i)
            column[states + i] = timers[section.timers[i]];
    }
    return slopes;
}

double slip_of_ticks(const OrbitScenario& scenario, std::span<const OrbitRunner::Passage> log, double begin,
                     double period) {
    std::set<std::string_view> clocks;
    const std::vector<Transition>& transitions = scenario.model().transitions;
    for (int i = 0; i < count(transitions); ++i)
        if (transitions[i].trigger == Trigger::every && scenario.is_timed_by(i)) clocks.insert(transitions[i].name);
    std::array<Vector, 2> phases;
    for (const OrbitRunner::Passage& passage : log) {
        const double phase = (passage.t - begin) / period;
        for (const Event& event : passage.events)
            if (phase < 2 && clocks.contains(event.name)) phases[phase < 1 ? 0 : 1].push_back(phase);
    }
    if (phases[0].size() != phases[1].size()) return 1;
    double slip = 0;
    for (int k = 0; k < count(phases[0]); ++k) slip = std::max(slip, std::abs(phases[1][k] - phases[0][k] - 1));
    return slip;
}

}  // namespace

ReturnMap::ReturnMap(const OrbitScenario& of, OrbitRunner& with)
    : scenario(of), runner(with), periods(periods_in_shot(of)) {}

OrbitScenario::Instance ReturnMap::launch(const Section& section, const Eigen::VectorXd& point) {
    // Than the section's own run had, in events and in steps. An accumulation may bring some hundreds of each.
    constexpr std::uint64_t times_the_work = 20;
    constexpr std::uint64_t more_work = 2000;
    OrbitScenario::Instance instance = scenario.at(point[section.value_index()]);
    const double period = std::isnan(instance.period) ? point[section.size()] : instance.period;
    // Any state repeats after no time at all, and Newton's method would gladly find that.
    const double ratio = period / section.point[section.size()];
    const bool is_locked = scenario.timing == OrbitScenario::Timing::locked;
    if (!point.allFinite() || period <= 0 || (is_locked && (ratio > longest_wait || ratio * longest_wait < 1)))
        throw OrbitFault(OrbitFault::Cause::run, "the search has strayed to a period that is out of reach");
    const RunRecord record = record_at(scenario, instance, section, point);
    const int waits = (periods + 2) * (scenario.request.returns + 1);
    runner.launch(instance, &record, record.time + waits * longest_wait * period);
    const auto limit = [&](std::uint64_t work) { return (periods + 1) * (times_the_work * work + more_work); };
    runner.most_work = {.steps = limit(section.work.steps + section.work.events), .events = limit(section.work.events)};
    return instance;
}

std::vector<Tangent> ReturnMap::tangents(const OrbitScenario::Instance& instance, const Section& section) const {
    const Structure& model = scenario.model();
    const Tangent zero{Vector(model.size()), Vector(model.initial.held.size()), Vector(model.transitions.size())};
    std::vector<Tangent> all;
    for (const int state : scenario.states) {
        const Variable& variable = model.variables[state];
        Tangent& tangent = all.emplace_back(zero);
        (variable.store == Variable::Store::y ? tangent.y : tangent.held)[variable.index] = 1 / variable.scale;
    }
    for (const int timer : section.timers) all.emplace_back(zero).timers[timer] = 1;
    if (!scenario.request.follow) return all;
    // The parameter may stand in initial values, but the point has taken their place.
    Tangent& parameter = all.emplace_back(zero);
    parameter.held = instance.tangents[0].held;
    parameter.start = instance.tangents[0].start;
    for (const Variable& variable : model.variables)
        if (variable.kind == Variable::Kind::state && variable.store == Variable::Store::held)
            parameter.held[variable.index] = 0;
    for (const int slot : model.unnamed_slots) parameter.held[slot] = 0;
    return all;
}

Eigen::VectorXd ReturnMap::rates(const Section& section, const Vector& rate) const {
    Eigen::VectorXd flow = Eigen::VectorXd::Constant(section.size(), -1);
    for (int k = 0; k < count(scenario.states); ++k) {
        const Variable& variable = scenario.model().variables[scenario.states[k]];
        flow[k] = variable.store == Variable::Store::y ? variable.scale * rate[variable.index]
                                                       : (section.is_stamp[k] ? -1 : 0);
    }
    return flow;
}

void ReturnMap::read_log(const Section& section, double begin, Shot& shot) {
    const double end = runner.simulator().time();
    shot.period = scenario.timing == OrbitScenario::Timing::free ? end - begin : shot.period;
    shot.sequence = EventCycle(scenario, runner.log, shot.period);
    shot.returns = scenario.event.empty()
                       ? scenario.request.returns
                       : static_cast<int>(std::ranges::count_if(runner.log, &OrbitRunner::Passage::is_return));
    shot.clearance = runner.log.empty() ? infinity : std::min(runner.log.front().t - begin, end - runner.log.back().t);
    shot.is_closed = shot.clearance > runner.simulator().time_resolution() &&
                     are_alike(scenario, section.record, runner.simulator().record());
}

Shot ReturnMap::shoot(const Section& section, const Eigen::VectorXd& point) {
    using Timing = OrbitScenario::Timing;
    const OrbitScenario::Instance instance = launch(section, point);
    Simulator& simulator = runner.simulator();
    const int size = section.size();
    const double begin = simulator.time();
    Shot shot{.point = point, .period = scenario.timing == Timing::given ? instance.period : point[size]};

    // By the point: the time of the latest return, the period, and the time of the section.
    Eigen::RowVectorXd return_shift = Eigen::RowVectorXd::Zero(point.size());
    Eigen::RowVectorXd period_shift = return_shift;
    if (scenario.timing == Timing::locked) period_shift[size] = 1;
    period_shift[section.value_index()] = instance.period_slope;
    const Eigen::RowVectorXd begin_shift =
        (section.keeps_phase ? (section.record.time - instance.settings.start) / section.period : 0) * period_shift;

    if (simulator.status() != Status::running) runner.run_to(begin);
    Variation& variation = simulator.vary(tangents(instance, section));
    variation.on_event = [&](const Event& event, std::span<const double> shifts) {
        for (int k = 0; k < count(shifts) && runner.is_return(event); ++k)
            return_shift[k < size ? k : section.value_index()] = shifts[k];
    };
    runner.keep_log();
    runner.run_to(begin);
    shot.flow = rates(section, variation.rate());

    std::vector<Arrival> arrivals{{point.head(size), Eigen::MatrixXd::Identity(size, point.size())}};
    for (int k = 1; k <= periods; ++k) {
        Eigen::RowVectorXd end_shift = begin_shift + k * period_shift;
        double end = begin + k * shot.period;
        if (scenario.timing == Timing::free) {
            for (int r = 0; r < scenario.request.returns; ++r) runner.run_to_return(shot_patience * point[size]);
            end = simulator.time() + section.delay;
            end_shift = return_shift;
        }
        runner.run_to(end);
        Eigen::MatrixXd slopes = slopes_at_fixed_time(scenario, section, variation);
        if (k == 1) {
            read_log(section, begin, shot);
            const int states = count(scenario.states);
            shot.is_clocked = size > states && end_shift.head(states).isZero(0) &&
                              slopes.bottomLeftCorner(size - states, states).isZero(0);
        }
        const Eigen::VectorXd moved_start = slopes.leftCols(size) * shot.flow;
        slopes += rates(section, variation.rate()) * end_shift - moved_start * begin_shift;
        arrivals.push_back({read_point(scenario, section, simulator.record()), std::move(slopes)});
    }
    compare_arrivals(arrivals, shot);
    if (!shot.residual.allFinite() || !shot.jacobian.allFinite())
        throw OrbitFault(OrbitFault::Cause::border, "the derivative of the run is not finite");
    if (scenario.timing != Timing::locked) shot.point[size] = shot.period;
    return shot;
}

// A state that is ignored, and yet acts on the others, must drift by the same amount in each period: an angle by a
// turn, and the positions of a walker by a stride.
void ReturnMap::compare_arrivals(const std::vector<Arrival>& arrivals, Shot& shot) const {
    const Eigen::Index size = arrivals[0].point.size();
    shot.map = arrivals[1].slopes;
    shot.residual.resize(periods * size);
    shot.jacobian.resize(periods * size, shot.point.size());
    for (int k = 0; k < periods; ++k) {
        shot.residual.segment(k * size, size) = arrivals[k + 1].point - arrivals[k].point;
        shot.jacobian.middleRows(k * size, size) = arrivals[k + 1].slopes - arrivals[k].slopes;
    }
    for (int state = scenario.returning; state < count(scenario.states); ++state) {
        const bool is_felt = !arrivals.back().slopes.col(state).head(scenario.returning).isZero(0);
        for (Eigen::Index row = (periods - 1) * size + state; row >= 0; row -= size) {
            const bool has_equation = is_felt && row >= size;
            shot.residual[row] = has_equation ? shot.residual[row] - shot.residual[row - size] : 0;
            if (has_equation) shot.jacobian.row(row) -= shot.jacobian.row(row - size);
            else shot.jacobian.row(row).setZero();
        }
    }
}

Tour ReturnMap::tour(const Section& section, const Shot& shot) {
    launch(section, shot.point);
    const double begin = runner.simulator().time();
    runner.keep_log(shot.period / samples_in_period);
    std::vector<Vector> at_returns;
    for (int k = 0; k < scenario.request.returns; ++k) {
        runner.run_to_return(longest_wait * shot.period);
        at_returns.push_back(runner.log.back().values);
        if (at_returns.back().empty()) throw OrbitFault(OrbitFault::Cause::border, "the section is on a return");
        for (int i = 0; i < scenario.returning; ++i)
            if (section.is_stamp[i]) at_returns.back()[scenario.states[i]] -= runner.log.back().t;
    }
    runner.run_to(begin + shot.period);
    Tour tour{{}, scale_from_ranges(scenario, runner, section, shot.period)};
    tour.work = runner.simulator().stats();
    for (const int variable : scenario.shown) tour.values.push_back(at_returns.back()[variable]);
    tour.gaps.resize(at_returns.size());
    tour.ranges.resize(scenario.returning);
    for (int k = 0; k < scenario.returning; ++k) {
        const int state = scenario.states[k];
        tour.ranges[k] = section.is_stamp[k] ? 0 : runner.high[state] - runner.low[state];
        tour.extent = std::max(tour.extent, tour.ranges[k] / tour.scale[k]);
        for (int r = 0; r < count(at_returns); ++r)
            tour.gaps[r] = std::max(tour.gaps[r], std::abs(at_returns[r][state] - tour.values[k]) / tour.scale[k]);
    }
    runner.run_to(begin + (periods + 1) * shot.period);
    tour.slip = slip_of_ticks(scenario, runner.log, begin, shot.period);
    const Eigen::VectorXd end = read_point(scenario, section, runner.simulator().record());
    tour.stray = (end - shot.point.head(section.size()))
                     .cwiseQuotient(tour.scale.head(section.size()))
                     .head(scenario.returning)
                     .lpNorm<Eigen::Infinity>();
    return tour;
}

Section ReturnMap::move_on(const Section& section, const Eigen::VectorXd& point, int skipped) {
    const double value = point[section.value_index()];
    const RunRecord record = record_at(scenario, scenario.at(value), section, point);
    Section next = place_section(scenario, runner, &record, value, -infinity, skipped * scenario.request.returns - 1,
                                 point[section.size()]);
    next.keeps_phase = section.keeps_phase;
    return next;
}

Eigen::VectorXd ReturnMap::carry(const Section& section, const Shot& shot, const Section& next) {
    const OrbitScenario::Instance instance = launch(section, shot.point);
    const bool is_free = scenario.timing == OrbitScenario::Timing::free;
    for (int k = 0; is_free && k < scenario.request.returns; ++k) runner.run_to_return(longest_wait * shot.period);
    runner.run_to(is_free ? runner.simulator().time() + next.delay
                          : next.time_for(shot.period, instance.settings.start));
    Eigen::VectorXd point(next.point.size());
    point << read_point(scenario, next, runner.simulator().record()), shot.point.tail(2);
    return point;
}

}  // namespace saltus::detail
