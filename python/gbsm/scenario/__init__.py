"""Files and dictionaries to a checked, immutable Scenario."""

from gbsm.scenario.loading import ScenarioError, ScenarioLike, load_scenario
from gbsm.scenario.names import shipped_scenarios
from gbsm.scenario.scenario import Scenario

__all__ = ["Scenario", "ScenarioError", "ScenarioLike", "load_scenario", "shipped_scenarios"]
