"""The examples and verification jobs on coarse meshes, each with its data and its units drawn at random.

No job sets an increment, a tolerance or a solver. Numbers are written in mm, t and s, or in m, kg and s for
soil, and `Draw` converts them.
"""

from __future__ import annotations

import math
import random
from collections.abc import Callable


class Draw:
    """Random data, and a random system of units."""

    def __init__(self, seed: str) -> None:
        self.random = random.Random(seed)
        self.m, self.kg, self.s = (10.0 ** self.random.choice([-3, 0, 0, 3]) for _ in range(3))
        self.pa = self.kg / self.m / self.s**2
        self.rho = self.kg / self.m**3

    def __call__(self, low: float, high: float) -> float:
        """A number between two, even in the logarithm."""
        return math.exp(self.random.uniform(math.log(low), math.log(high)))

    def pick(self, *choices: str) -> str:
        return self.random.choice(choices)

    def at(self, *lengths: float) -> str:
        return "(" + ", ".join(repr(length * self.m) for length in lengths) + ")"

    def path(self, *points: tuple[float, tuple[float, ...]]) -> str:
        return "[" + ", ".join(f"({time * self.s}, {self.at(*place)})" for time, place in points) + "]"

    def elastic(self, young: float, poisson: float = 0.3, density: float | None = None) -> str:
        mass = f", density: {density * self.rho}" if density else ""
        return f"Elastic(young: {young * self.pa}, poisson: {poisson}{mass})"

    def metal(self, young: float, strength: float, density: float | None = None, more: str = "") -> str:
        first = strength * self.pa
        hardening = self.pick(
            f"Linear(initial: {first}, slope: {first * self(1, 10)})",
            f"Voce(initial: {first}, saturation: {first * self(1.3, 2)}, rate: {self(5, 30)}, slope: {first / 3})",
        )
        return f"Plastic(elasticity: {self.elastic(young, 0.3, density)}, hardening: {hardening}{more})"

    def step(self, duration: float, conditions: str = "", more: str = "") -> str:
        return f"(duration: {duration * self.s}, conditions: [{conditions}], {more})"

    def soil(self, skeleton: str, permeability: float) -> str:
        return (
            f"Saturated(skeleton: {skeleton}, porosity: 0.33, permeability: {permeability * self.m / self.s}, "
            f"solid_density: {2000 * self.rho}, fluid_density: {1000 * self.rho}, "
            f"fluid_weight: {1e4 * self.pa / self.m})"
        )


def job(mesh: str, material: str, steps: list[str], probes: str, part: str = "", more: str = "") -> str:
    return (
        f'(mesh: {mesh},\nmaterials: {{"it": {material}}},\nparts: [(material: "it", {part})],\n{more}\n'
        f"steps: [{', '.join(steps)}],\nprobes: {{{probes}}},\noutput: [])\n"
    )


def tool(shape: str, path: str, on: str, friction: str = "", more: str = "") -> str:
    rubs = f", friction: {friction}" if friction else ""
    return f'tools: {{"tool": (shape: {shape}, path: {path}, {more})}}, contact: [(tool: "tool", on: {on}{rubs})],'


SYMMETRY = 'Fix(on: "x0", x: 0), Fix(on: "y0", y: 0), Fix(on: "z0", z: 0)'
COLUMN = ", ".join(f'Slide(on: "{side}"), Impermeable(on: "{side}")' for side in ("x0", "x1", "y0"))
FINITE = "kinematics: Finite"


