//! A hierarchy of levels, and the V-cycle on it.

use billet_sdk::prelude::*;

use crate::Transfer;

/// How a multigrid method finds its coarse levels.
pub trait Coarsening: Send {
    /// What it carries from one level to the next, such as the near-null space.
    type Level;

    /// What it knows of the finest level.
    fn finest(&self, system: &System) -> Result<Self::Level>;

    /// The prolongator to `matrix` and the next level; `None` if `matrix` is to be the coarsest.
    fn coarsen(&self, matrix: &BlockMatrix, level: Self::Level) -> Result<Option<Coarser<Self::Level>>>;
}

/// A prolongator, with what is known of the level that it comes from.
pub type Coarser<Level> = (Box<dyn Transfer>, Level);

/// A V-cycle as a preconditioner.
pub struct Multigrid<C> {
    coarsening: C,
    smoother: Box<dyn Smoother>,
    coarse_solver: Box<dyn LinearSolver>,
    levels: Vec<Level>,
    coarsest: Option<Coarsest>,
}

/// A level that is smoothed.
struct Level {
    relaxation: Box<dyn Relaxation>,
    from_coarser: Box<dyn Transfer>,
    rhs: Vec<f32>,
    solution: Vec<f32>,
    residual: Vec<f32>,
}

/// The level that is solved.
struct Coarsest {
    matrix: BlockMatrix,
    properties: Properties,
    change: Change,
}

impl<C: Coarsening> Multigrid<C> {
    /// A cycle that is yet to be set up.
    pub fn new(coarsening: C, smoother: Box<dyn Smoother>, coarse_solver: Box<dyn LinearSolver>) -> Self {
        Self { coarsening, smoother, coarse_solver, levels: Vec::new(), coarsest: None }
    }
}

impl<C: Coarsening> Preconditioner for Multigrid<C> {
    fn set_up(&mut self, system: &System) -> Result<()> {
        self.levels.clear();
        let (mut coarse, mut known) = (None::<BlockMatrix>, self.coarsening.finest(system)?);
        let (mut sizes, mut entries) = (Vec::new(), 0);
        loop {
            let matrix = coarse.as_ref().unwrap_or(system.matrix);
            sizes.push(matrix.size().to_string());
            entries += matrix.values().len();
            let Some((from_coarser, next)) = self.coarsening.coarsen(matrix, known)? else { break };
            let [rhs, solution, residual] = [(); 3].map(|()| vec![0.0; matrix.size()]);
            let (relaxation, galerkin) = (self.smoother.prepare(matrix)?, from_coarser.galerkin(matrix));
            self.levels.push(Level { relaxation, from_coarser, rhs, solution, residual });
            (coarse, known) = (Some(galerkin), next);
        }
        let complexity = entries as f64 / system.matrix.values().len() as f64;
        log::detail(format!(
            "multigrid: levels of {} unknowns, operator complexity {complexity:.2}",
            sizes.join(", ")
        ));
        let matrix = coarse.unwrap_or_else(|| system.matrix.clone());
        let is_known = self.coarsest.as_ref().is_some_and(|last| {
            last.change == Change::Nothing
                && (last.matrix.pattern(), last.matrix.block_size())
                    == (matrix.pattern(), matrix.block_size())
        });
        let change = if is_known { Change::Values } else { Change::Pattern };
        self.coarsest = Some(Coarsest { matrix, properties: system.properties, change });
        Ok(())
    }

    /// Only the finest smoother follows the matrix; the coarse levels stay as they are.
    fn refresh(&mut self, system: &System) -> Result<()> {
        match self.levels.first_mut() {
            Some(finest) => {
                self.smoother.prepare(system.matrix).map(|relaxation| finest.relaxation = relaxation)
            }
            None => self.set_up(system),
        }
    }

    fn apply(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        let coarsest =
            self.coarsest.as_mut().ok_or_else(|| Error::analysis("the multigrid cycle is not set up"))?;
        let size = coarsest.matrix.size();
        let mut solve = |rhs: &[f64], solution: &mut [f64]| {
            let mut system = System::new(&coarsest.matrix, coarsest.properties);
            system.change = std::mem::replace(&mut coarsest.change, Change::Pattern);
            solution.fill(0.0);
            let solved = self.coarse_solver.solve(&system, rhs, solution, Accuracy::relative(1e-6));
            solved
                .map(|_| coarsest.change = Change::Nothing)
                .map_err(|error| error.context("on the coarsest level"))
        };
        let Some(finest) = self.levels.first_mut() else { return solve(residual, correction) };
        vector::update(&mut finest.rhs, residual, |_, value| value as f32);
        cycle(&mut self.levels, size, &mut solve)?;
        vector::update(correction, &self.levels[0].solution, |_, value| f64::from(value));
        Ok(())
    }

    fn accepts(&self, properties: Properties) -> Result<()> {
        if properties.saddle_point {
            return Err(
                Error::input("this multigrid method cannot precondition a saddle point").help("use `Direct`")
            );
        }
        self.coarse_solver.accepts(properties)
    }
}

/// Solves the first of `levels` roughly for its right-hand side.
fn cycle(
    levels: &mut [Level],
    coarsest_size: usize,
    solve: &mut impl FnMut(&[f64], &mut [f64]) -> Result<()>,
) -> Result<()> {
    let Some((level, coarser)) = levels.split_first_mut() else { return Ok(()) };
    level.relaxation.before(&level.rhs, &mut level.solution, &mut level.residual);
    if let Some(next) = coarser.first_mut() {
        level.from_coarser.restrict(&level.residual, &mut next.rhs);
        cycle(coarser, coarsest_size, solve)?;
        level.from_coarser.prolong(&coarser[0].solution, &mut level.solution);
    } else {
        let (mut narrow, mut solution) = (vec![0.0; coarsest_size], vec![0.0; coarsest_size]);
        level.from_coarser.restrict(&level.residual, &mut narrow);
        solve(&narrow.iter().copied().map(f64::from).collect::<Vec<_>>(), &mut solution)?;
        vector::update(&mut narrow, &solution, |_, value| value as f32);
        level.from_coarser.prolong(&narrow, &mut level.solution);
    }
    level.relaxation.after(&level.rhs, &mut level.solution);
    Ok(())
}
