#pragma once

#include "hybrid/motion/integrator.hpp"

namespace saltus::detail {

/// Which way a surface leaves zero: the sign of its first derivative that is not zero, and that derivative's order.
struct Direction {
    int sign = 0;
    int order = 0;
};

/// Judges surfaces at an instant: which are on their boundary within the run's accuracy, and where those head.
class Boundary {
public:
    Boundary(Run& run, Field& field, Constraints& constraints, Integrator& integrator);

    /// The state or a branch changed: values and rates are out of date.
    void invalidate() { measured_ = rates_known_ = rate_bands_known_ = false; }
    void measure() {
        if (!measured_) measure_anew();
    }
    bool is_measured() const { return measured_; }

    double value(int surface) const { return spread_[surface]; }

    /// How far the value could move with each state moved by some tens of its tolerance, and t by a few ulp.
    double band(int surface) const {
        const double radius = radii_[surface];
        return radius < infinity ? radius : 0;
    }

    /// The band, but no wider than a relative tolerance of 1e-7 would make it. It bounds what is hurried or overlooked.
    double narrow_band(int surface) const { return band(surface) * narrowing_; }
    /// The same for rounding error alone.
    double noise(int surface);

    double rate(int surface) {
        if (!std::exchange(rates_known_, true))
            run_.equations->slopes(run_.here(), 1, integrator_.rate(), rates_.data());
        return rates_[surface];
    }
    double rate_band(int surface);
    Direction direction(int surface);
    /// Whether it is exactly zero and its rate has no finite slope there, as with x' = -sqrt(x).
    bool is_steep(int surface);

    /// Two times this close cannot be told apart by a run's accuracy.
    double time_accuracy() const;

    /// 1 or -1 if two surfaces are the same one here, facing the same way or opposite ways. Otherwise 0.
    int alignment(int first, int second);

private:
    void measure_anew();
    void blend_values();
    Direction from_higher_derivatives(int surface, double travel);
    Direction from_corner_of_root(int surface);
    int pinned_side(int surface);
    Radii box(double share_of_tolerance, double share_of_value);
    Direction from_series(int surface, bool& available);
    Direction from_probing(int surface);

    Run& run_;
    Field& field_;
    Constraints& constraints_;
    Integrator& integrator_;
    Vector spread_;
    const double* radii_;
    double narrowing_;
    Vector rates_;
    Vector rate_bands_;
    Vector scratch_;
    Vector radius_;
    Vector probe_;
    Vector probe_rate_;
    bool measured_ = false;
    bool rates_known_ = false;
    bool rate_bands_known_ = false;
};

}  // namespace saltus::detail
