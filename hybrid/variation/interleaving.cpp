#include "hybrid/variation/interleaving.hpp"

#include <numeric>

namespace saltus::detail {

Interleaving::Interleaving(Run& run, Field& field, Tangents& tangents, Linearization& linearization, Minutes& minutes,
                           Causes& causes, Acts& acts)
    : run_(run),
      field_(field),
      tangents_(tangents),
      linearization_(linearization),
      minutes_(minutes),
      causes_(causes),
      acts_(acts),
      state_(minutes.before),
      rate_(run.y),
      rates_(run.surfaces.size()),
      slopes_(rates_),
      along_flow_(tangents.width()),
      forward_(tangents.width()),
      reversed_(forward_) {}

// A flow can be evaluated halfway only while the same constraints are in force all through.
void Interleaving::begin(const Vector& rate_before, const Vector& rate_after) {
    rate_before_ = &rate_before;
    rate_after_ = &rate_after;
    evaluates_rates_ = minutes_.keeps_constraints();
    is_traced_ = causes_.trace() && (evaluates_rates_ || causes_.trace_rates());
}

bool Interleaving::carry(int k) {
    // Of the column. The errors of the shifts, and of differences, stay under it.
    constexpr double agreement = 1e-6;
    if (!is_traced_) return false;
    double* column = forward_.data();
    std::copy_n(tangents_[k], forward_.size(), column);
    reversed_ = forward_;
    const double norm = tangents_.norm(column);
    order_.resize(causes_.size());
    std::iota(order_.begin(), order_.end(), 0);
    std::ranges::sort(order_, {}, [&](int cause) { return std::pair(causes_.shift(cause, k), cause); });
    if (!carry_in_order(k, column)) return false;
    std::ranges::reverse(order_);
    if (!carry_in_order(k, reversed_.data())) return false;
    for (const int input : tangents_.inputs()) reversed_[input] -= column[input];
    for (int i = 0; i < count(run_.transitions); ++i)
        if (causes_.differ(column[tangents_.of_timer(i)], reversed_[tangents_.of_timer(i)], k, agreement)) return false;
    if (!(tangents_.norm(reversed_.data()) <= agreement * std::max(norm, tangents_.norm(column)))) return false;
    std::ranges::copy(forward_, tangents_[k]);
    return true;
}

bool Interleaving::carry_in_order(int k, double* column) {
    state_ = minutes_.before;
    rate_ = *rate_before_;
    return std::ranges::all_of(order_, [&](int cause) { return take_turn(cause, k, column); }) && is_final();
}

// What came first may have hastened a crossing, or turned it back. NaN if the events of one cause have come apart.
double Interleaving::shift_now(int cause, int k, double* column) {
    constexpr double together = 1e-6;
    const double planned = causes_.shift(cause, k);
    if (cause == order_.front()) return planned;
    const auto is_own = [cause](const auto& event) { return event.cause == cause; };
    double shift = std::ranges::any_of(causes_.ticks(), is_own) ? planned : infinity;
    std::ranges::copy(rate_, along_flow_.begin());
    along_flow_[tangents_.of_time()] = 1;
    linearization_.move_to(minutes_.point(minutes_.began, state_));
    linearization_.event_functions(along_flow_.data(), /*are_solved=*/false, rates_.data());
    linearization_.event_functions(column, /*are_solved=*/false, slopes_.data());
    for (const Causes::Passage& passage : causes_.passages()) {
        if (!is_own(passage) || passage.rate == 0) continue;
        const double own = -slopes_[passage.surface] / rates_[passage.surface];
        if (!(rates_[passage.surface] * passage.rate > 0) ||
            (shift < infinity && causes_.differ(shift, own, k, together)))
            return not_a_number;
        shift = own;
    }
    return shift < infinity ? shift : planned;
}

bool Interleaving::take_turn(int cause, int k, double* column) {
    const double shift = shift_now(cause, k, column);
    if (std::isnan(shift)) return false;
    const int states = run_.model.states;
    for (int i = 0; i < states; ++i) column[i] += shift * rate_[i];
    column[tangents_.of_time()] = shift;
    int done = 0;
    const auto take_sides = [&](int until) {
        for (; done < until; ++done)
            if (const Minutes::Change& change = minutes_.changes[done]; causes_.is_by_itself(change.input, cause))
                state_[change.input] = change.value;
    };
    for (const Minutes::Act& act : minutes_.acts) {
        if (act.cause != cause) continue;
        take_sides(act.changes);
        if (act.kind == Minutes::Act::Kind::firing && run_.transitions[act.index].is_timed() && !is_allowed(act.index))
            return false;
        if (!acts_.carry(act, minutes_.point(act.t, state_), column).empty()) return false;
        acts_.repeat(act, state_);
    }
    take_sides(count(minutes_.changes));
    if (!are_ticks_as_they_were(cause)) return false;
    find_rate(cause);
    for (int i = 0; i < states; ++i) column[i] -= shift * rate_[i];
    column[tangents_.of_time()] = 0;
    return true;
}

bool Interleaving::is_allowed(int transition) {
    const Transition& info = run_.transitions[transition];
    const Point at = minutes_.point(minutes_.began, state_);
    return info.leaves(static_cast<int>(at.held[run_.model.automata[info.automaton].slot])) &&
           (!info.has_test || run_.equations->allows(transition, at));
}

// A tick that did not fire must not do so in this order either.
bool Interleaving::are_ticks_as_they_were(int cause) {
    return std::ranges::none_of(causes_.ticks(), [&](const Causes::Tick& tick) {
        const auto is_its = [&](const Minutes::Act& act) {
            return act.kind == Minutes::Act::Kind::firing && act.index == tick.transition;
        };
        return tick.cause == cause && std::ranges::none_of(minutes_.acts, is_its) && is_allowed(tick.transition);
    });
}

void Interleaving::find_rate(int cause) {
    if (cause == order_.back()) {
        rate_ = *rate_after_;
    } else if (evaluates_rates_) {
        linearization_.move_to(minutes_.point(minutes_.began, state_));
        linearization_.visit([this] { field_.rates(run_.t, run_.y.data(), rate_.data()); });
    } else {
        for (int i = 0; i < count(rate_); ++i)
            if (causes_.of_rate(i) == cause) rate_[i] = (*rate_after_)[i];
    }
}

// Projections have moved the instant's own state a little.
bool Interleaving::is_final() const {
    constexpr double of_scale = 1e-6;
    const Vector& after = minutes_.after();
    const auto agrees = [&](int input) {
        return causes_.of_input(input) == none ||
               std::abs(state_[input] - after[input]) <= of_scale * tangents_.scales()[input];
    };
    return std::ranges::all_of(tangents_.inputs(), agrees) &&
           std::ranges::all_of(run_.model.automata, [&](const Automaton& automaton) {
               return state_[tangents_.of_slot(automaton.slot)] == after[tangents_.of_slot(automaton.slot)];
           });
}

}  // namespace saltus::detail
