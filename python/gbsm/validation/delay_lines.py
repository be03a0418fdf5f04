"""The tapped and the clustered delay lines, beside the figures of their tables."""

import math
from typing import Any

import numpy as np

from gbsm.analysis import estimators, theory, trace
from gbsm.analysis.figures import new_figure
from gbsm.common.arrays import Complexes, Floats
from gbsm.scenario import ScenarioLike, load_scenario
from gbsm.validation import probe
from gbsm.validation.checks import STANDARD_ERRORS, Check, Result
from gbsm.validation.drops import ANGLES, CLUSTER_SPREADS, SPREADS, DropRays
from gbsm.validation.expected import CARRIER, figures
from gbsm.validation.shared import Runner, plot_by_name, plot_pair

_DOPPLER = 100.0  # Hz
_LAGS = np.arange(16) / (8 * _DOPPLER)
_LEVELS_DB = np.arange(-20, 7, 2)
# Names of the receiver tests, and the highest Doppler shift that each carries.
_NAMED = {
    "EPA5": 5,
    "EVA70": 70,
    "ETU300": 300,
    "TDLA30-10": 10,
    "TDLB100-400": 400,
    "TDLC300-100": 100,
}


def _scenario(name: str, **keys: Any) -> dict[str, Any]:
    return {
        "carrier_frequency": CARRIER,
        "environment": {"name": name, "max_doppler": _DOPPLER} | keys,
    }


def _table_checks(name: str, table: dict[str, Any]) -> list[Check]:
    """The checks of a power delay profile. The second is that of the rms delay spread."""
    traced = trace(_scenario(name), [0])
    ids, delays, powers = traced.ids[0], 1e9 * traced.delays[0], traced.powers[0]
    pairs = {
        "mean delay in ns": (table["delays_ns"][0], powers @ delays),
        "rms delay spread in ns": (table["delays_ns"][1], estimators.delay_spread(delays, powers)),
        "longest delay in ns": (table["delays_ns"][2], delays.max()),
        "paths": (table["paths"][0], len(ids)),
        "effective number of paths": (table["paths"][1], 1 / (powers @ powers)),
        "total power": (1, powers.sum()),
        "share of the specular ray": (table["direct"], powers @ (ids == probe.DIRECT)),
    }
    return [
        Check(f"{name}: {what}", expected, float(measured), 2e-4 * expected)
        for what, (expected, measured) in pairs.items()
    ]


