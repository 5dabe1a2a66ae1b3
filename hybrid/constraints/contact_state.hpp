#pragma once

#include <array>

#include "hybrid/automaton/constraints.hpp"
#include "hybrid/support/archive.hpp"

namespace saltus::detail {

/// What a contact or a joint is doing. It stays so from one instant to the next, which keeps the flow smooth.
struct ContactState {
    bool exists = false;  ///< In the present mode.
    bool is_closed = false;
    bool is_unloaded = false;  ///< It has no force, and others keep it closed.
    bool is_slipping = false;
    /// It has begun to slip in a plane, and still does so along its acceleration. That direction is well defined where
    /// the direction of the slip is all noise.
    bool is_creeping = false;
    bool is_at_limit = false;  ///< It has all the friction that it can, and others keep it from slipping.
    /// Of the slip when it was last looked at, or against friction at its limit.
    std::array<double, 2> direction{1, 0};
    /// A slip in a plane is known to this speed, and so far under it has no direction of its own.
    double blur = 0;
    bool is_softened = false;  ///< Its group takes a softened ContactProblem at each point.
    int redundant_rows = 0;    ///< A bit for each that repeats others.

    bool is_logged_closed = false;
    bool is_logged_stuck = false;
    double lasts_from = -infinity;  ///< When the rebounds that were too small to follow would have ended.

    /// Whether the forces obey the same equations in both.
    bool acts_like(const ContactState& other) const {
        if (!is_closed || !other.is_closed) return is_closed == other.is_closed;
        const bool has_turned = direction[0] * other.direction[0] + direction[1] * other.direction[1] <= 0;
        return is_unloaded == other.is_unloaded && is_slipping == other.is_slipping &&
               is_creeping == other.is_creeping && is_softened == other.is_softened &&
               is_at_limit == other.is_at_limit && redundant_rows == other.redundant_rows &&
               !(has_turned && (is_slipping || is_at_limit));
    }

    void persist(Archive& archive) {
        archive(exists, is_closed, is_unloaded, is_slipping, is_creeping, is_softened, is_at_limit, direction, blur,
                redundant_rows, is_logged_closed, is_logged_stuck, lasts_from);
        Archive::require(lasts_from < infinity);
    }
};

/// Of an ideal diode, whose unknown z complements the expression h.
struct DiodeState {
    bool is_active = false;    ///< Its equation is h = 0, and not z = 0.
    bool is_positive = false;  ///< z is, as far as the log has said.

    void persist(Archive& archive) { archive(is_active, is_positive); }
};

struct ConstraintStates {
    ConstraintStates() = default;
    explicit ConstraintStates(const Constraints& model)
        : contacts(model.all.size()), diodes(model.network.unknowns.size()) {}

    std::vector<ContactState> contacts;
    std::vector<DiodeState> diodes;

    void persist(Archive& archive) { archive(contacts, diodes); }
};

}  // namespace saltus::detail
