#pragma once

#include "engine/scenario/compile.hpp"
#include "hybrid/variation/tangent.hpp"

namespace saltus::detail {

/// A scenario with some names left open, so that runs can be made for other values of them, and differentiated by them.
class VariedScenario {
public:
    /// `written` has parameters, states and constant inputs, and an array stands for its entries. It may be empty.
    /// Throws Error, also for a scenario with delays.
    VariedScenario(std::shared_ptr<const Document> document, const Overrides& overrides,
                   const std::vector<std::string>& written);

    std::vector<std::string> names;
    Vector values;  ///< Those that the scenario and its overrides give them.
    Compiled compiled;

    /// What Simulator::restart and Simulator::vary take.
    struct Start {
        InitialValues initial;
        Settings settings;
        std::vector<Tangent> tangents;  ///< One for each name, as --set would act.
        Vector setup;                   ///< All that Compiled::setup gives...
        std::vector<Vector> slopes;     ///< ...and its derivatives by each name.
    };
    /// Throws OptionError for values that the scenario does not allow.
    Start start(std::span<const double> at) const;

    /// Whether the setup has a corner just at these values, along one name, as abs(k) has at 0.
    bool is_at_corner(std::span<const double> at, int name) const;

private:
    Tape setup_slopes_;
};

}  // namespace saltus::detail
