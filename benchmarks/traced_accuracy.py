"""How closely a traced site follows Sionna RT between its records. It needs `gbsm install-tracer`.

Each route is traced 1 m apart at 3.5 GHz, without and with the finer tracing that `gbsm trace` does
by default. The tracer is then asked for its own paths at random places on the route. The error at a
place is the power of the difference between the two frequency responses, over the power of the
tracer's, summed over 100 MHz and the four pairs of polarisations. Nothing is fitted.
"""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import gbsm
from gbsm import analysis
from gbsm.common.arrays import Complexes, Floats, listed
from gbsm.tracer import SionnaTracer, trace_route

CARRIER = 3.5e9
FREQUENCIES = np.linspace(-50e6, 50e6, 101)
PLACES = 400
SPEED = 10.0  # m/s

CANYON, CORNER = "simple_street_canyon", [(-5, 0), (24, 0), (24, 22)]
# The scene, the mast, the route's corners, and whether there is diffraction.
CASES: dict[str, tuple[str, list[float], list[tuple[int, int]], bool]] = {
    "Street canyon": (CANYON, [-45, 3, 10], [(-20, -2), (60, -2)], False),
    "Round a corner": (CANYON, [-45, 3, 10], CORNER, False),
    "Round a corner, with diffraction": (CANYON, [-45, 3, 10], CORNER, True),
    "Munich": ("munich", [8.5, 21, 27], [(60, 100), (0, 125), (0, 175)], False),
    "Munich, with diffraction": ("munich", [8.5, 21, 27], [(60, 100), (0, 125), (0, 175)], True),
}


def drive(mast: list[float], corners: list[tuple[int, int]]) -> dict[str, Any]:
    legs = np.linalg.norm(np.diff(corners, axis=0), axis=1)
    times = listed(np.append(0, np.cumsum(legs)) / SPEED)
    route = [{"time": t, "position": [*xy, 1.5]} for t, xy in zip(times, corners, strict=True)]
    antennas = {"array": {"polarization": "vh"}, "orientation": {"azimuth": 0}}
    return {
        "carrier_frequency": CARRIER,
        "environment": "free-space",
        "gain": "path-loss",
        "delay": "absolute",
        "tx": {"position": mast} | antennas,
        "rx": {"waypoints": route} | antennas,
    }


def tracers_own(tracer: SionnaTracer, scenario: dict[str, Any], times: Floats) -> Complexes:
    """(T, rx V H, tx V H, frequencies)"""
    moved = analysis.trace(scenario, times)
    responses = []
    for record in tracer.records(np.stack([moved.tx_positions, moved.rx_positions], axis=1)):
        turns = np.exp(-2j * np.pi * np.outer(record.delays, CARRIER + FREQUENCIES))
        responses.append(np.einsum("pus,pf->usf", record.gains, turns))
    return np.array(responses)


def errors_db(site: gbsm.Site, scenario: dict[str, Any], times: Floats, truth: Complexes) -> Floats:
    """At each place where the tracer has a path, through the file and the emulator's own model."""
    with tempfile.TemporaryDirectory() as folder:
        site.save(file := Path(folder) / "site.npz")
        recorded = scenario | {"environment": {"name": "recorded", "file": str(file)}}
        played = analysis.trace(recorded, times).frequency_response(FREQUENCIES)
    error, power = (np.sum(np.abs(each) ** 2, axis=(1, 2, 3)) for each in (played - truth, truth))
    return 10 * np.log10(error[power > 0] / power[power > 0])


def main() -> None:
    print("| Error in dB: median / 90 % (records) | Refined | With `--refine 0` | Most paths |")
    print("|---|---|---|---|")
    for name, (scene, mast, corners, diffraction) in CASES.items():
        scenario, cells = drive(mast, corners), []
        duration = scenario["rx"]["waypoints"][-1]["time"]
        times = np.sort(np.random.default_rng(1).uniform(0, duration, PLACES))
        with SionnaTracer(scene, CARRIER, diffraction=diffraction) as tracer:
            sites = [trace_route(scenario, tracer), trace_route(scenario, tracer, refine=0)]
            tracer.paths = 4096  # the truth keeps them all
            truth = tracers_own(tracer, scenario, times)
        for site in sites:
            median, high = np.percentile(errors_db(site, scenario, times, truth), [50, 90])
            cells.append(f"{median:.0f} / {high:.0f} ({len(site.times)})")
        print(f"| {name} | {' | '.join(cells)} | {sites[0].delays.shape[1]} |", flush=True)


if __name__ == "__main__":
    main()
