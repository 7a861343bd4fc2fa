//! The coarsened triangulations as the levels of a multigrid method.

use billet_multigrid::{Coarsening, Coarser, Interpolation, Picture, Upkeep};
use billet_sdk::prelude::*;

use crate::elimination::Fate;
use crate::{Triangulation, relaxation};

/// What is done on each level.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// The new vertices are smoothed.
    BasisMultigrid,
    /// The new vertices are scaled.
    AdditiveBasis,
    /// The new vertices and their parents are scaled.
    Bpx,
    /// All vertices are smoothed.
    Multigrid,
}

pub struct Hierarchy {
    pub method: Method,
    /// The number of vertices at which the coarsening ends.
    pub coarsest: usize,
}

pub struct Level {
    mesh: Triangulation,
    /// The nodes of the finer level that its relaxation works on.
    relaxed: Vec<u32>,
}

fn origin<'a>(system: &System<'a>) -> Result<Origin<'a>> {
    let origin = system.origin.filter(|Origin { mesh, layout, fixed, .. }| {
        fixed.len() == layout.block_size() * mesh.node_count() && is_triangulation(mesh)
    });
    origin.ok_or_else(no_triangles)
}

fn is_triangulation(mesh: &Mesh) -> bool {
    mesh.shapes().iter().all(|shape| shape.linear() == Shape::Tri3)
}

fn no_triangles() -> Error {
    Error::input("Bank and Xu's coarsening needs a mesh of Tri3 or Tri6 cells behind the matrix, with all unknowns on its nodes")
        .help("use `SmoothedAggregation` or `RugeStueben`")
}

/// A bit for each fixed unknown of a node.
fn supports(origin: &Origin, node: usize) -> u8 {
    let size = origin.layout.block_size();
    origin.fixed[node * size..][..size].iter().rev().fold(0, |mask, &fixed| mask << 1 | u8::from(fixed))
}

impl Coarsening for Hierarchy {
    type Level = Level;

    fn finest(&self, system: &System) -> Result<Level> {
        let origin = origin(system)?;
        let mesh = Triangulation::new(
            origin.mesh,
            |cell| origin.model.part_of(cell),
            |node| supports(&origin, node),
        );
        Ok(Level { mesh, relaxed: Vec::new() })
    }

    /// Supported nodes are always relaxed, since no coarse level reaches their fixed unknowns.
    fn coarsen(
        &self,
        system: &System,
        matrix: &BlockMatrix,
        Level { mesh, .. }: Level,
    ) -> Result<Option<Coarser<Level>>> {
        let (origin, count, with_parents) =
            (origin(system)?, matrix.pattern().len(), self.method == Method::Bpx);
        let nodes = |is_relaxed: &dyn Fn(usize) -> bool| {
            (0..count as u32).filter(|&node| is_relaxed(node as usize)).collect()
        };
        if count > mesh.vertex_count() {
            return Ok(Interpolation::from_corners(&origin).map(|(transfer, corners)| {
                let is_new = |node: usize| corners.binary_search(&(node as u32)).is_err();
                let relaxed = nodes(&|node| with_parents || is_new(node) || supports(&origin, node) != 0);
                (Box::new(transfer) as _, Level { mesh, relaxed })
            }));
        }
        Ok(mesh.coarsen(self.coarsest).map(|descent| {
            let relaxed = nodes(&|vertex| match descent.fates[vertex] {
                Fate::Child { .. } => true,
                Fate::Parent if with_parents => true,
                _ => mesh.supports[vertex] != 0,
            });
            (descent.transfer(&mesh, matrix.block_size()), Level { mesh: descent.coarse, relaxed })
        }))
    }

    fn picture(&self, level: &Level) -> Option<Picture> {
        Some(Picture::Mesh(Box::new(level.mesh.mesh())))
    }

    fn relaxation(
        &self,
        smoother: &dyn Smoother,
        matrix: &BlockMatrix,
        next: &Level,
    ) -> Result<Box<dyn Relaxation>> {
        match self.method {
            Method::BasisMultigrid => relaxation::partial(smoother, matrix, &next.relaxed),
            Method::AdditiveBasis | Method::Bpx => relaxation::additive(matrix, &next.relaxed),
            Method::Multigrid => smoother.prepare(matrix),
        }
    }

    fn upkeep(&self) -> Upkeep {
        if self.method == Method::Multigrid { Upkeep::FinestSmoother } else { Upkeep::Everything }
    }

    fn accepts_mesh(&self, mesh: Option<&Mesh>) -> Result<()> {
        mesh.filter(|mesh| is_triangulation(mesh)).map(drop).ok_or_else(no_triangles)
    }
}
