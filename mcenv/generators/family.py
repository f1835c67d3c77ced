"""Random scenarios, as in the paper's section IV-A."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcenv import checks
from mcenv.generators.seeds import MAX_SEED, substream, uniform
from mcenv.jit import kernel, lean_kernel
from mcenv.model.records import Records
from mcenv.radio import Radio, RadioLike, resolve_radio, sir_offset_db
from mcenv.scenario import MAX_STATIONS, MAX_TENANTS, Scenario


@dataclass(frozen=True)
class _Preset:
    radio: Radio
    power_dbm: tuple[float, float]
    c_min: tuple[float, float]


_PRESETS = {
    "paper": _Preset(Radio(), (15, 25), (0.1, 0.2)),
    "paper-tables": _Preset(
        Radio(rician_k_db=10 * math.log10(14.1), path_loss_exponent=1, reference_loss_db=70.14), (17.5, 22.5), (1, 2)
    ),
}
_BLOCKED_SHARE = {"I": 0.0, "II": 0.25, "III": 0.5}
PRESETS = tuple(_PRESETS)
CASES = tuple(_BLOCKED_SHARE)

HALL_WIDTH_M = 50.0
HALL_LENGTH_PER_STATION_M = 12.5
_CHANNELS_PER_STATION = 2.5
_C_MAX = (15.0, 25.0)
_STATIONS, _TENANTS, _CHANNELS, _BLOCKING = range(4)


def parse_case(case: str | int) -> str:
    """The case as it stands in `CASES`; "iii", "3" and 3 all give "III"."""
    return checks.choice("case", {"1": "I", "2": "II", "3": "III"}.get(str(case).strip(), case), CASES)


def parse_preset(preset: str) -> str:
    """The preset's name as it stands in `PRESETS`."""
    return checks.choice("preset", preset, PRESETS)


@dataclass(frozen=True)
class Family:
    """The distribution that scenarios are drawn from. `Family.of` builds one from users' arguments."""

    case: str
    preset: str
    tenants: int
    stations: int
    radio: Radio

    @classmethod
    def of(
        cls, case: str | int = "I", preset: str = "paper", tenants: int = 6, stations: int = 8, radio: RadioLike = None
    ) -> "Family":
        preset = parse_preset(preset)
        return cls(
            parse_case(case),
            preset,
            checks.whole("tenants", tenants, 1, MAX_TENANTS),
            checks.whole("stations", stations, 1, MAX_STATIONS),
            resolve_radio(radio, _PRESETS[preset].radio),
        )

    @cached_property
    def recipe(self) -> np.ndarray:
        """The parameters in the order that `draw_site` unpacks them."""
        preset, radio = _PRESETS[self.preset], self.radio
        blocked = math.floor(_BLOCKED_SHARE[self.case] * self.tenants * self.stations + 0.5)
        link_model = sir_offset_db(radio), radio.path_loss_exponent, radio.rician_k
        return np.array([*preset.power_dbm, *preset.c_min, *link_model, blocked, radio.bandwidth_mhz, radio.epsilon])

    def most_channels(self) -> list[int]:
        """The stations' channels in a site that has as many as it can, spread evenly."""
        each, extra = divmod(int(_CHANNELS_PER_STATION * self.stations), self.stations)
        return [each + (station < extra) for station in range(self.stations)]

    def draw(self, seeds: np.ndarray) -> Records:
        """The sites of (N,) seeds."""
        records = Records.zeros(len(seeds), self.tenants, self.stations)
        records.sites["seed"] = seeds
        _draw_sites(self.recipe, *records)
        return records

    def scenario(self, seed: int) -> Scenario:
        """The scenario of one seed."""
        _, tenants, stations, links = self.draw(np.array([checks.whole("seed", seed, 0, MAX_SEED)]))
        return Scenario(
            links["sir_db"][0],
            links["rician_k"][0],
            stations["channels"][0],
            tenants["c_min"][0],
            tenants["c_max"][0],
            tenant_xy=np.column_stack([tenants["x"][0], tenants["y"][0]]),
            station_xy=np.column_stack([stations["x"][0], stations["y"][0]]),
            radio=self.radio,
        )


