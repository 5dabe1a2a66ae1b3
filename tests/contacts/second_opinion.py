"""Compares a run with a time-stepper, whose error is measured from its own runs with longer steps."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from runs import GATHERED, SAMPLES
from steppers import samples

# Steps between samples. The error at an impact depends on where in a step it falls, so two runs can agree by chance.
STEPS = 1000, 370, 140
# So can three, now and then. A true disagreement outlasts shorter steps, which allow less.
REFINEMENTS = 1, 3, 11, 37
# The comparison ends where the stepper is less sure than this, in a system whose sizes are of order one.
VAGUE = 5e-3


@dataclass
class Verdict:
    share: float  # How much of the run was compared.
    fault: str = ""
    excused: bool = False  # The fault comes after impacts whose order the stepper could not tell.


@dataclass
class Reference:
    program: Path
    text: str
    variables: list

    def compare(self, run, refinement=1):
        fine, crowded = samples(self.program, self.text, run.grid[-1], refinement * STEPS[0])
        coarse = [samples(self.program, self.text, run.grid[-1], refinement * steps)[0] for steps in STEPS[1:]]
        count = min(map(len, [fine, *coarse]))
        if count == 0:
            return Verdict(0)
        error = np.maximum.accumulate(np.max([abs(other[:count] - fine[:count]) for other in coarse], axis=(0, 2)))
        count = np.count_nonzero(error < VAGUE)
        allowed = error[:count] + GATHERED * (run.atol + run.rtol * max(1, abs(fine).max()))
        difference = abs(run.sampled(self.variables)[:count] - fine[:count])
        for row, column in np.argwhere(~(difference <= allowed[:, None]))[:1]:
            t = run.grid[row]
            fault = f"{self.variables[column]} is {difference[row, column]:.3g} from the stepper's at t = {t:.6g}"
            return Verdict(row / SAMPLES, f"{fault}, where {allowed[row]:.3g} is allowed", excused=crowded < t)
        return Verdict(count / SAMPLES)

    def judge(self, run):
        for refinement in REFINEMENTS:
            verdict = self.compare(run, refinement)
            if not verdict.fault:
                break
        return verdict
