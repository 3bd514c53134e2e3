"""The models of the samples. They are a user's program of release 0.1.0, so they never change."""

from ramair.modelling import Experiment, Input, Model, Output, Parameter, der


class Room(Model):
    def __init__(self):
        self.heat = Input(unit="W", start=0)
        self.on = Input(start=True)
        self.T_air = Input(unit="K", start=280)
        self.G, self.C = Parameter(50, unit="W/K"), Parameter(5e3, unit="J/K")
        self.T = Output(unit="K", start=280, display_unit="degC")
        inputs = {"heat": [(0, 0), (4, 1000), (6, 1000), (6, 250)], "on": [(0, 1), (8, 0)]}
        self.experiment = Experiment(stop=10, step=1, solver_step=0.01, inputs=inputs)

    def equations(self):
        yield self.C * der(self.T) == self.on * self.heat - self.G * (self.T - self.T_air)


class Thermostat(Model):
    def __init__(self):
        self.T, self.T_set = Input(unit="K", start=280), Input(unit="K", start=290)
        self.gain = Parameter(100, unit="W/K")
        self.heat = Output(unit="W")

    def equations(self):
        yield self.heat == self.gain * (self.T_set - self.T)
