#include "hybrid/variation/variational_flow.hpp"

namespace saltus::detail {

namespace {

/// Rounding leaves about this much of an exact derivative, and of a difference. No step could do better.
constexpr double least_tolerance = 1e-14;
constexpr double least_tolerance_of_differences = 1e-9;

/// An entry is followed down to this share of its column, each in its own scale.
constexpr double share_of_column = 1e-1;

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
    blurs_.assign(tangents_.size(), 0);
    step_ = infinity;
    steps_in_leg_ = shortest_steps_ = 0;
    go_on();
}

void VariationalFlow::step() {
    began_ = t_;
    has_series_ = false;
    if (size() == 0) return void(t_ = run_.t);
    const Segment& path = integrator_.segment();
    const bool is_stiff = ++steps_in_leg_ > steps_that_suggest_stiffness || integrator_.is_implicit();
    has_series_ = !is_stiff && !linearization_.is_solved() && find_series(path) && step_by_series(path);
    if (!has_series_) {
        const std::uint64_t evaluations = run_.workplace.flow_evals;
        const int kind = is_stiff ? 2 : (path.degree() >= Segment::max_degree ? 1 : 0);
        constexpr std::array names{"dopri5", "dop853", "rosenbrock4"};
        if (steppers_[kind] == nullptr)
            steppers_[kind] =
                find_method(names[kind])->make_stepper({*this, {std::numeric_limits<double>::min(), tolerance_}});
        step_by_stages(*steppers_[kind]);
        run_.workplace.flow_evals = evaluations;
    }
    if (t_ >= run_.t) steps_in_leg_ = shortest_steps_ = 0;
}

// A series of the run serves with its own order. One that is to match a step of a Runge-Kutta method needs more terms
// than the interpolant has.
bool VariationalFlow::find_series(const Segment& path) {
    constexpr int least_order = 8;
    constexpr int more_terms = 4;
    const int order = path.degree() > Segment::max_degree ? path.degree() : path.degree() + more_terms;
    const TangentSeries::Shape shape{path.degree(), path.stride(), std::max(order, least_order), tangents_.size(),
                                     tangents_.width()};
    if (std::exchange(shape_, shape) != shape) {
        series_ = linearization_.equations().series(shape);
        work_.resize(TangentSeries::first_entry + size() * shape.entry_size());
        shifted_.resize(run_.y.size() * shape.stride);
    }
    return series_.function != nullptr;
}

// Returns the error, in tolerances.
double VariationalFlow::expand(const double* polynomials, double theta) {
    // The terms that are left out are far smaller than the last two, and those of a tangent exceed the run's own.
    constexpr double allowance = 8;
    const int states = run_.model.states;
    const int entry_size = shape_.entry_size();
    // A batch's inputs lie where the results of the one before it end. So the last comes first.
    for (int k = tangents_.size() - series_.batch; k >= 0; k -= series_.batch) {
        double* work = work_.data() + static_cast<std::ptrdiff_t>(k) * states * entry_size;
        work[TangentSeries::t] = t_;
        work[TangentSeries::unit] = integrator_.segment().length();
        work[TangentSeries::theta] = theta;
        series_.function(polynomials, run_.held.data(), tangents_[k], work, series_.scratch);
    }
    double error = 0;
    const double* entry = work_.data() + TangentSeries::first_entry;
    for (int k = 0; k < tangents_.size(); ++k) {
        const double floor = share_of_column * tangents_.norm(tangents_[k]);
        for (int i = 0; i < states; ++i, entry += entry_size) {
            const double size = std::abs(entry[TangentSeries::value]) + floor * tangents_.scales()[i];
            const double tail = entry[TangentSeries::tail];
            if (!(tail <= allowance * tolerance_ * size && size < infinity))
                error = worse(error, tail / (allowance * tolerance_ * size) + 0 * size);
        }
    }
    return error;
}

bool VariationalFlow::step_by_series(const Segment& path) {
    constexpr int most_attempts = 30;
    constexpr double safety = 0.8;
    const double* polynomials = path.row(0);
    if (t_ > path.start()) {
        const double from = path.theta_at(t_);
        std::copy_n(polynomials, shifted_.size(), shifted_.begin());
        for (double* c = shifted_.data(); c != shifted_.data() + shifted_.size(); c += shape_.stride)
            for (int done = 0; done < shape_.degree; ++done)
                for (int k = shape_.degree - 1; k >= done; --k) c[k] += from * c[k + 1];
        polynomials = shifted_.data();
    }
    double end = run_.t;
    for (int attempt = 0;; ++attempt) {
        const double error = expand(polynomials, (end - t_) / path.length());
        if (error == 0) break;
        // Far beyond its reach a series is all tail. The error then says only that the step is too long.
        const double shrink = error * tolerance_ > share_of_column * share_of_column
                                  ? share_of_column
                                  : safety * std::pow(error, -1.0 / (shape_.order - 1));
        end = t_ + shrink * (end - t_);
        if (attempt == most_attempts || !(end - t_ > run_.instant())) return false;
    }
    const double* entry = work_.data() + TangentSeries::first_entry;
    for (int k = 0; k < tangents_.size(); ++k)
        for (int i = 0; i < run_.model.states; ++i, entry += shape_.entry_size())
            tangents_[k][i] = entry[TangentSeries::value];
    t_ = end;
    return true;
}

void VariationalFlow::step_by_stages(Stepper& stepper) {
    constexpr double safety = 0.9;
    constexpr double least_factor = 0.2;
    constexpr double most_factor = 5;
    // In instants. A step this short is taken whatever its error, as at the infinite slope of a root.
    constexpr double instants = 64;
    const int states = run_.model.states;
    // In one leg. More of those are no corner, but a slope that cannot be followed.
    constexpr int most_shortest_steps = 10'000;
    const double shortest = instants * std::max(run_.instant(), epsilon * run_.settings.span);
    for (int k = 0; k < tangents_.size(); ++k) std::copy_n(tangents_[k], states, &entries_[k * states]);
    linearization_.widen();
    rates(t_, entries_.data(), rate_.data());
    stepper.restart();
    // The first try may stretch a little, to leave no sliver of the leg.
    for (double stretch = 1 / safety;; stretch = 1) {
        const double wanted = std::max(step_, shortest);
        const double end = t_ + stretch * wanted >= run_.t ? run_.t : t_ + wanted;
        const double h = attempted_ = end - t_;
        std::ranges::fill(roughness_, 0);
        const double error = stepper.attempt({t_, end, entries_.data(), rate_.data()});
        const double factor = safety * std::pow(error, -1.0 / (stepper.error_order() + 1));
        const bool is_last_try = std::min(h, step_) <= shortest;
        const double planned = std::exchange(
            step_, h * (std::isnan(error) ? least_factor : std::clamp(factor, least_factor, most_factor)));
        if (error <= 1 || (is_last_try && error < infinity)) {
            if (end == run_.t && factor > 1) step_ = std::max(step_, planned);
            step_ = std::max(step_, shortest);
            for (int k = 0; k < tangents_.size(); ++k)
                std::copy_n(stepper.end_state() + k * states, states, tangents_[k]);
            last_ = &stepper;
            t_ = end;
            if (is_last_try && ++shortest_steps_ > most_shortest_steps) give_up(t_);
            return count_blur();
        }
        if (!is_last_try) continue;
        // A slope may have no value at the event itself. Anywhere else, the direction has no derivative.
        if (end < run_.t && t_ > integrator_.segment().start()) give_up(end);
        last_ = nullptr;
        curve_.chord(t_, end, entries_.data(), entries_.data());
        step_ = infinity;
        t_ = end;
        return;
    }
}

void VariationalFlow::count_blur() {
    // Errors of either sign are added as if they had one, so the true error is far smaller.
    constexpr double most_blur = 1e-2;
    const int states = run_.model.states;
    for (int k = 0; k < tangents_.size(); ++k) {
        double most = 0;
        for (int i = 0; i < states; ++i) most = std::max(most, roughness_[k * states + i] / tangents_.scales()[i]);
        if (most > 0 && (blurs_[k] += attempted_ * most / tangents_.norm(tangents_[k])) > most_blur)
            tangents_.lose(k, t_, "the forces are too rough to have a slope");
    }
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
            tangents_.lose(k, t_, "the flow has no finite slope");
    }
}

