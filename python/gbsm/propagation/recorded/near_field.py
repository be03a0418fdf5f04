"""The spherical wave between two large arrays, which is no product of one response at each end.

What the product leaves out depends on where in both arrays the two elements lie. It is what gives
a line of sight a rank above one.
"""

import math
from dataclasses import replace

import numpy as np

from gbsm.antennas.wavefronts import extra_length
from gbsm.common.arrays import Floats, Samples
from gbsm.common.bundle import Bundle, matrices_as_rays
from gbsm.geometry.vectors import dot, phasor
from gbsm.propagation.scene import LinkConfig, Scene


def joint_phase(config: LinkConfig, length: float) -> float:
    """The most that the product leaves out on a path of some length, in radians."""
    if config.scenario.wavefront.array == "plane":
        return 0.0
    radii = [np.linalg.norm(each.offsets, axis=0).max() for each in (config.tx, config.rx)]
    return 2 * math.pi / config.wavelength * radii[0] * radii[1] / max(length, config.wavelength)


def exact_direct_path(product: Bundle, config: LinkConfig, scene: Scene) -> Bundle:
    """The direct path between the ports, from its product between the elements."""
    line = scene.rx_site - scene.tx_site

    def extra(steps: Floats) -> Floats:
        along, squares = (steps * line.T[:, None, None]).sum(axis=-1), (steps**2).sum(axis=-1)
        kind = config.scenario.wavefront.array
        return extra_length(kind, dot(line, line)[:, None, None], along, squares)

    at_tx = -config.tx.element_offsets(scene.tx)[:, None]
    at_rx = config.rx.element_offsets(scene.rx)[:, :, None]
    left_out = extra(at_rx + at_tx) - extra(at_rx) - extra(at_tx)
    matrix: Samples = product.rx[:, :, 0] @ product.tx[:, :, 0].swapaxes(1, 2)
    by_rx = scene.rx_beams.combine(matrix * phasor(left_out / -config.wavelength), scene.times)
    by_tx = scene.tx_beams.combine(by_rx.swapaxes(1, 2), scene.times)  # (T, tx ports, rx ports)

    tx, rx = matrices_as_rays(by_tx[:, :, None])
    cycles = product.cycles[..., :1].repeat(tx.shape[-1], axis=2)
    return replace(product, cycles=cycles, tx=tx, rx=rx)
