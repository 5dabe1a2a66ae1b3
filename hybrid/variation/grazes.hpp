#pragma once

#include "hybrid/events/instant.hpp"
#include "hybrid/variation/variational_flow.hpp"

namespace saltus::detail {

/// Finds where a run turns round within its tolerance of a guard or a jump, on either side. Whether it crosses then
/// depends on the last digits, and its derivatives are as good as infinite on the one side, and zero on the other.
class Grazes {
public:
    Grazes(Run& run, const Instant& instant, Integrator& integrator, EventFunctions& functions, Tangents& tangents,
           Linearization& linearization, VariationalFlow& flow);

    bool is_watching() const { return is_watching_ && !functions_.entries().empty(); }
    /// With false it finds none.
    void watch(bool is_wanted) { is_watching_ = is_wanted; }

    /// Each takes the flow at the run's state.
    void begin_leg(const Vector& rate);
    void end_leg(const Vector& rate);
    /// Before each step of the tangents: gives up those that move a miss which they have come to. Returns how far the
    /// step may go, so that all before a miss can still be read.
    double follow() {
        if (miss_.surface != none && flow_.time() >= miss_.t) judge_miss();
        return miss_.surface != none ? miss_.t : run_.t;
    }

    /// Whether a surface was zero at both ends of the leg.
    bool rests_on(int surface) const {
        return is_watching_ && first_.values[surface] == 0 && last_.values[surface] == 0;
    }

    /// Whether the leg has ended on a surface that it would hardly have passed.
    bool is_shallow(int surface);

private:
    struct Look {
        double t = 0;
        Vector values;
        Vector rates;
    };
    struct Miss {
        int surface = none;
        double t = 0;
    };

    void look(Look& at, double t, const double* y, const double* rate);
    bool matters(int surface) const;
    double depth_of_doubt(int surface, Point at);
    void find_miss(int surface, int side);
    void judge_miss();

    Run& run_;
    const Instant& instant_;
    Integrator& integrator_;
    EventFunctions& functions_;
    Tangents& tangents_;
    Linearization& linearization_;
    VariationalFlow& flow_;
    Equations& equations_;
    bool is_watching_ = true;
    Look first_;
    Look last_;
    Look between_;
    Miss miss_;
    Vector state_;
    Vector rate_;
    Vector spread_;
    Vector column_;
};

}  // namespace saltus::detail
