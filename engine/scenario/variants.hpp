#pragma once

#include "engine/scenario/lowering.hpp"

namespace saltus::detail {

/// The formulas that one name has: a common one, and those of the modes that replace it.
struct Variants {
    Word name;
    Scalar common = none;
    int part = 0;
    int automaton = none;
    std::vector<std::pair<int, Scalar>> by_mode{};

    Scalar in_mode(int mode) const;

    /// The modes in which the common formula applies.
    std::vector<int> other_modes(const PartialModel& partial) const;
};

/// Gathers the entries of one kind from all blocks, by name and in file order. `what` is for messages.
std::vector<Variants> gather(PartialModel& partial, std::vector<FlatEntry> FlatBlock::*list, const char* what);

/// One expression that picks the current mode's formula, or else `otherwise`.
Value merge(PartialModel& partial, const Variants& variants, Term otherwise);

/// Records in the symbol which modes define it, unless all do.
void note_modes(const PartialModel& partial, const Variants& variants, Symbol& symbol);

/// Lowers parameters or definitions, each after those that it uses, and reports cycles.
/// `lower_one` does it for those that do not need one another even across modes.
void lower_in_order(PartialModel& partial, const std::vector<Variants>& items,
                    const std::function<void(const Variants&)>& lower_one);

}  // namespace saltus::detail
