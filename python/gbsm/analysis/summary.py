"""What follows from a scenario, in words and figures."""

import math
from collections.abc import Callable

import numpy as np

from gbsm.analysis.figures import decibels
from gbsm.analysis.satellite_pass import SatellitePass
from gbsm.analysis.tracing import link_scenario
from gbsm.antennas.arrays import layout
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.common.prefixes import fixed, with_prefix
from gbsm.engine.fractional_delay import LATENCY
from gbsm.geometry.platform import route_of
from gbsm.propagation.link import Link
from gbsm.propagation.mixture import Mixture
from gbsm.propagation.power_rules import has_patterns
from gbsm.propagation.recorded.matched_site import MatchedSite
from gbsm.runtime.direction import Direction
from gbsm.runtime.plan import channel_plan, network_plan
from gbsm.runtime.world import World
from gbsm.scenario import Scenario
from gbsm.scenario.antennas import Array
from gbsm.scenario.clock import Clock
from gbsm.scenario.nodes import Pair
from gbsm.scenario.noise import AUTO
from gbsm.scenario.terminal import Terminal
from gbsm.standards.environments import DS

_BETWEEN_ISOTROPIC = " between isotropic antennas without shadow fading"


def peak_speed(terminal: Terminal) -> float:
    """A terminal's highest speed, in m/s.

    On a route it is a little above that of the fastest leg, which has to make up for its corners
    and its braking.
    """
    route = route_of(terminal)
    return route.peak_speed if route else terminal.speed


def highest_doppler(scenario: Scenario, carrier_frequency: float | None = None) -> float:
    """The highest Doppler shift in Hz, from the speeds of terminals, clusters and turning arrays.

    A network's is that of its fastest link. A link may have another carrier than its scenario.
    The shift that an orbit gives to all of a link's paths alike is not in it.
    """
    if scenario.nodes:
        links = scenario.link_scenarios
        return max(
            highest_doppler(
                links.get(pair) or links[pair[::-1]], ratio * scenario.carrier_frequency
            )
            for pair, ratio in scenario.directions.items()
        )
    if responses := scenario.environment.responses:
        return responses.highest_doppler
    terminals = scenario.tx, scenario.rx
    turning = sum(
        rate * np.linalg.norm(layout(terminal.array)[0], axis=0).max()
        for terminal in terminals
        if (rate := _peak_turn_rate(terminal))
    )
    closing_speed = scenario.closing_speed_with(sum(map(peak_speed, terminals)))
    ratio = (carrier_frequency or scenario.carrier_frequency) / scenario.carrier_frequency
    return ratio * (closing_speed / scenario.wavelength + turning)


def _peak_turn_rate(terminal: Terminal) -> float:
    """The fastest that a terminal's array turns, in rad/s."""
    if terminal.orientation is not None:
        return 0.0
    if trajectory := terminal.trajectory:
        return math.radians(math.hypot(trajectory.azimuth_rate, trajectory.elevation_rate))
    route = route_of(terminal)
    return route.facing.peak_rate if route else 0.0


def first_direction(
    scenario: Scenario, seed: int, pair: Pair | None, sample_rate: float
) -> Direction:
    """One direction as a run starts, with its receiver's noise over the sample rate."""
    # All of the receiver's links are drawn, since its noise may refer to any of them.
    plan = network_plan(scenario, seed, [pair[1]]) if pair else channel_plan(scenario, seed)
    return World(plan, sample_rate).direction(*(pair or ("tx", "rx")))


