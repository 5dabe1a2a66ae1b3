// The multipliers of a group: pivots, turns of the squares round friction's circles, and softening.

#include "hybrid/constraints/contact_problem.hpp"

namespace saltus::detail {

// Notes a member's bounds, and turns its direction against its friction. Returns whether that must be solved again.
bool ContactProblem::turn(Member& member) const {
    // Newton's method leaves about the square of the last angle.
    constexpr double least_angle = 1e-9;
    ContactState& state = member.state;
    if (member.normal == none) return false;
    const Multiplier& normal = multipliers_[member.normal];
    state.is_unloaded = state.is_closed && normal.bound != Bound::free;
    state.redundant_rows = normal.is_redundant ? 1 : 0;
    if (member.along == none || multipliers_[member.along].is_fixed) return false;

    const Multiplier& along = multipliers_[member.along];
    const Multiplier across = member.across != none ? multipliers_[member.across] : Multiplier{};
    state.redundant_rows |= (along.is_redundant ? 2 : 0) | (across.is_redundant ? 4 : 0);
    const bool is_inside =
        along.bound == Bound::free && across.bound == Bound::free &&
        (member.across == none || std::hypot(along.value, across.value) <= along.most + along.play());
    state.is_at_limit = !along.is_off && !is_inside;
    const double bent = std::exchange(member.bending, 0);
    if (!state.is_at_limit) return bent * std::abs(across.value) > across.tolerance();

    const std::array sliding{along.residual, across.residual - bent * across.value};
    std::array against = along.most > 0 ? std::array{-along.value, -across.value} : sliding;
    if (member.across == none) against = {along.bound == Bound::upper ? -1.0 : 1.0, 0};
    const double size = std::hypot(against[0], against[1]);
    if (!(size > 0)) return false;
    const auto [cosine, sine] = std::array{against[0] / size, against[1] / size};
    const auto [x, y] = member.frame;
    state.direction = {x * cosine - y * sine, y * cosine + x * sine};
    if (member.across == none || along.most <= 0) return false;
    member.bending = std::hypot(sliding[0], sliding[1]) / along.most;
    // Rounding leaves as much of a force that only the diagonal fixes.
    const double noise = epsilon * across.scale / (across.softness + member.bending) / size;
    return along.bound == Bound::free || std::abs(sine) > least_angle + std::min(noise, std::sqrt(least_angle));
}

bool ContactProblem::turn_all() {
    bool has_turned = false;
    for (Member& member : members) has_turned |= turn(member);
    return has_turned;
}

bool ContactProblem::pivot(Level level, const double* flow) {
    // Enough to go through the bounds of a few contacts. A pile is better served by softening.
    constexpr int most_at_random = 300;
    assemble(level, flow);
    return multipliers_.empty() || Complementarity::pivot(
                                       multipliers_, [this] { return map_.solve_free(multipliers_); },
                                       softness_ > 0 ? std::numeric_limits<int>::max() : most_at_random);
}

// Whether any friction in a plane is on its circle, and not against a known slip.
bool ContactProblem::is_on_circle() const {
    return std::ranges::any_of(members, [this](const Member& member) {
        const ContactState& state = member.state;
        return constraints_.all[member.index].slips > 1 && state.is_closed &&
               (state.is_slipping ? state.is_creeping : state.is_at_limit);
    });
}

bool ContactProblem::stays_at_rest(int row) const {
    const Multiplier& own = multipliers_[row];
    return is_soft() ? std::abs(own.residual) <= creep_of(own) / 2 : own.is_implied && own.is_at_rest();
}

// At the fold itself the softened problem has accelerations of about ε^(2/3).
double ContactProblem::creep_of(const Multiplier& row) {
    constexpr double share_of_terms = 1e-6;
    return row.doubt + share_of_terms * row.scale;
}

bool ContactProblem::solve_softly(Level level, const double* flow) {
    // As shares of the largest gain. The last leaves seven digits to the forces that repeat one another, and comes
    // twice for the proximal step.
    constexpr std::array softnesses{1e-1, 1e-2, 1e-3, 1e-5, 1e-7, 1e-9, 1e-9};
    // Newton's method takes about three. More serve where a turn of the square changes who sticks.
    constexpr int most_turns = 40;
    assemble(level, flow);
    double gain = 0;
    for (const Member& member : members)
        for (const int row : {constraints_.all[member.index].kind == Constraint::Kind::pressed ? none : member.normal,
                              member.along, member.across})
            if (row != none) gain = std::max(gain, multipliers_[row].gain);
    bool is_solved = false;
    for (const double share : softnesses) {
        if (std::exchange(softness_, share * gain) == share * gain)
            for (Member& member : members) {
                member.anchor = forces(member);
                const Multiplier along = member.along != none ? multipliers_[member.along] : Multiplier{};
                member.overload =
                    along.most > 0 && along.softness > 0 ? std::abs(along.residual) / (along.softness * along.most) : 0;
            }
        is_solved = false;
        for (int turns = 0; turns < most_turns && !is_solved && pivot(level, flow); ++turns) is_solved = !turn_all();
    }
    // It has a solution even where the true problem has none, but that one grows as 1 / ε.
    constexpr double most_growth = 1e-3;
    double largest = 0;
    for (const double constant : map_.constant) largest = std::max(largest, std::abs(constant));
    for (const Multiplier& row : multipliers_) is_solved &= row.softness * std::abs(row.value) <= most_growth * largest;
    softness_ = 0;
    for (Member& member : members) {
        member.anchor = {};
        member.bending = 0;
    }
    return is_solved;
}

// Pivots can lose their way among rows that repeat one another. The softened problem has none, and shows the way.
bool ContactProblem::solve(Level level, const double* flow) {
    const auto solve_exactly = [&] {
        if (is_on_circle() || !pivot(level, flow)) return false;
        turn_all();
        return !is_on_circle();
    };
    for (Member& member : members) member.state.is_softened = false;
    if (solve_exactly()) return true;
    if (!solve_softly(level, flow)) return false;
    if (!is_on_circle() && (solve_exactly() || !solve_softly(level, flow))) return !is_soft_;
    for (Member& member : members) member.state.is_softened = true;
    return true;
}

bool ContactProblem::solve_free(Level level, const double* flow, bool keeps_rank) {
    assemble(level, flow);
    return multipliers_.empty() || map_.solve_free(multipliers_, keeps_rank);
}

}  // namespace saltus::detail
