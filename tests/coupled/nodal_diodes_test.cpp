// Diode networks whose node voltages are algebraic unknowns, against a time-stepper.

#include <doctest/doctest.h>

#include "tests/coupled/circuit_stepper.hpp"
#include "tests/coupled/circuit_text.hpp"
#include "tests/coupled/family.hpp"
#include "tests/coupled/random_circuits.hpp"
#include "tests/coupled/time_stepper.hpp"

namespace saltus::detail::coupled {

TEST_CASE("corners: diode networks as nodal equations") {
    check_family("nodal_diodes", [](Dice& dice) {
        const Circuit circuit = random_circuit(dice);
        Spelling spelling = random_stiff_solver(dice);
        spelling.definitions = dice.below(2) == 0;
        if (dice.below(2) == 0) spelling.stop_factor = dice.decades(0, 3);
        const auto stepper = [&](int steps) { return time_step(circuit, steps); };
        return judge_by_refinement(spell(circuit, spelling, dice), sample_times(circuit.linear), stepper);
    });
}

}  // namespace saltus::detail::coupled
