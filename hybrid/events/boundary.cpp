#include "hybrid/events/boundary.hpp"

namespace saltus::detail {

namespace {

/// A state that sums many steps has lost a few last digits.
constexpr double state_rounding = 4 * epsilon;

/// The rounding errors of all the steps so far shift a crossing by up to this share of the time that has passed.
constexpr double drift_of_time = 64 * epsilon;

/// The error of a long run is some tens of times that of one step.
constexpr double tolerances_in_a_run = 30;

/// In tolerances: how far from its root an unknown may be when Newton's method stops, with some room.
constexpr double left_by_newton = 2e-4;

double unresolved_time(const Run& run) { return run.instant() + drift_of_time * (run.t - run.settings.start); }

double radius_on_arrival(double value, double rate, double time) {
    const double drift = time * std::abs(rate);
    return state_rounding * std::abs(value) + (drift < infinity ? drift : 0);
}

}  // namespace

Boundary::Boundary(Run& run, Field& field, Integrator& integrator)
    : run_(run),
      field_(field),
      integrator_(integrator),
      writer_(run),
      surfaces_(run.surface_count()),
      rates_(surfaces_),
      arrived_(surfaces_),
      radius_(run.y.size()),
      widening_(radius_),
      widened_(run.model.size()),
      box_(radius_),
      unit_(radius_),
      scratch_(surfaces_),
      noise_(surfaces_),
      known_in_focus_(run.local != nullptr ? surfaces_ : 0),
      flow_(radius_) {
    spreads_.fill(Vector(2 * rates_.size()));
    rate_doubts_.fill(rates_);
}

void Boundary::arrive(const Vector& rate) {
    const double time = unresolved_time(run_);
    if (!widened_.empty()) forget_widening();
    began_in_ = run_.focus;
    if (run_.focus != nullptr) return invalidate();
    for (int i = 0; i < count(radius_); ++i) radius_[i] = radius_on_arrival(run_.y[i], rate[i], time);
    take_values_as_arrival();
}

void Boundary::fill_inputs(const Vector& rate, double* inputs) {
    const ProbeInputs layout{count(radius_)};
    const double time = inputs[ProbeInputs::time_radius] = unresolved_time(run_);
    inputs[ProbeInputs::t] = run_.t;
    inputs[ProbeInputs::instant] = run_.instant();
    for (const Precision precision : {Precision::instant, Precision::run}) {
        const Tolerance reach = reach_of(precision);
        inputs[ProbeInputs::reach(box_of(precision))] = reach.absolute;
        inputs[ProbeInputs::reach(box_of(precision)) + 1] = reach.relative;
    }
    for (int i = 0; i < layout.size; ++i) {
        inputs[layout.radius(i)] = radius_[i] = radius_on_arrival(run_.y[i], rate[i], time);
        inputs[layout.arrival_rate(i)] = rate[i];
    }
    if (!widened_.empty()) forget_widening();
    invalidate();
}

bool Boundary::has_finite_flow() {
    const double* rates = writer_.unwatched([this] { return flow(); });
    const bool is_finite = run_.view->is_finite(rates);
    if (!writer_.is_writing()) return is_finite;
    const int first = writer_.add({.kind = Probe::Kind::flow}, {rates, run_.y.size()});
    for (int i = 0; i < count(run_.y); ++i)
        writer_.require([](double rate) { return std::isfinite(rate); }, Reading{rates[i], first + i});
    return is_finite;
}

void Boundary::complete(const Focus& focus) {
    const double time = unresolved_time(run_);
    for (int i = 0; i < count(radius_); ++i)
        radius_[i] = radius_on_arrival(focus.arrival().y[i], focus.arrival_rate()[i], time);
    run_.equations->surfaces(focus.arrival(), arrived_.data());
    flow_changed();
}

double Boundary::arrival_in_focus(int surface) const {
    Focus& focus = *run_.focus;
    focus.bring_surface(surface);
    return focus.equations.spread(surface, focus.arrival(), {0, unit_.data()})[0];
}

double Boundary::drift(int surface) {
    if (began_in_ == nullptr) return 0;
    const double rate = began_in_->equations.slope(surface, began_in_->arrival(), 1, began_in_->arrival_rate().data());
    return std::abs(rate) <= rate_doubt(surface, Precision::run) ? std::abs(rate) : 0;
}

// It may end the focus.
void Boundary::see_holds_behind(int surface) {
    if (!field_.has_holds() && !run_.is_constrained()) return;
    run_.seeing(surface);
    field_.groups();
}

// What is kept for all the view is out of date once that has grown.
void Boundary::follow_view() {
    if (std::exchange(extent_, run_.focus->extent()) != extent_)
        known_ &= ~(1U << flow_bit | 1U << noise_bit | 1U << derived_bit);
}

const double* Boundary::flow_in_focus() {
    field_.groups();
    if (run_.focus == nullptr) return integrator_.rate();
    follow_view();
    if (!is_known(flow_bit)) field_.rates(run_.t, run_.y.data(), flow_.data());
    return flow_.data();
}

inline double Boundary::radius_of(int state, Precision precision, Tolerance reach) const {
    const double y = run_.y[state];
    if (precision == Precision::rounding) return epsilon * std::abs(y);
    const Focus* focus = run_.focus;
    const double on_arrival = focus == nullptr ? radius_[state]
                                               : radius_on_arrival(focus->arrival().y[state],
                                                                   focus->arrival_rate()[state], unresolved_time(run_));
    return on_arrival + reach.at(y) + (precision == Precision::narrow ? widening_[state] : 0);
}

// What the bit stands for, but of one surface.
void Boundary::measure_in_focus(int surface, unsigned bit) {
    known_ &= ~(1U << bit);
    if (!is_known(focus_bit)) ++version_;
    Known& known = known_in_focus_[surface];
    if (std::exchange(known.version, version_) != version_) known.bits = 0;
    if ((std::exchange(known.bits, known.bits | 1U << bit) >> bit & 1U) != 0) return;

    Focus& focus = *run_.focus;
    const Dependencies& reads = run_.model.dependencies;
    if (bit == rates_bit) {
        const double* held_flow = field_.has_multipliers() || run_.is_constrained() ? flow() : nullptr;
        reads.surfaces.for_states(surface, [&](int i) {
            focus.bring(i);
            box_[i] = held_flow != nullptr ? held_flow[i] : focus.flow(i);
        });
        rates_[surface] = focus.equations.slope(surface, focus.here(), 1, box_.data());
        return;
    }
    const int level = static_cast<int>(bit) % precisions;
    const auto precision = static_cast<Precision>(level);
    const Tolerance reach = reach_of(precision);
    const auto add_to_box = [&](int i) {
        focus.bring(i);
        box_[i] = radius_of(i, precision, reach);
    };
    const Radii box{precision == Precision::rounding ? run_.instant() : unresolved_time(run_), box_.data()};
    reads.surfaces.for_states(surface, add_to_box);
    if (bit < precisions) {
        const auto [value, radius] = focus.equations.spread(surface, focus.here(), box);
        spreads_[level][surface] = value;
        spreads_[level][surfaces_ + surface] = radius;
    } else {
        reads.surfaces.for_states(surface, [&](int i) { reads.flows.for_states(i, add_to_box); });
        rate_doubts_[level][surface] = focus.equations.rate_spread(surface, focus.here(), box);
    }
}

void Boundary::take_values_as_arrival() {
    run_.complete();
    invalidate();
    std::copy_n(spread(none, Precision::instant).begin(), surfaces_, arrived_.begin());
}

void Boundary::widen(int state, double radius) {
    widened_.add(state);
    widening_[state] = std::max(widening_[state], finite_or_zero(radius));
    invalidate();
}

void Boundary::forget_widening() {
    while (!widened_.empty()) widening_[widened_.pop()] = 0;
    invalidate();
}

inline Tolerance Boundary::reach_of(Precision precision) const {
    const Tolerance& asked = run_.settings.tolerance;
    Tolerance reach{0, state_rounding};
    if (precision == Precision::narrow) reach = narrow_tolerance(asked);
    if (precision == Precision::tolerance) reach = asked;
    if (precision == Precision::run) {
        const double gathered = std::min(tolerances_in_a_run, 1 + static_cast<double>(run_.stats.steps));
        reach = {gathered * asked.absolute, gathered * asked.relative};
    }
    return reach;
}

Radii Boundary::box(Precision precision) {
    const Tolerance& asked = run_.settings.tolerance;
    const Tolerance reach = reach_of(precision);
    const bool is_rounding = precision == Precision::rounding;
    for (const int i : run_.view->states) box_[i] = radius_of(i, precision, reach);
    const double time_radius = is_rounding ? run_.instant() : unresolved_time(run_);
    if (run_.model.unknowns > 0) field_.plain().widen_for_unknowns(run_.here(), time_radius, box_);
    for (int i = run_.model.states; i < count(box_) && !is_rounding; ++i)
        box_[i] += left_by_newton * asked.at(run_.y[i]);
    return {time_radius, box_.data()};
}

// Every instant asks for this several times, so the plain case does without the general box.
void Boundary::measure_values() {
    if (run_.model.unknowns > 0 || field_.any_blended() || surfaces_ == 0) return measure(Precision::instant);
    const double* y = run_.y.data();
    const double* radius = radius_.data();
    double* box = box_.data();
    for (int i = 0, size = count(box_); i < size; ++i) box[i] = radius[i] + state_rounding * std::abs(y[i]);
    run_.equations->spread(run_.here(), {unresolved_time(run_), box},
                           spreads_[static_cast<int>(Precision::instant)].data());
    if (writer_.is_writing()) writer_.survey(spreads_[static_cast<int>(Precision::instant)]);
}

void Boundary::measure(Precision precision) {
    if (surfaces_ == 0) return;
    Vector& spread = spreads_[static_cast<int>(precision)];
    run_.equations->spread(run_.here(), box(precision), spread.data());
    if (precision != Precision::instant || !field_.any_blended()) return;
    field_.blend(run_.t, run_.y.data(), surfaces_, scratch_.data(),
                 [this](Point at, double* out) { run_.equations->surfaces(at, out); });
    for (const int j : field_.groups().blended()) spread[j] = scratch_[j];
}

// Two patterns of signs, so that a difference of two rates does not hide their noise in both.
double Boundary::noise_of_holds(int surface) {
    constexpr double safety = 8;
    if (run_.focus != nullptr || (known_ >> noise_bit & 1U) == 0) flow();
    if (is_known(noise_bit)) return noise_[surface];
    const View& view = *run_.view;
    for (int pattern = 0; pattern < 2; ++pattern) {
        for (const int i : view.states) box_[i] = scatter(i, pattern) * field_.rate_noise()[i];
        run_.equations->slopes(run_.in_view(), 0, box_.data(), scratch_.data());
        for (const int j : view.surfaces) noise_[j] = (pattern == 0 ? 0 : noise_[j]) + safety * std::abs(scratch_[j]);
    }
    return noise_[surface];
}

double Boundary::rate_doubt(int surface, Precision precision) {
    Vector& doubts = rate_doubts_[static_cast<int>(precision)];
    ++run_.rare_measurements;
    if (run_.focus != nullptr) see_holds_behind(surface);
    if (const unsigned bit = precisions + static_cast<unsigned>(precision); !is_known(bit)) {
        if (run_.focus != nullptr) measure_in_focus(surface, bit);
        else run_.equations->rate_spread(run_.here(), box(precision), doubts.data());
    }
    return finite_or_zero(doubts[surface] + (field_.has_multipliers() ? noise_of_holds(surface) : 0));
}

double Boundary::stiffness(int surface) {
    const auto for_states = [&](auto visit) { run_.model.dependencies.surfaces.for_states(surface, visit); };
    for_states([this](int i) { unit_[i] = run_.settings.tolerance.at(run_.y[i]); });
    run_.equations->rate_spread(run_.here(), {0, unit_.data()}, scratch_.data());
    const double of_rate = scratch_[surface];
    for_states([this](int i) { unit_[i] = 0; });
    return of_rate / doubt(surface, Precision::tolerance);
}

// Moving one state alone can make a difference exactly zero.
int Boundary::land_on(int surface) {
    // No longer a move than the error that the steps on the way down may have made.
    constexpr double most_tolerances = 100;
    const Point at = run_.seeing(surface);
    int moved = none;
    run_.model.dependencies.surfaces.for_states(surface, [&](int i) {
        if (i >= run_.model.states || value(surface) == 0) return;
        unit_[i] = 1;
        run_.equations->slopes(at, 0, unit_.data(), scratch_.data());
        unit_[i] = 0;
        const double before = run_.y[i];
        const double shift = -value(surface) / scratch_[surface];
        if (!(std::abs(shift) < most_tolerances * run_.settings.tolerance.at(before))) return;
        run_.y[i] += shift;
        invalidate();
        if (value(surface) == 0) moved = i;
        else run_.y[i] = before;
        flow_changed();
    });
    return moved;
}

bool Boundary::is_adjusted(int surface) {
    if (run_.model.unknowns > 0 || !run_.model.delays.empty() || run_.is_constrained()) return true;
    if (run_.focus != nullptr) see_holds_behind(surface);
    if (!field_.has_multipliers()) return false;
    bool is_driven = false;
    run_.model.dependencies.surfaces.for_states(surface, [&](int i) { is_driven |= field_.groups().drives(i); });
    return is_driven;
}

}  // namespace saltus::detail