def cycled_bar(d: Draw) -> str:
    """configs/bar.ron in plastic cycles."""
    length, period, cycles = d(3, 30), d(0.01, 100), d(1, 4)
    back = f", kinematic: ArmstrongFrederick(modulus: {d(1e4, 8e4) * d.pa}, recovery: {d(50, 300)})"
    pull = f'Fix(on: "x1", x: "{length * d(0.003, 0.03) * d.m} * sin(2 * pi * t / {period * d.s})")'
    return job(
        f"Box(size: {d.at(length, 1, 1)}, cells: (2, 1, 1))",
        d.metal(200e3, d(150, 500), more=d.pick("", back)),
        [d.step(cycles * period, f"{SYMMETRY}, {pull}")],
        '"force": Reaction(on: "x1", component: X), "work": Dissipation, '
        '"plastic": Field(name: "equivalent_plastic_strain", on: All)',
    )


def sheared_bar(d: Draw) -> str:
    """configs/bar.ron, stretched and then sheared at finite strain."""
    stretch, shear = d(0.005, 0.2), d(0.02, 3)
    steps = [
        d.step(1, f'Fix(on: All, x: "{stretch} * x", y: "{1 / (1 + stretch) - 1} * y", z: 0)', FINITE),
        d.step(d(0.1, 10), f'Fix(on: All, x: "{stretch} * x + {shear} * y")'),
    ]
    return job(
        f"Box(size: {d.at(1, 1, 1)}, cells: (1, 1, 1))",
        d.metal(d(70e3, 210e3), d(100, 600)),
        steps,
        '"xy": Stress(on: All, component: XY), "mises": Stress(on: All, component: Mises)',
    )


def necking(d: Draw) -> str:
    """configs/verify/necking.ron."""
    radius, length = d(4, 8), d(20, 30)
    hardening = f"Voce(initial: {450 * d.pa}, saturation: {d(650, 800) * d.pa}, rate: {d(12, 22)}, slope: {129 * d.pa})"
    pull = f'Fix(on: "x0", x: 0), Fix(on: "y0", y: 0), Fix(on: "y1", y: {length * d(0.12, 0.24) * d.m})'
    return job(
        f"Rectangle(size: {d.at(radius, length)}, top_width: {radius * (1 + d(0.003, 0.03)) * d.m}, "
        "cells: (4, 14), grading: (1, 6))",
        f"Plastic(elasticity: {d.elastic(206900)}, hardening: {hardening})",
        [d.step(d(0.1, 100), pull, FINITE)],
        f'"force": Reaction(on: "y1", component: Y), "neck": Displacement(at: {d.at(radius, 0)}, component: X)',
        "section: Axisymmetric",
    )


def thick_cylinder(d: Draw) -> str:
    """configs/verify/thick_cylinder.ron, loaded near its limit and unloaded."""
    outer, strength = d(130, 300), d(200, 600)
    pressure = d(0.8, 1.05) * 2 / math.sqrt(3) * strength * math.log(outer / 100) * d.pa
    load = f'Fix(on: "start", y: 0), Fix(on: "end", x: 0), Pressure(on: "inner", value: {pressure})'
    return job(
        f"Ring(inner_radius: {100 * d.m}, outer_radius: {outer * d.m}, cells: (8, 3), angle: 90, shape: Quad8)",
        d.metal(210e3, strength),
        [d.step(1, load), d.step(1, 'Pressure(on: "inner", value: 0)')],
        f'"bore": Displacement(at: {d.at(100, 0)}, component: X)',
        "element: Quad8(integration: Reduced)",
    )


def cantilever(d: Draw) -> str:
    """configs/verify/cantilever.ron, elastic or plastic."""
    length, thickness = d(5, 20), d(0.05, 0.3)
    shear = d(1, 8) * 1.2e6 * thickness**2 / 12 / length**2
    strength = 6 * shear * length / thickness * d(0.3, 0.7)
    return job(
        f"Plate(size: {d.at(length, 1)}, thickness: {thickness * d.m}, cells: (10, 1))",
        d.pick(d.elastic(1.2e6), d.metal(1.2e6, strength)),
        [d.step(d(0.1, 10), f'Hold(on: "x0"), Traction(on: "x1", z: {shear * d.pa})', FINITE)],
        '"deflection": Displacement(on: "x1", component: Z), "shortening": Displacement(on: "x1", component: X)',
        "element: SolidShell",
    )


