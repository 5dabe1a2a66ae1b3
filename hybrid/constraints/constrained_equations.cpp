#include "hybrid/constraints/constrained_equations.hpp"

#include "hybrid/numerics/differences.hpp"

namespace saltus::detail {

namespace {

/// In steps, or as a share of the states: the move that balances the errors of a central difference.
constexpr double central_move = 1e-5;

}  // namespace

ConstrainedEquations::ConstrainedEquations(const Structure& model, std::unique_ptr<Equations> free,
                                           Workplace& workplace, const Tolerance& tolerance)
    : states(model.constraints),
      model_(model),
      free_(std::move(free)),
      workplace_(workplace),
      contacts_(model, *free_, states.contacts),
      network_(model, *free_, states.diodes, tolerance),
      held_(model.initial.held),
      flow_(model.size()),
      probe_(flow_),
      values_(model.surfaces.size()),
      centres_(values_),
      radii_(values_) {}

void ConstrainedEquations::begin() {
    std::ranges::fill(states.contacts, ContactState{});
    std::ranges::fill(states.diodes, DiodeState{});
    contacts_.follow_all();
}

Point ConstrainedEquations::with_unknowns(Point at) {
    if (network_.empty()) return at;
    std::copy_n(at.held, held_.size(), held_.begin());
    if (!network_.solve(at.t, at.y, held_.data()))
        for (const Network::Unknown& unknown : model_.constraints.network.unknowns) held_[unknown.slot] = not_a_number;
    return {at.t, at.y, held_.data()};
}

void ConstrainedEquations::put_on_constraints(double t, double* y, const double* held) {
    held = with_unknowns({t, y, held}).held;
    if (!network_.empty() && all_finite(held_)) network_.project(y);
    contacts_.project(t, y, held);
}

Point ConstrainedEquations::solved(Point at, double* margins) {
    at = with_unknowns(at);
    const auto& unknowns = model_.constraints.network.unknowns;
    for (int k = 0; margins != nullptr && k < count(unknowns); ++k)
        if (unknowns[k].surface != none)
            margins[unknowns[k].surface] = network_.margin(k) + 0 * held_[unknowns[k].slot];
    if (contacts_.empty()) return at;
    if (network_.empty()) std::copy_n(at.held, held_.size(), held_.begin());
    free_->flow(at, flow_.data());
    contacts_.add_forces(contacts_.groups(), at, flow_.data(), held_.data(), margins);
    return {at.t, at.y, held_.data()};
}

void ConstrainedEquations::flow(Point at, double* out) {
    at = with_unknowns(at);
    free_->flow(at, out);
    if (!contacts_.empty()) contacts_.add_forces(contacts_.groups(), at, out, nullptr, nullptr);
}

void ConstrainedEquations::surfaces(Point at, double* out) {
    free_->surfaces(at, out);
    at = solved(at, out);
    if (!has_readers()) return;
    free_->surfaces(at, values_.data());
    for (const int j : model_.constraints.readers) out[j] = values_[j];
}

// Only the readers' entries are of use.
const Vector& ConstrainedEquations::surfaces_beside(Point at, double dt, auto dy) {
    for (int i = 0; i < count(probe_); ++i) probe_[i] = at.y[i] + dy(i);
    free_->surfaces(solved({at.t + dt, probe_.data(), at.held}), values_.data());
    return values_;
}

// The states' effects can cancel in one pattern of signs, but hardly in two.
void ConstrainedEquations::find_radii(Point at, Radii box) {
    centres_ = surfaces_beside(at, 0, [](int) { return 0.0; });
    for (int pattern = 0; pattern < 2; ++pattern) {
        const Vector& moved =
            surfaces_beside(at, scatter(-1, pattern) * box.t, [&](int i) { return scatter(i, pattern) * box.y[i]; });
        for (const int j : model_.constraints.readers)
            radii_[j] = (pattern == 0 ? 0 : radii_[j]) + finite_or_zero(std::abs(moved[j] - centres_[j]));
    }
}

void ConstrainedEquations::spread(Point at, Radii box, double* out) {
    if (!has_readers()) return free_->spread(at, box, out);
    find_radii(at, box);
    free_->spread(solved(at), box, out);
    for (const int j : model_.constraints.readers) out[count(values_) + j] += radii_[j];
}

void ConstrainedEquations::slopes(Point at, double dt, const double* dy, double* out) {
    free_->slopes(at, dt, dy, out);
    if (!has_readers()) return;
    double h = difference_reach(dt, at.y, dy, count(probe_), workplace_.time_scale) * 10 * central_move;
    // The times must differ by just that, and by more than their rounding.
    if (dt != 0) h = ((at.t + dt * h + 64 * epsilon * std::abs(at.t) * sign_of(dt)) - at.t) / dt;
    centres_ = surfaces_beside(at, -h * dt, [&](int i) { return -h * dy[i]; });
    const Vector& ahead = surfaces_beside(at, h * dt, [&](int i) { return h * dy[i]; });
    for (const int j : model_.constraints.readers) out[j] = (ahead[j] - centres_[j]) / (2 * h);
}

// A difference magnifies what is uncertain in the values.
void ConstrainedEquations::rate_spread(Point at, Radii box, double* out) {
    constexpr double rounding = 16 * epsilon;
    free_->rate_spread(with_unknowns(at), box, out);
    if (!has_readers()) return;
    find_radii(at, box);
    for (const int j : model_.constraints.readers) out[j] = radii_[j] / workplace_.time_scale;
    const Vector& moved =
        surfaces_beside(at, rounding * at.t, [&](int i) { return rounding * scatter(i, 0) * at.y[i]; });
    for (const int j : model_.constraints.readers)
        out[j] += std::abs(moved[j] - centres_[j]) / (central_move * workplace_.time_scale);
}

bool ConstrainedEquations::bound(Point at, Radii box, double* out) {
    if (!free_->bound(at, box, out)) return false;
    for (int j = 0; acts() && j < count(values_); ++j)
        if (is_sampled(j)) out[count(values_) + j] = infinity;
    return true;
}

}  // namespace saltus::detail
