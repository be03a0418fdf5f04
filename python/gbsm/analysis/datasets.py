"""Data sets: one drive or many drops, as paths, sampled taps or frequency responses."""

import logging
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gbsm.analysis.drops import Drops
from gbsm.analysis.ensembles import in_order, workers
from gbsm.analysis.tracing import (
    ANGLES,
    TAP_COUNT,
    Arrays,
    Collector,
    Trace,
    arrays_of,
    checked_directions,
    chunks,
    plan_for,
    plan_for_links,
    rising,
    trace_block,
    walk_links,
)
from gbsm.common import limits
from gbsm.common.arrays import Floats
from gbsm.common.machine import usable_cores
from gbsm.common.prefixes import with_prefix
from gbsm.control.log import PathLike
from gbsm.control.replay import read_replay
from gbsm.engine.fractional_delay import LATENCY
from gbsm.parsing.errors import argument
from gbsm.parsing.readers import Count
from gbsm.propagation.recorded.mismatches import warn_of_bandwidth
from gbsm.runtime.command import ScheduledCommand
from gbsm.runtime.plan import Plan
from gbsm.scenario import Scenario, ScenarioLike, load_scenario, values
from gbsm.scenario.loading import warn_if_static
from gbsm.scenario.nodes import Pair

JOBS = Count(1, 4096)

# A worker's task is some whole drops, or a stretch of one. It is small, so that little memory is
# in transit, the progress bar moves, and Ctrl-C acts soon.
_TASK_VALUES = 200_000
_TASK_INSTANTS = 2000
_TASK_DROPS = 25
_FEWEST_TASKS = 100  # as far as there are drops for them

_NOTABLE_LOSS = 0.01  # of an instant's power, in paths that are too late for the form
_FEWEST_FOR_A_BAND = 8  # frequencies; fewer are taken to be wanted for themselves


