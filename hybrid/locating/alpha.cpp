// O'Regan (1970): solve the guard on the step's own interpolant, and read the state off the same polynomial.
// With the interpolant u(alpha) of a step from t to t + h, the event is at the least alpha in [0, 1] with
//   g(t + alpha h, u(alpha)) = 0,
// and the state there is u(alpha). That takes no evaluation of the flow, and has the interpolant's order.
#include "hybrid/locating/locators.hpp"
#include "hybrid/locating/solved_crossings.hpp"

namespace saltus::detail {

namespace {

class Alpha final : public Locator {
public:
    explicit Alpha(const LocatorSetup& setup) : Locator(setup), field_(setup.field), solved_(setup) {}

    bool advance(double limit) override {
        // An event that changed nothing leaves the rest of its step good.
        if (integrator_.is_inside()) {
            integrator_.move_to(functions_.search(integrator_, integrator_.theta()).theta);
            return true;
        }
        for (int retries = 0; integrator_.try_step(limit); ++retries) {
            Finding found = functions_.search(integrator_, 0);
            if (found && run_.model.unknowns > 0 && retries < most_retries && !solved_.confirm(found)) {
                integrator_.refuse(mild_cut);
                continue;
            }
            // Over the corner of a root, a method's error estimate means nothing.
            if (found && is_corner_of_root() && integrator_.meet_corner()) {
                integrator_.discard();
                continue;
            }
            if (found.kind == Finding::Kind::crossing && !is_corner_of_root() && !is_corner_of_flat_unknown() &&
                retries < most_retries && misleads(found)) {
                integrator_.refuse(found.theta < at_start ? sharp_cut : mild_cut);
                if (!integrator_.is_controlled()) limit = run_.t + sharp_cut * (integrator_.end() - run_.t);
                continue;
            }
            integrator_.accept();
            if (found) integrator_.move_to(found.theta);
            else integrator_.finish();
            return true;
        }
        return false;
    }

private:
    /// A crossing that outlasts this many shorter steps is believed.
    static constexpr int most_retries = 12;
    /// Of a step. A crossing so early comes from the interpolant's first slope alone.
    static constexpr double at_start = 1e-12;

    /// Shares of the step to try next. A wrong first slope mends only slowly as the step shrinks...
    static constexpr double sharp_cut = 0.125;
    /// ...and an error inside the step as a high power of it.
    static constexpr double mild_cut = 0.4;

    /// Of the interpolant's fall. The flow leads back only if by more than this, since at a graze the sign is noise.
    static constexpr double least_retreat = 1e-6;
    /// A flow that falls this many times as fast as the interpolant would have crossed well before it.
    static constexpr double most_lead = 2;

    /// A guard that falls by this many tolerances in a step owes its crossing to no error of the interpolant.
    static constexpr double steep = 1e5;

    bool is_corner_of_root() {
        const int entry = functions_.crossings().front().entry;
        return entry < run_.surface_count() && !run_.surfaces[entry].root_laws.empty();
    }

    bool is_corner_of_flat_unknown() {
        const int entry = functions_.crossings().front().entry;
        return integrator_.is_at_corner() && entry < run_.surface_count() && run_.surfaces[entry].bends_equations;
    }

    /// Whether the flow belies a crossing of the interpolant, so that the step must be shorter.
    bool misleads(const Finding& found) {
        const Crossing& crossing = functions_.crossings().front();
        const double h = integrator_.end() - run_.t;
        if (crossing.entry >= run_.surface_count() || h < step_limits::well_resolved * run_.instant()) return false;
        // An implicit method's interpolant does not start exactly along the flow.
        if (found.theta < at_start) return approach(crossing, run_.here(), integrator_.rate()) < 0;

        // A stiff flow can hold a guard closer to zero than the tolerance. The interpolant's error then carries it
        // across where the flow leads back, or keeps it from crossing until long after the flow has turned.
        if (!integrator_.is_controlled()) return false;
        const double tolerance = functions_.tolerance_of(crossing.entry);
        if (found.fall > steep * tolerance) return false;
        const Segment& path = integrator_.segment();
        path.state_at(found.theta, state_.data());
        const Point at{path.time_at(found.theta), state_.data(), run_.held.data()};
        field_.rates(at.t, at.y, rate_.data());
        const double fall = h * approach(crossing, at, rate_.data());
        return fall < -least_retreat * found.fall || fall > most_lead * found.fall + tolerance;
    }

    double approach(const Crossing& crossing, Point at, const double* rate) {
        run_.equations->slopes(at, 1, rate, values_.data());
        return crossing.side * values_[crossing.entry];
    }

    Field& field_;
    SolvedCrossings solved_;
    Vector state_ = run_.y;
    Vector rate_ = run_.y;
    Vector values_ = Vector(2 * run_.surfaces.size());
};

}  // namespace

std::unique_ptr<Locator> make_alpha(const LocatorSetup& setup) { return std::make_unique<Alpha>(setup); }

}  // namespace saltus::detail
