#include "hybrid/variation/saltation.hpp"

namespace saltus::detail {

namespace {

/// Shifts that differ by less than the first share are one. Up to the second, taking them as one does little harm.
constexpr double shifts_apart = 1e-7;
constexpr double shifts_far_apart = 1e-4;

}  // namespace

Saltation::Saltation(Run& run, Field& field, const ActiveSet& active, const Instant& instant, EventFunctions& functions,
                     Tangents& tangents, Linearization& linearization, Grazes& grazes, Ties& ties)
    : rate_before(run.y),
      run_(run),
      field_(field),
      active_(active),
      instant_(instant),
      functions_(functions),
      tangents_(tangents),
      linearization_(linearization),
      grazes_(grazes),
      ties_(ties),
      minutes_(run, active, functions),
      causes_(run, active, tangents, minutes_),
      acts_(run, tangents, linearization, minutes_),
      interleaving_(run, field, tangents, linearization, minutes_, causes_, acts_),
      has_tests_(std::ranges::any_of(run.transitions, &Transition::has_test)),
      crossed_at_(run.surfaces.size(), -infinity),
      along_flow_(tangents.width()) {
    along_flow_[tangents.of_time()] = 1;
    const bool is_plain = !has_tests_ && run.model.recordings.empty() && run.constrained == nullptr;
    for (int i = 0; i < count(run.transitions); ++i)
        is_routine_.push_back(is_plain && !linearization.equations().has_corners(i) ? 1 : 0);
}

void Saltation::begin() {
    std::ranges::fill(crossed_at_, -infinity);
    shifts_.resize(tangents_.size());
    grazed_.assign(tangents_.size(), none);
    is_apart_.assign(tangents_.size(), 0);
    const std::size_t entries = functions_.release_entry(run_.surface_count());
    for (Vector* table : {&exact_slopes_, &solved_slopes_}) table->resize((1 + tangents_.size()) * entries);
}

bool Saltation::takes_differences(int entry) {
    if (entry >= run_.surface_count()) return true;
    const Surface& surface = run_.surfaces[entry];
    return linearization_.is_solved() && (surface.is_solved || surface.kind == Surface::Kind::margin ||
                                          run_.model.unknowns > 0 || field_.is_blended(entry));
}

void Saltation::measure(bool are_solved, Point at, Vector& table) {
    const std::ptrdiff_t entries = functions_.release_entry(run_.surface_count());
    linearization_.move_to(at);
    if (!are_solved && has_look_) {
        for (const Crossing& crossing : minutes_.crossings)
            table[crossing.entry] = grazes_.arrival_rate(crossing.entry);
    } else {
        std::ranges::copy(rate_before, along_flow_.begin());
        linearization_.event_functions(along_flow_.data(), are_solved, table.data());
    }
    for (int k = 0; k < tangents_.size(); ++k)
        linearization_.event_functions(tangents_[k], are_solved, &table[(1 + k) * entries]);
}

void Saltation::measure_one(int surface, Point at) {
    const std::ptrdiff_t entries = functions_.release_entry(run_.surface_count());
    exact_slopes_[surface] = run_.local->slope(surface, at, 1, rate_before.data());
    for (int k = 0; k < tangents_.size(); ++k)
        exact_slopes_[(1 + k) * entries + surface] = parts_->surface(surface, at, tangents_[k]);
}

// What depends on the constraints in force must be measured while they are.
void Saltation::open(bool is_start, bool has_look) {
    static const std::string start = "the start";
    has_look_ = has_look;
    is_start_ = is_start;
    has_causes_ = false;
    for (int k = 0; k < tangents_.size(); ++k) {
        grazed_[k] = none;
        is_apart_[k] = 0;
    }
    minutes_.open();
    causes_.clear();
    if (is_start) causes_.add(ends.start, start);
    solved_.clear();
    shallow_.clear();
    for (const Crossing& crossing : minutes_.crossings) {
        if (takes_differences(crossing.entry)) solved_.push_back(crossing.entry);
        if (grazes_.is_shallow(crossing.entry)) shallow_.push_back(crossing.entry);
    }
    has_exact_slopes_ = false;
    linearization_.widen();
    if (!solved_.empty()) measure(/*are_solved=*/true, run_.here(), solved_slopes_);
    const Clocks& clocks = instant_.clocks();
    if (run_.settings.reached(clocks.next_time(), run_.t)) clocks.for_due([this](int i) { add_tick(i); });
    if (!active_.empty() || run_.constrained != nullptr) add_limits();
}

void Saltation::add_tick(int transition) {
    const Transition& info = run_.transitions[transition];
    const auto slope = [&](int k, int place) { return tangents_[k][tangents_.of_slot(info.time_slots[place])]; };
    const auto add = [&](auto shift_of) {
        for (int k = 0; k < count(shifts_); ++k) shifts_[k] = tangents_.is_lost(k) ? 0 : shift_of(k);
        causes_.add_tick(shifts_, transition);
    };
    if (info.trigger == Trigger::after) return add([&](int k) { return tangents_[k][tangents_.of_timer(transition)]; });
    if (info.trigger == Trigger::every)
        return add(
            [&](int k) { return ends.start[k] + slope(k, 1) + instant_.clocks().ticks(transition) * slope(k, 0); });
    for (int place = 0; place < count(info.time_slots); ++place)
        if (std::abs(run_.held[info.time_slots[place]] - run_.t) <= 2 * run_.instant())
            add([&](int k) { return slope(k, place); });
}

void Saltation::add_limits() {
    const auto add = [this](int surface) {
        for (int k = 0; k < count(shifts_); ++k) shifts_[k] = tangents_[k][tangents_.of_crossing(surface)];
        causes_.add_crossing(shifts_, surface, 0);
    };
    for (const Hold& hold : active_.holds())
        if (run_.settings.reached(hold.zeno_time, run_.t)) add(hold.surface);
    for (int c = 0; c < count(run_.model.constraints.all); ++c)
        if (const double from = run_.constrained->states.contacts[c].lasts_from;
            from > -infinity && run_.settings.reached(from, run_.t))
            add(run_.model.constraints.all[c].surface);
}

// One that the instant itself has found near zero has its slopes only if they are exact.
void Saltation::add_crossing(int entry) {
    const bool is_solved = contains(solved_, entry);
    const int surface = entry < run_.surface_count() ? entry : entry - run_.surface_count();
    const Surface& info = run_.surfaces[surface];
    if (!is_solved && (info.is_solved || info.kind == Surface::Kind::margin)) return;
    const Point at = minutes_.point(minutes_.began, minutes_.before);
    if (parts_ != nullptr) measure_one(surface, at);
    else if (!is_solved && !std::exchange(has_exact_slopes_, true)) measure(/*are_solved=*/false, at, exact_slopes_);
    const double* slope = &(is_solved ? solved_slopes_ : exact_slopes_)[entry];
    const double rate = *slope;
    const bool is_shallow = contains(shallow_, entry);
    // Friction in a plane first reaches its circle, and slips a moment later, once a softened problem shows that. Such
    // a margin has no slope to speak of, so the second event moves with the first.
    constexpr double moment = 1e-3;  // of the longest leg
    const bool is_soft = info.kind == Surface::Kind::margin && info.constraint != none &&
                         minutes_.constraints_before.contacts[info.constraint].is_softened &&
                         !minutes_.constraints_before.contacts[info.constraint].is_slipping;
    const bool follows =
        minutes_.began - std::exchange(crossed_at_[surface], minutes_.began) < moment * tangents_.time_scale();
    for (int k = 0; k < count(shifts_); ++k) {
        slope += functions_.release_entry(run_.surface_count());
        shifts_[k] = *slope == 0 ? 0 : -*slope / rate;
        if (is_soft && follows) {
            shifts_[k] = tangents_[k][tangents_.of_crossing(surface)];
        } else if (is_soft || is_shallow || !std::isfinite(shifts_[k])) {
            linearization_.move_to(at);
            if (linearization_.is_moved(surface, *slope, tangents_[k])) grazed_[k] = surface;
            shifts_[k] = 0;
        }
        tangents_[k][tangents_.of_crossing(surface)] = shifts_[k];
    }
    causes_.add_crossing(shifts_, surface, is_solved || is_shallow ? 0 : rate);
}

// Whether anything has jumped by more than a slack could account for.
bool Saltation::has_effect(const Vector& rate) const {
    constexpr double share_of_scale = 1e-6;
    for (const Minutes::Act& act : minutes_.acts)
        if (act.kind != Minutes::Act::Kind::firing || run_.transitions[act.index].resets ||
            run_.transitions[act.index].to != none || run_.transitions[act.index].stop)
            return true;
    return !std::ranges::all_of(states_, [&](int i) {
        return std::abs(rate[i] - rate_before[i]) * tangents_.time_scale() <= share_of_scale * tangents_.scales()[i];
    });
}

// The flows then differ only by what a slack has left, while the shift may be huge. At a root both vanish together.
bool Saltation::is_kink() const {
    const auto is_continuous = [this](const Minutes::Change& change) {
        const int j = causes_.surface_of(change.input);
        if (j == none) return true;
        const Surface& surface = run_.surfaces[j];
        return surface.kind == Surface::Kind::comparison && surface.jumps == 0 && surface.root_laws.empty() &&
               !surface.bends_equations;
    };
    return minutes_.acts.empty() && causes_.size() == 1 && !is_start_ && !linearization_.is_solved() &&
           std::ranges::all_of(minutes_.changes, is_continuous) && minutes_.keeps_constraints();
}

void Saltation::close(const Vector& rate, bool has_stopped) {
    inputs_ = tangents_.inputs();
    states_ = inputs_.first(run_.model.states);
    parts_ = nullptr;
    minutes_.close();
    find_causes();
    carry(rate, has_stopped);
}

bool Saltation::is_routine() {
    const auto fires = [this](const Minutes::Act& act) {
        return act.kind == Minutes::Act::Kind::firing && is_routine_[act.index] != 0;
    };
    const std::vector<Crossing>& crossings = minutes_.crossings;
    if (!has_look_ || is_start_ || count(crossings) + causes_.size() != 1 || !shallow_.empty() || !active_.empty() ||
        minutes_.acts.empty() || !std::ranges::all_of(minutes_.acts, fires) ||
        run_.settings.reached(run_.settings.stop, minutes_.began) ||
        (!crossings.empty() && !std::isnormal(grazes_.arrival_rate(crossings.front().entry))))
        return false;
    bool is_tied = false;
    minutes_.replay([&](const Minutes::Act& act, Point at) { is_tied = is_tied || has_tied_guard(act, at); });
    return !is_tied && !ties_.find(crossings, /*at_rest=*/false);
}

bool Saltation::has_tied_guard(const Minutes::Act& act, Point at) {
    return act.kind == Minutes::Act::Kind::firing && run_.transitions[act.index].trigger == Trigger::when &&
           !run_.transitions[act.index].is_silent && ties_.find_in_guard(act.index, at, minutes_);
}

bool Saltation::close_routine(const Vector& rate) {
    if (!is_routine()) return false;
    VariedEquations& equations = linearization_.equations();
    const int states = run_.model.states;
    const int surface = minutes_.crossings.empty() ? none : minutes_.crossings.front().entry;
    for (int k = 0; k < tangents_.size(); ++k) {
        double* column = tangents_[k];
        if (tangents_.is_lost(k)) continue;
        if (surface != none) {
            equations.surfaces(minutes_.point(minutes_.began, minutes_.before), column, exact_slopes_.data());
            shifts_[k] = column[tangents_.of_crossing(surface)] =
                0 - exact_slopes_[surface] / grazes_.arrival_rate(surface);
        }
        const double shift = column[tangents_.of_time()] = shifts_[k];
        double poison = 0;
        for (int i = 0; i < states && shift != 0; ++i) column[i] += shift * rate_before[i];
        minutes_.replay([&](const Minutes::Act& act, Point at) {
            if (!run_.transitions[act.index].resets) return;
            equations.reset(act.index, at, column);
            for (const int input : run_.transitions[act.index].targets) {
                poison += 0 * column[input];
                tangents_.note_input(input);
            }
        });
        for (int i = 0; i < states && shift != 0; ++i) poison += 0 * (column[i] -= shift * rate[i]);
        column[tangents_.of_time()] = 0;
        if (poison != 0) lose_at_jump(k, in_quotes(run_.transitions[minutes_.acts.front().index].name));
    }
    if (surface != none) causes_.add_crossing(shifts_, surface, grazes_.arrival_rate(surface));
    return true;
}

void Saltation::lose_at_jump(int k, const std::string& names) {
    tangents_.lose(k, run_.t, concat("the jump at ", names, " has no finite slope"));
}

// Events that come apart, limits and ties are all followed on the whole state.
bool Saltation::close_in(Focus& focus, LocalVariedEquations& parts, const Vector& rate) {
    const auto is_limit = [](const Minutes::Act& act) { return act.kind == Minutes::Act::Kind::limit; };
    inputs_ = focus.inputs;
    states_ = focus.brought();
    parts_ = &parts;
    minutes_.close();
    const OutOfFocus unfocused(run_);
    find_causes();
    if (causes_.size() > 1 || std::ranges::any_of(minutes_.acts, is_limit) ||
        (!minutes_.acts.empty() && ties_.has_any_in(focus, minutes_.crossings)))
        return false;
    carry(rate, /*has_stopped=*/false);
    return true;
}

void Saltation::find_causes() {
    static const std::string outside = "a change from outside";
    if (std::exchange(has_causes_, true)) return;
    for (const Minutes::Change& change : minutes_.changes) tangents_.note_input(change.input);
    for (const Crossing& crossing : minutes_.crossings) add_crossing(crossing.entry);
    std::ranges::fill(shifts_, 0);
    for (const Recording& recording : run_.model.recordings)
        if (const int corner = tangents_.of_slot(recording.slot + 2);
            minutes_.before[corner] != minutes_.after()[corner])
            causes_.add_corner(shifts_, recording);
    if (causes_.size() == 0) causes_.add(shifts_, outside);
}

void Saltation::carry(const Vector& rate, bool has_stopped) {
    for (int k = 0; k < tangents_.size(); ++k)
        if (grazed_[k] != none && has_effect(rate))
            tangents_.lose(k, minutes_.began,
                           concat(run_.surfaces[grazed_[k]].kind == Surface::Kind::margin
                                      ? "Saltus finds no slope for the time of the change at "
                                      : "the run grazes ",
                                  cite(run_.surfaces[grazed_[k]])));
    if (ends.is_final && run_.settings.reached(run_.settings.stop, minutes_.began) && !is_start_ &&
        !(minutes_.acts.empty() && minutes_.crossings.empty()))
        check_end();
    if (causes_.size() > 1) carry_apart(rate, has_stopped);
    if (!is_kink()) carry_together(rate, has_stopped);
    for (int k = 0; k < tangents_.size(); ++k) {
        const auto is_finite = [column = tangents_[k]](int input) { return std::isfinite(column[input]); };
        if (!std::ranges::all_of(inputs_, is_finite)) lose_at_jump(k, causes_.names());
    }
}

void Saltation::project(double* column) {
    if (!linearization_.is_solved()) return;
    linearization_.move_to(run_.here());
    linearization_.project(column);
}

void Saltation::check_end() {
    for (int k = 0; k < tangents_.size(); ++k)
        for (int cause = 0; cause < causes_.size(); ++cause)
            if (causes_.differ(causes_.shift(cause, k), ends.stop[k], k, shifts_far_apart))
                tangents_.lose(k, run_.t,
                               concat(causes_.names(), " is at the very end of the run, and would move past it"));
}

void Saltation::carry_apart(const Vector& rate, bool has_stopped) {
    interleaving_.begin(rate_before, rate);
    for (int k = 0; k < tangents_.size(); ++k) {
        if (tangents_.is_lost(k) || !causes_.is_split(k, shifts_apart) || (is_start_ && minutes_.acts.empty()))
            continue;
        const bool is_far = causes_.is_split(k, shifts_far_apart);
        is_apart_[k] = !is_start_ && !has_stopped && interleaving_.carry(k) ? 1 : 0;
        if (is_apart_[k] != 0) project(tangents_[k]);
        else if (is_far)
            tangents_.lose(k, minutes_.began,
                           concat("the events of ", causes_.names(), " come together, and their order matters"));
    }
}

// Of the ticks and the crossings that were due, whether they then fired or not.
void Saltation::check_tests() {
    const Point at = minutes_.point(minutes_.began, minutes_.before);
    const auto check = [&](int i) {
        const Transition& info = run_.transitions[i];
        if (!info.has_test || run_.model.constraints.resets_read ||
            !info.leaves(static_cast<int>(at.held[run_.model.automata[info.automaton].slot])))
            return;
        linearization_.move_to(at);
        for (int k = 0; k < tangents_.size(); ++k)
            if (is_apart_[k] == 0 && linearization_.tips_test(i, tangents_[k]))
                tangents_.lose(k, minutes_.began, concat("the `if` of ", cite(info), " is just on its boundary"));
    };
    for (const Causes::Tick& tick : causes_.ticks()) check(tick.transition);
    for (const Crossing& crossing : minutes_.crossings) {
        if (crossing.entry >= run_.surface_count()) continue;
        run_.model.dependencies.transitions.for_readers(
            tangents_.of_slot(run_.surfaces[crossing.entry].slot), [&](int i) {
                const Transition& info = run_.transitions[i];
                if (info.is_crossing() && info.surfaces.front() == crossing.entry &&
                    info.trigger != (crossing.side > 0 ? Trigger::falls : Trigger::rises))
                    check(i);
            });
    }
}

void Saltation::carry_together(const Vector& rate, bool has_stopped) {
    const auto for_columns = [this](auto visit) {
        for (int k = 0; k < tangents_.size(); ++k)
            if (is_apart_[k] == 0 && !tangents_.is_lost(k)) visit(k, tangents_[k]);
    };
    for_columns([&](int k, double* column) {
        const double shift = column[tangents_.of_time()] = causes_.shift(0, k);
        if (shift == 0 || is_start_) return;
        for (const int i : states_) column[i] += shift * rate_before[i];
    });
    if (has_tests_) check_tests();
    minutes_.replay([&](const Minutes::Act& act, Point at) {
        const bool is_tied = has_tied_guard(act, at);
        for_columns([&](int k, double* column) {
            if (is_tied && ties_.find_tipped(act.index, at, column) != none)
                tangents_.lose(k, act.t,
                               concat(cite(run_.transitions[act.index]), " fires with its guard only just met"));
            else if (const std::string fault = acts_.carry(act, at, column); !fault.empty())
                tangents_.lose(k, act.t, fault);
        });
    });
    if (has_stopped) return;
    const bool has_ties =
        parts_ == nullptr && (is_start_ || !minutes_.acts.empty()) && ties_.find(minutes_.crossings, /*at_rest=*/false);
    for_columns([&](int k, double* column) {
        project(column);
        if (has_ties) ties_.settle(k, rate);
        const double shift = std::exchange(column[tangents_.of_time()], 0);
        if (shift == 0) return;
        for (const int i : states_) column[i] -= shift * rate[i];
    });
}

double Saltation::shift(int k) const {
    return tangents_.is_lost(k) || grazed_[k] != none || is_apart_[k] != 0 ? not_a_number : causes_.shift(0, k);
}

double Saltation::shift(const Event& event, int k) const {
    const int cause = is_apart_[k] != 0 ? causes_.of_event(event) : none;
    return cause >= 0 ? causes_.shift(cause, k) : shift(k);
}

}  // namespace saltus::detail
