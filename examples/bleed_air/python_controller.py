"""A controller for `bleed-air-plant` in Python, called every 20 ms. All values are SI."""

PERIOD, FRAME = 0.02, 0.4  # s; the louvre and the valve get one pulse in each frame
T_NORMAL, T_ICING, T_PAUSE, T_RELIEF, T_TRIP = (273.15 + T for T in (180, 230, 250, 255, 260))
P_ICE = 1.22e5  # Pa above ambient
SIGNALS = {"ice_protection": False, "tripped": False, "ice_warning": False}


def clip(x, low, high):
    return min(max(x, low), high)


class Controller:
    """`algorithm` 0 opens the ice valve regardless, 1 pauses, and 2 slows as the supply heats."""

    def __init__(self, algorithm):
        self.algorithm, self.T, self.cycles = algorithm, None, 0
        self.time_hot = self.time_icing = self.time_off = 0.0

    def __call__(self, plant):
        sensed = plant["T_supply_sensed"]
        slope = (sensed - (self.T or sensed)) / (0.2 + PERIOD)
        self.T = (self.T or sensed) + PERIOD * slope
        self.time_hot = self.time_hot + PERIOD if self.T > T_TRIP else 0.0
        if self.time_hot > 5:
            plant["tripped"] = True
        plant["bleed_on"] = running = not plant["tripped"]
        plant["high_stage"] = icing = running and plant["ice_protection"]
        self.time_icing = self.time_icing + PERIOD if icing else 0.0
        if self.cycles % round(FRAME / PERIOD) == 0:
            error = self.T + 8 * slope - (T_ICING if icing else T_NORMAL)
            run = FRAME * clip(error / (30 if error > 0 else 150), -1, 1)
            self.pulse(plant, "louvre_open", run, True)
            self.pulse(plant, "louvre_close", -run, True)
            self.work_valve(plant, slope, powered=self.time_icing > 5)
        self.cycles += 1

    def work_valve(self, plant, slope, powered):
        error = plant["p_ambient_sensed"] + P_ICE - plant["p_ice_sensed"]
        self.time_off = self.time_off + FRAME if powered and abs(error) > 9800 else 0.0
        plant["ice_warning"] = self.time_off > 23
        spare = (T_PAUSE - self.T) / 4 - slope  # K/s more that the supply can take
        pace = (1, spare > 0, clip(spare / 6, 0, 1))[self.algorithm]
        if self.algorithm and (excess := self.T + 3 * slope - T_RELIEF) > 0:
            error = min(error, -3000 * excess)
        fill = (error > 3000 and pace > 0) * (0.008 + pace * min(error * 5e-7, 0.024))
        vent = (error < -3000) * clip(-error * 1.5e-6, 0.010, 0.100)
        self.pulse(plant, "fill", powered * fill, True)
        self.pulse(plant, "vent", vent if powered else FRAME, False)  # without power it vents

    def pulse(self, plant, name, width, level):
        width = round(width, 3)
        plant[name] = level if width > 0 else not level
        if 0 < width < FRAME:
            plant.at(plant.time + width, {name: not level})
