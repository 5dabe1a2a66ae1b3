#include "hybrid/events/clocks.hpp"

namespace saltus::detail {

Clocks::Clocks(Run& run)
    : run_(run),
      clock_of_(run.transitions.size(), none),
      timers_(run.model.automata.size()),
      ticks_(clock_of_.size()),
      listed_(clock_of_.size()),
      played_(run.model.recordings.size()) {
    for (int i = 0; i < count(clock_of_); ++i) {
        const Transition& transition = run.transitions[i];
        if (!transition.is_timed()) continue;
        clock_of_[i] = count(timed_);
        timed_.push_back(i);
        if (transition.trigger == Trigger::after) timers_[transition.automaton].push_back(i);
    }
    next_ = Tournament(count(timed_) + count(played_));
}

void Clocks::begin() {
    const Settings& settings = run_.settings;
    for (int r = 0; r < count(played_); ++r) {
        played_[r] = 0;
        play(r);
    }
    for (const int i : timed_) {
        const Transition& transition = run_.transitions[i];
        const auto require = [&](bool sound, const char* what) {
            if (!sound) throw RunFailure(concat("the ", what, " of ", in_quotes(transition.name), " is out of range"));
        };
        Vector& listed = listed_[i];
        listed.clear();
        for (int k = 0; k < count(transition.time_slots); ++k) listed.push_back(time(i, k));
        require(all_finite(listed), "time");
        ticks_[i] = 0;
        if (transition.trigger == Trigger::at) {
            std::erase_if(listed, [&](double t) { return !settings.reached(settings.start, t); });
            std::sort(listed.begin(), listed.end());
        } else if (transition.trigger == Trigger::every) {
            require(listed[0] > 2 * settings.instant_at(settings.start + settings.span), "period");
            ticks_[i] = std::max(0.0, std::ceil(-listed[1] / listed[0] * (1 - 4 * epsilon)));
        } else {
            require(listed[0] >= 0, "duration");
        }
        schedule(i);
    }
    for (int automaton = 0; automaton < count(run_.model.automata); ++automaton) restart_timers(automaton);
}

// Tick k comes from k, never from the tick before, so that rounding error does not add up.
void Clocks::schedule(int transition) {
    const Trigger trigger = run_.transitions[transition].trigger;
    const Vector& listed = listed_[transition];
    const double k = ticks_[transition];
    double next = trigger == Trigger::at && k < count(listed) ? listed[static_cast<std::size_t>(k)] : infinity;
    if (trigger == Trigger::every) next = run_.settings.start + (time(transition, 1) + k * time(transition, 0));
    next_.set(clock_of_[transition], next);
}

bool Clocks::take_due(int transition) {
    // From here on, adding 1 to a count can be lost to rounding.
    constexpr double most_ticks = 0x1p52;
    if (!run_.settings.reached(next_[clock_of_[transition]], run_.t)) return false;
    if (++ticks_[transition] > most_ticks)
        throw RunFailure(
            concat("the ticks of ", in_quotes(run_.transitions[transition].name), " can no longer be told apart"));
    schedule(transition);
    return true;
}

void Clocks::restart_timers(int automaton, bool is_in_one_mode) {
    if (run_.witness != nullptr && has_timers(automaton)) run_.witness->note_entry(automaton);
    for (const int i : timers_[automaton]) {
        const bool runs = is_in_one_mode && run_.transitions[i].leaves(run_.mode(automaton));
        next_.set(clock_of_[i], runs ? run_.t + time(i, 0) : infinity);
    }
}

void Clocks::show_row(int recording) {
    const auto& [times, values, linear, slot] = run_.model.recordings[recording];
    const int next = played_[recording];
    const int row = std::max(0, next - 1);
    const bool sloping = linear && next > 0 && next < count(times);
    run_.held[slot] = values[row];
    run_.held[slot + 1] = sloping ? (values[next] - values[row]) / (times[next] - times[row]) : 0;
    run_.held[slot + 2] = times[row];
    next_.set(count(timed_) + recording, next < count(times) ? times[next] : infinity);
}

int Clocks::play(int recording) {
    const Vector& times = run_.model.recordings[recording].times;
    int& next = played_[recording];
    while (next < count(times) && run_.settings.reached(times[next], run_.t)) ++next;
    show_row(recording);
    return run_.model.recordings[recording].slot;
}

Clocks::Reading Clocks::read() const {
    Reading reading{Vector(ticks_.size(), infinity), ticks_, played_};
    for (const int i : timed_) reading.next[i] = next_[clock_of_[i]];
    return reading;
}

void Clocks::set(const Reading& reading) {
    for (const int i : timed_) {
        Archive::require(reading.ticks[i] >= 0 && reading.next[i] > -infinity);
        ticks_[i] = reading.ticks[i];
        next_.set(clock_of_[i], reading.next[i]);
    }
    for (int r = 0; r < count(played_); ++r) {
        Archive::require(reading.played[r] >= 0 && reading.played[r] <= count(run_.model.recordings[r].times));
        played_[r] = reading.played[r];
        show_row(r);
    }
}

}  // namespace saltus::detail
