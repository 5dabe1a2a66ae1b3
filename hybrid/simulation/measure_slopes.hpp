#pragma once

#include "hybrid/automaton/measured_terms.hpp"
#include "hybrid/simulation/recorder.hpp"
#include "hybrid/variation/touches.hpp"

namespace saltus::detail {

/// The derivatives of a run's measures. It is given the smooth pieces that Measures takes. With τ the shift of a time
/// at which the expression m jumps or bends, or at which its window ends,
///
///     δ ∫ m dt = ∫ δm dt + Σ (m⁻ - m⁺) τ,        δ max m = δm + m' τ,        δ first = τ.
class MeasureSlopes {
public:
    MeasureSlopes(Run& run, Field& field, const ActiveSet& active, Recorder& recorder, MeasuredTerms& terms,
                  Variation& variation);

    /// Looks along a part of a leg for grazes of the measure's own conditions. One that is not `is_open` is settled.
    void watch(int measure, double from, double to, bool is_open);
    /// A piece of an integral, or a moment.
    void integrate(int measure, const Enclosure& piece, double from, double to, double leg_length);
    /// A piece of any other. `at` is where it has given the measure a new value, or NaN.
    void mark(int measure, const Enclosure& piece, double from, double to, double at, double leg_length);
    /// The measure has taken a value between two transitions of one instant.
    void mark_within_instant(int measure);
    /// Once the tangents are through it.
    void note_instant();

    /// `value` and `covered` are the measure's tally.
    double slope(int measure, int k, double value, double covered);
    /// The time of a graze that leaves the measure with no slope, or NaN.
    double graze(int measure, int k, double value) const;

private:
    class CornerCurve;

    /// Of all the grazes that a direction moves, the one that could do most for the measure.
    struct Graze {
        double t = not_a_number;
        double width = 0;          // of the time in doubt, each way
        double reach = -infinity;  // the value that it could give, with the sign that makes more better
    };
    struct Tally {
        Vector slopes;  // of an integral so far, or of the expression at `at`
        Vector shifts;  // of the integral's beginning, or of `at`
        double at = not_a_number;
        double value = 0;  // of the integrand or the expression there
        double rate = 0;
        bool is_on_window = false;
        bool is_on_corner = false;  // the piece was too short to say on which side
        std::vector<Turns> corners{};
        std::vector<Graze> grazes{};
    };

    void read(int measure, double t);
    void evaluate(int measure, double t, const double* column, Vector& out);
    void evaluate_along_flow(int measure, double t);
    bool find_shifts(int measure, double t, double leg_length, Vector& shifts);
    double shift_of_window(int slot, int k);
    void take_point(int measure, double t, double leg_length);
    void evaluate_corners(int measure, double t, Vector& out);
    void judge_turn(int measure, int place, double t, const Turns::Turn& turn);
    double reach_across(int measure, double t, double distance);

    Run& run_;
    Field& field_;
    const ActiveSet& active_;
    Recorder& recorder_;
    MeasuredTerms& terms_;
    Variation& variation_;
    std::vector<Tally> tallies_;
    double instant_ = not_a_number;  // the last
    Vector reads_;
    Vector direction_;
    Vector variables_;
    Vector column_;
    Vector along_flow_;
    Vector results_;
    Vector branch_;
    Vector shifts_;
    Vector blurs_;
    Vector samples_;  // of all corners, at the nodes of one piece
    std::array<double, 2> sampled_piece_{};
    std::vector<Turns::Turn> turns_;
    Vector state_;
    Vector moved_;
};

}  // namespace saltus::detail
