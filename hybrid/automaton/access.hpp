#pragma once

#include "hybrid/automaton/structure.hpp"
#include "saltus/simulation.hpp"

namespace saltus::detail {

/// The library's own way past the public classes.
struct Access {
    static Model wrap(std::shared_ptr<const Structure> structure) { return Model(std::move(structure)); }
    static const std::shared_ptr<const Structure>& structure(const Model& model) { return model.structure_; }
    static Simulator& simulator(const Simulation& simulation) { return *simulation.simulator_; }
};

}  // namespace saltus::detail
