#pragma once

#include <optional>

#include "hybrid/numerics/bernstein.hpp"
#include "hybrid/numerics/enclosure.hpp"

namespace saltus::detail {

/// A scalar function of theta along one step.
class Curve {
public:
    virtual ~Curve() = default;
    virtual Enclosure enclose(double from, double to) = 0;
};

/// What an event function must stay above, once multiplied by its side.
///
/// The level is zero, except while the value retreats from its boundary without having cleared it. Then it follows
/// the value up, so that turning back is a crossing too. `slack` forgives the wobble of a value that leaves slowly.
struct Threshold {
    double level = 0;
    double slack = 0;
    double lasting = infinity;  ///< What is left of the slack after one step.

    bool is_cleared() const { return level == 0 && slack == 0; }

    void end_step(double value) {
        slack = std::min(slack, lasting);
        raise_to(value);
    }

    void raise_to(double value) {
        if (value > slack) slack = 0;
        level = std::max(level, std::min(0.0, value - slack));
    }
};

struct Finding {
    enum class Kind {
        nothing,
        crossing,
        leap,        ///< It changed sign through a pole or a branch cut.
        rest,        ///< It is exactly zero all along.
        undefined,   ///< It has no value past this point.
        unfinished,  ///< The search ran out of effort here, with nothing found before.
    };

    Kind kind = Kind::nothing;
    double theta = 1;
    double fall = 0;  ///< Of a crossing: how far the value would fall in a whole step at its slope there, if known.

    explicit operator bool() const { return kind != Kind::nothing; }
};

/// The first place in [from, to] where side * curve falls below the threshold.
///
/// It goes from left to right. On each piece the curve is sum c_k s^k +- remainder, for s in [-1, 1]. The piece is
///   clear     if side * c_0 - sum_{k>0} |c_k| - remainder > threshold,
///   flat      if sum_{k>0} |c_k| + remainder is within rounding error,
///   monotone  if the remainder is within rounding error and |c_1| > sum_{k>1} k |c_k|: it has one root at most.
/// Any other piece is halved. So it passes no crossing, however close to another.
Finding first_crossing(Curve& curve, int side, Threshold threshold, bool threshold_rises, double from, double to);

/// The same for a polynomial, if its controls show at once that it has no crossing after `from`, or exactly one.
/// Otherwise nothing. It tells of a crossing only in a search of the whole step.
std::optional<Finding> plain_crossing(const Polygon& polygon, int side, Threshold threshold, double from, double to);

}  // namespace saltus::detail
