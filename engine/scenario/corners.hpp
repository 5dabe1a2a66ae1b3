#pragma once

#include "engine/model/code.hpp"
#include "engine/scenario/partial_model.hpp"

namespace saltus::detail {

/// Notes what the algebraic equations read, and frees their flat corners, such as that of `q * abs(q)`, from the frozen
/// side. With that side the law is q², which has a false root beyond the corner, and none for a negative pressure.
void shape_equations(PartialModel& partial, Roots& roots);

/// Gives each fractional power a value a little beyond its corner, and makes a RootLaw of each that is steep there.
///
/// Beyond the corner it is zero. That is the true law of a check valve, and for a two-way law it takes away the
/// restoring flow, so that a wrong side soon shows. It has that value within the tolerance of the corner, and wherever
/// a surface with the same zero has been passed but its event is still to come.
void shape_powers(PartialModel& partial, Roots& roots);

}  // namespace saltus::detail