def generate(
    seed: int,
    case: str | int = "I",
    preset: str = "paper",
    tenants: int = 6,
    stations: int = 8,
    radio: RadioLike = None,
) -> Scenario:
    """The scenario of this seed.

    Stations stand on the walls of a hall 50 m wide and 12.5 m long per station, with 1 to 3 channels each and at most
    2.5 on average. Cases I, II and III block 0, 25 and 50 % of the links of one and the same site. `radio` is a
    `Radio`, or a mapping of the parameters that differ from the preset's.
    """
    return Family.of(case, preset, tenants, stations, radio).scenario(seed)


@kernel
def _draw_sites(
    recipe: np.ndarray, sites: np.ndarray, tenants: np.ndarray, stations: np.ndarray, links: np.ndarray
) -> None:
    for n in range(len(sites)):
        draw_site(recipe, sites[n], tenants[n], stations[n], links[n])


@lean_kernel
def draw_site(
    recipe: np.ndarray, site: np.record, tenants: np.ndarray, stations: np.ndarray, links: np.ndarray
) -> None:
    """Fill one site's records from `site.seed`."""
    power_low, power_high, c_min_low, c_min_high, offset_db, exponent, rician_k, blocked, bandwidth, epsilon = recipe
    site["bandwidth_mhz"], site["epsilon"], site["custom"] = bandwidth, epsilon, 0
    length = HALL_LENGTH_PER_STATION_M * len(stations)

    key = substream(site["seed"], _STATIONS)
    for b, station in enumerate(stations):
        station.x, station.y = _on_wall(uniform(key, 2 * b), length)
        station.power_dbm = power_low + (power_high - power_low) * uniform(key, 2 * b + 1)
    _draw_channels(substream(site["seed"], _CHANNELS), stations)

    key = substream(site["seed"], _TENANTS)
    for t, tenant in enumerate(tenants):
        tenant.x, tenant.y = length * uniform(key, 4 * t), HALL_WIDTH_M * uniform(key, 4 * t + 1)
        tenant.c_min = c_min_low + (c_min_high - c_min_low) * uniform(key, 4 * t + 2)
        tenant.c_max = _C_MAX[0] + (_C_MAX[1] - _C_MAX[0]) * uniform(key, 4 * t + 3)

    # Selection sampling blocks exactly `blocked` links. The draws are shared, so case III blocks all that case II does.
    key, unseen = substream(site["seed"], _BLOCKING), links.size
    for t, tenant in enumerate(tenants):
        for b, station in enumerate(stations):
            squared_m = (tenant.x - station.x) ** 2 + (tenant.y - station.y) ** 2
            links[t, b].sir_db = station.power_dbm + offset_db - exponent * (5 / math.log(10)) * math.log(squared_m)
            block = uniform(key, unseen) * unseen < blocked
            links[t, b].rician_k = 0.0 if block else rician_k
            blocked, unseen = blocked - block, unseen - 1


@lean_kernel
def _on_wall(share: float, length: float) -> tuple[float, float]:
    """The point at this share of the way round the hall."""
    way = share * 2 * (length + HALL_WIDTH_M)
    if way < length:
        return way, 0.0
    if way < length + HALL_WIDTH_M:
        return length, way - length
    if way < 2 * length + HALL_WIDTH_M:
        return 2 * length + HALL_WIDTH_M - way, HALL_WIDTH_M
    return 0.0, 2 * (length + HALL_WIDTH_M) - way


@lean_kernel
def _draw_channels(key: np.uint64, stations: np.ndarray) -> None:
    position = 0
    while True:
        total = 0
        for station in stations:
            station.channels = 1 + int(3 * uniform(key, position))
            total, position = total + station.channels, position + 1
        if total <= _CHANNELS_PER_STATION * len(stations):
            return
