//! The choice of a linear solver from the model.

mod profile;

use billet_sdk::prelude::*;
use profile::Profile;

/// Weighs a factorization against multigrid by the model's size, order, slenderness, materials,
/// symmetry and the solves ahead. It says what it chose, and says so again if multigrid stalls or
/// proves dearer and it turns to the factorization.
#[parameters]
#[serde(default)]
struct Auto {
    /// The solver for small or thin models, and for systems on which the others stall.
    direct: Slot<dyn LinearSolver>,
    /// The solver for large symmetric systems.
    symmetric: Slot<dyn LinearSolver>,
    /// The solver for large unsymmetric systems.
    unsymmetric: Slot<dyn LinearSolver>,
    /// The solver for large saddle points, on the meshes that it accepts.
    saddle_point: Slot<dyn LinearSolver>,
    /// The solver for large saddle points with unknowns in their cells, on the meshes that it accepts.
    cell_pressure: Slot<dyn LinearSolver>,
}

register!(Auto: LinearSolver = Auto::build);

impl Default for Auto {
    fn default() -> Self {
        Self {
            direct: Slot::new("Direct"),
            symmetric: Slot::new("Cg(max_iterations: 2000)"),
            unsymmetric: Slot::new("Gmres(max_iterations: 2000)"),
            saddle_point: Slot::new("Gmres(preconditioner: NodeNested, max_iterations: 2000)"),
            cell_pressure: Slot::new("Gmres(preconditioner: Geometric, max_iterations: 2000)"),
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
                candidate(&self.saddle_point)?,
                candidate(&self.cell_pressure)?,
            ],
            plan: None,
            failures: 0,
            effort: 0.0,
        })
    }
}

const DIRECT: usize = 0;
const SYMMETRIC: usize = 1;
const UNSYMMETRIC: usize = 2;
const SADDLE_POINT: usize = 3;
const CELL_PRESSURE: usize = 4;

/// Up to this many unknowns nothing is weighed.
const SMALL: usize = 3000;

/// After this many failures of multigrid, it is not tried again.
const MOST_FAILURES: usize = 3;

struct Candidate {
    solver: Box<dyn LinearSolver>,
    name: String,
    /// How the matrix has changed since this solver last saw it.
    missed: Change,
}

struct Plan {
    choice: usize,
    profile: Profile,
    properties: Properties,
}

struct Chooser {
    candidates: [Candidate; 5],
    plan: Option<Plan>,
    failures: usize,
    /// A running mean of the iterations of a solve.
    effort: f64,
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
    /// The plan for a system; the last one holds while the step asks the same.
    fn plan(&mut self, system: &System) -> Plan {
        let outlook = system.origin.map_or(Outlook::Once, |origin| origin.outlook);
        let last = match self.plan.take() {
            Some(plan)
                if system.change != Change::Pattern
                    && (plan.properties, plan.profile.outlook()) == (system.properties, outlook) =>
            {
                return plan;
            }
            last => last.map(|plan| plan.choice),
        };
        let (profile, saddle_solver) = (Profile::of(system), self.saddle_solver(system));
        let (choice, reason) = match system.properties {
            _ if system.matrix.size() <= SMALL => (DIRECT, "a small model".to_owned()),
            Properties { saddle_point: true, .. } if saddle_solver.is_none() => {
                (DIRECT, "a saddle point".to_owned())
            }
            _ if last == Some(DIRECT) && self.finds_multigrid_dear(&profile) => (DIRECT, profile.to_string()),
            _ if profile.favours_factors() || self.failures >= MOST_FAILURES => (DIRECT, profile.to_string()),
            Properties { saddle_point: true, .. } => {
                (saddle_solver.unwrap_or(DIRECT), format!("a saddle point of {profile}"))
            }
            Properties { symmetric: true, .. } => (SYMMETRIC, profile.to_string()),
            _ => (UNSYMMETRIC, profile.to_string()),
        };
        if last != Some(choice) {
            log::info(format!("solver: Auto chose {} for {reason}", self.candidates[choice].name));
        }
        Plan { choice, profile, properties: system.properties }
    }

