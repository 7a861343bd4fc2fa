//! The coarse meshes, and barycentric interpolation between them.

use std::sync::Arc;

use billet_multigrid::{Interpolation, Meshes, Transfer};
use billet_sdk::prelude::*;

/// How a coarse mesh is made.
#[derive(Clone, Copy)]
pub enum Method {
    /// On some of the fine nodes.
    NodeNested,
    /// On nodes of its own.
    NonNested,
}

pub struct Coarsened {
    pub method: Method,
    pub ratio: f64,
    pub coarsest: usize,
    pub restabilize: bool,
}

impl Meshes for Coarsened {
    fn accepts(&self, mesh: Option<&Mesh>) -> Result<()> {
        let is_tetrahedral = |mesh: &&Mesh| mesh.shapes().iter().all(|shape| shape.linear() == Shape::Tet4);
        mesh.filter(is_tetrahedral).map(drop).ok_or_else(no_tetrahedra)
    }

    fn below(&self, finest: &Mesh) -> Result<Vec<Arc<Mesh>>> {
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

    fn transfer(
        &self,
        layout: &Layout,
        fine: &Mesh,
        coarse: &Mesh,
        fixed: &mut Vec<bool>,
    ) -> Result<Arc<dyn Transfer>> {
        if fixed.len() != layout.block_size() * fine.node_count() {
            return Err(no_tetrahedra());
        }
        let interpolation = interpolation(fine, coarse, layout.block_size(), fixed)?;
        let pressure =
            layout.fields().iter().skip(1).find(|(field, _)| !field.is_vector).filter(|_| self.restabilize);
        let Some(&(_, pressure)) = pressure else { return Ok(Arc::new(interpolation)) };
        let factor = (fine.node_count() as f64 / coarse.node_count() as f64).powf(2.0 / 3.0);
        Ok(Arc::new(Restabilized { interpolation, pressure, factor }))
    }
}

/// A bubble stabilizes the pressure in proportion to the square of its cell's size, which a Galerkin product
/// leaves at the fine one's. This gives the coarse level its own.
struct Restabilized {
    interpolation: Interpolation,
    pressure: usize,
    factor: f64,
}

impl Transfer for Restabilized {
    fn prolong(&self, coarse: &[f32], fine: &mut [f32]) {
        self.interpolation.prolong(coarse, fine);
    }

    fn restrict(&self, fine: &[f32], coarse: &mut [f32]) {
        self.interpolation.restrict(fine, coarse);
    }

    fn galerkin(&self, matrix: &BlockMatrix, properties: Properties) -> BlockMatrix {
        let (mut coarse, size) = (self.interpolation.galerkin(matrix, properties), matrix.block_size());
        coarse
            .values_mut()
            .chunks_mut(size * size)
            .for_each(|block| block[self.pressure * (size + 1)] *= self.factor);
        coarse
    }
}

fn no_tetrahedra() -> Error {
    Error::input(
        "coarse meshes need a mesh of Tet4 or Tet10 cells behind the matrix, with all unknowns on its nodes",
    )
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

/// How the nodes of one mesh interpolate those of the next coarser.
pub struct Weights {
    /// How many nodes that has.
    pub coarse_nodes: usize,
    /// For each fine node, the coarse ones with their weights.
    pub weights: Vec<Vec<(usize, f64)>>,
}

/// Those of all levels under a mesh, from the top down, for a multigrid cycle that runs elsewhere.
pub fn interpolations(finest: &Mesh, method: Method) -> Result<Vec<Weights>> {
    let meshes = Coarsened { method, ratio: 8.0, coarsest: 700, restabilize: false }.below(finest)?;
    let finer = std::iter::once(finest).chain(meshes.iter().map(|mesh| &**mesh));
    finer
        .zip(&meshes)
        .map(|(fine, coarse)| {
            Ok(Weights { coarse_nodes: coarse.node_count(), weights: barycentric(fine, coarse)? })
        })
        .collect()
}

/// Each fine node takes the barycentric mean of the coarse cell around it, or next to it.
fn barycentric(fine: &Mesh, coarse: &Mesh) -> Result<Vec<Vec<(usize, f64)>>> {
    let locator = Locator::new(coarse).ok_or_else(no_tetrahedra)?;
    let row = |&at: &[f64; 3]| {
        let location = locator.find(&at.into());
        let shares = coarse.cells()[location.cell].iter().map(|&node| node as usize).zip(location.weights);
        shares.filter(|(_, weight)| weight.abs() > 1e-7).collect()
    };
    Ok(parallel::map(fine.positions().chunks(1024), |positions| {
        positions.iter().map(row).collect::<Vec<_>>()
    })
    .concat())
}

/// `fixed` arrives as the fine level's supports and leaves as the coarse one's, where a node has those of the fine
/// node nearest to it.
fn interpolation(fine: &Mesh, coarse: &Mesh, size: usize, fixed: &mut Vec<bool>) -> Result<Interpolation> {
    let (mut parents, mut weights) = (Lists::default(), Vec::new());
    let mut nearest = vec![(0.0, None); coarse.node_count()];
    for (node, shares) in barycentric(fine, coarse)?.into_iter().enumerate() {
        parents.push(shares.iter().map(|&(parent, _)| parent as u32));
        for (parent, weight) in shares {
            weights.push(weight as f32);
            if weight > nearest[parent].0 {
                nearest[parent] = (weight, Some(node));
            }
        }
    }
    let of_node = |&(_, node): &(f64, Option<usize>)| {
        (0..size).map(move |component| node.map(|node| node * size + component))
    };
    let supports: Vec<bool> = nearest
        .iter()
        .flat_map(of_node)
        .map(|unknown| unknown.is_none_or(|unknown| fixed[unknown]))
        .collect();
    let transfer = Interpolation::new(parents, weights, size, (fixed, &supports));
    *fixed = supports;
    Ok(transfer)
}
