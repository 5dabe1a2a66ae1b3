#pragma once

#include <string>

#include "hybrid/numerics/linear_solver.hpp"

// Declared contacts, joints and ideal diodes. A `list` is one of the model's lists of formulas, which
// Equations::formulas evaluates.

namespace saltus::detail {

/// A block of the mass matrix: velocities that inertia couples.
struct Body {
    std::vector<int> velocities;
    int list = 0;  ///< Its matrix, row by row.
    int line = 0;
    std::vector<int> constraints{};  ///< Those that act on it.
    std::vector<int> positions{};    ///< Those that it moves.
};

/// A state that velocities move, and so one that a projection may.
struct Position {
    int state = 0;
    std::vector<int> velocities;
    int list = 0;  ///< The derivative of its rate by each of those.
};

/// A contact or a joint. Its *rows* are the gap, or what stands in its place, and then the slips.
struct Constraint {
    enum class Kind {
        contact,
        pressed,  ///< Always closed, by a given force.
        joint,    ///< Of positions.
        rolling,  ///< A joint of velocities.
    };
    /// Its list has these, and then for each row a RowTerm and the rate's derivative by each velocity of `bodies`.
    enum Term { level, restitution, friction, static_friction, terms };
    /// The row's acceleration is J v' + bias.
    enum RowTerm { rate, bias, row_terms };

    std::string name;
    int line = 0;
    Kind kind = Kind::contact;
    int slips = 0;
    int automaton = none;      ///< Set if it exists only in some modes of that automaton...
    std::vector<int> modes{};  ///< ...and these are the modes.
    std::vector<int> bodies{};
    int width = 0;               ///< How many velocities those have.
    std::vector<int> acts_on{};  ///< The ones that it acts on.
    int list = 0;
    /// The rows' accelerations with no constraint, if they could have a pulse that falls between samples.
    int pulses = none;
    int surface = 0;  ///< Its gap. The margins of its force and of its slips follow.
    int slot = 0;     ///< Where expressions read its force, and then its friction.

    bool is_joint() const { return kind >= Kind::joint; }
    bool has_gap() const { return kind == Kind::contact || kind == Kind::joint; }
    int first_of_row(int row) const { return terms + row * (row_terms + width); }
    int force_margin() const { return surface + 1; }
    int slip_margin(int k = 0) const { return surface + 2 + k; }
};

/// The algebraic equations h(t, x, z) = 0 of a model in which some of them are 0 ≤ h ⊥ z ≥ 0 instead.
struct Network {
    struct Unknown {
        std::string name;
        int line = 0;
        int slot = 0;        ///< Where expressions read it. The run's own entry is a first guess.
        int surface = none;  ///< Its margin, if it is a diode in some mode.
    };

    std::vector<Unknown> unknowns;
    /// It has h, whether each is a diode now, ∂h/∂t, the flow f, and the entries of the three patterns in turn.
    int list = 0;
    SparseMatrix by_unknown;       ///< ∂h/∂z
    SparseMatrix by_state;         ///< ∂h/∂x
    SparseMatrix flow_by_unknown;  ///< ∂f/∂z
    bool is_linear = false;        ///< In z.
};

struct Constraints {
    std::vector<Body> bodies;
    std::vector<Position> positions;
    std::vector<Constraint> all;
    std::vector<int> body_of;  ///< For each entry of y, or none.
    Network network;
    std::vector<int> readers;  ///< The surfaces that read a force, or an unknown of the network.
    bool resets_read = false;  ///< Whether a reset or an `if` does.

    bool empty() const { return bodies.empty() && all.empty() && network.unknowns.empty(); }
};

}  // namespace saltus::detail
