"""Components wired into plants, and their controllers."""

CATALOGUE: dict[str, str] = {
    "aero-engine": "ramair.systems.aero_engine:AeroEngine",
    "air-turbine": "ramair.systems.air_turbine:AirTurbine",
    "pipe-startup": "ramair.systems.pipe_startup:PipeStartup",
    "hx-bench": "ramair.systems.hx_bench:HxBench",
    "valve-bench": "ramair.systems.valve_bench:ValveBench",
    "bleed-air": "ramair.systems.bleed_air:BleedAir",
    "bleed-air-plant": "ramair.systems.bleed_air:BleedAirPlant",
    "bleed-air-controller": "ramair.systems.bleed_air:BleedAirController",
    "bleed-air-twin": "ramair.systems.bleed_air:BleedAirTwin",
    "icing-cylinder": "ramair.systems.icing_cylinder:IcingCylinder",
    "air-pack": "ramair.systems.air_pack:AirPack",
    "icing-flight": "ramair.systems.icing_flight:IcingFlight",
    "icing-flight-plant": "ramair.systems.icing_flight:IcingFlightPlant",
    "diesel-cycle": "ramair.systems.diesel_cycle:DieselCycle",
    "gas-admission": "ramair.systems.gas_admission:GasAdmission",
    "stirling-burner": "ramair.systems.stirling_burner:StirlingBurner",
    "finned-heater": "ramair.systems.finned_heater:FinnedHeater",
}
"""Each system's name with its class, which is imported only when it is asked for."""

__all__ = ["CATALOGUE"]
