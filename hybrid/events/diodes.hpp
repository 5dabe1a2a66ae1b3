#pragma once

#include "hybrid/events/scope.hpp"

namespace saltus::detail {

/// Settles the ideal diodes at an instant, by the pivots of Complementarity.
///
/// Each choice of active diodes is a circuit, and pivoting needs only the sign of each margin in it. That is the sign
/// of its first term that is not zero, as in the rational complementarity problem (Heemels, Schumacher and Weiland,
/// Linear Algebra Appl. 294, 1999): the way that it would run off if the circuit is at odds with the states, or else
/// its value, or else the way that it moves.
class Diodes {
public:
    Diodes(Run& run, Field& field, EventFunctions& functions, Boundary& boundary, Scope& scope);

    /// These are as in Contacts.
    void begin() { has_taken_crossings_ = has_settled_ = has_changed_ = false; }
    void arrive() { settled_in_ = scope_.epoch(); }
    bool settle();
    void settle_for_output();
    void publish();
    void project();

    /// When steps shrink to nothing: lists a crossing, if they have closed in on a diode's event.
    bool find_closing_in();

private:
    using Conflict = DiodeNetwork::Conflict;

    const Network::Unknown& unknown(int k) const { return run_.model.constraints.network.unknowns[k]; }
    bool solve(double t, const Vector& y);
    void measure_boxes();
    bool find_signs();
    void measure_doubts();
    void look_ahead();
    bool pivot();
    bool try_pivots();
    void put_on_constraints();
    void widen_for_overshoot();
    void check_corners();
    void check_contacts();
    std::string names(bool only_in_conflict) const;
    [[noreturn]] void fail_on(Conflict conflict) const;

    Run& run_;
    Field& field_;
    EventFunctions& functions_;
    Boundary& boundary_;
    Scope& scope_;
    DiodeNetwork& network_;
    std::vector<DiodeState>& states_;
    std::vector<DiodeState> before_;
    std::vector<Multiplier> multipliers_;
    Conflict conflict_ = Conflict::nothing;
    Vector held_;
    Vector margins_;
    Vector doubts_;
    Vector rounding_;
    Vector signs_;
    Vector runaway_;
    std::vector<char> is_moving_;
    Vector narrow_;
    Vector wide_;
    Vector probe_;
    Vector rate_;
    Vector middle_rate_;
    double time_doubt_ = 0;
    std::uint64_t settled_in_ = 0;
    bool has_taken_crossings_ = false;
    bool has_settled_ = false;  // in this instant
    bool has_changed_ = false;
    bool looks_ahead_ = true;
};

}  // namespace saltus::detail
