//! Contact with rigid tools, against closed forms.

mod friction;
mod input;
mod motion;
mod pressure;
mod punch;
mod round;

use billet_fem::Job;

use crate::fixtures::{last, run, with};

const FORMULATIONS: [&str; 3] = ["DualMortar", "Penalty(stiffness: 1e13)", "AugmentedLagrange"];

/// A block of 4 x 2 x 1 with E = 1000, which the plane `die` presses 0.01 onto its supports.
const BLOCK: &str = r#"(
    mesh: Box(size: (4, 2, 1), cells: (4, 3, 2)),
    materials: {"m": Elastic(young: 1000, poisson: 0, density: 1)},
    parts: [(material: "m")],
    tools: {"die": (shape: Plane(normal: (0, 0, -1)), path: [(0, (0, 0, 1)), (1, (0, 0, 0.99))])},
    contact: [(tool: "die", on: "z1")],
    steps: [(increment: Fixed(1), conditions: [Fix(on: "x0", x: 0), Fix(on: "y0", y: 0), Fix(on: "z0", z: 0)])],
    strategy: Newton(tolerance: 1e-11),
    probes: {
        "x": ToolForce(tool: "die", component: X),
        "y": ToolForce(tool: "die", component: Y),
        "z": ToolForce(tool: "die", component: Z),
    },
    output: [],
)"#;

#[track_caller]
fn block(changes: &[(&str, &str)]) -> Job {
    with(Job::from_ron(BLOCK).unwrap(), changes)
}

/// A text STL file of these quadrilaterals.
fn stl(quadrilaterals: &[[[f64; 3]; 4]]) -> String {
    let facet = |corners: [[f64; 3]; 3]| {
        let vertices = corners.map(|[x, y, z]| format!("vertex {x:?} {y:?} {z:?}\n")).concat();
        format!("facet normal 0 0 0\nouter loop\n{vertices}endloop\nendfacet\n")
    };
    let facets = quadrilaterals.iter().flat_map(|&[a, b, c, d]| [facet([a, b, c]), facet([a, c, d])]);
    format!("solid tool\n{}endsolid tool\n", facets.collect::<String>())
}

/// A line in the x-z plane, drawn out along y. The tool lies on its left.
fn extruded(line: &[[f64; 2]]) -> String {
    let side = |ends: &[[f64; 2]]| {
        let [[xa, za], [xb, zb]] = [ends[0], ends[1]];
        [[xa, -9.0, za], [xa, 9.0, za], [xb, 9.0, zb], [xb, -9.0, zb]]
    };
    stl(&line.windows(2).map(side).collect::<Vec<_>>())
}
