"""The names that stand for a whole scenario: shipped ones, profiles and environments."""

from pathlib import Path
from typing import Any

from gbsm.parsing.errors import Invalid
from gbsm.parsing.spelling import suggestion
from gbsm.parsing.yaml_file import read_yaml
from gbsm.scenario.environment import ENVIRONMENTS, refuse_other_names, split_name
from gbsm.scenario.recordings import SHIPPED, with_recordings_in
from gbsm.standards.profiles import profile_names

PROFILE_EXAMPLES = (
    "EPA5, EVA70, ETU300, TDLA30-10, TDLB100-400, TDLC300-100, NTN-TDLC5-200, awgn or rayleigh"
)

_RAYLEIGH_DOPPLER = 100.0  # Hz, so that the bare name fades


def shipped_scenarios() -> list[str]:
    """The names of the scenario files that come with gr-gbsm."""
    return sorted(path.stem for path in SHIPPED.glob("*.yaml"))


def shipped_path(name: str) -> Path:
    return SHIPPED / f"{name}.yaml"


def is_profile(name: str) -> bool:
    return split_name(name)[0] in (*profile_names(), "awgn")


def is_scenario_name(name: str) -> bool:
    return split_name(name)[0] in (*ENVIRONMENTS, *shipped_scenarios())


def named_document(name: str) -> Any:
    """The keys that a name stands for. Letter case does not matter."""
    plain, doppler = split_name(name)
    if plain in shipped_scenarios():
        return with_recordings_in(SHIPPED, read_yaml(shipped_path(plain)))
    if plain not in ENVIRONMENTS:
        refuse_other_names(plain)
        advice = suggestion(plain, [*shipped_scenarios(), *ENVIRONMENTS])
        if not advice.endswith("?"):
            advice = (
                f"expected one of {', '.join(shipped_scenarios())}, "
                f"or a profile such as {PROFILE_EXAMPLES}"
            )
        raise Invalid(f"no such file, shipped scenario or profile; {advice}")
    if plain == "rayleigh" and doppler is None:
        doppler = _RAYLEIGH_DOPPLER
    return {"environment": {"name": plain} | ({} if doppler is None else {"max_doppler": doppler})}
