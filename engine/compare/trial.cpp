#include "engine/compare/trial.hpp"

#include "hybrid/simulation/time_slicer.hpp"

namespace saltus::detail {

namespace {

/// Where following an accumulation ends and extrapolating begins is arbitrary, so its last events do not count.
constexpr double tail = 1e-5;
void drop_zeno_tails(EventLog& events, double span) {
    for (const auto& [key, limits] : events) {
        const auto transitions = events.find({EventKind::transition, key.second});
        if (key.first != EventKind::zeno || transitions == events.end()) continue;
        const Vector& ends = limits;
        std::erase_if(transitions->second, [&](double t) {
            const auto next = std::lower_bound(ends.begin(), ends.end(), t);
            return next != ends.end() && *next - t < tail * span && t != transitions->second.front();
        });
    }
}

double least_time(Simulator& simulator, double first) {
    simulator.on_event(nullptr);
    const Settings settings = simulator.settings();
    double least = first;
    const Stopwatch total;
    for (int repeat = 0; repeat < 100 && first < 1 && (repeat < 2 || total.seconds() < 0.01); ++repeat) {
        const Stopwatch stopwatch;
        simulator.restart(simulator.model().initial, settings);
        simulator.advance(settings.stop);
        least = std::min(least, stopwatch.seconds());
    }
    return least;
}

}  // namespace

Trial run_trial(const std::shared_ptr<const Structure>& model, const Options& options, double time_limit, bool timed,
                const std::function<void()>& beat) {
    Trial trial;
    Simulator simulator(model, make_settings(options));
    simulator.on_event([&](const Event& event) {
        const std::pair key{event.kind, std::string(event.name)};
        trial.events[key].push_back(simulator.settings().shown(event.t));
        if (trial.events[key].size() == 1 && trial.first_arrivals.size() < 16)
            trial.first_arrivals[key] = simulator.read();
    });
    const Stopwatch stopwatch;
    TimeSlicer slicer;
    while (slicer.advance(simulator, infinity) == Status::running && stopwatch.seconds() < time_limit) {
        trial.used_implicit |= simulator.is_implicit();
        beat();
    }
    trial.seconds = stopwatch.seconds();
    trial.status = simulator.status();
    trial.reason = trial.status == Status::running
                       ? concat("it passed the time limit of ", time_limit,
                                " s at t = ", rounded(simulator.settings().shown(simulator.time())))
                       : simulator.message();
    trial.last = simulator.read();
    trial.stats = simulator.stats();
    drop_zeno_tails(trial.events, simulator.settings().span);
    for (auto& entry : trial.events)
        if (trial.status == Status::zeno)
            std::erase_if(entry.second,
                          [&](double t) { return simulator.time() - t < tail * simulator.settings().span; });
    if (timed && trial.status != Status::running) trial.seconds = least_time(simulator, trial.seconds);
    return trial;
}

void Mismatch::add(const Vector& reference, const Vector& found) {
    const bool too_few = found.size() < reference.size();
    const Vector& shorter = too_few ? found : reference;
    const Vector& longer = too_few ? reference : found;
    int spare = count(longer) - count(shorter);
    (too_few ? missed : spurious) += spare;
    matched += count(shorter);
    auto partner = longer.begin();
    for (const double t : shorter) {
        for (; spare > 0 && std::abs(partner[1] - t) < std::abs(partner[0] - t); --spare) ++partner;
        error = std::max(error, std::abs(*partner++ - t));
    }
}

void Mismatch::add(const EventLog& reference, const EventLog& found) {
    for (const auto& [key, times] : reference) add(times, found.contains(key) ? found.at(key) : Vector{});
    for (const auto& [key, times] : found)
        if (!reference.contains(key)) spurious += count(times);
}

}  // namespace saltus::detail
