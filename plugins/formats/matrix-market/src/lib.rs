//! Linear systems in Matrix Market files (Boisvert, Pozo and Remington 1996).

mod read;
mod write;

use billet_sdk::prelude::*;
pub use read::{read_columns, read_matrix};
pub use write::write_columns;

/// Another solver, with its first system written to the results: `STEM_matrix.mtx`, `STEM_rhs.mtx`, the
/// rigid-body modes in `STEM_modes.mtx`, and each node's id and position in `STEM_nodes.mtx`.
#[parameters]
#[serde(default)]
struct MatrixMarket {
    /// The solver that does the work.
    solver: Slot<dyn LinearSolver>,
}

register!(MatrixMarket: LinearSolver = |it, builder| Ok(Export { solver: builder.build(&it.solver)?, is_done: false }));

impl Default for MatrixMarket {
    fn default() -> Self {
        Self { solver: Slot::new("Auto") }
    }
}

struct Export {
    solver: Box<dyn LinearSolver>,
    is_done: bool,
}

fn export(system: &System, rhs: &[f64]) -> Result<()> {
    let Some((mesh, to)) = system.origin.and_then(|origin| Some((origin.mesh, origin.destination?))) else {
        log::warn("MatrixMarket writes nothing, since this solve has no folder for results");
        return Ok(());
    };
    let file = |name: &str| to.folder.join(format!("{}_{name}.mtx", to.stem));
    write::write_matrix(&file("matrix"), system.matrix, system.properties.symmetric)?;
    write_columns(&file("rhs"), &[rhs.to_vec()])?;
    write_columns(&file("modes"), &system.near_null_space())?;
    let along = |axis: usize| mesh.positions().iter().map(|at| at[axis]).collect();
    write_columns(
        &file("nodes"),
        &[mesh.node_ids().iter().map(|&id| id as f64).collect(), along(0), along(1), along(2)],
    )
}

impl LinearSolver for Export {
    fn solve(
        &mut self,
        system: &System,
        rhs: &[f64],
        solution: &mut [f64],
        accuracy: Accuracy,
    ) -> Result<Solved> {
        if !std::mem::replace(&mut self.is_done, true) {
            export(system, rhs)?;
        }
        self.solver.solve(system, rhs, solution, accuracy)
    }

    fn memory(&self) -> Vec<f64> {
        self.solver.memory()
    }

    fn recall(&mut self, memory: &[f64]) {
        self.is_done = true;
        self.solver.recall(memory);
    }

    fn accepts(&self, properties: Properties) -> Result<()> {
        self.solver.accepts(properties).at("solver")
    }

    fn accepts_mesh(&self, mesh: Option<&Mesh>) -> Result<()> {
        self.solver.accepts_mesh(mesh).at("solver")
    }
}
