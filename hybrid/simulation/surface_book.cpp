#include "hybrid/simulation/surface_book.hpp"

namespace saltus::detail {

bool SurfaceBook::read_logic() {
    run_.equations->logic(run_.held.data(), logic_.data());
    bool changed = false;
    const double* role = logic_.data();
    for (Page& page : pages_) {
        const int before = std::exchange(page.role, static_cast<int>(*role++));
        changed |= page.role != before;
    }
    if (constraints_.empty()) return changed;
    add_roles_of_sliding();
    return true;
}

// Sliding mixes the flows of two sides, so what either of them reads must be watched.
void SurfaceBook::add_roles_of_sliding() {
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
    const Surface& info = run_.surfaces[surface];
    const double value = boundary_.value(surface);
    Threshold& threshold = functions_.threshold(surface);
    double allowance = boundary_.band(surface);
    if (wary && direction.order != 1 && (pages_[surface].role & Role::guards) == 0)
        allowance = std::min(allowance, 16 * boundary_.noise(surface) + std::abs(value));
    threshold.slack = direction.order == 1 ? 0 : std::max(allowance, std::numeric_limits<double>::min());
    threshold.level = std::min(0.0, direction.sign * value) - threshold.slack;
    if (direction.sign == 0) {
        // A crossing counts however small it is, unless a constraint's own small errors could be its cause.
        const bool exact = info.kind == Surface::Kind::crossing && constraints_.empty();
        threshold.level = -std::max(exact ? 0 : threshold.slack, 2 * std::abs(value));
    }
    const double side = direction.sign;
    return std::exchange(run_.held[info.slot], side) != side;
}

}  // namespace saltus::detail
