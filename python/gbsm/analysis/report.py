"""One self-contained HTML page about one link."""

from collections.abc import Callable, Sequence

import numpy as np

from gbsm.analysis import pages
from gbsm.analysis.drive import Drive
from gbsm.analysis.figures import decibels
from gbsm.analysis.pages import Plot
from gbsm.analysis.satellite_pass import SatellitePass, end_of_passes
from gbsm.analysis.spreading import NAMES, spreads, target_spreads
from gbsm.analysis.summary import first_direction, in_each_state, summarize
from gbsm.analysis.tracing import plan_for
from gbsm.common.arrays import Floats
from gbsm.common.prefixes import fixed, with_prefix
from gbsm.control.log import PathLike
from gbsm.control.replay import read_replay
from gbsm.scenario import Scenario
from gbsm.scenario.nodes import Pair

_SEEDS, _INSTANTS = 40, 3
_USUAL_DURATION, _LONGEST_ROUTE, _AFTER_A_COMMAND = 10.0, 600.0, 1.0  # s
_WITHOUT_THE_ORBIT = " From here on, the direct path's delay and Doppler shift are taken out."


def report(
    scenario: Scenario,
    duration: float | None,
    seed: int,
    link: Pair | None = None,
    sample_rate: float = 1e6,
    replay: PathLike | None = None,
) -> str:
    """The page for one drive: a run of the scenario with one seed, for `duration` seconds.

    By default it lasts as long as its recording, its routes or its satellite's pass, and beyond the
    last command in the log `replay`.
    """
    commands = read_replay(replay, plan_for(scenario, seed, link)).commands if replay else []
    if not duration:
        duration = scenario.environment.duration or end_of_motion(scenario) or _USUAL_DURATION
        if commands:
            duration = max(duration, (commands[-1].command.at or 0.0) + _AFTER_A_COMMAND)
    sections = link_sections(Drive(scenario, duration, seed, link, commands), sample_rate)
    return pages.page(scenario, sections, f"seed {seed}, {duration:g} s")


def end_of_motion(scenario: Scenario) -> float:
    """The time at which the last route through waypoints ends, within reason, or the last
    satellite sets. It is zero if there are neither."""
    ends = [each.timetable.times[-1] for each in scenario.terminals.values() if each.timetable]
    return max(float(min(max(ends, default=0), _LONGEST_ROUTE)), end_of_passes(scenario))


def link_sections(drive: Drive, sample_rate: float) -> list[str]:
    """The HTML about one direction of one link. The sample rate is the noise's bandwidth."""
    scenario = drive.scenario
    body = ["<h2>The scenario</h2>", pages.table(_stated(drive, sample_rate).items())]
    if scenario.satellites:
        direction = first_direction(drive.whole, drive.seed, drive.link, sample_rate)
        body.append(pages.figures("The pass", SatellitePass(direction).plots(drive.duration)))
    has_more = scenario.scatterers or scenario.clusters or drive.commands
    is_wire = scenario.environment.kind == "awgn" and not has_more
    if drive.has_paths and not is_wire:
        body += [
            "<h2>This drive</h2>",
            pages.note(
                f"Measured on one run of {drive.duration:g} s, with seed {drive.seed}. The gain is "
                "a mean over fading and over all pairs of ports, which are the antennas or beams "
                "that take and give samples. The spreads are rms."
                + (_WITHOUT_THE_ORBIT if scenario.satellites else "")
            ),
            pages.table(_measured(drive).items()),
        ]
        if drive.commands:
            body.append(
                pages.note(
                    f"The {len(drive.commands)} command(s) of a log act on this drive. The "
                    "sections before it describe the scenario without them."
                )
            )
        body += [pages.figures(heading, plots) for heading, plots in _sections(drive).items()]
        if drive.is_dispersive:
            body += ["<h2>Spreads</h2>", _spreads(drive)]
    return body


def _stated(drive: Drive, sample_rate: float) -> dict[str, str]:
    """The scenario's summary, where a standard's median is named as such."""
    scenario = drive.scenario
    rows = summarize(drive.whole, drive.seed, drive.link, sample_rate)
    if scenario.table and not scenario.environment.delay_spread:
        places = drive.slow.tx_positions, drive.slow.rx_positions
        median = in_each_state(scenario, lambda own: _seconds(target_spreads(own, *places)[0] or 0))
        rows["Delay spread"] = (
            f"the standard's median over all places is {median}; this drive has its own, below"
        )
    return rows


