"""Runs Sionna RT in a process of its own, and asks it for paths."""

import json
import os
import signal
import subprocess
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from gbsm.common import limits
from gbsm.common.arrays import Floats, listed
from gbsm.parsing.errors import argument
from gbsm.parsing.readers import Count
from gbsm.scenario import values
from gbsm.tracer.environment import PYTHON_VARIABLE, tracer_python
from gbsm.tracer.records import Record

DEPTH, RAYS, PATHS = Count(0, 10), Count(100, 10**8), Count(1, limits.PATHS_IN_A_RECORD)
USUAL_DEPTH, USUAL_RAYS, USUAL_PATHS = 3, 200_000, 100

# One solve serves many targets, and its memory grows as the rays times the depth times those.
_RAY_SEGMENTS = 20_000_000
_MOST_TARGETS = 8
# This is also the size of the hash table in which the solver lists its candidates for all targets.
# At its default, a round million, they collide, and strong paths go missing at random. It is prime.
_CANDIDATES = 4_000_037
_FROM_OPENSTREETMAP = ("etoile", "florence", "munich", "san_francisco")
_LLVM_REMEDY = (
    "Install LLVM 19, as by `apt install libllvm19`. If that is not enough, set "
    "DRJIT_LIBLLVM_PATH to its library, such as /usr/lib/x86_64-linux-gnu/libLLVM-19.so"
)


