"""The standards' figures that the experiments expect, kept apart from the model's own tables."""

from functools import cache
from importlib import resources
from typing import Any

import yaml

# The set-up for which the environments' figures are worked out.
CARRIER = 3.5e9  # Hz
USER_HEIGHT = 1.5  # m


@cache
def figures(name: str) -> dict[str, Any]:
    """One of the files in data/, such as `environments`. Its header explains its keys."""
    return yaml.safe_load(
        resources.files("gbsm.validation").joinpath(f"data/{name}.yaml").read_text("utf-8")
    )
