"""The commands that change the channel, by name. docs/commands.md describes them."""

from gbsm.control.clock_commands import SetClock
from gbsm.control.level_commands import SetBlockage, SetGain, SetMix, SetNoise, SetSnr
from gbsm.control.load_commands import LoadScenario
from gbsm.control.node_commands import (
    FollowWaypoints,
    ReportPosition,
    SetBeams,
    SetHeading,
    SetOrientation,
    SetPosition,
    SetSpeed,
    SetTrajectory,
    SetTxGain,
    SetVelocity,
)
from gbsm.runtime.command import Command

COMMANDS: dict[str, type[Command]] = {
    "set_velocity": SetVelocity,
    "set_trajectory": SetTrajectory,
    "set_speed": SetSpeed,
    "set_heading": SetHeading,
    "follow_waypoints": FollowWaypoints,
    "report_position": ReportPosition,
    "set_position": SetPosition,
    "set_orientation": SetOrientation,
    "set_beams": SetBeams,
    "set_clock": SetClock,
    "set_gain": SetGain,
    "set_tx_gain": SetTxGain,
    "set_snr": SetSnr,
    "set_noise": SetNoise,
    "set_blockage": SetBlockage,
    "set_mix": SetMix,
    "load_scenario": LoadScenario,
}
