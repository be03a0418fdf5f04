"""A correlation and a Doppler spectrum, from a tone that went through the GNU Radio block."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from gbsm.analysis import estimators, theory
from gbsm.analysis.figures import new_figure
from gbsm.control.requests import encode
from gbsm.validation.checks import Check, Result
from gbsm.validation.shared import (
    CORRELATION_TOLERANCE,
    Runner,
    copies,
    plot_pair,
    spread_lines,
)

_WAVELENGTH, _VELOCITY = 0.1, np.array([10.0, 0.0, 0.0])
_CLUSTER = theory.Cluster(50, 17, 1e7, 5)
_RATE, _SAMPLES, _LAGS, _BINS = 1000.0, 1_000_000, 30, 128

# In a process of its own, because this package never imports GNU Radio.
_FLOWGRAPH = """
import sys
from gnuradio import blocks, gbsm, gr
scenario, rate, count, target = sys.argv[1:]
graph = gr.top_block()
sink = blocks.file_sink(gr.sizeof_gr_complex, target)
tone, head = blocks.vector_source_c([1] * 1024, True), blocks.head(gr.sizeof_gr_complex, int(count))
graph.connect(tone, head, gbsm.channel(scenario, float(rate)), sink)
graph.run()
sink.close()
"""


def through_the_block(_: Runner) -> Result:
    """A tone goes through the GNU Radio block, in a channel of one cluster whose angles are held
    still. The samples that come out should have that cluster's autocorrelation and Doppler
    spectrum.
    """
    figure, (temporal, doppler) = new_figure(1, 2)
    names = "Autocorrelation: largest difference", "Cumulative Doppler spectrum: largest difference"
    # Frozen, so that a time average stands for the ensemble.
    scenario = copies(
        _WAVELENGTH,
        None,
        _CLUSTER,
        rx={"velocity": _VELOCITY},
        snapshot_rate=1,
        evolution={"frozen": True},
        scattering={"rays": "riemann", "ray_grid": [16, 32]},
    )
    scenario["clusters"] = [{"arrival": scenario["clusters"][0]["arrival"]}]
    with tempfile.TemporaryDirectory() as folder:
        described, samples = Path(folder, "scenario.json"), Path(folder, "samples.cf32")
        described.write_text(encode(scenario))
        command = [
            sys.executable,
            "-c",
            _FLOWGRAPH,
            str(described),
            str(_RATE),
            str(_SAMPLES),
            str(samples),
        ]
        run = subprocess.run(command, capture_output=True, text=True, check=False)
        if run.returncode and (
            "No module named 'gnuradio" in run.stderr
            or "need GNU Radio" in run.stderr
            or "cannot import name" in run.stderr
        ):
            return Result(
                figure,
                [
                    Check(
                        name, 0, None, CORRELATION_TOLERANCE, reason="This Python has no GNU Radio."
                    )
                    for name in names
                ],
            )
        if run.returncode:
            raise RuntimeError(f"the flowgraph failed:\n{run.stderr}")
        gain = np.fromfile(samples, np.complex64)

    lags = np.arange(_LAGS) / _RATE
    expected = theory.vmf_correlation(
        *_CLUSTER.seen_from([0, 0, 0], 0), 2 * np.pi / _WAVELENGTH * np.outer(lags, _VELOCITY)
    )
    measured = estimators.autocorrelation(gain, _LAGS)
    plot_pair(temporal, 1e3 * lags, expected, measured, 0, "")
    frequencies, density = estimators.doppler_spectrum(gain, _RATE, _BINS)
    ideal, seen = (
        spread_lines(
            *_CLUSTER.doppler_shifts(_WAVELENGTH, [0, 0, 0], _VELOCITY, 0), frequencies, _RATE
        ),
        density / density.sum(),
    )
    plot_pair(doppler, frequencies, ideal, seen, 0, "")
    temporal.set(xlabel="Lag (ms)", ylabel="Autocorrelation")
    doppler.set(xlabel="Doppler shift (Hz)", ylabel="Share of the power in a bin", xlim=(-150, 150))
    figure.suptitle("Theory (lines), and samples from the GNU Radio block (circles)", size="medium")
    differences = np.abs(measured - expected).max(), np.abs(np.cumsum(seen - ideal)).max()
    return Result(
        figure,
        [
            Check(name, 0, float(each), CORRELATION_TOLERANCE)
            for name, each in zip(names, differences, strict=True)
        ],
    )
