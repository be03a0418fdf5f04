"""The `array` of a terminal. Angles are in degrees and lengths in wavelengths, but for
a dish's diameter, which is in metres."""

import unicodedata
from dataclasses import dataclass

from gbsm.common import limits
from gbsm.parsing import units
from gbsm.parsing.errors import Invalid
from gbsm.parsing.readers import (
    Choice,
    ComplexNumber,
    Count,
    ListOf,
    Quantity,
    Schema,
    Section,
    Text,
    key,
)
from gbsm.scenario.values import AZIMUTH, ELEVATION, Vector

# The slants from the vertical of the elements at each position.
SLANTS = {
    "none": (0.0,),
    "v": (0.0,),
    "h": (90.0,),
    "vh": (0.0, 90.0),
    "+45": (45.0,),
    "-45": (-45.0,),
    "slant": (45.0, -45.0),
    "rhcp": (0.0,),
    "lhcp": (0.0,),
    "circular": (0.0, 0.0),
}
# The hands of circularly polarised elements: 1 is right, and -1 is left.
HANDS = {"rhcp": (1,), "lhcp": (-1,), "circular": (1, -1)}
_POLARIZATION_ALIASES = {"v/h": "vh", "+-45": "slant", "±45": "slant", "rhcp/lhcp": "circular"}

_COUNT = Count(1, limits.PORTS)
_SPACING = Quantity(units.WAVELENGTHS, 0.001, 1e4)
_BEAMWIDTH = Quantity(units.ANGLE, 1, 360)
_OFFSET = ListOf(Quantity(units.WAVELENGTHS, -1e5, 1e5), 3, 3)


class _Polarization(Choice):
    """A reader of an array's `polarization`."""

    def read(self, value: object) -> str:
        # YAML reads +45 as a number.
        return super().read(f"{value:+g}" if type(value) is int and abs(value) == 45 else value)

    def schema(self) -> Schema:
        return {"enum": [*super().schema()["enum"], 45, -45]}


class _Tracked(Text):
    """A reader of the name of a node to track. YAML reads a name such as `1` as a number."""

    def read(self, value: object) -> str:
        is_number = type(value) is int and abs(value) < 10**9
        return unicodedata.normalize("NFC", super().read(str(value) if is_number else value))

    def schema(self) -> Schema:
        return {"type": ["string", "integer"]}


@dataclass(frozen=True, kw_only=True)
class Rotation:
    """The way that an array faces on its terminal.

    Attributes:
        azimuth: the angle of the facing direction, from the x axis towards the y axis.
        elevation: the angle of the facing direction above the horizontal.
        roll: the turn about the facing direction.
    """

    azimuth: float = key(AZIMUTH, 0.0)
    elevation: float = key(ELEVATION, 0.0)
    roll: float = key(AZIMUTH, 0.0)


@dataclass(frozen=True, kw_only=True)
class Orientation(Rotation):
    """The way that a terminal faces: by its angles, or towards the node that it tracks.

    Attributes:
        track: the name of a node to keep facing, in place of a fixed direction.
    """

    track: str | None = key(_Tracked(), None)

    def __post_init__(self) -> None:
        for name in ("azimuth", "elevation"):
            if self.track is not None and getattr(self, name):
                cause = "a terminal that tracks a node takes its direction from that node"
                raise Invalid(
                    f"{cause}; leave this out, or give a pointing error with array.rotation", name
                )


@dataclass(frozen=True, kw_only=True)
class BeamDirection:
    """The direction of one beam, in the array's own frame.

    Attributes:
        azimuth: the beam's angle to the left of the array's broadside.
        elevation: the beam's angle above the array's broadside.
    """

    azimuth: float = key(AZIMUTH, 0.0)
    elevation: float = key(ELEVATION, 0.0)


@dataclass(frozen=True, kw_only=True)
class Element:
    """The radiation pattern of an array's elements.

    Attributes:
        type: the pattern: isotropic, a half-wave dipole, the sector of TR 38.901, or a dish.
        gain_db: the element's peak gain in dBi, in place of the one that its type gives.
        azimuth_beamwidth: a sector's horizontal width between its half-power points.
        elevation_beamwidth: a sector's vertical width between its half-power points.
        front_to_back_db: the most by which a sector's gain falls below its peak.
        tilt: the angle by which the element points below the array's broadside.
        diameter: the diameter of a dish.
        beamwidth: a dish's width between its half-power points, in place of its diameter.
    """

    type: str = key(Choice("isotropic", "dipole", "sector", "dish"), "isotropic")
    gain_db: float | None = key(Quantity(units.DECIBELS, -60, 60), None)
    azimuth_beamwidth: float | None = key(_BEAMWIDTH, None)
    elevation_beamwidth: float | None = key(_BEAMWIDTH, None)
    front_to_back_db: float | None = key(Quantity(units.DECIBELS, 0, 100), None)
    tilt: float = key(ELEVATION, 0.0)
    diameter: float | None = key(Quantity(units.LENGTH, 0.001, 500), None)
    beamwidth: float | None = key(Quantity(units.ANGLE, 0.01, 120), None)

    def __post_init__(self) -> None:
        for name in ("azimuth_beamwidth", "elevation_beamwidth", "front_to_back_db"):
            if self.type != "sector" and getattr(self, name) is not None:
                raise Invalid(f"this key needs type: sector, and the element is {self.type}", name)
        sizes = [name for name in ("diameter", "beamwidth") if getattr(self, name) is not None]
        if sizes and self.type != "dish":
            raise Invalid(f"this key needs type: dish, and the element is {self.type}", sizes[0])
        if self.type == "dish" and len(sizes) != 1:
            example = "{type: dish, diameter: 0.6 m}"
            raise Invalid(f"a dish needs either a diameter or a beamwidth, as in {example}")