def summarize(
    scenario: Scenario, seed: int = 0, pair: Pair | None = None, sample_rate: float = 1e6
) -> dict[str, str]:
    """The rows that `gbsm check` prints about one link. In a network, `pair` names a sender and
    its receiver. The sample rate is the bandwidth of the noise."""
    whole, scenario = scenario, link_scenario(scenario, pair)
    direction = first_direction(whole, seed, pair, sample_rate)
    link, table = direction.link, scenario.table
    carrier = link.carrier_frequency
    start = link.newest.movement.start
    delays = np.concatenate([[], *(bundle.delays[0] for bundle in direction.bundles(start.times))])

    trajectories = [end.trajectory for end in (scenario.tx, scenario.rx) if end.trajectory]
    unbounded = any(each.acceleration > 0 and each.top_speed is None for each in trajectories)
    rows = {"Link": f"from {pair[0]} (tx) to {pair[1]} (rx)"} if pair else {}
    rows |= {
        "Environment": scenario.environment.name,
        **_recording_rows(scenario),
        "Carrier": (
            f"{with_prefix(carrier, 'Hz')}, wavelength {with_prefix(SPEED_OF_LIGHT / carrier, 'm')}"
        ),
        "Antennas": (
            f"{scenario.num_tx} tx x {scenario.num_rx} rx "
            f"(tx: {array_in_words(scenario.tx.array)}; rx: {array_in_words(scenario.rx.array)})"
        ),
        "Distance": (
            f"{distance_in_words(link, 1)} at the start, "
            f"which is {with_prefix(start.distance[0] / SPEED_OF_LIGHT, 's')}"
        ),
        **(SatellitePass(direction).rows() if scenario.satellites else {}),
        "Speeds": f"tx {_speed(scenario.tx)}, rx {_speed(scenario.rx)}",
        **_route_rows(scenario),
        "Highest Doppler": f"{highest_doppler(scenario, carrier):.1f} Hz",
        "Delay span": "no paths",
    }
    if unbounded:
        rows["Highest Doppler"] += " at the start, and rising with the speed"
    if scenario.satellites:
        rows["Highest Doppler"] += " from motion on the ground, on top of the orbit's shift"
        delays = delays - link.direct_delay(0.0)
    if len(delays):
        span = (
            f"{with_prefix(delays.min().round(12), 's')} to "
            f"{with_prefix(delays.max().round(12), 's')}"
        )
        rows["Delay span"] = f"{span} over {len(delays)} path(s) at the start"
        if scenario.satellites and scenario.adds_direct_delay:
            rows["Delay span"] += ", after the orbit's delay"
        if table:
            rows["Delay span"] += f", with seed {seed}"
    if table:
        if given := scenario.environment.delay_spread:
            rows["Delay spread"] = f"{with_prefix(given, 's')}, as the scenario sets it"
        else:
            median = in_each_state(scenario, _median_delay_spread)
            rows["Delay spread"] = (
                f"{median} is the standard's median over all places; each place has its own"
            )
        count = in_each_state(scenario, lambda own: f"{own.mean_cluster_count:g}")
        rows["Clusters"] = f"{count} on average"
        if scenario.evolution.birth_death is not False and not scenario.evolution.frozen:
            lifetime = in_each_state(scenario, lambda own: f"{own.cluster_lifetime:g} m")
            rows["Clusters"] += f", each lasting a mean {lifetime} of movement"
        if scenario.is_spatially_consistent and scenario.evolution.birth_rate is None:
            rows["Clusters"] += "; spatial consistency spreads their power over more paths"
        rows["Consistency"] = consistency_in_words(scenario)
    if len(scenario.state_scenarios) > 1:
        rows["Line of sight"] = (
            f"{state_in_words(link)} at the start, with seed {seed}; the place decides, and the "
            f"probability of LOS there is {los_probability(link):.0%}"
        )
    if scenario.enclosures:
        walls = " and ".join(
            f"{end} is in a {own.type}" for end, own in scenario.enclosures.items()
        )
        rows["Penetration"] = f"{walls}, which costs nothing without gain: path-loss"
        if scenario.gain == "path-loss":
            rows["Penetration"] = (
                f"{walls}, which costs {penetration_loss_db(link):.1f} dB at the start, "
                f"with seed {seed}"
            )
    if scenario.environment.kind in ("cdl", "tdl"):
        rows |= _profile_rows(scenario)
    if not scenario.depends_on_carrier:
        kind = "recording" if scenario.environment.file else "profile"
        rows["Carrier"] += f"; it does not affect this {kind}"
        del rows["Distance"]
        if scenario.tx.speed or scenario.rx.speed:
            rows["Speeds"] += f"; they do not affect this {kind} either"
        else:
            del rows["Speeds"]
    loss_db = -decibels(link.mean_gain(0.0)) - link.loss_db
    loss = f"path loss {loss_db:.1f} dB at the start, without shadowing"
    if scenario.environment.file:
        when = "at the start" if scenario.environment.site_file else "on average"
        loss = f"path loss {loss_db:.1f} dB {when}, as recorded"
    if scenario.enclosures:
        loss += " and with the mean loss of the walls"
    rows["Gain"] = loss
    if scenario.gain == "normalized":
        rows["Gain"] = "normalized to a mean power of 1, with no path loss"
    if scenario.gain_db:
        rows["Gain"] += f", then {scenario.gain_db:+g} dB"
    if link.loss_db:
        rows["Gain"] += f", less the link's {link.loss_db:g} dB"
    if tx_gain_db := direction.sender.tx_gain_db.target:
        rows["Gain"] += f", with {tx_gain_db:+g} dB at the sender"
    rows["Noise"] = _noise(scenario, direction, sample_rate, is_in_network=bool(whole.nodes))
    if scenario.noise or scenario.gain == "path-loss" or has_patterns(scenario):
        rows["Received"] = _received(direction, seed, sample_rate)
    for end, terminal in scenario.terminals.items():
        if offsets := clock_in_words(terminal.clock):
            rows[f"Clock of {end}"] = offsets
    return rows | timing_rows(whole)


