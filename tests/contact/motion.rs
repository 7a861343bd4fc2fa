//! Several tools, driven tools, paths, and bodies that only contact holds.

use billet_fem::Job;

use super::{BLOCK, FORMULATIONS, block, extruded, last, run, with};
use crate::common::{Folder, assert_near, repository};

#[test]
fn six_tools_alone_squeeze_a_block() {
    let (mut tools, mut contacts) = (String::new(), String::new());
    for (axis, size) in [4.0, 2.0, 1.0].into_iter().enumerate() {
        let along = |length: f64| {
            format!("{:?}", <(f64, f64, f64)>::from([0, 1, 2].map(|i| f64::from(i == axis) * length)))
        };
        let [low, high] = [0, 1].map(|end| format!("\"{}{end}\"", ["x", "y", "z"][axis]));
        let path = format!("[(0, {}), (1, {})]", along(1.01 * size), along(0.99 * size));
        tools += &format!("{low}: (shape: Plane(normal: {})),", along(1.0));
        tools += &format!("{high}: (shape: Plane(normal: {}), path: {path}),", along(-1.0));
        contacts +=
            &format!("(tool: {low}, on: {low}, formulation: F), (tool: {high}, on: {high}, formulation: F),");
    }
    for (formulation, shape) in FORMULATIONS.iter().flat_map(|it| [(it, "Hex8"), (it, "Tet10")]) {
        let results = run(block(&[
            ("mesh.shape", shape),
            ("materials.m.poisson", "0.25"),
            ("tools", &format!("{{{tools}}}")),
            ("contact", &format!("[{}]", contacts.replace('F', formulation))),
            ("steps", "[(increment: Fixed(0.25))]"),
            ("probes", r#"{"x": ToolForce(tool: "x0", component: X), "z": PeakPressure(tool: "z1")}"#),
        ]));
        assert_near(last(&results, "x"), 2.0 * 20.0, 1e-8);
        assert_near(last(&results, "z"), 20.0, 1e-8);
    }
}

#[test]
fn a_block_between_two_smooth_planes_stays_where_it_is() {
    for solver in ["Direct", "Cg(preconditioner: SmoothedAggregation(coarsest: 60))"] {
        let results = run(block(&[
            ("materials.m.poisson", "0.3"),
            ("tools.anvil", "(shape: Plane(normal: (0, 0, 1)))"),
            (
                "tools.die",
                "(shape: Plane(normal: (0, 0, -1)), path: [(0, (0, 0, 3))], drive: (force: (0, 0, -80)))",
            ),
            ("contact", r#"[(tool: "die", on: "z1"), (tool: "anvil", on: "z0")]"#),
            ("steps", "[()]"),
            ("solver", solver),
            ("probes.die", r#"ToolPosition(tool: "die", component: Z)"#),
            ("probes.corner", "Displacement(at: (4, 2, 1), component: X)"),
        ]));
        assert_near(last(&results, "die"), 0.99, 1e-9);
        assert_near(last(&results, "corner"), 2.0 * 0.003, 1e-7);
    }
}

#[test]
fn a_driven_tool_follows_its_force_up_and_down() {
    for formulation in FORMULATIONS {
        let results = run(block(&[
            ("amplitudes", r#"{"tent": [(0, 0), (0.5, 1), (1, 0)]}"#),
            ("tools.die.path", "[(0, (0, 0, 1.5))]"),
            ("tools.die.drive", r#"(force: (0, 0, -80), amplitude: "tent")"#),
            ("contact.0.formulation", formulation),
            ("steps.0.increment", "Fixed(0.25)"),
            ("probes.die", r#"ToolPosition(tool: "die", component: Z)"#),
        ]));
        for (height, expected) in results.probe("die").unwrap().iter().zip([0.995, 0.99, 0.995]) {
            assert_near(*height, expected, 1e-9);
        }
        assert!(last(&results, "z").abs() < 1e-8);
    }
}

#[test]
fn a_block_settles_in_the_crease_of_one_tool_as_between_two() {
    let folder = Folder::new();
    let file = folder.write("corner.stl", extruded(&[[9.0, 0.0], [0.0, 0.0], [0.0, 9.0]]));
    let common = [
        ("materials.m.poisson", "0.3"),
        ("steps", r#"[(conditions: [Fix(on: "y0", y: 0), Gravity(acceleration: (-1, 0, -2))])]"#),
        ("probes.corner", "Displacement(at: (4, 2, 1), component: Magnitude)"),
    ];
    let one = [("tools.die", &*format!("(shape: Stl(file: {file:?}))")), ("contact.0.on", "All")];
    let two = [
        ("tools", r#"{"die": (shape: Plane(normal: (0, 0, 1))), "wall": (shape: Plane(normal: (1, 0, 0)))}"#),
        ("contact", r#"[(tool: "die", on: "z0"), (tool: "wall", on: "x0")]"#),
    ];
    let [one, two] = [one, two].map(|changes| run(with(block(&common), &changes)));
    assert_near(last(&one, "x"), 8.0, 1e-9);
    assert_near(last(&one, "z"), 16.0, 1e-9);
    assert_near(last(&one, "corner"), last(&two, "corner"), 1e-8);
}

#[test]
fn a_slanted_tool_wedges_nodes_that_run_on_a_support() {
    // The tool's normal is (0.6, 0, -0.8) at the edge x = 0 of the top, whose nodes cannot move along x.
    let results = run(block(&[
        ("tools.die.shape", "Plane(normal: (-0.6, 0, -0.8))"),
        ("tools.die.path", "[(0, (4, 0, 1)), (1, (4, 0, 0.99))]"),
        ("steps.0.conditions", r#"[Fix(on: "x1", x: 0), Fix(on: "y0", y: 0), Fix(on: "z0", z: 0)]"#),
        ("probes.edge", "Displacement(at: (4, 2, 1), component: Z)"),
        ("probes.held", "Reaction(component: X)"),
    ]));
    assert_near(last(&results, "edge"), -0.01, 1e-9);
    assert_near(last(&results, "x"), 0.75 * last(&results, "z"), 1e-12);
    assert_near(last(&results, "held"), -last(&results, "x"), 1e-9);
}

#[test]
fn a_path_in_a_file_is_the_path_inline() {
    let changes =
        [("steps.0.increment", "Adaptive"), ("probes.turn", r#"ToolMoment(tool: "die", component: Y)"#)];
    let inline = run(with(
        block(&changes),
        &[
            ("tools.die.path", "[(0, (2, 0, 1)), (0.35, (2, 0, 0.98)), (1, (2, 0, 0.99))]"),
            ("tools.die.rotation", "[(0, (0, 0, 0)), (0.35, (0, 0, 0)), (1, (0, 0.1, 0))]"),
        ],
    ));
    assert!(inline.times().contains(&0.35));
    // Each column is a spring, so the tilt takes the modulus times the section's second moment.
    assert_near(last(&inline, "turn"), 1000.0 * 2.0 * 64.0 / 12.0 * 0.1_f64.to_radians(), 0.02);
    let folder = Folder::new();
    for table in [
        "0,2,0,1,0,0,0\n0.35,2,0,0.98,0,0,0\n1,2,0,0.99,0,0.1,0\n",
        "\u{feff}Die\r\nRY;t (s);x;y;z\r\n0;0;2;0;1\r\n0;0,35;2;0;0,98\r\n\r\n0,1;1;2;0;0,99\r\n",
    ] {
        folder.write("my path.csv", table);
        let job = Job::open(folder.write("job.ron", BLOCK)).unwrap();
        let results = run(with(with(job, &changes), &[("tools.die.path", "\"my path.csv\"")]));
        assert_eq!(results.probe("turn").unwrap(), inline.probe("turn").unwrap());
    }
}

#[test]
fn a_sheet_is_bent_through_cycles_of_the_active_set() {
    let (folder, job) = (Folder::new(), repository("configs/bending.ron"));
    let arguments = ["run", job.to_str().unwrap(), "--out", "out", "--set", "output=[]", "--verbose"];
    folder.billet(&arguments).expect(0, &["the active set cycles"]);
    let history = folder.read("out/history.csv");
    let rows: Vec<Vec<f64>> = history
        .lines()
        .skip(1)
        .map(|row| row.split(',').map(|cell| cell.parse().unwrap()).collect())
        .collect();
    assert!(rows.iter().all(|row| (row[1] + row[2]).abs() < 1e-4) && rows[rows.len() - 1][1].abs() < 1e-4);
    // A plastic hinge in plane strain carries 2/√3 Y t²/4; hardening and friction add to that.
    let (peak, hinge) = (rows.iter().map(|row| row[2]).fold(0.0, f64::max), 300.0 / 12f64.sqrt() / 18.0);
    assert!(peak > hinge && peak < 1.5 * hinge, "{peak}");
}

#[test]
fn a_tool_cannot_jump_through_the_faces() {
    // In one increment the ball's centre, and all of it, gets past the only node that it meets.
    let job = |increment: &str| {
        block(&[
            ("mesh", "Box(size: (4, 2, 1), cells: (1, 1, 1))"),
            ("tools.die", "(shape: Sphere(radius: 0.01), path: [(0, (0, 0, 1.01)), (1, (0, 0, 0.96))])"),
            ("steps.0.increment", increment),
        ])
    };
    assert_near(last(&run(job("Fixed(1)")), "z"), last(&run(job("Fixed(0.05)")), "z"), 1e-9);
}
