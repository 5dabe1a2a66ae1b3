// What an instant leaves of its contacts: events for the log, and thresholds for the locator.

#include "hybrid/events/contacts.hpp"
#include "hybrid/motion/focus.hpp"

namespace saltus::detail {

double Contacts::next_time() const {
    double next = infinity;
    for (const int c : awaited_) next = std::min(next, states_[c].lasts_from);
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
        if (!scope_.is_located(j) || changed_.has(constraint)) continue;
        const double now = functions_.sample(run_.t, run_.y.data())[j];
        run_.view->copy_y(run_.y.data(), kept_);
        run_.view->add_scaled(kept_, growth * time_doubt_, boundary_.flow());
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

void Contacts::watch(int constraint, const Vector* margins) {
    const Constraint& own = info(constraint);
    const ContactState& state = states_[constraint];
    for (int j = own.surface; j < own.slip_margin(own.slips); ++j) functions_.ignore(j);
    const double slack = std::exchange(slacks_[own.surface], 0);
    if (state.exists && !state.is_closed) {
        functions_.threshold(own.surface) = {std::min(0.0, boundary_.value(own.surface)) - slack, slack};
        functions_.watch(own.surface, 1);
    }
    if (!state.is_closed) return;
    const bool is_new = changed_.has(constraint);
    if (own.kind == Constraint::Kind::contact || (state.redundant_rows & 1) != 0)
        watch_margin(own.force_margin(), (*margins)[own.force_margin()], is_new);
    for (int k = 0; k < (state.is_slipping ? own.slips : std::min(own.slips, 1)); ++k)
        watch_margin(own.slip_margin(k), (*margins)[own.slip_margin(k)], is_new);
}

void Contacts::publish() {
    touched_.sort();
    for (const int c : touched_) note_changes(c);
    awaited_.sort();
    awaited_.erase_if([this](int c) {
        note_changes(c);
        return states_[c].lasts_from == -infinity;
    });
    for (const int c : touched_) {
        if (run_.focus != nullptr) run_.focus->note_constraint(c);
        if (states_[c].is_closed) widen_slacks(c);
    }
    const bool has_margins = std::ranges::any_of(touched_, [this](int c) { return states_[c].is_closed; });
    const Vector* margins = has_margins ? &functions_.sample(run_.t, run_.y.data()) : nullptr;
    for (const int c : touched_) watch(c, margins);
    touched_.clear();
    changed_.clear();
    has_taken_crossings_ = false;
}

}  // namespace saltus::detail
