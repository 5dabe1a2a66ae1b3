#pragma once

#include "hybrid/automaton/measured_terms.hpp"
#include "hybrid/locating/chebyshev_fit.hpp"
#include "hybrid/simulation/measure_slopes.hpp"

namespace saltus::detail {

/// Takes a model's measures along a run, and tests its requirements. It never changes the run.
///
/// Each leg is halved until the expression's Taylor model on each piece is a polynomial, to well under the tolerance.
/// Extremes and integrals are then those of the polynomial. A piece with a corner is cut down to the rounding of t.
class Measures {
public:
    Measures(Run& run, Field& field, const ActiveSet& active, Integrator& integrator, Recorder& recorder);

    bool empty() const { return tallies_.empty(); }
    void begin();

    /// Takes in the last leg, up to `until`.
    void follow_leg(double until) {
        if (!empty()) follow(until);
    }
    /// Takes in the present values, as they are after a jump.
    void look() {
        if (!empty()) look_at_present();
    }

    /// The measure so far, or NaN if it has none. For a requirement, when it was first broken.
    /// One on other measures is tested only once the run `has_ended`.
    double value(int measure, bool has_ended);

    /// From the start of a run, they may have derivatives too. With null they have none.
    void vary(Variation* variation);
    void note_instant() {
        if (slopes_) slopes_->note_instant();
    }
    double slope(int measure, int k) {
        return slopes_ ? slopes_->slope(measure, k, tallies_[measure].value, tallies_[measure].covered) : not_a_number;
    }
    double graze(int measure, int k) const {
        return slopes_ ? slopes_->graze(measure, k, tallies_[measure].value) : not_a_number;
    }

    /// Two numbers for each measure, and then how far they reach.
    Vector read() const;
    void set(const Vector& numbers);
    void persist(Archive& archive);

private:
    struct Tally {
        double value = not_a_number;
        double covered = 0;  // the length of time that it has seen; NaN once the expression has had no value
        double size = 0;     // the largest magnitude so far
        std::vector<Enclosure> reads{};
    };

    void follow(double until);
    void look_at_present();
    std::array<double, 2> window(const Measure& measure) const;
    bool is_open(int measure) const;
    void sweep(int measure, double from, double to, bool may_cut = true);
    void enclose_reads(int measure, double from, double to);
    Enclosure fit(const chebyshev::Samples& samples, double from, double to, double noise) const;
    void fit_reads(int measure, double from, double to);
    Enclosure fit_blend(int measure, const Enclosure& time, double from, double to);
    Enclosure evaluate(int measure, double from, double to);
    void take(int measure, const Enclosure& piece, double from, double to);
    void count_firing(int transition);

    Run& run_;
    Field& field_;
    const ActiveSet& active_;
    Integrator& integrator_;
    Recorder& recorder_;
    std::unique_ptr<MeasuredTerms> terms_;
    std::vector<Tally> tallies_;
    std::vector<std::vector<int>> counters_;  // for each transition
    std::vector<chebyshev::Samples> samples_;
    std::vector<Enclosure> blurred_;
    std::optional<MeasureSlopes> slopes_;
    bool is_within_instant_ = false;
    double followed_until_ = 0;
    double last_firing_ = not_a_number;
    double leg_length_ = 0;
    int pieces_left_ = 0;
};

}  // namespace saltus::detail
