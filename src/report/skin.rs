//! One rank's part of the surface of a mesh, in few enough triangles for a page.

use std::collections::{BTreeSet, HashMap};

use billet_sdk::prelude::*;

const MOST_NODES: usize = 12_000;

pub struct Skin {
    /// The mesh's nodes that it keeps.
    pub nodes: Vec<usize>,
    pub triangles: Vec<[u16; 3]>,
    /// The edges of the faces; none if nodes had to be merged.
    pub edges: Vec<[u16; 2]>,
}

impl Skin {
    pub fn new(mesh: &Mesh, team: &Team) -> Self {
        let (mut triangles, mut edges) = (Vec::new(), Vec::new());
        let mut add = |shape: Shape, nodes: &[u32]| {
            let (count, is_curved) = (shape.corner_count(), shape.order() == 2);
            let (corners, middles) =
                (&nodes[..count], if is_curved { &nodes[count..2 * count] } else { &nodes[..count] });
            triangles.extend((2..count).map(|i| [middles[0], middles[i - 1], middles[i]]));
            for (i, next) in (0..count).map(|i| (i, (i + 1) % count)) {
                triangles.extend(is_curved.then(|| [middles[i], corners[next], middles[next]]));
                edges.extend([[corners[i], middles[i]], [middles[i], corners[next]]]);
            }
        };
        match mesh.dimension() {
            2 => (0..mesh.cell_count())
                .filter(|&cell| team.owns_cell(cell))
                .for_each(|cell| add(mesh.shapes()[cell], &mesh.cells()[cell])),
            _ => boundary(mesh, team)
                .into_iter()
                .for_each(|face| add(mesh.side(face).shape, &mesh.face_nodes(face).collect::<Vec<_>>())),
        }
        let (nodes, index, is_whole) = merge(mesh, &triangles, (MOST_NODES / team.count()).max(200));
        let distinct = |[a, b, c]: &[u16; 3]| a != b && b != c && a != c;
        let triangles = triangles.iter().map(|nodes| nodes.map(|node| index[node as usize])).filter(distinct);
        let edges = edges.iter().filter(|[a, b]| is_whole && a != b).map(|&[a, b]| [a.min(b), a.max(b)]);
        Self {
            nodes,
            triangles: triangles.collect::<BTreeSet<_>>().into_iter().collect(),
            edges: edges
                .collect::<BTreeSet<_>>()
                .iter()
                .map(|nodes| nodes.map(|node| index[node as usize]))
                .collect(),
        }
    }
}

/// The faces of this rank's cells that no two cells share.
fn boundary(mesh: &Mesh, team: &Team) -> Vec<Face> {
    // The marks of a face's two sides cancel, so only nodes on the boundary keep any.
    let mix = |x: u64| (x ^ x >> 29).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let keys: Vec<u64> = (1..=mesh.node_count() as u64).map(|node| mix(mix(node))).collect();
    let mut marks = vec![0_u64; mesh.node_count()];
    for (nodes, shape) in mesh.cells().iter().zip(mesh.shapes()) {
        for side in shape.sides() {
            let corners = side.nodes[..side.shape.corner_count()].iter().map(|&local| nodes[local] as usize);
            let mark = corners.clone().fold(0_u64, |sum, node| sum.wrapping_add(keys[node]));
            corners.for_each(|node| marks[node] ^= mark);
        }
    }
    let mut marked: Vec<f64> = marks.iter().map(|&mark| f64::from(mark != 0)).collect();
    team.refresh(&mut marked, 1);
    let is_outer = |node: u32| marked[node as usize] != 0.0;
    let may_be_outer =
        |&face: &Face| mesh.face_nodes(face).take(mesh.side(face).shape.corner_count()).all(is_outer);
    let pieces = parallel::map(parallel::ranges(mesh.cell_count(), 8192), |cells| {
        let cells =
            cells.filter(|&cell| team.owns_cell(cell) && mesh.cells()[cell].iter().copied().any(is_outer));
        let faces = cells.flat_map(|cell| mesh.faces_of(cell as u32)).filter(may_be_outer);
        faces.filter(|&face| mesh.is_on_boundary(face)).collect::<Vec<_>>()
    });
    pieces.concat()
}

/// Clusters the nodes of triangles on a grid until they are few enough (Rossignac and Borrel 1993). Only nodes that face
/// the same way are merged, which keeps edges and thin walls. Returns the nodes that stay, the place among those of each
/// node of the mesh, and whether all stay.
fn merge(mesh: &Mesh, triangles: &[[u32; 3]], most: usize) -> (Vec<usize>, Vec<u16>, bool) {
    let at = |node: usize| Vector3::from(mesh.positions()[node]);
    let (mut normals, mut area) = (vec![None::<Vector3>; mesh.node_count()], 0.0);
    for nodes in triangles {
        let [a, b, c] = nodes.map(|node| at(node as usize));
        let normal = (b - a).cross(&(c - a));
        area += normal.norm() / 2.0;
        nodes.iter().for_each(|&node| *normals[node as usize].get_or_insert_default() += normal);
    }
    let used: Vec<(usize, Vector3)> =
        normals.iter().enumerate().filter_map(|(node, it)| Some((node, (*it)?))).collect();
    let ([low, high], is_whole) = (mesh.bounds().map(Vector3::from), used.len() <= most);
    let (mut spacing, mut index) =
        ((area / most as f64).sqrt().max(1e-9 * mesh.extent()), vec![0; mesh.node_count()]);
    loop {
        let (mut clusters, mut nodes) = (HashMap::new(), Vec::<usize>::new());
        for &(node, normal) in &used {
            let cell: [i64; 3] = (at(node) - low).map(|x| (x / spacing) as i64).into();
            let facing: [i8; 3] = (normal / normal.amax()).map(|x| (1.3 * x).round() as i8).into();
            let place =
                *clusters.entry((cell, facing, if is_whole { node } else { 0 })).or_insert(nodes.len());
            let remoteness = |node: usize| (at(node) * 2.0 - low - high).norm_squared();
            match nodes.get_mut(place) {
                Some(kept) if remoteness(node) > remoteness(*kept) => *kept = node,
                Some(_) => {}
                None => nodes.push(node),
            }
            index[node] = place as u16;
        }
        if nodes.len() <= most {
            return (nodes, index, is_whole);
        }
        spacing *= 1.05 * (nodes.len() as f64 / most as f64).sqrt();
    }
}