def tapped(runner: Runner) -> Result:
    """The tapped delay lines (TDL) of TR 38.901, TR 38.811 and the receiver tests. Their power
    delay profiles are set beside figures worked out from the tables. Their taps should fade as
    Rayleigh variables with the classical (Jakes) Doppler spectrum, whose autocorrelation is a
    Bessel function. A specular ray has 0.7 of the highest Doppler shift.
    """
    from scipy.special import j0

    figure, (spreads, temporal, levels) = new_figure(1, 3, (4.0, 3.8))
    tables = figures("profiles")["tapped"]
    checks, spread_rows, taps = [], [], []
    for name, table in tables.items():
        rows = _table_checks(name, table)
        spread_rows.append(rows[1])
        share = 2 * runner.realisations // len(tables)
        taps.append(_fading(_scenario(name), _LAGS, share)[..., 0, 0])
        checks += rows
        if table["direct"]:
            traced = trace(_scenario(name), _LAGS)
            specular = traced.gains[:, 0, 0, traced.ids[0] == probe.DIRECT].T
            shift = estimators.doppler_drift(specular, 1 / _LAGS[1], len(_LAGS) - 1)[1][0]
            checks.append(
                Check(f"{name}: Doppler shift of the specular ray in Hz", 70, shift, 0.01)
            )
    for name, doppler in _NAMED.items():
        # The classical spectrum's rms width is the highest shift over the root of two.
        pairs = _fading(name, np.array([0, 1e-3 / doppler]), runner.realisations // 2)
        now, later = pairs[..., 0, 0].T
        highest = np.sqrt(2 * np.mean(np.abs(later - now) ** 2)) / (2e-3 * np.pi) * doppler
        tolerance = doppler * STANDARD_ERRORS / (2 * math.sqrt(len(now)))
        checks.append(Check(f"{name}: highest Doppler shift in Hz", doppler, highest, tolerance))

    gains = np.concatenate(taps)
    correlation = np.mean(gains[:, :1].conj() * gains, axis=0)
    thresholds = 10 ** (_LEVELS_DB / 10)
    rayleigh, below = (
        -np.expm1(-thresholds),
        np.mean(np.abs(gains[:, :1]) ** 2 < thresholds, axis=0),
    )
    fading = [
        runner.agreement(
            "Autocorrelation of all taps", j0(2 * np.pi * _DOPPLER * _LAGS), correlation
        ),
        runner.agreement("Distribution of their power", rayleigh, below),
    ]
    fine = np.linspace(0, _DOPPLER * _LAGS[-1], 100)
    temporal.plot(fine, j0(2 * np.pi * fine), "C0", lw=1.2)
    temporal.plot(_DOPPLER * _LAGS, correlation.real, "C0o", ms=3.5, mfc="none")
    plot_pair(levels, _LEVELS_DB, rayleigh, below, 0, "")
    plot_by_name(spreads, spread_rows, "Rms delay spread (ns)")
    temporal.set(xlabel="Lag times the highest Doppler shift", ylabel="Autocorrelation")
    levels.set(xlabel="Power over its mean (dB)", ylabel="Distribution", yscale="log")
    figure.suptitle("Theory (lines and bars) and simulation (circles)", size="medium")
    return Result(figure, fading + checks)


def antenna_correlation(runner: Runner) -> Result:
    """The correlation between the ports of a tapped delay line, beside rows of the matrices that
    3GPP's receiver tests prescribe, for linear and for cross-polarised arrays. Sizes are transmit
    by receive ports.
    """
    cases = figures("profiles")["correlated"]
    figure, panels = new_figure(2, len(cases) // 2, (3.0, 2.4))
    result = Result(figure)
    for axes, case in zip(panels, cases, strict=True):
        (num_tx, num_rx), crossed = case["ports"], case.get("crossed", False)
        arrays = [{"elements": num_tx}, {"elements": num_rx}]
        order = np.arange(num_tx)
        if crossed:
            arrays = [
                {"elements": num_tx // 2, "polarization": "slant"},
                {"elements": num_rx // 2, "polarization": "vh"},
            ]
            # The standard counts all the ports of one slant first.
            order = order.reshape(-1, 2).T.ravel()
        scenario = _scenario("tdlc300", correlation=case["level"])
        scenario |= {"tx": {"array": arrays[0]}, "rx": {"array": arrays[1]}}
        gains = _fading(scenario, np.zeros(1), runner.realisations)[:, 0]
        pairs = gains.swapaxes(1, 2)[:, order].reshape(len(gains), -1)
        expected = np.concatenate(list(case["rows"].values()))
        measured = np.concatenate(
            [estimators.correlation(pairs[:, [row]], pairs) for row in case["rows"]]
        )
        name = f"{num_tx}x{num_rx} {case['level']}{', crossed' if crossed else ''}"
        result.checks.append(runner.agreement(name, expected, measured))
        axes.bar(np.arange(len(expected)), expected, color="0.8")
        axes.plot(measured.real, "C0o", ms=4, mfc="none")
        axes.set(title=name, xticks=[], xlabel="Entries of the rows", ylim=(-0.4, 1.1))
    figure.suptitle("The standard's correlations (bars) and simulation (circles)", size="medium")
    return result


def _fading(scenario: ScenarioLike, lags: Floats, count: int) -> Complexes:
    """About `count` realisations (realisations, lags, rx, tx) of a fading tap over its rms gain.
    They are the profile's taps at instants far apart, with several seeds."""
    loaded, seed = load_scenario(scenario), 0
    found: list[Complexes] = []
    while sum(map(len, found)) < count:
        starts = np.sort(np.random.default_rng(seed).uniform(0, 1e4, 25))
        for bundle in probe.bundles(loaded, np.sort((starts[:, None] + lags).ravel()), seed):
            if bundle.ids[0] != probe.DIRECT:
                gains = bundle.gains() / np.sqrt(bundle.ray_powers().sum(axis=2))[:, None, None]
                found.append(np.moveaxis(gains, 3, 0).reshape(-1, len(lags), *gains.shape[1:3]))
        seed += 1
    return np.concatenate(found)


def clustered(_: Runner) -> Result:
    """The clustered delay lines (CDL) of TR 38.901. Each ray's direction is measured from its
    phases over a small array, and the angles are set beside figures worked out from the tables.
    AOD, AOA, EOD and EOA are the azimuths and elevations of departure and arrival, and ASD, ASA,
    ESD and ESA their rms spreads, all in degrees.
    """
    figure, panels = new_figure(1, 4, (3.0, 2.6))
    result = Result(figure)
    spread_rows: list[list[Check]] = [[], [], [], []]
    for name, table in figures("profiles")["clustered"].items():
        scenario = _scenario(name) | {"rx": {"velocity": 10 * theory.unit_vector(30)}}
        rays = probe.find_rays(scenario, 0, 0)
        drop = DropRays.of(rays)
        means = np.exp(1j * np.radians(rays.angles)) @ rays.powers
        result.checks += _table_checks(name, table)
        for row, rows in enumerate(spread_rows):
            mean = table["mean_angles"][row]
            turned = np.angle(means[row] * np.exp(-1j * math.radians(mean)), deg=True)
            triples = (
                (SPREADS[1 + row], table["angle_spreads"][row], drop.spreads()[1 + row, 0]),
                (f"mean {ANGLES[row]}", mean, mean + turned),
                (
                    CLUSTER_SPREADS[row],
                    table["cluster_spreads"][row],
                    drop.cluster_spreads()[row, 0],
                ),
            )
            found = [Check(f"{name}: {what}", listed, seen, 0.2) for what, listed, seen in triples]
            rows.append(found[0])
            result.checks += found
        xpr_db = probe.cross_polarization_db(scenario, 0).mean()
        error = np.abs(rays.dopplers - _DOPPLER * rays.arrivals @ theory.unit_vector(30)).max()
        result.checks += [
            Check(f"{name}: XPR in dB", table["xpr_db"], float(xpr_db), 0.01),
            Check(f"{name}: largest error of a ray's Doppler shift in Hz", 0, error, 0.1),
        ]
    for axes, rows, spread in zip(panels, spread_rows, SPREADS[1:], strict=True):
        plot_by_name(axes, rows, f"{spread} (°)")
    figure.suptitle("The tables (bars) and simulation (circles)", size="medium")
    return result
