"""The `environment` section: which standard environment or profile lies between the terminals."""

import re
from dataclasses import dataclass, replace
from typing import Any

from gbsm.common import limits
from gbsm.io.responses import Responses
from gbsm.io.site_files import Site
from gbsm.parsing import units
from gbsm.parsing.errors import Invalid, inside, shown
from gbsm.parsing.readers import Choice, Count, Flag, ListOf, Quantity, Schema, key
from gbsm.scenario import values
from gbsm.scenario.recordings import SUFFIXES, Recording, RecordingReader
from gbsm.standards import correlation, ntn, profiles
from gbsm.standards.environments import RELEASES, STATES, environment_names, site_names
from gbsm.standards.line_of_sight import OFFICES
from gbsm.standards.profiles import Profile

OWN_TAPS = "tdl"  # the tapped delay line whose delays and powers the user gives
RECORDED = "recorded"
ENVIRONMENTS = (
    "free-space",
    "empty",
    *site_names(),
    *environment_names(),
    *ntn.environment_names(),
    *profiles.profile_names(),
    "awgn",
    OWN_TAPS,
    RECORDED,
)

_DOPPLER = Quantity(units.FREQUENCY, 0, limits.DOPPLER)
_STRUCTURE = Quantity(units.LENGTH, 5, 50)
_TAP_DELAY = Quantity(units.TIME, 0, limits.DELAY, "300 ns")
# 3GPP's receiver tests put the highest Doppler shift after the profile: EVA70, TDLC300-100.
_WITH_DOPPLER = (
    r"(?:(epa|eva|etu|rayleigh)[ _-]?|((?:ntn-)?tdl[a-e]\d+)[ _-])(\d+(?:\.\d+)?) ?(?:hz)?"
)


def split_name(written: str) -> tuple[str, float | None]:
    """An environment's name, and the Doppler shift that it carries: EVA70 is eva at 70 Hz."""
    name = re.sub(r"^ntn[ _-]?tdl", "ntn-tdl", written.strip().lower())
    name = re.sub(r"^(ntn-)?tdl[ _-]([a-e]\d)", r"\1tdl\2", name)
    if match := re.fullmatch(_WITH_DOPPLER, name):
        return match[1] or match[2], float(match[3])
    return name.replace("_", "-"), None


def refuse_other_names(name: str) -> None:
    """Raise Invalid for a well-known fading model that goes by another name here."""
    if re.match(r"ric(e|ian|ean)|jakes|clarke", name):
        raise Invalid(
            f"{shown(name)} is not a name here; flat fading with the Jakes spectrum is rayleigh, "
            "which becomes Rician with a k_factor_db, as in {name: rayleigh, k_factor_db: 6}"
        )


class _Name(Choice):
    """An environment's name, which keeps any Doppler shift until the section is whole."""

    def read(self, value: object) -> str:
        if not isinstance(value, str):
            return super().read(value)
        if value.lower().endswith(SUFFIXES):
            raise Invalid(
                f"{shown(value)} is a file, and a file is named as in "
                f"{{name: {RECORDED}, file: street.npz}}"
            )
        name, doppler = split_name(value)
        refuse_other_names(name)
        name = super().read(name)
        return name if doppler is None else value

    def schema(self) -> Schema:
        with_doppler = {"type": "string", "pattern": r"^[A-Za-z]{3}[\w -]*\d ?([Hh][Zz])?$"}
        return {"anyOf": [super().schema(), with_doppler]}


class _Release(Count):
    """Reads the number of a release of TR 38.901 whose tables are here."""

    def read(self, value: object) -> int:
        if str(value).strip() not in map(str, RELEASES):
            raise Invalid(f"expected {' or '.join(map(str, RELEASES))}, got {shown(value)}")
        return super().read(value)

    def schema(self) -> Schema:
        return {"enum": list(RELEASES)}


