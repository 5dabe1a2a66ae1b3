#pragma once

#include "hybrid/motion/plain_flow.hpp"

namespace saltus::detail {

/// Tells a jump from a mere bend where the text does not, as in `if(u > 0, u / Ron, u / Roff)` and
/// `sign(p) * sqrt(abs(p))`.
///
/// The state is a little off the surface, so even branches that meet on it differ a little. They do meet if that
/// difference at least doubles when the state is moved five times as far off.
class Continuity {
public:
    Continuity(Run& run, PlainFlow& flow);

    /// Whether the flow and the equations are the same on all three sides of a surface that is on its boundary.
    bool holds_across(int surface, double value);

private:
    void move_off(int surface, double value);
    void difference(int slot, int side, const Vector& y, Vector& out);

    Run& run_;
    PlainFlow& flow_;
    Vector held_;
    Vector probe_;
    Vector above_;
    Vector near_;
    Vector far_;
    Vector slopes_;
};

}  // namespace saltus::detail