def _measured(drive: Drive) -> dict[str, str]:
    """Its figures, and in words whatever is too plain for a plot."""
    shifts, doppler_spreads = drive.doppler_moments[:, drive.active]
    rows = {
        "Mean gain": _over_time(decibels(drive.mean_gains[drive.active]), _decimal("dB")),
        "Delay spread": "none, so the frequency response is flat",
        "Mean Doppler shift": _over_time(shifts, _decimal("Hz")),
        "Doppler spread": "none, so the channel does not fade",
    }
    if drive.is_dispersive:
        isotropic, received = drive.spreads[:, 0], np.median(drive.delay_spreads[drive.active])
        rows["Delay spread"] = _over_time(isotropic, _seconds)
        if _has_patterns(drive.scenario):
            rows["Delay spread"] += f"; the antennas' patterns make it {_seconds(received)}"
        rows["Coherence bandwidth"] = _coherence(drive.coherence_bandwidth, "Hz")
    if drive.fades:
        rows["Doppler spread"] = _over_time(doppler_spreads, _decimal("Hz"))
        rows["Coherence time"] = _coherence(drive.coherence_time, "s")
    elif doppler_spreads.max() > 1e-3:
        rows["Doppler spread"] = f"{doppler_spreads.max():.2g} Hz, too little to fade in this time"
    for node, ports in (("tx", drive.scenario.num_tx), ("rx", drive.scenario.num_rx)):
        if ports == 2:
            rows[f"Correlation at {node}"] = (
                f"{drive.port_correlation(node)[1]:.2f} in magnitude, between its two ports"
            )
    return rows


def _coherence(value: float, unit: str) -> str:
    if np.isinf(value):
        return "without limit: for most of the drive, the correlation never falls to 0.5"
    rounded = with_prefix(float(f"{value:.3g}"), unit)
    return f"{rounded}, over which the correlation falls to 0.5 (the median over time)"


def _has_patterns(scenario: Scenario) -> bool:
    arrays = scenario.tx.array, scenario.rx.array
    return any(each.element.type != "isotropic" or each.beams or each.weights for each in arrays)


def _sections(drive: Drive) -> dict[str, list[Plot]]:
    scenario = drive.scenario
    kind, most_ports = scenario.environment.kind, max(scenario.num_tx, scenario.num_rx)
    # A profile is the same everywhere, unless path loss or added clusters depend on the place.
    places_matter = kind not in ("tdl", "cdl") or scenario.gain == "path-loss"
    if kind == "responses":
        places_matter = False
    has_bounces = kind == "recorded" or len(drive.bounces) > 0
    dots = (
        " The dots are clusters of scatterers. A path first bounces off one that is seen from tx, "
        "and last off one that is seen from rx."
    )
    if scenario.is_spatially_consistent:
        dots = " The dots are where the paths seem to come from; many lie beyond the edges."
    if kind == "recorded":
        dots = (
            " The lines are the paths at one instant, with their true directions and lengths. The "
            "dots are where paths of one bounce meet a wall or the ground; the corners of the "
            "other paths are estimates."
        )
    several_paths = drive.slow.ids.shape[1] > 1
    pair = ", from port 0 to port 0" if most_ports > 1 else ""
    mean_paths = np.mean(np.sum(drive.slow.powers > 0, axis=1))
    return {
        "Geometry": [
            Plot(
                drive.draw_map,
                not scenario.satellites and (has_bounces or (places_matter and drive.moves)),
                "The terminals and their tracks, from above." + (dots if has_bounces else ""),
            ),
            Plot(
                drive.draw_directions,
                several_paths and kind not in ("tdl", "responses"),
                "Each dot is a path. Azimuth runs from x towards y, and points from the terminal "
                "along the path.",
            ),
        ],
        "Delay and frequency": [
            Plot(
                drive.draw_delay_profile,
                drive.is_dispersive,
                "The PDP: each path's mean power, against its delay beyond the line of sight's.",
            ),
            Plot(
                drive.draw_frequency_response,
                drive.is_dispersive,
                f"The gain across a band that suits the delay spread{pair}.",
            ),
            Plot(
                drive.draw_delays,
                drive.delays_change,
                "Each line is a path. Its slope is the rate at which its delay drifts.",
            ),
            Plot(
                drive.draw_lives,
                several_paths and drive.paths_come_and_go,
                f"Each line is a path, from birth to death. A mean of {mean_paths:.1f} are alive.",
            ),
        ],
        "Gain and Doppler": [
            Plot(
                drive.draw_gain,
                drive.mean_gain_changes or (drive.gain_changes and not drive.fades),
                f"The gain at {drive.instants} instants of the drive{pair}.",
            ),
            Plot(drive.draw_fading, drive.fades, f"A close-up of the gain at the carrier{pair}."),
            Plot(
                drive.draw_autocorrelation,
                drive.fades,
                "How alike the gain is after a lag, worked out from the rays. Jakes' Bessel "
                "function is what waves from all around a terminal would give.",
            ),
            Plot(
                drive.draw_doppler_spectrum,
                drive.fades,
                "The power of the paths' rays against their Doppler shift, over the whole drive.",
            ),
            Plot(
                drive.draw_doppler,
                drive.doppler_changes,
                "A path that is getting shorter has a positive shift.",
            ),
        ],
        "Antennas": [
            Plot(
                drive.draw_spatial_correlation,
                most_ports > 2,
                "How alike the paths' gains are at two ports of one end, over the whole drive.",
            ),
            Plot(
                drive.draw_capacity,
                min(scenario.num_tx, scenario.num_rx) > 1,
                f"The mean over the drive and {with_prefix(drive.bandwidth, 'Hz')}, with the mean "
                "gain scaled to 1 and equal power on each transmit port.",
            ),
        ],
    }


