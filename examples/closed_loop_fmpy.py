import shutil
import sys

import fmpy

folder = fmpy.extract(sys.argv[1])
description = fmpy.read_model_description(folder)
u, load = ([v.valueReference for v in description.modelVariables if v.name == name] for name in ("u", "load"))
plant = fmpy.instantiate_fmu(folder, description, "CoSimulation")
plant.enterInitializationMode()
plant.exitInitializationMode()
total, last = 0.0, 1.0
for k in range(2000):
    error = 1 - plant.getFloat64(load)[0]
    total += error
    plant.setFloat64(u, [3 * error + 1e-3 * total + 100 * (error - last)])
    last = error
    plant.doStep(k * 1e-3, 1e-3)
print(f"{plant.getFloat64(load)[0]:.12f}")
plant.freeInstance()
shutil.rmtree(folder)
