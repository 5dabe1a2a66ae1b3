#pragma once

#include "hybrid/events/boundary.hpp"

namespace saltus::detail {

/// Which way a surface leaves zero: the sign of its first derivative that is not zero, and that derivative's order.
/// With sign 0 it rests. With a sign and order 0, the side was chosen for another reason.
struct Direction {
    int sign = 0;
    int order = 0;
    double setback = 0;  ///< How far a rate that counts as zero may first take it the other way.
};

/// Finds directions under the flow as it stands: from the rate, then from the Taylor series where there is one, and
/// elsewhere by following the flow a little way.
class Directions {
public:
    Directions(Run& run, Field& field, Boundary& boundary);

    /// A rate up to `blur` counts as zero, whatever its own doubt.
    Direction of(int surface, double blur = 0) {
        return of(surface, boundary_.is_adjusted(surface) ? Precision::narrow : Precision::instant, blur);
    }
    Direction of(int surface, Precision precision, double blur = 0) {
        return run_.surfaces[surface].root_laws.empty() ? from_derivatives(surface, precision, blur)
                                                        : with_roots_closed(surface, precision, blur);
    }

private:
    static constexpr int probes = 4;

    Direction from_derivatives(int surface, Precision precision, double blur);
    [[gnu::noinline]] Direction with_roots_closed(int surface, Precision precision, double blur);
    [[gnu::noinline]] Direction from_series(int surface, Precision precision, bool& available);
    [[gnu::noinline]] Direction from_probing(int surface, Precision precision);
    bool probe(double h, Vector& rates);

    Run& run_;
    Field& field_;
    Boundary& boundary_;
    Vector values_;
    Vector state_;
    std::array<Vector, 3> stages_;
    std::array<Vector, probes> probed_;  // the rates of all surfaces, further and further on
    int probes_taken_ = 0;
    bool can_probe_further_ = true;
};

}  // namespace saltus::detail
