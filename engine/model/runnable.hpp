#pragma once

#include "engine/model/code.hpp"
#include "hybrid/motion/settings.hpp"

namespace saltus::detail {

/// All that it takes to make runs of a scenario, with no need for its text.
struct Runnable {
    std::shared_ptr<const Structure> model;
    std::shared_ptr<const Code> code;
    std::shared_ptr<const std::vector<Tape>> measured;  ///< For each measure.
    Options options;

    /// Evaluates y, `held`, and the numbers of [run] and of the parameters, from the varied names.
    Tape setup;
    std::vector<int> run_numbers;     ///< Which run key each of those numbers is for.
    int tableau_entries = 0;          ///< After the parameters it may give a tableau's a, b and c...
    std::vector<std::string> faults;  ///< ...then whether each of these is so...
    /// ...and then each of these, with its least and greatest value.
    std::vector<std::string> limited;

    /// Completes a structure with its programs, and with what follows from them.
    void link(Structure structure, Graph graph, Roots roots, std::vector<Tape> of_measures, bool is_native);

    /// The initial values and options for other values of the varied names. `scratch` is left with all that `setup`
    /// gives. Throws OptionError.
    void bind(std::span<const double> varied, InitialValues& initial, Options& bound, Vector& scratch) const;
    int place_of_parameter(int k) const {
        return count(model->initial.y) + count(model->initial.held) + count(run_numbers) + k;
    }
    /// The derivatives of `setup` in the direction that follows so many varied names in `auxiliary`.
    Tape setup_slopes(int names) const;
};

/// In an exported model, the value of a varied input that is to follow its own formula.
constexpr double unset_input = -std::numeric_limits<double>::max();

/// The key of an OptionError for a value that is outside the limits of [about].
constexpr const char* limits_key = "about";
/// Empty if it is within them.
std::string outside_limits(const std::string& name, std::span<const double, 3> value_and_limits);

}  // namespace saltus::detail
