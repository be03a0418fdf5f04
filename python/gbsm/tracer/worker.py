"""The program that runs in Sionna RT's environment. It cannot import the rest of this package.

It reads requests from standard input and answers each on standard output, as lines of JSON. The
first request names the scene and the solver's settings. Each later one gives one source and some
targets, and is answered with every target's paths in Sionna RT's own units.
"""

import json
import os
import sys
from pathlib import Path
from typing import Any

_OLDEST_VERSION = (2, 2)  # the first that is known to have a solver whose results repeat
_REAL_ARRAYS = ("tau", "phi_t", "theta_t", "phi_r", "theta_r")


class Solver:
    """A scene with one isotropic, dual-polarised element at each end of every path."""

    def __init__(self, scene: str, carrier_frequency: float, settings: dict[str, Any]) -> None:
        from sionna import rt

        self.version = str(rt.__version__)
        if tuple(map(int, self.version.split(".")[:2])) < _OLDEST_VERSION:
            raise ImportError(f"its version, {self.version}, is too old")
        self._rt, self._settings = rt, settings
        self._scene = rt.load_scene(self._scene_file(scene))
        self._scene.frequency = carrier_frequency
        element = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="VH")
        self._scene.tx_array = self._scene.rx_array = element
        self._solve = rt.PathSolver(deterministic=True)

    def _scene_file(self, scene: str) -> str:
        if Path(scene).is_absolute():
            return scene
        shipped = {
            name: value
            for name, value in vars(self._rt.scene).items()
            if isinstance(value, str) and value.endswith(".xml")
        }
        if scene not in shipped:
            raise LookupError(f"it has no such scene, but these: {', '.join(sorted(shipped))}")
        return shipped[scene]

    def description(self) -> dict[str, Any]:
        box = self._scene.mi_scene.bbox()
        bounds = [[float(corner[axis]) for axis in range(3)] for corner in (box.min, box.max)]
        return {"version": self.version, "bounds": bounds}

    def paths(self, source: list[float], targets: list[list[float]]) -> list[dict[str, Any]]:
        scene = self._scene
        for name in [*scene.transmitters, *scene.receivers]:
            scene.remove(name)
        scene.add(self._rt.Transmitter("gbsm-source", position=source))
        for index, target in enumerate(targets):
            scene.add(self._rt.Receiver(f"gbsm-target-{index}", position=target))
        paths = self._solve(scene, **self._settings)

        # These are (targets, 1, paths), and the gains (targets, rx V H, 1, tx V H, paths).
        arrays = {name: getattr(paths, name).numpy()[:, 0] for name in _REAL_ARRAYS}
        for name, part in zip(("real", "imag"), paths.a, strict=True):
            arrays[name] = part.numpy()[:, :, 0].transpose(0, 3, 1, 2)
        return [
            {name: array[target][is_valid].tolist() for name, array in arrays.items()}
            for target, is_valid in enumerate(paths.valid.numpy()[:, 0])
        ]


def main() -> None:
    # Mitsuba logs to standard output, so the answers get a copy of it to themselves.
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    solver = None
    for line in sys.stdin:
        try:
            if solver is None:
                solver = Solver(**json.loads(line))
                answer = solver.description()
            else:
                answer = {"paths": solver.paths(**json.loads(line))}
        except Exception as error:
            answer = {"error": str(error) or repr(error), "type": type(error).__name__}
        print(json.dumps(answer), file=answers, flush=True)


if __name__ == "__main__":
    main()
