import json

import pytest


def cells_of(command, *words):
    return json.loads(command("compare", *words, "--json").stdout)["cells"]


def test_alpha_is_of_fourth_order_and_cheaper_and_step_end_of_first(command):
    done = command("compare", "impact_pendulum", "--methods", "rk4", "-o", "table.csv")
    coarse = {row["locator"]: row for row in reversed(command.rows("table.csv"))}
    assert float(coarse["alpha"]["order"]) == pytest.approx(4, abs=0.2)
    assert float(coarse["step-end"]["order"]) == pytest.approx(1, abs=0.25)
    for dearer in ("halving", "inverse-interpolation"):
        assert int(coarse["alpha"]["flow_evals"]) < int(coarse[dearer]["flow_evals"])
    assert done.stdout.splitlines()[-1].startswith("Cheapest for an event error of 1e-06: alpha with rk4")


def test_exact_is_the_reference_where_it_is_given(command):
    (cell,) = cells_of(command, "papers/oregan", "--methods", "rk4", "--locators", "alpha", "--steps", 0.1)
    assert cell["event_error"] == pytest.approx(1.9149e-7, rel=1e-3)


def test_an_exact_answer_that_does_not_fit_is_called_out(command):
    assert "[exact] disagrees" in command("compare", "saturation", "--set", "x=1", "--locators", "alpha").stdout
    assert "[exact] disagrees" not in command("compare", "saturation", "--locators", "alpha").stdout


def test_with_clocks_alone_the_state_is_judged(command):
    assert cells_of(command, "sampled_controller", "--methods", "heun")[0]["order"] == pytest.approx(2, abs=0.1)


def test_a_missed_event_is_counted_and_is_no_time_error(command):
    file = command.write(
        'transitions = [{ crosses = "(t - 1.02) * (t - 1.04) * (t - 3.05) * (t - 7.05)" }]\nrun = { stop = 9 }'
    )
    alpha, halving = cells_of(command, file, "--methods", "rk4", "--locators", "alpha,halving", "--steps", 0.1)
    assert (alpha["missed"], alpha["event_error_resolved"]) == (0, False)
    assert (halving["missed"], halving["spurious"]) == (2, 0) and halving["event_error"] < 1e-9


def test_a_cell_that_fails_or_runs_too_long_is_a_row(command):
    flags = "--methods", "euler", "--locators", "alpha", "--steps", "0.1,1e-11,1e-5", "--time-limit", 0.5
    file = command.write('states = { y = 2 }\nflow = { y = "-100 * y^3" }\nrun = { stop = 1 }')
    cells = cells_of(command, file, *flags)
    assert [cell["status"] for cell in cells] in (["failed", "timeout", "finished"], ["failed", "failed", "finished"])
    assert "'y'" in cells[0]["reason"]