def clock_in_words(clock: Clock) -> str:
    """A node's clock offsets, or no text if it has none."""
    words = []
    if clock.carrier_offset:
        words.append(f"carrier {clock.carrier_offset:+g} Hz")
    if clock.sample_offset_ppm:
        words.append(f"sample clock {clock.sample_offset_ppm:+g} ppm")
    return ", ".join(words)


def _received(direction: Direction, seed: int, sample_rate: float) -> str:
    """The power and the SNR that the samples have at the start, as a mean over fast fading."""
    power, level = direction.mean_power(0.0), direction.receiver.noise
    if not power:
        return "nothing at the start"
    text = f"{fixed(float(decibels(power)))} dB against one input port"
    if (input_dbm := level.input_dbm(0.0, sample_rate)) is not None:
        text = f"{fixed(float(decibels(power)) + input_dbm)} dBm"
    if noise := level.power_over_input(0.0):
        text += f", an SNR of {fixed(float(decibels(power / noise)))} dB"
    return f"{text}, at each port at the start with seed {seed}; antennas and shadowing count"


def timing_rows(scenario: Scenario) -> dict[str, str]:
    """The rows that say when commands act, and by how much the output lags."""
    return {
        "Snapshot rate": f"{scenario.tick_rate:g} Hz, at whose steps commands take effect",
        "Latency": f"{LATENCY} samples in the filter, on top of the paths' delays",
    }


def distance_in_words(link: Link, decimals: int) -> str:
    """A link's distance at the start, in metres, or to a satellite in kilometres."""
    scale, unit = (1e3, "km") if link.scenario.satellites else (1.0, "m")
    return f"{link.scene(0.0).distance[0] / scale:.{decimals}f} {unit}"


def in_each_state(scenario: Scenario, figure: Callable[[Scenario], str]) -> str:
    """One figure, or two if the place decides the state and they differ."""
    figures = [figure(own) for own in scenario.state_scenarios]
    return figures[0] if len(set(figures)) == 1 else f"{figures[0]} (LOS) or {figures[1]} (NLOS)"


def _median_delay_spread(scenario: Scenario) -> str:
    assert scenario.table is not None
    return with_prefix(10 ** scenario.table.means[DS], "s")


def consistency_in_words(scenario: Scenario) -> str:
    if scenario.is_spatially_consistent:
        return "spatial consistency is on, so a place keeps its channel for every terminal"
    return "spatial consistency is off, so each link has its own clusters and shadow fading"


def state_in_words(link: Link) -> str | None:
    """Whether it starts with a line of sight, if its environment has such states."""
    share = link.los_share(0.0)
    if share is None:
        return None
    return "LOS" if share > 0.99 else "NLOS" if share < 0.01 else "partly LOS"


def los_probability(link: Link) -> float | None:
    """The standard's probability of LOS at the start, if the place decides the state."""
    source, environment = link.newest.source, link.scenario.environment
    if not environment.has_two_states or not isinstance(source, Mixture):
        return None
    return float(source.surroundings.los_probability(link.scene(0.0))[0])


def penetration_loss_db(link: Link) -> float:
    """The loss at the start on the way into any buildings and cars, with its random part."""
    source = link.newest.source
    if link.scenario.gain != "path-loss" or not isinstance(source, Mixture):
        return 0.0
    return float(np.sum(source.surroundings.penetration_loss_db(link.scene(0.0), True)))


def _speed(terminal: Terminal) -> str:
    if terminal.orbit:
        return "in orbit"
    text = f"{peak_speed(terminal):.4g} m/s"
    trajectory = terminal.trajectory
    if trajectory and trajectory.acceleration > 0 and trajectory.top_speed is None:
        return f"{text} at the start and rising"
    return f"{text} at its peak" if route_of(terminal) else text


