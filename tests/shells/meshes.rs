//! The shell meshes, and `Extrude`.

use std::f64::consts::{PI, TAU};

use billet_fem::sdk::plugin::quote;

use super::{ELASTIC, held, probe, shell};
use crate::common::{Folder, assert_near};
use crate::meshes::assert_refused;

/// The volume or the area that a unit load along x acts on.
fn total(mesh: &str, load: &str) -> f64 {
    probe(shell(mesh, ELASTIC, &format!("Hold(on: All), {load}"), "Reaction(component: X, scale: -1)"))
}

/// Checks the volume and the areas, and that these groups are all and cover the boundary once.
#[track_caller]
fn check(mesh: &str, volume: f64, areas: &[(&str, f64)], tolerance: f64) {
    println!("{mesh}");
    assert_near(total(mesh, r#"BodyForce(on: "body", x: 1)"#), volume, tolerance);
    let area = |on: &str| total(mesh, &format!("Traction(on: {on}, x: 1)"));
    let found: Vec<f64> = areas.iter().map(|(group, _)| area(&quote(group))).collect();
    found.iter().zip(areas).for_each(|(&found, &(_, wanted))| assert_near(found, wanted, tolerance));
    assert_near(found.iter().sum(), area("All"), 1e-12);
    let is_open = areas.len() > 2;
    if is_open {
        assert_near(area(r#""edges""#), found[2..].iter().sum(), 1e-12);
    }
    let groups = held(mesh, ELASTIC).prepare().unwrap().model().mesh().groups().len();
    assert_eq!(groups, areas.len() + 1 + usize::from(is_open));
}

#[test]
fn flat_shells_have_their_volumes_and_groups() {
    let areas = [("bottom", 6.0), ("top", 6.0), ("x0", 0.2), ("x1", 0.2), ("y0", 0.3), ("y1", 0.3)];
    check("Plate(size: (3, 2), thickness: 0.1, cells: (3, 1), origin: (1, 2, 3))", 0.6, &areas, 1e-12);
    let sheet =
        "Extrude(mesh: Rectangle(size: (3, 2), cells: (3, 2)), thickness: 0.1, offset: 0.5, layers: 2)";
    check(sheet, 0.6, &areas, 1e-12);
    assert_eq!(held(sheet, ELASTIC).prepare().unwrap().model().mesh().bounds(), [[0.0; 3], [3.0, 2.0, 0.1]]);

    let ring = "AnnularPlate(inner_radius: 1, outer_radius: 2, thickness: 0.1, cells: (2, 48)";
    let (face, cut) = (3.0 * PI, [("start", 0.1), ("end", 0.1)]);
    let areas = [("bottom", face), ("top", face), ("inner", 0.2 * PI), ("outer", 0.4 * PI), cut[0], cut[1]];
    check(&format!("{ring})"), 0.1 * face, &areas[..4], 3e-3);
    check(&format!("{ring}, slit: true)"), 0.1 * face, &areas, 3e-3);
}

#[test]
fn round_shells_have_their_volumes_and_groups() {
    for (angle, turn, count) in [(360, TAU, 4), (90, PI / 2.0, 6)] {
        let cut = |area: f64| [("start", area), ("end", area)];
        let mesh =
            format!("CylinderShell(radius: 1, length: 2, thickness: 0.2, cells: (48, 2), angle: {angle})");
        let areas = [("inner", 1.8 * turn), ("outer", 2.2 * turn), ("z0", 0.2 * turn), ("z1", 0.2 * turn)];
        check(&mesh, 0.4 * turn, &[&areas[..], &cut(0.4)].concat()[..count], 3e-3);

        let mesh =
            format!("TorusShell(radius: 3, tube_radius: 1, thickness: 0.2, cells: (48, 48), angle: {angle})");
        let areas = [[("inner", 2.7 * TAU * turn), ("outer", 3.3 * TAU * turn)], cut(0.2 * TAU)];
        check(&mesh, 0.6 * TAU * turn, &areas.concat()[..count - 2], 6e-3);

        let mesh = format!(
            "SphereShell(radius: 1, thickness: 0.2, cells: 12, latitudes: (-30, 30), angle: {angle})"
        );
        let rim = 0.2 * 0.75_f64.sqrt() * turn;
        let areas = [("inner", 0.81 * turn), ("outer", 1.21 * turn), ("south", rim), ("north", rim)];
        check(&mesh, 0.602 / 3.0 * turn, &[&areas[..], &cut(0.2 * PI / 3.0)].concat()[..count], 8e-3);
    }
    let areas = [("inner", 3.24 * PI), ("outer", 4.84 * PI)];
    check("SphereShell(radius: 1, thickness: 0.2, cells: 12)", 0.602 * 4.0 / 3.0 * PI, &areas, 8e-3);
}

#[test]
fn impossible_shells_are_refused() {
    for (mesh, words) in [
        ("Plate(size: (1, 1), thickness: 0.1, cells: (100000, 100000))", "fewer cells"),
        ("AnnularPlate(inner_radius: 2, outer_radius: 1, thickness: 0.1, cells: (1, 8))", "above the inner"),
        ("CylinderShell(radius: 1, length: 1, thickness: 2, cells: (8, 1))", "below the diameter"),
        ("CylinderShell(radius: 1, length: 1, thickness: 0.1, cells: (2, 1))", "spans 180"),
        ("TorusShell(radius: 1, tube_radius: 1, thickness: 0.1, cells: (8, 8))", "outer radius"),
        ("SphereShell(radius: 1, thickness: 0.1, cells: 4, latitudes: (0, 90))", "between the poles"),
        ("SphereShell(radius: 1, thickness: 0.1, cells: 4, angle: 90)", "give `latitudes`"),
        ("SphereShell(radius: 1, thickness: 0.1, cells: 4000000000)", "fewer cells"),
        ("Extrude(mesh: Rectangle(size: (1, 1), cells: (1, 1), shape: Tri3), thickness: 1)", "RecombineAll"),
        ("Extrude(mesh: Rectangle(size: (1, 1), cells: (1, 1), shape: Quad8), thickness: 1)", "first order"),
        ("Extrude(mesh: Box(size: (1, 1, 1), cells: (1, 1, 1)), thickness: 1)", "not a solid"),
    ] {
        assert_refused(held(mesh, ELASTIC).prepare(), words);
    }
}

/// The corners of a unit cube, and two more beside it.
const NODES: &str =
    "10\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n5 0 0 1\n6 1 0 1\n7 1 1 1\n8 0 1 1\n9 2 0 0\n10 2 1 0";

/// The extrusion of a Gmsh surface, whose elements of two nodes are in the group `rim`.
fn extruded(folder: &Folder, elements: &[&str], thickness: f64, rim: &str) -> String {
    let line = |(index, nodes): (usize, &&str)| {
        let (kind, group) = if nodes.split(' ').count() == 2 { (1, 2) } else { (3, 1) };
        format!("{} {kind} 2 {group} 1 {nodes}\n", index + 1)
    };
    let text = format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n2 1 \"body\"\n1 2 \"{rim}\"\n$EndPhysicalNames\n\
         $Nodes\n{NODES}\n$EndNodes\n$Elements\n{}\n{}$EndElements\n",
        elements.len(),
        elements.iter().enumerate().map(line).collect::<String>()
    );
    let file = folder.write("surface.msh", text);
    format!("Extrude(mesh: File({}), thickness: {thickness})", quote(file.to_str().unwrap()))
}

#[test]
fn folds_are_mitred_whichever_way_the_cells_run() {
    let folder = Folder::new();
    // A box without a lid, whose first cell faces outwards and whose others disagree.
    let elements = ["1 4 3 2", "1 2 6 5", "2 6 7 3", "3 4 8 7", "8 4 1 5", "5 6", "6 7", "8 7", "8 5"];
    let [inner, outer] = [(0.9, 0.95), (1.1, 1.05)].map(|(width, height)| width * (width + 4.0 * height));
    let volume = 1.1 * 1.1 * 1.05 - 0.9 * 0.9 * 0.95;
    let areas = [("bottom", inner), ("top", outer), ("rim", 0.4)];
    check(&extruded(&folder, &elements, 0.1, "rim"), volume, &areas, 1e-12);
    assert_refused(held(&extruded(&folder, &elements, 1.5, "rim"), ELASTIC).prepare(), "inside out");
    assert_refused(held(&extruded(&folder, &elements, 0.1, "top"), ELASTIC).prepare(), "another name");
}

#[test]
fn surfaces_without_two_sides_are_refused() {
    let folder = Folder::new();
    for (elements, words) in [
        (&["1 2 3 4", "2 9 10 3", "2 3 7 6"][..], "branches"),
        (&["1 2 3 4", "2 3 7 6", "6 7 1 4"], "one side"),
        (&["1 2 9 7"], "in a line"),
    ] {
        assert_refused(held(&extruded(&folder, elements, 0.1, "rim"), ELASTIC).prepare(), words);
    }
}
