"""The pictures of one run of a scenario."""

import math
from typing import Any

import numpy as np

from gbsm.analysis import estimators
from gbsm.analysis.drive_statistics import DriveStatistics
from gbsm.analysis.figures import decibels, legend, scaled_unit
from gbsm.analysis.tracing import Trace
from gbsm.common.arrays import Floats
from gbsm.common.prefixes import with_prefix

_RANGE_DB = 30
_SHARE = "Share of the power (dB)"
_FADING_PERIODS = 20  # of the highest Doppler shift, in the close-up
_LAG_PERIODS = 4  # which is eight lobes of the Bessel function


class Drive(DriveStatistics):
    """One run of a scenario. Each `draw_` method fills one Matplotlib axes."""

    @property
    def bandwidth(self) -> float:
        """A round span in Hz, over which the response has some ten fades."""
        spread = max(np.median(self.delay_spreads), self.delay_spreads.max() / 4)
        wanted = min(5 / spread, self.scenario.carrier_frequency / 2) if self.is_dispersive else 2e7
        decade = 10 ** math.floor(math.log10(wanted))
        return decade * max(step for step in (1, 2, 5) if step * decade <= wanted * 1.001)

    def draw_map(self, axes: Any) -> None:
        is_site = self.scenario.environment.site_file is not None
        if is_site:
            self._draw_recorded_paths(axes)
        for end, track in enumerate((self.slow.tx_positions, self.slow.rx_positions)):
            name, colour = ("tx", "rx")[end], f"C{end}"
            if len(self.bounces) and not is_site:
                label = f"seen from {name}"
                points = self.bounces[:, end, :2].T
                axes.scatter(*points, s=10, color=colour, alpha=0.45, lw=0, label=label)
            axes.plot(*track[:, :2].T, color="k", lw=1.5)
            label = f"{name} at the start"
            axes.plot(*track[0, :2], "^s"[end], color=colour, mec="k", ms=9, label=label)
        if self.scenario.is_spatially_consistent and not is_site:
            # The bounces are mirror images, which can lie far out. They do not set the scale.
            tracks = np.vstack([self.slow.tx_positions, self.slow.rx_positions])[:, :2]
            margin = max(np.ptp(tracks, axis=0).max() / 2, 1)
            axes.dataLim.set_points(np.array([tracks.min(0) - margin, tracks.max(0) + margin]))
        axes.set_aspect("equal", "datalim")
        axes.set(title="Map", xlabel="x (m)", ylabel="y (m)")
        legend(axes)

    def draw_gain(self, axes: Any) -> None:
        times = self.slow.times
        axes.plot(times, _carrier_gain_db(self.slow), ".", ms=3, alpha=0.6, label="at the carrier")
        axes.plot(times, _decibels_or_gap(self.mean_gains), label="mean over fading and ports")
        axes.set(title="Gain", xlabel="Time (s)", ylabel="Gain (dB)", xlim=(0, self.duration))
        legend(axes)

    def draw_fading(self, axes: Any) -> None:
        span = min(_FADING_PERIODS / self.highest_doppler, self.duration)
        # It is taken where the fading is typical: a terminal may start or end at rest.
        spreads = self.doppler_moments[1]
        typical = np.argmax(spreads >= 0.8 * np.median(spreads[spreads > 0]))
        start = min(self.slow.times[typical], self.duration - span)
        close = self.trace(start + np.linspace(0, span, self.instants))
        scale, unit = scaled_unit(span, "s")
        axes.plot((close.times - start) / scale, _carrier_gain_db(close), lw=1)
        axes.set(
            title="Fading",
            xlabel=f"Time after {start:.3g} s ({unit})" if start else f"Time ({unit})",
            ylabel="Gain (dB)",
            xlim=(0, span / scale),
        )

    def draw_delay_profile(self, axes: Any) -> None:
        delays, shares, instant = self.excess_delays, self.shares, self.typical
        floor_db = -_RANGE_DB - 10
        shares_db = decibels(shares[instant])
        shown = shares_db > floor_db
        # The axis holds those paths, and all but a thousandth of the whole drive's power.
        order = np.argsort(delays, axis=None)
        below = np.cumsum(shares.ravel()[order])
        bulk = delays.ravel()[order[np.searchsorted(below, 0.999 * below[-1])]]
        longest = max(bulk, delays[instant, shown].max()) or delays.max()
        scale, unit = scaled_unit(longest, "s")
        if self.delays_change:
            edges = np.linspace(0, longest * (1 + 1e-9), 51)
            profile = estimators.delay_profile(delays, shares, edges)
            axes.stairs(
                np.maximum(decibels(profile), floor_db),
                edges / scale,
                baseline=floor_db,
                fill=True,
                color="C1",
                alpha=0.35,
                label=f"whole drive, in bins of {edges[1] / scale:.2g} {unit}",
            )
        axes.vlines(delays[instant, shown] / scale, floor_db, shares_db[shown], lw=1)
        label = f"paths at {self.slow.times[instant]:.3g} s"
        axes.plot(delays[instant, shown] / scale, shares_db[shown], "C0o", ms=4, label=label)
        axes.set(
            title="Power delay profile",
            xlabel=f"Excess delay ({unit})",
            ylabel=_SHARE,
            ylim=(floor_db, 1),
        )
        if self.delays_change:
            legend(axes)

    def draw_frequency_response(self, axes: Any) -> None:
        offsets = np.linspace(-0.5, 0.5, 801) * self.bandwidth
        scale, unit = scaled_unit(self.bandwidth / 2, "Hz")
        times = np.linspace(0, self.duration, 3 if self.fades or self.delays_change else 1)
        responses = self.trace(times)
        for time, gains, delays in zip(times, responses.gains, responses.delays, strict=True):
            response = gains[0, 0] @ np.exp(-2j * np.pi * delays[:, None] * offsets)
            gain_db = _decibels_or_gap(np.abs(response) ** 2)
            axes.plot(offsets / scale, gain_db, lw=1, label=f"at {time:.3g} s")
        axes.set(
            title="Frequency response",
            xlabel=f"Offset from the carrier ({unit})",
            ylabel="Gain (dB)",
            xlim=(offsets[0] / scale, offsets[-1] / scale),
        )
        if len(times) > 1:
            legend(axes)

    def draw_delays(self, axes: Any) -> None:
        shown = decibels(self.shares) > -_RANGE_DB
        scale, unit = scaled_unit(self.slow.delays[shown].max(initial=0), "s")
        self._draw_paths(axes, shown, self.slow.delays[shown] / scale, 5)
        axes.set(title="Paths over time", ylabel=f"Delay ({unit})")

    def draw_lives(self, axes: Any) -> None:
        present = self.slow.ids != Trace.EMPTY
        _, first, which = np.unique(self.slow.ids[present], return_index=True, return_inverse=True)
        self._draw_paths(axes, present, np.argsort(np.argsort(first))[which], 3)
        axes.yaxis.get_major_locator().set_params(integer=True)
        axes.set(title="Lives of the paths", ylabel="Path, in order of birth")

    def draw_doppler_spectrum(self, axes: Any) -> None:
        edges = np.linspace(-1, 1, 162) * self.highest_doppler * (1 + 1e-9)
        scattered, specular = self.doppler_densities(edges)
        floor_db = decibels(scattered.max() or specular.max()) - _RANGE_DB
        for density, style in (
            (scattered, {"label": "scattered", "color": "C0", "fill": True, "alpha": 0.7}),
            (specular, {"label": "specular", "color": "C1", "lw": 1.5}),
        ):
            if density.any():
                heights = np.maximum(decibels(density), floor_db)
                axes.stairs(heights, edges, baseline=floor_db, **style)
        axes.set(
            title="Doppler spectrum",
            xlabel="Doppler shift (Hz)",
            ylabel="Share of the power (dB/Hz)",
            xlim=(1.15 * edges[0], 1.15 * edges[-1]),
            ylim=(floor_db, None),
        )
        if specular.any():
            legend(axes)

    def draw_doppler(self, axes: Any) -> None:
        axes.set(title="Doppler spectrum over time", xlabel="Time (s)", ylabel="Doppler shift (Hz)")
        if not self.fades:
            axes.plot(self.slow.times, np.where(self.active, self.doppler_moments[0], np.nan))
            axes.set(title="Doppler shift over time", xlim=(0, self.duration))
            return
        reach = 1.1 * self.highest_doppler
        power_db = decibels(self.doppler_shares(np.linspace(-reach, reach, 82)).sum(axis=0)).T
        image = axes.imshow(
            np.ma.masked_less(power_db, power_db.max() - _RANGE_DB),
            origin="lower",
            aspect="auto",
            cmap="magma_r",
            interpolation="nearest",
            extent=(0, self.duration, -reach, reach),
            vmin=power_db.max() - _RANGE_DB,
            vmax=power_db.max(),
        )
        axes.figure.colorbar(image, ax=axes, label=_SHARE)
        axes.grid(False)

    def draw_autocorrelation(self, axes: Any) -> None:
        from scipy.special import j0

        # Jakes' spectrum reaches to the root of two times its rms spread. A narrower one takes
        # longer to decorrelate, up to the point where the ripple of its outer rays would be lost.
        spreads = self.doppler_moments[1]
        width = max(math.sqrt(2) * np.median(spreads[spreads > 0]), self.highest_doppler / 3)
        lags = np.linspace(0, _LAG_PERIODS / width, 481)
        scale, unit = scaled_unit(lags[-1], "s")
        last = len(self.spectra) - 1
        for index in (0, last // 2, last) if self.doppler_changes else (0,):
            time = self.slow.times[index]
            label = f"at {time:.3g} s" if self.doppler_changes else "this channel"
            axes.plot(lags / scale, np.abs(self.autocorrelation(index, lags)), label=label)
        if len(shifts := self.terminal_dopplers):
            jakes = np.abs(j0(2 * np.pi * shifts[:, None] * lags).prod(axis=0))
            label = "Jakes, " + " and ".join(with_prefix(float(f"{f:.3g}"), "Hz") for f in shifts)
            axes.plot(lags / scale, jakes, "k--", lw=0.9, label=label)
        axes.set(
            title="Autocorrelation",
            xlabel=f"Lag ({unit})",
            ylabel="Magnitude",
            xlim=(0, lags[-1] / scale),
            ylim=(0, 1.05),
        )
        legend(axes)

    def draw_directions(self, axes: Any) -> None:
        instant = self.typical
        present = self.shares[instant] > 0
        azimuths = self.slow.departure_azimuths, self.slow.arrival_azimuths
        departures, arrivals = (each[instant, present] for each in azimuths)
        style = {"s": 45, "edgecolors": "0.4", "lw": 0.5, "clip_on": False}
        _draw_dots(axes, departures, arrivals, self.shares[instant, present], **style)
        ticks = np.arange(-180, 181, 90)
        axes.set(xticks=ticks, yticks=ticks, xlim=(-180, 180), ylim=(-180, 180))
        axes.set(
            title=f"Directions at {self.slow.times[instant]:.3g} s",
            xlabel="Azimuth of departure, AoD (°)",
            ylabel="Azimuth of arrival, AoA (°)",
        )

    def draw_spatial_correlation(self, axes: Any) -> None:
        for node, ports in (("tx", self.scenario.num_tx), ("rx", self.scenario.num_rx)):
            if ports > 1:
                axes.plot(self.port_correlation(node), ".-", label=node)
        axes.xaxis.get_major_locator().set_params(integer=True)
        axes.set(title="Correlation with port 0", xlabel="Port", ylabel="Magnitude", ylim=(0, 1.05))
        legend(axes)

    def draw_capacity(self, axes: Any) -> None:
        snr_db = np.arange(-10, 31, 2)
        offsets = np.linspace(-0.5, 0.5, 8) * self.bandwidth
        matrices = self.slow.frequency_response(offsets).transpose(0, 3, 1, 2)
        # Each instant is scaled by its mean over fading, so that path loss does not count.
        matrices = (
            matrices[self.active] / np.sqrt(self.mean_gains[self.active])[:, None, None, None]
        )
        parts = np.random.default_rng(0).standard_normal(
            (2, 4 * self.instants, *matrices.shape[2:])
        )
        rayleigh = estimators.capacity((parts[0] + 1j * parts[1]) / np.sqrt(2), snr_db)
        axes.plot(snr_db, estimators.capacity(matrices, snr_db), label="this channel")
        axes.plot(snr_db, rayleigh, "k--", lw=1, label="independent Rayleigh")
        axes.set(title="Ergodic capacity", xlabel="Mean SNR (dB)", ylabel="bit/s/Hz")
        legend(axes)

    def _draw_recorded_paths(self, axes: Any) -> None:
        """The strong paths of one instant as lines, and the walls that the drive has met."""
        from matplotlib.collections import LineCollection

        active = np.flatnonzero(self.active)
        instant = active[len(active) // 2]
        time, shares_db = self.slow.times[instant], decibels(self.shares[instant])
        bounces = self.bounces_at(time)
        tx, rx = self.slow.tx_positions[instant], self.slow.rx_positions[instant]
        shown = [each for each in np.argsort(shares_db) if shares_db[each] > -_RANGE_DB]
        ways = [
            np.array([tx, *bounces.get(path, []), rx]) for path in self.slow.ids[instant, shown]
        ]
        axes.plot(*np.transpose([tx, rx])[:2], "ko", ms=4, label=f"at {time:.3g} s")
        lines = LineCollection([way[:, :2] for way in ways], cmap="magma_r", lw=1.1)
        lines.set(array=shares_db[shown], clim=(-_RANGE_DB - 5, 0))
        axes.add_collection(lines)
        axes.figure.colorbar(lines, ax=axes, label=_SHARE)
        if len(self.bounces):
            axes.scatter(*self.bounces[:, 0, :2].T, s=6, color="0.45", lw=0, label="bounces")

    def _draw_paths(self, axes: Any, shown: np.ndarray, heights: Any, size: float) -> None:
        """A dot for each instant and path that is shown."""
        times = np.broadcast_to(self.slow.times[:, None], shown.shape)[shown]
        _draw_dots(axes, times, heights, self.shares[shown], s=size, marker="s", lw=0)
        axes.set(xlabel="Time (s)", xlim=(0, self.duration))


def _draw_dots(axes: Any, x: Floats, y: Floats, shares: Floats, **style: Any) -> None:
    """Dots coloured by their share of the power, with the strongest on top."""
    order = np.argsort(shares)
    colours = {"c": decibels(shares[order]), "cmap": "magma_r", "vmin": -_RANGE_DB, "vmax": 0}
    dots = axes.scatter(x[order], y[order], **colours, **style)
    axes.figure.colorbar(dots, ax=axes, label=_SHARE)


def _carrier_gain_db(traced: Trace) -> Floats:
    """The gain at the carrier from port 0 to port 0, with the fading."""
    return _decibels_or_gap(np.abs(traced.gains[:, 0, 0].sum(axis=-1)) ** 2)


def _decibels_or_gap(power: Floats) -> Floats:
    """No power at all leaves a gap in a curve, and does not stretch its axis."""
    return np.where(power > 0, decibels(power), np.nan)
