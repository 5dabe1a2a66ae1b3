#pragma once

#include <unordered_set>

#include "engine/language/flat_model.hpp"

namespace saltus::detail {

/// The states with no flow of their own that belong in y all the same. The rest are kept with the held values, and
/// cost the methods nothing.
struct FlowlessStates {
    explicit FlowlessStates(const FlatModel& flat);

    /// Those with inertia, those whose past a delay reads, and those that an impact adds to by an amount that depends
    /// on the motion.
    std::unordered_set<std::string> integrated;
    /// Velocities that only impacts change. In lasting contact a force can.
    std::unordered_set<std::string> velocities;
};

}  // namespace saltus::detail
