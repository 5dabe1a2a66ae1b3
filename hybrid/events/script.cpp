#include "hybrid/events/script.hpp"

namespace saltus::detail {

namespace {

/// Of probes, checks, effects and results. An instant with more gains little from a script.
constexpr std::size_t most_entries = 512;

/// The side of a value, or 0 within its doubt. One that is NaN has none of those.
int side_of(double value, double doubt) {
    return std::abs(value) <= doubt ? 0 : (value > 0 ? 1 : (value < 0 ? -1 : 2));
}

}  // namespace

ScriptWriter::ScriptWriter(Run& run) : run_(run), is_in_use_(run.surfaces.size()) {
    for (const Surface& surface : run.surfaces) discrete_slots_.push_back(surface.slot);
    for (const Automaton& automaton : run.model.automata)
        if (!automaton.modes.empty()) discrete_slots_.push_back(automaton.slot);
    slots_.resize(discrete_slots_.size());
}

void ScriptWriter::begin(int located) {
    const auto empty = [](auto& list) {
        list.clear();
        list.reserve(most_entries);
    };
    empty(script_.probes);
    empty(script_.checks);
    empty(script_.effects);
    empty(script_.results);
    empty(surveys_);
    script_.results.push_back(0);
    for (int k = 0; k < count(slots_); ++k) slots_[k] = run_.held[discrete_slots_[k]];
    std::ranges::fill(is_in_use_, 0);
    located_ = located;
    events_ = run_.stats.events;
    evaluations_before_ = run_.workplace.flow_evals;
    run_.rare_measurements = 0;
    is_writing_ = true;
}

void ScriptWriter::follow_slots() {
    for (int k = 0; k < count(slots_); ++k) {
        double* entry = &run_.held[discrete_slots_[k]];
        const double value = *entry;
        if (std::exchange(slots_[k], value) == value) continue;
        if (std::max(script_.probes.size(), script_.effects.size()) == most_entries) return spoil();
        script_.probes.push_back({.kind = Probe::Kind::set_slot, .index = discrete_slots_[k], .value = value});
        script_.effects.emplace_back([&run = run_, slot = discrete_slots_[k], value] {
            run.held[slot] = value;
            return true;
        });
    }
}

int ScriptWriter::add(Probe probe, std::span<const double> results) {
    follow_slots();
    // A rate that the last step left is not quite what the flow would give.
    const bool needs_flow = probe.kind == Probe::Kind::rate || probe.kind == Probe::Kind::flow;
    if ((needs_flow && run_.workplace.flow_evals == evaluations_before_) || probe.box == none ||
        script_.probes.size() == most_entries || script_.results.size() + results.size() > most_entries)
        spoil();
    if (!is_writing_) return 0;
    probe.result = count(script_.results);
    script_.probes.push_back(probe);
    script_.results.insert(script_.results.end(), results.begin(), results.end());
    return probe.result;
}

void ScriptWriter::note(std::vector<Script::Step>& steps, const Script::Step& step) {
    follow_slots();
    if (steps.size() == most_entries) return spoil();
    steps.push_back(step);
}

void ScriptWriter::survey(const Vector& spread) {
    follow_slots();
    if (surveys_.size() < most_entries) surveys_.push_back(count(script_.probes));
    for (int j = 0; j < run_.surface_count(); ++j) {
        add({.kind = Probe::Kind::value, .index = j}, {&spread[j], 1});
        add({.kind = Probe::Kind::doubt, .index = j}, std::array{finite_or_zero(spread[run_.surface_count() + j])});
    }
}

void ScriptWriter::check_surveys(int surface) {
    const auto reading = [&](int survey, int doubt) {
        const int place = script_.probes[surveys_[survey] + 2 * surface + doubt].result;
        return Reading{script_.results[place], place};
    };
    // Until it jumps, the surface that was located is on its boundary whatever its value.
    bool is_located = surface == located_;
    for (int now = 0; now < count(surveys_); ++now) {
        const Reading value = reading(now, 0);
        const Reading doubt = reading(now, 1);
        for (int before = 0; before < now; ++before) {
            const Reading old = reading(before, 0);
            is_located &= old.value == value.value;
            if (old.value == value.value) require([](double a, double b) { return a == b; }, old, value);
            else require([](double a, double b, double d) { return std::abs(a - b) > d; }, old, value, doubt);
        }
        const int side = side_of(value.value, doubt.value);
        if (std::isnan(value.value)) spoil();
        if (is_located) require([](double a) { return std::isfinite(a); }, value);
        else require([side](double a, double d) { return side_of(a, d) == side; }, value, doubt);
    }
}

const Script* ScriptWriter::finish() {
    if (is_writing_) follow_slots();
    for (int j = 0; j < run_.surface_count() && is_writing_; ++j) {
        if (is_in_use_[j] == 0) {
            for (const int first : surveys_) script_.probes[first + 2 * j] = script_.probes[first + 2 * j + 1] = {};
        } else if (run_.surfaces[j].kind == Surface::Kind::stair) {
            spoil();
        } else {
            check_surveys(j);
        }
    }
    const bool is_sound = is_writing_ && run_.rare_measurements == 0 && run_.stats.events == events_;
    is_writing_ = false;
    return is_sound ? &script_ : nullptr;
}

}  // namespace saltus::detail
