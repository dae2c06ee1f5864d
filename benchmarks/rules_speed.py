"""CPU time of the rules in a tick, from the scene to the matched rule: python benchmarks/rules_speed.py"""

import time

import numpy as np

from edge_risk.daemon.config import Config
from edge_risk.daemon.pipeline import Pipeline
from edge_risk.vehicle.judge import VehicleJudge
from edge_risk.vehicle.rules import RiskRules
from edge_risk.workbench.bench import crowded_ticks
from edge_risk.workbench.scenes import STREAM

OBJECTS, TICKS = 16, 3000


def main() -> None:
    pipeline, rules = Pipeline(Config(), [STREAM], source=None, run_id="bench"), RiskRules()
    judge, taken_s = pipeline.judge, []
    assert isinstance(judge, VehicleJudge)
    for readings in crowded_ticks(OBJECTS, TICKS):
        for reading in readings:  # a whole tick in between, so that the caches are as in the daemon
            pipeline.feed(reading)
        assert judge.scene is not None
        started_s = time.thread_time()
        match = rules.judge(judge.scene, judge.scene.lead)
        taken_s.append(time.thread_time() - started_s)
        assert match is not None, rules.faults
    median_us, p99_us = np.percentile(taken_s, [50, 99]) * 1e6
    print(f"rules, {OBJECTS} objects: median {median_us:.0f} us, 99th percentile {p99_us:.0f} us")


if __name__ == "__main__":
    main()
