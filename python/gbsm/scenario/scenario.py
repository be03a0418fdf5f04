"""The whole scenario, and what follows from its sections together."""

import math
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

from gbsm.common import limits
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.orbits.earth import Earth
from gbsm.parsing import units
from gbsm.parsing.errors import Invalid, inside
from gbsm.parsing.readers import Choice, Flag, FormatVersion, ListOf, Quantity, Section, Text, key
from gbsm.scenario import carriers, checks, places, values
from gbsm.scenario.environment import Environment
from gbsm.scenario.following import RecordedEnd, completed, recorded_ends
from gbsm.scenario.link_checks import check_antennas, check_satellite_link, follows_line_of_sight
from gbsm.scenario.network_links import network_links
from gbsm.scenario.nodes import LINKS, LinkKeys, NodeKeys, Nodes, NodesReader, Pair, link_table
from gbsm.scenario.noise import Noise, NoiseOrOff
from gbsm.scenario.orbit import Compensation
from gbsm.scenario.propagation import (
    Evolution,
    GivenCluster,
    Scatterer,
    Scattering,
    Shadowings,
    Visibilities,
    Wavefront,
)
from gbsm.scenario.recorded_checks import check_carrier
from gbsm.scenario.recordings import Recording, RecordingReader
from gbsm.scenario.satellites import check_compensation, on_one_clock
from gbsm.scenario.terminal import Inside, Terminal
from gbsm.scenario.values import Vector
from gbsm.standards.environments import STATES, EnvironmentTable, environment_table
from gbsm.standards.lifetimes import correlation_distance, typical_scales
from gbsm.standards.penetration import BUILDINGS, CARS

