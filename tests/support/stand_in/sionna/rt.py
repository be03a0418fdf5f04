"""A stand-in for Sionna RT 2.2, as far as the tracer's worker uses it.

Its scenes are metal ground and a wall across part of the view. It keeps the real one's conventions:
single precision, gains with no carrier phase as [rx V, H][tx V, H], angles in radians from the
zenith, rubbish in the paths that are not valid, and a log on standard output.
"""

import os
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np

C = 299_792_458.0
# The wall stands at y = 12, and ends at x = 20.3.
WALL_Y, WALL_END = 12.0, 20.3

FAULT = os.environ.get("STAND_IN_FAULT")
__version__ = "1.1.0" if FAULT == "old" else "2.2.0"
if FAULT == "no-llvm":
    raise ImportError(
        "jit_init_thread_state(): the LLVM backend is inactive because the LLVM shared library "
        '("libLLVM.so") could not be found!'
    )

scene = SimpleNamespace(simple_reflector="/scenes/ground.xml", munich="/scenes/wall.xml")


def PlanarArray(*, num_rows, num_cols, pattern, polarization):
    return num_rows, num_cols, pattern, polarization


class Transmitter:
    def __init__(self, name, position):
        self.name, self.position = name, np.array(position, np.float32).astype(float)


class Receiver(Transmitter):
    pass


class Scene:
    def __init__(self, has_wall):
        self.has_wall, self.frequency = has_wall, 3.5e9
        self.transmitters, self.receivers = {}, {}
        box = SimpleNamespace(min=[-100, -100, 0], max=[100, 100, 30])
        self.mi_scene = SimpleNamespace(bbox=lambda: box)

    def add(self, device):
        devices = self.receivers if isinstance(device, Receiver) else self.transmitters
        if device.name in devices:
            raise ValueError(f"Name '{device.name}' is already used by another item of the scene")
        devices[device.name] = device

    def remove(self, name):
        del (self.receivers if name in self.receivers else self.transmitters)[name]


def load_scene(filename):
    print('{"a log": "of Mitsuba"}', flush=True)
    if not filename.startswith("/scenes/") and "<scene" not in Path(filename).read_text():
        raise RuntimeError(f'Error while loading "{filename}":\nNo document element found')
    return Scene("wall" in filename)


def _angles_and_basis(vector):
    x, y, z = vector / np.linalg.norm(vector)
    theta, phi = np.arccos(z), np.arctan2(y, x)
    theta_hat = [np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), -np.sin(theta)]
    return theta, phi, np.array([theta_hat, [-np.sin(phi), np.cos(phi), 0]])


def _paths(scene, tx, rx):
    """Those by the wall, straight on and by the ground, each with whether it exists."""
    for axis, level in (1, WALL_Y), (None, 0), (2, 0):
        image, mirror, is_valid = tx.copy(), np.ones(3), min(tx[2], rx[2]) > 0
        if axis:
            image[axis], mirror[axis] = 2 * level - tx[axis], -1
        if axis == 1:
            share = (WALL_Y - rx[1]) / (image[1] - rx[1])
            is_valid &= scene.has_wall and rx[0] + share * (tx[0] - rx[0]) < WALL_END
        length = np.linalg.norm(image - rx)
        *leaving, sent = _angles_and_basis(mirror * (rx - image))
        *arriving, received = _angles_and_basis(image - rx)
        field = np.diag(-mirror if axis else mirror) * (0.5j if axis == 1 else 1)
        field[1, 2] = field[2, 1] = 0.2 * (axis == 1)  # the wall mixes the polarisations
        a = received @ field @ sent.T * C / scene.frequency / (4 * np.pi * length)
        yield is_valid, a, length / C, *leaving, *arriving


def _tensor(values, kind=np.float32):
    return SimpleNamespace(numpy=lambda: np.array(values, kind))


def PathSolver(deterministic=False):
    def solve(scene, *, max_depth, samples_per_src, max_num_paths_per_src, diffraction, refraction):
        assert deterministic and scene.tx_array == scene.rx_array == (1, 1, "iso", "VH")
        if FAULT == "llvm-15":
            print("LLVM ERROR: Cannot select: 0x55f5", file=sys.stderr, flush=True)
            os._exit(134)
        if log := os.environ.get("STAND_IN_LOG"):
            with Path(log).open("a") as file:
                print(len(scene.receivers), max_depth, diffraction, file=file)
        (tx,) = scene.transmitters.values()
        found = [list(_paths(scene, tx.position, rx.position)) for rx in scene.receivers.values()]
        valid, a, *reals = (
            np.array([[path[field] for path in paths] for paths in found]) for field in range(7)
        )
        a = a.transpose(0, 2, 3, 1)[:, :, None]
        names = "tau", "theta_t", "phi_t", "theta_r", "phi_r"
        return SimpleNamespace(
            valid=_tensor(valid[:, None], bool),
            a=(_tensor(a.real), _tensor(a.imag)),
            **{
                name: _tensor(np.where(valid, values, -1)[:, None])
                for name, values in zip(names, reals, strict=True)
            },
        )

    return solve
