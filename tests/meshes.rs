//! Built-in shapes, Gmsh files and the VTU writer.

use std::f64::consts::PI;
use std::path::Path;

use billet_fem::sdk::plugin::quote;
use billet_fem::sdk::prelude::Shape;
use billet_fem::{ErrorKind, Job, Result};

use crate::common::{Folder, assert_near, repository};

fn shapes(dimension: usize) -> impl Iterator<Item = Shape> {
    Shape::ALL.iter().copied().filter(move |shape| shape.dimension() == dimension)
}

fn job(mesh: &str, conditions: &str, probes: &str) -> Job {
    let text = format!(
        r#"(mesh: {mesh}, materials: {{"m": Elastic(young: 1000, poisson: 0)}}, solver: Direct,
            parts: [(on: "body", material: "m")], steps: [(conditions: [{conditions}])], probes: {{{probes}}})"#
    );
    Job::from_ron(&text).unwrap()
}

/// The total of a load along x, taken from the reaction of a body that is held everywhere.
fn total(mesh: &str, load: &str) -> f64 {
    let probe = r#""sum": Reaction(component: X, scale: -1)"#;
    job(mesh, &format!("Hold(on: All), {load}"), probe).run().unwrap().last("sum").unwrap()
}

/// Checks the size of a body and of each of its faces, and that the groups cover its boundary once,
/// which they do only if the cells conform.
fn check_body(mesh: &str, volume: f64, areas: &[(&str, f64)], tolerance: f64) {
    println!("{mesh}");
    assert_near(total(mesh, "BodyForce(x: 1)"), volume, tolerance);
    for (group, area) in areas {
        assert_near(total(mesh, &format!(r#"Traction(on: "{group}", x: 1)"#)), *area, tolerance);
    }
    let run = job(mesh, "Hold(on: All)", "").prepare().unwrap();
    let mesh = run.model().mesh();
    let faces = (0..mesh.cell_count() as u32).flat_map(|cell| mesh.faces_of(cell));
    let boundary: Vec<_> = faces.filter(|&face| mesh.is_on_boundary(face)).collect();
    let mut named: Vec<_> = mesh.groups().values().flat_map(|group| group.faces.clone()).collect();
    named.sort();
    assert_eq!(named, boundary);
    assert_eq!(mesh.groups().len(), areas.len() + 1);
    assert!(mesh.cells_of_nodes().iter().all(|cells| !cells.is_empty()));
    assert_eq!(mesh.node_ids().iter().min(), Some(&1));
}

/// How closely cells of 15 degrees follow a circle.
fn roundness(shape: Shape) -> f64 {
    if shape.order() == 1 { 0.012 } else { 2e-5 }
}

#[test]
fn a_box_has_its_volume_and_faces() {
    for shape in shapes(3) {
        let mesh = format!(
            "Box(size: (5, 3, 2), cells: (3, 2, 2), shape: {shape}, origin: (1, 2, 3), grading: (4, 1, 0.5))"
        );
        let areas = [("x0", 6.0), ("x1", 6.0), ("y0", 10.0), ("y1", 10.0), ("z0", 15.0), ("z1", 15.0)];
        check_body(&mesh, 30.0, &areas, 1e-12);
        assert_near(total(&mesh, r#"Pressure(on: "x0", value: 1)"#), 6.0, 1e-12);
    }
}

#[test]
fn a_tapered_rectangle_has_its_area_and_edges() {
    for shape in shapes(2) {
        let mesh =
            format!("Rectangle(size: (5, 4), cells: (3, 2), shape: {shape}, top_width: 2, grading: (2, 3))");
        check_body(&mesh, 14.0, &[("x0", 4.0), ("x1", 5.0), ("y0", 5.0), ("y1", 2.0)], 1e-12);
    }
}

#[test]
fn a_cylinder_has_its_volume_and_faces() {
    for (shape, quarters) in shapes(3).flat_map(|shape| (1..=4).map(move |quarters| (shape, quarters))) {
        let (angle, around, arc) = (90 * quarters, 6 * quarters, f64::from(quarters) * PI / 2.0);
        let mesh = format!(
            "Cylinder(radius: 2, length: 3, cells: (2, {around}, 1), angle: {angle}, shape: {shape}, grading: (0.5, 1))"
        );
        let areas =
            [("outer", 6.0 * arc), ("z0", 2.0 * arc), ("z1", 2.0 * arc), ("start", 6.0), ("end", 6.0)];
        check_body(&mesh, 6.0 * arc, &areas[..if quarters < 4 { 5 } else { 3 }], roundness(shape));
    }
}

#[test]
fn a_tube_and_a_ring_have_their_volume_and_faces() {
    for (angle, around, cuts) in [(75, 5, &[("start", 2.0), ("end", 2.0)][..]), (360, 24, &[])] {
        let (arc, radii) = (f64::from(angle).to_radians(), "inner_radius: 1, outer_radius: 3");
        let sides = [&[("inner", arc), ("outer", 3.0 * arc)], cuts].concat();
        for shape in shapes(2) {
            let mesh = format!("Ring({radii}, cells: (2, {around}), angle: {angle}, shape: {shape})");
            check_body(&mesh, 4.0 * arc, &sides, roundness(shape));
        }
        let areas = [&sides[..], &[("z0", 4.0 * arc), ("z1", 4.0 * arc)]].concat();
        for shape in shapes(3) {
            let mesh =
                format!("Tube({radii}, length: 1, cells: (2, {around}, 2), angle: {angle}, shape: {shape})");
            check_body(&mesh, 4.0 * arc, &areas, roundness(shape));
        }
    }
}

#[test]
fn graded_widths_form_a_geometric_series() {
    let mesh = "Rectangle(size: (7, 1), cells: (3, 1), shape: Quad8, grading: (4, 1), origin: (1, 0))";
    let run = job(mesh, "Hold(on: All)", "").prepare().unwrap();
    let on_base = run.model().mesh().positions().iter().filter(|at| at[1] == 0.0);
    let mut xs: Vec<f64> = on_base.map(|at| at[0]).collect();
    xs.sort_by(f64::total_cmp);
    assert_eq!(xs.len(), 7);
    xs.iter().zip([1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0]).for_each(|(&got, want)| assert_near(got, want, 1e-14));
}

#[track_caller]
pub fn assert_refused<T>(outcome: Result<T>, words: &str) {
    let error = outcome.err().unwrap_or_else(|| panic!("accepted instead of `{words}`"));
    assert!(
        error.kind() == ErrorKind::Input && error.to_string().contains(words),
        "no `{words}` in: {error}"
    );
}

#[test]
fn impossible_shapes_are_refused() {
    for (mesh, words) in [
        ("Box(size: (1, 1, 1), cells: (4000000000, 4000000000, 4000000000))", "the limit is 50000000"),
        ("Box(size: (1, 0, 1), cells: (1, 1, 1))", "above 0"),
        ("Box(size: (1, 1, 1), cells: (1, 0, 1))", "at least 1"),
        ("Box(size: (1, 1, 1), cells: (1, 1, 1), shape: Quad4)", "Tet10"),
        ("Cylinder(radius: 1, length: 1, cells: (1, 12, 1))", "multiple of 8"),
        ("Cylinder(radius: 1, length: 1, cells: (1, 8, 1), angle: 45)", "90, 180"),
        ("Ring(inner_radius: 2, outer_radius: 1, cells: (1, 8))", "above the inner radius"),
        ("Ring(inner_radius: 1, outer_radius: 2, cells: (1, 2))", "spans 180"),
        ("Ring(inner_radius: 1, outer_radius: 2, cells: (1, 8), angle: 400)", "at most 360"),
    ] {
        assert_refused(job(mesh, "Hold(on: All)", "").prepare(), words);
    }
}

fn sample(name: &str) -> std::path::PathBuf {
    repository("tests/data/meshes").join(name)
}

fn file(path: &Path) -> String {
    format!("File({})", quote(path.to_str().unwrap()))
}

fn bar(mesh: &Path) -> Job {
    Job::open(repository("configs/bar.ron")).unwrap().set("mesh", &file(mesh)).unwrap()
}

#[test]
fn every_way_to_write_the_bar_gives_its_answer() {
    let paths = std::fs::read_dir(sample("")).unwrap().map(|entry| entry.unwrap().path());
    let is_bar = |name: &str| name.ends_with(".msh") && !name.starts_with("plate");
    for path in paths.filter(|path| is_bar(path.file_name().unwrap().to_str().unwrap())) {
        println!("{}", path.display());
        let results = bar(&path).set("solver", "Direct").unwrap().run().unwrap();
        assert_near(results.last("force").unwrap(), 420.0, 1e-9);
        assert_near(results.last("uy").unwrap(), -6e-4, 1e-9);
        assert_near(total(&file(&path), r#"Pressure(on: "x1", value: -1)"#), 2.0, 1e-9);
    }
}

#[test]
fn a_group_without_elements_is_refused_by_name() {
    assert_refused(bar(&sample("groups_lost/saveall_22.msh")).prepare(), "`body` is empty");
}

#[test]
fn a_clockwise_surface_is_turned_round() {
    for name in ["plate_linear_41.msh", "plate_quadratic_41.msh"] {
        let conditions = r#"Fix(on: "x0", x: 0), Fix(on: "y0", y: 0), Pressure(on: "curve 9", value: -1)"#;
        let probe = r#""tip": Displacement(on: "corner", component: X)"#;
        let mesh = file(&sample(name));
        assert_near(job(&mesh, conditions, probe).run().unwrap().last("tip").unwrap(), 0.01, 1e-9);
        // An edge between two cells carries its load once, and its direction tells the side.
        assert_near(total(&mesh, r#"Pressure(on: "seam", value: -1)"#), 2.0, 1e-9);
    }
}

const SQUARE: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n2 1 \"body\"\n$EndPhysicalNames\n\
                      $Nodes\n4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n$EndNodes\n\
                      $Elements\n2\n1 2 2 1 1 1 2 3\n2 2 2 1 1 1 3 4\n$EndElements\n";

#[test]
fn a_damaged_file_is_refused_with_its_line() {
    let folder = Folder::new();
    for (from, to, words) in [
        ("2.2 0", "4 0", "a.msh:2: the format's version is 4"),
        ("$Nodes\n4", "$Nodes\n999999999999999", "a.msh:14"),
        ("$Elements\n2", "$Elements\n1", "expected $EndElements"),
        ("3 1 1 0", "3 1 nan 0", "not a finite number"),
        ("3 1 1 0", "3 1 1,0 0", "found `1,0`"),
        ("3 1 1 0", "3 1 1", "too few"),
        ("3 1 1 0", "3 1 1 1", "outside their x-y plane"),
        ("3 1 1 0", "2 1 1 0", "node 2 is defined twice"),
        ("1 3 4\n", "1 3 5\n", "element 2 uses node 5"),
        ("1 3 4\n", "1 4 3\n", "element 2 is inverted"),
        ("\n2 2 2 1", "\n1 2 2 1", "have the tag 1"),
        ("\n2 2 2 1", "\n2 7 2 1", "pyramid"),
        ("\n2 2 2 1", "\n2 21 2 1", "ElementOrder"),
        ("\n2 2 2 1 1", "\n2 2 4 1 1 1 2", "partitioned"),
    ] {
        let path = folder.write("a.msh", SQUARE.replace(from, to));
        assert_refused(job(&file(&path), "Hold(on: All)", "").prepare(), words);
    }
}

#[test]
fn big_endian_and_utf16_files_are_read() {
    let ints = |values: &[i32]| values.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<_>>();
    let mut binary = [b"$MeshFormat\n2.2 1 8\n", &ints(&[1])[..], b"\n$EndMeshFormat\n"].concat();
    binary.extend(b"$PhysicalNames\n1\n2 1 \"body\"\n$EndPhysicalNames\n$Nodes\n4\n");
    for (tag, [x, y]) in (1..).zip([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]]) {
        binary.extend(ints(&[tag]));
        binary.extend([x, y, 0.0].map(f64::to_be_bytes).as_flattened());
    }
    binary.extend([b"\n$EndNodes\n$Elements\n1\n", &ints(&[3, 1, 2, 1, 1, 1, 1, 2, 3, 4])[..]].concat());
    binary.extend(b"\n$EndElements\n");
    let folder = Folder::new();
    for bytes in [binary, SQUARE.encode_utf16().flat_map(u16::to_le_bytes).collect()] {
        assert_near(total(&file(&folder.write("a.msh", bytes)), "BodyForce(x: 1)"), 1.0, 1e-12);
    }
}

#[test]
fn a_file_cut_off_at_any_byte_is_refused() {
    let folder = Folder::new();
    let job = bar(&folder.path("cut.msh"));
    for name in ["two_groups_22.msh", "wedge6_41.msh", "wedge15_22_binary.msh", "tet4_41_binary.msh"] {
        let bytes = std::fs::read(sample(name)).unwrap();
        for length in 0..bytes.trim_ascii_end().len() {
            folder.write("cut.msh", &bytes[..length]);
            assert_refused(job.clone().prepare(), "cut.msh");
        }
    }
}

#[test]
fn the_collection_lists_every_nth_increment_and_the_last() {
    let folder = Folder::new();
    let job = bar(&sample("hex8_41.msh")).set("steps.0.increment", "Fixed(0.125)").unwrap();
    job.set("output", "[Vtu(every: 3)]").unwrap().prepare().unwrap().out(folder.path("out")).solve().unwrap();
    let collection = folder.read("out/bar.pvd");
    assert_eq!(collection.matches("<DataSet").count(), 3);
    for (number, time) in (1..).zip(["0.375", "0.75", "1.0"]) {
        assert!(collection.contains(&format!(r#"timestep="{time}" part="0" file="bar_000{number}.vtu""#)));
        assert!(folder.path(&format!("out/bar_000{number}.vtu")).is_file());
    }
}

#[test]
fn the_bracket_agrees_with_calculix() {
    let results = Job::open(repository("configs/bracket.ron")).unwrap().run().unwrap();
    // CalculiX 2.20 with C3D10 on the same mesh.
    assert_near(results.last("tip").unwrap(), -0.0800699, 1e-4);
    assert_near(results.last("reaction").unwrap(), 2000.0, 1e-4);
}
