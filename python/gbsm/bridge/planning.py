"""The plan of the network that a bridge's configuration asks for, with its levels."""

import math
from dataclasses import replace

from gbsm.bridge.config import BridgeConfig
from gbsm.cell import planned_cell, warn_if_all_static
from gbsm.network import warn_of_close_carriers
from gbsm.runtime.plan import Plan, network_plan
from gbsm.runtime.world import World
from gbsm.scenario.noise import Noise


def plan_for(config: BridgeConfig) -> Plan:
    """The plan of a `Cell` or a `Network`, with each direction's keys and the output level."""
    scenario = config.scenario
    if config.base:
        ues = {ue.name: ue.terminal for ue in config.ues}
        uplink = config.uplink_frequency or scenario.carrier_frequency
        plan = planned_cell(scenario, ues, config.seed, config.directions, uplink, config.path_loss)
    else:
        receivers = [name for name, radio in config.all_radios.items() if radio.rx]
        plan = network_plan(scenario, config.seed, receivers)
        warn_of_close_carriers(scenario, config.sample_rate)
    if not config.replay:
        warn_if_all_static(plan)

    plan = _with_noise(plan, config)
    gains_db = {"downlink": 0.0, "uplink": 0.0}
    if config.output_level_db is not None:
        plan = replace(plan, input_power=1.0)
        gains_db = _normalizing_gains_db(plan, config)
    nodes = {}
    for name, node in plan.nodes.items():
        direction = _direction_to(name, config)
        output_db = getattr(config, direction).gain_db + (config.output_level_db or 0.0)
        nodes[name] = replace(node, output_db=output_db, channel_db=gains_db[direction])
    return replace(plan, nodes=nodes)


def _direction_to(receiver: str, config: BridgeConfig) -> str:
    return "uplink" if config.is_base(receiver) else "downlink"


def _with_noise(plan: Plan, config: BridgeConfig) -> Plan:
    """The plan with each direction's noise, which replaces the scenario's but not a node's own."""
    nodes, described = dict(plan.nodes), config.scenario.nodes
    for name, node in plan.nodes.items():
        noise = getattr(config, _direction_to(name, config)).noise
        if noise is not None and not (described and described[name].noise):
            nodes[name] = replace(node, noise=noise if isinstance(noise, Noise) else None)
    return replace(plan, nodes=nodes)


def _normalizing_gains_db(plan: Plan, config: BridgeConfig) -> dict[str, float]:
    """Each direction's gain that brings its highest output at time zero to a power of 1.

    The inputs have a power of 1. The levels within a direction keep their ratios, and follow the
    distances from then on.
    """
    world, highest = World(plan, config.sample_rate), {"downlink": 0.0, "uplink": 0.0}
    radios = config.all_radios
    for name in plan.receivers:
        senders = [each for each in world.senders(name) if each in radios and radios[each].tx]
        power = sum(world.direction(sender, name).mean_power(0.0) for sender in senders)
        if power and radios[name].rx:
            power += world.nodes[name].noise.power(0.0, 1.0)
            direction = _direction_to(name, config)
            highest[direction] = max(highest[direction], power)
    return {direction: -10 * math.log10(power or 1.0) for direction, power in highest.items()}
