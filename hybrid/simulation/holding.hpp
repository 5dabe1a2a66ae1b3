#pragma once

#include "hybrid/simulation/surface_book.hpp"

namespace saltus::detail {

/// Begins and ends sliding and lasting contact.
class Holding {
public:
    Holding(Run& run, Field& field, Constraints& constraints, Integrator& integrator, Boundary& boundary,
            SurfaceBook& book)
        : run_(run),
          field_(field),
          constraints_(constraints),
          integrator_(integrator),
          boundary_(boundary),
          book_(book),
          held_(run.held),
          trial_held_(run.held),
          values_(2 * run.model.surfaces.size()),
          scratch_(run.y) {}

    /// Finds the side of a switch whose flow does not agree with the side that it has. It may start to slide.
    /// Returns whether anything changed.
    bool resolve_switch(int surface);

    /// `second` is about to undo `first`. Slides between their modes if both flows push into one surface.
    bool try_mode_slide(int first, int second);

    /// False if the transition's reset is no impact on this surface.
    bool try_contact(const Constraint& contact);

    /// Ends the constraints that no longer hold. Returns whether there were any.
    bool review();

    /// The margin of the constraint on this surface has reached zero.
    void release_located(int surface);

    /// Ends a constraint, and leaves the surface on `side`. With side 0, its direction will decide.
    void release(int surface, int side, bool logged = true);

    /// Whether a transition is busy keeping up a constraint, and so does not fire.
    bool sustains(int transition) const {
        const int slot = run_.transitions[transition].lasting_slot;
        return slot != none && run_.held[slot] != 0;
    }

    /// Ends the run if the reset of a lasting contact no longer leaves the state alone.
    void check_contacts();

    std::string_view name_of(const Constraint& constraint) const;

private:
    Constraint& begin_trial(const Constraint& constraint);
    int alignment_on_side(int surface, int side, int reader);
    Direction direction_on(const Constraint& constraint, int side);
    void enforce(Constraint& constraint);
    void mark_lasting(const Constraint& constraint, double flag);
    void flow_changed();
    bool is_displaced(const Constraint& constraint);
    bool can_enter(const Constraint& constraint, int side);
    bool keeps_striking(const Constraint& contact);
    bool review_multipliers();

    Run& run_;
    Field& field_;
    Constraints& constraints_;
    Integrator& integrator_;
    Boundary& boundary_;
    SurfaceBook& book_;
    Vector held_;
    Vector trial_held_;
    Vector values_;
    Vector scratch_;
    std::string from_;
};

}  // namespace saltus::detail
