#pragma once

#include "hybrid/locating/event_functions.hpp"
#include "hybrid/simulation/boundary.hpp"

namespace saltus::detail {

/// What is known of each surface during one instant, shared by the parts that settle it.
class SurfaceBook {
public:
    struct Page {
        int role = 0;
        int role_before = 0;  ///< "Before" is the last time that everything was settled.
        int side_before = 0;
        double value_before = 0;
        double rate_before = 0;
        bool located = false;   ///< This instant's event is its crossing.
        bool carried = false;   ///< Located, or not yet clear of an earlier event: on its boundary whatever its value.
        bool released = false;  ///< Its side is fixed for this settling, by the end of its constraint or by its value.
    };

    SurfaceBook(Run& run, Constraints& constraints, Boundary& boundary, EventFunctions& functions)
        : run_(run),
          constraints_(constraints),
          boundary_(boundary),
          functions_(functions),
          pages_(run.surface_count()),
          logic_(pages_.size() + run.model.transitions.size()),
          other_logic_(logic_),
          held_(run.held) {}

    Page& operator[](int surface) { return pages_[surface]; }

    double value_before(int surface) const { return pages_[surface].value_before; }

    /// Brings the roles and the conditions up to date with the sides. Returns whether a role may have changed.
    bool read_logic();
    bool holds(int transition) const { return logic_[run_.surface_count() + transition] != 0; }

    /// Whether a transition's condition would hold on other sides.
    bool would_hold(int transition, const double* held);

    /// Neither idle, nor taken over by a constraint.
    bool is_free(int surface) const { return pages_[surface].role != 0 && constraints_.owner(surface) == none; }
    /// Solving for unknowns, or projecting onto constraints, moves a value by as much as the run's error.
    bool is_adjusted() const { return run_.model.unknowns > 0 || !constraints_.empty(); }
    bool jumped(int surface) const {
        return !(std::abs(boundary_.value(surface) - pages_[surface].value_before) <=
                 (is_adjusted() ? boundary_.band(surface) : boundary_.narrow_band(surface)));
    }
    bool is_in_band(int surface) const { return std::abs(boundary_.value(surface)) <= boundary_.band(surface); }
    bool on_boundary(int surface) const { return is_in_band(surface) || (pages_[surface].carried && !jumped(surface)); }

    /// Sets a side, and a floor that allows for the value being a little on the wrong one. Returns whether it changed.
    /// A switch that is `wary` is judged again long before it has left its band, in which a stiff branch could keep it.
    bool set_side(int surface, Direction direction, bool wary = false);

    void clear() { std::fill(pages_.begin(), pages_.end(), Page{}); }

    void persist(Archive& archive) {
        for (Page& page : pages_) archive(page.role, page.value_before);
    }

private:
    void add_roles_of_sliding();
    Run& run_;
    Constraints& constraints_;
    Boundary& boundary_;
    EventFunctions& functions_;
    std::vector<Page> pages_;
    Vector logic_;
    Vector other_logic_;
    Vector held_;
};

}  // namespace saltus::detail
