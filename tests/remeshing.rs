//! Remeshing and coarsening of tetrahedra, against the geometry of the bodies.

use std::collections::BTreeMap;
use std::f64::consts::PI;
use std::path::Path;

use billet_cavity::{node_nested, non_nested};
use billet_core::plugin::{Kind, Registry, Workshop};
use billet_sdk::prelude::*;
use proptest::prelude::*;
use proptest::strategy::Strategy;
use proptest::test_runner::RngSeed;

fn try_build<K: Kind + ?Sized>(text: &str) -> Result<Box<K>> {
    Workshop::new(&Registry::linked()?, Path::new("")).builder("").build(&Slot::new(text))
}

fn remesher(options: &str) -> Box<dyn Remesher> {
    try_build(&format!("Topological({options})")).unwrap()
}

/// A mesh whose groups list no nodes, as the engine hands it over.
fn generate(text: &str) -> Mesh {
    let mut mesh = try_build::<dyn MeshSource>(text).unwrap().mesh().unwrap();
    for name in mesh.groups().keys().cloned().collect::<Vec<_>>() {
        mesh.group_mut(&name).nodes.clear();
    }
    mesh
}

fn cube(cells: u32) -> Mesh {
    generate(&format!("Box(size: (1, 1, 1), cells: ({cells}, {cells}, {cells}), shape: Tet4)"))
}

fn moved(mesh: &Mesh, map: impl Fn([f64; 3]) -> [f64; 3]) -> Mesh {
    let mut mesh = mesh.clone();
    mesh.positions_mut().iter_mut().for_each(|at| *at = map(*at));
    mesh
}

/// A body that has flowed since a remeshing made it.
fn flowed<'a>(made: &'a Mesh, now: &'a Mesh) -> Body<'a> {
    let mut body = Body::new(made);
    (body.mesh, body.is_first) = (now, false);
    body
}

fn at(mesh: &Mesh, node: u32) -> Vector3 {
    mesh.positions()[node as usize].into()
}

/// The volume and the quality of each cell.
fn measures(mesh: &Mesh) -> impl Iterator<Item = (f64, f64)> {
    mesh.cells().iter().map(|nodes| {
        let [a, b, c, d] = [0, 1, 2, 3].map(|corner| at(mesh, nodes[corner]));
        let edge = [b - a, c - a, d - a, c - b, d - b, d - c].iter().map(Vector3::norm).sum::<f64>() / 6.0;
        let volume = Matrix3::from_columns(&[b - a, c - a, d - a]).determinant() / 6.0;
        (volume, volume * 72.0_f64.sqrt() / edge.powi(3))
    })
}

fn volume(mesh: &Mesh) -> f64 {
    measures(mesh).map(|(volume, _)| volume).sum()
}

fn worst(mesh: &Mesh) -> f64 {
    measures(mesh).fold(1.0, |least, (_, quality)| quality.min(least))
}

fn area(mesh: &Mesh, group: &str) -> f64 {
    let areas = mesh.groups()[group].faces.iter().map(|&face| {
        let corners: Vec<_> = mesh.face_nodes(face).map(|node| at(mesh, node)).collect();
        (corners[1] - corners[0]).cross(&(corners[2] - corners[0])).norm() / 2.0
    });
    areas.sum()
}

fn points_of(mesh: &Mesh, group: &str) -> Vec<Vector3> {
    let nodes = mesh.groups()[group].faces.iter().flat_map(|&face| mesh.face_nodes(face));
    nodes.map(|node| at(mesh, node)).collect()
}

/// Positive cells that meet face to face, inside a closed surface with Euler's number of a ball or a ring.
#[track_caller]
fn assert_conforming(mesh: &Mesh, holes: usize) {
    assert!(worst(mesh) > 0.0);
    assert!(mesh.cells_of_nodes().iter().all(|cells| !cells.is_empty()));
    let mut faces = BTreeMap::new();
    for face in (0..mesh.cell_count() as u32).flat_map(|cell| mesh.faces_of(cell)) {
        let nodes: Vec<u32> = mesh.face_nodes(face).collect();
        let first = (0..3).min_by_key(|&corner| nodes[corner]).unwrap();
        assert!(faces.insert([0, 1, 2].map(|corner| nodes[(first + corner) % 3]), ()).is_none());
    }
    let outer: Vec<_> = faces.keys().filter(|&&[a, b, c]| !faces.contains_key(&[a, c, b])).collect();
    let mut edges: Vec<_> = outer.iter().flat_map(|&&[a, b, c]| [[a, b], [b, c], [c, a]]).collect();
    edges.sort_unstable();
    assert!(edges.windows(2).all(|pair| pair[0] != pair[1]));
    assert!(edges.iter().all(|&[a, b]| edges.binary_search(&[b, a]).is_ok()));
    let nodes = edges.chunk_by(|a, b| a[0] == b[0]).count();
    assert_eq!(nodes + outer.len() + 2 * holes, edges.len() / 2 + 2);
}

