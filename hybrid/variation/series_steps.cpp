#include "hybrid/variation/series_steps.hpp"

namespace saltus::detail {

namespace {

constexpr int tangent_lanes = TangentSeries::vector_lanes;

void broadcast(const double* from, Vector& to) {
    for (double* entry = to.data(); entry != to.data() + to.size(); entry += tangent_lanes)
        std::fill_n(entry, tangent_lanes, *from++);
}

}  // namespace

// A series of the run serves with its own order. One that is to match a step of a Runge-Kutta method needs more terms
// than the interpolant has.
bool SeriesSteps::find_series(const Segment& path) {
    constexpr int least_order = 8;
    constexpr int more_terms = 4;
    // The low degrees share one kernel, since bdf goes through them all.
    const int degree = std::max(path.degree(), least_order - more_terms);
    if (degree == shape_.degree && path.stride() == shape_.stride && tangents_.size() == shape_.tangents)
        return series_.function != nullptr;
    const int order = degree > Segment::max_degree ? degree : degree + more_terms;
    const TangentSeries::Shape shape{degree, path.stride(), order, tangents_.size(), tangents_.width()};
    paused_at_ = not_a_number;
    series_ = equations_.series(shape_ = shape);
    if (series_.function == nullptr) return false;
    const int lanes = series_.lanes;
    const int in_call = series_.batch * lanes;
    const int of_column = run_.model.states * shape.entry_size();
    work_size_ = lanes * series_.work_size;
    work_.resize(static_cast<std::size_t>((shape.tangents + in_call - 1) / in_call) * work_size_);
    places_.clear();
    for (int k = 0; k < shape.tangents; ++k)
        places_.push_back(k / in_call * work_size_ + k % lanes +
                          lanes * (TangentSeries::first_entry + k % in_call / lanes * of_column));
    paused_inputs_.resize(tangents_.inputs().size() * shape.tangents);
    shifted_.resize(run_.y.size() * shape.stride);
    wide_polynomials_.resize(lanes * shifted_.size());
    wide_held_.resize(lanes * run_.held.size());
    wide_columns_.assign(static_cast<std::size_t>(lanes) * shape.width, 0);
    return true;
}

const double* SeriesSteps::shift_to(const Segment& path, double t) {
    const int degree = path.degree();
    if (t <= path.start() && degree == shape_.degree) return path.row(0);
    const double from = std::max(path.theta_at(t), 0.0);
    const int size = count(run_.y);
    if (degree < shape_.degree) std::ranges::fill(shifted_, 0);
    with_each_degree(degree, [&](auto fixed) {
        for (int i = 0; i < size; ++i)
            change_polynomial(path.row(i), shifted_.data() + static_cast<std::ptrdiff_t>(i) * shape_.stride, fixed,
                              [&](double* c) { shift_polynomial(c, fixed, from, 1); });
    });
    return shifted_.data();
}

void SeriesSteps::expand(const double* polynomials, double theta) {
    double* work = work_.data();
    for (int k = 0; k < shape_.tangents; k += series_.batch, work += work_size_) {
        work[TangentSeries::t] = t_;
        work[TangentSeries::unit] = unit_;
        work[TangentSeries::theta] = theta;
        series_.function(polynomials, run_.held.data(), tangents_[k], work, series_.scratch);
    }
}

void SeriesSteps::expand_in_lanes(const double* polynomials, double theta) {
    broadcast(polynomials, wide_polynomials_);
    broadcast(run_.held.data(), wide_held_);
    double* work = work_.data();
    for (int first = 0; first < shape_.tangents; first += tangent_lanes, work += work_size_) {
        for (const auto& [place, value] : {std::pair(TangentSeries::t, t_), std::pair(TangentSeries::unit, unit_),
                                           std::pair(TangentSeries::theta, theta)})
            std::fill_n(work + static_cast<std::ptrdiff_t>(place) * tangent_lanes, tangent_lanes, value);
        for (int lane = 0; lane < std::min(tangent_lanes, shape_.tangents - first); ++lane)
            for (const int input : tangents_.inputs())
                wide_columns_[input * tangent_lanes + lane] = tangents_[first + lane][input];
        series_.function(wide_polynomials_.data(), wide_held_.data(), wide_columns_.data(), work, series_.scratch);
    }
}

// As the kernel does at its end.
void SeriesSteps::evaluate(double theta) {
    const std::ptrdiff_t lanes = series_.lanes;
    with_each_degree(shape_.order, [&]<class Order>(Order order) {
        std::array<double, Order::value + 1> powers{1, theta};
        for_powers<Order>(2, order, [&](int k) { powers[k] = powers[k / 2] * powers[k - k / 2]; });
        for (const int place : places_) {
            double* entry = work_.data() + place;
            for (int i = 0; i < run_.model.states; ++i, entry += lanes * shape_.entry_size()) {
                const double* c = entry + lanes * TangentSeries::coefficients;
                const auto term = [&](int k) { return powers[k] * c[lanes * k]; };
                double rise = 0;
                for_powers<Order>(1, order, [&](int k) { rise += term(k); });
                entry[lanes * TangentSeries::value] = c[0] + rise;
                entry[lanes * TangentSeries::tail] = std::abs(term(order - 1)) + std::abs(term(order));
            }
        }
    });
}

// In tolerances, but 0 for any that passes.
double SeriesSteps::error(double tolerance) {
    // The terms fall by five times each, so the first that is left out is about this much under the last two.
    constexpr double allowance = 30;
    const std::ptrdiff_t lanes = series_.lanes;
    const std::ptrdiff_t stride = lanes * shape_.entry_size();
    const std::span floors(tangents_.floors().data(), run_.model.states);
    const double allowed = allowance * tolerance;
    double error = 0;
    for (int k = 0; k < shape_.tangents; ++k) {
        const double* entry = results(k);
        // Most steps pass on each entry's own size, and need no norm.
        bool passes = true;
        for (const double* each = entry; each != entry + stride * count(floors); each += stride) {
            const double size = std::abs(each[TangentSeries::value]);
            passes &= each[lanes * TangentSeries::tail] <= allowed * size && size < infinity;
        }
        if (passes) continue;
        const double norm = tangents_.norm(tangents_[k]);
        for (const double floor : floors) {
            const double size = std::abs(entry[TangentSeries::value]) + norm * floor;
            const double tail = entry[lanes * TangentSeries::tail];
            if (!(tail <= allowed * size && size < infinity)) [[unlikely]]
                error = worse(error, tail / (allowed * size) + 0 * size);
            entry += stride;
        }
    }
    return error;
}

// The run goes on in the same step only after an instant that has left its flow alone.
bool SeriesSteps::still_holds(const Segment& path, double t) {
    // An instant with no jump adds a shift along the flow, and takes it off again.
    constexpr double rounding = 64 * epsilon;
    if (std::exchange(paused_at_, not_a_number) != t || path.start() != path_start_ || path.length() != unit_)
        return false;
    const double* kept = paused_inputs_.data();
    for (int k = 0; k < shape_.tangents; ++k)
        for (const int input : tangents_.inputs())
            if (const double was = *kept++; !(std::abs(tangents_[k][input] - was) <= rounding * std::abs(was)))
                return false;
    return true;
}

double SeriesSteps::take_results(const Segment& path, double end, bool is_cut) {
    const std::ptrdiff_t stride = static_cast<std::ptrdiff_t>(series_.lanes) * shape_.entry_size();
    for (int k = 0; k < shape_.tangents; ++k)
        for (int i = 0; i < run_.model.states; ++i) tangents_[k][i] = results(k)[i * stride];
    if (is_cut || end >= path.end()) return end;
    paused_at_ = end;
    path_start_ = path.start();
    double* kept = paused_inputs_.data();
    for (int k = 0; k < shape_.tangents; ++k)
        for (const int input : tangents_.inputs()) *kept++ = tangents_[k][input];
    return end;
}

double SeriesSteps::step(const Segment& path, double t, double until, double shortest, double tolerance) {
    constexpr int most_attempts = 30;
    constexpr double safety = 0.8;
    // Far beyond its reach a series is all tail. The error then says only that the step is too long.
    constexpr double all_tail = 1e-2;
    constexpr double sharp_cut = 0.1;
    if (!find_series(path)) return not_a_number;
    if (still_holds(path, t)) {
        evaluate((until - t_) / unit_);
        if (error(tolerance) == 0) return take_results(path, until, /*is_cut=*/false);
    }
    t_ = t;
    unit_ = path.length();
    const double* polynomials = shift_to(path, t);
    series_.lanes > 1 ? expand_in_lanes(polynomials, (until - t) / unit_) : expand(polynomials, (until - t) / unit_);
    double end = until;
    for (int attempt = 0;; ++attempt) {
        const double excess = error(tolerance);
        if (excess == 0) return take_results(path, end, attempt > 0);
        end = t + (end - t) * (excess * tolerance > all_tail ? sharp_cut
                                                             : safety * std::pow(excess, -1.0 / (shape_.order - 1)));
        if (attempt == most_attempts || !(end - t > std::max(shortest, run_.instant()))) return not_a_number;
        evaluate((end - t) / unit_);
    }
}

void SeriesSteps::read(int k, double t, double* column) const {
    const std::ptrdiff_t lanes = series_.lanes;
    const double theta = (t - t_) / unit_;
    for (int i = 0; i < run_.model.states; ++i) {
        const double* c = results(k) + lanes * (i * shape_.entry_size() + TangentSeries::coefficients);
        column[i] = 0;
        for (int power = shape_.order; power >= 0; --power) column[i] = column[i] * theta + c[lanes * power];
    }
}

}  // namespace saltus::detail
