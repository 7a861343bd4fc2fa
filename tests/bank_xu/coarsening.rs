//! What every coarse mesh keeps.

use std::collections::{BTreeMap, BTreeSet};

use billet_bank_xu::{Role, Triangulation};
use billet_fem::Job;
use billet_fem::sdk::prelude::*;

use super::lake;
use crate::fixtures::with;

fn mesh_of(job: Job) -> Mesh {
    job.prepare().unwrap().model().mesh().clone()
}

/// Asserts that the triangles are positive and conforming. Returns Euler's characteristic of each part,
/// and the vertices on the boundary or on an interface.
fn inspect(level: &Triangulation) -> (BTreeMap<u32, isize>, BTreeSet<[u64; 2]>) {
    let mut edges = BTreeMap::new();
    let mut parts = BTreeMap::<u32, (BTreeSet<_>, BTreeSet<_>, isize)>::new();
    for &([a, b, c], part) in &level.triangles {
        let [p, q, r] = [a, b, c].map(|vertex| level.positions[vertex as usize]);
        assert!((q[0] - p[0]) * (r[1] - p[1]) > (q[1] - p[1]) * (r[0] - p[0]));
        let own = parts.entry(part).or_default();
        own.2 += 1;
        for (from, to) in [(a, b), (b, c), (c, a)] {
            assert!(edges.insert((from, to), part).is_none());
            own.0.insert(from);
            own.1.insert((from.min(to), from.max(to)));
        }
    }
    assert_eq!(edges.keys().map(|edge| edge.0).collect::<BTreeSet<_>>().len(), level.vertex_count());
    let lines = edges.iter().filter(|&(&(from, to), part)| edges.get(&(to, from)) != Some(part));
    (
        parts
            .iter()
            .map(|(&part, (vertices, edges, cells))| {
                (part, vertices.len() as isize - edges.len() as isize + cells)
            })
            .collect(),
        lines.map(|(edge, _)| level.positions[edge.0 as usize].map(f64::to_bits)).collect(),
    )
}

fn with_role(level: &Triangulation, is_wanted: impl Fn(Role) -> bool) -> BTreeSet<[u64; 2]> {
    let vertices = level.positions.iter().zip(&level.roles).filter(|(_, role)| is_wanted(**role));
    vertices.map(|(at, _)| at.map(f64::to_bits)).collect()
}

/// Coarsens as far as it goes, checks each level, and returns the last.
fn exhaust(mut fine: Triangulation) -> Triangulation {
    let (characteristics, corners) = (inspect(&fine).0, with_role(&fine, |role| role == Role::Corner));
    while let Some(descent) = fine.coarsen(3) {
        let coarse = &descent.coarse;
        assert_eq!(
            inspect(coarse),
            (characteristics.clone(), with_role(coarse, |role| role != Role::Interior))
        );
        assert_eq!(with_role(coarse, |role| role == Role::Corner), corners);
        if fine.supports.iter().all(|&mask| mask == 0) {
            let mut values = vec![0.0; fine.vertex_count()];
            descent.transfer(&fine, 1).prolong(&vec![1.0; coarse.vertex_count()], &mut values);
            assert!(values.iter().all(|&value| value == 1.0));
        }
        fine = descent.coarse;
    }
    fine
}

#[test]
fn coarse_lakes_keep_their_holes_corners_interfaces_and_constants() {
    for seed in 0..24 {
        let (vertices, islands) = (500 + 100 * seed, seed % 8);
        let source = format!("Lake(vertices: {vertices}, islands: {islands}, seed: {seed})");
        let mesh = mesh_of(with(
            lake(500),
            &[("mesh", &source), ("steps.0.conditions", r#"[Fix(on: "shore", value: 0)]"#)],
        ));
        assert!(mesh.node_count().abs_diff(vertices) < vertices / 8, "{source}: {}", mesh.node_count());
        let whole = Triangulation::new(&mesh, |_| 0, |_| 0);
        assert_eq!(inspect(&whole).0[&0], 1 - islands as isize);
        assert!(exhaust(whole).vertex_count() < 200, "{source}");
        let part = |cell: usize| usize::from(mesh.positions()[mesh.cells()[cell][0] as usize][0] > 0.3);
        exhaust(Triangulation::new(&mesh, part, |_| 0));
    }
}

#[test]
fn a_grid_keeps_its_corners_its_interface_and_the_ends_of_its_supports() {
    let grid = "Rectangle(size: (32, 32), cells: (32, 32), shape: Tri3)";
    let mesh =
        mesh_of(with(lake(500), &[("mesh", grid), ("steps.0.conditions", r#"[Fix(on: "x0", value: 0)]"#)]));
    let part = |cell: usize| {
        usize::from(mesh.cells()[cell].iter().any(|&node| mesh.positions()[node as usize][1] > 13.5))
    };
    let supports = |node: usize| u8::from(matches!(mesh.positions()[node], [4.5..21.5, ..0.5, _]));
    let last = exhaust(Triangulation::new(&mesh, part, supports));
    assert!(last.vertex_count() < 30, "{}", last.vertex_count());
    let corners = [[0, 0], [32, 0], [0, 32], [32, 32], [0, 13], [32, 13], [5, 0], [21, 0]];
    let corners = corners.map(|at| at.map(|coordinate| f64::from(coordinate).to_bits()));
    assert_eq!(with_role(&last, |role| role == Role::Corner), corners.into());
    for (vertices, part) in &last.triangles {
        let heights = vertices.map(|vertex| last.positions[vertex as usize][1] - 13.0);
        assert!(heights.iter().all(|&height| if *part == 1 { height >= 0.0 } else { height <= 0.0 }));
    }
}
