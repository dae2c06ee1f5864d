"""The multi-step PDRF's tree of 25^4 paths (Mullakkal-Babu et al. 2020, section 3), summed on a lattice.

On each axis a path adds a whole number of m/s2 to the expected acceleration in each second. Its offsets from
the expected speed and position therefore lie on a lattice, and paths that meet at a node share their future.
"""

import numpy as np
from numpy.typing import NDArray

from edge_risk.models.bodies import Floats
from edge_risk.models.jit import inline_kernel, kernel_part
from edge_risk.models.pdrf_probability import HEADING_BOUND, normal_mass

STEPS = 4  # of one second each
LEVELS_MPS2 = np.arange(-2.0, 3.0)
LEVELS = len(LEVELS_MPS2)
SLACK = 1e-9
"""Round inputs put nodes exactly on a limit, and rounding must not decide their side."""

Integers = NDArray[np.integer]


def _lattice() -> tuple[Floats, Floats, Integers, Integers]:
    """Each node's position and speed offsets and its successors, and the first node of each step."""
    nodes, successors, starts = [(0.0, 0.0)], [], [0, 1]
    for step in range(STEPS):
        reached = [
            [(position + speed + level / 2, speed + level) for level in LEVELS_MPS2]
            for position, speed in nodes[starts[step] :]
        ]
        merged = sorted({node for row in reached for node in row})
        numbers = {node: len(nodes) + index for index, node in enumerate(merged)}
        successors += [[numbers[node] for node in row] for row in reached]
        nodes += merged
        starts.append(len(nodes))
    positions_m, speeds_mps = np.array(nodes).T.copy()
    return positions_m, speeds_mps, np.array(successors, np.uint16), np.array(starts, np.uint16)


POSITION_M, SPEED_MPS, SUCCESSORS, STARTS = _lattice()
NODES = len(POSITION_M)
MOST_SLOTS = int(np.diff(STARTS)[:-1].max())
# Whose slot a node takes: its own, or one at the end of the list that stands for its speed.
OWNERS = np.array([np.arange(NODES), NODES - 1 - (SPEED_MPS - SPEED_MPS.min())], np.uint16)
DROPPED = -1
IN_ZONE, LEADS_THERE = 1, 2

# One step on one axis. Its slots are the nodes that a path can reach and from which it can still collide.
LAYER = np.dtype(
    [
        ("slots", "i8"),
        ("speed_mps", "f8", MOST_SLOTS),
        ("is_in_zone", "u1", MOST_SLOTS),
        ("moves", "i8"),
        ("source", "u4", MOST_SLOTS * LEVELS),
        ("target", "u4", MOST_SLOTS * LEVELS),
        ("probability", "f8", MOST_SLOTS * LEVELS),
    ],
    align=True,
)
Layers = NDArray[np.void]


@kernel_part
def level_probabilities(sigma_mps2: float, probabilities: Floats) -> None:
    """Fill a row a step with the discrete normal: each level's bin, scaled so that the five sum to 1."""
    total = normal_mass(LEVELS_MPS2[0] - 0.5, LEVELS_MPS2[-1] + 0.5, 0.0, sigma_mps2)
    for level in range(LEVELS):
        share = normal_mass(LEVELS_MPS2[level] - 0.5, LEVELS_MPS2[level] + 0.5, 0.0, sigma_mps2) / total
        for step in range(STEPS):
            probabilities[step, level] = share


@kernel_part
def first_collisions(zones_m: Floats, levels: Floats, velocities_mps: Floats, collisions: Floats) -> None:
    """Eq. 10-11: fill `collisions` with the probability that the first one comes at each step.

    `zones_m[axis, step]` is the range of offsets from the expected position that collide, and
    `levels[axis, step]` the probability of each level. A path ends where it breaks the heading bound about
    the expected `velocities_mps[axis, step]`; an infinite forward speed lifts the bound.
    """
    for step in range(STEPS):
        collisions[step] = 0.0
    steps = _steps_in_reach(zones_m, levels)
    if not steps:
        return
    layers, marks, slots = np.empty((2, STEPS), LAYER), np.empty(NODES, np.uint8), np.empty(NODES, np.int16)
    for axis in range(2):
        _mark(zones_m[axis], steps, marks)
        _lay_out(marks, levels[axis], steps, slots, layers[axis])
    along, across = layers[0], layers[1]
    mass = np.ones((1, 1))  # of the paths still going, by slot along and slot across
    for step in range(steps):
        mass = _moved(_moved(mass, across[step]), along[step])
        collisions[step] = _absorb(
            mass, along[step], across[step], velocities_mps[0, step], velocities_mps[1, step]
        )


