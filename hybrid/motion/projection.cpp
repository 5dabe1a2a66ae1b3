#include "hybrid/motion/projection.hpp"

namespace saltus::detail {

Projection::Projection(Run& run, Field& field)
    : run_(run),
      field_(field),
      moved_(run.model.size()),
      move_(run.y),
      probe_(run.y),
      rate_(run.y),
      values_(Hold::highest_degree * run.surfaces.size()) {
    rounding_.fill(Vector(2 * run.surfaces.size()));
}

// J times the move, by a difference over a distance at which the states that move keep about half their digits.
void Projection::carry_along_flow(Vector& move, int times) {
    constexpr double share_of_state = 1e-7;
    constexpr double tolerances = 1e3;
    const View& view = *run_.view;
    for (int k = 0; k < times; ++k) {
        double stretch = infinity;
        for (const int i : view.states)
            if (i < run_.model.states && move[i] != 0)
                stretch = std::min(
                    stretch, (share_of_state * std::abs(run_.y[i]) + tolerances * run_.settings.tolerance.absolute) /
                                 std::abs(move[i]));
        if (!(stretch > 0 && stretch < infinity)) return view.clear_y(move.data());
        view.copy_y(run_.y.data(), probe_);
        view.add_scaled(probe_, stretch, move.data());
        const double* held = field_.table().corner(run_.t, run_.y.data(), [](int) { return false; });
        field_.plain().rates({run_.t, probe_.data(), held}, move.data());
        field_.plain().rates({run_.t, run_.y.data(), held}, rate_.data());
        for (const int i : view.states) move[i] = (move[i] - rate_[i]) / stretch;
    }
}

// No move can remove an offset this small. One that tried would be lost on the large states, and shift the small ones.
double Projection::rounding(int order, int surface) {
    const int surfaces = run_.surface_count();
    if (!std::exchange(has_rounding_[order], true)) {
        for (const int i : run_.view->states) probe_[i] = 0.5 * epsilon * std::abs(run_.y[i]);
        if (order == 0) run_.equations->spread(run_.in_view(), {0, probe_.data()}, rounding_[order].data());
        else run_.equations->rate_spread(run_.in_view(), {0, probe_.data()}, rounding_[order].data());
    }
    return rounding_[order][order == 0 ? surfaces + surface : surface];
}

bool Projection::find_move(int level) {
    const HoldGroups& groups = field_.groups();
    CornerTable& table = field_.table();
    std::array<bool, Hold::highest_degree> is_known{};
    bool has_offset = false;
    offsets_.assign(groups.member_count(), not_a_number);
    for (int place = 0; place < groups.member_count(); ++place) {
        const Hold& hold = groups.member(place);
        const int order = hold.degree - 1 - level;
        if (order < 0) continue;
        double* values = values_.data() + static_cast<std::ptrdiff_t>(order) * run_.surface_count();
        if (order < 2 && !std::exchange(is_known[order], true)) table.derivatives(order, run_.t, run_.y.data(), values);
        const double offset = order < 2 ? values[hold.surface] : table.second_derivative(hold, run_.t, run_.y.data());
        const bool is_lost = offset == 0 || (order < 2 && std::abs(offset) <= rounding(order, hold.surface));
        offsets_[place] = is_lost ? 0 : -CornerTable::orientation(hold) * offset;
        has_offset |= !is_lost && !std::isnan(offset);
    }
    if (!has_offset) return false;
    run_.view->clear_y(move_.data());
    for (const HoldGroups::Group& group : groups.all()) {
        const std::span<double> change = std::span(offsets_).subspan(group.first, group.size);
        const auto multipliers = field_.multipliers(group);
        field_.solver().shortest_change(table.equations(group), multipliers, change);
        for (int m = 0; m < group.monomials; ++m) {
            const Monomial& monomial = groups.monomials(group)[m];
            double factor = 0;
            monomial.for_factors([&](int k) { factor += change[k] * monomial.at(multipliers, k); });
            for (const int i : groups.driven(group)) move_[i] += factor * table.direction(m)[i];
        }
    }
    carry_along_flow(move_, level);
    return run_.view->is_finite(move_.data());
}

// Returns the move's size relative to the tolerance.
double Projection::apply_move() {
    double size = 0;
    for (const int i : run_.view->states) {
        if (i >= run_.model.states || run_.y[i] + move_[i] == run_.y[i]) continue;
        moved_.add(i);
        size = std::max(size, std::abs(move_[i]) / (narrow_tolerance(run_.settings.tolerance).at(run_.y[i])));
        // A state that is held at zero gets there exactly.
        const bool cancels = std::abs(run_.y[i] + move_[i]) <= 8 * epsilon * std::abs(move_[i]);
        run_.y[i] = cancels ? 0 : run_.y[i] + move_[i];
    }
    return size;
}

bool Projection::apply() {
    // Each sweep leaves about the square of its move, so more are needed only after a long one.
    constexpr int most_sweeps = 6;
    constexpr double short_move = 1e3;
    moved_.clear();
    has_rounding_ = {};
    double size = infinity;
    for (int sweep = 0; sweep < most_sweeps && size > short_move && field_.has_multipliers(); ++sweep) {
        if (sweep > 0) field_.solve_unknowns();
        if (!field_.find_multipliers(run_.t, run_.y.data())) return false;
        size = 0;
        for (int level = Hold::highest_degree - 1; level >= 0; --level)
            if (find_move(level)) size = std::max(size, apply_move());
    }
    field_.solve_unknowns();
    return true;
}

}  // namespace saltus::detail
