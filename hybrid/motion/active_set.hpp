#pragma once

#include <map>

#include "hybrid/motion/run.hpp"
#include "hybrid/numerics/complementarity.hpp"
#include "hybrid/support/index_set.hpp"

namespace saltus::detail {

/// What a weight blends. Each is tried only if the one after it cannot keep the motion on the surface.
enum class Blend : int {
    sides,        ///< The flows on the two sides, as Filippov has it.
    while_equal,  ///< Those, except that x == 0 holds and abs(x) > 0 does not.
    on_zero,      ///< Only the values of sign(). Every comparison takes its branch for zero.
};

/// A surface that the motion is held on: by sliding, with a weight, or by lasting contact, with a force.
struct Hold {
    static constexpr int highest_degree = 3;

    int surface = 0;
    /// The derivative of the surface that its multiplier acts on. It is 0 only within an instant, for a surface that
    /// is being settled and has no multiplier.
    int degree = 0;
    Bound bound = Bound::free;  ///< At a bound, it is the others that keep this surface at rest.
    int cluster = none;         ///< Holds whose effects do not add up share this label, which is a surface.
    /// On the first hold of a cluster: a bit for each of the cluster's corners that no state lies in.
    std::uint64_t empty_corners = 0;
    Blend blend = Blend::sides;

    int impact = none;            ///< For contact: the transition whose impacts accumulated...
    int outward = 1;              ///< ...and the side of free flight.
    int partner = none;           ///< A transition that the impact leads to, and that leads back...
    int partner_surface = none;   ///< ...the surface that it strikes...
    int partner_outward = 1;      ///< ...and its side of free flight.
    double zeno_time = infinity;  ///< When the events that led to it end, while that is still ahead.

    /// For sliding between modes: the transitions into the modes of the negative and of the positive side.
    std::array<int, 2> entries{none, none};

    /// Throws Error if it does not fit the model.
    void check(const Structure& model) const;
    /// All but what an instant can find again: the bound, the cluster and its empty corners.
    void persist(Archive& archive);

    bool is_contact() const { return impact != none; }
    bool joins_modes() const { return entries[0] != none; }
    bool is_on_zero() const { return blend == Blend::on_zero; }
    bool acts() const { return degree > 0; }
    /// The side that it leaves on from a bound.
    int side_at(Bound end) const { return is_contact() ? outward : (end == Bound::upper ? 1 : -1); }
};

/// The holds in force, and the surfaces that each one takes over.
class ActiveSet {
public:
    explicit ActiveSet(Run& run);

    bool empty() const { return holds_.empty(); }
    std::vector<Hold>& holds() { return holds_; }
    const std::vector<Hold>& holds() const { return holds_; }

    /// The hold that has taken a surface over, or null. Adding or removing one moves the others.
    Hold* owner(int surface) { return is_held(surface) ? &holds_[ties_[ties_[surface].leader].hold] : nullptr; }
    const Hold* owner(int surface) const {
        return is_held(surface) ? &holds_[ties_[ties_[surface].leader].hold] : nullptr;
    }
    bool is_held(int surface) const { return ties_[surface].leader != none; }
    bool leads(int surface) const { return ties_[surface].leader == surface; }

    /// Visits the holds in the run's view.
    template <class Visit>
    void for_holds_in_view(Visit visit) const {
        if (run_.view->is_whole) return void(std::ranges::for_each(holds_, visit));
        for (const int j : run_.view->surfaces)
            if (leads(j)) visit(*owner(j));
    }
    /// Visits those of degree 1 or 2 whose equation reads the rate of a state. One may come more than once.
    template <class Visit>
    void for_holds_sensing(int state, Visit visit) const {
        const Dependencies& reads = run_.model.dependencies;
        reads.surfaces.for_readers(state, [&](int j) {
            if (leads(j)) visit(*owner(j));
        });
        reads.flows.for_readers(state, [&](int i) {
            reads.surfaces.for_readers(i, [&](int j) {
                if (leads(j) && owner(j)->degree > 1) visit(*owner(j));
            });
        });
    }
    /// Visits the contacts whose transition reads an input.
    template <class Visit>
    void for_contacts_reading(int input, Visit visit) const {
        run_.model.dependencies.transitions.for_readers(input, [&](int i) {
            for (const int j : run_.transitions[i].surfaces)
                if (leads(j) && owner(j)->impact == i) visit(*owner(j));
        });
    }

    Hold& add(const Hold& hold);
    void remove(int surface);
    void clear();

