"""Writes configs/three_arms.stl, the lower die of configs/closed_die.ron: python3 tools/three_arms.py FILE."""

import math
import struct
import sys
from itertools import pairwise
from pathlib import Path

Point = tuple[float, float, float]

HUB, ARM, DEPTH, RIM = 7.0, 19.0, 6.0, 60.0
# The floor reaches this far from the hub and the arms' axes, and the wall rises to the land from there.
FLOOR, LAND = 3.0, 8.0
AROUND, UP = 96, 8


def distance(x: float, y: float) -> float:
    """From the hub and the three axes, with the corners between them rounded."""
    parts = [math.hypot(x, y) - HUB]
    for arm in range(3):
        cos, sin = math.cos(arm * math.tau / 3), math.sin(arm * math.tau / 3)
        along = min(max(x * cos + y * sin, 0.0), ARM)
        parts.append(math.hypot(x - along * cos, y - along * sin))
    return -math.log(sum(math.exp(-part) for part in parts))


def outline(level: float, angle: float) -> tuple[float, float]:
    low, high = 0.0, RIM
    for _ in range(50):
        radius = 0.5 * (low + high)
        inside = distance(radius * math.cos(angle), radius * math.sin(angle)) < level
        low, high = (radius, high) if inside else (low, radius)
    return low * math.cos(angle), low * math.sin(angle)


def ring(level: float, height: float) -> list[Point]:
    """Points at equal steps along the outline, the same on each side of each arm."""
    fine = [index * math.pi / 3000 for index in range(1001)]
    lengths = [0.0]
    for first, second in pairwise(outline(level, angle) for angle in fine):
        lengths.append(lengths[-1] + math.dist(first, second))
    steps = AROUND // 6
    sixth = [fine[sum(length < lengths[-1] * step / steps for length in lengths)] for step in range(steps)]
    third = [*sixth, math.pi / 3, *(math.tau / 3 - angle for angle in reversed(sixth[1:]))]
    return [(*outline(level, arm * math.tau / 3 + angle), height) for arm in range(3) for angle in third]


def main() -> None:
    shares = [step / UP for step in range(UP + 1)]
    wall = [
        ring(FLOOR + share * (LAND - FLOOR), -0.5 * DEPTH * (1 + math.cos(math.pi * share)))
        for share in shares
    ]
    rim = [(RIM * x / math.hypot(x, y), RIM * y / math.hypot(x, y), 0.0) for x, y, _ in wall[-1]]
    triangles = [((0.0, 0.0, -DEPTH), wall[0][index - 1], wall[0][index]) for index in range(AROUND)]
    for inner, outer in pairwise([*wall, rim]):
        for index in range(AROUND):
            triangles.append((inner[index - 1], outer[index - 1], outer[index]))
            triangles.append((inner[index - 1], outer[index], inner[index]))
    facets = (struct.pack("<12fH", 0, 0, 0, *a, *b, *c, 0) for a, b, c in triangles)
    header = b"A die with three arms".ljust(80) + struct.pack("<I", len(triangles))
    Path(sys.argv[1]).write_bytes(header + b"".join(facets))


if __name__ == "__main__":
    main()
