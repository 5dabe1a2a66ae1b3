// Seeded systems in which several switches act together, against a time-stepper or a closed form.

#include <doctest/doctest.h>

#include "tests/coupled/family.hpp"
#include "tests/coupled/random_systems.hpp"
#include "tests/coupled/system_text.hpp"

namespace saltus::detail::coupled {

namespace {

void check_second_opinion(const std::string& family, System (*generate)(Dice&)) {
    check_family(family, [&](Dice& dice) {
        const System system = generate(dice);
        return judge_by_time_stepper(spell(system, random_solver(dice)), system);
    });
}

void check_rest(const std::string& family, Solved (*generate)(Dice&)) {
    check_family(family, [&](Dice& dice) {
        const Solved solved = generate(dice);
        return judge_by_closed_form(spell(solved.system, random_solver(dice)), solved.answer);
    });
}

}  // namespace

TEST_CASE("second opinion: relays coupled by a positive definite matrix") {
    check_second_opinion("relays", random_relays);
}

TEST_CASE("second opinion: blocks with brakes and clutches") { check_second_opinion("friction", random_friction); }

TEST_CASE("second opinion: plastic columns that are lifted") {
    check_second_opinion("plastic_column", random_plastic_column);
}

TEST_CASE("second opinion: diode networks") {
    check_family("network", [](Dice& dice) {
        const System system = random_network(dice);
        Spelling spelling = random_solver(dice);
        spelling.forms = {dice.below(2) == 0 ? SwitchForm::function : SwitchForm::two_branches};
        return judge_by_time_stepper(spell(system, spelling), system);
    });
}

TEST_CASE("second opinion: a lossy column ends in a stack") { check_rest("lossy_column", random_lossy_column); }

TEST_CASE("second opinion: a lossy ball ends at the vertex of a wedge") { check_rest("wedge", random_wedge); }

}  // namespace saltus::detail::coupled
