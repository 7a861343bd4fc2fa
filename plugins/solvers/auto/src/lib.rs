//! The choice of a linear solver from the matrix.

use billet_sdk::prelude::*;

/// Factorizes a matrix where that is cheap, and uses multigrid elsewhere. It says what it chose, and
/// says so again if multigrid fails and it turns to the factorization.
#[parameters]
#[serde(default)]
struct Auto {
    /// The solver for small models, saddle points, and systems on which the others fail.
    direct: Slot<dyn LinearSolver>,
    /// The solver for large symmetric systems.
    symmetric: Slot<dyn LinearSolver>,
    /// The solver for large unsymmetric systems.
    unsymmetric: Slot<dyn LinearSolver>,
}

register!(Auto: LinearSolver = Auto::build);

impl Default for Auto {
    fn default() -> Self {
        Self {
            direct: Slot::new("Direct"),
            symmetric: Slot::new("Cg(max_iterations: 500)"),
            unsymmetric: Slot::new("Gmres(max_iterations: 500)"),
        }
    }
}

impl Auto {
    fn build(&self, builder: &Builder) -> Result<Chooser> {
        let candidate = |slot: &Slot<dyn LinearSolver>| {
            Ok(Candidate {
                solver: builder.build(slot)?,
                name: slot.name().to_owned(),
                missed: Change::Pattern,
            })
        };
        Ok(Chooser {
            candidates: [
                candidate(&self.direct)?,
                candidate(&self.symmetric)?,
                candidate(&self.unsymmetric)?,
            ],
            last: None,
            failures: 0,
        })
    }
}

const DIRECT: usize = 0;
const SYMMETRIC: usize = 1;
const UNSYMMETRIC: usize = 2;

/// After this many failures of multigrid, it is not tried again.
const MOST_FAILURES: usize = 3;

struct Candidate {
    solver: Box<dyn LinearSolver>,
    name: String,
    /// How the matrix has changed since this solver last saw it.
    missed: Change,
}

struct Chooser {
    candidates: [Candidate; 3],
    last: Option<usize>,
    failures: usize,
}

impl Candidate {
    fn solve(
        &mut self,
        system: &System,
        rhs: &[f64],
        solution: &mut [f64],
        accuracy: Accuracy,
    ) -> Result<Solved> {
        let mut system = *system;
        system.change = std::mem::replace(&mut self.missed, Change::Pattern);
        self.solver.solve(&system, rhs, solution, accuracy).inspect(|_| self.missed = Change::Nothing)
    }
}

impl Chooser {
    fn choose(&self, system: &System) -> (usize, &'static str) {
        // The cost of a factorization grows as the 1.5th power of the unknowns in 2D, and as their square in 3D.
        let is_plane = system.origin.is_some_and(|origin| origin.mesh.dimension() == 2);
        match system.properties {
            _ if system.matrix.size() <= if is_plane { 20_000 } else { 3_000 } => {
                (DIRECT, "the model is small")
            }
            Properties { saddle_point: true, .. } => (DIRECT, "the matrix is a saddle point"),
            _ if self.failures >= MOST_FAILURES => (DIRECT, "multigrid keeps failing"),
            _ if self.candidates[DIRECT].missed == Change::Nothing => (DIRECT, "its factors are at hand"),
            Properties { symmetric: true, .. } => (SYMMETRIC, "the model is large and its matrix symmetric"),
            _ => (UNSYMMETRIC, "the model is large and its matrix unsymmetric"),
        }
    }
}

impl LinearSolver for Chooser {
    fn solve(
        &mut self,
        system: &System,
        rhs: &[f64],
        solution: &mut [f64],
        accuracy: Accuracy,
    ) -> Result<Solved> {
        self.candidates
            .iter_mut()
            .for_each(|candidate| candidate.missed = candidate.missed.max(system.change));
        let (choice, reason) = self.choose(system);
        if self.last.replace(choice) != Some(choice) {
            log::info(format!("solver: Auto chose {}, since {reason}", self.candidates[choice].name));
        }
        match self.candidates[choice].solve(system, rhs, solution, accuracy) {
            Err(error) if choice != DIRECT => {
                log::warn(format!("{}; Auto turns to {}", error.message(), self.candidates[DIRECT].name));
                (self.last, self.failures) = (Some(DIRECT), self.failures + 1);
                solution.fill(0.0);
                self.candidates[DIRECT].solve(system, rhs, solution, accuracy)
            }
            outcome => outcome,
        }
    }

    fn accepts(&self, properties: Properties) -> Result<()> {
        let iterative = &self.candidates[if properties.symmetric { SYMMETRIC } else { UNSYMMETRIC }];
        self.candidates[DIRECT].solver.accepts(properties).at("direct")?;
        if properties.saddle_point { Ok(()) } else { iterative.solver.accepts(properties) }
    }
}