class TracerError(ValueError):
    """The error for a tracer that is missing, broken, or cannot do what it was asked."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(f"{cause}. {remedy}" if remedy else cause)
        self.cause = cause
        self.remedy = remedy


class SionnaTracer:
    """Sionna RT with one scene loaded, for use in a `with` block.

    Args:
        scene: the name of one of Sionna RT's own scenes, such as "munich", or a Mitsuba XML file.
        carrier_frequency: in Hz. The materials depend on it.
        depth: the most reflections and other interactions on one path.
        rays: how many are launched to find the paths. More of them find smaller surfaces.
        diffraction: whether paths may bend round an edge.
        refraction: whether paths may pass through walls.
        paths: how many of the strongest are kept at each place.
    """

    def __init__(
        self,
        scene: str | os.PathLike[str],
        carrier_frequency: float,
        *,
        depth: int = USUAL_DEPTH,
        rays: int = USUAL_RAYS,
        diffraction: bool = False,
        refraction: bool = False,
        paths: int = USUAL_PATHS,
    ) -> None:
        read_carrier = values.CARRIER_FREQUENCY.read
        self.carrier_frequency = argument("carrier_frequency", read_carrier, carrier_frequency)
        self.paths = argument("paths", PATHS.read, paths)
        depth, rays = argument("depth", DEPTH.read, depth), argument("rays", RAYS.read, rays)
        self.scene = _scene_name(os.fspath(scene))
        self._targets = int(np.clip(_RAY_SEGMENTS // (rays * max(depth, 1)), 1, _MOST_TARGETS))
        settings = {
            "max_depth": depth,
            "samples_per_src": rays,
            "max_num_paths_per_src": _CANDIDATES,
            "diffraction": bool(diffraction),
            "refraction": bool(refraction),
        }
        self._start()
        try:
            found = self._ask(
                scene=self.scene, carrier_frequency=self.carrier_frequency, settings=settings
            )
        except BaseException:
            self.close()
            raise
        self.version: str = found["version"]
        self.bounds: Floats = np.array(found["bounds"])  # (2, 3) the corners of the scene

    def __enter__(self) -> "SionnaTracer":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError), self._process, self._log:
            pass

    @property
    def credit(self) -> str:
        """What a site file says of where its paths come from."""
        if Path(self.scene).is_absolute():
            return f"Traced with Sionna RT {self.version} in {Path(self.scene).name}."
        credit = f"Traced with Sionna RT {self.version} (NVIDIA) in its scene {self.scene}"
        if self.scene in _FROM_OPENSTREETMAP:
            return (
                f"{credit}, which is made from data (c) OpenStreetMap contributors, under the "
                "Open Database License (ODbL): openstreetmap.org/copyright"
            )
        return f"{credit}."

    def records(self, ends: Floats, done: Callable[[int], object] = int) -> list[Record]:
        """The paths for N pairs of positions (N, 2, 3), of tx and then rx.

        `done` is told how many more are finished, as the work goes on.
        """
        places, place_of = np.unique(ends, axis=0, return_inverse=True)
        done(len(ends) - len(places))
        # Rays are launched from one end, and serve all places of the other. Paths are reciprocal.
        tx_places, rx_places = (len(np.unique(places[:, end], axis=0)) for end in (0, 1))
        if rx_places < tx_places:
            found = [record.reversed() for record in self._from_first(places[:, ::-1], done)]
        else:
            found = self._from_first(places, done)
        return [found[index] for index in place_of.ravel()]

    def _from_first(self, ends: Floats, done: Callable[[int], object]) -> list[Record]:
        by_source: dict[tuple[float, ...], list[int]] = {}
        for index, source in enumerate(listed(ends[:, 0])):
            by_source.setdefault(tuple(source), []).append(index)
        # Sionna RT compiles its solver for each number of targets, so that is kept the same.
        width = self._targets if len(by_source) < len(ends) or len(ends) == 1 else 1
        records = {}
        for source, indices in by_source.items():
            for start in range(0, len(indices), width):
                batch = indices[start : start + width]
                targets = ends[batch + batch[-1:] * (width - len(batch)), 1]
                answers = self._ask(source=source, targets=listed(targets))["paths"]
                for index, answer in zip(batch, answers, strict=False):
                    records[index] = Record.from_sionna(ends[index], answer, self.paths)
                done(len(batch))
        return [records[index] for index in range(len(ends))]

    def _start(self) -> None:
        python = tracer_python()
        if python is None:
            raise TracerError("Sionna RT is not installed", _reinstalling())
        self._python = python
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the process)
        # With -I, no PYTHONPATH can lend it GNU Radio's NumPy.
        command = [python, "-I", str(Path(__file__).with_name("worker.py"))]
        try:
            self._process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._log
            )
        except OSError as error:
            self._log.close()
            cause = f"Sionna RT's Python, {python}, does not run ({error.strerror})"
            raise TracerError(cause, _reinstalling()) from None

    def _ask(self, **request: Any) -> dict[str, Any]:
        assert self._process.stdin and self._process.stdout
        with suppress(BrokenPipeError):  # the missing answer shows it
            self._process.stdin.write(json.dumps(request).encode() + b"\n")
            self._process.stdin.flush()
        # What the interpreter prints as it starts is no answer.
        line = next((line for line in self._process.stdout if line.startswith(b'{"')), b"")
        if not line.endswith(b"\n"):
            raise self._crash()
        answer: dict[str, Any] = json.loads(line)
        if "error" in answer:
            raise self._refusal(answer["type"], " ".join(answer["error"].split())[:600])
        return answer

    def _refusal(self, kind: str, message: str) -> TracerError:
        if kind not in ("ImportError", "ModuleNotFoundError"):
            return TracerError(f"Sionna RT cannot trace {self.scene}: {message}")
        if "LLVM" in message:
            return TracerError("Sionna RT finds no LLVM library that it can use", _LLVM_REMEDY)
        return TracerError(f"{self._python} cannot import Sionna RT: {message}", _reinstalling())

    def _crash(self) -> TracerError:
        status = self._process.wait()
        self._log.seek(0)
        log = self._log.read().decode(errors="replace").strip()
        if "LLVM" in log:
            return TracerError("Sionna RT crashed in LLVM, as it does with LLVM 15", _LLVM_REMEDY)
        if status == -signal.SIGKILL:
            return TracerError("Sionna RT was killed, perhaps for want of memory", "Use fewer rays")
        last_words = f": {log.splitlines()[-1][:300]}" if log else ""
        cause = f"Sionna RT in {self._python} ended with status {status}{last_words}"
        return TracerError(cause, _reinstalling())


def _scene_name(scene: str) -> str:
    """A file's absolute path, or the name of one of Sionna RT's scenes."""
    path = Path(scene).expanduser()
    if path.is_file():
        return str(path.absolute())
    if path.suffix or os.sep in scene:
        raise TracerError(
            f"{scene}: there is no such file; a scene is a Mitsuba XML file, or the name of one "
            "of Sionna RT's own, such as munich"
        )
    return scene.lower().replace("-", "_")


def _reinstalling() -> str:
    install = "`gbsm install-tracer`"
    if os.environ.get(PYTHON_VARIABLE):
        return f"Point {PYTHON_VARIABLE} at a Python with it, or unset it and run {install}"
    return f"Run {install}"


def try_tracer() -> str:
    """Trace one reflection, since a wrong LLVM shows only then. It gives Sionna RT's version."""
    with SionnaTracer("simple_reflector", 3.5e9, rays=1000, depth=1) as tracer:
        (record,) = tracer.records(np.array([[[-0.3, 0.1, 0.4], [0.3, 0.1, 0.4]]]))
    # The direct path, and the one by the plate at z = 0.
    if len(record.delays) != 2 or not np.allclose(np.sort(record.lengths), [0.6, 1], atol=1e-3):
        raise TracerError("Sionna RT gives wrong paths in a test scene", _reinstalling())
    return tracer.version
