#pragma once

#include "engine/language/flat_model.hpp"
#include "engine/model/runnable.hpp"

namespace saltus::detail {

/// What [about] says of a name.
struct About {
    std::string unit;
    std::string text;
    double nominal = 1;
    double min = -infinity;  ///< Also where it depends on a name that is varied.
    double max = infinity;
};

/// A scenario that is ready to run.
struct Compiled : Runnable {
    std::shared_ptr<const Document> document;
    std::vector<int> columns;  ///< The variables of a trajectory.
    std::vector<std::pair<std::string, double>> parameters;
    std::vector<int> parameter_slots;  ///< Where a run reads each of them, or none if it is built in.
    /// The parameters, states and inputs that follow others, and those that fix its form.
    std::set<std::string> derived;
    std::set<std::string> behind_zeros;  ///< As FlatModel has it.
    std::map<std::string, About, std::less<>> about;
    bool draws = false;
    double seed = 0;
    std::vector<std::string> warnings;
    std::vector<std::vector<int>> mode_orders;  ///< For each mode of each automaton, how many states it integrates.

    std::vector<int> exact_variables;
    std::optional<Vector> exact_events;
    Vector exact_values(double t) const;

    Tape exact;
};

/// Throws Error with all that is wrong, each with its place.
Compiled compile(std::shared_ptr<const Document> document, const Overrides& overrides = {});

/// The variables that a name stands for: one, or the entries of an array.
std::vector<int> variables_named(const Structure& model, std::string_view name);

}  // namespace saltus::detail
