#pragma once

#include "hybrid/locating/crossing_search.hpp"
#include "hybrid/variation/tangents.hpp"

// For values that have no formula among the run's surfaces, and so are out of the reach of Grazes.

namespace saltus::detail {

/// Follows one value along a run, and finds where it turns round near zero, on either side.
class Turns {
public:
    struct Turn {
        double t;
        double bend;  ///< The size of the second derivative there.
        double fall;  ///< From how far off it has come.
    };

    explicit Turns(const Run& run);

    /// Adds those between two times. With `looks_ahead`, also one that the value is just about to make.
    /// What varies by less than `blur` is at rest.
    void scan(Curve& curve, double from, double to, double blur, bool looks_ahead, std::vector<Turn>& found);
    /// Whether the last scan has left the value near zero.
    bool is_near() const { return last_ <= near(); }

private:
    struct Scan {
        Curve& curve;
        double end;
        bool looks_ahead;
        std::vector<Turn>& found;
    };

    double near() const { return share_ * size_ + blur_; }
    void divide(const Scan& scan, const Enclosure& piece, double from, double to, int depth);
    bool settle(const Scan& scan, const Enclosure& piece, double from, double to);
    void find_turn(const Scan& scan, const Enclosure& piece, double from, double to);

    double accuracy_;
    double share_;
    double blur_ = 0;
    double size_ = 0;  // the largest so far
    double high_ = 0;  // the largest since it was last at zero
    double last_ = infinity;
    int pieces_left_ = 0;
};

/// How well a value is known at a point of the run.
struct Doubt {
    double depth = 0;  ///< What the run's error could do to it.
    double scale = 0;  ///< How far it moves as each input moves by its scale.

    /// `slope_of` differentiates the value along `column`, which is used up.
    template <class Slope>
    Doubt(const Run& run, const Tangents& tangents, const double* y, Vector& column, Slope slope_of) {
        // As for a guard.
        constexpr double tolerances = 4;
        for (const int input : tangents.inputs()) {
            std::ranges::fill(column, 0);
            column[input] = 1;
            const double slope = finite_or_zero(std::abs(slope_of(column.data())));
            const double value = input < count(run.y) ? y[input] : run.held[input - count(run.y)];
            depth += slope * tolerances * run.settings.tolerance.at(value);
            scale += slope * tangents.scales()[input];
        }
    }

    /// Whether the value has come from clear of zero, and turns round as good as on it.
    bool is_touch(const Turns::Turn& turn, double value) const {
        return std::abs(value) <= depth && turn.fall > 2 * depth;
    }
    /// Whether its slope along a column of that norm is more than the noise of a zero.
    bool is_moved(double slope, double norm) const {
        constexpr double noise = 1e-6;
        return std::abs(slope) > noise * norm * scale;
    }
};

}  // namespace saltus::detail
