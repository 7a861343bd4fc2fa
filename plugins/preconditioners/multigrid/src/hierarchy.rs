//! A hierarchy of levels as a preconditioner.

use billet_sdk::prelude::*;

use crate::Transfer;
use crate::levels::{Coarsest, Level, Stack};
use crate::report::{self, Picture, Summary};

/// How a multigrid method finds its coarse levels.
pub trait Coarsening: Send {
    /// What it carries from one level to the next, such as the near-null space.
    type Level;

    /// What it knows of the finest level.
    fn finest(&self, system: &System) -> Result<Self::Level>;

    /// The prolongator to `matrix`, a level of `system`, and the next level;
    /// `None` if `matrix` is to be the coarsest.
    fn coarsen(
        &self,
        system: &System,
        matrix: &BlockMatrix,
        level: Self::Level,
    ) -> Result<Option<Coarser<Self::Level>>>;

    /// What a report shows of a coarse level.
    fn picture(&self, _level: &Self::Level) -> Option<Picture> {
        None
    }

    /// The relaxation of a level, given what is known of the next; by default the smoother's.
    fn relaxation(
        &self,
        smoother: &dyn Smoother,
        matrix: &BlockMatrix,
        _next: &Self::Level,
    ) -> Result<Box<dyn Relaxation>> {
        smoother.prepare(matrix)
    }

    /// What follows new values of the matrix.
    fn upkeep(&self) -> Upkeep {
        Upkeep::FinestSmoother
    }

    /// Whether its coarse levels suit a saddle point.
    fn takes_saddle_points(&self) -> bool {
        false
    }

    /// Refuses, before the run, matrices that it cannot coarsen.
    fn accepts(&self, _properties: Properties) -> Result<()> {
        Ok(())
    }

    /// Refuses, before the run, a mesh that it cannot work on, or a matrix that comes without one.
    fn accepts_mesh(&self, _mesh: Option<&Mesh>) -> Result<()> {
        Ok(())
    }
}

/// What is made anew when a matrix has other values in the same pattern.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Upkeep {
    /// The coarse levels stay as they are.
    FinestSmoother,
    /// The transfers stay.
    AllMatrices,
    /// Nothing stays, since the relaxations are not the smoother's.
    Everything,
}

/// A prolongator, with what is known of the level that it comes from.
pub type Coarser<Level> = (Box<dyn Transfer>, Level);

/// The parameters that every multigrid method has.
pub struct Settings<'a> {
    /// The relaxation on all levels but the coarsest.
    pub smoother: &'a Slot<dyn Smoother>,
    /// The order of the levels.
    pub cycle: &'a Slot<dyn Cycle>,
    /// The solver on the coarsest level.
    pub coarse_solver: &'a Slot<dyn LinearSolver>,
    /// Whether the first hierarchy is measured, printed and written to the results.
    pub report: bool,
}

/// One multigrid cycle as a preconditioner.
pub struct Multigrid<C> {
    coarsening: C,
    smoother: Box<dyn Smoother>,
    cycle: Box<dyn Cycle>,
    stack: Stack,
    is_to_report: bool,
}

impl<C: Coarsening> Multigrid<C> {
    /// A cycle that is yet to be set up.
    pub fn new(coarsening: C, settings: Settings, builder: &Builder) -> Result<Self> {
        Ok(Self {
            coarsening,
            smoother: builder.build(settings.smoother)?,
            cycle: builder.build(settings.cycle)?,
            stack: Stack {
                levels: Vec::new(),
                coarsest: Coarsest::new(builder.build(settings.coarse_solver)?),
            },
            is_to_report: settings.report,
        })
    }
}

impl<C: Coarsening> Preconditioner for Multigrid<C> {
    fn set_up(&mut self, system: &System) -> Result<()> {
        self.stack.levels.clear();
        if system.change == Change::Pattern {
            self.stack.coarsest.forget();
        }
        let (mut coarse, mut known) = (None::<BlockMatrix>, self.coarsening.finest(system)?);
        let mut summaries = vec![Summary::new(system.matrix, None)];
        loop {
            let matrix = coarse.as_ref().unwrap_or(system.matrix);
            let Some((transfer, next)) = self.coarsening.coarsen(system, matrix, known)? else { break };
            let galerkin = transfer.galerkin(matrix, system.properties);
            let relaxation = self.coarsening.relaxation(&*self.smoother, matrix, &next)?;
            self.stack.levels.push(Level::new(matrix.size(), relaxation, transfer));
            let picture = if self.is_to_report { self.coarsening.picture(&next) } else { None };
            summaries.push(Summary::new(&galerkin, picture));
            (coarse, known) = (Some(galerkin), next);
        }
        self.stack.coarsest.take(coarse.unwrap_or_else(|| system.matrix.clone()), system.properties);
        log::detail(report::outline(&summaries));
        if std::mem::take(&mut self.is_to_report) {
            report::publish(system, &summaries, self)?;
        }
        Ok(())
    }

    fn refresh(&mut self, system: &System) -> Result<()> {
        let (upkeep, mut coarse) = (self.coarsening.upkeep(), None::<BlockMatrix>);
        if self.stack.levels.is_empty() || upkeep == Upkeep::Everything {
            return self.set_up(system);
        }
        for level in &mut self.stack.levels {
            let matrix = coarse.as_ref().unwrap_or(system.matrix);
            if !level.relaxation.refresh(matrix)? {
                level.relaxation = self.smoother.prepare(matrix)?;
            }
            if upkeep == Upkeep::FinestSmoother {
                return Ok(());
            }
            coarse = Some(level.from_coarser.galerkin(matrix, system.properties));
        }
        coarse.into_iter().for_each(|matrix| self.stack.coarsest.take(matrix, system.properties));
        Ok(())
    }

    fn apply(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        let Some(finest) = self.stack.levels.first_mut() else {
            return self.stack.coarsest.solve(residual, correction);
        };
        vector::update(finest.vectors.pose(), residual, |_, value| value as f32);
        self.cycle.run(&mut self.stack)?;
        vector::update(correction, self.stack.levels[0].vectors.solution(), |_, value| f64::from(value));
        Ok(())
    }

    fn accepts(&self, properties: Properties) -> Result<()> {
        if properties.saddle_point && !self.coarsening.takes_saddle_points() {
            return Err(Error::input("this multigrid method cannot precondition a saddle point")
                .help("use `NodeNested` on tetrahedra, or `Direct`"));
        }
        self.coarsening.accepts(properties)?;
        self.smoother.accepts(properties).at("smoother")?;
        self.stack.coarsest.solver.accepts(properties).at("coarse_solver")
    }

    fn accepts_mesh(&self, mesh: Option<&Mesh>) -> Result<()> {
        self.coarsening.accepts_mesh(mesh)?;
        self.stack.coarsest.solver.accepts_mesh(None).at("coarse_solver")
    }
}
