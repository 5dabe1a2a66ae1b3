#include "hybrid/motion/field.hpp"

#include "hybrid/numerics/differences.hpp"

namespace saltus::detail {

Field::Field(Run& run, Constraints& constraints)
    : run_(run),
      constraints_(constraints),
      plain_(run),
      calculus_(run, plain_),
      impact_law_(run, calculus_),
      differences_(size()),
      held_(run.held),
      branch_y_(run.y),
      base_(run.y),
      probe_(run.y),
      directions_(run.y),
      multipliers_(run.surface_count()),
      own_gains_(multipliers_),
      low_values_(std::max({size(), run.surface_count(), run.model.definitions})),
      high_values_(low_values_),
      slopes_(2 * multipliers_.size()) {}

void Field::rates(double t, const double* y, double* out) {
    if (constraints_.enforced() == 0) return plain_.rates({t, y, run_.held.data()}, out);
    if (!find_multipliers(t, y)) std::fill(base_.begin(), base_.end(), not_a_number);
    for (int k = 0; k < constraints_.enforced(); ++k) add_scaled(base_, multipliers_[k], direction(k));
    std::copy(base_.begin(), base_.end(), out);
}

void Field::residuals(double t, const double* y, double* out) {
    if (constraints_.enforced() > 0) rates(t, y, out);
    else plain_.residuals({t, y, run_.held.data()}, out);
}

void Field::jacobian(double t, const double* y, SparseMatrix& by_state, double* by_time) {
    if (constraints_.enforced() == 0) return plain_.jacobian({t, y, run_.held.data()}, by_state, by_time);
    differences_(run_, t, y, by_state, by_time,
                 [this](double time, const double* state, double* out) { rates(time, state, out); });
}

const double* Field::begin_kernel(int evaluations) {
    if (!constraints_.empty()) return nullptr;
    run_.workplace.flow_evals += evaluations;
    return run_.held.data();
}

bool Field::is_sliding() const {
    const auto& all = constraints_.all();
    return std::any_of(all.begin(), all.end(),
                       [](const Constraint& constraint) { return constraint.enforced && !constraint.is_contact(); });
}

const double* Field::branches(double t, const double* y, int raised) {
    held_ = run_.held;
    for (int k = 0; k < constraints_.enforced(); ++k) {
        const Constraint& constraint = constraints_.all()[k];
        if (!constraint.is_contact())
            constraints_.impose(constraint, k == raised || raised == all_raised ? 1 : -1, held_.data());
    }
    constraints_.follow_branches(t, y, held_.data());
    return held_.data();
}

Point Field::on_branch(double t, const double* y, int raised) {
    const double* held = branches(t, y, raised);
    std::copy_n(y, size(), branch_y_.begin());
    if (run_.model.unknowns > 0) plain_.solve(t, branch_y_.data(), held);
    return {t, branch_y_.data(), held};
}

bool Field::find_multipliers(double t, const double* y) {
    const int total = constraints_.enforced();
    if (count(directions_) < total * size()) directions_.resize(static_cast<std::size_t>(total) * size());
    for (int k = 0; k < total; ++k)
        if (!constraints_.all()[k].is_contact()) plain_.rates({t, y, branches(t, y, k)}, direction(k));
    const Point low{t, y, branches(t, y, none)};
    plain_.rates(low, base_.data());
    for (int k = 0; k < total; ++k) {
        const Constraint& constraint = constraints_.all()[k];
        if (!constraint.is_contact()) {
            for (int i = 0; i < size(); ++i) direction(k)[i] -= base_[i];
        } else if (impact_law_.jump_direction(constraint, low, direction(k)) && run_.model.unknowns > 0) {
            probe_ = base_;
            add_scaled(probe_, 1, direction(k));
            plain_.complete_rates(probe_.data());
            for (int i = run_.model.states; i < size(); ++i) direction(k)[i] = probe_[i] - base_[i];
        }
    }
    return solve_multipliers(low);
}

bool Field::solve_multipliers(Point at) {
    const int total = constraints_.enforced();
    const auto& all = constraints_.all();
    // Calls `use(i, response)` for each constraint, with one pass over the surfaces for each degree.
    const auto respond = [&](double dt, const double* dy, auto use) {
        std::array<int, 2> known{-1, -1};
        for (int i = 0; i < total; ++i) {
            const int degree = all[i].degree;
            double* slopes = slopes_.data() + static_cast<std::ptrdiff_t>(degree - 1) * run_.surface_count();
            int& exact = known[degree - 1];
            if (exact < 0 && degree == 1) run_.equations->slopes(at, dt, dy, slopes);
            if (exact < 0) exact = degree == 1 || run_.equations->rate_slopes(at, dt, dy, slopes) ? 1 : 0;
            use(i, exact == 1 ? slopes[all[i].surface] : calculus_.slope(all[i].surface, degree, at, dt, dy));
        }
    };
    respond(1, base_.data(), [&](int i, double rate) { multipliers_[i] = rate; });
    gains_.clear();
    coupled_ = false;
    for (int k = 0; k < total; ++k) {
        respond(0, direction(k), [&](int i, double gain) {
            if (i == k) own_gains_[k] = gain;
            if (gain == 0) return;
            coupled_ |= i != k;
            gains_.add(i, k, gain);
        });
    }
    if (coupled_) {
        if (count(solvers_) <= total) solvers_.resize(total + 1);
        if (!solvers_[total]) solvers_[total] = std::make_unique<LinearSolver>(total);
        if (!solvers_[total]->factor(gains_)) return false;
        solvers_[total]->solve(multipliers_.data());
    } else {
        for (int k = 0; k < total; ++k) multipliers_[k] /= -own_gains_[k];
    }
    return all_finite(multipliers_.data(), total);
}

double Field::margin(int k) const {
    return constraints_.all()[k].is_contact() ? multipliers_[k] : multipliers_[k] * (1 - multipliers_[k]);
}

bool Field::enclose_margin(int surface, const Segment& path, double from, double to, Enclosure& out) {
    const Constraint& constraint = constraints_.on(surface);
    if (constraints_.any_blended()) return false;
    const int k = constraints_.index_of(constraint);
    if (constraints_.enforced() > 1 || !constraint.is_contact()) {
        path.state_at(0.5 * (from + to), branch_y_.data());
        if (!find_multipliers(path.time_at(0.5 * (from + to)), branch_y_.data()) || coupled_) return false;
    }
    const auto enclose_on = [&](int raised, Enclosure& rate) {
        return run_.equations->enclose_rate(surface, constraint.degree, path, from, to, branches(0, nullptr, raised),
                                            rate);
    };
    Enclosure below;
    Enclosure above;
    if (!enclose_on(none, below)) return false;
    if (constraint.is_contact()) {
        out = constraint.outward > 0 ? -below : below;
        return true;
    }
    enclose_on(k, above);
    // Each side must push. The margin is that of the one which comes nearer to letting go.
    const Enclosure& weaker = below.c[0] - below.radius() < -above.c[0] - above.radius() ? below : above;
    out = weaker * Enclosure::constant((&weaker == &below ? 1 : -1) / std::abs(own_gains_[k]));
    return true;
}

void Field::fail_as_coupled() const {
    std::vector<std::string> names;
    for (const Constraint& constraint : constraints_.all())
        names.push_back(in_quotes(run_.surfaces[constraint.surface].name));
    throw RunFailure(concat("the motion is held on ", joined(names, " and "),
                            names.size() > 1
                                ? " at once, and these surfaces are coupled, so sliding along them is not unique"
                                : ", but no sliding motion keeps it there",
                            ". Give the switching some hysteresis, or smooth it (tanh for sign)"));
}

// One multiplier for each surface describes the flow only if the surfaces' effects add up.
void Field::require_independent() {
    const auto& all = constraints_.all();
    if (std::count_if(all.begin(), all.end(), [](const Constraint& constraint) { return !constraint.is_contact(); }) <
        2)
        return;
    plain_.rates({run_.t, run_.y.data(), branches(run_.t, run_.y.data(), all_raised)}, probe_.data());
    for (int i = 0; i < run_.model.states; ++i) {
        double excess = probe_[i] - base_[i];
        double size = std::abs(probe_[i]) + std::abs(base_[i]);
        for (int k = 0; k < count(all); ++k) {
            if (all[k].is_contact()) continue;
            excess -= direction(k)[i];
            size += std::abs(direction(k)[i]);
        }
        if (std::abs(excess) > 1e-9 * size) fail_as_coupled();
    }
}

void Field::project_onto(int k) {
    const Constraint& constraint = constraints_.all()[k];
    const int j = constraint.surface;
    const Point at{run_.t, run_.y.data(), branches(run_.t, run_.y.data(), none)};
    const auto cancel = [&](double offset, int degree, const double* along) {
        const double share = offset / calculus_.slope(j, degree, at, 0, along);
        if (std::isfinite(share)) add_scaled(run_.y, -share, along);
    };
    run_.equations->surfaces(at, low_values_.data());
    const double offset = low_values_[j];
    if (constraint.degree == 1) return cancel(offset, 1, direction(k));
    if (offset != 0) {
        // The direction changes velocities. The change of position to undo is the one that those would bring about.
        branch_y_ = run_.y;
        add_scaled(branch_y_, difference_reach(0, at.y, direction(k), size(), 0), direction(k));
        plain_.rates({at.t, branch_y_.data(), at.held}, probe_.data());
        plain_.rates(at, branch_y_.data());
        add_scaled(probe_, -1, branch_y_.data());
        cancel(offset, 1, probe_.data());
    }
    cancel(calculus_.rate(j, at), 2, direction(k));
}

bool Field::project(bool with_unknowns) {
    const int total = constraints_.enforced();
    if (total > 0) {
        if (!find_multipliers(run_.t, run_.y.data())) return false;
        require_independent();
        for (int k = 0; k < total; ++k) project_onto(k);
    }
    if (with_unknowns || total > 0) solve_unknowns();
    return total > 0;
}

void Field::solve_unknowns() {
    if (run_.model.unknowns == 0) return;
    if (!is_sliding()) return plain_.solve_or_fail(run_.t, run_.y.data(), run_.held.data());
    blend(run_.t, run_.y.data(), size(), probe_.data(), [&](Point at, double* out) { std::copy_n(at.y, size(), out); });
    run_.y = probe_;
}

}  // namespace saltus::detail