@inline_kernel
def _steps_in_reach(zones_m: Floats, levels: Floats) -> int:
    """How many steps it takes to pass the last one whose zone a path can reach on both axes."""
    steps = 0
    for step in range(STEPS):
        is_in_reach = True
        for axis in range(2):
            reach_m = _widest_level_mps2(levels[axis]) * (step + 1) ** 2 / 2
            is_in_reach &= zones_m[axis, step, 0] <= reach_m and zones_m[axis, step, 1] >= -reach_m
        steps = step + 1 if is_in_reach else steps
    return steps


@inline_kernel
def _widest_level_mps2(levels: Floats) -> float:
    widest_mps2 = 0.0
    for step in range(STEPS):
        for level in range(LEVELS):
            widest_mps2 = max(widest_mps2, abs(LEVELS_MPS2[level]) * (levels[step, level] > 0.0))
    return widest_mps2


@inline_kernel
def _mark(zones_m: Floats, steps: int, marks: Integers) -> None:
    """Mark each node IN_ZONE, or as one that LEADS_THERE, or both, or neither."""
    for step in range(steps - 1, -1, -1):
        low_m, high_m = zones_m[step, 0], zones_m[step, 1]
        for node in range(STARTS[step + 1], STARTS[step + 2]):
            marks[node] = IN_ZONE * ((low_m <= POSITION_M[node]) & (POSITION_M[node] <= high_m))
        for node in range(STARTS[step + 1], STARTS[step + 2] if step + 1 < steps else STARTS[0]):
            later = 0
            for level in range(LEVELS):
                later |= marks[SUCCESSORS[node, level]]
            marks[node] |= LEADS_THERE * (later != 0)


@inline_kernel
def _lay_out(marks: Integers, levels: Floats, steps: int, slots: Integers, layers: Layers) -> None:
    for node in range(NODES):
        slots[node] = DROPPED
    slots[0] = 0
    for step in range(steps):
        layer, used, moves = layers[step], 0, np.uint64(0)
        # The last step keeps only nodes in the zone, so those of one speed can share a slot.
        owners = OWNERS[1 if step + 1 == steps else 0]
        for node in range(STARTS[step], STARTS[step + 1]):
            for level in range(0 if slots[node] == DROPPED else LEVELS):
                reached = SUCCESSORS[node, level]
                if not (marks[reached] and levels[step, level] > 0.0):
                    continue
                owner = owners[reached]
                if slots[owner] == DROPPED:
                    slots[owner] = used
                    layer["speed_mps"][used] = SPEED_MPS[reached]
                    layer["is_in_zone"][used] = marks[reached] & IN_ZONE
                    used += 1
                layer["source"][moves], layer["target"][moves] = slots[node], slots[owner]
                layer["probability"][moves] = levels[step, level]
                moves += np.uint64(1)
        layer["slots"], layer["moves"] = used, moves


@kernel_part
def _moved(mass: Floats, layer: np.void) -> Floats:
    """One step on the axis of the columns, transposed so that a second call steps the other axis."""
    moved = np.zeros((layer["slots"], len(mass)))
    for move in range(layer["moves"]):
        source, target, probability = layer["source"][move], layer["target"][move], layer["probability"][move]
        for row in range(len(mass)):
            moved[target, row] += probability * mass[row, source]
    return moved


@inline_kernel
def _absorb(mass: Floats, along: np.void, across: np.void, vx_mps: float, vy_mps: float) -> float:
    """Take out the paths that have become infeasible or collide, and return the mass of the latter."""
    collided = 0.0
    for row in range(along["slots"]):
        bound_mps = HEADING_BOUND * (vx_mps + along["speed_mps"][row]) + SLACK  # negative when reversing
        for column in range(across["slots"] if bound_mps < np.inf else 0):
            if abs(vy_mps + across["speed_mps"][column]) > bound_mps:
                mass[row, column] = 0.0
        for column in range(across["slots"] if along["is_in_zone"][row] else 0):
            if across["is_in_zone"][column]:
                collided += mass[row, column]
                mass[row, column] = 0.0
    return collided
