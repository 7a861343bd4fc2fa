//! A model whose mesh moves, and is replaced.

use std::borrow::Cow;

use super::{Model, check_mesh, parts};
use crate::error::Result;
use crate::job::Job;
use crate::mesh::{Mesh, Selection, Shape};

impl Model {
    /// How often the mesh has been made anew. Results on another count belong to other nodes and cells.
    pub fn remeshings(&self) -> usize {
        self.remeshings
    }

    /// Whether the mesh moves with the material.
    pub fn flows(&self) -> bool {
        self.stages[0].kinematics == crate::element::Kinematics::Flow
    }

    /// Whether an unknown is a displacement of a node.
    #[inline]
    pub(crate) fn moves(&self, unknown: usize) -> bool {
        let size = self.layout.block_size();
        unknown % size < self.mesh.dimension() && unknown / size < self.mesh.node_count()
    }

    /// Copies the positions of a cell's nodes, moved by `unknowns`, into `buffer`.
    #[inline]
    pub(crate) fn gather_moved<'a>(
        &self,
        cell: usize,
        unknowns: &[f64],
        buffer: &'a mut [[f64; 3]; Shape::MOST_NODES],
    ) -> &'a [[f64; 3]] {
        let nodes = &self.mesh.cells()[cell];
        for (to, &node) in buffer.iter_mut().zip(nodes) {
            *to = (self.position(node as usize) + self.vector_at(unknowns, node as usize)).into();
        }
        &buffer[..nodes.len()]
    }

    pub(crate) fn moved_mesh(&self, unknowns: &[f64]) -> Mesh {
        let mut mesh = self.mesh.clone();
        for (node, at) in mesh.positions_mut().iter_mut().enumerate() {
            *at = (self.position(node) + self.vector_at(unknowns, node)).into();
        }
        mesh
    }

    /// The part of an unknown's value since the start that earlier meshes have moved.
    #[inline]
    pub(crate) fn travelled(&self, unknown: usize) -> f64 {
        self.travelled.get(unknown).copied().unwrap_or(0.0)
    }

    /// Takes the displacements among these values as those of earlier meshes.
    pub(crate) fn set_travelled(&mut self, mut values: Vec<f64>) {
        (0..values.len()).filter(|&unknown| !self.moves(unknown)).for_each(|unknown| values[unknown] = 0.0);
        self.travelled = values;
    }

    /// The unknowns, with displacements counted from the start and not from the last remeshing.
    pub(crate) fn total<'a>(&self, unknowns: &'a [f64]) -> Cow<'a, [f64]> {
        match self.travelled.is_empty() {
            true => unknowns.into(),
            false => unknowns.iter().zip(&self.travelled).map(|(own, earlier)| own + earlier).collect(),
        }
    }

    pub(crate) fn name_selection(&mut self, selection: &Selection, name: &str) -> Result<Selection> {
        self.mesh.name_selection(selection, name)
    }

    /// The same job with the same plugins on another mesh, which has cells of the same shape, as its `count`th remeshing.
    pub(crate) fn remeshed(&self, job: &Job, mesh: Mesh, count: usize) -> Result<Self> {
        check_mesh(&mesh)?;
        let block_of_cell = parts::assign(job, &mesh, &self.blocks)?;
        let mut model = Self::of_cells(mesh, self.blocks.clone(), block_of_cell)?;
        parts::check_cells(&model)?;
        (model.remeshings, model.tools) = (count, self.tools.clone());
        let interfaces = self.interfaces.iter().zip(&job.contact);
        model.interfaces = interfaces.map(|(old, pair)| old.remeshed(pair, &model)).collect::<Result<_>>()?;
        let pacing = self.stages.iter().map(|stage| (stage.integrator.clone(), stage.control.clone()));
        model.with_steps(job, pacing.collect(), &self.stages[0].rates)
    }
}