def _spreads(drive: Drive) -> str:
    """The table of rms spreads, with a column for each source of figures that applies."""
    scenario, environment = drive.scenario, drive.scenario.environment
    columns: dict[str, Sequence[float | None]] = {
        f"This drive (seed {drive.seed})": np.median(drive.spreads, axis=0)
    }
    no_angles = [None] * (len(NAMES) - 1)
    note = "The rms spreads between isotropic antennas. This drive's are medians over its time."
    if scenario.table:
        times = np.linspace(0, drive.duration, _INSTANTS)
        others = []
        for seed in range(_SEEDS):
            # A place takes long to draw with spatial consistency, so each drive then gives one.
            taken = times[[seed % _INSTANTS]] if scenario.is_spatially_consistent else times
            others.append(spreads(drive.whole, taken, seed, drive.link, replay=drive.commands))
        columns[f"Median of {_SEEDS} drives"] = np.median(others, axis=(0, 1))
        note += (
            " The standard gives the median over all places, from which one drive can stray far."
            " So compare the standard with the median of many drives, each with another seed."
        )
        if environment.delay_spread:
            columns["Set in the scenario"] = [environment.delay_spread, *no_angles]
        for own in scenario.state_scenarios:
            targets = target_spreads(own, drive.slow.tx_positions, drive.slow.rx_positions)
            if environment.delay_spread:
                targets[0] = None
            state = "" if environment.state else f" in {str(own.environment.state).upper()}"
            columns[f"The standard's median{state}"] = targets
    elif environment.kind in ("cdl", "tdl"):
        is_changed = environment.delay_spread or environment.k_factor_db is not None
        source = "The scenario's" if is_changed or environment.delays else "The standard's"
        columns[f"{source} profile"] = [environment.profile.delay_spread, *no_angles]

    def shown(row: int, value: float | None) -> str:
        if value is None:
            return "\N{EN DASH}"
        return f"{value:.1f}°" if row else _seconds(value)

    names = NAMES[:1] if environment.kind in ("tdl", "responses") else NAMES
    rows = [
        (name, *(shown(row, column[row]) for column in columns.values()))
        for row, name in enumerate(names)
    ]
    return pages.table(rows, ("", *columns)) + pages.note(note)


def _over_time(values: Floats, shown: Callable[[float], str]) -> str:
    lowest, median, highest = map(shown, np.percentile(values, [0, 50, 100]))
    if lowest == highest:
        return median
    return f"{median} (the median over time; it runs from {lowest} to {highest})"


def _seconds(value: float) -> str:
    return with_prefix(float(f"{value:.3g}") if value > 1e-12 else 0, "s")


def _decimal(unit: str) -> Callable[[float], str]:
    return lambda value: f"{fixed(value)} {unit}"
