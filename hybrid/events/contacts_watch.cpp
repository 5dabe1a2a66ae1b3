// What an instant leaves of its contacts: events for the log, and thresholds for the locator.

#include "hybrid/events/contacts.hpp"

namespace saltus::detail {

double Contacts::next_time() const {
    double next = infinity;
    for (const int c : forces_.closed())
        if (states_[c].lasts_from > run_.t) next = std::min(next, states_[c].lasts_from);
    return next;
}

void Contacts::note_changes(int constraint) {
    const Constraint& own = info(constraint);
    ContactState& state = states_[constraint];
    if (own.is_joint() || (state.is_closed && !run_.settings.reached(state.lasts_from, run_.t))) return;
    state.lasts_from = -infinity;
    const bool is_stuck = state.is_closed && own.slips > 0 && !state.is_slipping;
    const bool was_stuck = std::exchange(state.is_logged_stuck, is_stuck);
    const bool was_closed = std::exchange(state.is_logged_closed, state.is_closed);
    const bool has_gap = own.kind == Constraint::Kind::contact;
    if (has_gap && state.is_closed && !was_closed) run_.log(EventKind::zeno, own.name);
    if (is_stuck && !was_stuck) run_.log(EventKind::slide, own.name);
    if ((was_stuck && !is_stuck) || (has_gap && was_closed && !state.is_closed)) run_.log(EventKind::release, own.name);
}

// A margin that was located, and has changed nothing, must next be found clearly later and clearly past zero.
void Contacts::widen_slacks(int constraint) {
    constexpr double growth = 16;
    const Constraint& own = info(constraint);
    for (int j = own.force_margin(); j < own.slip_margin(own.slips); ++j) {
        if (!is_located(j) || changed_.has(constraint)) continue;
        const double now = functions_.sample(run_.t, run_.y.data())[j];
        kept_ = run_.y;
        add_scaled(kept_, growth * time_doubt_, boundary_.flow());
        const double later = functions_.sample(run_.t + growth * time_doubt_, kept_.data())[j];
        slacks_[j] =
            std::max({slacks_[j], finite_or_zero(std::abs(later - now)), growth * functions_.threshold(j).slack});
    }
}

void Contacts::watch_margin(int surface, double value, bool is_new) {
    Threshold& threshold = functions_.threshold(surface);
    const double slack = std::max({slacks_[surface], is_new ? 0 : threshold.slack, std::numeric_limits<double>::min()});
    threshold = {std::min(0.0, value) - slack, slack};
    functions_.watch(surface, 1);
}

void Contacts::watch(int constraint, const Vector& values) {
    const Constraint& own = info(constraint);
    const ContactState& state = states_[constraint];
    for (int j = own.surface; j < own.slip_margin(own.slips); ++j) functions_.ignore(j);
    const double slack = std::exchange(slacks_[own.surface], 0);
    if (state.exists && !state.is_closed) {
        functions_.threshold(own.surface) = {std::min(0.0, values[own.surface]) - slack, slack};
        functions_.watch(own.surface, 1);
    }
    if (!state.is_closed) return;
    const bool is_new = changed_.has(constraint);
    if (own.kind == Constraint::Kind::contact || (state.redundant_rows & 1) != 0)
        watch_margin(own.force_margin(), values[own.force_margin()], is_new);
    for (int k = 0; k < (state.is_slipping ? own.slips : std::min(own.slips, 1)) && !state.is_unloaded; ++k)
        watch_margin(own.slip_margin(k), values[own.slip_margin(k)], is_new);
}

void Contacts::publish() {
    touched_.sort();
    for (const int c : touched_) note_changes(c);
    for (const int c : forces_.closed())
        if (states_[c].lasts_from > -infinity) note_changes(c);
    for (const int c : touched_)
        if (states_[c].is_closed) widen_slacks(c);
    if (!touched_.empty()) {
        const Vector& values = functions_.sample(run_.t, run_.y.data());
        for (const int c : touched_) watch(c, values);
    }
    touched_.clear();
    changed_.clear();
    has_taken_crossings_ = may_be_overloaded_ = false;
}

}  // namespace saltus::detail
