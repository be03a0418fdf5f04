"""What a recorded link of 50 paths costs beside a stochastic one, and how loading grows."""

import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from common import machine, noise, side_by_side, workload

import gbsm
from gbsm.common.arrays import Floats
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.geometry.vectors import angles
from gbsm.scenario import ScenarioLike

PATHS = 50
LIFE = 50.0  # m for which each path is seen, so that one begins and one ends in every metre
MAST = np.array([0.0, 0.0, 25.0])


def write_site(path: Path, places: Floats) -> Path:
    """A mirror image for each path, with a new one after each stretch of LIFE along y."""
    rng = np.random.default_rng(0)
    lives = ((places[:, 1:2] + rng.uniform(0, LIFE, PATHS)) // LIFE).astype(int)
    normals = rng.standard_normal((lives.max() + 1, PATHS, 3)) * [1, 1, 0.05]
    normals /= np.linalg.norm(normals, axis=-1, keepdims=True)
    beyond = rng.uniform(80, 250, normals.shape[:2])  # of the wall, past the further terminal
    centres = np.outer(np.arange(len(normals)) * LIFE, [0, 1, 0]) + np.array([200, 0, 0])
    walls = beyond + np.maximum(np.einsum("lpi,li->lp", normals, centres), 0)
    normal, wall = normals[lives, np.arange(PATHS)], walls[lives, np.arange(PATHS)]
    legs = MAST + 2 * (wall - normal @ MAST)[..., None] * normal - places[:, None]
    departures = 2 * (legs * normal).sum(axis=-1, keepdims=True) * normal - legs
    lengths = np.linalg.norm(legs, axis=-1)
    departure, arrival = (
        np.degrees(angles(each.transpose(2, 0, 1))) for each in (departures, legs)
    )
    gbsm.write_site(
        path,
        carrier_frequency=3.5e9,
        times=np.arange(len(places)),
        tx_positions=MAST,
        rx_positions=places,
        delays=lengths / SPEED_OF_LIGHT,
        gains=10 ** (-np.arange(PATHS) / 40) / lengths,
        departure_azimuths=departure[0],
        departure_elevations=departure[1],
        arrival_azimuths=arrival[0],
        arrival_elevations=arrival[1],
        gains_have_carrier_phase=False,
    )
    return path


def grid(rows: int, columns: int) -> Floats:
    """Places 1 m apart, from where the workload's receiver starts."""
    x, y = np.meshgrid(200 + np.arange(columns) - columns // 2, np.arange(rows))
    return np.column_stack([x.ravel(), y.ravel(), np.full(x.size, 1.5)])


def load(scenario: ScenarioLike, sample_rate: float, seconds: float, seed: int) -> float:
    """Core-seconds for each second of channel time, in calls of a millisecond."""
    channel = gbsm.Channel(scenario, sample_rate, seed)
    channel.advance(1 + seed / 2)
    x = noise(channel.num_tx, round(sample_rate / 1000))
    channel.process(x)
    began = time.process_time()
    for _ in range(round(seconds * 1000)):
        channel.process(x)
    return (time.process_time() - began) / seconds


def main() -> None:
    print(machine())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        route, area = (write_site(folder / f"{n}.npz", grid(300, n)) for n in (1, 10))
        print("Core-seconds a second       stochastic   route   area")
        for ports, speed, rate, seconds in (
            (1, 10, 1.92e6, 3),
            (1, 30, 1.92e6, 3),
            (2, 30, 1.92e6, 2),
            (2, 30, 30.72e6, 0.7),
        ):
            drawn = workload(ports, ports, speed)
            drawn["rx"]["position"][0] += 0.4  # between the lines of the grid
            kinds = [
                drawn["environment"],
                *({"name": "recorded", "file": f} for f in (route, area)),
            ]
            trials = [partial(load, drawn | {"environment": each}, rate, seconds) for each in kinds]
            loads = "".join(f"{each:8.3f}" for each in side_by_side(*trials, repeats=5))
            print(f"{ports}x{ports}, {speed} m/s, {rate / 1e6:5.2f} MS/s     {loads}")

        trials = [partial(load, each, 1.92e6, 6) for each in (workload(speed=10), "traced-street")]
        loads = "".join(f"{each:8.3f}" for each in side_by_side(*trials, repeats=5))
        print(f"traced-street, 1.92 MS/s    {loads}")

        print("Loading        paths   seconds   MB held   MB at the peak")
        for rows, columns in (1000, 1), (10_000, 1), (32, 32), (100, 100):
            path = write_site(folder / "large.npz", grid(rows, columns))
            began = time.process_time()
            gbsm.Channel(path, 1e6)
            seconds = time.process_time() - began
            tracemalloc.start()
            channel = gbsm.Channel(write_site(folder / "again.npz", grid(rows, columns)), 1e6)
            held, peak = (each / 1e6 for each in tracemalloc.get_traced_memory())
            tracemalloc.stop()
            del channel
            size = f"{rows:6} x {columns:3} {rows * columns * PATHS:8}"
            print(f"{size} {seconds:8.2f} {held:9.0f} {peak:9.0f}")


if __name__ == "__main__":
    main()