void VariationalFlow::read(int k, double t, double* column) {
    const int states = run_.model.states;
    std::copy_n(tangents_[k], tangents_.width(), column);
    if (t >= t_ || tangents_.is_lost(k) || states == 0) return;
    if (has_series_) {
        const double theta = (t - work_[TangentSeries::t]) / work_[TangentSeries::unit];
        for (int i = 0; i < states; ++i)
            column[i] = polynomial_value(&work_[TangentSeries::first_entry + (k * states + i) * shape_.entry_size() +
                                                TangentSeries::coefficients],
                                         shape_.order, theta);
        return;
    }
    if (last_ != nullptr) {
        const std::uint64_t evaluations = run_.workplace.flow_evals;
        std::exchange(last_, nullptr)->interpolant(curve_);
        run_.workplace.flow_evals = evaluations;
    }
    for (int i = 0; i < states; ++i)
        column[i] = polynomial_value(curve_.row(k * states + i), curve_.degree(), curve_.theta_at(t));
}

void VariationalFlow::move_to(double t) {
    const Segment& path = integrator_.segment();
    path.state_at(path.theta_at(t), state_.data());
    linearization_.move_to({t, state_.data(), run_.held.data()});
}

void VariationalFlow::load(int k, const double* entries) {
    const int states = run_.model.states;
    std::copy_n(entries + static_cast<std::ptrdiff_t>(k) * states, states, column_.begin());
    for (const int input : std::span(tangents_.inputs()).subspan(states)) column_[input] = tangents_[k][input];
}

