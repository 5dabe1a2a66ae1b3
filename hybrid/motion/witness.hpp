#pragma once

#include "hybrid/support/basics.hpp"
#include "saltus/outcome.hpp"

namespace saltus::detail {

class ContactProblem;

/// Is told what an instant does, in order, each time just before the state changes. It may not change the run.
class Witness {
public:
    virtual ~Witness() = default;

    /// The list of crossings is final.
    virtual void note_crossings() = 0;
    virtual void note_firing(int transition) = 0;
    /// What the reset writes goes to where endless repeats of it would take it.
    virtual void note_limit(int transition) = 0;
    /// The impulses have been solved for: those of an impact, or those that end a rebound too small to follow.
    virtual void note_impact(const ContactProblem& problem, bool ends_rebounds) = 0;
    /// The timers of an automaton start again.
    virtual void note_entry(int automaton) = 0;
    virtual void note_event(const Event& event) = 0;
};

}  // namespace saltus::detail
