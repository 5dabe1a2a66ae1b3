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
    const int order = path.degree() > Segment::max_degree ? path.degree() : path.degree() + more_terms;
    const TangentSeries::Shape shape{path.degree(), path.stride(), std::max(order, least_order), tangents_.size(),
                                     tangents_.width()};
    if (shape == shape_) return series_.function != nullptr;
    series_ = equations_.series(shape_ = shape);
    if (series_.function == nullptr) return false;
    const int lanes = series_.lanes;
    const int in_call = series_.batch * lanes;
    const int of_column = run_.model.states * shape.entry_size();
    work_size_ = lanes * (TangentSeries::first_entry + series_.batch * of_column);
    work_.resize(static_cast<std::size_t>((shape.tangents + in_call - 1) / in_call) * work_size_);
    places_.clear();
    for (int k = 0; k < shape.tangents; ++k)
        places_.push_back(k / in_call * work_size_ + k % lanes +
                          lanes * (TangentSeries::first_entry + k % in_call / lanes * of_column));
    shifted_.resize(run_.y.size() * shape.stride);
    wide_polynomials_.resize(lanes * shifted_.size());
    wide_held_.resize(lanes * run_.held.size());
    wide_columns_.assign(static_cast<std::size_t>(lanes) * shape.width, 0);
    return true;
}

const double* SeriesSteps::shift_to(const Segment& path, double t) {
    if (t <= path.start()) return path.row(0);
    const double from = path.theta_at(t);
    std::copy_n(path.row(0), shifted_.size(), shifted_.begin());
    for (double* c = shifted_.data(); c != shifted_.data() + shifted_.size(); c += shape_.stride)
        for (int done = 0; done < shape_.degree; ++done)
            for (int k = shape_.degree - 1; k >= done; --k) c[k] += from * c[k + 1];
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

// In tolerances, but 0 for any that passes.
double SeriesSteps::error(double tolerance) {
    // The terms fall by five times each, so the first that is left out is about this much under the last two.
    constexpr double allowance = 30;
    const int lanes = series_.lanes;
    const double allowed = allowance * tolerance;
    double error = 0;
    for (int k = 0; k < shape_.tangents; ++k) {
        const double norm = tangents_.norm(tangents_[k]);
        const double* entry = results(k);
        for (int i = 0; i < run_.model.states; ++i, entry += static_cast<std::ptrdiff_t>(lanes) * shape_.entry_size()) {
            const double size = std::abs(entry[0]) + norm * tangents_.floors()[i];
            const double tail = entry[static_cast<std::ptrdiff_t>(lanes) * TangentSeries::tail];
            if (!(tail <= allowed * size && size < infinity)) error = worse(error, tail / (allowed * size) + 0 * size);
        }
    }
    return error;
}

double SeriesSteps::step(const Segment& path, double t, double until, double tolerance) {
    constexpr int most_attempts = 30;
    constexpr double safety = 0.8;
    // Far beyond its reach a series is all tail. The error then says only that the step is too long.
    constexpr double all_tail = 1e-2;
    constexpr double sharp_cut = 0.1;
    if (!find_series(path)) return not_a_number;
    t_ = t;
    unit_ = path.length();
    const double* polynomials = shift_to(path, t);
    double end = until;
    for (int attempt = 0;; ++attempt) {
        series_.lanes > 1 ? expand_in_lanes(polynomials, (end - t) / unit_) : expand(polynomials, (end - t) / unit_);
        const double excess = error(tolerance);
        if (excess == 0) break;
        end = t + (end - t) * (excess * tolerance > all_tail ? sharp_cut
                                                             : safety * std::pow(excess, -1.0 / (shape_.order - 1)));
        if (attempt == most_attempts || !(end - t > run_.instant())) return not_a_number;
    }
    const std::ptrdiff_t stride = static_cast<std::ptrdiff_t>(series_.lanes) * shape_.entry_size();
    for (int k = 0; k < shape_.tangents; ++k)
        for (int i = 0; i < run_.model.states; ++i) tangents_[k][i] = results(k)[i * stride];
    return end;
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
