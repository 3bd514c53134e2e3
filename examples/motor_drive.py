"""A 24 V DC motor on a 10 kHz chopper, with a speed controller, dry friction and a warming winding.

All values are assumed. Run it with `ramair run motor_drive.py:MotorDrive --plot drive.png`.
"""

from ramair.components import electrical, rotational
from ramair.components.blocks import PulseWidthModulator, SampledPID
from ramair.components.thermal import FixedTemperature, HeatCapacitor, ThermalConductor
from ramair.modelling import Experiment, Input, Model, Output, connect


class MotorDrive(Model):
    def __init__(self):
        self.w_set, self.load = Input(unit="rad/s", start=0), Input(unit="N.m", start=0)
        self.w, self.i = Output(unit="rad/s"), Output(unit="A")
        self.T = Output(unit="K", display_unit="degC")

        self.pi = SampledPID(self.w_set - self.w, 1e-3, kp=0.01, ki=0.2, y_min=0, y_max=1)
        self.pwm = PulseWidthModulator(self.pi.y, period=1e-4)
        self.supply, self.ground = electrical.VoltageSource(24), electrical.Ground()
        self.switch = electrical.Switch(self.pwm.y, R_on=0.02)
        self.diode = electrical.IdealDiode(V_knee=0.7, R_on=0.02)
        self.motor = electrical.DcMotor(R=1, L=2e-3, k=0.05, J=1e-4, heat=True)
        self.bearings = rotational.Friction(tau_kinetic=0.02, tau_static=0.03)
        self.brake = rotational.Friction(self.load)
        self.winding, self.air = HeatCapacitor(C=10), FixedTemperature(293.15)
        self.cooling = ThermalConductor(G=0.5)

        inputs = {"w_set": [(0, 0), (0.3, 300)], "load": [(0, 0), (1, 0), (1, 0.2)]}
        self.experiment = Experiment(stop=2, step=1e-3, solver_step=1e-4, inputs=inputs)

    def equations(self):
        yield connect(self.supply.p, self.switch.p)
        yield connect(self.switch.n, self.diode.n, self.motor.p)
        yield connect(self.supply.n, self.diode.p, self.motor.n, self.ground.p)
        yield connect(self.motor.flange, self.bearings.flange, self.brake.flange)
        yield connect(self.motor.port, self.winding.port, self.cooling.a)
        yield connect(self.cooling.b, self.air.port)
        yield self.w == self.motor.w
        yield self.i == self.motor.i
        yield self.T == self.winding.T
