"""Runs a system through saltus with a random method and tolerance."""

import subprocess

import numpy as np
from terms import evaluate, slope

METHODS = ["auto", "dopri5", "dop853", "taylor", "rosenbrock4", "bdf"]
SAMPLES = 200
# The tolerance bounds one step's error. What has gathered over a run may be this many times as large.
GATHERED = 300
SECONDS = 60


class Run:
    def __init__(self, command, dice, system, name, decades=(-10, -5), methods=METHODS, seconds=SECONDS):
        self.method, self.rtol = dice.pick(methods), dice.decades(*decades)
        self.atol = self.rtol * dice.pick([1, 0.01])
        settings = f'stop = {system.stop}\nsample = {system.stop / SAMPLES}\nmethod = "{self.method}"'
        settings += f"\nrtol = {self.rtol}\natol = {self.atol}"
        self.file = command.folder / command.write(f"{system.scenario()}\n[run]\n{settings}\n", f"{name}.toml")
        self.grid = system.stop / SAMPLES * np.arange(1, SAMPLES + 1)
        self.columns = None
        line = command.line("run", self.file, "-q", "-o", "rows.csv")
        try:
            done = subprocess.run(line, cwd=command.folder, capture_output=True, encoding="utf-8", timeout=seconds)
        except subprocess.TimeoutExpired:
            self.status, self.message = None, f"not done in {seconds} s"
            return
        self.status, self.message = done.returncode, done.stderr.strip()
        if self.status == 0:
            header, *rows = command.read("rows.csv").splitlines()
            self.columns = dict(zip(header.split(","), np.loadtxt(rows, delimiter=",").T, strict=True))

    def __getitem__(self, term):
        return self.columns[term] if isinstance(term, str) else evaluate(term, self.columns)

    def tolerance(self, term, variables):
        """How far the term moves if each variable is off by its tolerance."""
        return sum(abs(self[slope(term, x)]) * (self.atol + self.rtol * abs(self[x])) for x in variables)

    def sampled(self, terms):
        return np.column_stack([np.interp(self.grid, self["t"], self[term]) for term in terms])

    def between_events(self):
        apart = np.diff(self["t"]) > 0
        return np.append(apart, False) & np.insert(apart, 0, False)

    def exceeds(self, what, amount, allowed, where=True):
        """Yields a fault for the first row in which the amount is over what is allowed, or is not a number."""
        allowed = np.broadcast_to(allowed, amount.shape)
        for row in np.flatnonzero(~(amount <= allowed) & where)[:1]:
            yield f"{what} by {amount[row]:.3g} at t = {self['t'][row]:.12g}, where {allowed[row]:.3g} is allowed"
