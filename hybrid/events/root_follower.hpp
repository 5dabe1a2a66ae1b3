#pragma once

#include "hybrid/motion/plain_flow.hpp"

namespace saltus::detail {

/// Solves the algebraic equations together with the sides that they read.
///
/// It is Katzenelson's method (An algorithm for solving nonlinear resistor networks, Bell System Technical Journal 44,
/// 1965). A move of Newton's method is cut short at the first corner on its way, and the next is made on the branch
/// beyond. The residual then shrinks along one straight line, so on a monotone equation no branch is entered twice.
/// Corners that meet are turned together at first. Then only the first in order is, which cannot cycle (Murty's rule).
///
/// Where the moves lead back and forth over one corner, the root has ended at a fold. The roots of the two branches
/// then differ along the line on which the other equations still hold, and another root is sought further and further
/// along it.
class RootFollower {
public:
    RootFollower(Run& run, PlainFlow& flow);

    /// The surfaces whose sides it may change, in order.
    const std::vector<int>& surfaces() const { return surfaces_; }
    void clear() { surfaces_.clear(); }
    void add(int surface, bool may_rest_on_zero) {
        surfaces_.push_back(surface);
        may_rest_[surface] = static_cast<char>(may_rest_on_zero);
    }

    /// Solves from the run's state, and puts the unknowns there. It ends the run with the cause if it finds no root.
    void solve();

    /// After `solve`, for a root that is on a corner: if it is gone a moment later, moves the unknowns to another.
    void leave_fold(int surface, const double* rate);

    /// For a root that seems to end where no corner is: looks for another a moment further on. Only with `moves` does
    /// it take the run there. Returns the unknown that jumps furthest, or none.
    int pass_fold(const double* rate, bool moves);

    /// Of the last root that was found.
    int side(int surface) const { return sign_of(held_[run_.surfaces[surface].slot]); }
    bool has_jumped() const { return has_jumped_; }

private:
    bool walk();
    bool walk_leniently();
    bool search();
    bool try_guesses();
    void take_sides_of_guess();
    void measure(Tolerance reach, double most, Vector& out);
    void measure_doubts();
    double excess(int surface, const Vector& values) const;
    double share_to_corner(int surface) const;
    bool turn_at(double share);
    void leave_zeros();
    void look_ahead(double h, const double* rate);
    int furthest(const Vector& one, const Vector& other) const;
    [[noreturn]] void fail(int fold);

    Run& run_;
    PlainFlow& flow_;
    std::vector<int> surfaces_;
    std::vector<int> turns_;  // on the spot
    std::vector<char> may_rest_;
    int fold_ = none;
    bool has_jumped_ = false;
    bool is_lenient_ = false;
    double t_ = 0;
    Vector y_;
    Vector held_;
    Vector from_;
    Vector aim_;
    Vector heading_;
    Vector origin_;
    Vector line_;
    Vector box_;
    Vector before_;  // values, then how far solving may leave them off
    Vector after_;   // values, then rounding errors
};

}  // namespace saltus::detail
