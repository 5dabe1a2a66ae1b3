#include "hybrid/simulation/clocks.hpp"

namespace saltus::detail {

Clocks::Clocks(Run& run)
    : run_(run),
      next_(run.model.transitions.size(), infinity),
      ticks_(next_.size()),
      listed_(next_.size()),
      played_(run.model.recordings.size()) {
    for (int i = 0; i < count(next_); ++i)
        if (run.model.transitions[i].is_timed()) timed_.push_back(i);
}

void Clocks::begin() {
    const Settings& settings = run_.settings;
    std::fill(played_.begin(), played_.end(), 0);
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
    for (int automaton = 0; automaton < count(run_.model.automata); ++automaton) enter_mode(automaton);
}

// Tick k comes from k, never from the tick before, so that rounding error does not add up.
void Clocks::schedule(int transition) {
    const Trigger trigger = run_.transitions[transition].trigger;
    const Vector& listed = listed_[transition];
    const double k = ticks_[transition];
    if (trigger == Trigger::every)
        next_[transition] = run_.settings.start + (time(transition, 1) + k * time(transition, 0));
    else
        next_[transition] =
            trigger == Trigger::at && k < count(listed) ? listed[static_cast<std::size_t>(k)] : infinity;
}

double Clocks::next_time() const {
    double next = infinity;
    for (const int i : timed_) next = std::min(next, next_[i]);
    for (int r = 0; r < count(played_); ++r) {
        const Vector& times = run_.model.recordings[r].times;
        if (played_[r] < count(times)) next = std::min(next, times[played_[r]]);
    }
    return next;
}

bool Clocks::take_due(int transition) {
    if (!run_.settings.reached(next_[transition], run_.t)) return false;
    if (++ticks_[transition] > 0x1p52)
        throw RunFailure(
            concat("the ticks of ", in_quotes(run_.transitions[transition].name), " can no longer be told apart"));
    schedule(transition);
    return true;
}

void Clocks::enter_mode(int automaton) {
    for (const int i : timed_) {
        const Transition& transition = run_.transitions[i];
        if (transition.trigger == Trigger::after && transition.automaton == automaton)
            next_[i] = transition.leaves(run_.mode(automaton)) ? run_.t + time(i, 0) : infinity;
    }
}

void Clocks::suspend(int automaton) {
    for (const int i : timed_)
        if (run_.transitions[i].trigger == Trigger::after && run_.transitions[i].automaton == automaton)
            next_[i] = infinity;
}

bool Clocks::play_recordings() {
    bool moved = false;
    for (int r = 0; r < count(played_); ++r) {
        const Recording& recording = run_.model.recordings[r];
        const int rows = count(recording.times);
        const int before = played_[r];
        int& next = played_[r];
        while (next < rows && run_.settings.reached(recording.times[next], run_.t)) ++next;
        moved |= next != before;
        const int row = std::max(0, next - 1);
        const bool sloping = recording.linear && next > 0 && next < rows;
        double* held = run_.held.data() + recording.slot;
        held[0] = recording.values[row];
        held[1] =
            sloping ? (recording.values[next] - recording.values[row]) / (recording.times[next] - recording.times[row])
                    : 0;
        held[2] = recording.times[row];
    }
    return moved;
}

void Clocks::persist(Archive& archive) {
    archive(next_, ticks_);
    Archive::require(std::all_of(ticks_.begin(), ticks_.end(), [](double ticks) { return ticks >= 0; }));
    for (Vector& listed : listed_) {
        archive.length(listed);
        archive(listed);
    }
    for (int r = 0; r < count(played_); ++r) archive.index(played_[r], 0, count(run_.model.recordings[r].times) + 1);
}

}  // namespace saltus::detail
