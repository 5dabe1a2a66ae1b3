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
      is_closed_(constraints_.all.size()),
      closed_on_(constraints_.bodies.size()),
      groups_(constraints_),
      sizes_(constraints_.all.size()),
      noise_(model.surfaces.size()) {}

void ContactForces::follow(int constraint) {
    if (is_closed(constraint) == states_[constraint].is_closed) return;
    const int change = states_[constraint].is_closed ? 1 : -1;
    is_closed_[constraint] = change > 0 ? 1 : 0;
    closed_count_ += change;
    for (const int body : constraints_.all[constraint].bodies) closed_on_[body] += change;
    are_groups_stale_ = true;
}

void ContactForces::follow_all() {
    for (int c = 0; c < count(states_); ++c) follow(c);
}

int ContactForces::driver(int state) const {
    const int body = empty() ? none : constraints_.body_of[state];
    if (body == none || closed_on_[body] == 0) return none;
    return *std::ranges::find_if(constraints_.bodies[body].constraints, [this](int c) { return is_closed(c); });
}

const ContactGroups& ContactForces::groups() {
    if (!std::exchange(are_groups_stale_, false)) return groups_;
    groups_.clear();
    for (int c = 0; c < count(states_); ++c)
        if (is_closed(c)) add_group(groups_, c);
    return groups_;
}

template <class Visit>
bool ContactForces::for_groups(const ContactGroups& groups, Point at, Visit visit) {
    for (int group = 0; group < groups.size(); ++group) {
        problem_.take(groups.members(group), states_);
        has_fault_ = !problem_.evaluate(at);
        if (has_fault_ || !visit()) return false;
    }
    return true;
}

// How friction is shared among legs that all stick has no effect on the motion.
bool ContactForces::solve(const double* flow, bool needs_forces) {
    const auto creeps = [](const ContactProblem::Member& member) {
        return member.state.is_creeping && member.state.is_slipping;
    };
    if (problem_.members.front().state.is_softened && (needs_forces || std::ranges::any_of(problem_.members, creeps)))
        return problem_.solve_softly(Level::forces, flow);
    return problem_.solve_free(Level::forces, flow, /*keeps_rank=*/true);
}

// A slip in a plane is kept within a wedge round its last direction. To stop it must leave that, and so must to turn.
// One that creeps must stay along its acceleration, and that must stay positive.
void ContactForces::note_slip_margins(const ContactProblem::Member& member, double* margins) const {
    constexpr double wedge = 0.5;
    const ContactState& state = states_[member.index];
    const auto [x, y] = problem_.slip(member.index);
    const auto [cosine, sine] = state.is_creeping ? member.state.direction : state.direction;
    const double along = x * cosine + y * sine;
    const double across = y * cosine - x * sine;
    if (state.is_creeping) {
        const Multiplier& friction = problem_.multiplier(member.along);
        const double size = std::hypot(friction.value, problem_.multiplier(member.across).value);
        margins[0] = state.blur - std::abs(across);
        margins[1] = friction.residual - friction.gain * (friction.most - size);
        return;
    }
    for (int k = 0; k < constraints_.all[member.index].slips; ++k)
        margins[k] = along + (k == 0 ? wedge : -wedge) * across;
}

