#pragma once

#include "engine/format/document.hpp"
#include "engine/scenario/code.hpp"
#include "hybrid/motion/settings.hpp"

namespace saltus::detail {

/// What a user changes without editing the file. Values are expressions of parameters, or names.
struct Overrides {
    using List = std::vector<std::pair<std::string, std::string>>;

    List set{};  ///< Parameters, initial values and constant inputs.
    List run{};  ///< Keys of [run].

    /// Names that are left open, to be given for each run by Compiled::bind. They start with these values.
    std::vector<std::pair<std::string, double>> varied{};
    bool native = true;
    std::optional<ButcherTableau> tableau{};

    /// "name=value", "run.key=value" or "no-jit". Throws Error for any other form.
    void add(std::string_view option);
    /// `set`, `run` and `native` in that form.
    std::vector<std::string> as_options() const;
};

/// A scenario that is ready to run.
struct Compiled {
    std::shared_ptr<const Document> document;
    std::shared_ptr<const Structure> model;
    std::shared_ptr<const Code> code;
    Options options;
    std::vector<int> columns;  ///< The variables of a trajectory.
    std::vector<std::pair<std::string, double>> parameters;
    std::vector<std::string> warnings;
    std::vector<std::vector<int>> mode_orders;  ///< For each mode of each automaton, how many states it integrates.

    std::vector<int> exact_variables;
    std::optional<Vector> exact_events;
    Vector exact_values(double t) const;

    /// The initial values and options for other values of the varied names. Throws OptionError.
    void bind(std::span<const double> varied, InitialValues& initial, Options& bound, Vector& scratch) const;

    /// Evaluates y, `held`, and the numbers of [run] and of the parameters, from the varied names.
    Tape setup;
    std::vector<int> run_numbers;  ///< Which run key each of those numbers is for.
    Tape exact;
};

/// Throws Error with all that is wrong, each with its place.
Compiled compile(std::shared_ptr<const Document> document, const Overrides& overrides = {});

/// The names that `set` and `varied` can take.
std::vector<std::string> settable_names(const Spec& spec);

}  // namespace saltus::detail
