#pragma once

#include "hybrid/motion/local_path.hpp"

namespace saltus::detail {

/// While a run follows a LocalPath, its y is up to date only in the states that an instant has asked for. The rules for
/// events are the same: Boundary, Arrival and Logic then measure one surface at a time.
///
/// Whatever needs the whole state gets it from Run::here or Run::complete. That ends the step.
class Focus {
public:
    Focus(Run& run, LocalEquations& parts, LocalPath& path);

    LocalEquations& equations;

    /// Takes over the run, at the start of the path.
    void begin();
    /// Forgets an instant that is over.
    void clear();
    /// Brings every state up to date, and hands the run back.
    void complete();

    void bring(int state) {
        if (!states_.add(state)) return;
        const auto [value, rate] = path_.at(state, run_.t);
        run_.y[state] = arrival_y_[state] = value;
        arrival_rate_[state] = rate;
    }
    /// All that a surface reads.
    void bring_surface(int surface) {
        run_.model.dependencies.surfaces.for_states(surface, [this](int i) { bring(i); });
    }
    /// All that a transition reads or writes.
    void bring_transition(int transition);
    /// The flow of one state, as the instant now stands.
    double flow(int state);

    /// The run's point, and the one that it arrived at. Both are good only in the states that have been brought.
    Point here() const { return {run_.t, run_.y.data(), run_.held.data()}; }
    Point arrival() const { return {run_.t, arrival_y_.data(), arrival_held_.data()}; }
    const Vector& arrival_rate() const { return arrival_rate_; }

    /// For output, which must not end the step.
    double value_at(int state, double t) const {
        return t >= run_.t && states_.has(state) ? run_.y[state] : path_.at(state, t)[0];
    }

    IndexSet near;      ///< The surfaces that cross now, or all but now.
    IndexSet inputs;    ///< Those that the instant has changed.
    IndexSet surfaces;  ///< Those that it has looked at.

    /// Called when an instant goes on with the whole state.
    std::function<void()> on_complete;

private:
    Run& run_;
    LocalPath& path_;
    IndexSet states_;
    Vector arrival_y_;
    Vector arrival_rate_;
    Vector arrival_held_;
};

}  // namespace saltus::detail
