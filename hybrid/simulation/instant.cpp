#include "hybrid/simulation/instant.hpp"

namespace saltus::detail {

namespace {

constexpr std::uint32_t endless = 10'000;
/// A loop that ends an accumulation needs only enough turns for its resets to settle.
constexpr std::uint32_t loop_at_limit = 100;

}  // namespace

Instant::Instant(Run& run, Constraints& constraints, History& history, Integrator& integrator, Sides& sides,
                 Clocks& clocks)
    : run_(run),
      constraints_(constraints),
      history_(history),
      integrator_(integrator),
      sides_(sides),
      clocks_(clocks),
      last_fired_(run.model.automata.size()),
      was_joined_(last_fired_.size()),
      firings_(run.model.transitions.size()) {
    due_.reserve(firings_.size());
}

void Instant::begin() {
    streak_began_ = -infinity;
    stopped_ = false;
}

double Instant::next_time() const {
    double next = std::min(clocks_.next_time(), sides_.next_breakpoint());
    for (const Constraint& constraint : constraints_.all()) next = std::min(next, constraint.zeno_time);
    return next;
}

void Instant::count_streak() {
    if (run_.t - streak_began_ > 16 * run_.instant() + 1e-30 * run_.settings.span) {
        streak_began_ = run_.t;
        streak_ = 0;
        std::fill(firings_.begin(), firings_.end(), 0);
    } else if (++streak_ > 4 * endless) {
        throw RunFailure(
            "guards or switches keep changing side while time stands still. Give the switching some hysteresis",
            Status::zeno);
    }
}

bool Instant::process(bool changed) {
    const std::uint64_t events_before = run_.stats.events;
    count_streak();
    std::fill(last_fired_.begin(), last_fired_.end(), none);
    has_joined_ = !constraints_.empty();
    for (int a = 0; has_joined_ && a < count(was_joined_); ++a)
        was_joined_[a] = constraints_.joining(a) != nullptr ? 1 : 0;
    sides_.open();
    if (clocks_.play_recordings()) changed = true;
    if (changed) sides_.disturb();
    settle();

    // Who is due is fixed before each pass: a transition that an earlier one enables waits for the next.
    for (bool first_pass = true; !stopped_ && (find_due(first_pass) || end_accumulations()); first_pass = false)
        for (const int transition : due_)
            if (!stopped_ && is_enabled(transition) && !undoes_last(transition)) fire(transition);

    if (sides_.is_disturbed()) {
        integrator_.restart(/*keep_rate=*/history_.empty());
        history_.add_breakpoint(changed || run_.stats.events > events_before ? 1 : sides_.passed_breakpoint() + 1);
    }
    sides_.close();
    return !stopped_;
}

inline void Instant::settle() {
    sides_.settle();
    if (has_joined_ || !constraints_.empty()) follow_joins();
}

// The timers of an automaton stop while it slides between two modes.
void Instant::follow_joins() {
    if (!std::exchange(has_joined_, true)) std::fill(was_joined_.begin(), was_joined_.end(), 0);
    for (int a = 0; a < count(was_joined_); ++a) {
        const char joined = constraints_.joining(a) != nullptr ? 1 : 0;
        if (std::exchange(was_joined_[a], joined) == joined) continue;
        if (joined != 0) clocks_.suspend(a);
        else clocks_.enter_mode(a);
    }
}

bool Instant::find_due(bool first_pass) {
    due_.clear();
    for (int i = 0; i < count(run_.transitions); ++i) {
        const Transition& transition = run_.transitions[i];
        bool due = false;
        if (transition.is_timed()) {
            due = clocks_.take_due(i);
        } else if (transition.trigger == Trigger::when) {
            due = sides_.book().holds(i) && is_enabled(i);
        } else if (const int side = first_pass ? sides_.crossed_to(transition.surfaces.front()) : 0) {
            due =
                transition.trigger != (side > 0 ? Trigger::falls : Trigger::rises) && constraints_.in_mode(transition);
        }
        if (due) due_.push_back(i);
    }
    return !due_.empty();
}

inline bool Instant::is_enabled(int transition) {
    const Transition& info = run_.transitions[transition];
    if (!constraints_.in_mode(info) || sides_.holding().sustains(transition)) return false;
    return info.trigger == Trigger::when ? sides_.book().holds(transition)
                                         : run_.equations->allows(transition, run_.here());
}

bool Instant::undoes_last(int transition) {
    const Transition& back = run_.transitions[transition];
    const int last = last_fired_[back.automaton];
    if (last == none) return false;
    const Transition& forth = run_.transitions[last];
    const auto only_switches = [](const Transition& t) {
        return t.trigger == Trigger::when && !t.resets && !t.stop && t.to != none;
    };
    if (!only_switches(forth) || !only_switches(back) || back.to == forth.to || !forth.leaves(back.to)) return false;
    if (!sides_.holding().try_mode_slide(last, transition)) return false;
    sides_.disturb();
    settle();
    return true;
}

void Instant::apply_reset(int transition) {
    run_.equations->reset(transition, run_.here(), run_.y.data(), run_.held.data());
    if (!all_finite(run_.y) || !all_finite(run_.held)) check_reset(transition);
}

void Instant::check_reset(int transition) const {
    for (const Variable& variable : run_.model.variables) {
        if (variable.kind != Variable::Kind::state ||
            std::isfinite((variable.store == Variable::Store::y ? run_.y : run_.held)[variable.index]))
            continue;
        throw RunFailure(concat("the reset of ", in_quotes(run_.transitions[transition].name), " gives ",
                                in_quotes(variable.name), " no finite value"));
    }
}

void Instant::enter(int automaton, int mode) {
    if (const Constraint* slide = constraints_.joining(automaton)) sides_.holding().release(slide->surface, 0);
    run_.held[run_.model.automata[automaton].slot] = mode;
    clocks_.enter_mode(automaton);
    sides_.disturb();
}

void Instant::fire(int transition) {
    const Transition& info = run_.transitions[transition];
    SurfaceBook& book = sides_.book();
    Zeno& zeno = sides_.zeno();
    if (++firings_[transition] >= endless || (firings_[transition] == loop_at_limit && zeno.loop_is_limit(transition)))
        return go_on_after_limit(std::nextafter(streak_began_, -infinity), zeno.loop_is_limit(transition));

    // The surfaces that it strikes: those on their boundary, and heading through it.
    struct Strike {
        int surface;
        int outward;
        double rate;
    };
    std::array<Strike, 4> strikes{};
    int struck = 0;
    for (const int j : info.surfaces) {
        if (struck == count(strikes) || !book.is_free(j) || !run_.surfaces[j].moves || !book.on_boundary(j)) continue;
        const int inward = sides_.crossed_to(j) != 0 && firings_[transition] == 1 ? sides_.crossed_to(j) : run_.side(j);
        if (inward != 0)
            strikes[struck++] = {
                j, -inward,
                std::abs(sides_.is_disturbed() && info.resets ? sides_.boundary().rate(j) : book[j].rate_before)};
    }
    zeno.record(transition, struck > 0 ? strikes[0].surface : none);

    const bool stays =
        info.to == none || (info.to == run_.mode(info.automaton) && constraints_.joining(info.automaton) == nullptr);
    const std::string_view from = run_.on_event ? constraints_.mode_label(info.automaton) : "";
    run_.log(EventKind::transition, info.name, from,
             info.to == none ? from : run_.model.automata[info.automaton].modes[info.to]);
    if (info.resets) {
        apply_reset(transition);
        sides_.disturb();
    }
    if (info.to != none) enter(info.automaton, info.to);
    last_fired_[info.automaton] = transition;
    stopped_ = info.stop;
    if (stopped_) return sides_.settle_for_output();
    if (!info.resets && info.to == none) return;
    settle();
    for (int k = 0; k < struck && stays && !info.written.empty(); ++k) {
        if (!zeno.try_contact(transition, strikes[k].surface, strikes[k].outward, strikes[k].rate)) continue;
        sides_.disturb();
        return settle();
    }
}

bool Instant::end_accumulations() {
    for (Constraint& contact : constraints_.all()) {
        if (!run_.settings.reached(contact.zeno_time, run_.t)) continue;
        contact.zeno_time = infinity;
        const Transition& impact = run_.transitions[contact.impact];
        from_ = constraints_.mode_label(impact.automaton);
        run_.log(EventKind::zeno, impact.name, from_,
                 impact.zeno == none ? from_ : run_.model.automata[impact.automaton].modes[impact.zeno]);
        if (impact.zeno != none) {
            sides_.holding().release(contact.surface, 0, /*logged=*/false);
            enter(impact.automaton, impact.zeno);
            settle();
        }
        return true;
    }
    if (!sides_.zeno().try_limit(std::min(next_time(), run_.settings.stop))) return false;
    go_on_after_limit(sides_.zeno().cycle_start(), true);
    return true;
}

void Instant::go_on_after_limit(double since, bool accumulates) {
    const Transition& declared = run_.transitions[sides_.zeno().way_on(since, accumulates)];
    from_ = constraints_.mode_label(declared.automaton);
    run_.log(EventKind::zeno, declared.name, from_, run_.model.automata[declared.automaton].modes[declared.zeno]);
    sides_.zeno().begin();
    std::fill(firings_.begin(), firings_.end(), 0);
    enter(declared.automaton, declared.zeno);
    settle();
}

}  // namespace saltus::detail
