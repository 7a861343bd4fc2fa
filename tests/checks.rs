//! Checks of a model before its run, the forms that users type first, and what a run leaves behind.

use std::fmt::Write;

use billet_fem::Job;
use billet_fem::sdk::mesh::{Shape, interpolate};

use crate::common::{Folder, Outcome, assert_near};

/// A mesh of boxes, whose nodes are merged where they coincide.
#[derive(Default)]
struct Boxes {
    nodes: Vec<[f64; 3]>,
    /// The nodes before this one are not merged with new ones.
    apart: usize,
    cells: Vec<(Shape, Vec<usize>)>,
}

impl Boxes {
    /// Adds a cell with these corners.
    fn cell(mut self, shape: Shape, corners: &[[f64; 3]]) -> Self {
        let mut id = |at: [f64; 3]| {
            let known = self.nodes[self.apart..].iter().position(|node| *node == at);
            self.nodes.extend(known.is_none().then_some(at));
            known.map_or(self.nodes.len(), |index| self.apart + index + 1)
        };
        let nodes =
            shape.nodes().iter().map(|&at| id(interpolate(&shape.linear().values(at), corners))).collect();
        self.cells.push((shape, nodes));
        self
    }

    /// Fills the unit square or cube from `x` on with layers along y, each of one cell or of two triangles or wedges.
    fn unit(mut self, shape: Shape, x: f64, layers: u32) -> Self {
        for layer in 0..layers {
            let [low, high] = [layer, layer + 1].map(|level| f64::from(level) / f64::from(layers));
            let [a, b, c, d] = [[x, low], [x + 1.0, low], [x + 1.0, high], [x, high]];
            let is_whole = matches!(shape.linear(), Shape::Quad4 | Shape::Hex8);
            for base in if is_whole { vec![vec![a, b, c, d]] } else { vec![vec![a, b, c], vec![a, c, d]] } {
                let at = |z: f64| base.iter().map(move |&[x, y]| [x, y, z]);
                self =
                    self.cell(shape, &at(0.0).chain(at(1.0)).take(shape.corner_count()).collect::<Vec<_>>());
            }
        }
        self
    }

    fn apart(self) -> Self {
        Self { apart: self.nodes.len(), ..self }
    }

    /// Checks a job on it, with further fields. The mesh is turned, so that no face is square to an axis.
    fn check(&self, fields: &str) -> Outcome {
        let (folder, mut deck) = (Folder::new(), "*NODE\n".to_owned());
        for (id, [x, y, z]) in (1..).zip(&self.nodes) {
            writeln!(deck, "{id}, {}, {}, {z}", 0.8 * x - 0.6 * y, 0.6 * x + 0.8 * y).unwrap();
        }
        for (id, (shape, nodes)) in (1..).zip(&self.cells) {
            let family = if shape.dimension() == 2 { "CPE" } else { "C3D" };
            let lines: Vec<_> =
                nodes.chunks(15).map(|line| format!("{line:?}").replace(['[', ']'], "")).collect();
            writeln!(deck, "*ELEMENT, TYPE={family}{}\n{id}, {}", nodes.len(), lines.join(",\n")).unwrap();
        }
        folder.write("mesh.inp", deck);
        let job = format!(
            r#"(mesh: File("mesh.inp"), materials: {{"m": Elastic(young: 1, poisson: 0, density: 1)}},
            parts: [(material: "m")], steps: [(integrator: GenAlpha, conditions: [BodyForce(x: 1)])], {fields})"#
        );
        folder.write("job.ron", job);
        folder.billet(&["check", "job.ron"])
    }
}

/// Each linear shape that fills a box, with its quadratic one.
const SHAPES: [[Shape; 2]; 4] = {
    use Shape::*;
    [[Tri3, Tri6], [Quad4, Quad8], [Wedge6, Wedge15], [Hex8, Hex20]]
};

#[track_caller]
fn assert_silent(outcome: &Outcome) {
    assert!(!outcome.expect(0, &[]).text.contains("warning"), "{}", outcome.text);
}

fn pair(shapes: [Shape; 2], layers: [u32; 2]) -> Boxes {
    Boxes::default().unit(shapes[0], 0.0, layers[0]).unit(shapes[1], 1.0, layers[1])
}

#[test]
fn cells_that_do_not_conform_are_refused() {
    for shapes in SHAPES {
        pair(shapes, [2, 2]).check("").expect(2, &["does not conform", "mid-side node"]);
        for shape in shapes {
            assert_silent(&pair([shape; 2], [2, 2]).check(""));
            pair([shape; 2], [1, 2]).check("").expect(2, &["hanging node"]);
            pair([shape; 2], [3, 1]).check("").expect(2, &["hanging node"]);
            assert!(pair([shape; 2], [2, 3]).check("").text.contains("does not conform"));
            pair([shape; 2], [1, 1]).unit(shape, 1.0, 1).check("").expect(2, &["duplicates element"]);
        }
    }
}

