import sys

import saltus

plant = saltus.load(sys.argv[1]).start()
total, last = 0.0, 1.0
for k in range(1, 2001):
    error = 1 - plant["load"]
    total += error
    plant.set("u", 3 * error + 1e-3 * total + 100 * (error - last))
    last = error
    plant.advance_to(k * 1e-3)
print(f"{plant['load']:.12f}")