    fn finds_multigrid_dear(&self, profile: &Profile) -> bool {
        self.effort > 1.5 * profile.factorization && profile.has_room_for_factors()
    }

    /// The iterative solver that can work on a system if that is a saddle point.
    fn saddle_solver(&self, system: &System) -> Option<usize> {
        let mesh = system.origin.map(|origin| origin.mesh);
        let has_cell_unknowns = mesh.is_some_and(|mesh| mesh.node_count() < system.matrix.pattern().len());
        let choice = if has_cell_unknowns { CELL_PRESSURE } else { SADDLE_POINT };
        self.candidates[choice].solver.accepts_mesh(mesh).is_ok().then_some(choice)
    }

    /// An iterative solve, which gives up once it has cost as much as a factorization would.
    fn iterate(
        &mut self,
        plan: &Plan,
        system: &System,
        (rhs, solution): (&[f64], &mut [f64]),
        accuracy: Accuracy,
    ) -> Result<Solved> {
        let is_limited = accuracy.budget.is_none() && plan.profile.has_room_for_factors();
        let patience = (plan.profile.factorization as usize).max(200);
        let candidate = &mut self.candidates[plan.choice];
        let solved = candidate.solve(
            system,
            rhs,
            solution,
            if is_limited { accuracy.within(patience) } else { accuracy },
        )?;
        if is_limited && solved.iterations >= patience && solved.residual > accuracy.tolerance {
            let (name, residual) = (&candidate.name, solved.residual);
            return Err(Error::increment(format!(
                "{name} stalls: after {patience} iterations the relative residual is {residual:.1e}"
            )));
        }
        self.effort += 0.1 * (solved.iterations as f64 - self.effort);
        Ok(solved)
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
        let (mut plan, direct) = (self.plan(system), self.candidates[DIRECT].name.clone());
        if plan.choice != DIRECT && self.finds_multigrid_dear(&plan.profile) {
            log::info(format!(
                "solver: multigrid takes {:.0} iterations a solve, so Auto turns to {direct}",
                self.effort
            ));
            plan.choice = DIRECT;
        }
        let mut outcome = None;
        if plan.choice != DIRECT && self.candidates[DIRECT].missed != Change::Nothing {
            match self.iterate(&plan, system, (rhs, solution), accuracy) {
                Ok(solved) => outcome = Some(solved),
                Err(error) => {
                    log::warn(format!("{}; Auto turns to {direct}", error.message()));
                    self.failures += 1;
                    plan.choice = if self.failures >= MOST_FAILURES { DIRECT } else { plan.choice };
                    solution.fill(0.0);
                }
            }
        }
        self.plan = Some(plan);
        outcome.map_or_else(|| self.candidates[DIRECT].solve(system, rhs, solution, accuracy), Ok)
    }

    fn memory(&self) -> Vec<f64> {
        vec![self.failures as f64, self.effort]
    }

    fn recall(&mut self, memory: &[f64]) {
        if let &[failures, effort] = memory {
            (self.failures, self.effort) = (failures as usize, effort);
        }
    }

    fn accepts(&self, properties: Properties) -> Result<()> {
        let iterative = &self.candidates[if properties.symmetric { SYMMETRIC } else { UNSYMMETRIC }];
        self.candidates[DIRECT].solver.accepts(properties).at("direct")?;
        match properties.saddle_point {
            true => self.candidates[SADDLE_POINT].solver.accepts(properties).at("saddle_point"),
            false => iterative.solver.accepts(properties),
        }
    }

    fn accepts_mesh(&self, mesh: Option<&Mesh>) -> Result<()> {
        self.candidates[..SADDLE_POINT].iter().try_for_each(|candidate| candidate.solver.accepts_mesh(mesh))
    }
}
