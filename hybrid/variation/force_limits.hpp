#pragma once

#include "hybrid/variation/touches.hpp"
#include "hybrid/variation/variational_flow.hpp"

namespace saltus::detail {

/// Finds where the force of a hold or a contact stays just at its limit, or touches it and turns back. A change then
/// ends it, or else does nothing.
class ForceLimits {
public:
    ForceLimits(Run& run, Integrator& integrator, EventFunctions& functions, Tangents& tangents,
                Linearization& linearization, VariationalFlow& flow);

    void begin();
    /// Before the tangents set out along a leg.
    [[gnu::noinline]] void end_leg();
    /// Before each of their steps: gives up those that move a touch which they have come to. Returns how far the step
    /// may go.
    double follow() {
        while (!touches_.empty() && flow_.time() >= std::min(touches_.back().turn.t, run_.t)) judge_touch();
        return touches_.empty() ? run_.t : std::min(touches_.back().turn.t, run_.t);
    }
    /// Once they have got to its end.
    [[gnu::noinline]] void check_leg();

private:
    struct Touch {
        int entry;
        Turns::Turn turn;
    };

    bool is_force(int entry) const;
    void find_touches(int entry);
    [[gnu::noinline]] void judge_touch();
    double slope_of(int entry, double* column);
    void lose(int k, int entry, double t, std::string_view how);

    Run& run_;
    Integrator& integrator_;
    EventFunctions& functions_;
    Tangents& tangents_;
    Linearization& linearization_;
    VariationalFlow& flow_;
    std::vector<EventFunctions::Sketch> sketches_;
    std::vector<Turns> turns_;  // for each entry
    std::vector<Turns::Turn> found_;
    std::vector<Touch> touches_;  // that may be, on this leg, with the earliest last
    Vector margins_;
    Vector slopes_;
    Vector state_;
    Vector column_;
};

}  // namespace saltus::detail
