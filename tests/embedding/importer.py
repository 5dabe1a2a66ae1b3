"""One way to call an FMU by hand, for both versions of FMI, with variables by their names."""

import itertools
import zipfile

import fmpy
from fmpy.validation import validate_fmu

ERROR = 3


class Importer:
    """`log` has the status, the category and the text of each message."""

    numbers = itertools.count()

    def __init__(self, command, text, version=3, kind="CoSimulation", flags=(), logging=True, **abilities):
        self.version, self.log = version, []
        file = command.folder / f"model{next(self.numbers)}.fmu"
        command("export-fmu", command.write(text), "-o", file, "--fmi", version, *flags)
        assert validate_fmu(str(file)) == []
        self.folder = file.with_suffix("")
        zipfile.ZipFile(file).extractall(self.folder)
        self.description = fmpy.read_model_description(self.folder)
        self.variables = {variable.name: variable for variable in self.description.modelVariables}
        if kind:
            self.instantiate(kind, logging, **abilities)

    def instantiate(self, kind, logging=True, **abilities):
        self.kind = kind
        self.fmu = fmpy.instantiate_fmu(
            str(self.folder), self.description, kind, debug_logging=logging, logger=self.note, **abilities
        )

    def note(self, *arguments):
        status, category, message = arguments[-3:]
        self.log.append((status, category.decode(), message.decode()))

    def references(self, names):
        return [self.variables[name].valueReference for name in names.split()]

    def __getitem__(self, name):
        return (self.fmu.getReal if self.version == 2 else self.fmu.getFloat64)(self.references(name))[0]

    def __setitem__(self, name, value):
        (self.fmu.setReal if self.version == 2 else self.fmu.setFloat64)(self.references(name), [value])

    def begin(self, stop=None):
        if self.version == 2:
            self.fmu.setupExperiment(stopTime=stop)
        self.fmu.enterInitializationMode(**({"stopTime": stop} if self.version == 3 else {}))
        return self

    def start(self, stop=None):
        """Up to Step Mode or Continuous-Time Mode, but for Co-Simulation with an Event Mode."""
        self.begin(stop).fmu.exitInitializationMode()
        if self.kind == "ModelExchange":
            self.leave_event()
        return self

    def leave_event(self):
        """Returns the time of the next tick, or None."""
        *_, has_next, time = (self.fmu.newDiscreteStates if self.version == 2 else self.fmu.updateDiscreteStates)()
        self.fmu.enterContinuousTimeMode() if self.kind == "ModelExchange" else self.fmu.enterStepMode()
        return time if has_next else None

    def slopes(self, unknowns, knowns, seeds):
        return self.fmu.getDirectionalDerivative(self.references(unknowns), self.references(knowns), seeds)

    def dependencies(self, of="outputs"):
        unknowns = getattr(self.description, of)
        return {each.variable.name: {known.name for known in each.dependencies} for each in unknowns}

    def refuses(self, call, *arguments):
        """Returns what it logs."""
        self.log.clear()
        try:
            call(*arguments)
        except fmpy.fmi1.FMICallException as error:
            assert error.status == ERROR
            return "\n".join(message for _, _, message in self.log)
        raise AssertionError("the call was accepted")
