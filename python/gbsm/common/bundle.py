"""The bundle: the form in which the model hands its paths and rays to the engine."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gbsm.common.arrays import Complexes, Floats, Integers, Samples


@dataclass(frozen=True, slots=True, eq=False)
class Bundle:
    """A set of paths with equally many rays, at some instants.

    The gain of path p from port s to port u is

        amplitudes[p] * sum over m of rx[u, p, m] * tx[s, p, m] * exp(2j pi cycles[p, m])

    The leading axis counts instants; in a Snapshot, it counts coefficients in rising order. A
    response that is constant has length one there.
    """

    ids: Integers  # (paths,)
    delays: Floats  # (instants, paths), seconds
    amplitudes: Floats  # (instants, paths)
    cycles: Floats  # (instants, paths, rays)
    tx: Samples  # (instants, ports, paths, rays)
    rx: Samples  # (instants, ports, paths, rays)
    # The rest only describes the paths, and a Snapshot does not keep it. These are vectors from
    # each terminal along each path, (3, instants or 1, paths), if the paths have directions.
    departures: Floats | None = None
    arrivals: Floats | None = None
    # (instants or 1, paths, rays): each ray's part of the mean power between the ports. It stands
    # for the mean of |rx * tx| squared where the responses fade, or the rays add up in phase.
    port_powers: Floats | None = None

    def gains(self) -> Complexes:
        """The paths' complex gains, as (instants, rx ports, tx ports, paths)."""
        phasors = self.amplitudes[..., None] * np.exp(2j * np.pi * (self.cycles % 1))
        departing = (self.tx * phasors[:, None]).transpose(0, 2, 3, 1)
        return (self.rx.transpose(0, 2, 1, 3) @ departing).transpose(0, 2, 3, 1)

    def ray_powers(self) -> Floats:
        """The rays' powers (instants, paths, rays), averaged over the pairs of ports."""
        if self.port_powers is not None:
            return self.amplitudes[..., None] ** 2 * self.port_powers
        tx, rx = (np.mean(np.abs(response) ** 2, axis=1) for response in (self.tx, self.rx))
        return self.amplitudes[..., None] ** 2 * tx * rx

    def at(self, instants: Integers) -> "Bundle":
        """Some of its instants, by their indices."""

        def taken(values: Any, axis: int = 0) -> Any:
            is_constant = values is None or values.shape[axis] == 1
            return values if is_constant else values.take(instants, axis)

        return Bundle(
            self.ids,
            self.delays[instants],
            self.amplitudes[instants],
            self.cycles[instants],
            taken(self.tx),
            taken(self.rx),
            taken(self.departures, 1),
            taken(self.arrivals, 1),
            taken(self.port_powers),
        )

    def reversed(self) -> "Bundle":
        """The same paths, taken in the other direction."""
        return replace(
            self, tx=self.rx, rx=self.tx, departures=self.arrivals, arrivals=self.departures
        )


def matrices_as_rays(matrices: Samples) -> tuple[Samples, Samples]:
    """A bundle's `tx` and `rx` for paths whose gains are (instants, tx ports, paths, rx ports).

    A ray's gain is a product of one response at each end, and so a matrix of rank one. Any other
    matrix is a sum of such rays, one for each port of the smaller end.
    """
    _, num_tx, paths, num_rx = matrices.shape
    identity = np.eye(min(num_tx, num_rx), dtype=np.complex64)[None, :, None].repeat(paths, axis=2)
    return (matrices, identity) if num_rx <= num_tx else (identity, matrices.swapaxes(1, 3))
