"""Runs the experiments, and writes their page, table and figures."""

import inspect
import logging
from collections.abc import Callable, Sequence
from pathlib import Path

from gbsm.analysis.ensembles import workers
from gbsm.analysis.figures import png
from gbsm.io.safe_files import replacing
from gbsm.validation import (
    calibration,
    campaign,
    cluster_motion,
    delay_lines,
    environments,
    evolution,
    large_arrays,
    large_scale,
    near_clusters,
    pages,
    places,
    polarization,
    stationarity,
    streamed,
    trajectories,
    velocity,
    wavefronts,
)
from gbsm.validation.checks import Check, Result
from gbsm.validation.shared import REALISATIONS, Runner

# An experiment's docstring is its description on the page.
EXPERIMENTS: dict[str, Callable[[Runner], Result]] = {
    "environment-drops": environments.drops,
    "environment-drives": environments.drives,
    "environment-variants": environments.variants,
    "environment-places": places.sight_and_walls,
    "environment-path-loss": large_scale.path_loss,
    "environment-xpr": large_scale.cross_polarization,
    "environment-motion": cluster_motion.drawn_clusters,
    "calibration-levels": calibration.levels,
    "calibration-spreads": calibration.spreads,
    "tapped-delay-lines": delay_lines.tapped,
    "clustered-delay-lines": delay_lines.clustered,
    "antenna-correlation": delay_lines.antenna_correlation,
    "trajectories": trajectories.spatial_correlation,
    "pitching-array": trajectories.pitching_array,
    "velocity-variations": velocity.velocity_variations,
    "moving-clusters": velocity.moving_clusters,
    "wavefronts": wavefronts.three_wavefronts,
    "wavefronts-cost": wavefronts.cost,
    "riemann-sum": wavefronts.riemann_sum,
    "doppler-drift": near_clusters.doppler_drift,
    "single-bounce": near_clusters.single_bounce,
    "visibility-and-shadowing": large_arrays.visibility_and_shadowing,
    "polarization": polarization.polarization,
    "roof-campaign": campaign.roof_campaign,
    "birth-and-death": evolution.birth_and_death,
    "local-correlations": evolution.local_correlations,
    "stationary-interval": stationarity.train,
    "time-variant-parameters": stationarity.time_variant_parameters,
    "through-the-block": streamed.through_the_block,
}


def run_experiments(
    folder: Path,
    quick: bool,
    scheduler: str | None,
    only: Sequence[str],
    say: Callable[[str], None],
) -> list[Check]:
    """Run those with any of `only` in their name, or else all, and tell `say` of each result."""
    names = _chosen(only)
    folder.mkdir(parents=True, exist_ok=True)
    realisations = REALISATIONS // 8 if quick else REALISATIONS
    sections = []
    with workers(scheduler) as executor:
        for name in names:
            section = _run(name, Runner(executor, realisations))
            with replacing(folder / f"{name}.png") as file:
                file.write(section.image)
            say(f"{name}: {pages.tally(section.checks)}")
            for check in section.notable:
                _, expected, measured, tolerance, _ = pages.cells(check)
                say(
                    f"  {check.status:14} {check.name}: {measured} (expected {expected}, "
                    f"tolerance {tolerance})"
                )
            sections.append(section)

    size = (
        f"The statistics of a cluster are taken over {realisations:,} realisations, and the other "
        "experiments are sized in proportion."
    )
    for suffix, render in (("md", pages.markdown), ("html", pages.html)):
        with replacing(folder / f"validation.{suffix}") as file:
            file.write(render(sections, size).encode())
    checks = [check for section in sections for check in section.checks]
    say(
        f"{pages.tally(checks)}. The table is {folder / 'validation.md'}, "
        f"and the page with its figures {folder / 'validation.html'}"
    )
    return checks


def _chosen(only: Sequence[str]) -> list[str]:
    matches = {part: [name for name in EXPERIMENTS if part.lower() in name] for part in only}
    if only and not any(matches.values()):
        raise ValueError(f"no experiment has such a name; they are {', '.join(EXPERIMENTS)}")
    for part, found in matches.items():
        if not found:
            logging.getLogger(__name__).warning("no experiment has %r in its name", part)
    return [name for name in EXPERIMENTS if not only or any(name in m for m in matches.values())]


def _run(name: str, runner: Runner) -> pages.PageSection:
    experiment = EXPERIMENTS[name]
    result = experiment(runner)
    paragraphs = (inspect.getdoc(experiment) or "").split("\n\n")
    description = "\n\n".join(paragraph.replace("\n", " ") for paragraph in paragraphs)
    return pages.PageSection(name, description, png(result.figure), result.checks)
