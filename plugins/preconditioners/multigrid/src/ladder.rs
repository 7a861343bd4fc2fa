//! Levels that are meshes. They are found once for each fine mesh, and only their matrices anew.

use std::sync::{Arc, Mutex, PoisonError};

use billet_sdk::prelude::*;

use crate::{Coarsening, Coarser, Picture, Transfer, Upkeep};

/// How a multigrid method finds its coarse meshes.
pub trait Meshes: Send {
    /// Refuses a mesh that it cannot work on, or a matrix that comes without one.
    fn accepts(&self, mesh: Option<&Mesh>) -> Result<()>;

    /// The meshes under the finest, from the top down.
    fn below(&self, finest: &Mesh) -> Result<Vec<Arc<Mesh>>>;

    /// The prolongator between two of them. `fixed` arrives as the fine one's supports and leaves as the coarse one's.
    fn transfer(
        &self,
        layout: &Layout,
        fine: &Mesh,
        coarse: &Mesh,
        fixed: &mut Vec<bool>,
    ) -> Result<Arc<dyn Transfer>>;
}

/// Coarse meshes as the levels of a method, saddle points included.
pub struct Ladder<M> {
    meshes: M,
    kept: Mutex<Option<Kept>>,
}

/// The rungs of one mesh, which its matrix's pattern stands for, under one set of supports.
struct Kept {
    pattern: Arc<Lists>,
    fixed: Vec<bool>,
    rungs: Arc<[Rung]>,
}

/// A coarse mesh, and the prolongator from it.
pub struct Rung {
    mesh: Arc<Mesh>,
    transfer: Arc<dyn Transfer>,
}

impl<M> Ladder<M> {
    /// Levels that are yet to be found.
    pub fn new(meshes: M) -> Self {
        Self { meshes, kept: Mutex::new(None) }
    }
}

impl<M: Meshes> Coarsening for Ladder<M> {
    /// The rungs, and how many of them have been taken.
    type Level = (Arc<[Rung]>, usize);

    fn finest(&self, system: &System) -> Result<Self::Level> {
        self.meshes.accepts(system.origin.map(|origin| origin.mesh))?;
        let Some(Origin { mesh, layout, fixed, .. }) = system.origin else { return Ok((Arc::new([]), 0)) };
        let mut kept = self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        let meshes = match kept.as_ref().filter(|kept| Arc::ptr_eq(&kept.pattern, system.matrix.pattern())) {
            Some(kept) if kept.fixed == fixed => return Ok((kept.rungs.clone(), 0)),
            Some(kept) => kept.rungs.iter().map(|rung| rung.mesh.clone()).collect(),
            None => self.meshes.below(mesh)?,
        };
        let (mut rungs, mut supports) = (Vec::<Rung>::new(), fixed.to_vec());
        for coarse in meshes {
            let fine = rungs.last().map_or(mesh, |rung| &rung.mesh);
            rungs.push(Rung {
                transfer: self.meshes.transfer(layout, fine, &coarse, &mut supports)?,
                mesh: coarse,
            });
        }
        let (pattern, fixed) = (system.matrix.pattern().clone(), fixed.to_vec());
        Ok((kept.insert(Kept { pattern, fixed, rungs: rungs.into() }).rungs.clone(), 0))
    }

    fn coarsen(
        &self,
        _: &System,
        _: &BlockMatrix,
        (rungs, taken): Self::Level,
    ) -> Result<Option<Coarser<Self::Level>>> {
        Ok(rungs.get(taken).map(|rung| (Box::new(rung.transfer.clone()) as _, (rungs.clone(), taken + 1))))
    }

    fn picture(&self, (rungs, taken): &Self::Level) -> Option<Picture> {
        Some(Picture::Mesh(Box::new(Mesh::clone(&rungs[taken - 1].mesh))))
    }

    /// A viscosity or a time step changes too much from one matrix to the next for old coarse operators to serve.
    fn upkeep(&self) -> Upkeep {
        Upkeep::AllMatrices
    }

    fn takes_saddle_points(&self) -> bool {
        true
    }

    fn accepts_mesh(&self, mesh: Option<&Mesh>) -> Result<()> {
        self.meshes.accepts(mesh)
    }
}
