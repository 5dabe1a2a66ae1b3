#include "engine/analysis/orbit_runner.hpp"

#include "hybrid/automaton/entry_names.hpp"

namespace saltus::detail {

OrbitRunner::OrbitRunner(const OrbitScenario& scenario, Heartbeat heartbeat)
    : scenario_(scenario),
      heartbeat_(std::move(heartbeat)),
      model_(std::make_shared<Structure>(scenario.model())),
      simulator_(model_, scenario.at(scenario.first_value()).settings) {
    simulator_.on_event([this](const Event& event) { note(event); });
}

void OrbitRunner::launch(const OrbitScenario::Instance& instance, const RunRecord* record, double horizon) {
    Settings settings = instance.settings;
    if (horizon < infinity) {
        settings.stop = horizon;
        if (std::exchange(settings.is_endless, false) || settings.span == 0)
            settings.set_span(horizon - settings.start);
    }
    if (record != nullptr && !(record->time >= settings.start && record->time < settings.stop))
        throw OrbitFault(OrbitFault::Cause::run, "the search has strayed to before the start");
    model_->initial = instance.initial;
    simulator_.restart(instance.initial, settings);
    if (record != nullptr) simulator_.resume(*record);
    log.clear();
    keeps_log_ = false;
    most_work.reset();
    sample_interval_ = next_sample_ = infinity;
    return_interval_ = instance.period / scenario_.request.returns;
    next_multiple_ = 0;
}

void OrbitRunner::keep_log(double interval) {
    keeps_log_ = true;
    if (interval == infinity) return;
    sample_interval_ = interval;
    next_sample_ = simulator_.time() + interval;
    low.assign(model_->variables.size(), infinity);
    high.assign(model_->variables.size(), -infinity);
}

bool OrbitRunner::is_return(const Event& event) const {
    return event.kind == kind_ && !scenario_.event.empty() && is_entry_of(event.name, scenario_.event);
}

bool OrbitRunner::try_other_kind() {
    if (!other_kind_ || kind_ != EventKind::transition) return false;
    kind_ = *other_kind_;
    return true;
}

void OrbitRunner::note(const Event& event) {
    latest_.is_return |= is_return(event);
    if (keeps_log_) latest_.events.push_back(event);
    if (!other_kind_ && event.kind != kind_ && !scenario_.event.empty() && is_entry_of(event.name, scenario_.event))
        other_kind_ = event.kind;
}

void OrbitRunner::sample() {
    const Vector& values = simulator_.read().values;
    for (int k = 0; k < count(values); ++k) {
        low[k] = std::fmin(low[k], values[k]);
        high[k] = std::fmax(high[k], values[k]);
    }
}

// Takes a few legs, or one instant. Returns whether that was a return.
bool OrbitRunner::advance(double target) {
    // Too short for a person to notice, and long beside the cost of looking up.
    constexpr double beat_seconds = 2e-3;
    constexpr std::uint64_t legs_between_looks = 16;
    if (stopwatch_.seconds() >= next_beat_) {
        heartbeat_(share_done);
        next_beat_ = stopwatch_.seconds() + beat_seconds;
    }
    const bool is_watched = sample_interval_ < infinity;
    latest_ = {};
    // An instant that is still due at the start comes without a pause, and must not share a call with the next one.
    simulator_.advance(std::min(target, next_sample_), {.events = 1, .legs = legs_between_looks, .pauses = true});
    if (simulator_.status() == Status::running && simulator_.is_paused()) {
        if (is_watched) latest_.values = simulator_.read().values;
        if (is_watched) sample();
        simulator_.advance(simulator_.time(), {.legs = 0});
    }
    latest_.t = simulator_.time();
    if (simulator_.status() == Status::stopped)
        throw OrbitFault(OrbitFault::Cause::border, concat("a transition stops the run at t = ", rounded(latest_.t)));
    if (simulator_.status() != Status::running)
        throw OrbitFault(OrbitFault::Cause::run, simulator_.message().empty()
                                                     ? concat("the run is over at t = ", rounded(latest_.t))
                                                     : concat("the run cannot go on ", simulator_.message()));
    if (is_watched) sample();
    if (simulator_.settings().reached(next_sample_, latest_.t)) next_sample_ += sample_interval_;
    const bool has_returned = latest_.is_return;
    if (!latest_.events.empty()) log.push_back(std::move(latest_));
    if (most_work && simulator_.stats().events > most_work->events)
        throw OrbitFault(OrbitFault::Cause::border, "the run has far more events than the one before");
    if (most_work && simulator_.stats().steps > most_work->steps)
        throw OrbitFault(OrbitFault::Cause::run, "the run takes far more steps than the one before");
    return has_returned;
}

void OrbitRunner::run_to(double t) {
    do advance(t);
    while (!simulator_.settings().reached(t, simulator_.time()));
}

void OrbitRunner::run_to_return(double patience, double earliest) {
    const Settings& settings = simulator_.settings();
    const double from = std::max(earliest, simulator_.time());
    if (scenario_.event.empty()) {
        // Of a period: a time that is meant as a multiple may be over it by rounding.
        constexpr double leeway = 1e-9;
        const double multiple =
            std::max(next_multiple_, std::ceil((from - settings.start) / return_interval_ - leeway));
        next_multiple_ = multiple + 1;
        run_to(settings.start + multiple * return_interval_);
        if (keeps_log_) log.push_back({simulator_.time(), {}, true, simulator_.read().values});
        return;
    }
    do {
        if (advance(from + patience) && settings.reached(earliest, simulator_.time())) return;
    } while (!settings.reached(from + patience, simulator_.time()));
    throw OrbitFault(OrbitFault::Cause::border, concat(in_quotes(scenario_.event), " does not happen from t = ",
                                                       rounded(from), " to ", rounded(from + patience)));
}

}  // namespace saltus::detail
