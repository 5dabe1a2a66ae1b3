#include "engine/analysis/orbit_section.hpp"

namespace saltus::detail {

namespace {

/// For each variable, its entry of RunRecord::values, if it is stored.
std::vector<int> entries_in_record(const Structure& model) {
    std::vector<int> entries;
    int next = 0;
    for (const Variable& variable : model.variables) entries.push_back(RunRecord::is_stored(variable) ? next++ : none);
    return entries;
}

std::vector<int> running_timers(const OrbitScenario& scenario, const RunRecord& record) {
    std::vector<int> timers;
    for (int i = 0; i < count(scenario.model().transitions); ++i)
        if (scenario.model().transitions[i].trigger == Trigger::after && scenario.is_timed_by(i) &&
            record.clocks.next[i] < infinity)
            timers.push_back(i);
    return timers;
}

/// The longest stretch with no event, up to the first return of the log.
std::pair<double, double> longest_gap(double from, std::span<const OrbitRunner::Passage> log) {
    std::pair gap{from, from};
    for (const OrbitRunner::Passage& passage : log) {
        if (passage.t - from > gap.second - gap.first) gap = {from, passage.t};
        from = passage.t;
        if (passage.is_return) break;
    }
    return gap;
}

}  // namespace

Section place_section(const OrbitScenario& scenario, OrbitRunner& runner, const RunRecord* from, double value,
                      double earliest, int skip, double period) {
    // Not the middle: that is where a symmetric flight has its top, and would first graze.
    constexpr double share_of_gap = 0.382;
    const OrbitScenario::Instance instance = scenario.at(value);
    const Settings& settings = instance.settings;
    const int returns = scenario.request.returns;
    const bool is_given = scenario.timing == OrbitScenario::Timing::given;
    const double wait = settings.is_endless ? infinity : settings.span;
    const double patience = std::max(wait, longest_wait * (is_given ? instance.period : period));
    const double begin = std::max(earliest, from != nullptr ? from->time : settings.start);
    const double horizon = begin + (skip + returns + 2) * patience;

    runner.launch(instance, from, horizon);
    for (int k = 0; k <= skip; ++k) runner.run_to_return(patience, earliest);
    const double first = runner.simulator().time();
    runner.keep_log();
    for (int k = 0; k < returns; ++k) runner.run_to_return(patience);
    const double last = runner.simulator().time();
    const auto [opens, closes] = longest_gap(first, runner.log);
    if (!(closes > opens)) throw OrbitFault(OrbitFault::Cause::run, "two returns come at the same time");
    // The same run again, now that it is known where to stop it.
    runner.launch(instance, from, horizon);
    runner.run_to(first);
    const Stats before = runner.simulator().stats();
    runner.keep_log((last - first) / samples_in_period);
    runner.run_to(std::lerp(opens, closes, share_of_gap));
    Section section{runner.simulator().record()};
    runner.run_to(last);

    section.record.stats = {};
    section.timers = running_timers(scenario, section.record);
    section.delay = section.record.time - first;
    section.period = is_given ? instance.period : last - first;
    section.clearance = section.record.time - opens;
    const Stats after = runner.simulator().stats();
    section.work = {.steps = after.steps - before.steps, .events = after.events - before.events};
    for (const int state : scenario.states)
        section.is_stamp.push_back(contains(scenario.stamps, state) && runner.high[state] > runner.low[state]);
    section.keeps_phase = is_given;
    const int size = count(scenario.states) + count(section.timers);
    section.point.resize(size + 2);
    section.point << read_point(scenario, section, section.record), section.period, value;
    section.scale = scale_from_ranges(scenario, runner, section, section.period);
    return section;
}

RunRecord record_at(const OrbitScenario& scenario, const OrbitScenario::Instance& instance, const Section& section,
                    const Eigen::VectorXd& point) {
    const Structure& model = scenario.model();
    const Vector& held = instance.initial.held;
    const double start = instance.settings.start;
    RunRecord record = section.record;
    record.time = section.time_for(std::isnan(instance.period) ? point[section.size()] : instance.period, start);
    for (Hold& hold : record.holds) hold.zeno_time += record.time - section.record.time;
    for (ContactState& contact : record.constraints.contacts) contact.lasts_from += record.time - section.record.time;

    const std::vector<int> entries = entries_in_record(model);
    for (int k = 0; k < count(model.variables); ++k)
        if (model.variables[k].kind == Variable::Kind::input)
            record.values[entries[k]] = held[model.variables[k].index];
    for (int k = 0; k < count(scenario.states); ++k)
        record.values[entries[scenario.states[k]]] = point[k] + (section.is_stamp[k] ? record.time : 0);

    for (int i = 0; i < count(model.transitions); ++i) {
        const Transition& transition = model.transitions[i];
        if (!transition.is_timed()) continue;
        if (!scenario.is_timed_by(i)) record.clocks.next[i] = infinity;
        else if (transition.trigger == Trigger::every)
            record.clocks.next[i] =
                start + (held[transition.time_slots[1]] + record.clocks.ticks[i] * held[transition.time_slots[0]]);
    }
    for (int k = 0; k < count(section.timers); ++k)
        record.clocks.next[section.timers[k]] = record.time + std::max(0.0, point[count(scenario.states) + k]);
    return record;
}

Eigen::VectorXd read_point(const OrbitScenario& scenario, const Section& section, const RunRecord& record) {
    const std::vector<int> entries = entries_in_record(scenario.model());
    Eigen::VectorXd point(count(scenario.states) + count(section.timers));
    int k = 0;
    for (; k < count(scenario.states); ++k)
        point[k] = record.values[entries[scenario.states[k]]] - (section.is_stamp[k] ? record.time : 0);
    for (const int timer : section.timers) point[k++] = finite_or_zero(record.clocks.next[timer] - record.time);
    return point;
}

bool are_alike(const OrbitScenario& scenario, const RunRecord& one, const RunRecord& other) {
    const auto is_held = [](const RunRecord::Side& side) { return side.leader != none; };
    const auto touch = [](const ContactState& contact) {
        return std::pair{contact.is_closed, contact.is_closed && contact.is_slipping};
    };
    const ConstraintStates& ours = one.constraints;
    const ConstraintStates& theirs = other.constraints;
    return one.modes == other.modes && running_timers(scenario, one) == running_timers(scenario, other) &&
           std::ranges::equal(one.sides, other.sides, {}, is_held, is_held) &&
           std::ranges::equal(ours.contacts, theirs.contacts, {}, touch, touch) &&
           std::ranges::equal(ours.diodes, theirs.diodes, {}, &DiodeState::is_positive, &DiodeState::is_positive);
}

Eigen::VectorXd scale_from_ranges(const OrbitScenario& scenario, const OrbitRunner& runner, const Section& section,
                                  double period) {
    const int size = section.size();
    const Options& options = scenario.varied.compiled.options;
    // Under this size a state's error is absolute. Where that is zero, something must still be there to divide by.
    const double least = std::max(options.atol / std::max(options.rtol, scenario.noise), epsilon);
    Eigen::VectorXd scale = Eigen::VectorXd::Constant(size + 2, period);
    for (int k = 0; k < count(scenario.states); ++k) {
        if (section.is_stamp[k]) continue;
        const int state = scenario.states[k];
        // How far a state has drifted says nothing of its size.
        const double size_of_state = k < scenario.returning ? std::max(runner.high[state], -runner.low[state])
                                                            : runner.high[state] - runner.low[state];
        scale[k] = size_of_state + least * scenario.model().variables[state].scale;
    }
    const auto& follow = scenario.request.follow;
    scale[size + 1] = follow ? std::abs(follow->to - follow->from) : 1;
    return scale;
}

}  // namespace saltus::detail
