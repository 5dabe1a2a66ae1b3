#pragma once

#include "hybrid/events/instant.hpp"

namespace saltus::detail {

/// Gets a motion going from the corner of a root, such as an empty tank whose inflow grows from nothing.
///
/// That start looks the same at every scale. However short a step is, its stages overshoot the corner, where the root
/// has no value. So the first leg is a straight line, over which the inflow grows but stays within the tolerance.
class RootStart {
public:
    RootStart(Run& run, Field& field, Integrator& integrator, EventFunctions& functions, Instant& instant)
        : run_(run), field_(field), integrator_(integrator), functions_(functions), instant_(instant) {}

    /// As Locator::advance. False, with nothing changed, if this is no such start.
    bool advance(double limit);

private:
    bool find_line(int surface, double limit);

    Run& run_;
    Field& field_;
    Integrator& integrator_;
    EventFunctions& functions_;
    Instant& instant_;
    Segment line_{run_.model.size()};
    Vector state_ = run_.y;
    Vector change_ = run_.y;  // of the rate, along the line
    Vector slopes_ = Vector(run_.surfaces.size());
};

}  // namespace saltus::detail
