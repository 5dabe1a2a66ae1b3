"""What the command says of declared contacts, and what it refuses."""

import math

import pytest

BODY = """
states = { h = 1, v = 0, x = 0, u = 1 }
flow = { h = "v", v = "-9.81", x = "u" }
run = { stop = 1 }
"""
BOTH = 'inertia = [{ of = ["u", "v"], mass = 1 }]\n'
FLOOR = 'contacts = [{ name = "floor", gap = "h" }]\n'


def with_mass(mass):
    return f'inertia = [{{ of = ["u", "v"], mass = {mass} }}]\n{FLOOR}'


def with_contact(keys):
    return f'{BOTH}contacts = [{{ name = "floor", {keys} }}]\n'


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (with_contact('gap = "h + v"'), "the gap of 'floor' reads the velocity 'v'"),
        (with_contact('gap = "1 + t"'), "depends on no velocity"),
        (with_contact('gap = "h", slip = "u^2", friction = 1'), "not affine in the velocity 'u'"),
        (with_contact('gap = "h", slip = "abs(u)", friction = 1'), "not affine in the velocity 'u'"),
        (with_contact('gap = "h", slip = ["u", "u", "v"], friction = 1'), "a vector of 3"),
        (with_contact('gap = "h", slip = "u"'), "needs its friction"),
        (with_contact('gap = "h", friction = 1'), "needs a slip"),
        (with_contact('gap = "h", normal = 1'), "either a gap"),
        (with_contact('gap = "h", restitution = -1'), "zero or more"),
        (with_contact('gap = "h", slip = "u", friction = 1, static_friction = 0.5'), "less than its friction"),
        (with_contact('gap = "h", slip = "u", friction = "floor.force"'), "may not read the force 'floor.force'"),
        (with_contact('gap = "h", slip = "u + floor.force", friction = 1'), "may not read"),
        (with_contact('gap = "h", in = "flight"'), "there is no mode 'flight'"),
        (with_contact('gap = "h", bounce = 1'), "'bounce'"),
        (FLOOR, "the velocity 'v', which has no inertia"),
        (with_contact('gap = "h", slip = "u", friction = 1').replace('"u", "v"', '"v"'), "'u', which has no inertia"),
        (with_mass("[[1, 0.5], [0.4, 1]]"), "the mass matrix of 'u', 'v' (line 5) is not symmetric"),
        (with_mass('[[1, "x"], ["x / 2", 1]]'), "is not symmetric"),
        (with_mass("[[1, 2], [2, 1]]"), "is not positive definite"),
        (with_mass("[1, 0]"), "the mass of 'v' (line 5) is not positive"),
        (with_mass("[1, 2, 3]"), "2 velocities, but the mass is a vector of 3"),
        (with_mass('"1 + u^2"'), "reads the velocity 'u'"),
        (with_mass(1).replace('"u", "v"', '"v", "v"'), "'v' is given inertia twice"),
        (with_mass(1).replace('"u", "v"', '"v", "2 * u"'), "not in [states]"),
        (BOTH + 'joints = [{ name = "rail", zero = "h - 0.5" }]', "the joint 'rail' (line 6) is off by 0.5"),
        (BOTH + 'joints = [{ name = "rail", zero = "x" }]', "the rate of the joint 'rail' (line 6) is off by 1"),
        (with_mass(1) + 'joints = [{ name = "floor", zero = "x" }]', "already a contact"),
        (with_mass(1) + 'define = { a = "floor" }', "write floor.force"),
        (with_mass(1) + 'define = { a = "delay(floor.force, 1)" }', "a delay cannot read a force"),
        (with_mass(1) + 'algebraic = { z = { zero = "z - floor.force" } }', "reads 'floor.force'"),
        (with_contact('for = "i in 2:3", gap = "h + i"') + 'define = { a = "floor[1].force" }', "no contact or joint"),
        ('algebraic = { z = { zero = "z", complements = "h" } }', "not both"),
        ('[contacts]\ngap = "h"', "double brackets"),
    ],
)
def test_a_fault_is_named(command, tables, message):
    assert message in command("check", command.write(BODY + tables), status=2).stderr


def test_check_says_what_each_contact_acts_on(command):
    lines = [" ".join(line.split()) for line in command("check", "woodpecker").stdout.splitlines()]
    assert sum(" acts on " in line for line in lines) == 3
    assert "floor acts on v" in " ".join(command("check", command.write(BODY + BOTH + FLOOR)).stdout.split())


def test_a_start_within_the_tolerance_is_projected(command):
    file = command.write(BODY + with_contact('gap = "h - 1 - 5e-9"'))
    assert command.summary(file)["values"]["h"] == pytest.approx(1 + 5e-9, abs=1e-15)
    assert "below zero by 5e-09" in command("run", file, "--rtol", 1e-10, status=2).stderr


def test_an_impact_that_gains_energy_gets_a_warning_unless_its_surface_moves(command):
    assert (
        "gains the energy" in command("run", command.write(BODY + with_contact('gap = "h", restitution = 1.1'))).stderr
    )
    assert command("run", command.write(BODY + with_contact('gap = "h - t", restitution = 1'))).stderr == ""


@pytest.mark.parametrize("flags", [[], ["--no-jit"], ["--method", "dopri5"], ["--method", "bdf"]])
def test_a_sweep_varies_restitution_and_mass_and_fails_a_bad_start_alone(command, flags):
    text = BODY + "parameters = { e = 0.5, m = 1 }\n" + with_contact('gap = "h", restitution = "e"')
    file = command.write(text.replace("mass = 1", 'mass = "m"'))
    command(
        "sweep", file, "--stop", 9, "--vary", "h=1,-1", "--vary", "e=0:0.8:5", "--vary", "m=1,2", "-o", "a.csv", *flags
    )
    rows = command.rows("a.csv")
    assert [row["status"] for row in rows] == ["finished"] * 10 + ["failed"] * 10
    assert [float(row["floor.force"]) for row in rows[:10]] == pytest.approx([9.81, 19.62] * 5)
    assert "below zero by 1" in rows[10]["reason"]

    command("sweep", file, "--stop", 1.2, "--vary", "e=0.7,0.8", "--at-event", "floor", "-o", "b.csv", *flags)
    times = [float(row["t"]) for row in command.rows("b.csv")]
    assert times == pytest.approx([math.sqrt(2 / 9.81) * k for k in (1, 2.4, 1, 2.6)], abs=1e-6)
