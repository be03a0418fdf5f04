"""What the titles of a log's columns mean, and the units that they name."""

import math
import re
from dataclasses import dataclass

from gbsm.parsing import units


def _spelt(spellings: dict[str, float]) -> dict[str, float]:
    return {word: scale for words, scale in spellings.items() for word in words.split()}


TIME_UNITS = _spelt(
    {
        "s sec secs second seconds": 1,
        "ms msec msecs milli millis millisec millisecond milliseconds": 1e-3,
        "us μs usec usecs micro micros microsec microsecond microseconds": 1e-6,
        "ns nsec nsecs nano nanos nanosec nanosecond nanoseconds": 1e-9,
        "min mins minute minutes": 60,
        "h hr hrs hour hours": 3600,
        "days": 86_400,
    }
)
LENGTH_UNITS = _spelt(
    {
        "m metre metres meter meters": 1,
        "km kilometre kilometres kilometer kilometers": 1e3,
        "cm centimetre centimetres centimeter centimeters": 1e-2,
        "mm millimetre millimetres millimeter millimeters": 1e-3,
        "ft foot feet": units.LENGTH.units["ft"],
        "yd yard yards": 0.9144,
        "mi mile miles": 1609.344,
    }
)
ANGLE_UNITS = _spelt(
    {
        "deg ° º degree degrees dd decimal decimaldegrees": 1,
        "rad radian radians": math.degrees(1),
        "dege7 e7": 1e-7,
        "dege6 e6 microdegrees": 1e-6,
        "semicircles": 180 / 2**31,
    }
)
UNITS = {"time": TIME_UNITS, "latitude": ANGLE_UNITS, "longitude": ANGLE_UNITS} | dict.fromkeys(
    ("x", "y", "z", "down", "altitude"), LENGTH_UNITS
)

# The names of each role, without spaces and from the most to the least preferred.
_NAMES = {
    "time": "time t timestamp timestamps datetime utc seconds elapsed elapsedtime secondselapsed "
    "timeelapsed epoch epochtime unix unixtime unixtimestamp unixepoch stamp ts "
    "updatetime loggingtime timeboot timestep simtime timeofday recordedat dateandtime "
    "zeit uhrzeit",
    "date": "date datum",
    "latitude": "latitude lat breitengrad latitud",
    "longitude": "longitude lon long lng längengrad longitud",
    "x": "x east easting",
    "y": "y north northing",
    "z": "z up",
    "down": "down",
    "above ground": "heightabovetakeoff relativealtitude relativealt relalt altrel "
    "altituderelative heightaboveground heightagl altitudeagl altagl agl "
    "altitudeaboveground altitudeabovetakeoff",
    "altitude": "altitude alt ele elevation elev enhancedaltitude hmsl height höhe",
    "north or south": "ns latdir latdirection latitudedirection latituderef lathemisphere",
    "east or west": "ew londir lngdir londirection lngdirection longitudedirection longituderef "
    "lonhemisphere",
    "speed": "speed",
    "vehicle": "vehicleid personid vehid vehicle",
    "id": "id trackid tripid deviceid tagid agentid nodeid objectid userid",
    "status": "valid fix fixmode fixtype",
    "hour": "hour",
    "minute": "minute",
    "second": "second",
    "track": "trknumber",
}
_ROLES = {
    name: (role, order)
    for role, names in _NAMES.items()
    for order, name in enumerate(names.split())
}
# Words around a name that say whose it is, or which datum it has, and leave its meaning alone.
_BEFORE = (
    "gps|gnss|osd|custom|vehicle|person|timestep|aircraft|drone|uav|position|pos|pose|location|loc|"
    "field|header|local|lcl|utc|utm|current|coord"
)
_AFTER = (
    "utc|gmt|local|gps|iso|iso8601|since1970|wgs84|msl|amsl|asl|abovesealevel|abovemeansealevel|"
    "ellipsoid|ns|ew|pos|position|coord|coordinate"
)
_SURROUNDED = re.compile(rf"(?:{_BEFORE})*({'|'.join(_ROLES)})(?:{_AFTER})*")
_ABOVE_GROUND = "agl|aboveground(?:level)?|abovetakeoff|relative|rel"
_BAROMETRIC = "barometric|barometer|baro|pressure"
_OF_ALTITUDE = (
    f"(?:{_BEFORE}|{_AFTER}|{_ABOVE_GROUND}|{_BAROMETRIC}|"
    "geometric|geom|geo|hae|ellipsoidal|orthometric|absolute|abs|true){0,4}"
)
_VERTICAL = re.compile(f"{_OF_ALTITUDE}(?:altitude|alt|elevation|elev|height){_OF_ALTITUDE}")
_WORD = re.compile(r"[A-Z]+(?![a-z])\d*|[A-Z]?[^\W_A-Z]+|[°º]")
_BRACKETS = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]\s*")
# A column of another name is taken for these roles only if none has a known name.
_LAST_WORDS = {"latitude": "latitude", "lat": "latitude", "time": "time", "timestamp": "time"}
_LAST_WORDS |= dict.fromkeys(("longitude", "lon", "lng", "long"), "longitude")
GUESSED = 2


