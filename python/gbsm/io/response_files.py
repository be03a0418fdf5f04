"""Reads impulse responses over time: soundings, exports, and users' arrays in .npz or .mat."""

import logging
import math
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gbsm.common import limits
from gbsm.common.arrays import Complexes, Floats
from gbsm.io.array_checks import check_version, numbers, one_number, require
from gbsm.io.delay_fit import FittedPaths, Spectra, check_gain_count, fit_paths, strongest_taps
from gbsm.io.responses import VERSION, Responses
from gbsm.io.sample_types import FileError
from gbsm.io.site_files import ANGLES, LONGEST_DELAY
from gbsm.io.sounding_files import OCCUPANCY, read_sounding
from gbsm.io.stored_arrays import StoredArrays, open_arrays
from gbsm.io.thinning import piece_length, thinned
from gbsm.parsing.errors import Invalid

Arrays = StoredArrays | Mapping[str, Any]

_EXACT_BAND = 0.85  # of the sample rate, over which an export's taps are the channel
_EARLY_STEPS = 8  # how far before zero a frequency response's paths are looked for
_HIGHEST_GAIN = 1e12  # which leaves room for the counts of a converter
_NARROWEST_BAND = 1e3  # Hz, as the lowest sample rate
_POOR_FIT = 0.01
_STRONGEST_TAPS = 8  # by which it is judged how quickly a sounded channel changes
_MOST_NOISE = 0.3  # of their power. Beyond that, noise cannot be told from a fast channel.
# With this share of the power beyond 0.4 cycles a record, the records are too far apart.
_NEAR_NYQUIST, _ALIASED_SHARE = 0.4, 0.02
_FEWEST_FOR_A_SPECTRUM = 8


def holds_responses(path: str | os.PathLike[str]) -> bool:
    """Whether a file is one for `read_responses`, and no site file."""
    if _is_sounding(Path(path)):
        return True
    with open_arrays(Path(path)) as arrays:
        if any(name in arrays for name in ("taps", "response", "senders")):
            return True
        # An export of paths has a site's arrays too, but its gains have the paths on the last axis.
        gains, delays = (arrays.shapes.get(name, ()) for name in ("gains", "delays"))
        has_site_gains = len(delays) == 2 and gains in (delays, (*delays, 2, 2))
        is_site = has_site_gains and all(name in arrays for name in ANGLES)
        if "ids" in arrays and ("seed" in arrays or "powers" in arrays or not is_site):
            return True
        return not any(name in arrays for name in (*ANGLES, "tx_positions", "rx_positions"))


def read_responses(path: str | os.PathLike[str]) -> Responses:
    """Read and check a file of impulse responses. Any fault is a `FileError`."""
    path = Path(path)
    try:
        if _is_sounding(path):
            responses = _of_sounding(path)
        else:
            with open_arrays(path) as arrays:
                responses = responses_in(arrays, str(path))
    except Invalid as error:
        raise FileError(f"{path}: {error}") from None
    _warn_if_coarse(responses, path)
    return responses


def responses_in(arrays: Arrays, source: str) -> Responses:
    """The responses that some named arrays describe. `source` names them in warnings."""
    if "format_version" in arrays:
        check_version(arrays["format_version"], VERSION)
    if "senders" in arrays:
        raise Invalid("this export holds several links; export one, with --link SENDER RECEIVER")
    carrier = None
    if "carrier_frequency" in arrays:
        carrier = one_number("carrier_frequency", arrays["carrier_frequency"], 1e6, 1e13, "Hz")
    if "taps" in arrays:
        responses = _of_taps(arrays, source)
    elif "response" in arrays:
        return _of_frequency_response(arrays, carrier, source)
    elif "gains" in arrays:
        responses = _of_paths(arrays)
    else:
        names = sorted(arrays.shapes if isinstance(arrays, StoredArrays) else arrays)
        raise Invalid(
            "it needs the arrays of a site, or `taps` and `sample_rate`, `gains` and `delays`, or "
            f"`response` and `frequencies`; it has {', '.join(names)[:200] or 'none'}"
        )
    return replace(responses, carrier_frequency=carrier)


