#pragma once

#include "engine/codegen/tape.hpp"
#include "hybrid/automaton/measured_terms.hpp"

namespace saltus::detail {

/// There is a tape for each measure, whose `y` has what that reads.
std::unique_ptr<MeasuredTerms> make_taped_terms(std::shared_ptr<const std::vector<Tape>> tapes);

}  // namespace saltus::detail