def dataset(
    scenario: ScenarioLike,
    times: ArrayLike = 0,
    seed: int = 0,
    replay: PathLike | None = None,
    *,
    drops: Drops | int | None = None,
    frequencies: ArrayLike | None = None,
    sample_rate: float | str | None = None,
    taps: int | None = None,
    scheduler: str | Executor | None = None,
    jobs: int | None = None,
    link: Pair | None = None,
    links: Sequence[Pair] | None = None,
    **changes: Any,
) -> dict[str, Any]:
    """A data set of one drive or of many drops, as the named arrays that `gbsm export` writes.

    docs/exports.md lists the arrays. A drop is an independent run, with its own seed and place.

    They hold the paths, unless `frequencies` or `sample_rate` asks for another form. The numbers
    are the same wherever the work is done. A terminal shows a progress bar. Drops run in other
    processes, so a script needs the usual `if __name__ == "__main__":`, or else `jobs=1`.

    Args:
        times: the rising instants of the drive, or of each drop, in seconds.
        replay: a command log, which acts on the drive or on each drop.
        drops: a `Drops`, or their number. The arrays then have a first axis that counts drops.
        frequencies: offsets in Hz from the carrier, at which to give the `response`.
        sample_rate: in samples a second, at which to give the CIR as the `taps` of an FIR filter.
        taps: their number. The default is enough for the longest delay.
        scheduler: a Dask scheduler's address, or an Executor, on which to make the drops.
        jobs: how many processes make the drops here. The default is one for each core.
        link: in a network, one sender and its receiver, whose arrays are laid out as one link's.
        links: in a network, several such pairs; by default, all. The names of each one's arrays
            begin with its number, as in `link0_gains`.
        changes: keys of the scenario to replace, as for `Channel`.

    Raises:
        ValueError: for arguments that do not go together, or a result above the size limit.
    """
    from tqdm import tqdm

    scenario, times = load_scenario(scenario, **changes), rising(times)
    seed = argument("seed", values.SEED.read, seed)
    if drops is not None and not isinstance(drops, Drops):
        drops = Drops(drops)
    if jobs is not None:
        jobs = argument("jobs", JOBS.read, jobs)
    if scheduler and (jobs or not drops):
        raise ValueError(
            "a scheduler shares drops among its own workers, so it needs `drops`, and takes no "
            "`jobs`"
        )
    form = _form(frequencies, sample_rate, taps)
    if len(times) > 1 and not replay:
        warn_if_static(scenario)
    if form.sample_rate:
        for own in scenario.link_scenarios.values():
            warn_of_bandwidth(own, form.sample_rate)
    leading = (drops.count, len(times)) if drops else (len(times),)
    rows = math.prod(leading)
    pairs = _chosen_links(scenario, link, links)
    commands = read_replay(replay, _plan(scenario, seed, pairs)).commands if replay else []
    job = _Job(scenario, pairs, seed, commands, drops, form, rows)

    count = len(pairs) if pairs else 1
    collectors = [Collector(rows) for _ in range(count)]
    size = _Size(len(times) + (drops.count if drops else 0), form)
    row_values = 0
    if rows > 1:  # the first instant shows at once most data sets that would be too large
        for block in job.blocks(0, times[:1]):
            size.check(block, Collector(rows))
            row_values += sum(array.size for array in block.arrays.values())
    seeds: list[int] = []
    lost = 0.0
    with ExitStack() as stack:
        blocks: Iterable[_Block] = job.blocks(0, times)
        if drops:
            tasks = _tasks(drops.count, times, max(row_values, 1))
            blocks = _share_out(job, tasks, scheduler, jobs, stack)
        unit = " drops" if drops and len(times) == count == 1 else " instants"
        progress = tqdm(total=rows * count, unit=unit, leave=False, disable=None)
        stack.enter_context(progress)
        for block in blocks:
            if block.drop == len(seeds):
                seeds.append(block.seed)
                for collector in collectors:
                    collector.start_drive()
            size.check(block, collectors[block.link])
            collectors[block.link].append(block.arrays)
            lost = max(lost, block.lost)
            progress.update(len(block.arrays["tx_positions"]))
    if lost > _NOTABLE_LOSS and (spacing := form.spacing):
        logging.getLogger("gbsm").warning(
            "frequencies %s apart cannot resolve delays beyond %s, and such paths have up to "
            "%.0f %% of the power; each value is right, but an inverse FFT would alias those "
            "paths, so ask for more frequencies",
            *(with_prefix(spacing, "Hz"), with_prefix(1 / spacing, "s"), 100 * lost),
        )
    elif lost > _NOTABLE_LOSS:
        logging.getLogger("gbsm").warning(
            "%d taps cut off paths with up to %.0f %% of the power; ask for more taps, or leave "
            "their number out to get enough for the longest delay",
            form.taps,
            100 * lost,
        )

    data: dict[str, Any] = {"times": times.copy()}
    is_numbered = pairs is not None and link is None
    for number, collector in enumerate(collectors):
        prefix = f"link{number}_" if is_numbered else ""
        for name, array in collector.finish().items():
            data[prefix + name] = array.reshape(*leading, *array.shape[1:])
    carrier = scenario.carrier_frequency
    if pairs:
        ratios = scenario.directions
        carriers = [carrier * ratios[pair] for pair in pairs]
        if is_numbered:
            data["senders"], data["receivers"] = np.array(pairs).T.copy()
            data["carrier_frequencies"] = np.array(carriers)
        else:
            carrier = carriers[0]
    if form.frequencies is not None:
        data["frequencies"] = form.frequencies
    if form.sample_rate:
        data |= {"sample_rate": form.sample_rate, "latency": LATENCY}
    if drops:
        data["seeds"] = np.array(seeds)
    return data | {
        "carrier_frequency": carrier,
        "seed": seed,
        "scenario": Path(scenario.source).name,
    }


