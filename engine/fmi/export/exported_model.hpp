#pragma once

#include "engine/fmi/interface.hpp"
#include "engine/scenario/compile.hpp"

namespace saltus::detail {

/// A scenario with every name left open that an importer may set. So nothing that the FMU offers depends on their
/// values, but for a zero without which the model would not compile, as D = 0 in a loop. Throws Error.
struct ExportedModel {
    ExportedModel(const Compiled& as_given, Overrides overrides);

    Compiled compiled;
    Compiled for_exchange;  ///< Only if the interface has `ramped` inputs.
    Interface interface;
    std::vector<std::string> warnings;
};

}  // namespace saltus::detail
