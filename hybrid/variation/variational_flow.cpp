#include "hybrid/variation/variational_flow.hpp"

#include "hybrid/stepping/bdf.hpp"

namespace saltus::detail {

namespace {

/// Rounding leaves about this much of a difference. No step could do better.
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
    const double tolerance = tangents_.tolerance();
    if (std::exchange(tolerance_, tolerance) != tolerance || size() != count(entries_)) {
        steppers_ = {};
        curve_ = Segment(size());
        for (Vector* each : {&entries_, &rate_, &earlier_, &sizes_, &roughness_}) each->resize(size());
    }
    for (Vector* each : {&norms_, &blurs_}) each->assign(tangents_.size(), 0);
    series_.forget();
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
    const double end = step_by_series();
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

double VariationalFlow::step_by_series() {
    const bool is_implicit = integrator_.is_implicit();
    // Near the corner of a root the terms fall too slowly for the last two to show the error.
    if ((is_implicit && (spare_steps_ == 0 || integrator_.is_at_corner())) ||
        steps_in_leg_ > steps_that_suggest_stiffness || linearization_.is_solved())
        return not_a_number;
    const double shortest = is_implicit ? (until_ - t_) / spare_steps_ : 0;
    const double end = series_.step(integrator_.segment(), t_, until_, shortest, tolerance_);
    if (is_implicit && end != until_) spare_steps_ = std::isnan(end) ? 0 : spare_steps_ - 1;
    return end;
}

// After a restart bdf takes Rosenbrock's steps, and so it does no harm where the columns keep being changed.
Stepper& VariationalFlow::choose_stepper(bool is_stiff) {
    constexpr std::array names{"dopri5", "dop853", "rosenbrock4"};
    const int kind =
        is_stiff ? (is_multistep() ? 3 : 2) : (integrator_.segment().degree() >= Segment::max_degree ? 1 : 0);
    if (steppers_[kind] == nullptr) {
        const StepperSetup setup{*this, {std::numeric_limits<double>::min(), tolerance_}};
        steppers_[kind] = kind < count(names) ? find_method(names[kind])->make_stepper(setup) : make_led_bdf(setup);
    }
    return *steppers_[kind];
}

// A step this short is taken whatever its error, as at the infinite slope of a root. With differences, a very short leg
// that takes many steps is at a singular point too, such as where a slip in a plane stops. The run's own rounding shows
// in the slopes there.
double VariationalFlow::shortest_step(bool has_singular_slope) {
    constexpr double instants = 64;
    constexpr double short_leg = 1e-5;  // of the span
    // An explicit method needs more, to stay stable.
    const double steps_in_short_leg = integrator_.is_implicit() ? 4 : 32;
    const double leg = run_.t - integrator_.start();
    const bool is_singular = leg < short_leg * run_.settings.span && linearization_.is_solved() &&
                             (has_singular_slope || steps_in_leg_ > steps_in_short_leg);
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
        for (int i = 0; i < states; ++i) entries_[k * states + i] = tangents_[k][i];
        norms_[k] = tangents_.norm(tangents_[k]);
    }
    state_time_ = not_a_number;
    linearization_.widen();
    if (current_ != &stepper) stepper.restart();
    if (current_ != &stepper || stepper.end_rate() == nullptr) rates(t_, entries_.data(), rate_.data());
    else std::copy_n(stepper.end_rate(), rate_.size(), rate_.begin());
    // The first try may stretch a little, and the rest of the leg is cut evenly, to leave no sliver.
    for (double stretch = 1 / safety;; stretch = 1) {
        double end = until_;
        // A branch, so that the usual step need not wait for this.
        if (step_ < infinity) {
            const double steps = std::ceil((until_ - t_) / (stretch * std::max(step_, shortest_step(is_singular_))));
            if (steps > 1) end = t_ + (until_ - t_) / steps;
        }
        const bool was_singular = std::exchange(is_singular_, false);
        attempted_ = end - t_;
        if (std::exchange(is_rough_, false)) std::ranges::fill(roughness_, 0);
        has_sizes_ = false;
        const double error = stepper.attempt({t_, end, entries_.data(), rate_.data()});
        // For as long as each leg takes one step, the run's own control serves.
        if (error <= 1 && end == until_ && step_ == infinity) return accept(stepper, end);
        const bool is_last_try = std::min(attempted_, step_) <= shortest_step(was_singular);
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
        if (!is_rough_) continue;
        double most = 0;
        for (int i = 0; i < states; ++i)
            if (const double rough = roughness_[k * states + i]; rough > 0)
                most = std::max(most, rough / tangents_.scales()[i]);
        if (most > 0 && !is_singular_ && (blurs_[k] += attempted_ * most / tangents_.norm(tangents_[k])) > most_blur)
            tangents_.lose(k, t_, "the forces are too rough to have a slope");
    }
}

// A slope may have no value at the event itself. Anywhere else, the direction has no derivative.
void VariationalFlow::coast(double end) {
    if (end < run_.t && t_ > integrator_.start()) give_up(end);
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
    // A step of bdf reads the run only at its end, and then the interpolant need not be made.
    if (t == run_.t && is_multistep()) {
        std::copy_n(run_.here().y, state_.size(), state_.begin());
    } else {
        const Segment& path = integrator_.segment();
        path.state_at(path.theta_at(t), state_.data());
    }
    linearization_.move_to({t, state_.data(), run_.held.data()});
}

// The entries stand in each column for a moment, beside its entries of `held`.
void VariationalFlow::rates(double t, const double* entries, double* out) {
    const int states = run_.model.states;
    move_to(t);
    for (int k = 0; k < tangents_.size(); ++k, entries += states, out += states) {
        double* column = tangents_[k];
        if (tangents_.is_lost(k)) {
            std::fill_n(out, states, 0);
            continue;
        }
        for (int i = 0; i < states; ++i) column_[i] = std::exchange(column[i], entries[i]);
        linearization_.flow(column, slope_.data());
        for (int i = 0; i < states; ++i) {
            column[i] = column_[i];
            out[i] = slope_[i];
        }
        const double* rough = linearization_.roughness();
        if (rough == nullptr) continue;
        is_rough_ = true;
        is_singular_ |= linearization_.is_singular();
        has_sizes_ = false;
        for (int i = 0; i < states; ++i) roughness_[k * states + i] = std::max(roughness_[k * states + i], rough[i]);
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

const double* VariationalFlow::sizes(const double* /*entries*/) {
    if (!std::exchange(has_sizes_, true)) find_sizes();
    return sizes_.data();
}

void VariationalFlow::find_sizes() {
    // An estimate of a step's error magnifies the noise of its stages by about this much.
    constexpr double magnified = 10;
    const int states = run_.model.states;
    const double widening = linearization_.is_solved() ? std::max(1.0, least_tolerance_of_differences / tolerance_) : 1;
    const double of_noise = magnified * attempted_ / tolerance_;
    for (int k = 0, e = 0; k < tangents_.size(); ++k)
        for (int i = 0; i < states; ++i, ++e)
            sizes_[e] =
                widening * (std::abs(entries_[e]) + norms_[k] * tangents_.floors()[i]) + of_noise * roughness_[e];
}

}  // namespace saltus::detail
