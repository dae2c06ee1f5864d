"""Times the kernels beside their twins: `python -m tests.support.twins_race`."""

import time
import timeit
from functools import partial

import numpy as np

from edge_risk.models.pdrf import peak_risk, single_step_risk
from edge_risk.models.pdrf_multi_step import multi_step_risk
from edge_risk.models.ttr import DEFAULTS, scene_risk
from edge_risk.vehicle.plans import rank_plans
from edge_risk.workbench.validate.enumeration import enumerated_collisions, every_choice
from tests.support.twins_pdrf import dblquad_probability
from tests.support.twins_scenes import car, scene_of
from tests.support.twins_ttr import times_to_react

PAPER_FORM = (3.0, -8.0, 3.0, 3.0)


def best_us(function, *arguments, calls=1, runs=200):
    """The least CPU time of a call, which is the figure that other work on the machine disturbs least."""
    timer = timeit.Timer(partial(function, *arguments), timer=time.thread_time)
    timer.timeit(1)
    return min(timer.repeat(runs, calls)) / calls * 1e6


def three_lanes(rng, count):
    """Slower, braking traffic 8 to 45 m ahead."""
    cars = np.repeat(car(yaw_rate_sigma_radps=0.05), count)
    cars["x_m"], cars["y_m"] = rng.uniform(8, 45, count), rng.choice([-3.5, 0, 3.5], count)
    cars["speed_mps"], cars["accel_mps2"] = rng.uniform(8, 18, count), rng.uniform(-3, 0, count)
    return cars


def collision_course(rng, count):
    """Every car is in our lane, and we reach it within about two seconds."""
    cars = np.repeat(car(accel_sigma_mps2=0.4), count)
    cars["x_m"], cars["y_m"] = rng.uniform(15, 25, count), rng.uniform(-0.3, 0.3, count)
    cars["speed_mps"] = rng.uniform(8, 12, count)
    return cars


def race_multi_step():
    """Alongside and noisy on both axes, so that little of the lattice can be left out."""
    own, other = car(speed_mps=25), car(y_m=3, speed_mps=25, accel_sigma_mps2=1, lateral_accel_sigma_mps2=0.7)
    path, plans = np.array([[25.0 * t, 0, 25, 0] for t in (1, 2, 3, 4)]), np.zeros((1, 4, 2))
    ours = best_us(multi_step_risk, own, path, other, plans, PAPER_FORM[1:])
    plain = best_us(
        enumerated_collisions, every_choice(), own[0], path, other[0], plans[0], PAPER_FORM[1:], runs=20
    )
    print(f"multi-step PDRF: {ours:.0f} us, NumPy enumeration {plain:.0f} us ({plain / ours:.0f} times)")
    for traffic in (collision_course, three_lanes):
        scene = scene_of(car(speed_mps=21), traffic(np.random.default_rng(0), 16))
        print(f"{traffic.__name__} x16: ranking four plans {best_us(rank_plans, scene):.0f} us")


def main():
    race_multi_step()
    own = car(speed_mps=21)
    for scene in (collision_course, three_lanes):
        for count in (1, 16, 64, 256):
            others = scene(np.random.default_rng(0), count)
            ours, plain = best_us(scene_risk, own, others), best_us(times_to_react, own, others, DEFAULTS)
            print(
                f"{scene.__name__} x{count}: TTR {ours:.0f} us, plain loop {plain:.0f} us "
                f"({plain / ours:.0f} times); PDRF {best_us(peak_risk, own, others, 3.0, calls=5):.1f} us"
            )
    pairs = {
        "closing": (car(speed_mps=25), car(x_m=30, speed_mps=15)),
        "cut by the heading bound": (car(speed_mps=8), car(x_m=25, speed_mps=1)),
    }
    for name, (own, other) in pairs.items():
        alone = best_us(single_step_risk, own, other, *PAPER_FORM, calls=20)
        batched = best_us(single_step_risk, own, np.repeat(other, 256), *PAPER_FORM) / 256
        scipy = best_us(dblquad_probability, own[0], other[0], *PAPER_FORM, 1e-4)
        print(
            f"single-step PDRF, {name}: dblquad {scipy:.0f} us; {alone:.2f} us a call "
            f"({scipy / alone:.0f} times), {batched:.3f} us an object of 256 ({scipy / batched:.0f} times)"
        )


if __name__ == "__main__":
    main()