def buckled_strip(d: Draw) -> str:
    """The strip of configs/verify/cantilever.ron, clamped at both ends and pressed past buckling."""
    length, thickness = d(60, 200), d(0.7, 1.5)
    euler = 4 * math.pi**2 * 210e3 * thickness**3 / 12 / length**2
    push = f"Force(on: At({d.at(length / 2, thickness)}), y: {euler * d(1e-5, 1e-2) * d.pa * d.m**2})"
    steps = [
        d.step(1, f'Hold(on: "x0"), Hold(on: "x1"), {push}', FINITE),
        d.step(d(0.1, 10), f'Fix(on: "x1", x: {-length * d(0.005, 0.04) * d.m})'),
    ]
    return job(
        f"Rectangle(size: {d.at(length, thickness)}, cells: (12, 1), shape: Quad8)",
        d.pick(d.elastic(210e3), d.metal(210e3, d(300, 600))),
        steps,
        f'"force": Reaction(on: "x0", component: X), "side": Displacement(at: {d.at(length / 2, 0)}, component: Y)',
        f"section: PlaneStress, thickness: {d.m}",
    )


def bending(d: Draw) -> str:
    """configs/bending.ron."""
    thickness, depth, friction = d(0.7, 2), d(3, 9), f"Coulomb({d(0.02, 0.2)})"
    top = 5 + thickness
    punch = d.path((0, (0, top)), (1, (0, top - depth)), (2, (0, top - 0.5 * depth)))
    tools = (
        f'tools: {{"punch": (shape: Cylinder(radius: {5 * d.m}), path: {punch}), '
        f'"die": (shape: Cylinder(radius: {4 * d.m}), path: {d.path((0, (d(15, 20), -4)))})}}, '
        f'contact: [(tool: "punch", on: "y1", friction: {friction}), (tool: "die", on: "y0", friction: {friction})],'
    )
    return job(
        f"Rectangle(size: {d.at(30, thickness)}, cells: (30, 2))",
        d.metal(200e3, d(200, 500)),
        [d.step(1, 'Fix(on: "x0", x: 0)', FINITE), d.step(1)],
        f'"punch": ToolForce(tool: "punch", component: Y), "tip": Displacement(at: {d.at(30, 0)}, component: Y)',
        more=tools,
    )


def rolling(d: Draw) -> str:
    """configs/rolling.ron in a plane, with a roller that may start far off."""
    radius, depth, start, time = d(6, 30), d(0.03, 0.1), d(5, 200), d(0.1, 100)
    height = 3 + radius - depth
    path = d.path((0, (-start, height)), (time, (d(18, 60), height)))
    return job(
        f"Rectangle(size: {d.at(12, 3)}, cells: (16, 3))",
        d.metal(69e3, d(80, 200)),
        [d.step(time, 'Hold(on: "y0")')],
        f'"dent": Displacement(at: {d.at(6, 3)}, component: Y), "work": Dissipation, '
        '"force": ToolForce(tool: "tool", component: Y)',
        more=tool(f"Cylinder(radius: {radius * d.m})", path, '"y1"', d.pick("", f"Coulomb({d(0.02, 0.2)})")),
    )


def hertz(d: Draw) -> str:
    """configs/verify/hertz_cylinder.ron with friction, and a wheel that then rolls and slips."""
    radius, depth, way = d(4, 12), d(0.05, 0.2), d(0.05, 5)
    path = d.path((0, (4, 3 + radius)), (1, (4, 3 + radius - depth)), (2, (4 + way, 3 + radius - depth)))
    turn = f"rotation: [({d.s}, (0, 0, 0)), ({2 * d.s}, (0, 0, {-math.degrees(way / radius) * d(0.3, 3)}))]"
    return job(
        f"Rectangle(size: {d.at(14, 3)}, cells: (28, 4))",
        d.elastic(d(10, 1e5)),
        [d.step(1, 'Hold(on: "y0")'), d.step(1)],
        '"force": ToolForce(tool: "tool", component: Y), "drag": ToolForce(tool: "tool", component: X)',
        more=tool(f"Cylinder(radius: {radius * d.m})", path, '"y1"', f"Coulomb({d(0.1, 0.5)})", turn),
    )


