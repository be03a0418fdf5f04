"""The pictures of one run of a network: its map, its coverage, and the levels along its routes."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gbsm.analysis.coverage import Coverage, servers_among
from gbsm.analysis.levels import Levels, Reception, by_share
from gbsm.common.arrays import Floats

_INSTANTS = 300
# A map has this many places, and fewer if the places times the senders would be above the second.
_PLACES, _PLACES_OF_ALL_SENDERS = 30_000, 300_000
_MARGIN = 0.15  # of the longer side of the ground that the nodes cover
_LEAST_MARGIN = 10.0  # m
_ASPECT = 1.15  # a map's width over its height
_MOST_LINKS, _MOST_NAMES, _MOST_CURVES = 40, 16, 6
_SINR_RANGE_DB = (-10.0, 30.0)
_RANGE_DB = 60  # of the powers on a map


class NetworkPlots:
    """One run of a network, from time zero to `duration`. Each `draw_` method fills one axes.

    In a crowded network, maps name only the bases and the nodes that are `followed`.
    """

    def __init__(self, levels: Levels, duration: float) -> None:
        self.levels = levels
        self.nodes = levels.nodes
        self.followed: Sequence[str] = ()
        self.times = np.linspace(0, duration, _INSTANTS)
        self.tracks = {
            name: node.platform.position(self.times) for name, node in levels.world.nodes.items()
        }
        self.moving = [name for name, track in self.tracks.items() if np.ptp(track, axis=1).any()]

    @cached_property
    def extent(self) -> tuple[float, float, float, float]:
        """The ground that maps show, as the lowest and highest x, and the same for y."""
        on_ground = [own for name, own in self.tracks.items() if not self.nodes[name].orbit]
        points = np.hstack(on_ground or list(self.tracks.values()))[:2]
        sides = np.ptp(points, axis=1)
        sides += 2 * max(_MARGIN * sides.max(), _LEAST_MARGIN)
        height = max(sides[1], sides[0] / _ASPECT)
        x, y = (points.min(axis=1) + points.max(axis=1)) / 2
        return x - height * _ASPECT / 2, x + height * _ASPECT / 2, y - height / 2, y + height / 2

    @property
    def shows_links(self) -> bool:
        return len(self.levels.scenario.link_table) <= _MOST_LINKS

    def coverage(self, node: str) -> Coverage:
        """What a node would receive all over the map, at the height at which it starts."""
        rows, columns = self._grid_shape(node)
        left, right, bottom, top = self.extent
        # The centres of the pixels, a little off so that none falls exactly on a sender.
        x = left + (np.arange(columns) + 0.501) * (right - left) / columns
        y = bottom + (np.arange(rows) + 0.501) * (top - bottom) / rows
        places = np.array(np.meshgrid(x, y, self.tracks[node][2, 0])).reshape(3, -1)
        if earth := self.levels.scenario.round_earth:
            places = earth.at_height(places, self.height_of(node))
        return Coverage(self.levels, node, places)

    def height_of(self, node: str) -> float:
        """A node's first height in metres above the ground, which is round under satellites."""
        start, earth = self.tracks[node][:, :1], self.levels.scenario.round_earth
        return float(earth.height(start)[0].round(1) if earth else start[2, 0])

    def draw_map(self, axes: Any) -> None:
        if self.shows_links:
            for ends in self.levels.scenario.link_table:
                points = np.transpose([self.tracks[name][:2, 0] for name in ends])
                axes.plot(*points, ":", color="0.6", lw=1)
        self._draw_nodes(axes, "Nodes and routes", with_all=True)

    def draw_power_map(self, axes: Any, coverage: Coverage) -> None:
        reception = coverage.reception
        powers = reception.level(coverage.of_best(reception.powers))
        top = np.percentile(powers, 99.7)
        bottom = max(np.percentile(powers, 0.5), top - _RANGE_DB)
        image = self._draw_image(axes, coverage, powers, cmap="viridis", vmin=bottom, vmax=top)
        axes.figure.colorbar(
            image, ax=axes, label=f"Received power ({reception.unit})", shrink=0.85
        )
        self._draw_nodes(axes, "Coverage")

    def draw_sinr_map(self, axes: Any, coverage: Coverage) -> None:
        sinr_db = coverage.of_best(coverage.reception.sinr_db)
        lowest, highest = _SINR_RANGE_DB
        highest = max(highest, float(np.percentile(sinr_db, 80)))
        image = self._draw_image(axes, coverage, sinr_db, cmap="magma", vmin=lowest, vmax=highest)
        axes.figure.colorbar(image, ax=axes, label="SINR (dB)", extend="both", shrink=0.85)
        self._draw_nodes(axes, "SINR of the best server")

    def draw_server_map(self, axes: Any, coverage: Coverage) -> None:
        from matplotlib.patches import Patch

        senders = coverage.reception.senders
        colours = np.array([self._colour(name) for name in senders])
        self._draw_image(axes, coverage, colours[coverage.best], alpha=0.7)
        self._draw_nodes(axes, "Best server")
        served = {senders[index] for index in np.unique(coverage.best)}
        names = [name for name in self.nodes if name in served]
        patches = [Patch(color=self._colour(name), alpha=0.7) for name in names]
        _legend(axes, patches, names)

    def draw_los_map(self, axes: Any, coverage: Coverage) -> None:
        from matplotlib.colors import LinearSegmentedColormap
        from matplotlib.patches import Patch

        colours = ["0.75", "gold"]
        scale = LinearSegmentedColormap.from_list("state", colours)
        self._draw_image(axes, coverage, coverage.los_share(), cmap=scale, vmin=0, vmax=1)
        self._draw_nodes(axes, "Line of sight to the best server")
        _legend(axes, [Patch(color=each) for each in colours], ["NLOS", "LOS"])

    def draw_powers(self, axes: Any, node: str, reception: Reception) -> None:
        levels = np.where(reception.powers > 0, reception.level(reception.powers), np.nan)
        shown = _strongest(reception, range(len(reception.senders)))
        lines, names = self._draw_curves(axes, reception, levels, shown)
        if len(shown) < len(levels):
            rest = np.delete(reception.powers, shown, axis=0)
            lines += axes.plot(self.times, reception.level(rest.sum(axis=0)), "k:", lw=1)
            names.append(f"{len(rest)} more")
        if reception.noise:
            lines.append(axes.axhline(reception.level(reception.noise), color="k", ls="--", lw=1))
            names.append("noise")
        axes.set(title=f"Received at {node}", ylabel=f"Power ({reception.unit})")
        _legend(axes, lines, names)

    def draw_sinr(self, axes: Any, node: str, reception: Reception) -> None:
        servers = servers_among(self.levels, reception.senders)
        sinr_db = np.where(reception.powers > 0, reception.sinr_db, np.nan)
        best_db, snr_db = (
            each[servers].max(axis=0) for each in (reception.sinr_db, reception.snr_db)
        )
        floor_db = min(best_db.min(), 0) - 20
        shown = [i for i in _strongest(reception, servers) if reception.sinr_db[i].max() > floor_db]
        lines, names = self._draw_curves(axes, reception, sinr_db, shown)
        if reception.noise and np.max(snr_db - best_db) > 1:
            lines += axes.plot(self.times, snr_db, "k--", lw=1)
            names.append("best SNR")
        axes.set(title=f"SINR at {node}", ylabel="SINR (dB)")
        axes.set_ylim(bottom=max(axes.get_ylim()[0], floor_db))
        _legend(axes, lines, names)

    def _draw_curves(
        self, axes: Any, reception: Reception, values: Floats, shown: Sequence[int]
    ) -> tuple[list[Any], list[str]]:
        """A line for each of some senders. Returns the lines and their names."""
        names = [reception.senders[index] for index in shown]
        # Beyond ten nodes their own colours are too pale, or too alike, for thin lines.
        strongest = _strongest(reception, range(len(reception.senders)))
        order = list(dict.fromkeys([*strongest, *shown]))
        lines = []
        for index, name in zip(shown, names, strict=True):
            colour = self._colour(name) if len(self.nodes) <= 10 else f"C{order.index(index)}"
            lines += axes.plot(self.times, values[index], color=colour, lw=1.3)
        axes.set(xlabel="Time (s)", xlim=(0, self.times[-1]))
        return lines, names

    def _grid_shape(self, node: str) -> tuple[int, int]:
        places = min(_PLACES, _PLACES_OF_ALL_SENDERS / len(self.levels.world.senders(node)))
        rows = math.ceil(math.sqrt(places / _ASPECT))
        return rows, round(rows * _ASPECT)

    def _draw_image(self, axes: Any, coverage: Coverage, values: Floats, **style: Any) -> Any:
        pixels = values.reshape(*self._grid_shape(coverage.node), *values.shape[1:])
        axes.grid(False)
        return axes.imshow(pixels, origin="lower", extent=self.extent, **style)

    def _draw_nodes(self, axes: Any, title: str, with_all: bool = False) -> None:
        """The routes, each with an arrowhead at its end, and the nodes where they start."""
        from matplotlib.patheffects import withStroke

        halo = {"path_effects": [withStroke(linewidth=2.5, foreground="w")]}
        is_crowded = len(self.nodes) > _MOST_NAMES
        named = [
            name
            for name, node in self.nodes.items()
            if not is_crowded or node.role == "base" or name in self.followed
        ]
        shown = list(self.nodes) if with_all else named
        for name in [each for each in shown if each in self.moving]:
            track = self.tracks[name][:2]
            axes.plot(*track, color="k", lw=0.7 if is_crowded else 1.2, **halo)
            if len(steps := np.flatnonzero(np.diff(track).any(axis=0))):
                x, y = track[:, steps[-1] + 1] - track[:, steps[-1]]
                head = 3, 0, math.degrees(math.atan2(y, x)) - 90
                axes.plot(*track[:, -1], marker=head, ms=5 if is_crowded else 8, c="k", mec="w")
        spots: dict[tuple[float, ...], list[str]] = {}
        for name in shown:
            spot = tuple(self.tracks[name][:2, 0])
            if self.nodes[name].role == "base":
                style = {"marker": "^", "ms": 10, "zorder": 4}
            else:
                style = {"marker": "o", "ms": 4 if is_crowded else 7, "zorder": 3}
            axes.plot(*spot, color=self._colour(name), mec="k", mew=0.8, **style)
            if name in named:
                spots.setdefault(spot, []).append(name)
        if len(spots) > 2 * _MOST_NAMES:  # the names would hide the map
            spots.clear()
        for spot, names in spots.items():
            label = ", ".join(names) if len(names) <= 2 else f"{names[0]} +{len(names) - 1}"
            axes.annotate(label, spot, (6, 5), textcoords="offset points", size="small", **halo)
        if hasattr(axes.figure, "set_layout_engine"):  # from Matplotlib 3.6
            axes.figure.set_layout_engine("compressed")  # which suits axes of a fixed shape
        axes.set(title=title, xlabel="x (m)", ylabel="y (m)", aspect="equal")
        axes.set(xlim=self.extent[:2], ylim=self.extent[2:])

    def _colour(self, name: str) -> tuple[float, ...]:
        """A node has one colour in all pictures."""
        return self._colours[name]

    @cached_property
    def _colours(self) -> dict[str, tuple[float, ...]]:
        from matplotlib import colormaps

        # Strong colours come first, and go to the bases.
        pairs, shades = colormaps["tab20"], colormaps["tab20b"]
        palette = [pairs(index) for start in (0, 1) for index in range(start, 20, 2)]
        palette += [shades(index) for start in range(4) for index in range(start, 20, 4)]
        names = sorted(self.nodes, key=lambda name: self.nodes[name].role != "base")
        return {name: palette[index % len(palette)][:3] for index, name in enumerate(names)}


def _strongest(reception: Reception, among: Sequence[int]) -> list[int]:
    """The indices of the few senders that are most often the strongest, or come nearest to it."""
    return sorted(among[index] for index in by_share(reception.powers[list(among)])[:_MOST_CURVES])


def _legend(axes: Any, handles: Sequence[Any], names: Sequence[str]) -> None:
    """A legend beside the plot. Matplotlib would hide a name that began with an underscore."""
    axes.legend(
        handles,
        [f" {name}" for name in names],
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        ncol=math.ceil(len(names) / 24),
        fontsize="small" if len(names) <= 12 else "xx-small",
        frameon=False,
        handlelength=1.2,
        handletextpad=0.2,
        columnspacing=0.6,
    )
