"""Seeds, and the random choices that the generators share."""

import os
import random


def seeds(usual):
    """SALTUS_TRIALS sets how many there are, and SALTUS_FIRST_SEED the first."""
    first = int(os.environ.get("SALTUS_FIRST_SEED", 0))
    return range(first, first + int(os.environ.get("SALTUS_TRIALS", usual)))


class Dice:
    """Uses only `random()`, whose sequence is the same in every version of Python."""

    def __init__(self, family, seed):
        self.random = random.Random(f"{family} {seed}").random

    def between(self, low, high):
        return round(low + (high - low) * self.random(), 3)

    def around(self, size):
        return self.between(-size, size)

    def decades(self, low, high):
        return float(f"{10 ** self.between(low, high):.2e}")

    def chance(self, share):
        return self.random() < share

    def pick(self, choices):
        return choices[int(len(choices) * self.random())]

    def restitution(self, elastic=True):
        """Among other losses, an elastic contact can rattle millions of times."""
        lossy = self.between(0.05, 0.5), self.between(0.3, 0.9), self.between(0.05, 0.9)
        return self.pick([0, 0, *lossy, 1 if elastic else 0.9])

    def friction(self, static=0.3):
        kinetic = self.between(0.05, 0.8)
        excess = self.between(1.1, 1.6) if self.chance(static) else 1
        return {"friction": kinetic, "static_friction": kinetic * excess}
