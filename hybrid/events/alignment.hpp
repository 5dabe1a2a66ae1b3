#pragma once

#include <optional>

#include "hybrid/events/scope.hpp"

namespace saltus::detail {

/// Finds surfaces that are one surface written in several ways. Two are aligned if their slopes have one ratio in
/// three scattered directions.
class Alignment {
public:
    Alignment(Run& run, Field& field, ActiveSet& active, Boundary& boundary);

    /// Call it before a batch of questions about one state.
    void forget() { surfaces_measured_ = 0; }

    /// Ties the surface to the hold, if it is the same one. Returns whether it did.
    bool try_tie(int surface, const Hold& hold);

    /// Whether two surfaces are aligned and have the same zero, wherever the state is.
    bool coincide(int one, int other);

    /// Records which surfaces of a contact's transition are tests of the speed of approach.
    void find_speed_tests(const Hold& contact);

private:
    static constexpr int patterns = 3;
    using Slopes = std::array<Vector, patterns>;

    void measure(const double* held, const Hold* contact, Slopes& slopes);
    const Slopes& plain_slopes();
    std::optional<int> sign_of_ratio(int one, int other, const Slopes& slopes, const double* held, const Hold* contact);
    std::optional<int> side_under(int surface, const Hold& hold, int side, const Hold* contact);
    const Hold* contact_steered_by(int one, int other);

    Run& run_;
    Field& field_;
    ActiveSet& active_;
    Boundary& boundary_;
    Slopes slopes_;
    Slopes other_slopes_;
    int surfaces_measured_ = 0;  // the view may grow
    double time_weight_ = 1;
    Vector weights_;  // of the states in a direction
    Vector unit_;
    Vector direction_;
    Vector jump_;
    Vector held_;
    Vector values_;
};

}  // namespace saltus::detail