#[test]
fn a_hanging_node_may_be_tied() {
    let tie =
        |axis: &str| format!("[(Nodes([7]), {axis}, 2), (Nodes([2]), {axis}, -1), (Nodes([3]), {axis}, -1)]");
    let mesh = pair([Shape::Quad4; 2], [1, 2]);
    assert_eq!(mesh.nodes[6], [1.0, 0.5, 0.0]);
    assert_silent(&mesh.check(&format!("equations: [{}, {}]", tie("X"), tie("Y"))));
}

#[test]
fn what_may_be_meant_is_a_warning() {
    for shape in SHAPES.concat() {
        for layers in [1, 3] {
            let mesh = Boxes::default().unit(shape, 0.0, 1).apart().unit(shape, 1.0, layers);
            mesh.check("").expect(0, &["touch at", "do not share"]);
        }
        assert_silent(&Boxes::default().unit(shape, 0.0, 1).unit(shape, 1.01, 1).check(""));
    }
    for [hexahedron, tetrahedron] in [[Shape::Hex8, Shape::Tet4], [Shape::Hex20, Shape::Tet10]] {
        let [a, b, c, d, tip] = [[0., 0., 1.], [1., 0., 1.], [1., 1., 1.], [0., 1., 1.], [0.5, 0.5, 2.]];
        let mesh = Boxes::default().unit(hexahedron, 0.0, 1).cell(tetrahedron, &[a, b, c, tip]);
        let outcome = mesh.cell(tetrahedron, &[a, c, d, tip]).check("");
        assert_eq!(outcome.expect(0, &["does not conform", "meets Tri"]).text.matches("warning").count(), 1);
    }
}

/// A bar of 10 x 1 x 1 on three smooth walls.
fn bar(material: &str, conditions: &str, later: &str, fields: &str) -> String {
    format!(
        r#"(mesh: Box(size: (10, 1, 1), cells: (2, 1, 1)), materials: {{"m": {material}}}, parts: [(material: "m")],
        steps: [(conditions: [Fix(on: "x0", x: 0), Fix(on: "y0", y: 0), Fix(on: "z0", z: 0), {conditions}]), {later}],
        probes: {{"end": Displacement(on: "x1", component: X), "size": Volume, "stored": StrainEnergy()}}, {fields})"#
    )
}

const ELASTIC: &str = "Elastic(young: 1000, poisson: 0, density: 1)";
const PULL: &str = r#"Traction(on: "x1", x: 1, y: 0)"#;

fn check(conditions: &str, later: &str) -> Outcome {
    let folder = Folder::new();
    let amplitudes = r#"amplitudes: {"off": [(0, 0)], "ramp": [(0, 0), (1, 1)]}"#;
    folder.write("job.ron", bar(ELASTIC, conditions, later, amplitudes));
    folder.billet(&["check", "job.ron"])
}

