#pragma once

#include "hybrid/simulation/clocks.hpp"
#include "hybrid/simulation/sides.hpp"

namespace saltus::detail {

/// All that happens at one instant. The rules:
///
///  1. The surfaces that reach zero now change side, and switches settle on a branch or start to slide.
///  2. The transitions that are due fire in file order, each only if its `from`, `when` and `if` still hold.
///  3. After each one, the sides settle again: by value, or on a boundary by direction.
///  4. The `when` guards are tested again, until none holds.
///  5. Events that accumulate are taken to their limit, or end the run.
class Instant {
public:
    Instant(Run& run, Constraints& constraints, History& history, Integrator& integrator, Sides& sides, Clocks& clocks);

    void begin();

    /// `changed` says that something outside has changed the state. Returns false if a transition stops the run.
    bool process(bool changed);

    /// The next time at which there is something to process, whatever the states do.
    double next_time() const;

    void persist(Archive& archive) { archive(streak_began_, streak_, firings_); }

private:
    void settle();
    void follow_joins();
    bool find_due(bool first_pass);
    bool is_enabled(int transition);
    bool undoes_last(int transition);
    void fire(int transition);
    void apply_reset(int transition);
    void check_reset(int transition) const;
    void enter(int automaton, int mode);
    bool end_accumulations();
    void go_on_after_limit(double since, bool accumulates);
    void count_streak();

    Run& run_;
    Constraints& constraints_;
    History& history_;
    Integrator& integrator_;
    Sides& sides_;
    Clocks& clocks_;
    std::vector<int> due_;
    std::vector<int> last_fired_;  // for each automaton, at this instant
    std::vector<char> was_joined_;
    std::vector<std::uint32_t> firings_;
    std::string from_;
    double streak_began_ = 0;  // instants too close to tell apart count as one, when looking for a loop
    std::uint32_t streak_ = 0;
    bool has_joined_ = false;  // whether was_joined_ is in use at this instant
    bool stopped_ = false;
};

}  // namespace saltus::detail
