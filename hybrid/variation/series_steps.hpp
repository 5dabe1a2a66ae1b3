#pragma once

#include "hybrid/automaton/varied_equations.hpp"
#include "hybrid/variation/tangents.hpp"

namespace saltus::detail {

/// Steps of the tangents of a plain flow, along their compiled Taylor series.
class SeriesSteps {
public:
    SeriesSteps(const Run& run, Tangents& tangents, VariedEquations& equations)
        : run_(run), tangents_(tangents), equations_(equations) {}

    /// Moves the columns from `t` toward `until`, along the run's step. Returns how far. NaN if there is no series, or
    /// if it would have to be cut to less than `shortest`.
    double step(const Segment& path, double t, double until, double shortest, double tolerance);
    /// What it has expanded is of another run.
    void forget() { paused_at_ = not_a_number; }
    /// The states' entries of a column, at a time within that step.
    void read(int k, double t, double* column) const;

private:
    bool find_series(const Segment& path);
    const double* shift_to(const Segment& path, double t);
    void expand(const double* polynomials, double theta);
    [[gnu::noinline]] void expand_in_lanes(const double* polynomials, double theta);
    void evaluate(double theta);
    double error(double tolerance);
    bool still_holds(const Segment& path, double t);
    double take_results(const Segment& path, double end, bool is_cut);
    /// The first field of a column's first state. Its fields are `series_.lanes` apart.
    const double* results(int k) const { return work_.data() + places_[k]; }

    const Run& run_;
    Tangents& tangents_;
    VariedEquations& equations_;
    TangentSeries::Shape shape_{};
    TangentSeries series_;
    double t_ = 0;
    double unit_ = 1;
    double paused_at_ = not_a_number;  // where a leg has ended, short of the series' reach
    double path_start_ = 0;
    Vector paused_inputs_;  // of each column there
    int work_size_ = 0;     // of one call
    Vector work_;
    std::vector<int> places_;
    Vector shifted_;  // the step's polynomials, from a point within it
    Vector wide_polynomials_;
    Vector wide_held_;
    Vector wide_columns_;
};

}  // namespace saltus::detail
