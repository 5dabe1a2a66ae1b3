#pragma once

#include "hybrid/automaton/local_varied_equations.hpp"
#include "hybrid/variation/grazes.hpp"
#include "hybrid/variation/interleaving.hpp"
#include "hybrid/variation/ties.hpp"

namespace saltus::detail {

/// Carries the tangents through an instant (Aizerman and Gantmakher, J. Appl. Math. Mech. 22, 1958). A crossing of g
/// shifts by τ = -δg / ġ, and a tick as its clock does. With the flows f⁻ and f⁺, and the acts R of the instant,
///
///     s⁺ = δR(s⁻ + f⁻ τ, τ) - f⁺ τ.
///
/// The sum in the middle follows the event as it shifts. It settles as events accumulate, so that a limit has the shift
/// of the last crossing before it. What is then held or closed is projected out.
class Saltation {
public:
    Saltation(Run& run, Field& field, const ActiveSet& active, const Instant& instant, EventFunctions& functions,
              Tangents& tangents, Linearization& linearization, Grazes& grazes, Ties& ties);

    void begin();
    Minutes& minutes() { return minutes_; }

    /// The shifts of the run's two ends.
    struct Ends {
        Vector start;
        Vector stop;
        bool is_final = true;  ///< The values at `stop` are wanted, and so no event may move past it.
    };
    Ends ends;

    /// The flow that has led to the instant. It is needed from `open` on where anything is solved for, else by `close`.
    Vector rate_before;

    /// With `has_look`, Grazes has just looked at the state, and so knows the rates of the surfaces.
    void open(bool is_start, bool has_look);
    /// After the instant, with the flow that leads on. If it has stopped the run, the columns keep their shifts.
    [[gnu::noinline]] void close(const Vector& rate, bool has_stopped);
    /// The same for most instants, at half the cost: one cause has fired transitions between two plain flows.
    /// For any other it returns false, and leaves all to `close`.
    bool close_routine(const Vector& rate);
    /// The same where the columns and the flows are good only in what a focus has brought. If that is not enough, it
    /// returns false, and leaves the rest to `close`.
    bool close_in(Focus& focus, LocalVariedEquations& parts, const Vector& rate);

    /// Of the last instant. NaN where its events have come apart, and it is not known which is meant.
    double shift(int k) const;
    double shift(const Event& event, int k) const;

private:
    bool takes_differences(int entry);
    [[gnu::noinline]] void measure(bool are_solved, Point at, Vector& table);
    [[gnu::noinline]] void measure_one(int surface, Point at);
    [[gnu::cold]] void lose_at_jump(int k, const std::string& names);
    bool is_routine();
    bool has_tied_guard(const Minutes::Act& act, Point at);
    void find_causes();
    void carry(const Vector& rate, bool has_stopped);
    void add_crossing(int entry);
    void add_tick(int transition);
    [[gnu::noinline]] void add_limits();
    [[gnu::noinline]] bool has_effect(const Vector& rate) const;
    bool is_kink() const;
    void carry_together(const Vector& rate, bool has_stopped);
    [[gnu::noinline]] void carry_apart(const Vector& rate, bool has_stopped);
    void project(double* column);
    [[gnu::noinline]] void check_end();
    [[gnu::noinline]] void check_tests();

    Run& run_;
    Field& field_;
    const ActiveSet& active_;
    const Instant& instant_;
    EventFunctions& functions_;
    Tangents& tangents_;
    Linearization& linearization_;
    Grazes& grazes_;
    Ties& ties_;
    Minutes minutes_;
    Causes causes_;
    Acts acts_;
    Interleaving interleaving_;

    const bool has_tests_;
    std::vector<char> is_routine_;  // for each transition: neither it nor the model has what `close` must check
    bool is_start_ = false;
    bool has_look_ = false;
    bool has_causes_ = false;
    // While it closes in a focus, the states and the other inputs that the instant has reached. Otherwise all.
    std::span<const int> states_;
    std::span<const int> inputs_;
    LocalVariedEquations* parts_ = nullptr;
    /// The slopes of the event functions along the flow, and then along each column.
    Vector exact_slopes_;
    Vector solved_slopes_;
    bool has_exact_slopes_ = false;
    std::vector<int> solved_;   // the crossings that have those
    std::vector<int> shallow_;  // the surfaces that were hardly crossed
    std::vector<int> grazed_;   // for each direction, one of those that it moves, or none
    std::vector<char> is_apart_;
    Vector shifts_;
    Vector crossed_at_;  // when each surface last was
    Vector along_flow_;
};

}  // namespace saltus::detail
