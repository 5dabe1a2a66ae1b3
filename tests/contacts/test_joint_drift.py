import math

import laws
import pytest
from chains import hanging_chain
from dice import Dice, seeds
from mechanism import GRAVITY
from runs import Run

PERIODS = 10_000
# These runs are long, so there is one for this many trials of the other properties.
TRIALS_EACH = 5
# Three links take rosenbrock4 millions of steps.
SECONDS = 600


@pytest.mark.parametrize("seed", seeds(10)[::TRIALS_EACH])
def test_joints_do_not_drift(command, seed):
    dice = Dice("drift", seed)
    system, _, _ = hanging_chain(dice, links=dice.pick([1, 2, 3]), swing=1)
    reach = math.hypot(*(system.start[q.head] for q in system.positions[-2:]))
    system.stop = math.ceil(PERIODS * 2 * math.pi * math.sqrt(reach / GRAVITY))
    # Loose tolerances are the quickest, and drift the most.
    run = Run(command, dice, system, "chain", decades=(-6, -4), seconds=SECONDS)
    assert run.status == 0, run.message
    assert not list(laws.joints_hold(system, run))
