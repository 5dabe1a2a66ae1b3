// One seeded system, written in several ways, gives one answer.

#include <doctest/doctest.h>

#include "tests/coupled/family.hpp"
#include "tests/coupled/random_systems.hpp"
#include "tests/coupled/stick_slip.hpp"
#include "tests/coupled/system_text.hpp"
#include "tests/coupled/time_stepper.hpp"

namespace saltus::detail::coupled {

namespace {

/// How many random spellings each system gets.
constexpr int spellings_per_system = 3;

/// The first verdict that is not right, or else the closest call. A wrong answer comes before a loud failure.
Verdict worst_of_spellings(Dice& dice, int states, const std::function<Verdict(const Spelling&)>& judge_spelling) {
    Verdict worst{.grade = Grade::right, .allowance = infinity};
    for (int k = 0; k < spellings_per_system; ++k) {
        Verdict verdict = judge_spelling(random_spelling(dice, states));
        if (verdict.grade == Grade::wrong) return verdict;
        if (worst.grade == Grade::loud) continue;
        if (verdict.grade == Grade::loud || verdict.error / verdict.allowance >= worst.error / worst.allowance)
            worst = verdict;
    }
    return worst;
}

/// The plain spelling, solved tightly, is a far sharper reference than the time-stepper.
void check_against_plain(const std::string& family, System (*generate)(Dice&)) {
    check_family(family, [&](Dice& dice) {
        const System system = generate(dice);
        const Vector times = sample_times(system);
        const Written plain = spell(system, {.rtol = 1e-10, .atol = 1e-12});
        const RunResult run = run_bounded(plain, times);
        if (!run.complaint.empty()) return judge_by_time_stepper(plain, system);
        const Reference reference{"the plain spelling", run.trajectory, solver_error(plain.spelling, run.trajectory),
                                  jumping_states(system)};
        const Verdict verdict = worst_of_spellings(dice, count(system.states), [&](const Spelling& spelling) {
            const Written other = spell(system, spelling);
            return judge(other, run_bounded(other, times), reference);
        });
        if (verdict.grade != Grade::wrong) return verdict;
        // Either of the two may be at fault, and the report should show the one that is.
        const Verdict on_plain = judge_by_time_stepper(plain, system);
        return on_plain.grade == Grade::right ? verdict : on_plain;
    });
}

void check_against_closed_form(const std::string& family, Solved (*generate)(Dice&)) {
    check_family(family, [&](Dice& dice) {
        const Solved solved = generate(dice);
        return worst_of_spellings(dice, count(solved.system.states), [&](const Spelling& spelling) {
            return judge_by_closed_form(spell(solved.system, spelling), solved.answer);
        });
    });
}

}  // namespace

TEST_CASE("respelling: coupled relays") { check_against_plain("respelt_relays", random_relays); }

TEST_CASE("respelling: brakes and clutches") { check_against_plain("respelt_friction", random_friction); }

TEST_CASE("respelling: diode networks") { check_against_plain("respelt_network", random_network); }

// Plastic impacts in a column pool their balls' momentum, and so end the same in any order.
TEST_CASE("respelling: plastic columns") { check_against_plain("respelt_plastic_column", random_plastic_column); }

// The order of lossy impacts may change the way, but not the place of rest.
TEST_CASE("respelling: lossy columns and wedges") {
    check_against_closed_form(
        "respelt_rest", [](Dice& dice) { return dice.below(2) == 0 ? random_lossy_column(dice) : random_wedge(dice); });
}

TEST_CASE("respelling: twisting control holds its target until it is outgrown") {
    check_against_closed_form("respelt_twisting", random_twisting);
}

TEST_CASE("respelling: static friction above kinetic") {
    check_family("respelt_stick_slip", [](Dice& dice) {
        const StickSlip block = random_stick_slip(dice);
        return worst_of_spellings(dice, 2, [&](const Spelling& spelling) {
            return judge_by_closed_form(spell(block, spelling, dice), closed_form(block));
        });
    });
}

}  // namespace saltus::detail::coupled