#[test]
fn supports_are_warned_of_only_where_they_differ() {
    let pulled = r#"Fix(on: "x1", x: 0.1)"#;
    let again = |x: f64| format!(r#"(conditions: [Hold(on: "x1"), Fix(on: "x1", x: {x})])"#);
    for other in [
        r#"Hold(on: "x0")"#,
        r#"Fix(on: "x1", x: 0.1, amplitude: "ramp")"#,
        r#"Fix(on: "x1", x: "0.01 * x * t")"#,
    ] {
        assert_silent(&check(&format!("{pulled}, {other}"), ""));
    }
    assert_silent(&check(pulled, &again(0.1)));
    check(pulled, &again(0.0)).expect(0, &["steps.1.conditions.1 overrides"]);
    check(PULL, &again(0.0)).expect(0, &["steps.1.conditions.1 overrides"]);
    check(&format!(r#"{pulled}, Hold(on: "x1")"#), "").expect(0, &["steps.0.conditions.4 overrides"]);
}

#[test]
fn what_loads_nothing_is_warned_of() {
    for idle in [
        r#"Pressure(on: "z1", value: 0)"#,
        r#"BodyForce(x: 1, amplitude: "off")"#,
        r#"Force(on: "x0", x: 1)"#,
    ] {
        check(&format!("{PULL}, {idle}"), "").expect(0, &["steps.0.conditions.4 loads nothing"]);
    }
    assert_silent(&check(PULL, r#"(conditions: [Traction(on: "x1", x: 0)])"#));
    check("", "").expect(0, &["nothing acts"]);
    check("BodyForce", "").expect(2, &["no component"]);
    check("Hold", "").expect(2, &["`on` is missing"]);
}

#[test]
fn an_empty_load_card_is_warned_of() {
    let folder = Folder::new();
    let deck = "*NODE, NSET=N\n1, 0, 0\n2, 1, 0\n3, 0, 1\n*ELEMENT, TYPE=CPE3, ELSET=E\n1, 1, 2, 3\n*MATERIAL, NAME=M\n\
                *ELASTIC\n1., 0.\n*SOLID SECTION, ELSET=E, MATERIAL=M\n*BOUNDARY\n1, 1, 2\n2, 2\n*STEP\n*STATIC\n\
                *CLOAD\n2, 1, 1.\n*DLOAD\n*END STEP\n";
    folder.write("job.inp", deck);
    folder.billet(&["check", "job.inp"]).expect(0, &["*DLOAD has no lines"]);
    folder.write("job.inp", deck.replace("*DLOAD", "*DLOAD, OP=NEW"));
    assert_silent(&folder.billet(&["check", "job.inp"]));
}

#[test]
fn probes_go_with_or_without_empty_brackets() {
    let job = Job::from_ron(&bar(ELASTIC, PULL, "", "")).unwrap().set("probes.again", "Volume").unwrap();
    let results = job.run().unwrap();
    assert_near(results.last("again").unwrap(), 10.01, 1e-9);
    assert_near(results.last("stored").unwrap(), 0.005, 1e-9);
}

#[test]
fn a_file_stands_for_a_list_of_pairs() {
    let folder = Folder::new();
    let material = format!(r#"Plastic(elasticity: {ELASTIC}, hardening: Table("curve.csv"))"#);
    let load = r#"Traction(on: "x1", x: 2, amplitude: "a")"#;
    let job = folder.write("job.ron", bar(&material, load, "", r#"amplitudes: {"a": "a.csv"}"#));
    folder.write("a.csv", "factor;t\n0;0\n1,5;1\n");
    let run = |curve: &str| {
        folder.write("curve.csv", curve);
        Job::open(&job).unwrap().run()
    };
    for curve in ["0,2\n0.02,4", "Stress (MPa),Plastic strain\n2,0\n4,0.02\n"] {
        assert_near(run(curve).unwrap().last("end").unwrap(), 10.0 * (0.003 + 0.01), 1e-6);
    }
    for (curve, cause) in [
        ("strain (%),stress\n0,2\n2,4", "per cent"),
        ("0,2,1\n0.02,4,1", "3 columns"),
        ("0,2\n0.02,4\n0.01,3", "must rise"),
    ] {
        let error = run(curve).unwrap_err();
        assert!(
            error.message().contains(cause) && error.place().unwrap().file.ends_with("curve.csv"),
            "{error}"
        );
    }
}

#[test]
fn a_file_turns_a_tool() {
    let folder = Folder::new();
    folder.write("turn.csv", "time,ry\n0,0\n1,0.1\n");
    let force = |rotation: &str| {
        let tool = format!(
            r#"tools: {{"t": (shape: Plane(normal: (0, 0, -1)), path: [(0, (0, 0, 1))], rotation: {rotation})}},
            contact: [(tool: "t", on: "z1")]"#
        );
        let job = folder.write("job.ron", bar(ELASTIC, "", "", &tool));
        Job::open(job).unwrap().run().unwrap().last("stored").unwrap()
    };
    assert!(
        force("\"turn.csv\"") > 0.0 && force("\"turn.csv\"") == force("[(0, (0, 0, 0)), (1, (0, 0.1, 0))]")
    );
}

#[test]
fn a_rerun_deletes_what_a_run_has_written_and_nothing_else() {
    let folder = Folder::new();
    let output = "output: [Vtu, Dat(tables: [])]";
    folder.write("first.ron", bar(ELASTIC, PULL, "(), (frequencies: 2)", output));
    folder.write("second.ron", bar(ELASTIC, PULL, "", "output: []"));
    folder.billet(&["run", "first.ron", "--out", "out"]).expect(0, &[]);
    let own = ["first_0009.vtu", "notes.txt", "second.dat"];
    own.iter().for_each(|name| drop(folder.write(&format!("out/{name}"), "kept")));
    folder.billet(&["run", "second.ron", "--out", "out"]).expect(0, &[]);
    let names =
        folder.path("out").read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let left: Vec<_> = names.filter(|name| name.starts_with("first") || name == "frequencies.csv").collect();
    assert_eq!(left, ["first_0009.vtu"]);
    own.iter().for_each(|name| assert_eq!(folder.read(&format!("out/{name}")), "kept"));
}

#[test]
#[cfg(target_os = "linux")]
fn memory_does_not_grow_with_the_steps() {
    let peak = |count: usize| {
        let folder = Folder::new();
        let step = |index| format!(r#"(conditions: [BodyForce(z: {index}), Fix(on: "x1", x: {index}e-3)]),"#);
        let job = format!(
            r#"(mesh: Box(size: (20, 1, 1), cells: (100, 4, 4)), materials: {{"m": {ELASTIC}}}, parts: [(material: "m")],
            output: [], steps: [(conditions: [Hold(on: "x0"), Hold(on: All, components: [Y])]), {}])"#,
            (1..count).map(step).collect::<String>()
        );
        folder.write("job.ron", job);
        let mut command = folder.command(&["run", "job.ron", "--threads", "1"]);
        let (mut child, mut peak) = (command.stdout(std::process::Stdio::null()).spawn().unwrap(), 0);
        while child.try_wait().unwrap().is_none() {
            let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
            let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
            peak = line.map_or(peak, |line| line.trim_end_matches("kB").trim().parse().unwrap());
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        assert!(child.wait().unwrap().success());
        peak
    };
    let (few, many): (u64, u64) = (peak(20), peak(200));
    assert!(2 * many < 3 * few, "{few} kB in 20 steps, {many} kB in 200");
}
