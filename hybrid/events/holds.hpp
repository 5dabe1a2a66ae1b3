#pragma once

#include "hybrid/events/alignment.hpp"
#include "hybrid/events/switching.hpp"
#include "hybrid/motion/projection.hpp"

namespace saltus::detail {

/// Keeps the active set in step with an instant: ends the holds that a jump has displaced, gathers the surfaces that
/// are open, has Switching settle them, and puts the result into force.
class Holds {
public:
    Holds(Run& run, Field& field, ActiveSet& active, EventFunctions& functions, Boundary& boundary, Scope& scope,
          Logic& logic, Sides& sides);

    /// Takes note of the margins that ended the leg.
    [[gnu::noinline]] void arrive();
    /// A reset or a change of mode has voided what they said.
    void forget_margins() { switching_.forget_margins(); }
    void close() {
        switching_.forget_margins();
        released_.clear();
    }

    /// Each of these stages returns whether it did anything. The values must then be followed before the next.
    bool review() { return !active_.empty() && review_holds(); }
    bool gather() {
        has_work_ = has_open_surface() && (!released_.empty() || is_capturing_ || !accept_crossings());
        return has_work_ && open_holds();
    }
    bool settle() { return std::exchange(has_work_, false) && settle_open(); }

    /// Begins a hold on trial.
    void propose(const Hold& hold);
    /// Ends one, and leaves its surfaces for their values and directions to decide.
    [[gnu::noinline]] void drop(int surface);

    /// Proposes sliding between the modes of two transitions that undo one another. False if they share no surface.
    bool propose_link(int one, int other);

    /// While this is set, the open surfaces are those of a cycle that has shrunk to nothing.
    void set_capturing(bool capturing) { is_capturing_ = capturing; }

    /// Automata that a hold has joined, parted or moved, for the journal to take.
    IndexSet& automata() { return automata_; }
    /// The last hold that joined the modes of one of those.
    const Hold& link_of(int automaton) const { return links_[automaton]; }
    bool has_released() const { return !released_.empty(); }
    bool has_released(int surface) const {
        return std::ranges::any_of(released_, [=](const Hold& hold) { return hold.surface == surface; });
    }
    /// A transition to take since the contact that it sustained has tipped over to its partner, or none.
    int take_tipped() { return std::exchange(tipped_, none); }

    /// Says that the run has moved these states by so little that no value counts as having jumped.
    template <class Move>
    void adjust(Move move) {
        prepare_adjustment();
        move();
        follow_adjustment();
    }

    Projection& projection() { return projection_; }
    Alignment& alignment() { return alignment_; }

private:
    void prepare_adjustment();
    void follow_adjustment();
    [[gnu::noinline]] bool review_holds();
    [[gnu::noinline]] bool open_holds();
    [[gnu::noinline]] bool settle_open();
    bool review(Hold& hold);
    bool is_displaced(int surface);
    bool keeps_striking(const Hold& contact);
    bool can_enter(const Hold& link, int side);
    bool has_open_surface();
    bool accept_crossings();
    void note_open(int leader);
    bool tie_to_open(int surface);
    void include_blended();
    void note_link(const Hold& hold);
    void land_on(int surface);
    bool must_wait_on_zero(const Hold& hold);
    void put_into_force();
    void tie_guards();

    Run& run_;
    Field& field_;
    ActiveSet& active_;
    EventFunctions& functions_;
    Boundary& boundary_;
    Scope& scope_;
    Logic& logic_;
    Sides& sides_;
    Alignment alignment_;
    Switching switching_;
    Projection projection_;
    IndexSet open_;
    IndexSet stateless_;  // of those, the ones that read no state
    IndexSet candidates_;
    IndexSet neighbours_;
    IndexSet automata_;
    std::vector<Hold> links_;
    std::vector<Hold> released_;  // contacts and links, which take part again if the instant goes on
    std::uint64_t gathered_in_ = 0;
    Vector values_;
    int tipped_ = none;
    bool is_capturing_ = false;
    bool has_work_ = false;
};

}  // namespace saltus::detail