    /// Puts a surface under the hold of another, because it is the same one written differently. It has these sides
    /// when the leader has the negative and the positive one: both are 1 for abs(x) under x.
    void tie(int follower, int leader, std::array<int, 2> sides);
    /// The same from a saved state. Throws Error if it makes no sense.
    void tie_checked(int follower, int leader, std::array<int, 2> sides);
    void untie(int follower);

    /// Visits a hold's own surface, then its followers.
    template <class Visit>
    void for_surfaces(const Hold& hold, Visit visit) const {
        for (int j = hold.surface; j != none; j = ties_[j].next) visit(j);
    }
    /// The side of a surface that is taken over, when its leader is on `side`.
    int side_with(int surface, int side) const { return side == 0 ? 0 : ties_[surface].sides[side > 0 ? 1 : 0]; }

    /// Whether it has one side under both of its leader's, as abs(x) has under x.
    bool is_even(int surface) const { return ties_[surface].sides[0] == ties_[surface].sides[1]; }

    /// Writes into `held` one side of a hold, or with 0 the surface itself.
    void impose(const Hold& hold, int side, double* held) const;
    /// The same for one of the two flows that its weight blends.
    void impose_corner(const Hold& hold, Blend blend, int side, double* held) const;
    /// Whether Blend::while_equal is any different from Blend::sides.
    bool tests_equality(const Hold& hold) const;

    /// A speed test is a surface of an impact's condition or reset that is zero when the approach is. In contact it
    /// reads as it would at the slowest approach.
    void set_speed_test(int transition, int surface, int side);
    void forget_speed_tests(int transition) { speed_tests_[transition].clear(); }
    struct SpeedTest {
        int surface;
        int side;
    };
    const std::vector<SpeedTest>& speed_tests(int transition) const { return speed_tests_[transition]; }

    /// The hold by which an automaton slides between two modes, or null.
    const Hold* joining(int automaton) const {
        return joined_by_[automaton] == none ? nullptr : &holds_[ties_[joined_by_[automaton]].hold];
    }
    /// The automaton whose modes a hold joins.
    int automaton_of(const Hold& hold) const { return run_.transitions[hold.entries[0]].automaton; }
    /// The current mode twice, or the two that it slides between, in file order.
    std::array<int, 2> modes(int automaton) const;
    bool in_mode(const Transition& transition) const {
        if (joined_by_[transition.automaton] == none) return transition.leaves(run_.mode(transition.automaton));
        const auto [one, other] = modes(transition.automaton);
        return transition.leaves(one) || transition.leaves(other);
    }
    /// "a", or "a+b" while sliding between two. It lasts as long as the run.
    std::string_view label(int automaton, std::array<int, 2> modes);
    std::string_view mode_label(int automaton) {
        const auto& names = run_.model.automata[automaton].modes;
        if (joined_by_[automaton] != none || names.empty()) return label(automaton, modes(automaton));
        return names[run_.mode(automaton)];
    }

    /// Counts changes, for those who keep something that is derived from the holds. Call `changed` after editing one.
    std::uint64_t version() const { return version_; }
    void changed() { ++version_; }

    void persist(Archive& archive);

private:
    struct Tie {
        int leader = none;
        int next = none;  // the leader's next follower
        int hold = none;  // of a leader
        std::array<int, 2> sides{-1, 1};
    };

    void mark_lasting(const Hold& hold, double flag);
    void close_root_laws(int surface);

    Run& run_;
    std::vector<Hold> holds_;
    std::vector<Tie> ties_;
    std::vector<int> joined_by_;
    std::vector<std::vector<SpeedTest>> speed_tests_;
    std::uint64_t version_ = 1;
    std::map<std::array<int, 3>, std::string> joint_labels_;
};

/// Updates a surface's entry in `held` from its value. Returns whether that changed it.
inline bool follow_value(const Surface& surface, double value, double* held) {
    // The integer of floor(u) moves only when u is past the middle, so that it does not move straight back.
    constexpr double past_the_middle = 0.6;
    if (std::isnan(value)) return false;
    double& entry = held[surface.slot];
    const double before = entry;
    if (surface.kind != Surface::Kind::stair) entry = sign_of(value);
    else if (std::abs(value) > past_the_middle && std::isfinite(value)) entry = surface.step_at(entry, value);
    return entry != before;
}

/// 'name' (line 3) of a surface or a transition, for messages.
std::string cite(const auto& item) {
    return item.line > 0 ? concat(in_quotes(item.name), " (line ", item.line, ')') : in_quotes(item.name);
}

}  // namespace saltus::detail
