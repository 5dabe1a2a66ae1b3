#pragma once

#include "hybrid/motion/run.hpp"

namespace saltus::detail {

/// A surface that the motion is held on, by sliding or by lasting contact.
struct Constraint {
    int surface = 0;
    int degree = 1;  ///< 1 holds the surface's rate at zero, and 2 its second derivative.

    int impact = none;            ///< For contact: the transition whose impacts accumulated...
    int outward = 1;              ///< ...the side of free flight...
    double zeno_time = infinity;  ///< ...and when they end, while that is still ahead.

    /// For sliding between modes: the transitions into the modes of the negative and of the positive side.
    std::array<int, 2> entries{none, none};

    bool enforced = true;  ///< False while its two sides are only being tried.

    bool is_contact() const { return impact != none; }
    bool joins_modes() const { return entries[0] != none; }
};

/// The constraints in force, and which surfaces each one takes over.
class Constraints {
public:
    explicit Constraints(Run& run);

    bool empty() const { return list_.empty(); }
    std::vector<Constraint>& all() { return list_; }
    const std::vector<Constraint>& all() const { return list_; }
    int enforced() const { return count(list_) - (!list_.empty() && !list_.back().enforced ? 1 : 0); }
    Constraint& on(int surface);
    int index_of(const Constraint& constraint) const { return static_cast<int>(&constraint - list_.data()); }

    Constraint& add(const Constraint& constraint);

    /// Puts another surface under a constraint, because it is the same one written differently.
    /// Its orientation may differ between the two sides, as that of abs(x) does.
    void tie(int surface, int constrained, int below, int above);
    void remove(int surface);
    void clear();

    /// The surface of the constraint that has taken this one over, or none.
    int owner(int surface) const { return owner_[surface]; }
    /// The side of a surface that is taken over, when its owner is on `side`.
    int side_with(int surface, int side) const { return side * orientation_[surface][side > 0 ? 1 : 0]; }

    /// A blended surface reads a branch that sliding mixes, so it has a value on each side.
    bool is_blended(int surface) const { return blended_[surface] != 0; }
    bool any_blended() const { return any_blended_; }

    /// Writes into `held` the branches of one side of a constraint. Side 0 is the surface itself.
    void impose(const Constraint& constraint, int side, double* held) const;

    /// Gives the blended surfaces the sides that they have on the branches in `held`.
    void follow_branches(double t, const double* y, double* held);

    const Constraint* joining(int automaton) const;
    bool in_mode(const Transition& transition) const {
        return list_.empty() ? transition.leaves(run_.mode(transition.automaton)) : in_either_mode(transition);
    }

    /// The current mode, or "a+b" while sliding between two. Valid until the next call.
    std::string_view mode_label(int automaton);

    void persist(Archive& archive);

private:
    bool in_either_mode(const Transition& transition) const;
    void find_blended();

    Run& run_;
    std::vector<Constraint> list_;
    std::vector<int> owner_;
    std::vector<std::array<int, 2>> orientation_;
    std::vector<char> blended_;
    bool any_blended_ = false;
    Vector values_;
    std::string label_;
};

/// Updates a surface's entry in `held` from its value. Returns whether that changed it.
bool follow_value(const Surface& surface, double value, double* held);

}  // namespace saltus::detail
