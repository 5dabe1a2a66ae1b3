#pragma once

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

    void begin() { std::ranges::fill(crossed_at_, -infinity); }
    Minutes& minutes() { return minutes_; }

    /// The shifts of the run's two ends.
    struct Ends {
        Vector start;
        Vector stop;
        bool is_final = true;  ///< The values at `stop` are wanted, and so no event may move past it.
    };
    Ends ends;

    /// Before the instant, with the flow that has led to it.
    void open(const Vector& rate, bool is_start);
    /// After it, with the flow that leads on. If it has stopped the run, the columns keep their shifts.
    void close(const Vector& rate, bool has_stopped);

    /// Of the last instant. NaN where its events have come apart, and it is not known which is meant.
    double shift(int k) const;
    double shift(const Event& event, int k) const;

private:
    bool takes_differences(int entry);
    void measure(bool are_solved, Point at, Vector& table);
    void add_crossing(int entry);
    void add_tick(int transition);
    void add_limits();
    bool has_effect(const Vector& rate) const;
    bool is_kink() const;
    void carry_together(const Vector& rate, bool has_stopped);
    void carry_apart(const Vector& rate, bool has_stopped);
    void project(double* column);
    void check_end();
    void check_tests();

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
    bool is_start_ = false;
    Vector rate_before_;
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
    Vector state_;
};

}  // namespace saltus::detail
