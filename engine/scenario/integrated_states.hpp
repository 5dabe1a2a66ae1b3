#pragma once

#include <unordered_set>

#include "engine/format/spec.hpp"

namespace saltus::detail {

/// The states with no flow of their own that belong in y all the same. The rest are kept with the held values, and
/// cost the methods nothing.
struct FlowlessStates {
    explicit FlowlessStates(const Spec& spec);

    /// Those whose past a delay reads, and those that an impact adds to by an amount that depends on the motion.
    std::unordered_set<std::string> integrated;
    /// Velocities that only impacts change. In lasting contact a force can.
    std::unordered_set<std::string> velocities;
};

/// Visits the common equations, then those of each mode.
void for_each_block(const Spec& spec, const std::function<void(const Block&)>& visit);

}  // namespace saltus::detail
