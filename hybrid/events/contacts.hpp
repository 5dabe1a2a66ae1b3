#pragma once

#include "hybrid/events/holds.hpp"

namespace saltus::detail {

/// Settles the declared contacts and joints at an instant. Those that touch are sorted into groups that share bodies,
/// and each group that the instant has reached goes through these steps:
///
///     close gaps   what is below zero, or a joint that is off   ->  positions
///     strike       if one approaches: Moreau's law for all      ->  velocities
///     stop         the rates that are zero, within their doubt  ->  who may be closed, and who may stick
///     press        the forces of those                          ->  who is closed, and who sticks
///
/// A rebound that would stay within the doubt of its gap is not followed, and so impacts never accumulate.
/// A tie keeps what was. The locator then finds the margin a little past zero, where there is no tie.
class Contacts {
public:
    Contacts(Run& run, Field& field, ActiveSet& active, EventFunctions& functions, Boundary& boundary, Scope& scope,
             Holds& holds);

    /// At the start of a run, and once the states have been restored.
    void begin();
    /// Call it before the crossings are taken.
    void arrive() { settled_in_ = scope_.epoch(); }
    /// A stage of Instant. Returns whether it did anything.
    bool settle();
    /// Only makes the forces readable. Throws BadStart alone.
    void settle_for_output();

    /// At the end of an instant: logs what has changed, and tells the locator what to look for.
    void publish();
    /// Whether a contact has begun to creep since the last call. Beyond the end of that it would stick again, and a
    /// long step would see nothing of it.
    bool take_new_creep() { return std::exchange(has_begun_to_creep_, false); }
    /// When a contact is next to be logged as lasting.
    double next_time() const;

    /// After a leg.
    void project();
    /// Why steps have shrunk to nothing, if a contact or a mass is the cause. Otherwise it is empty.
    std::string explain_stall();

private:
    using Member = ContactProblem::Member;
    using Level = ContactProblem::Level;

    /// What is known of a constraint while it is in `touching_`.
    struct Trial {
        ContactState before;
        double reach = 0;     ///< The doubt of its gap.
        double rounding = 0;  ///< What no projection can take out of that.
        double approach = 0;  ///< Its speed, if it has struck.
    };

    const Constraint& info(int constraint) const { return run_.model.constraints.all[constraint]; }
    bool is_touching(int constraint);
    void check_gap(int constraint, bool is_new);
    bool exists_now(int constraint) const;
    void add_seed(int constraint);
    bool settle_stale();
    void follow_states();
    void find_free_flow();
    void gather();
    template <class Visit>
    void for_groups(Visit visit);
    void evaluate();
    template <class Move>
    void adjust(Move move);
    void touch_bodies();
    double doubt_of(const Member& member, int row) const;

    void close_gaps();
    bool is_collapse() const;
    bool strike();
    void report_impact();
    void check_corner(const Member& member);
    void check_masses();
    void sort_by_rates(bool has_struck);
    void stop(bool ends_rebounds);
    bool ends_creep(Member& member) const;
    bool break_one_loose();
    void press();
    bool end_rebounds();
    void take_bounds();
    void check_terms() const;
    [[noreturn]] void fail_to_solve(Level level);

    void note_changes(int constraint);
    void widen_slacks(int constraint);
    void watch(int constraint, const Vector* margins);
    void watch_margin(int surface, double value, bool is_new);

    Run& run_;
    Field& field_;
    ActiveSet& active_;
    EventFunctions& functions_;
    Boundary& boundary_;
    Scope& scope_;
    Holds& holds_;
    ContactForces& forces_;
    ContactProblem problem_;
    std::vector<ContactState>& states_;

    IndexSet seeds_;
    ContactGroups touching_;
    IndexSet touched_;  // in this instant
    IndexSet changed_;  // and of those, the ones whose equations have changed
    IndexSet awaited_;  // those that are yet to be logged as lasting
    std::vector<Trial> trials_;
    Vector slacks_;  // the least for each surface
    Vector narrow_;
    Vector wide_;
    Vector flow_;
    Vector kept_;
    double time_doubt_ = 0;
    int faint_corners_ = 0;  // in a row
    double last_corner_ = 0;
    double largest_work_ = 0;  // of any impact so far
    std::uint64_t settled_in_ = 0;
    bool has_other_surfaces_ = false;
    bool has_jumped_ = false;  // for a reason other than the contacts' own events
    bool has_struck_ = false;
    bool has_taken_crossings_ = false;
    bool is_for_output_ = false;
    bool has_begun_to_creep_ = false;
    bool has_warned_ = false;
};

}  // namespace saltus::detail