def punch(d: Draw) -> str:
    """configs/verify/punch.ron as a body of revolution, in rubber or metal, pressed and drawn back."""
    radius, depth = d(15, 60), d(1, 5)
    path = d.path((0, (0, 51 + radius)), (1, (0, 50 + radius - depth)), (2, (0, 50 + radius - 0.9 * depth)))
    return job(
        f"Rectangle(size: {d.at(50, 50)}, cells: (10, 8), grading: (8, 0.125))",
        d.pick(f"NeoHooke(shear: {15e3 * d.pa}, bulk: {d(33e3, 1e6) * d.pa})", d.metal(69e3, d(200, 600))),
        [d.step(1, 'Fix(on: "x0", x: 0), Hold(on: "y0")', FINITE), d.step(1)],
        f'"force": ToolForce(tool: "tool", component: Y), "dent": Displacement(at: {d.at(0, 50)}, component: Y)',
        "section: Axisymmetric",
        tool(f"Sphere(radius: {radius * d.m})", path, '"y1"', d.pick("", f"Coulomb({d(0.05, 0.4)})")),
    )


def bar_impact(d: Draw) -> str:
    """configs/verify/bar_impact.ron, after a flight of any length."""
    length, speed = d(100, 2000), d(100, 5000)
    contact = 2 * length / math.sqrt(210e3 / 7.85e-9)
    flight = contact * d(0.2, 30)
    moving = f"Velocity(x: {-speed * d.m / d.s})"
    return job(
        f"Rectangle(size: {d.at(length, length / 20)}, cells: (20, 1))",
        d.elastic(210e3, 0, 7.85e-9),
        [d.step(flight + contact * d(1.5, 4), moving, f"integrator: {d.pick('Gemm', 'GenAlpha')}")],
        '"momentum": Momentum(component: X), "energy": TotalEnergy',
        more=tool("Plane(normal: (1, 0, 0))", d.path((0, (-speed * flight, 0))), '"x0"'),
    )


def driven_bar(d: Draw) -> str:
    """The bar of configs/verify/bar_impact.ron, clamped, under a harmonic load or a pulse."""
    length = d(50, 500)
    period = 4 * length / math.sqrt(200e3 / 8e-9)
    duration, width = period * d(2, 10), period * d(0.3, 1.5)
    shape = d.pick(
        f"sin(2 * pi * t / {period * d(0.7, 1.5) * d.s})",
        f"exp(-((t - {0.4 * duration * d.s}) / {0.3 * width * d.s})^2)",
        f"sin(pi * t / {width * d.s}) * (t < {width * d.s})",
    )
    integrator = d.pick("GenAlpha", "Gemm", "Theta", "GenAlpha(alpha_m: 0, alpha_f: 0.05)")
    return job(
        f"Rectangle(size: {d.at(length, length / 10)}, cells: (10, 1))",
        d.pick(d.elastic(200e3, 0, 8e-9), d.metal(200e3, 120, 8e-9)),
        [
            d.step(
                duration,
                f'Hold(on: "x0"), Traction(on: "x1", x: "{100 * d.pa} * {shape}")',
                f"integrator: {integrator}",
            )
        ],
        '"end": Displacement(on: "x1", component: X), "energy": TotalEnergy',
        more=d.pick("", f"damping: (stiffness: {period * d(1e-3, 2e-2) * d.s}),"),
    )


