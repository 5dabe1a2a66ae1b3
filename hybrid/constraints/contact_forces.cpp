#include "hybrid/constraints/contact_forces.hpp"

namespace saltus::detail {

namespace {

using Level = ContactProblem::Level;

/// Lowers a margin steeply once the row, which others should keep at rest, is no longer so.
double unless_disagreeing(double margin, const Multiplier& row) {
    // In the row's tolerances. A step leaves the constraints by far more than an instant does.
    constexpr double allowed = 1e3;
    constexpr double steepness = 1e3;
    const double excess = std::abs(row.residual) - allowed * row.tolerance();
    if (excess <= 0 || (!row.is_redundant && row.bound == Bound::free)) return margin;
    return margin - steepness * (std::abs(margin) + allowed * row.play()) * excess / std::abs(row.residual);
}

}  // namespace

ContactForces::ContactForces(const Structure& model, Equations& equations, const std::vector<ContactState>& states)
    : constraints_(model.constraints),
      equations_(equations),
      states_(states),
      problem_(model, equations),
      closed_(count(constraints_.all)),
      reached_(count(constraints_.bodies)),
      sizes_(constraints_.all.size()) {
    group_ends_.reserve(constraints_.all.size());
}

void ContactForces::regroup() {
    closed_.clear();
    group_ends_.clear();
    for (int c = 0; c < count(states_); ++c) {
        if (!states_[c].is_closed || !closed_.add(c)) continue;
        spread(closed_, closed_.size() - 1, [this](int other) { return states_[other].is_closed; });
        group_ends_.push_back(closed_.size());
    }
}

template <class Visit>
bool ContactForces::for_groups(Point at, Visit visit) {
    int position = 0;
    for (const int end : group_ends_) {
        problem_.members.clear();
        for (; position < end; ++position) problem_.members.push_back({closed_[position], states_[closed_[position]]});
        has_fault_ = !problem_.evaluate(at);
        if (has_fault_ || !visit()) return false;
    }
    return true;
}

// A slip in a plane is kept within a wedge round its last direction. To stop it must leave that, and so must to turn.
void ContactForces::note_margins(const ContactProblem::Member& member, double* surfaces) const {
    constexpr double wedge = 0.5;
    const Constraint& info = constraints_.all[member.index];
    const ContactState& state = states_[member.index];
    const Multiplier& normal = problem_.multiplier(member.normal);
    const double pressing = state.is_unloaded ? -normal.unbounded : normal.value;
    surfaces[info.force_margin()] = unless_disagreeing(info.kind == Constraint::Kind::contact ? pressing : 1, normal);
    if (info.slips == 0 || state.is_unloaded) return;
    if (state.is_slipping) {
        const auto [x, y] = problem_.slip(member.index);
        const double along = x * state.direction[0] + y * state.direction[1];
        const double across = y * state.direction[0] - x * state.direction[1];
        for (int k = 0; k < info.slips; ++k) surfaces[info.slip_margin(k)] = along + (k == 0 ? wedge : -wedge) * across;
        return;
    }
    const Multiplier& along = problem_.multiplier(member.along);
    const double across = member.across != none ? problem_.multiplier(member.across).value : 0;
    const double limit = along.coefficient * normal.value;
    double margin = state.is_at_limit ? -along.unbounded - limit : limit - std::hypot(along.value, across);
    if (member.across != none) margin = unless_disagreeing(margin, problem_.multiplier(member.across));
    surfaces[info.slip_margin()] = unless_disagreeing(margin, along);
}

void ContactForces::add_forces(Point at, double* flow, double* held, double* surfaces) {
    const bool found = for_groups(at, [&] {
        if (!problem_.solve_free(Level::forces, flow, /*keeps_rank=*/true)) return false;
        problem_.add_response(flow);
        for (const ContactProblem::Member& member : problem_.members) {
            const Constraint& info = constraints_.all[member.index];
            if (held != nullptr) std::copy_n(problem_.forces(member).begin(), 1 + info.slips, held + info.slot);
            if (surfaces == nullptr) continue;
            note_margins(member, surfaces);
            for (int row = 0; info.pulses != none && row <= info.slips; ++row) {
                const Multiplier& own = problem_.multiplier(row > 0 ? member.along : member.normal);
                sizes_[member.index][row] = own.gain;
                sizes_[member.index][3 + row] = own.scale + own.gain * (row > 0 ? own.most : 0);
            }
        }
        return true;
    });
    if (found) return;
    for (const int c : closed_) {
        const Constraint& info = constraints_.all[c];
        for (const int i : info.acts_on) flow[i] = not_a_number;
        if (held != nullptr) std::fill_n(held + info.slot, 1 + info.slips, not_a_number);
        if (surfaces != nullptr) std::fill_n(surfaces + info.force_margin(), 1 + info.slips, not_a_number);
    }
}

bool ContactForces::project_positions(double t, double* y, const double* held, bool keeps_rank) {
    constexpr int most_sweeps = 12;
    // Each sweep leaves about the square of its move. Once the gaps shrink by less than this, they are rounding error.
    constexpr double least_gain = 1e-2;
    const auto largest_gap = [this] {
        double largest = 0;
        for (const ContactProblem::Member& member : problem_.members)
            if (constraints_.all[member.index].has_gap() && member.state.is_closed)
                largest = worse(largest, std::abs(problem_.term(member.index, Constraint::level)));
        return largest;
    };
    double before = infinity;
    for (int sweep = 0; sweep < most_sweeps; ++sweep) {
        const double gap = largest_gap();
        if (gap == 0 || (sweep > 1 && gap > least_gain * before)) break;
        before = gap;
        if (!problem_.solve_free(Level::positions, nullptr, keeps_rank)) return false;
        problem_.add_displacement({t, y, held}, y);
        if (!problem_.evaluate({t, y, held})) return false;
    }
    return true;
}

bool ContactForces::project(double t, double* y, const double* held) {
    return for_groups({t, y, held}, [&] {
        if (!project_positions(t, y, held, /*keeps_rank=*/true) ||
            !problem_.solve_free(Level::velocities, nullptr, /*keeps_rank=*/true))
            return false;
        problem_.add_response(y);
        return true;
    });
}

double ContactForces::hidden_detail(const Segment& path, double from, double to, const double* held) {
    // Below this share of an equation's size, its Taylor model is as good as the samples.
    constexpr double resolved = 1e-3;
    double detail = 0;
    for (const int c : closed_) {
        const Constraint& info = constraints_.all[c];
        for (int row = 0; info.pulses != none && row <= info.slips; ++row) {
            const Enclosure free = equations_.enclose_formula(info.pulses, row, path, from, to, held);
            const double size = std::abs(free.c[0]) + sizes_[c][3 + row];
            if (free.remainder > std::max(resolved * size, free.noise) && sizes_[c][row] > 0)
                detail += free.remainder / sizes_[c][row];
        }
    }
    return detail;
}

int ContactForces::find_jammed(Point at, const double* flow) {
    // Without friction to cancel its effect, such a force would be far more than the free motion calls for.
    constexpr double unbounded = 1e3;
    int jammed = none;
    for_groups(at, [&] {
        const bool found = problem_.solve_free(Level::forces, flow, /*keeps_rank=*/true);
        for (const ContactProblem::Member& member : problem_.members) {
            const Multiplier& normal = problem_.multiplier(member.normal);
            const bool is_bounded =
                std::abs(normal.value) * normal.gain <= unbounded * std::abs(problem_.constant(member.normal));
            if (constraints_.all[member.index].kind == Constraint::Kind::contact && member.along != none &&
                member.state.is_slipping && !(found && is_bounded))
                jammed = member.index;
        }
        return true;
    });
    return jammed;
}

}  // namespace saltus::detail
