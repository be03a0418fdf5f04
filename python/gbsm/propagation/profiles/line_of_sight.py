"""What a link's antennas make of a plane wave along the line of sight."""

import numpy as np

from gbsm.common.arrays import Samples
from gbsm.common.cache import RecentResults
from gbsm.geometry.vectors import REFERENCE_AXIS, length, phasor, transverse_axes
from gbsm.propagation.scene import LinkConfig, Scene

_ONE = np.ones((1, 1, 1, 1), dtype=complex)


class LineOfSightResponses:
    """The responses of both ends' elements towards each other, which a profile's paths share.

    Each is (T or 1, elements, 1, components). The gain between two elements is the sum over the
    components of their products. It takes two components to carry both polarisations between
    two arrays, and one otherwise.
    """

    def __init__(self, config: LinkConfig) -> None:
        self._config = config
        self._as_vectors = config.tx.has_polarization and config.rx.has_polarization
        self._latest: RecentResults[tuple[Samples, Samples]] = RecentResults(1)

    def at(self, scene: Scene) -> tuple[Samples, Samples]:
        """The responses of tx and of rx at the scene's instants."""
        return self._latest.get(scene, self._responses, scene)

    def _responses(self, scene: Scene) -> tuple[Samples, Samples]:
        config, leg = self._config, scene.rx_site - scene.tx_site
        unit, ends = (leg / length(leg))[..., None], []
        for antenna, pose, towards in ((config.tx, scene.tx, unit), (config.rx, scene.rx, -unit)):
            nearer = antenna.element_offsets(pose) @ towards.swapaxes(0, 1)
            fields = antenna.fields(pose, towards, self._as_vectors)
            ends.append(fields * phasor(nearer / config.wavelength))
        tx, rx = ends
        if self._as_vectors and config.tx.num_elements == 1:
            tx, rx = _ONE, (tx * rx).sum(axis=0, keepdims=True)
        elif self._as_vectors and config.rx.num_elements == 1:
            tx, rx = (tx * rx).sum(axis=0, keepdims=True), _ONE
        elif self._as_vectors:
            axes = transverse_axes(unit, REFERENCE_AXIS[:, None, None])
            tx = np.einsum("citr,iter->cter", axes.conj(), tx)
            rx = np.einsum("citr,iter->cter", axes, rx)
        tx, rx = (np.moveaxis(end, 0, -1).astype(np.complex64) for end in (tx, rx))
        return tx, rx