@dataclass(frozen=True)
class Column:
    """A column of a log, with the role that its title gives it, such as time or latitude."""

    index: int
    title: str
    role: str
    unit: str = ""  # as the title has it, in lower case; it may be one that is not known
    rank: int = 0  # 0 for a plain name, 1 for one with other words around it, or GUESSED
    order: int = 0  # of its name among those of its role

    @property
    def scale(self) -> float | None:
        """The size of the unit in seconds, metres or degrees, if it is known."""
        return _units_of(self.role).get(self.unit)


def column(index: int, title: str) -> Column | None:
    """What a title such as `Time (ms)`, `OSD.latitude` or `altitude_msl_m` stands for."""
    if _joined(title) in ("millis", "micros", "milliseconds", "microseconds"):
        return Column(index, title, "time", _joined(title), 1)
    # In `altitude (m AGL)`, the brackets hold more than a unit.
    if re.search(rf"[(\[].*({_ABOVE_GROUND})", title.casefold().replace(" ", "")) and (
        vertical := _vertical(index, title)
    ):
        return vertical
    readings = _readings(title)
    for name, unit, is_certain in readings:
        if name == "osdheight":  # DJI's is above the place of take-off
            name = "heightabovetakeoff"
        if match := _SURROUNDED.fullmatch(name):
            role, order = _ROLES.get(name) or _ROLES[match[1]]
            if not unit or is_certain or unit in _units_of(role):
                return Column(index, title, role, unit, 0 if name in _ROLES else 1, order)
    if vertical := _vertical(index, title):
        return vertical
    bracketed = _BRACKETS.fullmatch(title)
    words = _words(bracketed[1] if bracketed else title)
    if words and (guess := _LAST_WORDS.get(words[-1])):
        return Column(index, title, guess, unit_in(title, guess), GUESSED)
    return None


def _vertical(index: int, title: str) -> Column | None:
    """An altitude with its unit, datum and sensor in any order, such as `gps_alt_ft_msl`."""
    name = "".join(word for word in _words(title) if word not in LENGTH_UNITS and word != "in")
    if not _VERTICAL.fullmatch(name):
        return None
    role = "above ground" if re.search(_ABOVE_GROUND, name) else "altitude"
    # A barometer's altitude moves with the weather, so any other is preferred.
    rank = GUESSED if re.search(_BAROMETRIC, name) else 1
    return Column(index, title, role, unit_in(title, role), rank, len(_ROLES))


def unit_in(title: str, role: str) -> str:
    """The unit of that role which a title names, if any."""
    found = [unit for _, unit, _ in _readings(title)]
    if _units_of(role) is LENGTH_UNITS and "/" not in title:
        found += _words(title)
    return next((unit for unit in found if unit in _units_of(role)), "")


def _units_of(role: str) -> dict[str, float]:
    return UNITS.get(role, LENGTH_UNITS if role == "above ground" else {})


def _readings(title: str) -> list[tuple[str, str, bool]]:
    """The ways to split a title into a name and a unit, and whether that is surely a unit."""
    if bracketed := _BRACKETS.fullmatch(title):
        name, inside = _joined(bracketed[1]), _words(bracketed[2])
        unit = "".join(word for word in inside if not re.fullmatch(f"{_AFTER}|in", word))
        if "/" in bracketed[2] and len(unit) <= 4:  # such as m/s, which is not ms
            unit = "" if unit in ("ns", "ew") else bracketed[2]
        return [(name, unit, True), (name + unit, "", False)]
    words = _words(title)
    name = "".join(words)
    readings = [("".join(words[:-1]).removesuffix("in"), "".join(words[-1:]), False)]
    # A title in one letter case, such as ALTFT, may run into its unit.
    readings += [(name[:cut], name[cut:], False) for cut in range(3, min(len(name) - 1, 40))]
    is_hemisphere = bool(re.search(r"n/s$", title, re.IGNORECASE))
    whole = [(name, "", False)]
    return whole + readings if is_hemisphere or name in _ROLES else readings + whole


def _words(text: str) -> list[str]:
    return [word.casefold() for word in _WORD.findall(text[:100])]


def _joined(text: str) -> str:
    return "".join(_words(text))
