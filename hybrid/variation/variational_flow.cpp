#include "hybrid/variation/variational_flow.hpp"

namespace saltus::detail {

namespace {

/// Rounding leaves about this much of an exact derivative, and of a difference. No step could do better.
constexpr double least_tolerance = 1e-14;
constexpr double least_tolerance_of_differences = 1e-9;

/// A run at rest may be stiff and not know it. After so many steps in one leg, the tangents take it to be.
constexpr int steps_that_suggest_stiffness = 100'000;

}  // namespace

VariationalFlow::VariationalFlow(Run& run, Field& field, Integrator& integrator, Tangents& tangents,
                                 Linearization& linearization)
    : run_(run),
      field_(field),
      integrator_(integrator),
      tangents_(tangents),
      linearization_(linearization),
      series_(run, tangents, linearization.equations()),
      state_(run.y),
      column_(tangents.width()),
      slope_(run.y) {}

void VariationalFlow::begin() {
    const double tolerance = std::max(run_.settings.tolerance.relative, least_tolerance);
    if (std::exchange(tolerance_, tolerance) != tolerance || size() != count(entries_)) {
        steppers_ = {};
        curve_ = Segment(size());
        for (Vector* each : {&entries_, &rate_, &earlier_, &sizes_, &roughness_}) each->resize(size());
    }
    for (Vector* each : {&norms_, &blurs_}) each->assign(tangents_.size(), 0);
    last_ = nullptr;
    step_ = infinity;
    steps_in_leg_ = shortest_steps_ = 0;
    go_on();
}

void VariationalFlow::step(double until) {
    until_ = until;
    began_ = t_;
    if (size() == 0) return void(t_ = until);
    const bool is_stiff = ++steps_in_leg_ > steps_that_suggest_stiffness || integrator_.is_implicit();
    const double end = is_stiff || linearization_.is_solved()
                           ? not_a_number
                           : series_.step(integrator_.segment(), t_, until, tolerance_);
    has_series_ = !std::isnan(end);
    if (has_series_) {
        t_ = end;
        restart();
    } else {
        const std::uint64_t evaluations = run_.workplace.flow_evals;
        step_by_stages(choose_stepper(is_stiff));
        run_.workplace.flow_evals = evaluations;
    }
    if (t_ >= run_.t) steps_in_leg_ = shortest_steps_ = 0;
}

// After a restart bdf takes Rosenbrock's steps, and so it does no harm where the columns keep being changed.
Stepper& VariationalFlow::choose_stepper(bool is_stiff) {
    constexpr std::array names{"dopri5", "dop853", "rosenbrock4", "bdf"};
    const bool is_multistep = integrator_.is_implicit() && integrator_.stepper().preferred_step() > 0;
    const int kind =
        is_stiff ? (is_multistep ? 3 : 2) : (integrator_.segment().degree() >= Segment::max_degree ? 1 : 0);
    if (steppers_[kind] == nullptr)
        steppers_[kind] =
            find_method(names[kind])->make_stepper({*this, {std::numeric_limits<double>::min(), tolerance_}});
    return *steppers_[kind];
}

// A step this short is taken whatever its error, as at the infinite slope of a root. With differences, a very short leg
// that takes many steps is at a singular point too, such as where a slip in a plane stops. The run's own rounding shows
// in the slopes there.
double VariationalFlow::shortest_step() {
    constexpr double instants = 64;
    constexpr double short_leg = 1e-5;  // of the span
    // An explicit method needs more, to stay stable.
    const double steps_in_short_leg = integrator_.is_implicit() ? 4 : 32;
    const double leg = run_.t - integrator_.segment().start();
    const bool is_singular = leg < short_leg * run_.settings.span && linearization_.is_solved() &&
                             (is_singular_ || steps_in_leg_ > steps_in_short_leg);
    return std::max(instants * std::max(run_.instant(), epsilon * run_.settings.span),
                    is_singular ? leg / steps_in_short_leg : 0);
}

void VariationalFlow::step_by_stages(Stepper& stepper) {
    constexpr double safety = 0.9;
    constexpr double least_factor = 0.2;
    constexpr double most_factor = 5;
    // In one leg. More of those are no corner, but a slope that cannot be followed.
    constexpr int most_shortest_steps = 10'000;
    const int states = run_.model.states;
    for (int k = 0; k < tangents_.size(); ++k) {
        std::copy_n(tangents_[k], states, &entries_[k * states]);
        norms_[k] = tangents_.norm(tangents_[k]);
    }
    state_time_ = not_a_number;
    linearization_.widen();
    if (current_ != &stepper) stepper.restart();
    if (current_ != &stepper || stepper.end_rate() == nullptr) rates(t_, entries_.data(), rate_.data());
    else std::copy_n(stepper.end_rate(), rate_.size(), rate_.begin());
    // The first try may stretch a little, and the rest of the leg is cut evenly, to leave no sliver.
    for (double stretch = 1 / safety;; stretch = 1) {
        const double shortest = shortest_step();
        const double steps = std::ceil((until_ - t_) / (stretch * std::max(step_, shortest)));
        const double end = steps <= 1 ? until_ : t_ + (until_ - t_) / steps;
        const bool is_last_try = std::min(end - t_, step_) <= shortest;
        attempted_ = end - t_;
        std::ranges::fill(roughness_, 0);
        is_singular_ = false;
        const double error = stepper.attempt({t_, end, entries_.data(), rate_.data()});
        // For as long as each leg takes one step, the run's own control serves.
        if (error <= 1 && end == until_ && step_ == infinity) return accept(stepper, end);
        const double factor = std::isnan(error) ? 0 : safety * std::pow(error, -1.0 / (stepper.error_order() + 1));
        const double next = attempted_ * std::clamp(factor, least_factor, most_factor);
        step_ = error <= 1 && end == until_ ? (steps_in_leg_ == 1 ? infinity : std::max(step_, next)) : next;
        if (!(error <= 1) && !is_last_try) continue;
        if (!(error < infinity) && std::exchange(current_, nullptr) == &stepper) {
            stepper.restart();
            continue;
        }
        error < infinity ? accept(stepper, end) : coast(end);
        if (is_last_try && ++shortest_steps_ > most_shortest_steps) give_up(t_);
        return;
    }
}

void VariationalFlow::accept(Stepper& stepper, double end) {
    // Errors of either sign are added as if they had one, so the true error is far smaller.
    constexpr double most_blur = 1e-2;
    const int states = run_.model.states;
    stepper.accept();
    last_ = current_ = &stepper;
    t_ = end;
    for (int k = 0; k < tangents_.size(); ++k) {
        if (tangents_.is_lost(k)) continue;
        std::copy_n(stepper.end_state() + static_cast<std::ptrdiff_t>(k) * states, states, tangents_[k]);
        double most = 0;
        for (int i = 0; i < states; ++i) most = std::max(most, roughness_[k * states + i] / tangents_.scales()[i]);
        if (most > 0 && !is_singular_ && (blurs_[k] += attempted_ * most / tangents_.norm(tangents_[k])) > most_blur)
            tangents_.lose(k, t_, "the forces are too rough to have a slope");
    }
}

// A slope may have no value at the event itself. Anywhere else, the direction has no derivative.
void VariationalFlow::coast(double end) {
    if (end < run_.t && t_ > integrator_.segment().start()) give_up(end);
    last_ = current_ = nullptr;
    curve_.chord(t_, end, entries_.data(), entries_.data());
    step_ = infinity;
    t_ = end;
}

void VariationalFlow::give_up(double t) {
    // Of the largest number. Beyond it the stages of a step overflow.
    constexpr double huge = 1e-20 * std::numeric_limits<double>::max();
    const int states = run_.model.states;
    rates(t, entries_.data(), earlier_.data());
    const bool is_none_at_fault = all_finite(rate_) && all_finite(earlier_);
    for (int k = 0; k < tangents_.size(); ++k) {
        if (tangents_.norm(tangents_[k]) > huge) tangents_.lose(k, t_, "it has grown past all numbers");
        else if (is_none_at_fault || !all_finite(&rate_[k * states], states) ||
                 !all_finite(&earlier_[k * states], states))
            tangents_.lose(k, t_, "the flow's slope is infinite, or too steep to follow");
    }
    restart();
}

void VariationalFlow::read(int k, double t, double* column) {
    const int states = run_.model.states;
    std::copy_n(tangents_[k], tangents_.width(), column);
    if (t >= t_ || tangents_.is_lost(k) || states == 0) return;
    if (has_series_) return series_.read(k, t, column);
    if (last_ != nullptr) {
        const std::uint64_t evaluations = run_.workplace.flow_evals;
        state_time_ = not_a_number;
        std::exchange(last_, nullptr)->interpolant(curve_);
        run_.workplace.flow_evals = evaluations;
    }
    for (int i = 0; i < states; ++i)
        column[i] = polynomial_value(curve_.row(k * states + i), curve_.degree(), curve_.theta_at(t));
}

void VariationalFlow::move_to(double t) {
    if (std::exchange(state_time_, t) == t) return;
    const Segment& path = integrator_.segment();
    path.state_at(path.theta_at(t), state_.data());
    linearization_.move_to({t, state_.data(), run_.held.data()});
}

// The entries stand in each column for a moment, beside its entries of `held`.
void VariationalFlow::rates(double t, const double* entries, double* out) {
    const int states = run_.model.states;
    move_to(t);
    for (int k = 0; k < tangents_.size(); ++k, entries += states, out += states) {
        double* column = tangents_[k];
        for (int i = 0; i < states; ++i) {
            column_[i] = std::exchange(column[i], entries[i]);
            slope_[i] = 0;
        }
        if (!tangents_.is_lost(k)) linearization_.flow(column, slope_.data());
        is_singular_ |= linearization_.is_singular();
        const double* rough = tangents_.is_lost(k) ? nullptr : linearization_.roughness();
        for (int i = 0; i < states; ++i) {
            column[i] = column_[i];
            out[i] = slope_[i];
            if (rough != nullptr) roughness_[k * states + i] = std::max(roughness_[k * states + i], rough[i]);
        }
    }
}

void VariationalFlow::jacobian(double t, const double* entries, SparseMatrix& by_state, double* by_time) {
    // Of a step. The error of this difference is then of the method's order, and it hardly magnifies noise.
    constexpr double share_of_step = 0.03;
    const int states = run_.model.states;
    move_to(t);
    if (run_.model.unknowns > 0 || linearization_.is_solved() ||
        !field_.plain().exact_jacobian({t, state_.data(), run_.held.data()}, by_state, slope_.data())) {
        by_state.clear();
        std::ranges::fill(column_, 0);
        for (int i = 0; i < states; ++i) {
            column_[i] = 1;
            linearization_.flow(column_.data(), slope_.data());
            column_[i] = 0;
            for (int row = 0; row < states; ++row)
                if (slope_[row] != 0) by_state.add(row, i, slope_[row]);
        }
    }
    const double lapse = std::max(share_of_step * attempted_, run_.instant());
    rates(t - lapse, entries, earlier_.data());
    rates(t + lapse, entries, by_time);
    for (int e = 0; e < size(); ++e) {
        by_time[e] = (by_time[e] - earlier_[e]) / ((t + lapse) - (t - lapse));
        if (!std::isfinite(by_time[e])) by_time[e] = 0;
    }
}

const double* VariationalFlow::sizes(const double* entries) {
    // An estimate of a step's error magnifies the noise of its stages by about this much.
    constexpr double magnified = 10;
    const int states = run_.model.states;
    const double widening = linearization_.is_solved() ? std::max(1.0, least_tolerance_of_differences / tolerance_) : 1;
    const double of_noise = magnified * attempted_ / tolerance_;
    for (int k = 0, e = 0; k < tangents_.size(); ++k)
        for (int i = 0; i < states; ++i, ++e)
            sizes_[e] =
                widening * (std::abs(entries[e]) + norms_[k] * tangents_.floors()[i]) + of_noise * roughness_[e];
    return sizes_.data();
}

}  // namespace saltus::detail
