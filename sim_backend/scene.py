"""What the simulated radio looks at, and the flaws it has: the `[scene]` settings."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from sim_backend.target import Bearing, Decibels, Target
from sim_backend.walls import Wall

__all__ = ["Interferer", "Scene", "Spur", "Target"]

_BelowCarrier = Annotated[float, Meta(ge=-200, le=-10)]


class Interferer(Struct, frozen=True, forbid_unknown_fields=True):
    """Another user of the band. `power_dbm` is at the receiver's input, while it sends."""

    kind: Literal["wifi", "bluetooth", "microwave"] = "wifi"
    power_dbm: Annotated[float, Meta(ge=-200, le=30)] = -60.0
    frequency_hz: Annotated[float, Meta(ge=1e6, le=3e11)] | None = None
    airtime: Annotated[float, Meta(ge=0, le=1)] | None = None
    bearing_deg: Bearing = 0.0
    mains_hz: Annotated[float, Meta(ge=10, le=1000)] = 50.0


class Spur(Struct, frozen=True, forbid_unknown_fields=True):
    """A tone in the phase. `level_dbc` is that of each of its two sidebands."""

    offset_hz: Annotated[float, Meta(ge=1, le=2e5)]
    level_dbc: _BelowCarrier


class Distant(Struct, frozen=True, forbid_unknown_fields=True):
    """A second radio that listens to the radar, by the direct path and by one more. Its antenna is like the radar's."""

    range_m: Annotated[float, Meta(ge=1, le=1e7)] = 100.0
    offset_ppm: Annotated[float, Meta(ge=-1000, le=1000)] = 20.0
    echo_db: Annotated[float, Meta(ge=-200, le=20)] = -6.0
    echo_delay_s: Annotated[float, Meta(ge=0, le=1e-6)] = 150e-9


_Targets = Annotated[tuple[Target, ...], Meta(max_length=256)]


class Scene(Struct, frozen=True, forbid_unknown_fields=True):
    seed: Annotated[int, Meta(ge=0)] = 0
    targets: _Targets = ()
    clutter: _Targets = ()

    tx_power_dbm: Annotated[float, Meta(ge=-100, le=100)] = 7.0
    antenna_gain_dbi: Annotated[float, Meta(ge=-30, le=60)] = 15.0
    isolation_db: Annotated[float, Meta(ge=0, le=200)] = 40.0
    noise_figure_db: Annotated[float, Meta(ge=0, le=60)] | None = None

    leakage: bool | None = None
    leakage_snr_db: Decibels | None = None
    start_offset_samples: Annotated[float, Meta(ge=0, le=1e9)] | None = None
    dc_offset_counts: Annotated[float, Meta(ge=0, le=2000)] = 0.0
    filter_ripple: Annotated[float, Meta(ge=0, le=0.5)] = 0.0
    oscillator_offset_hz: Annotated[float, Meta(ge=-1e5, le=1e5)] = 0.0
    phase_wander_rad_per_sqrt_s: Annotated[float, Meta(ge=0, le=100)] = 0.0
    link_rate_hz: Annotated[float, Meta(ge=1e3)] = 5e6

    wind_mps: Annotated[float, Meta(ge=0, le=40)] = 7.0
    interference: Annotated[tuple[Interferer, ...], Meta(max_length=32)] = ()

    full_scale_dbm: Annotated[float, Meta(ge=-50, le=50)] | None = None
    phase_noise_dbc_per_hz: Annotated[float, Meta(ge=-200, le=-70)] | None = None
    spurs: Annotated[tuple[Spur, ...], Meta(max_length=32)] = ()
    gain_drift_db_per_s: Annotated[float, Meta(ge=0, le=20)] = 0.0
    image_dbc: _BelowCarrier | None = None
    carrier_leakage_dbc: _BelowCarrier | None = None
    analog_filters: bool = False
    fir: bool = False

    spacing_m: Annotated[float, Meta(ge=1e-4, le=100)] | None = None
    leakage_phase_deg: Annotated[float, Meta(ge=-360, le=360)] = 0.0

    walls: Annotated[tuple[Wall, ...], Meta(max_length=6)] = ()
    bounces: Annotated[int, Meta(ge=0, le=4)] = 2
    sway_m: Annotated[float, Meta(ge=0, le=0.1)] = 0.0
    sway_hz: Annotated[float, Meta(ge=0.01, le=20)] = 1.5
    warming_per_min: Annotated[float, Meta(ge=0, le=0.02)] = 0.0
    unsteadiness_db: _BelowCarrier | None = None

    distant: Distant = Distant()

    def __post_init__(self) -> None:
        for point in (point for target in self.targets + self.clutter for point in target.route):
            if any(wall.hides(point.place_m) for wall in self.walls):
                raise ValueError(f"x_m = {point.x_m:g}, y_m = {point.y_m:g} lies behind one of the walls")
