#include "hybrid/simulation/surface_book.hpp"

namespace saltus::detail {

void SurfaceBook::read_logic() {
    run_.equations->logic(run_.held.data(), logic_.data());
    for (int j = 0; j < count(pages_); ++j) pages_[j].role = static_cast<int>(logic_[j]);
    // Sliding mixes the flows of two sides, so what either of them reads must be watched.
    for (const Constraint& constraint : constraints_.all()) {
        if (constraint.is_contact()) continue;
        for (const int side : {-1, 1}) {
            held_ = run_.held;
            constraints_.impose(constraint, side, held_.data());
            run_.equations->logic(held_.data(), other_logic_.data());
            for (int j = 0; j < count(pages_); ++j) pages_[j].role |= static_cast<int>(other_logic_[j]);
        }
    }
}

bool SurfaceBook::would_hold(int transition, const double* held) {
    run_.equations->logic(held, other_logic_.data());
    return other_logic_[pages_.size() + transition] != 0;
}

bool SurfaceBook::set_side(int surface, Direction direction, bool wary) {
    const Surface& info = run_.model.surfaces[surface];
    const double value = boundary_.value(surface);
    Floor& floor = watch_.floor(surface);
    double allowance = boundary_.band(surface);
    if (wary && (pages_[surface].role & Role::guards) == 0)
        allowance = std::min(allowance, 1e-6 * allowance + std::abs(value));
    floor.slack = direction.order == 1 ? 0 : std::max(allowance, std::numeric_limits<double>::min());
    floor.level = std::min(0.0, direction.sign * value) - floor.slack;
    if (direction.sign == 0) {
        // A crossing counts however small it is, unless a constraint's own small errors could be its cause.
        const bool exact = info.kind == Surface::Kind::crossing && constraints_.all().empty();
        floor.level = -std::max(exact ? 0 : floor.slack, 2 * std::abs(value));
    }
    return std::exchange(run_.held[info.slot], direction.sign) != direction.sign;
}

}  // namespace saltus::detail