WEIGHTS = ListOf(ListOf(ComplexNumber(), 1, limits.PORTS), 1, limits.PORTS)
BEAMS = ListOf(Section(BeamDirection, shorthand=("azimuth",)), 1, 64)

# For each type of array, the keys that it needs and those that it may have.
_SHAPE_KEYS = {
    "ula": ((), ("elements", "spacing")),
    "upa": (("rows", "columns"), ("spacing", "row_spacing")),
    "uca": (("elements",), ("spacing", "radius")),
    "custom": (("positions",), ()),
}


@dataclass(frozen=True, kw_only=True)
class Array:
    """An antenna array: its layout, elements and polarisation, and any beams or weights.

    Attributes:
        type: the layout: uniform linear (`ula`), planar (`upa`) or circular (`uca`), or `custom`.
        elements: the number of element positions in a linear or circular array.
        rows: the number of rows in a planar array.
        columns: the number of columns in a planar array.
        spacing: the distance between neighbouring elements.
        row_spacing: the distance between a planar array's rows, if it differs from `spacing`.
        radius: the radius of a circular array, in place of `spacing`.
        positions: each element's [x, y, z] in a custom array, in wavelengths.
        rotation: how the array is turned on its terminal.
        element: the radiation pattern of each element.
        polarization: the polarisation of the elements. With `vh`, `slant` or `circular` there are
            two at each position.
        weights: your own beamforming weights: a row for each port, with a complex number for each
            element.
        beams: the directions of steered beams, each of which is a port for each polarisation. A
            number alone is an azimuth.
    """

    type: str = key(
        Choice(*_SHAPE_KEYS, aliases={"linear": "ula", "planar": "upa", "circular": "uca"}), "ula"
    )
    elements: int | None = key(_COUNT, None)
    rows: int | None = key(_COUNT, None)
    columns: int | None = key(_COUNT, None)
    spacing: float | None = key(_SPACING, None)
    row_spacing: float | None = key(_SPACING, None)
    radius: float | None = key(_SPACING, None)
    positions: tuple[Vector, ...] | None = key(ListOf(_OFFSET, 1, limits.PORTS), None)
    rotation: Rotation = key(Section(Rotation), Rotation())
    element: Element = key(Section(Element, shorthand=("type",)), Element())
    polarization: str = key(_Polarization(*SLANTS, aliases=_POLARIZATION_ALIASES), "none")
    weights: tuple[tuple[complex, ...], ...] | None = key(WEIGHTS, None)
    beams: tuple[BeamDirection, ...] | None = key(BEAMS, None)

    def __post_init__(self) -> None:
        required, optional = _SHAPE_KEYS[self.type]
        for name in (
            "elements",
            "rows",
            "columns",
            "spacing",
            "row_spacing",
            "radius",
            "positions",
        ):
            given = getattr(self, name) is not None
            if given and name not in required + optional:
                kinds = [kind for kind, keys in _SHAPE_KEYS.items() if name in keys[0] + keys[1]]
                cause = f"an array of type {self.type} does not take this key"
                raise Invalid(f"{cause}; it needs type: {' or '.join(kinds)}", name)
            if not given and name in required:
                raise Invalid(f"an array of type {self.type} needs this key", name)
        if self.radius is not None and self.spacing is not None:
            raise Invalid("give either radius or spacing", "radius")
        if self.weights is not None and self.beams is not None:
            raise Invalid("give either weights or beams", "beams")
        if self.hands and self.element.type == "dipole":
            cause = "a dipole is linearly polarised; use an isotropic, sector or dish element"
            raise Invalid(cause, "polarization")
        if self.num_elements > limits.PORTS:
            raise Invalid(
                f"{self.num_elements} elements are above the limit of {limits.PORTS}; each "
                "polarisation counts as an element"
            )
        for port, row in enumerate(self.weights or ()):
            if len(row) != self.num_elements:
                cause = (
                    f"expected a weight for each of {self.num_elements} elements, got {len(row)}"
                )
                raise Invalid(cause, f"weights[{port}]")

    @property
    def slants(self) -> tuple[float, ...]:
        return SLANTS[self.polarization]

    @property
    def hands(self) -> tuple[int, ...]:
        """The handedness of each element at one position, if they are circularly polarised."""
        return HANDS.get(self.polarization, ())

    @property
    def num_elements(self) -> int:
        grid = (self.rows or 1) * (self.columns or 1) * (self.elements or 1)
        return (len(self.positions) if self.positions else grid) * len(self.slants)

    @property
    def num_ports(self) -> int:
        if self.beams:
            return len(self.beams) * len(self.slants)
        return len(self.weights) if self.weights else self.num_elements
