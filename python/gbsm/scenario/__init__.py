"""The scenario: a checked, immutable description of a link or a network, and its loading."""

from gbsm.scenario.loading import ScenarioError, ScenarioLike, load_scenario
from gbsm.scenario.names import shipped_scenarios
from gbsm.scenario.scenario import Scenario

__all__ = ["Scenario", "ScenarioError", "ScenarioLike", "load_scenario", "shipped_scenarios"]