def _is_sounding(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(1) == b"{"
    except OSError:
        return False  # opening it as arrays says what is wrong


def _of_sounding(path: Path) -> Responses:
    sounding = read_sounding(path)
    layout = sounding.layout
    _check_gains("taps", sounding.taps)
    times, rate = _checked_times(sounding.times), layout.sample_rate
    # Beyond its outermost tones, the taps hold amplified noise and nothing else.
    band = max(OCCUPANCY - 2 * layout.num_tx / layout.period, OCCUPANCY / 2)
    spectra = _spectra(sounding.taps, rate, layout.lead, band)
    assert spectra.tap_delays is not None
    strongest = strongest_taps(spectra, spectra.tap_delays, _STRONGEST_TAPS)
    shares = Responses(times=times, delays=np.zeros(0), gains=strongest).doppler_spectrum[1]
    noise = float(np.quantile(shares, 0.2)) * len(shares)  # its floor
    if noise < _MOST_NOISE:
        length = piece_length(times, strongest.reshape(len(times), -1), noise)
        times, taps = thinned(times, sounding.taps, length)
        spectra = replace(spectra, values=taps)
    last = max(layout.taps - layout.lead, 1)
    responses = _of_fit(times, fit_paths(spectra, 1 / rate, -layout.lead, last, is_noisy=True))
    is_smoothed = times is not sounding.times
    smoothed_from = len(sounding.times) if is_smoothed else 0
    return replace(responses, bandwidth=rate, smoothed_from=smoothed_from)


def _of_taps(arrays: Arrays, source: str) -> Responses:
    rate = _needed(arrays, "sample_rate", "taps")
    rate = one_number("sample_rate", rate, 1e3, 1e12, "Hz")
    taps = _gains(arrays, "taps", None)
    times, count = _times(arrays, taps, "taps"), taps.shape[-1]
    latency = 0.0
    if "latency" in arrays:
        latency = one_number("latency", arrays["latency"], 0, 1e6, "taps")
    if not latency:
        delays = np.arange(count) / rate
        is_used = taps.any(axis=(0, 1, 2))
        _check_path_count(int(is_used.sum()))
        gains = np.ascontiguousarray(taps[..., is_used])
        return Responses(times=times, delays=delays[is_used], gains=gains, bandwidth=rate)
    spectra = _spectra(taps, rate, latency, _EXACT_BAND)
    last = max(math.ceil(count - latency), 1)
    paths = fit_paths(spectra, 1 / rate, -math.ceil(latency), last, is_noisy=False)
    _warn_if_poor(paths, source)
    return replace(_of_fit(times, paths), bandwidth=rate)


def _spectra(taps: Complexes, rate: float, zero: float, band: float) -> Spectra:
    """Taps as frequency responses.

    They cover a share `band` of the sample rate, and `zero` is the tap of no delay.
    """
    count = taps.shape[-1]
    frequencies = rate * band * np.linspace(-0.5, 0.5, round(1.25 * max(count, zero)) + 32)
    return Spectra(taps, frequencies, (np.arange(count) - zero) / rate)


def _of_frequency_response(arrays: Arrays, carrier: float | None, source: str) -> Responses:
    frequencies = numbers("frequencies", _needed(arrays, "frequencies", "response")).ravel()
    require("frequencies", frequencies, np.abs(frequencies) < 1e13, "must be a frequency in Hz")
    response = _gains(arrays, "response", len(frequencies))
    times = _times(arrays, response, "response")
    frequencies, order = np.unique(frequencies, return_index=True)
    if len(frequencies) == 1:
        gains = np.ascontiguousarray(response[..., :1])
        return Responses(times=times, delays=np.zeros(1), gains=gains, carrier_frequency=carrier)
    spacing, band = float(np.median(np.diff(frequencies))), float(np.ptp(frequencies))
    if band < _NARROWEST_BAND and "tx_positions" not in arrays:  # an export's are in Hz
        raise Invalid(
            f"they run from {frequencies[0]:g} to {frequencies[-1]:g}, which is a band of only "
            f"{band:g} Hz; give them in Hz, not in MHz or GHz",
            "frequencies",
        )
    # A network analyser gives radio frequencies. Offsets may all be positive too, but are small.
    is_near_carrier = carrier is None or frequencies[0] + band / 2 > carrier / 2
    if frequencies[0] > max(1e6, 2 * spacing) and is_near_carrier:
        carrier = carrier or float(frequencies[0] + band / 2)
        frequencies = frequencies - carrier
    # Tones cannot tell a delay from one that is longer by 1 / spacing.
    steps = min(round(band / spacing) + 1, 4 * len(frequencies))
    step, early = 1 / (band + spacing), min(_EARLY_STEPS, steps // 4)
    spectra = Spectra(response[..., order], frequencies)
    last = steps - early - 1 if steps > 2 else steps - early
    paths = fit_paths(spectra, step, -early, last, is_noisy=False)
    _warn_if_poor(paths, source)
    if "tx_positions" in arrays and paths.delays[0] < 0:  # an export has no negative delays
        logging.getLogger("gbsm").warning(
            "%s: its frequencies are too far apart for delays beyond %.3g s, so it is only right "
            "at those frequencies; export more points, or the paths",
            *(source, (steps - early) * step),
        )
        turns = np.where(paths.delays < 0, np.exp(2j * np.pi * frequencies[0] / spacing), 1)
        gains = paths.gains * turns.astype(np.complex64)
        paths = replace(paths, delays=paths.delays % (1 / spacing), gains=gains)
    return replace(_of_fit(times, paths), carrier_frequency=carrier, bandwidth=band + spacing)


def _of_fit(times: Floats, paths: FittedPaths) -> Responses:
    added = max(0.0, -float(paths.delays.min()))
    return Responses(
        times=times,
        delays=paths.delays + added,
        gains=paths.gains,
        added_delay=added,
        overlap=paths.overlap,
    )


def _of_paths(arrays: Arrays) -> Responses:
    delays = np.atleast_2d(numbers("delays", _needed(arrays, "delays", "gains")))
    raw = _values(arrays, "gains")
    if delays.shape[1:] == (1,) and raw.shape[-1:] == (len(delays),) and len(delays) > 1:
        delays = delays.T  # a column vector
    if delays.ndim != 2:
        raise _shape_error("delays", delays.shape, "(paths,) or (times, paths)")
    _check_path_count(delays.shape[1])
    is_right = np.isnan(delays) | ((delays >= -1e-12) & (delays <= LONGEST_DELAY))
    require("delays", delays, is_right, f"must be from 0 to {LONGEST_DELAY:g} in seconds")
    gains = _shaped("gains", raw, delays.shape[1], _is_matlab(arrays))
    if len(delays) not in (1, len(gains)):
        raise _shape_error("delays", delays.shape, f"(paths,) or ({len(gains)}, paths)")
    shape = (len(gains), delays.shape[1])
    given: dict[str, Any] = {
        name: numbers(name, arrays[name]) for name in ("ids", "dopplers") if name in arrays
    }
    given = {name: array for name, array in given.items() if array.shape == shape}
    if "ids" in given:
        delays = np.where(given["ids"] >= -1, delays, np.nan)  # -2 marks an export's free column
        given["ids"] = np.nan_to_num(given["ids"]).clip(-2, 2**62).astype(np.int64)
    if "dopplers" in given:
        shifts = given["dopplers"] = np.where(np.isnan(delays), 0, given["dopplers"])
        require("dopplers", shifts, np.abs(shifts) <= limits.DOPPLER, "must be a shift in Hz")
    np.copyto(gains, 0, where=np.isnan(delays)[:, None, None])
    _check_gains("gains", gains)
    delays = np.maximum(delays, 0)
    delays = delays[0] if (delays == delays[0]).all() else np.broadcast_to(delays, shape)
    return Responses(times=_times(arrays, gains, "gains"), delays=delays, gains=gains, **given)


def _needed(arrays: Arrays, name: str, beside: str) -> Any:
    if name not in arrays:
        raise Invalid(f"it has `{beside}`, and so needs `{name}`")
    return arrays[name]


def _is_matlab(arrays: Arrays) -> bool:
    return isinstance(arrays, StoredArrays) and arrays.is_matlab


def _values(arrays: Arrays, name: str) -> np.ndarray:
    """An array of gains. With no times beside it, a column is one response, as MATLAB has it."""
    values = np.asarray(arrays[name])
    is_column = values.ndim == 2 and values.shape[1] == 1
    return values.T if is_column and "times" not in arrays and "interval" not in arrays else values


def _gains(arrays: Arrays, name: str, count: int | None) -> Complexes:
    gains = _shaped(name, _values(arrays, name), count, _is_matlab(arrays))
    _check_gains(name, gains)
    return gains


def _shaped(name: str, values: np.ndarray, count: int | None, is_matlab: bool) -> Complexes:
    """As (T, rx ports, tx ports, count), from any shape in which a user may store that."""
    shape = values.shape
    if len(shape) == 1:
        shape = (shape[0], 1, 1, 1) if count == 1 else (1, 1, 1, *shape)
    elif len(shape) == 2 and count in (None, shape[1]):
        shape = (shape[0], 1, 1, shape[1])
    elif is_matlab and len(shape) < 4 and count in (None, 1):
        shape = (*shape, 1, 1)[:4]
    if len(shape) != 4 or 0 in shape or count not in (None, shape[3]):
        last = count or "taps"
        raise _shape_error(name, values.shape, f"(times, {last}) or (times, rx, tx, {last})")
    if max(shape[1:3]) > limits.PORTS or shape[1] * shape[2] > limits.PORT_PAIRS:
        raise Invalid(
            f"too large: {shape[2]}x{shape[1]} ports are above the limit; check that the axes are "
            "in the order (times, rx, tx, taps)",
            name,
        )
    check_gain_count(values.size)
    return numbers(name, values, np.complex64).reshape(shape)


def _shape_error(name: str, shape: tuple[int, ...], wanted: str) -> Invalid:
    cause = f"must have the shape {wanted}, not {shape}"
    if len(shape) == (3 if name == "delays" else 5):
        cause += "; an export of many drops cannot be played, so export one drive"
    return Invalid(cause, name)


def _check_gains(name: str, gains: Complexes) -> None:
    is_right = (np.abs(gains.real) <= _HIGHEST_GAIN) & (np.abs(gains.imag) <= _HIGHEST_GAIN)
    require(name, gains, is_right, "must be a finite amplitude")
    if not gains.any():
        raise Invalid("all are zero, so there is no channel", name)


def _check_path_count(count: int) -> None:
    if count > limits.PATHS_IN_A_RECORD:
        raise Invalid(
            f"too large: a response has {count:,} taps or paths, and the limit is "
            f"{limits.PATHS_IN_A_RECORD:,}; keep the strongest, or check that time is the first "
            "axis"
        )


def _times(arrays: Arrays, gains: Complexes, name: str) -> Floats:
    count = len(gains)
    if "times" in arrays:
        times = numbers("times", arrays["times"])
        if times.size != count or times.squeeze().ndim > 1:
            raise Invalid(
                f"has the shape {times.shape}, but the first axis of `{name}`, which must be "
                f"time, has the length {count}",
                "times",
            )
        return _checked_times(times.ravel())
    if "interval" in arrays:
        return np.arange(count) * one_number("interval", arrays["interval"], 1e-9, 1e6, "s")
    if count > 1:
        raise Invalid(f"it has {count} responses, and so needs their `times` or their `interval`")
    return np.zeros(1)


def _checked_times(times: Floats) -> Floats:
    require("times", times, np.abs(times) < 1e12, "must be a time in seconds")
    is_later = np.diff(times, prepend=-np.inf) >= 1e-10
    require("times", times, is_later, "must be later than the one before")
    return times


def _warn_if_poor(paths: FittedPaths, source: str) -> None:
    if paths.error > _POOR_FIT:
        logging.getLogger("gbsm").warning(
            "%s: %.0f %% of its power fits no path with a fixed delay, and is left out; it may "
            "be noise, or lie beyond the longest delay that the file resolves",
            source,
            100 * paths.error,
        )


def _warn_if_coarse(responses: Responses, path: Path) -> None:
    if len(responses.times) < _FEWEST_FOR_A_SPECTRUM:
        return
    shifts, shares = responses.doppler_spectrum
    if shares[np.abs(shifts) > _NEAR_NYQUIST].sum() > _ALIASED_SHARE:
        logging.getLogger("gbsm").warning(
            "%s is too coarse to interpolate, or very noisy: the channel changes too much in the "
            "%.3g s between its records, so it is only right at them. Record at least three times "
            "in each period of the highest Doppler shift",
            *(path, responses.interval),
        )