def _route_rows(scenario: Scenario) -> dict[str, str]:
    rows = {}
    for node, terminal in (("tx", scenario.tx), ("rx", scenario.rx)):
        if (route := route_of(terminal)) and (stops := terminal.timetable):
            length = float(route.travelled(stops.times[-1:])[0])
            lowest, highest = (
                f"{z:.1f}" for z in (stops.points[:, 2].min(), stops.points[:, 2].max())
            )
            heights = lowest if lowest == highest else f"{lowest} to {highest}"
            rows[f"Route of {node}"] = (
                f"{len(stops.times)} points over {length:.1f} m in {stops.times[-1]:.6g} s, "
                f"at a height of {heights} m"
            )
    return rows


def _recording_rows(scenario: Scenario) -> dict[str, str]:
    environment = scenario.environment
    if (recording := environment.file) is None:
        return {}
    rows = {"File": recording.path.name}
    if recording.responses:
        rows["Recorded"] = recording.responses.description
    if site := recording.site:
        matched = MatchedSite.of(site, environment.varies_with)
        counts = np.diff(matched.records.first_paths)
        layout = f"over {recording.duration:.6g} s" if site.is_route else "of an area"
        rows["File"] += f", with {len(site.times)} record(s) {layout}"
        if matched.spacing:
            rows["File"] += f", about {matched.spacing:.3g} m apart"
        rows["Recorded paths"] = (
            f"{counts.min()} to {counts.max()} in a record, which vary with "
            f"{'time' if matched.by_time else 'place'}; {matched.unmatched:.1%} of the power is in "
            "paths that the next record lacks"
        )
        if site.credit:
            rows["Credit"] = site.credit
    return {name: "".join(c if c.isprintable() else " " for c in own) for name, own in rows.items()}


def _profile_rows(scenario: Scenario) -> dict[str, str]:
    environment = scenario.environment
    profile = environment.profile
    rows = {
        "Delay spread": in_each_state(
            scenario, lambda own: with_prefix(round(own.environment.profile.delay_spread, 12), "s")
        )
    }
    if profile.has_direct:
        k_factor_db = 10 * math.log10(profile.powers[0] / profile.powers[1:].sum())
        rows["K-factor"] = f"{k_factor_db:.1f} dB, of the specular ray over all the other paths"
    if environment.kind == "tdl" and scenario.num_tx * scenario.num_rx > 1:
        rows["Correlation"] = environment.correlation or "low"
    if scenario.cannot_fade:
        rows["Fading"] = f"none: it does not fade, because {scenario.why_it_cannot_fade}"
    return rows


def _noise(
    scenario: Scenario, direction: Direction, sample_rate: float, is_in_network: bool
) -> str:
    noise = scenario.noise
    if noise is None:
        return "none"
    if noise.input_power == AUTO:
        power, against = 1.0, "the input's measured power"
    else:
        power = float(noise.input_power or 1)
        against = f"an input power of {power:g} on each port"
    noise_power = direction.receiver.noise.power(0.0, power)
    signal_power = power * direction.signal_gain(0.0, direction.link.mean_gain(0.0))
    snr_db = float(decibels(signal_power) - decibels(noise_power))
    received_db = float(decibels(power * direction.mean_power(0.0)) - decibels(noise_power))
    ideal = "" if abs(received_db - snr_db) < 0.05 else _BETWEEN_ISOTROPIC
    if noise.snr_db is None:
        return (
            f"a noise figure of {noise.figure_db:g} dB, where {against} stands for a total of "
            f"{noise.tx_power_dbm:g} dBm; at {with_prefix(sample_rate, 'S/s')} the SNR starts at "
            f"{snr_db:.1f} dB{ideal}"
        )
    text = f"SNR {noise.snr_db:g} dB over the whole sample rate{ideal}, for {against}"
    if is_in_network:
        text += f", on the receiver's strongest link; on this one it starts at {snr_db:.1f} dB"
    return text if noise.input_power == AUTO else f"{text}; the noise power is {noise_power:.4g}"


def array_in_words(array: Array) -> str:
    kind = "custom array" if array.type == "custom" else str(array.type).upper()
    words = [
        f"{kind} of {array.num_elements}" if array.num_elements > len(array.slants) else "",
        array.element.type,
    ]
    if size := array.element.diameter or array.element.beamwidth:
        words[-1] += f" of {size:g} {'m' if array.element.diameter else 'deg'}"
    if array.polarization != "none":
        words.append(f"polarization {array.polarization}")
    if array.beams:
        words.append("1 beam" if len(array.beams) == 1 else f"{len(array.beams)} beams")
    return ", ".join(filter(None, words))
