#pragma once

#include "hybrid/locating/event_functions.hpp"
#include "hybrid/motion/focus.hpp"

namespace saltus::detail {

/// What one instant did, in order. A *state* here is y and then `held`, in one array. If the instant began in a
/// Focus, its y is good only in what that has brought.
class Minutes final : public Witness {
public:
    Minutes(Run& run, const ActiveSet& active, EventFunctions& functions);

    struct Change {
        int input;
        double value;
        double was;
    };
    struct Act {
        enum class Kind { firing, limit, impact, entry };

        Kind kind;
        int index;        ///< The transition or the automaton. For an impact, its first place in `members`.
        int members;      ///< How many an impact has.
        int changes;      ///< How many came before it.
        int constraints;  ///< Its place in `constraints`, if its reset reads a force.
        double t;
        bool ends_rebounds = false;
        int cause = 0;  ///< For Causes to fill in.
    };

    /// Call it as a focus begins.
    void copy_state();
    void open();
    /// Completes `changes` and `after`, which most instants need not. Call it again if the focus has brought more.
    void close() { note_changes(); }

    /// Calls `visit(act, at)` for each act, with the point where it began. `before` stands for that meanwhile.
    template <class Visit>
    void replay(Visit visit) {
        if (!lists_changes_ && !acts.empty()) return visit(acts.front(), point(acts.front().t, latest_));
        int done = 0;
        for (const Act& act : acts) {
            for (; done < act.changes; ++done) before[changes[done].input] = changes[done].value;
            visit(act, point(act.t, before));
        }
        while (done-- > 0) before[changes[done].input] = changes[done].was;
    }

    double began = 0;
    Vector before;
    std::vector<Hold> holds_before;
    ConstraintStates constraints_before;
    std::vector<Crossing> crossings;
    std::vector<Change> changes;
    std::vector<Act> acts;
    std::vector<ContactProblem::Member> members;
    std::vector<ConstraintStates> constraints;  ///< Some may be left from earlier instants.
    std::vector<Event> events;
    bool keeps_events = false;

    /// After `close`.
    const Vector& after() const { return latest_; }
    Point point(double t, const Vector& state) const { return {t, state.data(), state.data() + run_.y.size()}; }
    std::span<const ContactProblem::Member> members_of(const Act& act) const {
        return std::span(members).subspan(act.index, act.members);
    }
    /// Whether the same surfaces are held, and the contacts and diodes are as they were.
    bool keeps_constraints() const;

    void note_crossings() override { crossings = functions_.crossings(); }
    void note_firing(int transition) override;
    void note_limit(int transition) override { note(Act::Kind::limit, transition); }
    void note_impact(const ContactProblem& problem, bool ends_rebounds) override;
    void note_entry(int automaton) override { note(Act::Kind::entry, automaton); }
    void note_event(const Event& event) override {
        if (keeps_events) events.push_back(event);
    }

private:
    void note(Act::Kind kind, int index);
    void copy_state_to(Vector& state) const;
    [[gnu::noinline]] void note_changes();
    void begin_changes();
    void note_changes_of(std::span<const double> store, int first);
    [[gnu::noinline]] void note_changes_in_focus();
    [[gnu::noinline]] void note_change(int input, double value);

    Run& run_;
    const ActiveSet& active_;
    EventFunctions& functions_;
    Vector latest_;
    bool lists_changes_ = false;    // until it does, there is one act at most, and `latest_` is where that began
    const Focus* focus_ = nullptr;  // until all its states have been copied
    int copied_ = 0;                // of the states that it has brought
    int constraints_kept_ = 0;
};

}  // namespace saltus::detail