// Where bounds are found anew at each point, it is only an acceleration that ends a contact or its sticking.
void ContactForces::note_margins(const ContactProblem::Member& member, double* surfaces) const {
    const Constraint& info = constraints_.all[member.index];
    const ContactState& state = states_[member.index];
    const auto at_rest = [](const Multiplier& row) { return ContactProblem::creep_of(row) - std::abs(row.residual); };
    const Multiplier& normal = problem_.multiplier(member.normal);
    const double pressing = state.is_unloaded ? -normal.unbounded : normal.value;
    surfaces[info.force_margin()] =
        problem_.is_soft() ? at_rest(normal) + normal.gain * std::abs(normal.value)
                           : unless_disagreeing(info.kind == Constraint::Kind::contact ? pressing : 1, normal);
    if (info.slips == 0 || (state.is_unloaded && !problem_.is_soft())) return;
    if (state.is_slipping) return note_slip_margins(member, surfaces + info.slip_margin());
    const Multiplier& along = problem_.multiplier(member.along);
    const double across = member.across != none ? problem_.multiplier(member.across).value : 0;
    const double limit = along.coefficient * normal.value;
    double margin = state.is_at_limit ? -along.unbounded - limit : limit - std::hypot(along.value, across);
    if (member.across != none) margin = unless_disagreeing(margin, problem_.multiplier(member.across));
    // It falls toward a fold in proportion, so that samples see that coming.
    const double reserve =
        limit - std::hypot(along.value, across) + limit / ((1 + member.overload) * (1 + member.overload));
    surfaces[info.slip_margin()] =
        problem_.is_soft() ? at_rest(along) + along.gain * reserve : unless_disagreeing(margin, along);
}

void ContactForces::note_noise(const ContactProblem::Member& member) {
    // Of the least acceleration that counts, and of the least slip.
    constexpr double share = 1e-2;
    const Constraint& info = constraints_.all[member.index];
    const auto of_row = [this](int row) {
        return problem_.is_soft() ? share * ContactProblem::creep_of(problem_.multiplier(row)) : 0;
    };
    noise_[info.force_margin()] = of_row(member.normal);
    for (int k = 0; k < info.slips; ++k)
        noise_[info.slip_margin(k)] = member.state.is_slipping && !member.state.is_creeping ? 0 : of_row(member.along);
    if (member.state.is_slipping && member.state.is_creeping) noise_[info.slip_margin()] = share * member.state.blur;
}

void ContactForces::add_forces(const ContactGroups& groups, Point at, double* flow, double* held, double* surfaces) {
    const bool found = for_groups(groups, at, [&] {
        if (!solve(flow, held != nullptr || surfaces != nullptr)) return false;
        problem_.add_response(flow);
        for (const ContactProblem::Member& member : problem_.members) {
            const Constraint& info = constraints_.all[member.index];
            if (held != nullptr) std::copy_n(problem_.forces(member).begin(), 1 + info.slips, held + info.slot);
            if (surfaces == nullptr) continue;
            note_margins(member, surfaces);
            note_noise(member);
            for (int row = 0; info.pulses != none && row <= info.slips; ++row) {
                const Multiplier& own = problem_.multiplier(row > 0 ? member.along : member.normal);
                sizes_[member.index][row] = own.gain;
                sizes_[member.index][3 + row] = own.scale + own.gain * (row > 0 ? own.most : 0);
            }
        }
        return true;
    });
    if (found) return;
    for (const int c : groups.all()) {
        const Constraint& info = constraints_.all[c];
        for (const int i : info.acts_on) flow[i] = not_a_number;
        if (held != nullptr) std::fill_n(held + info.slot, 1 + info.slips, not_a_number);
        if (surfaces != nullptr) std::fill_n(surfaces + info.force_margin(), 1 + info.slips, not_a_number);
    }
}

bool ContactForces::project(double t, double* y, const double* held) {
    return for_groups(groups(), {t, y, held}, [&] {
        if (!problem_.project_positions(t, y, held, /*keeps_rank=*/true) ||
            !problem_.solve_free(Level::velocities, nullptr, /*keeps_rank=*/true))
            return false;
        problem_.add_response(y);
        return true;
    });
}

double ContactForces::hidden_detail(const ContactGroups& groups, const Segment& path, double from, double to,
                                    const double* held) {
    // Below this share of an equation's size, its Taylor model is as good as the samples.
    constexpr double resolved = 1e-3;
    double detail = 0;
    for (const int c : groups.all()) {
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
    for_groups(groups(), at, [&] {
        const bool found = solve(flow, /*needs_forces=*/true);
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
