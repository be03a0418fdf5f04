"""The whole scenario, and the rules that span its sections."""

import math
from dataclasses import dataclass, field
from typing import ClassVar

from gbsm import limits
from gbsm.constants import SPEED_OF_LIGHT
from gbsm.parsing import units
from gbsm.parsing.errors import Invalid, inside
from gbsm.parsing.readers import Choice, FormatVersion, ListOf, Quantity, Section, Text, key
from gbsm.scenario import places, values
from gbsm.scenario.antennas import Element
from gbsm.scenario.environment import Environment
from gbsm.scenario.noise import Noise
from gbsm.scenario.propagation import (
    Evolution,
    GivenCluster,
    Scatterer,
    Scattering,
    Shadowings,
    Visibilities,
    Wavefront,
)
from gbsm.scenario.terminal import Terminal
from gbsm.scenario.values import Vector
from gbsm.standards.environments import EnvironmentTable, environment_table
from gbsm.standards.lifetimes import typical_scales

VERSION = 1
CARRIER_FREQUENCY = Quantity(units.FREQUENCY, 1e6, 1e12, "3.5 GHz")
# For a profile that states no carrier. It comes into play only if a command moves a terminal.
_NOMINAL_CARRIER = 3.5e9
_DEFAULT_POSITIONS: dict[str, Vector] = {"tx": (0.0, 0.0, 25.0), "rx": (200.0, 0.0, 1.5)}


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A checked, immutable scenario, as `load_scenario` returns it.

    Its fields are the keys of docs/scenario.md, in SI units and degrees.
    """

    ADVICE: ClassVar[dict[str, str]] = {
        "sample_rate": "a scenario has no sample rate; give it to Channel, to the block, "
        "or with --sample-rate",
        "seed": "a scenario has no seed; give it to Channel, to the block, or with --seed",
        "headroom_db": "a scenario has no headroom; give it to Channel, to the block, "
        "or with --headroom-db",
        "num_tx": "in a scenario, the number of transmit antennas is tx.array.elements",
        "num_rx": "in a scenario, the number of receive antennas is rx.array.elements",
    }

    version: int = key(FormatVersion(VERSION), VERSION)
    description: str = key(Text(), "")
    carrier_frequency: float = key(CARRIER_FREQUENCY, None)
    origin: places.Origin | None = key(places.ORIGIN, None)
    environment: Environment = key(Section(Environment, shorthand=("name",)))
    gain: str = key(
        Choice("normalized", "path-loss", aliases={"normalised": "normalized"}), "normalized"
    )
    gain_db: float = key(values.DECIBELS, 0.0)
    delay: str = key(Choice("relative", "absolute"), "relative")
    snapshot_rate: float | None = key(Quantity(units.FREQUENCY, 1, 1e5), None)
    tx: Terminal = key(Section(Terminal), Terminal())
    rx: Terminal = key(Section(Terminal), Terminal())
    scatterers: tuple[Scatterer, ...] = key(ListOf(Section(Scatterer), 0, limits.CLUSTERS), ())
    clusters: tuple[GivenCluster, ...] = key(ListOf(Section(GivenCluster), 0, limits.CLUSTERS), ())
    scattering: Scattering = key(Section(Scattering), Scattering())
    evolution: Evolution = key(Section(Evolution), Evolution())
    wavefront: Wavefront = key(Section(Wavefront, shorthand=("array", "time")), Wavefront())
    visibility: Visibilities = key(Section(Visibilities), Visibilities())
    shadowing: Shadowings = key(Section(Shadowings), Shadowings())
    noise: Noise | None = key(Section(Noise), None)
    source: str = field(default="scenario", compare=False)  # names the file in messages

    def __post_init__(self) -> None:
        if self.carrier_frequency is None:
            if self.depends_on_carrier:
                raise Invalid("this key is required", "carrier_frequency")
            object.__setattr__(self, "carrier_frequency", _NOMINAL_CARRIER)
        self._check_options_apply()
        self._check_size()

    @property
    def wavelength(self) -> float:
        return SPEED_OF_LIGHT / self.carrier_frequency

    @property
    def depends_on_carrier(self) -> bool:
        """False for a profile whose Doppler shift is given in Hz, or that has none."""
        if self.gain == "path-loss" or self.scatterers or self.clusters:
            return True
        if self.environment.kind in ("cdl", "tdl"):
            return self.environment.max_doppler is None and not self.cannot_fade
        return self.environment.kind != "awgn"

    @property
    def cannot_fade(self) -> bool:
        """Whether this is a fading profile with nothing to give it a Doppler shift."""
        environment = self.environment
        if environment.kind not in ("cdl", "tdl") or environment.max_doppler is not None:
            return False
        return not any(
            end.speed or (end.trajectory and end.trajectory.acceleration > 0)
            for end in (self.tx, self.rx)
        )

    @property
    def is_cross_polarized(self) -> bool:
        """Whether both ends have two polarisations at each position."""
        return len(self.tx.array.slants) == len(self.rx.array.slants) == 2

    @property
    def num_tx(self) -> int:
        return self.tx.array.num_ports

    @property
    def num_rx(self) -> int:
        return self.rx.array.num_ports

    @property
    def table(self) -> EnvironmentTable | None:
        """The standard's figures, for an environment whose clusters are drawn."""
        if self.environment.kind != "stochastic":
            return None
        return environment_table(self.environment.name, self.carrier_frequency)

    @property
    def cluster_lifetime(self) -> float:
        """The mean distance moved while a cluster lives, in metres."""
        if self.evolution.death_rate:
            return 1 / self.evolution.death_rate
        return typical_scales(self.table).lifetime

    @property
    def mean_cluster_count(self) -> float:
        """Of the environment's own clusters."""
        if self.table is None:
            return 0
        if self.evolution.birth_rate is None:
            return self.table.clusters
        return self.evolution.birth_rate * self.cluster_lifetime

    @property
    def closing_speed(self) -> float:
        """The fastest that any path's length can change, in m/s, with arrays taken as points."""
        return self.closing_speed_with(self.tx.speed + self.rx.speed)

    def closing_speed_with(self, terminals: float) -> float:
        """The closing speed if those of the two terminals add up to this."""
        bounces = [2 * math.hypot(*scatterer.velocity) for scatterer in self.scatterers]
        for cluster in self.clusters:
            ends = [end for end in (cluster.departure, cluster.arrival) if end]
            bounces.append(2 * sum(math.hypot(*end.velocity) for end in ends) / len(ends))
        if self.table and self.evolution.moving_share:
            bounces.append(2 * self.evolution.max_speed)
        moving = terminals + max(bounces, default=0.0)
        given = self.environment.max_doppler
        if given is None:
            return moving
        return max(given * self.wavelength, moving if self.scatterers or self.clusters else 0)

    @property
    def tick_rate(self) -> float:
        """The snapshot rate: as given, or 200 Hz for each 100 m/s of closing speed, rounded up.

        A wild fix in a route does not count, since it would make the whole run dearer.
        """
        if self.snapshot_rate:
            return self.snapshot_rate
        speed = self.closing_speed_with(self.tx.sustained_speed + self.rx.sustained_speed)
        return 200.0 * max(math.ceil(speed / 100), 1)

    def start(self, node: str) -> Vector:
        """Where `tx` or `rx` is at time zero."""
        terminal: Terminal = getattr(self, node)
        if terminal.position is not None:
            return terminal.position
        return terminal.waypoints[0].position if terminal.waypoints else _DEFAULT_POSITIONS[node]

    def check_has_directions(self, path: str) -> None:
        """Refuse the key at `path` if the environment has no directions for it to act on."""
        if self.environment.kind in ("tdl", "awgn"):
            cause = f"{self.environment.name} has no directions for patterns or weights"
            raise Invalid(f"{cause}; use a cdl profile", path)

    def _check_options_apply(self) -> None:
        """A key that would be ignored is an error, so that nobody trusts in its effect."""
        name, kind = self.environment.name, self.environment.kind
        if self.noise:
            with inside("noise"):
                self.noise.check_suits(self.gain)
        if kind != "stochastic":
            drawn_only = {
                "evolution.birth_rate": self.evolution.birth_rate is not None,
                "evolution.max_speed": self.evolution.max_speed,
                "scattering.single_bounce_share": self.scattering.single_bounce_share,
                "scattering.tx_distance": self.scattering.tx_distance,
                "scattering.rx_distance": self.scattering.rx_distance,
            }
            for path, given in drawn_only.items():
                if given:
                    raise Invalid(f"this key needs an imt-a or 3gpp environment, not {name}", path)
            if self.evolution.birth_death and not self.clusters:
                cause = f"{name} has no clusters that could be born or die"
                raise Invalid(cause, "evolution.birth_death")
            if self.evolution.death_rate and not self.evolution.birth_death:
                raise Invalid("this key needs birth_death: true", "evolution.death_rate")
        has_pairs = len(self.tx.array.slants) == 2 or len(self.rx.array.slants) == 2
        if (
            self.environment.correlation not in (None, "low")
            and has_pairs != self.is_cross_polarized
        ):
            cause = "3GPP's matrices need two polarisations at both ends, or at neither"
            raise Invalid(cause, "environment.correlation")
        for node in ("tx", "rx"):
            array = getattr(self, node).array
            if array.element != Element() or array.weights or array.beams:
                self.check_has_directions(f"{node}.array")

    def _check_size(self) -> None:
        if (pairs := self.num_tx * self.num_rx) > limits.PORT_PAIRS:
            cause = f"{pairs} pairs of ports are above the limit of {limits.PORT_PAIRS}"
            raise Invalid(cause, "rx.array")
        if (count := self.mean_cluster_count) > limits.CLUSTERS:
            cause = f"this gives {count:g} clusters on average, above {limits.CLUSTERS}"
            raise Invalid(cause, "evolution.birth_rate")
        rays = (
            count + len(self.clusters) + 24 * (self.environment.kind == "cdl")
        ) * self.scattering.count
        elements = self.tx.array.num_elements + self.rx.array.num_elements
        if rays * elements > limits.RAY_RESPONSES:
            cause = f"{rays:.0f} rays times {elements} elements are above {limits.RAY_RESPONSES}"
            raise Invalid(cause, "scattering")
        if (doppler := self.closing_speed / self.wavelength) > limits.DOPPLER:
            cause = f"the speeds give {doppler:g} Hz of Doppler, above {limits.DOPPLER:g} Hz"
            raise Invalid(cause, "carrier_frequency")