@dataclass(frozen=True, kw_only=True)
class Environment:
    """A standard environment or profile, and the figures that replace its own.

    Attributes:
        name: the name of the environment or profile, such as 3gpp/uma-nlos, tdl-c or EVA70.
        release: the release of TR 38.901 whose tables a 3gpp environment uses.
        office: the kind of office in 3gpp/inh, which sets how likely a line of sight is.
        delay_spread: the rms delay spread, in place of the standard's.
        max_doppler: a delay line's highest Doppler shift, in place of the one that the speeds give.
        correlation: the level of 3GPP's antenna correlation on a tapped delay line.
        k_factor_db: the Rician K-factor, in place of the standard's.
        xpr_db: the cross-polarisation ratio (XPR), in place of the standard's.
        building_height: the mean height of the buildings, for the path loss of a macrocell.
        street_width: the mean width of the streets, for the path loss of a macrocell.
        delays: the delays of your own taps, in the environment `tdl`.
        powers_db: the mean powers of your own taps, in the environment `tdl`.
        file: the site or impulse-response file that the environment `recorded` plays.
        swap_ends: whether `rx` stands for the file's transmitter, and `tx` for its receiver.
        varies_with: whether a site's paths follow the terminals' places, or the time.
        playback_speed: how many times faster than it was traced a site's route is travelled.
    """

    name: str = key(_Name(*ENVIRONMENTS))
    release: int | None = key(_Release(min(RELEASES), max(RELEASES)), None)
    office: str | None = key(Choice(*OFFICES), None)
    delay_spread: float | None = key(Quantity(units.TIME, 1e-10, 4e-5, "300 ns"), None)
    max_doppler: float | None = key(_DOPPLER, None)
    correlation: str | None = key(
        Choice(*correlation.LEVELS, aliases={"medium a": "medium-a"}), None
    )
    k_factor_db: float | None = key(Quantity(units.DECIBELS, -40, 40), None)
    xpr_db: float | None = key(Quantity(units.DECIBELS, -20, 100), None)
    building_height: float | None = key(_STRUCTURE, None)
    street_width: float | None = key(_STRUCTURE, None)
    delays: tuple[float, ...] | None = key(ListOf(_TAP_DELAY, 1, limits.CLUSTERS), None)
    powers_db: tuple[float, ...] | None = key(ListOf(values.DECIBELS, 1, limits.CLUSTERS), None)
    file: Recording | None = key(RecordingReader(), None)
    swap_ends: bool | None = key(Flag(), None)
    varies_with: str | None = key(Choice("place", "time"), None)
    playback_speed: float | None = key(Quantity(units.NUMBER, 1e-6, 1e6), None)

    def __post_init__(self) -> None:
        self._take_doppler_from_name()
        for name in self.__dataclass_fields__:
            if getattr(self, name) is not None and not takes_key(self.name, name):
                raise Invalid(
                    f"this key does not apply to {self.name}{_INSTEAD.get(name, '')}", name
                )
        if self.name == RECORDED and self.file is None:
            raise Invalid(f"{RECORDED} needs a file, as in {{name: {RECORDED}, file: street.npz}}")
        self._check_suits_its_file()
        if self.name == OWN_TAPS:
            if not self.delays or not self.powers_db:
                raise Invalid(
                    f"{OWN_TAPS} needs delays and powers_db; or name a table, such as tdl-a"
                )
            if len(self.delays) != len(self.powers_db):
                cause = f"expected a power for each of {len(self.delays)} delays"
                raise Invalid(f"{cause}, got {len(self.powers_db)}", "powers_db")

    @property
    def kind(self) -> str:
        """`free-space`, `empty`, `awgn`, `stochastic`, `cdl`, or `tdl` for all tapped lines. A file
        is `recorded` if it holds a site, and `responses` if it holds plain impulse responses."""
        return "responses" if self.file and not self.file.site else kind_of(self.name)

    @property
    def site_file(self) -> Site | None:
        """The content of a `recorded` kind's file."""
        return self.file.site if self.file else None

    @property
    def responses(self) -> Responses | None:
        """The content of a `responses` kind's file, from the link's first end to its second."""
        if self.file is None:
            return None
        return self.file.reversed_responses if self.swap_ends else self.file.responses

    @property
    def duration(self) -> float:
        """The seconds that its file takes to play. It is zero for an area, or with no file."""
        return self.file.duration / (self.playback_speed or 1) if self.file else 0.0

    @property
    def family(self) -> str:
        """`imt-a` or `3gpp` for a `stochastic` kind, and `ntn` for a name such as ntn/urban."""
        return self.name.rpartition("/")[0]

    @property
    def site(self) -> str:
        """The surroundings that a family's name gives, such as `uma`, and otherwise empty."""
        return self.name.partition("/")[2].removesuffix(f"-{self.state}")

    @property
    def state(self) -> str | None:
        """`los` or `nlos`, if the name fixes that."""
        return _state_of(self.name)

    @property
    def has_two_states(self) -> bool:
        """Whether the place decides between LOS and NLOS."""
        return bool(self.family) and self.state is None

    @property
    def is_ntn(self) -> bool:
        """Whether it is one of the delay lines for satellites and high platforms."""
        return self.name.startswith(ntn.FAMILY)

    @property
    def release_in_use(self) -> int:
        """The release of TR 38.901 whose figures hold."""
        return self.release or RELEASES[0]

    def in_state(self, state: str) -> "Environment":
        """One of the states between which the place decides, with the keys that apply to it."""
        name = f"{self.name}-{state}"
        unused: dict[str, Any] = {
            field: None for field in self.__dataclass_fields__ if not takes_key(name, field)
        }
        return replace(self, name=name, **unused)

    def swapped(self) -> "Environment":
        """The same environment, for a link whose ends are the other way round."""
        return replace(self, swap_ends=None if self.swap_ends else True) if self.file else self

    @property
    def profile(self) -> Profile:
        """The delays and powers of a `cdl` or `tdl` kind. With two states, it is that of NLOS."""
        if self.delays and self.powers_db:
            return profiles.own_profile(self.delays, self.powers_db, self.k_factor_db)
        k_factor_db = None if self.has_two_states else self.k_factor_db
        return profiles.profile(_profile_of(self.name), self.delay_spread, k_factor_db)

    def _check_suits_its_file(self) -> None:
        site = self.site_file
        for name in ("varies_with", "playback_speed"):
            if (given := getattr(self, name)) and not site:
                raise Invalid("this key is for a site, and the file holds impulse responses", name)
            if given not in (None, "place") and site and not site.is_route:
                raise Invalid(
                    "the file is of an area, whose records all have one time, so it has no route "
                    "to play; leave this out",
                    name,
                )

    def _take_doppler_from_name(self) -> None:
        name, doppler = split_name(self.name)
        if doppler is None:
            return
        if self.max_doppler not in (None, doppler):
            cause = (
                f"{self.name} already means {doppler:g} Hz; name it {name} to give another "
                "Doppler shift"
            )
            raise Invalid(cause, "max_doppler")
        with inside("name"):
            object.__setattr__(self, "max_doppler", _DOPPLER.read(doppler))
        object.__setattr__(self, "name", name)


