#pragma once

#include "engine/fmi/interface.hpp"
#include "engine/scenario/compile.hpp"

namespace saltus::detail {

/// A scenario with every name left open that an importer may set. So nothing that the FMU offers depends on their
/// values. Throws Error.
struct ExportedModel {
    ExportedModel(const Compiled& as_given, Overrides overrides);

    Compiled compiled;
    Interface interface;
    /// The exception: parameters behind a zero without which the model would not compile, as D = 0 in a loop.
    std::vector<std::string> kept_zeros;
};

}  // namespace saltus::detail
