#pragma once

#include "hybrid/simulation/zeno.hpp"

namespace saltus::detail {

/// Gives every surface in use a side that agrees with its value, or on its boundary with its direction.
class Sides {
public:
    Sides(Run& run, Field& field, Constraints& constraints, History& history, Integrator& integrator,
          EventFunctions& functions);

    void begin();

    /// Opens an instant: the marked surfaces cross, and so do those that are about to.
    void open();

    /// Says that a reset, a mode or an input has changed the system.
    void disturb() {
        disturbed_ = unsettled_ = true;
        integrator_.touch();
        boundary_.invalidate();
    }
    bool is_disturbed() const { return disturbed_; }

    void settle();

    /// Only makes the definitions readable: sides follow values, the unknowns are solved, and nothing is logged.
    void settle_for_output();

    /// Whether every surface in use is on its side, and clear of its boundary.
    bool are_all_clear();
    /// Notes the values before a change from outside. The next instant opens with them.
    void note_values();

    /// Closes the instant, and tells the watch what to look for.
    void close();

    /// When steps shrink to nothing: marks the surfaces that they have closed in on. False if there are none.
    bool mark_closing_in();

    /// The side that a surface crossed to at this instant, or 0.
    int crossed_to(int surface) const {
        // One that an inner corner has turned back, as in abs(x), only touched zero.
        const bool touched = run_.surfaces[surface].depth > 0 && run_.side(surface) == -crossed_to_[surface] &&
                             run_.surfaces[surface].kind == Surface::Kind::crossing;
        return touched ? 0 : crossed_to_[surface];
    }

    /// The order of the roughest breakpoint that a delay passed at this instant.
    int passed_breakpoint() const { return passed_breakpoint_; }

    /// When the next breakpoint comes back, for lags that allow a step to land on it.
    double next_breakpoint() const;

    Boundary& boundary() { return boundary_; }
    SurfaceBook& book() { return book_; }
    Holding& holding() { return holding_; }
    Zeno& zeno() { return zeno_; }

    void persist(Archive& archive) { archive(book_, zeno_, starting_, noted_); }

private:
    void mark_imminent();
    void cross(const Crossing& crossing);
    void step_off_singularity(bool of_surface);
    void land_on(int surface);
    int undefined_surface();
    void remember(int surface);
    bool settle_once(bool& may_step_off);
    bool is_ground_shifted();
    bool follow_values();
    Direction choose(int surface);
    bool decide_switches();
    bool decide_guards();
    bool move_spans();

    void log_corner(int surface);
    void watch_constraints();
    [[noreturn]] void fail_to_settle();

    Run& run_;
    Field& field_;
    Constraints& constraints_;
    History& history_;
    Integrator& integrator_;
    EventFunctions& functions_;
    Boundary boundary_;
    SurfaceBook book_;
    Holding holding_;
    Zeno zeno_;
    std::vector<int> crossed_to_;
    std::vector<int> undecided_;  // the surfaces whose values leave their sides open
    Vector arrival_rate_;
    Vector unit_;
    Vector slopes_;
    int passed_breakpoint_ = 0;
    bool has_undefined_ = false;
    bool starting_ = true;
    bool noted_ = false;
    bool disturbed_ = false;  // at any time in this instant
    bool unsettled_ = false;  // since the last settling
};

}  // namespace saltus::detail
