//! The coarse meshes, and barycentric interpolation between them.

use std::sync::{Arc, Mutex, PoisonError};

use billet_multigrid::{Coarsening, Coarser, Interpolation, Picture};
use billet_sdk::prelude::*;

#[derive(Clone, Copy)]
pub enum Method {
    NodeNested,
    NonNested,
}

pub struct Ladder {
    method: Method,
    ratio: f64,
    coarsest: usize,
    kept: Mutex<Option<Kept>>,
}

/// The rungs of one mesh, which its matrix's pattern stands for, under one set of supports.
struct Kept {
    pattern: Arc<Lists>,
    fixed: Vec<bool>,
    rungs: Arc<[Rung]>,
}

/// A coarse mesh, and the interpolation from it to the next finer.
pub struct Rung {
    mesh: Arc<Mesh>,
    transfer: Arc<Interpolation>,
}

impl Ladder {
    pub fn new(method: Method, ratio: f64, coarsest: usize) -> Self {
        Self { method, ratio, coarsest, kept: Mutex::new(None) }
    }

    fn meshes(&self, finest: &Mesh) -> Result<Vec<Arc<Mesh>>> {
        let mut meshes: Vec<Arc<Mesh>> = Vec::new();
        if finest.shapes().contains(&Shape::Tet10) && finest.node_count() > self.coarsest {
            meshes.push(Arc::new(corners(finest)));
        }
        loop {
            let fine = meshes.last().map_or(finest, |mesh| &**mesh);
            if fine.node_count() <= self.coarsest {
                return Ok(meshes);
            }
            let coarse = match self.method {
                Method::NodeNested => billet_cavity::node_nested(fine, self.ratio)?.0,
                Method::NonNested => billet_cavity::non_nested(fine, self.ratio)?,
            };
            // A thin or intricate body cannot lose more nodes.
            if 3 * coarse.node_count() > 2 * fine.node_count() {
                return Ok(meshes);
            }
            meshes.push(Arc::new(coarse));
        }
    }
}

impl Coarsening for Ladder {
    /// The rungs, and how many of them have been taken.
    type Level = (Arc<[Rung]>, usize);

    fn finest(&self, system: &System) -> Result<Self::Level> {
        let size = system.matrix.block_size();
        let origin = system.origin.filter(|origin| origin.fixed.len() == size * origin.mesh.node_count());
        let Origin { mesh, fixed, .. } = origin.ok_or_else(no_tetrahedra)?;
        self.accepts_mesh(Some(mesh))?;
        let mut kept = self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        let meshes = match kept.as_ref().filter(|kept| Arc::ptr_eq(&kept.pattern, system.matrix.pattern())) {
            Some(kept) if kept.fixed == fixed => return Ok((kept.rungs.clone(), 0)),
            Some(kept) => kept.rungs.iter().map(|rung| rung.mesh.clone()).collect(),
            None => self.meshes(mesh)?,
        };
        let (mut rungs, mut supports) = (Vec::<Rung>::new(), fixed.to_vec());
        for coarse in meshes {
            let fine = rungs.last().map_or(mesh, |rung| &rung.mesh);
            let transfer = interpolation(fine, &coarse, size, &mut supports)?;
            rungs.push(Rung { mesh: coarse, transfer: Arc::new(transfer) });
        }
        let (pattern, fixed) = (system.matrix.pattern().clone(), fixed.to_vec());
        Ok((kept.insert(Kept { pattern, fixed, rungs: rungs.into() }).rungs.clone(), 0))
    }

    fn coarsen(&self, _: &System, _: &BlockMatrix, (rungs, taken): Self::Level) -> Result<Option<Coarser<Self::Level>>> {
        Ok(rungs.get(taken).map(|rung| (Box::new(rung.transfer.clone()) as _, (rungs.clone(), taken + 1))))
    }

    fn picture(&self, (rungs, taken): &Self::Level) -> Option<Picture> {
        Some(Picture::Mesh(Box::new(Mesh::clone(&rungs[taken - 1].mesh))))
    }

    /// A viscosity changes too much from one matrix to the next for old coarse operators to serve.
    fn refreshes(&self) -> bool {
        false
    }

    fn takes_saddle_points(&self) -> bool {
        true
    }

    fn accepts_mesh(&self, mesh: Option<&Mesh>) -> Result<()> {
        let is_tetrahedral = |mesh: &&Mesh| mesh.shapes().iter().all(|shape| shape.linear() == Shape::Tet4);
        mesh.filter(is_tetrahedral).map(drop).ok_or_else(no_tetrahedra)
    }
}

fn no_tetrahedra() -> Error {
    Error::input("coarse meshes need a mesh of Tet4 or Tet10 cells behind the matrix, with all unknowns on its nodes")
        .help("use `SmoothedAggregation`")
}

/// The linear mesh on the corners of a quadratic one.
fn corners(mesh: &Mesh) -> Mesh {
    let mut is_corner = vec![false; mesh.node_count()];
    mesh.cells().iter().flat_map(|nodes| &nodes[..4]).for_each(|&node| is_corner[node as usize] = true);
    let (mut linear, mut numbers) = (Mesh::default(), vec![0; mesh.node_count()]);
    for node in (0..mesh.node_count()).filter(|&node| is_corner[node]) {
        numbers[node] = linear.add_node(mesh.node_ids()[node], mesh.positions()[node]);
    }
    for (nodes, &id) in mesh.cells().iter().zip(mesh.cell_ids()) {
        linear.add_cell(id, Shape::Tet4, &[0, 1, 2, 3].map(|corner| numbers[nodes[corner] as usize]));
    }
    linear
}

/// Each fine node takes the barycentric mean of the coarse cell around it, or next to it. `fixed` arrives as the
/// fine level's supports and leaves as the coarse one's, where a node has those of the fine node nearest to it.
fn interpolation(fine: &Mesh, coarse: &Mesh, size: usize, fixed: &mut Vec<bool>) -> Result<Interpolation> {
    let locator = Locator::new(coarse).ok_or_else(no_tetrahedra)?;
    let locations = parallel::map(fine.positions().chunks(1024), |positions| {
        positions.iter().map(|&at| locator.find(&at.into())).collect::<Vec<_>>()
    });
    let (mut parents, mut weights) = (Lists::default(), Vec::new());
    let mut nearest = vec![(0.0, None); coarse.node_count()];
    for (node, location) in locations.iter().flatten().enumerate() {
        let shares = coarse.cells()[location.cell].iter().copied().zip(location.weights);
        let shares = shares.filter(|(_, weight)| weight.abs() > 1e-7);
        parents.push(shares.clone().map(|(parent, _)| parent));
        for (parent, weight) in shares {
            weights.push(weight as f32);
            if weight > nearest[parent as usize].0 {
                nearest[parent as usize] = (weight, Some(node));
            }
        }
    }
    let of_node = |&(_, node): &(f64, Option<usize>)| {
        (0..size).map(move |component| node.map(|node| node * size + component))
    };
    let supports: Vec<bool> =
        nearest.iter().flat_map(of_node).map(|unknown| unknown.is_none_or(|unknown| fixed[unknown])).collect();
    let transfer = Interpolation::new(parents, weights, size, (fixed, &supports));
    *fixed = supports;
    Ok(transfer)
}
