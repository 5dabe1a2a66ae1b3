#include "engine/analysis/verify.hpp"

#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

/// Of the run's length. Events that differ in time by more have parted ways.
constexpr double parting_share = 1e-4;
/// Of the run's length. Usual tolerances do not tell the order of events that are closer.
constexpr double tie_share = 1e-9;
/// The second run's tolerance is at least so many times smaller, so that the difference is the first run's error.
constexpr double least_tightening = 100;
/// Under this, rounding outweighs the error of a step.
constexpr double tightest_rtol = 4 * epsilon;
/// A run that takes so many steps for each of the first run's is fighting rounding error, and a looser one is tried...
constexpr std::uint64_t most_effort = 30;
/// ...but not before it has taken these, which is a fraction of a second.
constexpr std::uint64_t cheap_steps = 100'000;

/// The values of rtol to try, tightest first. A stiff or constrained model may not reach the first of them.
Vector second_tolerances(const Options& own) {
    constexpr std::array usual{1e-13, 1e-11, 1e-10, 1e-9};
    const double loosest = own.step || own.rtol == 0 ? usual.back() : own.rtol / least_tightening;
    Vector tolerances{std::clamp(loosest, tightest_rtol, usual.front())};
    for (const double rtol : usual)
        if (rtol > tolerances.front() && rtol <= loosest) tolerances.push_back(rtol);
    return tolerances;
}

/// It shares no choice of method or locator with the first run, whose faults it would repeat.
Options second_options(const Options& own, double rtol) {
    // atol follows rtol only so far, since a state at rest on zero still has the rounding error of its neighbours.
    constexpr double most_tightening_of_atol = 1e5;
    const double tightening = std::max(own.rtol, own.step || own.rtol == 0 ? Options{}.rtol : 0) / rtol;
    return {.start = own.start,
            .stop = own.stop,
            .rtol = rtol,
            .atol = own.atol / std::clamp(tightening, least_tightening, most_tightening_of_atol),
            // A fixed step may be there to see a narrow pulse.
            .max_step = own.step ? own.step : own.max_step,
            .max_events = own.max_events};
}

struct SecondRun {
    std::unique_ptr<Simulator> simulator;
    EventSequence events;
};

bool has_reached_its_end(const Simulator& simulator) {
    return simulator.status() == Status::finished || simulator.status() == Status::stopped;
}

/// Empty if it takes more than `most_steps`.
SecondRun run_again(const Compiled& compiled, const Options& options, const Simulator& first, std::uint64_t most_steps,
                    const Heartbeat& heartbeat) {
    SecondRun run{std::make_unique<Simulator>(compiled.model, make_settings(options)), {}};
    Simulator& simulator = *run.simulator;
    const Settings& settings = simulator.settings();
    const double length = first.time() - settings.start;
    double target = first.status() == Status::failed ? first.time() : settings.stop;
    // The transition that ended the first run may never come.
    if (settings.is_endless) target = std::min(target, first.time() + length);
    simulator.on_event([&](const Event& event) { run.events.add(event, settings); });
    TimeSlicer slicer;
    while (slicer.advance(simulator, target) == Status::running && !settings.reached(target, simulator.time())) {
        heartbeat((simulator.time() - settings.start) / length);
        if (simulator.stats().steps > most_steps) return {};
    }
    simulator.on_event(nullptr);
    run.events.close(simulator);
    return run;
}

void compare_results(Simulator& first, Simulator& second, bool are_comparable, Verified& verified) {
    const auto results = [](Simulator& simulator) {
        const Row& last = simulator.read();
        NamedValues values = results_in(simulator.model(), last);
        values.emplace(values.begin(), "t", last.t);
        std::ranges::copy(measures(simulator), std::back_inserter(values));
        return values;
    };
    const auto difference = [&](double a, double b) {
        return are_comparable ? (a == b ? 0 : std::abs(a - b)) : not_a_number;
    };
    verified.errors = results(first);
    const NamedValues others = results(second);
    for (int k = 0; k < count(others); ++k)
        verified.errors[k].second = difference(verified.errors[k].second, others[k].second);
    // The time at which a run reaches `stop` is given.
    if (first.status() == Status::finished && !are_comparable) verified.errors.front().second = 0;

    const Structure& model = first.model();
    for (int a = 0; a < count(model.automata); ++a)
        verified.modes.push_back(are_comparable ? second.mode_label(a) : "");
    for (int m = 0; m < count(model.measures); ++m) {
        const Measure& measure = model.measures[m];
        const double ours = first.measure(m);
        const double theirs = second.measure(m);
        if (measure.is_requirement()) verified.violation_errors.emplace_back(measure.name, difference(ours, theirs));
        if (!are_comparable || std::isnan(ours) == std::isnan(theirs)) continue;
        verified.warnings.push_back(
            concat(measure.is_requirement() ? "the requirement " : "the measure ", in_quotes(measure.name),
                   measure.is_requirement() ? " is broken" : " has a value", " only in ",
                   std::isnan(ours) ? "the more accurate run" : "this run, and not in the more accurate one"));
    }
}

}  // namespace

Verified verify(const Compiled& compiled, Simulator& first, EventSequence events, const Heartbeat& heartbeat) {
    const Options& own = compiled.options;
    const Settings& settings = first.settings();
    const double length = first.time() - settings.start;
    const double slack = std::max(parting_share * length, first.time_resolution());
    events.close(first);

    Verified verified;
    SecondRun second;
    bool falls_short = false;
    const Vector tolerances = second_tolerances(own);
    for (const double rtol : tolerances) {
        const Options options = second_options(own, rtol);
        const std::uint64_t most_steps =
            rtol == tolerances.back() ? UINT64_MAX : cheap_steps + most_effort * first.stats().steps;
        second = run_again(compiled, options, first, most_steps, heartbeat);
        if (!second.simulator) continue;
        verified.rtol = options.rtol;
        verified.atol = options.atol;
        const Simulator& simulator = *second.simulator;
        falls_short =
            !simulator.message().empty() && (has_reached_its_end(first) || simulator.time() < first.time() - slack);
        if (!falls_short) break;
    }
    Simulator& again = *second.simulator;
    if (!own.step && own.rtol > 0 && own.rtol < least_tightening * tightest_rtol)
        verified.warnings.push_back(concat("rtol = ", own.rtol,
                                           " is so near rounding error that no run is far more "
                                           "accurate, so the errors may be larger than they are given"));

    EventAgreement agreement = pair_events(events, second.events, slack, tie_share * length, settings);
    if (falls_short) {
        verified.failure =
            concat("the run is not verified, since a more accurate one could not go on ", again.message(),
                   ". If the solution ends there, this run has stepped past its end. Try an earlier --stop");
        if (!agreement.parting || again.time() <= agreement.parting->t) agreement.parting = {again.time(), ""};
    }
    verified.event_errors = std::move(agreement.errors);
    verified.have_parted = agreement.parting.has_value();
    verified.until = settings.shown(verified.have_parted ? std::min(agreement.parting->t, first.time()) : first.time());
    if (verified.have_parted && !agreement.parting->cause.empty())
        verified.warnings.push_back(concat("the events part ways at t = ", rounded(verified.until, 10), ": ",
                                           agreement.parting->cause,
                                           ". If a more accurate method does not put that off for long, the motion is "
                                           "chaotic or grazes a guard, and only averages mean much from then on"));
    const bool is_unfinished = again.status() == Status::running && first.status() != Status::failed;
    compare_results(first, again, !falls_short && !is_unfinished, verified);
    return verified;
}

}  // namespace saltus::detail
