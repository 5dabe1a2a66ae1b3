#include "hybrid/variation/acts.hpp"

namespace saltus::detail {

Acts::Acts(Run& run, Tangents& tangents, Linearization& linearization, Minutes& minutes)
    : run_(run),
      tangents_(tangents),
      linearization_(linearization),
      minutes_(minutes),
      once_(tangents.width()),
      twice_(once_),
      jump_(run.y),
      centre_(run.y),
      gaps_(run.surfaces.size()) {
    if (!run.model.constraints.bodies.empty()) problem_.emplace(run.model, run.constrained->free());
}

std::string Acts::carry(const Minutes::Act& act, Point at, double* column) {
    linearization_.move_to(at);
    switch (act.kind) {
        case Minutes::Act::Kind::firing:
            if (act.constraints == none && linearization_.equations().has_corners(act.index) &&
                linearization_.tips_reset(act.index, column))
                return concat("the reset of ", cite(run_.transitions[act.index]), " is just at a corner");
            carry_through_reset(act, column);
            break;
        case Minutes::Act::Kind::limit: carry_to_limit(act.index, at, column); break;
        case Minutes::Act::Kind::impact: return carry_through_impact(act, column);
        case Minutes::Act::Kind::entry:
            for (int i = 0; i < count(run_.transitions); ++i)
                if (const Transition& timer = run_.transitions[i];
                    timer.trigger == Trigger::after && timer.automaton == act.index)
                    column[tangents_.of_timer(i)] =
                        column[tangents_.of_time()] + column[tangents_.of_slot(timer.time_slots[0])];
    }
    return {};
}

void Acts::carry_through_reset(const Minutes::Act& act, double* column) {
    if (!run_.transitions[act.index].resets) return;
    if (act.constraints == none) return linearization_.reset(act.index, column);
    kept_ = run_.constrained->states;
    run_.constrained->restore(minutes_.constraints[act.constraints]);
    linearization_.reset(act.index, column);
    run_.constrained->restore(kept_);
}

// A limit is a fixed point of the reset, and so its derivative is one of the reset's derivative there. Aitken's
// extrapolation finds both, as in ImpactLaw::repeat_forever.
void Acts::carry_to_limit(int transition, Point at, double* column) {
    const Vector& after = minutes_.after();
    linearization_.move_to(minutes_.point(at.t, after));
    std::copy_n(column, once_.size(), once_.begin());
    linearization_.reset(transition, once_.data());
    twice_ = once_;
    linearization_.reset(transition, twice_.data());
    for (const int input : run_.transitions[transition].targets) {
        const double was = input < count(run_.y) ? at.y[input] : at.held[input - count(run_.y)];
        const double ratio = (twice_[input] - once_[input]) / (once_[input] - column[input]);
        if (was != after[input] && std::abs(ratio) < 1) column[input] += (once_[input] - column[input]) / (1 - ratio);
    }
}

// Adds the jump in the velocities.
bool Acts::strike(const Minutes::Act& act, Point at, double* velocities) {
    ContactProblem& problem = problem_.value();
    problem.take(minutes_.members_of(act));
    using Level = ContactProblem::Level;
    if (!problem.evaluate(at) ||
        !(act.ends_rebounds ? problem.solve_free(Level::velocities, nullptr, /*keeps_rank=*/false)
                            : problem.solve(Level::impulses)))
        return false;
    problem.add_response(velocities);
    return true;
}

std::string Acts::carry_through_impact(const Minutes::Act& act, double* column) {
    // Of the column. What is left of a zero, in the last faint impacts of a collapse, stays under it.
    constexpr double significant = 1e-4;
    const std::vector<Constraint>& all = run_.model.constraints.all;
    const auto members = minutes_.members_of(act);
    const double norm = tangents_.norm(column);
    if (norm == 0 && column[tangents_.of_time()] == 0) return {};
    // All that touch take part. Moved apart, they would be struck one after another, with another outcome.
    if (members.size() > 1 && !act.ends_rebounds) {
        linearization_.event_functions(column, /*are_solved=*/false, gaps_.data());
        for (const ContactProblem::Member& member : members)
            if (const Constraint& info = all[member.index];
                info.has_gap() &&
                std::abs(gaps_[info.surface]) > significant * norm * linearization_.scale_of(info.surface))
                return concat(cite(info), " touches in an impact with others, and their order matters");
    }
    const auto jump = [this, &act](double* out) {
        std::fill_n(out, jump_.size(), 0);
        if (!strike(act, run_.here(), out)) std::fill_n(out, jump_.size(), not_a_number);
    };
    linearization_.widen();
    linearization_.visit([&] { jump(centre_.data()); });
    // The two one-sided differences are this far apart, however narrow they are.
    constexpr double kinked = 1e-2;
    if (!(linearization_.narrow_difference(column, centre_, norm, jump_.data(), jump) <= kinked))
        return concat("the impact at ", cite(all[members.front().index]), " is on the edge between two outcomes");
    for (int i = 0; i < run_.model.states; ++i) column[i] += jump_[i];
    return {};
}

void Acts::repeat(const Minutes::Act& act, Vector& state) {
    const Point at = minutes_.point(act.t, state);
    double* held = state.data() + run_.y.size();
    if (act.kind == Minutes::Act::Kind::entry) return;
    if (act.kind == Minutes::Act::Kind::impact) {
        if (!strike(act, at, state.data())) state[0] = not_a_number;
        return;
    }
    const Transition& info = run_.transitions[act.index];
    if (act.kind == Minutes::Act::Kind::limit) {
        for (const int input : info.targets) state[input] = minutes_.after()[input];
        return;
    }
    if (info.resets) run_.equations->reset(act.index, at, state.data(), held);
    if (info.to != none) held[run_.model.automata[info.automaton].slot] = info.to;
}

}  // namespace saltus::detail