/// A block, a quarter of a cylinder or a ring, rippled, sheared and squeezed; and its number of holes.
fn distorted() -> impl Strategy<Value = (Mesh, usize)> {
    const BODIES: [&str; 3] = [
        "Box(size: (1, 1, 1), cells: (6, 5, 7), shape: Tet4)",
        "Cylinder(radius: 1, length: 1, cells: (3, 6, 6), angle: 90, shape: Tet4)",
        "Tube(inner_radius: 0.6, outer_radius: 1, length: 0.5, cells: (2, 28, 3), shape: Tet4)",
    ];
    (0..3_usize, 0.3..1.5, -1.0..1.0, 0.0..0.12, 0.0..PI).prop_map(|(body, squeeze, shear, ripple, phase)| {
        let map = |[x, y, z]: [f64; 3]| {
            let wave = |along: f64| ripple * f64::sin(4.0 * along + phase);
            [(x + shear * z + wave(y)) / squeeze, y + wave(z), z * squeeze]
        };
        (moved(&generate(BODIES[body]), map), usize::from(body == 2))
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 12,
        rng_seed: RngSeed::Fixed(2017),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn remeshing_leaves_good_cells_that_carry_a_linear_field((old, holes) in distorted(), size in 0.15..0.4) {
        let new = remesher(&format!("size: {size}")).remesh(&Body::new(&old)).unwrap();
        assert_conforming(&new, holes);
        prop_assert!(worst(&new) > 0.2, "{}", worst(&new));
        prop_assert!((volume(&new) / volume(&old) - 1.0).abs() < 1e-6);
        let (locator, field) = (Locator::new(&old).unwrap(), |at: Vector3| 1.0 + 2.0 * at.x - 3.0 * at.y + at.z);
        for &point in new.positions() {
            let found = locator.find(&point.into());
            let values = old.cells()[found.cell].iter().map(|&node| field(at(&old, node)));
            let value: f64 = values.zip(found.weights).map(|(value, weight)| value * weight).sum();
            prop_assert!((value - field(point.into())).abs() < 1e-10);
        }
    }

    #[test]
    fn coarsening_leaves_conforming_meshes((fine, holes) in distorted(), ratio in 2.0..8.0) {
        let (nested, origins) = node_nested(&fine, ratio).unwrap();
        prop_assert!((0..).zip(&origins).all(|(node, &origin)| at(&nested, node) == at(&fine, origin)));
        for coarse in [nested, non_nested(&fine, ratio).unwrap()] {
            assert_conforming(&coarse, holes);
            let reached = fine.node_count() as f64 / coarse.node_count() as f64;
            prop_assert!((reached / ratio - 1.0).abs() < 0.25, "{reached}");
            prop_assert!((volume(&coarse) / volume(&fine) - 1.0).abs() < 0.15);
        }
    }
}

#[test]
fn coarsening_counts_corners_alone_and_keeps_a_thin_plate() {
    let fine = generate("Box(size: (2, 2, 0.1), cells: (19, 19, 1), shape: Tet10)");
    let (coarse, _) = node_nested(&fine, 8.0).unwrap();
    assert_conforming(&coarse, 0);
    assert!((100..115).contains(&coarse.node_count()), "{}", coarse.node_count());
    assert!((volume(&coarse) - 0.4).abs() < 0.004, "{}", volume(&coarse));
}

#[test]
fn an_upset_cylinder_keeps_volume_planes_and_node_count() {
    let mut mesh = generate("Cylinder(radius: 1, length: 2, cells: (3, 6, 10), angle: 90, shape: Tet4)");
    let (remesher, first, mut height) = (remesher("size: 0.2"), volume(&mesh), 2.0);
    let mut counts = Vec::new();
    for round in 0..40 {
        let stretch: f64 = if round / 5 % 2 == 0 { 0.8 } else { 1.25 };
        let old = moved(&mesh, |[x, y, z]| [x / stretch.sqrt(), y / stretch.sqrt(), z * stretch]);
        (mesh, height) = (remesher.remesh(&flowed(&mesh, &old)).unwrap(), height * stretch);
        assert!(worst(&mesh) > 0.25 && (mesh.mean_edge() / 0.2 - 1.0).abs() < 0.1);
        counts.push(mesh.node_count() as f64);
    }
    assert_conforming(&mesh, 0);
    assert!((volume(&mesh) / first - 1.0).abs() < 1e-8);
    assert!((counts[39] / counts[9] - 1.0).abs() < 0.1, "{counts:?}");
    assert!(points_of(&mesh, "start").iter().all(|at| at.y == 0.0));
    assert!(points_of(&mesh, "end").iter().all(|at| at.x.abs() < 1e-12));
    assert!(points_of(&mesh, "z1").iter().all(|at| (at.z - height).abs() < 1e-12));
    assert!(points_of(&mesh, "outer").iter().all(|at| (at.xy().norm() - 1.0).abs() < 0.03));
}

#[test]
fn sharp_edges_and_corners_stay_without_groups() {
    let (named, mut old) = (cube(6), Mesh::default());
    (1..).zip(named.positions()).for_each(|(id, &at)| _ = old.add_node(id, at));
    (1..).zip(named.cells().iter()).for_each(|(id, nodes)| _ = old.add_cell(id, Shape::Tet4, nodes));
    for size in [0.12, 0.45] {
        let new = remesher(&format!("size: {size}")).remesh(&Body::new(&old)).unwrap();
        let sides = |at: &[f64; 3]| at.iter().filter(|&&x| x == 0.0 || x == 1.0).count();
        assert_eq!(new.positions().iter().filter(|at| sides(at) == 3).count(), 8);
        assert!(new.positions().iter().flatten().all(|x| (0.0..=1.0).contains(x)));
        assert!((volume(&new) - 1.0).abs() < 1e-12);
    }
}

#[test]
fn groups_keep_their_volumes_areas_and_nodes() {
    let mut old = cube(6);
    let is_within =
        |mesh: &Mesh, node: u32, most: [f64; 3]| at(mesh, node) <= Vector3::from(most).add_scalar(1e-9);
    let cells = (0..).zip(old.cells().iter());
    let corner = cells.filter(|(_, nodes)| nodes.iter().all(|&node| is_within(&old, node, [0.5; 3])));
    old.group_mut("corner").cells = corner.map(|(cell, _)| cell).collect();
    let is_baffle = |node| is_within(&old, node, [0.5, 1.0, 4.0 / 6.0]) && at(&old, node).z > 0.6;
    let faces = (0..old.cell_count() as u32).flat_map(|cell| old.faces_of(cell));
    old.group_mut("baffle").faces = faces.filter(|&face| old.face_nodes(face).all(is_baffle)).collect();
    old.group_mut("pin").nodes = vec![285];
    for size in [0.12, 0.35] {
        let new = remesher(&format!("size: {size}")).remesh(&Body::new(&old)).unwrap();
        let volumes: Vec<_> = measures(&new).collect();
        let corner: f64 = new.groups()["corner"].cells.iter().map(|&cell| volumes[cell as usize].0).sum();
        assert!((corner - 0.125).abs() < 1e-12);
        assert!((area(&new, "baffle") - 2.0 * 0.5).abs() < 1e-12 && (area(&new, "x1") - 1.0).abs() < 1e-12);
        assert_eq!(at(&new, new.groups()["pin"].nodes[0]), at(&old, 285));
    }
}

struct Ball(Vector3, f64);

impl ToolShape for Ball {
    fn nearest(&self, point: &Vector3) -> Option<Wall> {
        let offset = point - self.0;
        Some(Wall::new(offset.norm() - self.1, offset.try_normalize(0.0)?, Matrix3::zeros()))
    }
}

#[test]
fn the_size_falls_towards_a_tool() {
    let (old, floor) = (cube(5), try_build::<dyn ToolShape>("Plane(normal: (0, 0, 1))").unwrap());
    let (mut body, tools) = (Body::new(&old), [&*floor]);
    body.tools = &tools;
    let remesher = remesher("size: 0.25, near_tools: 0.08, reach: 0.6");
    assert!(remesher.reason(&body).unwrap().is_some());
    let new = remesher.remesh(&body).unwrap();
    for (group, size) in [("z0", 0.08), ("z1", 0.25)] {
        let edge = (4.0 / 3.0_f64.sqrt() / new.groups()[group].faces.len() as f64).sqrt();
        assert!((edge / size - 1.0).abs() < 0.2, "{group}: {edge}");
    }
}

#[test]
fn a_tool_between_nodes_is_noticed_and_followed() {
    let old = moved(&cube(4), |[x, y, z]| [x, y, z + 0.01 * z * (x * x + y * y)]);
    let ball = Ball(Vector3::new(0.375, 0.375, 1.15), 0.2);
    let (mut body, tools) = (flowed(&old, &old), [&ball as &dyn ToolShape]);
    body.tools = &tools;
    let remesher = remesher("least_size: 0.05");
    assert!(remesher.reason(&body).unwrap().unwrap().contains("a tool cuts"));
    let new = remesher.remesh(&body).unwrap();
    let gaps: Vec<f64> = points_of(&new, "z1").iter().map(|at| (at - ball.0).norm() - ball.1).collect();
    assert!(gaps.iter().all(|&gap| gap > -1e-6) && gaps.iter().any(|&gap| gap < 1e-6));
    (body.mesh, body.made) = (&new, new.positions());
    assert_eq!(remesher.reason(&body).unwrap(), None);
}

#[test]
fn poor_cells_and_wrong_sizes_are_reasons() {
    let (made, default) = (cube(4), remesher(""));
    assert_eq!(default.reason(&Body::new(&made)).unwrap(), None);
    let flat = moved(&made, |[x, y, z]| [x, y, 0.05 * z]);
    assert!(default.reason(&flowed(&made, &flat)).unwrap().unwrap().contains("quality"));
    assert_eq!(default.reason(&flowed(&flat, &flat)).unwrap(), None, "it was no better when made");
    let long = moved(&made, |at| at.map(|x| 2.0 * x));
    assert!(default.reason(&flowed(&made, &long)).unwrap().unwrap().contains("twice the size"));
    let short = moved(&made, |at| at.map(|x| 0.4 * x));
    assert!(default.reason(&flowed(&made, &short)).unwrap().unwrap().contains("half the size"));
    assert!(remesher("size: 0.2").reason(&Body::new(&made)).unwrap().unwrap().contains("times as long"));
}

#[test]
fn folds_are_reported() {
    let bar = generate("Box(size: (1, 1, 1), cells: (24, 2, 2), shape: Tet4)");
    let bent = |turns: f64, bore: f64, pitch: f64| {
        moved(&bar, |[x, y, z]| {
            let (angle, radius) = (-2.0 * PI * turns * x, bore + y + pitch * x);
            [radius * angle.cos(), radius * angle.sin(), z + pitch * x]
        })
    };
    let (open, crossed) = (bent(0.95, 1.0, 0.2), bent(1.05, 1.0, 0.2));
    assert!(remesher("").reason(&Body::new(&open)).is_ok());
    let error = remesher("").reason(&Body::new(&crossed)).unwrap_err();
    assert!(error.message().contains("through itself at (") && error.remedy().is_some());
    assert!(remesher("on_fold: Warn").reason(&Body::new(&crossed)).is_ok());

    // The flat floor of a block closes like a book around the line x = 0.5.
    let creased = |opening: f64| {
        moved(&cube(8), |[x, y, z]| {
            let angle = z.atan2(x - 0.5) * (360.0 - opening) / 180.0;
            [z.hypot(x - 0.5) * angle.cos(), y, z.hypot(x - 0.5) * angle.sin()]
        })
    };
    assert!(remesher("").reason(&Body::new(&creased(20.0))).is_ok());
    let error = remesher("").reason(&Body::new(&creased(2.0))).unwrap_err();
    assert!(error.message().contains("onto itself at (0.0"), "{}", error.message());
}

#[test]
fn bad_input_is_refused() {
    let (mesh, default) = (cube(2), remesher(""));
    assert!(default.accepts(&generate("Box(size: (1, 1, 1), cells: (1, 1, 1), shape: Tet10)")).is_err());
    assert!(try_build::<dyn Remesher>("Topological(size: 1, near_tools: 2)").is_err());
    assert!(remesher("size: 1e-5").remesh(&Body::new(&mesh)).is_err());
    assert!(node_nested(&mesh, f64::NAN).is_err() && non_nested(&Mesh::default(), 8.0).is_err());
    for factor in [f64::NAN, 0.0, -1.0] {
        let broken = moved(&mesh, |at| at.map(|x| factor * x));
        _ = default.reason(&flowed(&mesh, &broken));
        assert!(default.remesh(&flowed(&mesh, &broken)).is_err() && node_nested(&broken, 8.0).is_err());
    }
}
