"""Channel assignment in multi-connectivity wireless networks: the model and its Gymnasium environment."""

from mcenv.generator import CASES, PRESETS, generate
from mcenv.metrics import METRICS, measure
from mcenv.objectives import OBJECTIVES
from mcenv.radio import Radio
from mcenv.scenario import Scenario
from mcenv.seeds import scenario_seeds

__all__ = ["CASES", "METRICS", "OBJECTIVES", "PRESETS", "Radio", "Scenario", "generate", "measure", "scenario_seeds"]
