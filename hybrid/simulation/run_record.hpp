#pragma once

#include "hybrid/events/clocks.hpp"
#include "hybrid/motion/active_set.hpp"

namespace saltus::detail {

/// What a run is, apart from any method's means of computing it. It is stored field by field in this order, as
/// docs/saved-states.md describes, and so any change here is a new format.
struct RunRecord {
    /// A guard or a switch. It is known by its text, and among those with the same text by its order.
    struct Side {
        std::string text;
        double side = 0;          ///< -1, 0 or 1; for floor(u), also an entry with the integer near u.
        double value_before = 0;  ///< Before a change from outside, if there is one.
        int crosses_to = no_crossing;
        bool is_sliding = false;
        int leader = none;  ///< The entry of the hold that it is part of...
        std::array<int, 2> sides_under_leader{-1, 1};

        void persist(Archive& archive) {
            archive.text(text);
            archive(side, value_before, crosses_to, is_sliding, leader, sides_under_leader);
        }
    };
    static constexpr int no_crossing = 2;

    double time = 0;
    int status = 0;
    std::string message;
    bool has_started = false;  ///< The instant at the start is over.
    bool is_changed = false;   ///< From outside, since the last instant.
    Stats stats;
    Vector values;           ///< Of the states, the unknowns and the inputs that can be set, in the model's order.
    std::vector<int> modes;  ///< For each automaton.
    Clocks::Reading clocks;
    std::vector<Side> sides;
    std::vector<Hold> holds;         ///< Their surfaces are entries of `sides`.
    Vector spans;                    ///< For each delay, the two ends of the smooth span of the past that it reads.
    std::vector<std::uint8_t> past;  ///< As History stores it.
    Vector unnamed;                  ///< What each `becomes` last saw, and how often each reset that draws has fired.
    Vector measures;                 ///< As Measures::read gives them.
    ConstraintStates constraints;

    /// With the sizes that suit the model, and no sides or holds.
    explicit RunRecord(const Structure& model);

    static bool is_stored(const Variable& variable) {
        return variable.store != Variable::Store::computed && variable.kind != Variable::Kind::recording;
    }

    /// Takes the values, modes, spans, sides and holds from a run, whose y is `y`.
    void read_from(const Run& run, const double* y, const ActiveSet& active);
    /// The reverse. Returns the surface of each entry of `sides`, or none. Throws Error if it makes no sense.
    std::vector<int> write_to(Run& run, ActiveSet& active) const;

    void persist(Archive& archive);
};

}  // namespace saltus::detail