VERSION = 1
# For a profile that states no carrier. It comes into play only if a command moves a terminal.
_NOMINAL_CARRIER = 3.5e9
_USUAL_TICK_RATE = 200.0  # Hz
_DEFAULT_POSITIONS: dict[str, Vector] = {"tx": (0.0, 0.0, 25.0), "rx": (200.0, 0.0, 1.5)}


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A checked, immutable scenario, as `load_scenario` returns it.

    Its fields are the keys of docs/scenario.md, in SI units and degrees. It describes one link,
    between `tx` and `rx`, or a network of `nodes`. Each link of a network is a scenario of the
    first kind, in `link_scenarios`.

    Attributes:
        version: the version of the scenario format.
        description: your own text about the scenario, which `gbsm check` and the report show.
        carrier_frequency: the radio frequency at the middle of the band.
        origin: the latitude, longitude and altitude of the point (0, 0, 0).
        environment: the surroundings or the fading profile that the paths come from, such as
            3gpp/uma or EVA70.
        gain: how the paths are scaled: to a mean power gain of 1 (`normalized`), or by the path
            loss and shadow fading (`path-loss`).
        gain_db: a further gain on the whole channel.
        delay: whether the delays leave out the time of flight over the direct distance
            (`relative`), or hold it (`absolute`).
        snapshot_rate: how often clusters can be born and commands can act.
        spatial_consistency: whether a place keeps its channel, for every terminal that comes there.
        tx: the transmitter of a single link: its place, its motion and its antennas.
        rx: the receiver of a single link: its place, its motion and its antennas.
        nodes: the radios of a network under their names, in place of `tx` and `rx`.
        links: the pairs of nodes that hear each other, in place of those that their roles give.
        scatterers: points that each add one reflected path.
        clusters: clusters of scatterers that you place yourself, beside the environment's.
        scattering: how a cluster is made of rays.
        evolution: how clusters are born, move and die.
        wavefront: the shape of the waves across an array, and over time.
        visibility: how single paths come and go along an array or a route.
        shadowing: how the powers of single paths vary along an array or a route.
        noise: the white Gaussian noise (AWGN) at each receiver, or `off`.
        recordings: more site or impulse-response files to open at the start, so that a command can
            load them.
    """

    ADVICE: ClassVar[dict[str, str]] = {
        "sample_rate": "a scenario has no sample rate; give it to Channel, to the block, "
        "or with --sample-rate",
        "seed": "a scenario has no seed; give it to Channel, to the block, or with --seed",
        "headroom_db": "a scenario has no headroom; give it to Channel, to the block, "
        "or with --headroom-db",
        **dict.fromkeys(
            ("cfo", "frequency_offset"),
            "a carrier frequency offset (CFO) is a terminal's clock.carrier_offset, in Hz, as in "
            "tx.clock.carrier_offset",
        ),
        "num_tx": "in a scenario, the number of transmit antennas is tx.array.elements",
        "num_rx": "in a scenario, the number of receive antennas is rx.array.elements",
    }

    version: int = key(FormatVersion(VERSION), VERSION)
    description: str = key(Text(), "")
    carrier_frequency: float = key(values.CARRIER_FREQUENCY, None)
    origin: places.Origin | None = key(places.ORIGIN, None)
    environment: Environment = key(Section(Environment, shorthand=("name",)))
    gain: str = key(
        Choice("normalized", "path-loss", aliases={"normalised": "normalized"}), "normalized"
    )
    gain_db: float = key(values.DECIBELS, 0.0)
    delay: str = key(Choice("relative", "absolute"), "relative")
    snapshot_rate: float | None = key(Quantity(units.FREQUENCY, 1, 1e5), None)
    spatial_consistency: bool | None = key(Flag(), None)
    tx: Terminal = key(Section(Terminal), Terminal())
    rx: Terminal = key(Section(Terminal), Terminal())
    nodes: Nodes | None = key(NodesReader(), None)
    links: tuple[LinkKeys | str, ...] | None = key(LINKS, None)
    scatterers: tuple[Scatterer, ...] = key(ListOf(Section(Scatterer), 0, limits.CLUSTERS), ())
    clusters: tuple[GivenCluster, ...] = key(ListOf(Section(GivenCluster), 0, limits.CLUSTERS), ())
    scattering: Scattering = key(Section(Scattering), Scattering())
    evolution: Evolution = key(Section(Evolution), Evolution())
    wavefront: Wavefront = key(Section(Wavefront, shorthand=("array", "time")), Wavefront())
    visibility: Visibilities = key(Section(Visibilities), Visibilities())
    shadowing: Shadowings = key(Section(Shadowings), Shadowings())
    noise: Noise | None = key(NoiseOrOff(off_value=None), None)
    recordings: tuple[Recording, ...] = key(
        ListOf(RecordingReader(), 0, limits.NODES**2, one_alone=True), ()
    )
    source: str = field(default="scenario", compare=False)  # names the file in messages
    states_delay: bool = field(default=False, compare=False)  # whether `delay` was written out

    def __post_init__(self) -> None:
        checks.check_one_form(self)
        self._take_from_recordings()
        if self.origin and self.satellites and not isinstance(self.origin, places.RoundOrigin):
            object.__setattr__(self, "origin", places.RoundOrigin(self.origin))
        if not isinstance(self.tx, NodeKeys):  # a network has seen to the ends of its links
            self._replace_terminals(on_one_clock)
        if self.nodes:
            checks.check_network(self, self.nodes)
        if self.carrier_frequency is None:
            if self.depends_on_carrier:
                cause = "this key is required; give the radio frequency, such as 3.5 GHz"
                raise Invalid(cause, "carrier_frequency")
            object.__setattr__(self, "carrier_frequency", _NOMINAL_CARRIER)
        if self.nodes:
            carriers.check(self.nodes, self.link_table, self.carrier_frequency)
        else:
            checks.check_options_apply(self)
            check_satellite_link(self)
            checks.check_size(self)
            check_compensation(self)
        check_antennas(self)

    @cached_property
    def terminals(self) -> dict[str, Terminal]:
        """The nodes by name. Without `nodes`, they are tx and rx."""
        return dict(self.nodes) if self.nodes else {"tx": self.tx, "rx": self.rx}

    @property
    def satellites(self) -> list[str]:
        """The names of the nodes that have an orbit."""
        terminals = self.nodes or {"tx": self.tx, "rx": self.rx}
        return [name for name, terminal in terminals.items() if terminal.orbit]

    @property
    def round_earth(self) -> Earth | None:
        """The Earth on which to place terminals, if no link needs the ground to be a plane."""
        if not self.satellites or not all(link.satellites for link in self.link_scenarios.values()):
            return None
        return next(each.orbit.earth for each in self.terminals.values() if each.orbit)

    @cached_property
    def link_table(self) -> dict[Pair, LinkKeys]:
        """The links, by the names of their ends. A base comes first, and otherwise the first name
        in the alphabet."""
        if self.nodes:
            return link_table(self.nodes, self.links)
        return {("tx", "rx"): LinkKeys(nodes=("tx", "rx"))}

    @property
    def link_scenarios(self) -> dict[Pair, "Scenario"]:
        """Each link as a scenario of two terminals, whose `tx` is the link's first end."""
        return self._network_links if self.nodes else {("tx", "rx"): self}

    @property
    def directions(self) -> dict[Pair, float]:
        """The carrier of each sender and receiver that hears it, over the scenario's carrier."""
        if not self.nodes:
            return {("tx", "rx"): 1.0, ("rx", "tx"): 1.0}
        return carriers.directions(self.nodes, self.link_table, self.carrier_frequency)

    @property
    def played_files(self) -> list[Recording]:
        """The recordings that its links play."""
        return [each.file for each in self._environments.values() if each.file]

    @property
    def open_files(self) -> list[Recording]:
        """All the recordings that it names, which commands may name too."""
        return [*filter(None, [self.environment.file]), *self.played_files, *self.recordings]

    def noise_of(self, node: str) -> Noise | None:
        """The noise of one node's receiver, or None if it has none."""
        own = self.nodes[node].noise if self.nodes else None
        if own is None:
            return self.noise
        return own if isinstance(own, Noise) else None

    def tx_gain_db_of(self, node: str) -> float:
        return self.nodes[node].tx_gain_db if self.nodes else 0.0

    @property
    def is_spatially_consistent(self) -> bool:
        """Whether what is drawn belongs to places, and not to links. It is so for a network."""
        return bool(self.nodes) if self.spatial_consistency is None else self.spatial_consistency

    @property
    def base_end(self) -> str | None:
        """Which of tx and rx is the standards' base station. None leaves it to the higher one.

        Over the ground it is the satellite. From outdoors to indoors it is the end outdoors, and
        otherwise a network's base.
        """
        if not self.nodes and len(self.satellites) == 1:
            return self.satellites[0]
        if len(indoors := self.indoor_ends) == 1:
            return "tx" if indoors == ["rx"] else "rx"
        roles = [end.role for end in (self.tx, self.rx) if isinstance(end, NodeKeys)]
        return "tx" if roles == ["base", "ue"] else None

    @property
    def enclosures(self) -> dict[str, Inside]:
        """The building or car of each of tx and rx that is in one.

        An indoor environment lies within one building, whose walls its links do not cross.
        """
        kinds = CARS if self.environment.site == "inh" else CARS + BUILDINGS
        ends = {"tx": self.tx.inside, "rx": self.rx.inside}
        return {end: inside for end, inside in ends.items() if inside and inside.type in kinds}

    @property
    def indoor_ends(self) -> list[str]:
        """Those of tx and rx whose signals pass through the outer wall of a building."""
        return [end for end, inside in self.enclosures.items() if inside.type in BUILDINGS]

    @property
    def state_scenarios(self) -> list["Scenario"]:
        """This one with LOS and with NLOS if the place decides the state, and else itself."""
        if not self.environment.has_two_states:
            return [self]
        return self._both_states

    @property
    def wavelength(self) -> float:
        return SPEED_OF_LIGHT / self.carrier_frequency

    @property
    def adds_direct_delay(self) -> bool:
        """Whether each delay has that of the distance in it. Impulse responses have their own."""
        return self.delay == "absolute" and self.environment.kind != "responses"

    @cached_property
    def compensation(self) -> Compensation | None:
        """The Doppler and delay compensation of the satellite at one end, if there is just one."""
        orbits = [end.orbit for end in (self.tx, self.rx) if end.orbit]
        return orbits[0].compensation if len(orbits) == 1 else None

    @property
    def depends_on_carrier(self) -> bool:
        """Whether the carrier frequency matters, and so must be given.

        It does not for a profile whose Doppler shift is given in Hz, or that has none.
        """
        if self.nodes:
            is_given = any(
                node.carrier_frequency or node.rx_frequency for node in self.nodes.values()
            )
            return is_given or any(link.depends_on_carrier for link in self._network_links.values())
        if self.environment.kind == "responses":
            return False
        if self.gain == "path-loss" or self.scatterers or self.clusters or self.satellites:
            return True
        if self.tx.array.element.diameter or self.rx.array.element.diameter:
            return True
        if self.environment.kind in ("cdl", "tdl"):
            return self.environment.max_doppler is None and not self.cannot_fade
        return self.environment.kind != "awgn"

    @property
    def cannot_fade(self) -> bool:
        """Whether this is a fading profile with nothing to give it a Doppler shift."""
        if self.nodes:
            return all(link.cannot_fade for link in self._network_links.values())
        environment = self.environment
        if environment.kind not in ("cdl", "tdl") or environment.max_doppler is not None:
            return False
        return not any(
            end.speed or (end.trajectory and end.trajectory.acceleration > 0)
            for end in (self.tx, self.rx)
        )

    @property
    def why_it_cannot_fade(self) -> str:
        where = " on the ground" if self.satellites else ""
        return f"nothing moves{where} and it has no max_doppler"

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
        """The standard's figures, for an environment whose clusters are drawn.

        If the place decides the state, they are those of NLOS. `state_scenarios` has both.
        """
        environment = self.environment
        if environment.kind != "stochastic":
            return None
        name = environment.name if environment.state else f"{environment.name}-nlos"
        is_indoors = bool(self.indoor_ends)
        return environment_table(
            name, self.carrier_frequency, environment.release_in_use, is_indoors
        )

    @property
    def cluster_lifetime(self) -> float:
        """The mean distance moved while a cluster lives, in metres."""
        if self.evolution.death_rate:
            return 1 / self.evolution.death_rate
        if self.table and self.is_spatially_consistent:
            return correlation_distance(self.table)
        return typical_scales(self.table).lifetime

    @property
    def mean_cluster_count(self) -> float:
        """The mean number of the environment's own clusters."""
        if self.table is None:
            return 0
        if self.evolution.birth_rate is None:
            return self.table.clusters
        return self.evolution.birth_rate * self.cluster_lifetime

    @property
    def closing_speed(self) -> float:
        """The fastest that any path's length can change, in m/s, with arrays taken as points.

        An orbit does not count, since it changes all of a link's paths alike.
        """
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

        A wild fix in a route does not count, since it would make the whole run dearer. A network
        takes commands at 200 Hz, and each of its links has a rate of its own.
        """
        if self.snapshot_rate:
            return self.snapshot_rate
        if self.nodes:
            return _USUAL_TICK_RATE
        speed = self.closing_speed_with(self.tx.sustained_speed + self.rx.sustained_speed)
        return _USUAL_TICK_RATE * max(math.ceil(speed / 100), 1)

    def has_place(self, node: str) -> bool:
        """Whether a node starts where the scenario or a site puts it, and not at the default."""
        terminal = self.terminals[node]
        is_given = terminal.position or terminal.waypoints or terminal.orbit
        return bool(is_given or node in self._recorded_ends)

    def start(self, node: str) -> Vector:
        """Where a node is at time zero. By default a base is where tx would be, and a UE at rx."""
        terminal = self.terminals[node]
        if terminal.orbit:
            return terminal.orbit.start_position
        if terminal.position is not None:
            return terminal.position
        if terminal.waypoints:
            return terminal.waypoints[0].position
        if end := self._recorded_ends.get(node):
            return end.start
        is_base = self.nodes[node].role == "base" if self.nodes else node == "tx"
        return _DEFAULT_POSITIONS["tx" if is_base else "rx"]

    @property
    def ray_responses(self) -> float:
        """About how many rays a link has, times the elements of both ends. It measures the cost."""
        profile_clusters = 24 if self.environment.kind == "cdl" else 0
        clusters = self.mean_cluster_count + len(self.clusters) + profile_clusters
        site = self.environment.site_file
        rays = clusters * self.scattering.count + (site.delays.shape[1] if site else 0)
        return rays * (self.tx.array.num_elements + self.rx.array.num_elements)

    def check_has_directions(self, path: str) -> None:
        """Refuse the key at `path` if the environment has no directions for it to act on."""
        if self.environment.kind in ("tdl", "awgn") and not follows_line_of_sight(self):
            cause = (
                f"{self.environment.name} has no directions of arrival or departure, so antenna "
                "patterns, beams and weights would have no effect"
            )
            raise Invalid(f"{cause}; use a cdl profile or a 3gpp environment", path)

    @cached_property
    def _environments(self) -> dict[Pair, Environment]:
        return {ends: own.environment or self.environment for ends, own in self.link_table.items()}

    @cached_property
    def _recorded_ends(self) -> dict[str, RecordedEnd]:
        return recorded_ends(self._environments)

    def _take_from_recordings(self) -> None:
        """Fill in the carrier, the routes and the ports, where the scenario states none."""
        played = self.played_files
        if self.carrier_frequency is None:
            stated = (each.carrier_frequency for each in played if each.carrier_frequency)
            object.__setattr__(self, "carrier_frequency", next(stated, None))
        for recording in played:
            check_carrier(recording, self.carrier_frequency)
        if not isinstance(self.tx, NodeKeys):  # a network has seen to the ends of its links
            self._replace_terminals(lambda given: completed(given, self._environments))

    def _replace_terminals(self, change: Callable[[Mapping[str, Any]], dict[str, Any]]) -> None:
        with inside("nodes") if self.nodes else nullcontext():
            terminals = change(self.nodes or {"tx": self.tx, "rx": self.rx})
        filled: dict[str, Any] = {"nodes": Nodes(terminals)} if self.nodes else terminals
        for name, value in filled.items():
            object.__setattr__(self, name, value)

    @cached_property
    def _both_states(self) -> list["Scenario"]:
        return [replace(self, environment=self.environment.in_state(each)) for each in STATES]

    @cached_property
    def _network_links(self) -> dict[Pair, "Scenario"]:
        return network_links(self)