def tossed_rule(d: Draw) -> str:
    """configs/verify/toss_rule.ron in a plane: a free rule that spins and bends."""
    thickness, spin = d(8, 30), d(20, 300)
    tip = d(0.02, 0.2) * 150 * spin * d.m / d.s
    moving = f'Velocity(y: "{tip} * (x / {150 * d.m})^2", spin: (0, 0, {spin / d.s}))'
    return job(
        f"Rectangle(size: {d.at(300, thickness)}, origin: {d.at(-150, -thickness / 2)}, cells: (6, 1), shape: Quad8)",
        d.elastic(d(500, 5000), 0, 7.8e-9),
        [d.step(d(1, 10) / spin, moving, f"{FINITE}, integrator: {d.pick('Gemm', 'GenAlpha')}")],
        f'"energy": TotalEnergy, "tip": Displacement(at: {d.at(150, 0)}, component: Y)',
        more=d.pick("", f"damping: (stiffness: {d(1e-5, 1e-3) * d.s}),"),
    )


def ball(d: Draw) -> str:
    """configs/ball.ron in a plane: a rubber ring that bounces off a slope."""
    speed = d(1000, 5000)
    return job(
        f"Ring(inner_radius: {d(25, 35) * d.m}, outer_radius: {50 * d.m}, cells: (1, 16))",
        f"NeoHooke(shear: {d(3, 10) * d.pa}, bulk: {40 * d.pa}, density: {1.2e-9 * d.rho})",
        [
            d.step(
                d(2, 10) / speed + 0.012, f"Velocity(y: {-speed * d.m / d.s})", f"{FINITE}, integrator: Gemm"
            )
        ],
        '"energy": TotalEnergy, "momentum": Momentum(component: Y)',
        "element: Quad4(locking: Full)",
        tool(f"Plane(normal: ({d(0.01, 0.15)}, 1, 0))", d.path((0, (0, -52))), '"outer"'),
    )


def consolidation(d: Draw) -> str:
    """configs/consolidation.ron under a sudden, a rising or a periodic load, for a short or a very long time."""
    height, permeability, young = d(2, 20), d(1e-9, 1e-4), d(2e6, 5e7)
    drainage = height**2 * 1e4 / (permeability * 1.35 * young)
    duration = drainage * d(0.02, 20)
    shape = d.pick(
        "step(t)",
        f"min(t / {duration * d(0.01, 0.8) * d.s}, 1)",
        f"(1 - cos({d(5, 20) / duration / d.s} * t))",
    )
    return job(
        f"Rectangle(size: {d.at(1, height)}, cells: (1, 8), grading: (1, 0.1))",
        d.soil(d.elastic(young), permeability),
        [d.step(duration, f'{COLUMN}, Pressure(on: "y1", value: "{1e4 * d.pa} * {shape}")')],
        '"top": Displacement(on: "y1", component: Y), "base": Field(name: "pressure", on: "y0")',
        "element: Q2P1",
    )


def column(d: Draw) -> str:
    """configs/verify/column.ron: waves in saturated soil."""
    frequency = d(3, 15)
    load = f'Pressure(on: "y1", value: "{1e3 * d.pa} * (1 - cos(2 * pi * {frequency / d.s} * t))")'
    return job(
        f"Rectangle(size: {d.at(2, d(5, 20))}, cells: (1, 8), grading: (1, 0.05))",
        d.soil(d.elastic(d(5e6, 3e7)), d(1e-3, 1e-1)),
        [d.step(d(1, 3) / frequency, f"{COLUMN}, {load}", "integrator: Theta")],
        '"top": Displacement(on: "y1", component: Y)',
        "element: Q2P1",
    )


