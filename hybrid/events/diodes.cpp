#include "hybrid/events/diodes.hpp"

namespace saltus::detail {

Diodes::Diodes(Run& run, Field& field, EventFunctions& functions, Boundary& boundary, Scope& scope)
    : run_(run),
      field_(field),
      functions_(functions),
      boundary_(boundary),
      scope_(scope),
      network_(run.constrained->network()),
      states_(run.constrained->states.diodes),
      before_(states_),
      multipliers_(states_.size()),
      held_(run.held),
      is_moving_(states_.size()) {
    for (Vector* each : {&margins_, &doubts_, &rounding_, &signs_, &runaway_}) each->resize(states_.size());
    for (Vector* each : {&narrow_, &wide_, &probe_, &rate_, &middle_rate_}) each->resize(run.y.size());
}

bool Diodes::solve(double t, const Vector& y) {
    held_ = run_.held;
    return network_.solve(t, y.data(), held_.data());
}

void Diodes::measure_boxes() {
    std::copy_n(boundary_.box(Precision::run).y, wide_.size(), wide_.begin());
    const Radii box = boundary_.box(Precision::narrow);
    std::copy_n(box.y, narrow_.size(), narrow_.begin());
    time_doubt_ = box.t;
}

// The states' effects can cancel in one pattern of signs, but hardly in two.
void Diodes::measure_doubts() {
    network_.find_rounding(run_.y.data(), rounding_.data());
    doubts_ = rounding_;
    for (int pattern = 0; pattern < 2; ++pattern) {
        for (int i = 0; i < count(probe_); ++i) probe_[i] = run_.y[i] + scatter(i, pattern) * narrow_[i];
        if (!solve(run_.t + scatter(-1, pattern) * time_doubt_, probe_)) continue;
        for (int k = 0; k < count(states_); ++k) doubts_[k] += std::abs(network_.margin(k) - margins_[k]);
    }
}

// Follows the circuit for longer and longer by the midpoint rule, until each margin that is zero has clearly moved.
void Diodes::look_ahead() {
    constexpr std::array shares_of_step{1e-8, 1e-6, 1e-4, 1e-3, 1e-2};
    // Of a doubt. Rounding in the rates can move a margin that is truly still by about this much.
    constexpr double noise = 1e-3;
    field_.rates(run_.t, run_.y.data(), rate_.data());
    for (const double share : shares_of_step) {
        const double h = std::max(share * run_.workplace.time_scale, 4 * time_doubt_);
        for (int i = 0; i < count(probe_); ++i) probe_[i] = run_.y[i] + 0.5 * h * rate_[i];
        field_.rates(run_.t + 0.5 * h, probe_.data(), middle_rate_.data());
        for (int i = 0; i < count(probe_); ++i) probe_[i] = run_.y[i] + h * middle_rate_[i];
        bool is_solved = solve(run_.t + h, probe_);
        if (is_solved && network_.has_constraints()) {
            network_.project(probe_.data());
            is_solved = solve(run_.t + h, probe_);
        }
        const bool runs_off =
            is_solved && network_.find_conflict(probe_.data(), {time_doubt_, wide_.data()}, run_.workplace.time_scale,
                                                runaway_.data()) != Conflict::nothing;
        if (is_solved && !runs_off) network_.find_rounding(probe_.data(), runaway_.data());
        for (int k = 0; k < count(states_); ++k) {
            if (signs_[k] != 0) continue;
            const double change = network_.margin(k) - margins_[k];
            // A law such as that of an orifice has no root once its flow has run out.
            if (!is_solved) signs_[k] = states_[k].is_active ? -1 : 0;
            else if (runs_off) signs_[k] = sign_of(runaway_[k]);
            else if (std::abs(change) > 2 * doubts_[k] + runaway_[k]) signs_[k] = sign_of(change);
            else if (std::abs(change) > noise * doubts_[k] + rounding_[k] + runaway_[k]) is_moving_[k] = 1;
        }
        if (!is_solved || contains(signs_, -1) || !contains(signs_, 0)) return;
    }
}

// False if the circuit has no solution.
bool Diodes::find_signs() {
    conflict_ = Conflict::nothing;
    if (!solve(run_.t, run_.y)) return false;
    conflict_ =
        network_.find_conflict(run_.y.data(), {time_doubt_, wide_.data()}, run_.workplace.time_scale, signs_.data());
    if (conflict_ != Conflict::nothing) return true;
    for (int k = 0; k < count(states_); ++k) margins_[k] = network_.margin(k);
    measure_doubts();
    for (int k = 0; k < count(states_); ++k) {
        signs_[k] = !network_.is_diode(k) ? 1 : (std::abs(margins_[k]) > doubts_[k] ? sign_of(margins_[k]) : 0);
        is_moving_[k] = 0;
    }
    if (looks_ahead_ && contains(signs_, 0) && !contains(signs_, -1)) look_ahead();
    return true;
}

bool Diodes::pivot() {
    before_ = states_;
    // One that has fallen through its slack has shown its direction, however slowly it moves.
    if (!has_changed_ && solve(run_.t, run_.y)) {
        for (int k = 0; k < count(states_); ++k) {
            const int j = unknown(k).surface;
            if (j != none && scope_.is_located(j) && network_.margin(k) < 0)
                states_[k].is_active = !states_[k].is_active;
        }
    }
    if (try_pivots()) return true;

    // A current that one circuit takes for zero, and holds there, may be clearly negative in the next. Then all must
    // doubt as much.
    states_ = before_;
    narrow_ = wide_;
    bool found = try_pivots();
    measure_boxes();
    if (found) return find_signs();

    // A valve with the law q^2 = dp cannot open while dp is a rounding error short of zero. The ties then keep what
    // was, and the locator finds them again a little past zero.
    states_ = before_;
    looks_ahead_ = false;
    found = try_pivots();
    looks_ahead_ = true;
    return found;
}

bool Diodes::try_pivots() {
    for (int k = 0; k < count(states_); ++k)
        multipliers_[k] = {.is_force = true,
                           .bound = states_[k].is_active ? Bound::free : Bound::lower,
                           .is_fixed = unknown(k).surface == none};
    return Complementarity::pivot(multipliers_, [this] {
        for (int k = 0; k < count(states_); ++k) states_[k].is_active = multipliers_[k].bound == Bound::free;
        if (!find_signs()) return false;
        for (int k = 0; k < count(states_); ++k) {
            multipliers_[k].unbounded = states_[k].is_active ? signs_[k] : 0;
            multipliers_[k].residual = states_[k].is_active ? 0 : signs_[k];
        }
        return true;
    });
}

std::string Diodes::names(bool only_in_conflict) const {
    constexpr std::size_t most_named = 10;
    std::vector<std::string> names;
    for (int k = 0; k < count(states_) && names.size() < most_named; ++k)
        if (only_in_conflict ? network_.is_in_conflict(k) : unknown(k).surface != none)
            names.push_back(cite(unknown(k)));
    return joined(names, " and ");
}

void Diodes::fail_on(Conflict conflict) const {
    if (conflict == Conflict::nothing)
        throw RunFailure(
            concat("Saltus found no values of ", names(/*only_in_conflict=*/false),
                   " that meet their conditions and the equations. There may be none, or a guess may be too far off"));
    const std::string which = names(/*only_in_conflict=*/true);
    if (network_.conflict_has_states() && conflict == Conflict::of_states)
        throw RunFailure(concat("only a jump in a state could satisfy ", which,
                                ". Give the state a value that does, or add a resistance or a path for the current"));
    throw RunFailure(
        concat("no values of the unknowns satisfy ", which,
               " from here on. They may short a source, or hold a state that only a jump in its rate could "
               "stop; for a mechanical stop, write [[contacts]]"));
}

// It also keeps the unknowns, as the guesses from here on.
void Diodes::put_on_constraints() {
    // Each sweep leaves the square of the drift.
    constexpr int sweeps = 2;
    if (!solve(run_.t, run_.y)) return;
    for (int sweep = 0; sweep < sweeps && network_.has_constraints(); ++sweep) {
        network_.project(run_.y.data());
        if (!solve(run_.t, run_.y)) return;
    }
    run_.held = held_;
}

void Diodes::project() {
    // A step's own error is projected out. What is left cannot be.
    constexpr double tolerances = 100;
    put_on_constraints();
    for (int i = 0; i < count(wide_); ++i) wide_[i] = tolerances * run_.settings.tolerance.at(run_.y[i]);
    if (network_.find_conflict(run_.y.data(), {tolerances * run_.instant(), wide_.data()}, 0, runaway_.data()) ==
        Conflict::of_states)
        fail_on(Conflict::of_rates);
}

// Sliding blends flows that all have the same diodes active.
void Diodes::check_corners() {
    constexpr double doubts = 1e3;
    double unused = 0;
    field_.blend(run_.t, run_.y.data(), 1, &unused, [this](Point at, double* out) {
        *out = 0;
        std::copy_n(at.held, held_.size(), held_.begin());
        bool agrees = network_.solve(at.t, at.y, held_.data()) &&
                      network_.find_conflict(at.y, {time_doubt_, wide_.data()}, run_.workplace.time_scale,
                                             runaway_.data()) == Conflict::nothing;
        for (int k = 0; k < count(states_); ++k)
            agrees &= !network_.is_diode(k) ||
                      network_.margin(k) >= -doubts * (doubts_[k] + run_.settings.tolerance.absolute);
        if (!agrees)
            throw RunFailure(concat("the motion slides on a switch that would turn some of ",
                                    names(/*only_in_conflict=*/false),
                                    " on and off without end. Give the switching some hysteresis"));
    });
}

// The network is solved on the free flow, and so cannot hold a velocity that a force changes too.
void Diodes::check_contacts() {
    if (!solve(run_.t, run_.y)) return;
    network_.for_constrained_states([this](int state, int k) {
        const int contact = run_.constrained->contacts().driver(state);
        if (contact != none)
            throw RunFailure(concat(cite(unknown(k)), " holds the velocity ", in_quotes(run_.model.y_names[state]),
                                    ", whose body ", cite(run_.model.constraints.all[contact]),
                                    " acts on too. Write both as contacts or joints"));
    });
}

// A locator that steps over an event leaves a current a little negative, which another diode would then take up. All
// that has happened since the crossing counts as doubt instead.
void Diodes::widen_for_overshoot() {
    constexpr double share_of_step = 1e-3;
    constexpr double room = 2;
    const double h = std::max(share_of_step * run_.workplace.time_scale, room * time_doubt_);
    field_.rates(run_.t, run_.y.data(), rate_.data());
    for (int i = 0; i < count(probe_); ++i) probe_[i] = run_.y[i] - h * rate_[i];
    if (!solve(run_.t, run_.y)) return;
    for (int k = 0; k < count(states_); ++k) margins_[k] = network_.margin(k);
    if (!solve(run_.t - h, probe_)) return;
    double since = 0;
    for (int k = 0; k < count(states_); ++k)
        if (const double fall = network_.margin(k) - margins_[k]; network_.is_diode(k) && fall > 0 && margins_[k] < 0)
            since = std::max(since, room * std::min(-margins_[k] / fall * h, run_.workplace.time_scale));
    for (int i = 0; i < count(probe_); ++i) {
        narrow_[i] += since * std::abs(rate_[i]);
        wide_[i] += since * std::abs(rate_[i]);
    }
    time_doubt_ += since;
}

bool Diodes::settle() {
    const bool has_jumped = std::exchange(settled_in_, scope_.epoch()) != scope_.epoch();
    const auto is_own = [this](const Crossing& crossing) {
        return crossing.entry < run_.surface_count() && run_.surfaces[crossing.entry].is_of_constraint() &&
               run_.surfaces[crossing.entry].constraint == none;
    };
    const bool is_located =
        !std::exchange(has_taken_crossings_, true) && std::ranges::any_of(functions_.crossings(), is_own);
    if (!has_jumped && !is_located) return false;
    has_settled_ = true;
    measure_boxes();
    if (is_located && !run_.settings.locates_on_interpolant) widen_for_overshoot();
    bool found = pivot();
    // A slack that false alarms have widened is an overshoot too.
    if (is_located && found && conflict_ == Conflict::of_states) {
        states_ = before_;
        widen_for_overshoot();
        found = pivot();
    }
    const bool has_pivoted = !std::ranges::equal(states_, before_, {}, &DiodeState::is_active, &DiodeState::is_active);
    if (!found || conflict_ != Conflict::nothing) fail_on(found ? conflict_ : Conflict::nothing);
    put_on_constraints();
    if (field_.has_multipliers()) check_corners();
    if (!has_pivoted) {
        scope_.bend();
        return false;
    }
    has_changed_ = true;
    for (int i = 0; i < run_.model.states; ++i) scope_.touch(i);
    scope_.touch_slot(unknown(0).slot);
    scope_.disturb();
    settled_in_ = scope_.epoch();
    return true;
}

void Diodes::settle_for_output() {
    measure_boxes();
    if (pivot() && solve(run_.t, run_.y)) run_.held = held_;
    boundary_.flow_changed();
}

bool Diodes::find_closing_in() {
    measure_boxes();
    if (find_signs() && std::ranges::min(signs_) >= 0) return false;
    for (int k = 0; functions_.crossings().empty(); ++k)
        if (unknown(k).surface != none) functions_.crossings().push_back({unknown(k).surface, -1});
    return true;
}

// A diode that is active with no current, only to give a floating node its voltage, is no event.
void Diodes::publish() {
    // A margin may be found a whole slack past zero, and behind a gain its doubt is about the tolerance.
    constexpr double doubts_of_slack = 0.25;
    constexpr double growth = 16;
    has_taken_crossings_ = false;
    const bool has_changed = std::exchange(has_changed_, false);
    if (!run_.constrained->contacts().empty()) check_contacts();
    if (!std::exchange(has_settled_, false)) return;
    const Vector& values = functions_.sample(run_.t, run_.y.data());
    for (int k = 0; k < count(states_); ++k) {
        const int j = unknown(k).surface;
        if (j == none) continue;
        const bool is_positive = network_.is_diode(k) && states_[k].is_active && (signs_[k] > 0 || is_moving_[k] != 0);
        if (std::exchange(states_[k].is_positive, is_positive) != is_positive && run_.t > run_.settings.start)
            run_.log(EventKind::corner, unknown(k).name);
        functions_.ignore(j);
        if (!network_.is_diode(k)) continue;
        Threshold& threshold = functions_.threshold(j);
        double slack = std::max({doubts_of_slack * doubts_[k], rounding_[k], std::numeric_limits<double>::min()});
        if (!has_changed && scope_.is_located(j)) slack = std::max(slack, growth * threshold.slack);
        threshold = {std::min(0.0, values[j]) - slack, slack};
        threshold.raise_to(values[j]);
        functions_.watch(j, 1);
    }
}

}  // namespace saltus::detail