_INSTEAD = {
    "file": f"; name the environment {RECORDED} to play a file",
    "release": "; it picks the tables of TR 38.901 for an environment such as 3gpp/uma",
    "office": "; it sets how likely a line of sight is in 3gpp/inh, with no -los or -nlos",
    "correlation": "; it is for tapped delay lines, and elsewhere the arrays set the correlation",
    "max_doppler": "; it is for TDL and CDL profiles, and elsewhere speeds set the Doppler shift",
    "delays": f"; name the environment {OWN_TAPS} to give your own taps",
    "powers_db": f"; name the environment {OWN_TAPS} to give your own taps",
}


def _state_of(name: str) -> str | None:
    ending = name.rpartition("-")[2]
    return ending if ending in STATES else None


def _profile_of(name: str) -> str:
    """The profile behind a name such as ntn/urban-los. Any other name stays as it is."""
    return ntn.PROFILES[_state_of(name) or "nlos"] if name.startswith(f"{ntn.FAMILY}/") else name


def kind_of(name: str) -> str:
    if name in ("free-space", "empty", "awgn", RECORDED):
        return name
    if "/" in _profile_of(name):
        return "stochastic"
    return "cdl" if "cdl" in name else "tdl"


def takes_key(name: str, key_name: str) -> bool:
    """Whether a key of the section has any effect in the environment of that name."""
    kind = kind_of(name)
    if "/" in name and not name.endswith(STATES):
        if key_name == "office":
            return name == "3gpp/inh"
        return any(takes_key(f"{name}-{state}", key_name) for state in STATES)
    name = _profile_of(name)
    rural = name.partition("/")[2].startswith(("sma", "rma"))
    has_streets = (rural and name.endswith("nlos")) or name == "imt-a/uma-nlos"
    has_direct = name.endswith("-los") or profiles.has_specular_ray(name)
    return {
        "name": True,
        "release": name.startswith("3gpp/"),
        "office": False,
        "delay_spread": kind == "stochastic" or profiles.is_scalable(name),
        "max_doppler": kind in ("cdl", "tdl"),
        "correlation": kind == "tdl",
        "k_factor_db": has_direct or name in ("rayleigh", OWN_TAPS),
        "xpr_db": kind not in ("tdl", "awgn", RECORDED),
        "building_height": rural or has_streets,
        "street_width": has_streets,
        "delays": name == OWN_TAPS,
        "powers_db": name == OWN_TAPS,
        **dict.fromkeys(("file", "swap_ends", "varies_with", "playback_speed"), name == RECORDED),
    }[key_name]