void VariationalFlow::rates(double t, const double* entries, double* out) {
    const int states = run_.model.states;
    move_to(t);
    for (int k = 0; k < tangents_.size(); ++k, out += states) {
        load(k, entries);
        if (tangents_.is_lost(k)) {
            std::fill_n(out, states, 0);
            continue;
        }
        linearization_.flow(column_.data(), slope_.data());
        std::copy_n(slope_.begin(), states, out);
        for (int i = 0; i < states && linearization_.roughness() != nullptr; ++i)
            roughness_[k * states + i] = std::max(roughness_[k * states + i], linearization_.roughness()[i]);
    }
}

void VariationalFlow::jacobian(double t, const double* entries, SparseMatrix& by_state, double* by_time) {
    // Of a step. The error of this difference is then of the method's order, and it hardly magnifies noise.
    constexpr double share_of_step = 0.03;
    const int states = run_.model.states;
    move_to(t);
    if (run_.model.unknowns > 0 || linearization_.is_solved() ||
        !field_.plain().exact_jacobian({t, state_.data(), run_.held.data()}, of_one_, slope_.data())) {
        of_one_.clear();
        std::ranges::fill(column_, 0);
        for (int i = 0; i < states; ++i) {
            column_[i] = 1;
            linearization_.flow(column_.data(), slope_.data());
            column_[i] = 0;
            for (int row = 0; row < states; ++row)
                if (slope_[row] != 0) of_one_.add(row, i, slope_[row]);
        }
    }
    by_state.clear();
    for (int first = 0; first < size(); first += states)
        for (int e = 0; e < count(of_one_.values); ++e)
            by_state.add(first + of_one_.rows[e], first + of_one_.columns[e], of_one_.values[e]);
    const double lapse = std::max(share_of_step * std::min(integrator_.segment().length(), step_), run_.instant());
    rates(t - lapse, entries, earlier_.data());
    rates(t + lapse, entries, by_time);
    for (int e = 0; e < size(); ++e) {
        by_time[e] = (by_time[e] - earlier_[e]) / ((t + lapse) - (t - lapse));
        if (!std::isfinite(by_time[e])) by_time[e] = 0;
    }
}

// A short leg ends at a singular point, such as where a slip in a plane stops. There the run's own rounding shows in
// the slopes, and many more steps would gain nothing.
double VariationalFlow::least_tolerance_now() {
    constexpr double short_leg = 1e-4;  // of the span
    constexpr double steps_enough = 20;
    constexpr double widest = 1e-6;
    if (!linearization_.is_solved()) return 0;
    const bool is_short = run_.t - integrator_.segment().start() < short_leg * run_.settings.span;
    const double excess = is_short ? std::max(1.0, static_cast<double>(steps_in_leg_) / steps_enough) : 1;
    return std::min(least_tolerance_of_differences * std::pow(excess, 4), widest);
}

const double* VariationalFlow::sizes(const double* entries) {
    // An estimate of a step's error magnifies the noise of its stages by about this much.
    constexpr double magnified = 10;
    const int states = run_.model.states;
    const double widening = std::max(1.0, least_tolerance_now() / tolerance_);
    for (int k = 0; k < tangents_.size(); ++k) {
        const double floor = share_of_column * tangents_.norm(tangents_[k]);
        for (int i = 0; i < states; ++i)
            sizes_[k * states + i] = widening * (std::abs(entries[k * states + i]) + floor * tangents_.scales()[i]) +
                                     magnified * attempted_ * roughness_[k * states + i] / tolerance_;
    }
    return sizes_.data();
}

}  // namespace saltus::detail
