// The transitions of an instant: which are due, and what firing one does.

#include "hybrid/events/instant.hpp"

namespace saltus::detail {

namespace {

/// A transition that fires so often at one instant, and is no impact that fades, will never stop.
constexpr std::uint32_t endless = 10'000;

/// A loop that ends an accumulation needs only enough turns for its resets to settle.
constexpr std::uint32_t loop_at_limit = 100;

}  // namespace

void Instant::count_streak() {
    // Steps this short do nothing that the locator can time. At t = 0 an instant has no length, so the span stands in.
    constexpr double instants = 16;
    constexpr double share_of_span = 1e-30;
    if (run_.t - streak_began_ > instants * run_.instant() + share_of_span * run_.settings.span) {
        streak_began_ = run_.t;
        streak_ = 0;
        while (!fired_.empty()) firings_[fired_.pop()] = 0;
    } else if (++streak_ > 4 * endless) {
        const std::string names = accumulation_.names_since(std::nextafter(streak_began_, -infinity));
        throw RunFailure(concat(names.empty() ? "guards or switches" : names,
                                " keep changing side while time stands still, and Saltus found no way on. Give the "
                                "switching some hysteresis"),
                         Status::zeno);
    }
}

template <class Read>
void Instant::read_at_equal_times(int transition, Read read) {
    if (run_.transitions[transition].is_timed() && !scope_.surfaces().empty()) reread_sides();
    if (run_.focus != nullptr) run_.focus->bring_transition(transition);
    read(Point{run_.t, run_.y.data(), run_.held.data()});
    if (!reread_.empty()) restore_sides();
}

// On a tick, a surface that is on its boundary reads as zero, and not as the side that it is about to take.
void Instant::reread_sides() {
    const auto reread = [this](int j, double value) {
        double& entry = run_.held[run_.surfaces[j].slot];
        if (reread_.add(j)) kept_sides_[j] = entry;
        entry = sign_of(value);
        if (run_.surfaces[j].nested) boundary_.invalidate();
    };
    scope_.sort();
    for (const int j : scope_.surfaces()) {
        const Surface& surface = run_.surfaces[j];
        if (surface.kind != Surface::Kind::comparison || scope_[j].role == 0 || active_.is_held(j)) continue;
        const bool is_zero = (surface.moves && scope_[j].is_near && !scope_.has_jumped(j)) || boundary_.is_zero(j);
        if (const double value = is_zero ? 0 : boundary_.value(j); sign_of(value) != run_.side(j) && !std::isnan(value))
            reread(j, value);
    }
}

void Instant::restore_sides() {
    boundary_.invalidate();
    while (!reread_.empty()) {
        const int j = reread_.pop();
        run_.held[run_.surfaces[j].slot] = kept_sides_[j];
    }
}

inline bool Instant::is_enabled(int transition) {
    const Transition& info = run_.transitions[transition];
    if (info.trigger == Trigger::when && !logic_.holds(transition)) return false;
    if (!active_.in_mode(info) || (info.lasting_slot != none && run_.held[info.lasting_slot] != 0)) return false;
    if (info.trigger == Trigger::when) return true;
    bool allows = true;
    const auto test = [&](Point at) {
        const Reading truth = writer_.read({.kind = Probe::Kind::test, .index = transition},
                                           [&] { return run_.equations->allows(transition, at) ? 1.0 : 0.0; });
        allows = writer_.decide([](double value) { return value != 0; }, truth);
    };
    if (info.has_test) read_at_equal_times(transition, test);
    return allows;
}

bool Instant::find_due(bool first_pass) {
    due_.clear();
    due_in_ = scope_.epoch();
    if (run_.settings.reached(clocks_.next_time(), run_.t)) clocks_.for_due([this](int i) { due_.add(i); });
    while (!scope_.transitions.empty())
        if (const int i = scope_.transitions.pop(); run_.transitions[i].trigger == Trigger::when && is_enabled(i))
            due_.add(i);
    for (const int j : scope_.surfaces()) {
        const Surface& surface = run_.surfaces[j];
        if (surface.kind != Surface::Kind::crossing) continue;
        // One that an inner corner has turned back, as in abs(x), only touched zero.
        const int side = scope_[j].crossed_to;
        const bool has_crossed = first_pass && side != 0 && !(surface.depth > 0 && run_.side(j) == -side);
        run_.model.dependencies.transitions.for_readers(run_.model.input_of_slot(surface.slot), [&](int i) {
            const Transition& info = run_.transitions[i];
            if (!info.is_crossing() || info.surfaces.front() != j || !active_.in_mode(info)) return;
            const auto strikes = [&] {
                return surface.is_struck && info.resets && surface.moves && !active_.is_held(j) &&
                       scope_.is_on_boundary(j) && impacts_.is_heading_in(i) && is_enabled(i);
            };
            if ((has_crossed && info.trigger != (side > 0 ? Trigger::falls : Trigger::rises)) || strikes()) due_.add(i);
        });
    }
    if (const int tipped = holds_.take_tipped(); tipped != none) tip_over(tipped);
    due_.sort();
    return !due_.empty() || !scope_.transitions.empty();
}

void Instant::tip_over(int transition) { fire(transition); }

// Returns whether a transition that was due still is.
bool Instant::take_turn(int transition) {
    const Transition& info = run_.transitions[transition];
    // An edge has happened, even if another reset has since undone it. But an impact may have been turned by that one.
    const bool is_past_undoing =
        info.on_edge && active_.in_mode(info) && run_.held[info.lasting_slot] == 0 &&
        (!info.can_strike() || std::ranges::none_of(info.surfaces, [this](int j) { return scope_.is_on_boundary(j); }));
    const bool is_known = is_past_undoing || (info.trigger == Trigger::when && scope_.epoch() == due_in_);
    // A list of times may have one twice, which a script would not know.
    if (info.trigger == Trigger::at) writer_.spoil();
    if (info.is_timed() && writer_.is_writing()) writer_.repeat([this, transition] { clocks_.take_due(transition); });
    if ((info.is_timed() && !clocks_.take_due(transition)) || !(is_known || is_enabled(transition))) return false;
    if (info.is_crossing()) return !impacts_.has_been_turned(transition);
    scope_.transitions.add(transition);
    return !automata_fired_.has(info.automaton) || !slide_between(last_fired_[info.automaton], transition);
}

// If `back` is about to undo `forth`, their two modes are settled as the two sides of one surface.
bool Instant::slide_between(int forth, int back) {
    const auto only_switches = [](const Transition& transition) {
        return transition.trigger == Trigger::when && !transition.resets && !transition.stop && transition.to != none;
    };
    const Transition& first = run_.transitions[forth];
    const Transition& second = run_.transitions[back];
    if (!only_switches(first) || !only_switches(second) || second.to == first.to || !first.leaves(second.to) ||
        linked_.has(first.automaton) || !holds_.propose_link(forth, back))
        return false;
    linked_.add(first.automaton);
    scope_.disturb();
    settle();
    return true;
}

void Instant::write_down_reset(int transition) {
    const std::vector<int>& targets = run_.transitions[transition].targets;
    const auto entry = [&run = run_](int input) -> double& {
        return input < count(run.y) ? run.y[input] : run.held[input - count(run.y)];
    };
    int place = writer_.add({.kind = Probe::Kind::reset, .index = transition}, {});
    for (const int target : targets) {
        writer_.add({}, {&entry(target), 1});
        const Reading value{entry(target), place++};
        writer_.require([](double now) { return std::isfinite(now); }, value);
        writer_.repeat([entry, target](double now) { entry(target) = now; }, value);
    }
}

// A script that is written for one run may be played in another, which has a witness.
inline void Instant::tell_witness(int transition) {
    if (!run_.settings.is_varied) return;
    writer_.perform([this, transition] {
        if (run_.witness != nullptr) run_.witness->note_firing(transition);
    });
}

void Instant::apply_reset(int transition) {
    const Transition& info = run_.transitions[transition];
    read_at_equal_times(transition, [&](Point at) {
        tell_witness(transition);
        run_.equations->reset(transition, at, run_.y.data(), run_.held.data());
        if (writer_.is_writing()) write_down_reset(transition);
    });
    const int size = run_.model.size();
    for (const int target : info.targets) {
        scope_.touch(target);
        if (std::isfinite(target < size ? run_.y[target] : run_.held[target - size])) continue;
        for (const Variable& variable : run_.model.variables)
            if (variable.kind == Variable::Kind::state &&
                target == variable.index + (variable.store == Variable::Store::y ? 0 : size))
                throw RunFailure(concat("the reset of ", in_quotes(info.name), " gives ", in_quotes(variable.name),
                                        " no finite value"));
    }
    if (info.is_silent) return;
    scope_.disturb();
    holds_.forget_margins();
}

void Instant::enter(int automaton, int mode) {
    if (const Hold* slide = active_.joining(automaton)) {
        holds_.drop(slide->surface);
        journal_.note_links();
    }
    const int slot = run_.model.automata[automaton].slot;
    run_.held[slot] = mode;
    if (clocks_.has_timers(automaton))
        writer_.require([this, automaton] { return !clocks_.has_instant_timer(automaton); });
    writer_.perform([this, automaton] {
        journal_.note_mode(automaton);
        clocks_.restart_timers(automaton);
    });
    scope_.disturb_by(slot);
    holds_.forget_margins();
}

// Returns false if the firings have no end.
inline bool Instant::count_firing(int transition, double speed) {
    if (fired_.add(transition) || firings_[transition] == 0) impacts_.note_first_firing(transition, speed);
    else if (run_.transitions[transition].can_strike() && impacts_.is_fading(transition, speed))
        firings_[transition] = 0;
    const std::uint32_t firings = ++firings_[transition];
    return firings < endless && !(firings == loop_at_limit && accumulation_.is_end_of_accumulation(transition));
}

inline void Instant::log_firing(const Transition& transition) {
    if (transition.is_silent) return;
    if (run_.on_firing) run_.on_firing(static_cast<int>(&transition - run_.transitions.data()));
    const std::string_view from =
        run_.on_event || run_.witness != nullptr ? active_.mode_label(transition.automaton) : "";
    run_.log(EventKind::transition, transition.name, from,
             transition.to == none ? from : run_.model.automata[transition.automaton].modes[transition.to]);
}

void Instant::fire(int transition) {
    const Transition& info = run_.transitions[transition];
    const std::vector<Impacts::Strike>& strikes = impacts_.find_strikes(transition, firings_[transition] > 0);
    const Impacts::Strike first = strikes.empty() ? Impacts::Strike{} : strikes.front();
    if (firings_[transition] > 0) writer_.spoil();
    if (writer_.is_writing())
        writer_.repeat([this, transition](double rate) { count_firing(transition, std::abs(rate)); }, first.rate);
    if (!count_firing(transition, first.speed()))
        return go_on_after_limit(std::nextafter(streak_began_, -infinity),
                                 accumulation_.is_end_of_accumulation(transition));
    Accumulation::Source& source =
        accumulation_.record_transition(transition, first.surface, -first.outward, first.rate);

    const bool keeps_mode = impacts_.keeps_mode(info);
    writer_.log([this, &info] { log_firing(info); });
    if (info.resets) apply_reset(transition);
    else tell_witness(transition);
    if (info.to != none) enter(info.automaton, info.to);
    if (!info.is_silent) {
        automata_fired_.add(info.automaton);
        last_fired_[info.automaton] = transition;
    }
    stopped_ = info.stop;
    if (stopped_) return sides_.follow_all_values();
    if (!info.resets && info.to == none) return;
    for (int k = 0; k < count(strikes) && keeps_mode && info.can_strike() && !source.strikes; ++k) {
        const Impacts::Outcome outcome = impacts_.judge(transition, strikes[k]);
        if (outcome != Impacts::Outcome::no_impact) writer_.perform([&source] { source.strikes = true; });
        if (outcome == Impacts::Outcome::stays) journal_.await_limit(strikes[k].surface);
    }
    settle();
}

}  // namespace saltus::detail