def compaction(d: Draw) -> str:
    """configs/verify/compaction.ron: consolidation at finite strain."""
    skeleton = f"EhlersEipper(shear: {5.583e6 * d.pa}, lame: {8.375e6 * d.pa}, porosity: 0.33)"
    return job(
        f"Rectangle(size: {d.at(2, 10)}, cells: (1, 6), grading: (1, 0.3))",
        d.soil(skeleton, d(1e-3, 1e-2)),
        [
            d.step(d(1, 100), f'{COLUMN}, Pressure(on: "y1", value: {d(1e6, 1e7) * d.pa})', FINITE),
            d.step(d(1, 30)),
        ],
        '"top": Displacement(on: "y1", component: Y)',
        "element: Q2P1",
    )


def upsetting(d: Draw) -> str:
    """configs/upsetting.ron, from a blow of a hammer to an hour in a press."""
    time, power, consistency = d(0.01, 3600), d(0.1, 0.3), d(100, 2000)
    rubbing = d(0.05, 0.3) * consistency * d.pa * (d.s / d.m) ** power
    friction = d.pick("", f"PowerLaw(coefficient: {rubbing}, exponent: {power})")
    return job(
        f"Cylinder(radius: {10 * d.m}, length: {15 * d.m}, cells: (1, 2, 3), angle: 90, shape: Tet4)",
        f"NortonHoff(consistency: {consistency * d.pa * d.s**power}, sensitivity: {power})",
        [
            d.step(
                time, 'Fix(on: "z0", z: 0), Fix(on: "start", y: 0), Fix(on: "end", x: 0)', "kinematics: Flow"
            )
        ],
        '"force": ToolForce(tool: "tool", component: Z), "volume": Volume(scale: 1), '
        f'"waist": Displacement(at: {d.at(10, 0, 0)}, component: X)',
        "element: Mini",
        tool(
            "Plane(normal: (0, 0, -1))",
            d.path((0, (0, 0, 15)), (time, (0, 0, 15 - d(0.5, 6)))),
            '"z1"',
            friction,
        ),
    )


def ring_test(d: Draw) -> str:
    """configs/ring_test.ron as a rigid-plastic body of revolution."""
    time, strength = d(0.01, 3600), d(20, 300) * d.pa
    path = d.path((0, (0, 10)), (time, (0, 10 - d(0.5, 3.5))))
    return job(
        f"Rectangle(size: {d.at(15, 10)}, origin: {d.at(15, 0)}, cells: (6, 4))",
        f"RigidPlastic(hardening: Linear(initial: {strength}, slope: {strength * d(0.1, 3)}))",
        [d.step(time, 'Fix(on: "y0", y: 0)', "kinematics: Flow")],
        f'"force": ToolForce(tool: "tool", component: Y), "rim": Displacement(at: {d.at(30, 0)}, component: X)',
        "section: Axisymmetric",
        tool("Plane(normal: (0, -1, 0))", path, '"y1"', f"Tresca(factor: {d(0.05, 0.5)})"),
    )


def deep_rolling(d: Draw) -> str:
    """configs/deep_rolling.ron over a short way, on a moving patch."""
    height, time = 201 - d(0.006, 0.012), d(0.1, 100)
    path = d.path((0, (4, 4, 201)), (1, (4, 4, height)), (1 + time, (4 + d(0.5, 2), 4, height)))
    return job(
        f"Box(size: {d.at(10, 8, 1)}, cells: (7, 5, 1))",
        d.metal(69e3, d(250, 350)),
        [d.step(1, 'Hold(on: "z0")'), d.step(time)],
        '"force": ToolForce(tool: "tool", component: Z)',
        more=tool(f"Sphere(radius: {200 * d.m})", path, '"z1"') + "strategy: MovingPatch,",
    )


FAMILIES: list[Callable[[Draw], str]] = [
    cycled_bar,
    sheared_bar,
    necking,
    thick_cylinder,
    cantilever,
    buckled_strip,
    bending,
    rolling,
    hertz,
    punch,
    bar_impact,
    driven_bar,
    tossed_rule,
    ball,
    consolidation,
    column,
    compaction,
    upsetting,
    ring_test,
    deep_rolling,
]
