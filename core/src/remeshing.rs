//! The trait of what gives a flowing body a new mesh.

use crate::contact::ToolShape;
use crate::error::Result;
use crate::mesh::Mesh;

/// A flowing body between two increments.
///
/// A group of its mesh stands for cells and for faces, whose borders a new mesh must keep, and for single
/// nodes, which it must keep in their places. The nodes on its faces and cells are not listed.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Body<'a> {
    /// Its mesh, where it is now.
    pub mesh: &'a Mesh,
    /// Where the same nodes were when that mesh was made.
    pub made: &'a [[f64; 3]],
    /// Whether it is still the mesh that the job gave.
    pub is_first: bool,
    /// The mean length of an edge in the mesh that the job gave.
    pub first_size: f64,
    /// The tools, where they are now.
    pub tools: &'a [&'a dyn ToolShape],
}

impl<'a> Body<'a> {
    /// A body that has not moved yet, far from any tool.
    pub fn new(mesh: &'a Mesh) -> Self {
        Self { mesh, made: mesh.positions(), is_first: true, first_size: mesh.mean_edge(), tools: &[] }
    }
}

/// When and how a flowing body gets a new mesh. It holds no state, and the engine carries the body's over.
pub trait Remesher: Send + Sync {
    /// Why the mesh should be made anew, if it should. It is asked before each increment; an error
    /// ends the analysis.
    fn reason(&self, body: &Body) -> Result<Option<String>>;

    /// A mesh of the same shape and volume, with the same groups.
    fn remesh(&self, body: &Body) -> Result<Mesh>;

    /// Refuses, before the run, a mesh that it cannot work on. The engine has made sure that all
    /// its cells are linear triangles or tetrahedra.
    fn accepts(&self, _mesh: &Mesh) -> Result<()> {
        Ok(())
    }
}