def _chosen_links(
    scenario: Scenario, link: Pair | None, links: Sequence[Pair] | None
) -> list[Pair] | None:
    """The senders and receivers, or None for the one link from tx to rx."""
    if link is not None and links is not None:
        raise ValueError("give either one `link` or a list of `links`")
    if link is None and links is None:
        return list(scenario.directions) if scenario.nodes else None
    pairs = checked_directions(scenario, [link] if links is None else links)
    if not pairs:
        raise ValueError("`links` is empty; leave it out to get all")
    for (sender, receiver), count in Counter(pairs).items():
        if count > 1:
            raise ValueError(f"the link from {sender} to {receiver} is given twice")
    return pairs


def _plan(scenario: Scenario, seed: int, links: list[Pair] | None) -> Plan:
    return plan_for_links(scenario, seed, links) if links else plan_for(scenario, seed)


def check_size(count: int) -> None:
    """Refuse a data set that is known to hold at least this many values, if they are too many."""
    if count > limits.EXPORT_VALUES:
        raise ValueError(
            f"this export would hold at least {count:,} values, above the limit of "
            f"{limits.EXPORT_VALUES:,.0f}; ask for fewer drops, instants, taps or frequencies, "
            "or fewer of a network's links. A distant link has far fewer taps with delay: relative"
        )


@dataclass(frozen=True, eq=False)
class _Form:
    """The form of a data set: a frequency response, sampled taps, or else the paths."""

    frequencies: Floats | None
    sample_rate: float | None
    taps: int | None

    @property
    def is_paths(self) -> bool:
        return self.frequencies is None and self.sample_rate is None

    @property
    def spacing(self) -> float | None:
        """The usual Hz between the frequencies of a response, if they are enough to be a band."""
        if (
            self.frequencies is None
            or len(tones := np.unique(self.frequencies)) < _FEWEST_FOR_A_BAND
        ):
            return None
        return float(np.median(np.diff(tones)))

    def width(self, block: Trace) -> int:
        """The length of the channel's last axis."""
        if self.frequencies is not None:
            return len(self.frequencies)
        if self.sample_rate:
            return self.taps or block.tap_count(self.sample_rate)
        return block.ids.shape[1]

    def arrays(self, block: Trace) -> Arrays:
        places = {"tx_positions": block.tx_positions, "rx_positions": block.rx_positions}
        if self.frequencies is not None:
            return places | {"response": block.frequency_response(self.frequencies)}
        if self.sample_rate:
            return places | {"taps": block.taps(self.sample_rate, self.taps)}
        return arrays_of(block)

    def lost(self, block: Trace) -> float:
        """The largest share of an instant's power in paths that are too late for this form.

        They lie past the last tap, or so far behind the first path that a response aliases them.
        """
        if self.sample_rate and self.taps:
            is_late = LATENCY + block.delays * self.sample_rate > self.taps - 1
        elif spacing := self.spacing:
            first = block.delays.min(axis=1, where=block.powers > 0, initial=np.inf, keepdims=True)
            is_late = (block.delays - first) * spacing >= 1
        else:
            return 0.0
        shares = (block.powers * is_late).sum(axis=1) / (block.powers.sum(axis=1) + 1e-300)
        return float(shares.max())


def _form(
    frequencies: ArrayLike | None, sample_rate: float | str | None, taps: int | None
) -> _Form:
    if sample_rate is None and taps is not None:
        raise ValueError("a number of `taps` needs a `sample_rate`")
    if sample_rate is not None and frequencies is not None:
        raise ValueError("give either `frequencies` or a `sample_rate`")
    offsets = None if frequencies is None else np.array(frequencies, dtype=float, ndmin=1)
    if offsets is not None and not (
        offsets.ndim == 1 and len(offsets) and all(np.isfinite(offsets))
    ):
        raise ValueError("frequencies must be a list of offsets from the carrier, in Hz")
    return _Form(
        offsets,
        None
        if sample_rate is None
        else argument("sample_rate", values.SAMPLE_RATE.read, sample_rate),
        None if taps is None else argument("taps", TAP_COUNT.read, taps),
    )


