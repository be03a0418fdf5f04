"""The antenna correlation of 3GPP's downlink receiver tests (TS 38.101-4, Annex B.2.3)."""

import numpy as np

from gbsm.common.arrays import Floats

# The correlation between the two ends of the base station's array (alpha), and of the UE's (beta).
_LINEAR = {"low": (0.0, 0.0), "medium": (0.3, 0.9), "medium-a": (0.3, 0.3874), "high": (0.9, 0.9)}
# For cross-polarised arrays: alpha, beta, and the correlation between polarisations (gamma).
_CROSS_POLARIZED = {
    "low": (0.0, 0.0, 0.0),
    "medium": (0.3, 0.6, 0.2),
    "medium-a": (0.3, 0.6, 0.2),
    "high": (0.9, 0.9, 0.3),
}
LEVELS = tuple(_LINEAR)


def correlation_matrices(
    level: str, num_tx: int, num_rx: int, cross_polarized: bool
) -> list[tuple[Floats, Floats]]:
    """Pairs of a transmit and a receive matrix. The correlation between all pairs of ports is the
    mean of their Kronecker products.

    Linear arrays need one pair. The standard's cross-polarised matrix is no Kronecker product, but
    it is the mean of two. Its ports are numbered by position, and within a position by slant.
    """
    if not cross_polarized:
        alpha, beta = _LINEAR[level]
        return [(_line(alpha, num_tx), _line(beta, num_rx))]
    alpha, beta, gamma = _CROSS_POLARIZED[level]
    return [
        (
            np.kron(_line(alpha, num_tx // 2), [[1, -part], [-part, 1]]),
            np.kron(_line(beta, num_rx // 2), [[1 + part, 0], [0, 1 - part]]),
        )
        for part in (gamma**0.5, -(gamma**0.5))
    ]


def _line(between_ends: float, count: int) -> Floats:
    places = np.linspace(0, 1, count)
    return between_ends ** (np.subtract.outer(places, places) ** 2)