class _Block(NamedTuple):
    """Consecutive instants of one link in one drop."""

    link: int
    drop: int
    seed: int
    arrays: Arrays
    lost: float


class _Size:
    """The values of a data set that count towards the limit, as far as they are known.

    Angles and Doppler shifts come on top of it.
    """

    def __init__(self, axes: int, form: _Form) -> None:
        self._total = axes + (0 if form.frequencies is None else len(form.frequencies))
        self._by_link: dict[int, int] = {}

    def check(self, block: _Block, collector: Collector) -> None:
        """Refuse a block that would make its link's arrays too large for the whole."""
        sizes = collector.sizes_with(block.arrays)
        counted = sum(size for name, size in sizes.items() if name not in ("dopplers", *ANGLES))
        self._total += counted - self._by_link.get(block.link, 0)
        self._by_link[block.link] = counted
        check_size(self._total)


class _Task(NamedTuple):
    """A worker's share of a data set: some drops, at some instants."""

    drops: range
    times: Floats


@dataclass(frozen=True, eq=False)
class _Job:
    """A data set's description, from which a worker makes any part without reading a file."""

    scenario: Scenario
    links: list[Pair] | None
    seed: int
    commands: list[ScheduledCommand]
    drops: Drops | None
    form: _Form
    rows: int  # the instants of all drops together

    def run(self, task: _Task) -> list[_Block]:
        return [block for drop in task.drops for block in self.blocks(drop, task.times)]

    def blocks(self, drop: int, times: Floats) -> Iterator[_Block]:
        scenario, seed = self.scenario, self.seed
        if self.drops:
            scenario, seed = self.drops.draw(scenario, drop, seed)
        plan = _plan(scenario, seed, self.links)
        links = self.links or plan.built_directions
        for link, direction, instants in walk_links(plan, links, times, self.commands):
            traced = trace_block(direction, instants, with_angles=self.form.is_paths)
            row_values = direction.num_rx * direction.num_tx * self.form.width(traced)
            check_size(self.rows * row_values)  # before even one row is built
            for rows in chunks(len(instants), row_values):
                part = Trace(**{name: array[rows] for name, array in vars(traced).items()})
                arrays = self.form.arrays(part)
                if self.drops:
                    for node, terminal in direction.terminals.items():
                        arrays[f"{node}_orientations"] = np.degrees(terminal.attitude(part.times).T)
                yield _Block(link, drop, seed, arrays, self.form.lost(part))


def _tasks(count: int, times: Floats, row_values: int) -> list[_Task]:
    """The cuts do not depend on the workers, so neither does the rounding of any number."""
    instants = max(min(_TASK_VALUES // row_values, _TASK_INSTANTS), 1)
    batch = max(min(instants // len(times), _TASK_DROPS, count // _FEWEST_TASKS), 1)
    return [
        _Task(range(first, min(first + batch, count)), times[start : start + instants])
        for first in range(0, count, batch)
        for start in range(0, len(times), instants)
    ]


def _share_out(
    job: _Job,
    tasks: list[_Task],
    scheduler: str | Executor | None,
    jobs: int | None,
    stack: ExitStack,
) -> Iterator[_Block]:
    """The blocks of all tasks in order. The workers last as long as the stack."""
    jobs = min(jobs or usable_cores(), len(tasks))
    results: Iterable[list[_Block]] = map(job.run, tasks)
    if scheduler or jobs > 1:
        if not isinstance(scheduler, Executor):
            scheduler = stack.enter_context(workers(scheduler, jobs))
        results = stack.enter_context(closing(in_order(job.run, tasks, scheduler)))
    return (block for blocks in results for block in blocks)
