//! The traits that carry an analysis through time: integrators, increment controls and strategies.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::linear::{Accuracy, Solved};
use crate::patch::{PatchPlan, TwoGrids};

/// The unknowns at the start of an increment, with the rates that the integrator keeps.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Motion<'a> {
    /// The length of the increment.
    pub time_step: f64,
    /// How many increments of this step went before.
    pub increments_done: usize,
    /// The unknowns.
    pub unknowns: &'a [f64],
    /// As many vectors as [`Integrator::rates`] asks for; zeros until they are first written.
    pub rates: &'a [Vec<f64>],
}

impl<'a> Motion<'a> {
    /// The start of an increment.
    pub fn new(time_step: f64, increments_done: usize, unknowns: &'a [f64], rates: &'a [Vec<f64>]) -> Self {
        Self { time_step, increments_done, unknowns, rates }
    }
}

/// How the mass of a cell is spread over its nodes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub enum Mass {
    /// By the cell's shape functions.
    #[default]
    Consistent,
    /// On the diagonal alone, in the proportions of the consistent matrix's diagonal.
    Lumped,
}

/// How the internal force between the ends of an increment is found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Blend {
    /// As the weighted mean of the forces at both ends.
    Forces,
    /// From the mean stress and the strain operator of the mean shape, which conserves energy;
    /// see [`Cell::lag`](crate::element::Cell::lag).
    Stresses,
}

/// What an integrator with inertia asks of the engine.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Dynamics {
    /// How far the forces of the balance lag behind the increment's end, as a share of it.
    pub lag: f64,
    /// How the internal force at that time is found.
    pub blend: Blend,
    /// The mass matrix.
    pub mass: Mass,
    /// Whether an impulse after each increment restores the energy that impacts took.
    pub velocity_update: bool,
    /// The first acceleration of a step solves (M + `soft_start` Δt² K) a = f.
    pub soft_start: f64,
    /// The relative error of a period, over (ω Δt)². The trapezoidal rule has 1/12.
    pub dispersion: f64,
    /// Whether it damps the modes that an increment does not resolve.
    pub is_dissipative: bool,
}

impl Dynamics {
    /// A balance with consistent mass, no velocity update, and the exact first acceleration.
    pub fn new(lag: f64, blend: Blend) -> Self {
        Self {
            lag,
            blend,
            mass: Mass::Consistent,
            velocity_update: false,
            soft_start: 0.0,
            dispersion: 1.0 / 12.0,
            is_dissipative: true,
        }
    }
}

/// How a step advances in time. It holds no state: the engine keeps its rates.
pub trait Integrator: Send + Sync {
    /// How many vectors of rates it needs kept.
    fn rates(&self) -> usize;

    /// Moves `unknowns`, which arrive as those of `start`, to a guess of the increment's end.
    fn predict(&self, start: &Motion, unknowns: &mut [f64]);

    /// Writes the rates at the end of an increment that converged on `unknowns`.
    fn advance(&self, start: &Motion, unknowns: &[f64], rates: &mut [Vec<f64>]);

    /// If the balance has inertia, how it is taken. The first two rates are then the velocity and
    /// the acceleration, which the engine sets at the start of a step.
    fn dynamics(&self) -> Option<Dynamics> {
        None
    }

    /// If it is the one-step θ-scheme, the weight of the increment's end. Only that advances a pore fluid with inertia.
    fn theta(&self) -> Option<f64> {
        None
    }

    /// Writes the velocity and the acceleration that enter the balance if the increment ends on
    /// `unknowns`, and returns the derivative of each by those.
    fn balance_rates(
        &self,
        _start: &Motion,
        _unknowns: &[f64],
        _velocity: &mut [f64],
        _acceleration: &mut [f64],
    ) -> [f64; 2] {
        [0.0; 2]
    }

    /// For the velocity update: writes w and returns [r, s] such that a jump J of the velocity makes
    /// up for the work W of the contact forces if (w + r J) · M J + s W = 0.
    fn impact_velocity(&self, start: &Motion, unknowns: &[f64], velocity: &mut [f64]) -> [f64; 2] {
        let mut rates = start.rates.to_vec();
        self.advance(start, unknowns, &mut rates);
        velocity.copy_from_slice(&rates[0]);
        [0.5, 1.0]
    }

    /// Adds a jump of the velocity to the rates at the increment's end.
    fn kick(&self, _start: &Motion, jump: &[f64], rates: &mut [Vec<f64>]) {
        crate::linear::vector::add_scaled(&mut rates[0], 1.0, jump);
    }
}

/// How far a step has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Pace {
    /// The duration of the step.
    pub duration: f64,
    /// The shortest time between its ends and the corners of its amplitudes.
    pub shortest_stretch: f64,
    /// Whether the response is proportional to the load, so that the path does not matter.
    pub linear: bool,
    /// Whether it has inertia or a pore fluid, so that the size of an increment decides its accuracy.
    pub dynamic: bool,
    /// Whether the body flows, so that the size of an increment decides its accuracy too.
    pub flows: bool,
    /// The time in which a curved tool, as it slides now, passes one face or, if that is less, in
    /// which a flowing body strains by 2 %, or one of its cells by 25 %.
    pub passage: Option<f64>,
    /// For a control with a [tolerance](IncrementControl::tolerance), the longest increment that the engine's
    /// estimates expect to meet it. If the latest attempt has missed it by far, and the control answers with a
    /// shorter size, that attempt is repeated.
    pub accurate: Option<f64>,
    /// The latest attempt in this step.
    pub last: Option<Attempt>,
}

/// One try at an increment.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Attempt {
    /// The size that the control asked for.
    pub size: f64,
    /// The linear solves that it took.
    pub iterations: usize,
    /// Whether it converged.
    pub converged: bool,
    /// Whether it was itself the repeat of a failed attempt.
    pub repeated: bool,
    /// The mean factor by which its iterations lowered the residual; 0 if it took none.
    pub rate: f64,
}

impl Pace {
    /// The start of a step.
    pub fn new(duration: f64, linear: bool) -> Self {
        Self {
            duration,
            shortest_stretch: duration,
            linear,
            dynamic: false,
            flows: false,
            passage: None,
            accurate: None,
            last: None,
        }
    }

    /// The pace after one more attempt.
    #[must_use]
    pub fn after(self, size: f64, iterations: usize, converged: bool) -> Self {
        let repeated = self.last.is_some_and(|last| !last.converged);
        Self { last: Some(Attempt { size, iterations, converged, repeated, rate: 0.0 }), ..self }
    }
}

/// How a step is cut into increments.
pub trait IncrementControl: Send + Sync {
    /// The size of the next increment, or why there is none after a failed attempt.
    ///
    /// The engine shortens it to land on the step's end and on the corners of amplitudes.
    fn size(&self, pace: &Pace) -> Result<f64>;

    /// The [rate](Attempt::rate) beyond which an attempt is given up, from its second iteration on.
    fn slowest_rate(&self) -> Option<f64> {
        None
    }

    /// Whether increments may be shortened to land on the corners of amplitudes.
    fn follows_amplitudes(&self) -> bool {
        true
    }

    /// The relative error that a step may gather from the size of its increments, if the control bounds it.
    ///
    /// The engine then gives [`Pace::accurate`], and ends increments before they step over a pulse of a load or
    /// the touch of a tool. For any other control it only warns.
    fn tolerance(&self) -> Option<f64> {
        None
    }
}

/// How far the equations are from being met.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Residual {
    /// The norm of the out-of-balance forces on the free unknowns.
    pub norm: f64,
    /// The norm of the forces at work, by which to judge `norm`; less where these would drown a small new load.
    pub reference: f64,
    /// The norm below which the residual is rounding error.
    pub floor: f64,
    /// The largest relative residual of a Gauss point that iterates along with the structure.
    pub local: f64,
    /// Whether the prescribed unknowns have their values. The next full step gives them these.
    pub supported: bool,
    /// Whether every contact node is on the branch that the last solve took. Until then the norm
    /// may jump from one iterate to the next.
    pub settled: bool,
    /// Whether the body is elastic and touches nothing, at finite strain. A step that turns a slender part then
    /// stretches it and raises the residual, and the next step takes that back.
    pub smooth: bool,
}

impl Residual {
    /// The residual of equations that have neither supports to reach nor local iterations.
    pub fn new(norm: f64, reference: f64) -> Self {
        Self { norm, reference, floor: 0.0, local: 0.0, supported: true, settled: true, smooth: false }
    }

    /// The norm that counts as converged at a relative tolerance.
    pub fn target(&self, tolerance: f64) -> f64 {
        (tolerance * self.reference).max(self.floor)
    }

    /// Whether the equations are met to a relative tolerance.
    pub fn is_below(&self, tolerance: f64) -> bool {
        self.supported && self.norm <= self.target(tolerance) && self.local <= tolerance
    }
}

/// What to do about the tangent while the residual is evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tangent {
    /// Keep the last one.
    Keep,
    /// Assemble it anew, unless it cannot have changed.
    Update,
    /// The same of Picard's matrix, for a strategy that [needs](Strategy::needs_secant) it.
    Secant,
}

/// The equations of one increment, as a strategy sees them.
pub trait Equations {
    /// Evaluates the residual at the current unknowns.
    fn evaluate(&mut self, tangent: Tangent) -> Result<Residual>;

    /// Solves the last tangent against the last residual for a direction.
    fn solve(&mut self, accuracy: Accuracy) -> Result<Solved>;

    /// Sets the unknowns to those at the last solve plus `length` times its direction.
    fn step(&mut self, length: f64);

    /// The scalar product of the direction and the last residual: the slope of the energy along it.
    fn slope(&self) -> f64;

    /// Accepts the last evaluation as an iterate. Returns true if Gauss points take it as their new
    /// linearization, so that the residual must be evaluated again.
    fn accept(&mut self) -> bool;

    /// Whether the residual is linear in the unknowns.
    fn is_linear(&self) -> bool;

    /// Whether the tangent is the residual's exact derivative, so that convergence is quadratic.
    fn is_consistent(&self) -> bool;
}

/// A method for the nonlinear equations of an increment.
pub trait Strategy: Send {
    /// Leaves `equations` at their solution, with that solution evaluated last.
    fn solve(&mut self, equations: &mut dyn Equations) -> Result<()>;

    /// Whether it asks for [`Tangent::Secant`], so that elements without one are refused.
    fn needs_secant(&self) -> bool {
        false
    }

    /// If it works on two grids, the patch that it wants. It is asked once, before the run.
    fn patch(&mut self) -> Option<PatchPlan> {
        None
    }

    /// Takes the place of [`solve`](Self::solve) if it has asked for a patch.
    fn solve_on_patch(&mut self, _grids: &mut dyn TwoGrids) -> Result<()> {
        Err(crate::Error::analysis("the strategy has asked for a patch, but cannot solve on one"))
    }
}

/// What a forcing term knows of the iteration so far.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Iterate {
    /// How many linear solves of this increment went before.
    pub number: usize,
    /// The norm of the residual.
    pub residual: f64,
    /// The norm at which the iteration ends.
    pub target: f64,
    /// The solve before, if there was one.
    pub previous: Option<PreviousSolve>,
}

/// The last linear solve of an iteration.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PreviousSolve {
    /// The norm of the residual that it started from.
    pub residual: f64,
    /// The norm of the residual that its linear model foretold.
    pub foretold: f64,
    /// The relative tolerance that it was given.
    pub tolerance: f64,
}

impl Iterate {
    /// The first iterate.
    pub fn new(residual: f64, target: f64) -> Self {
        Self { number: 0, residual, target, previous: None }
    }

    /// The iterate after a solve to `tolerance` that left the relative residual `reached`.
    #[must_use]
    pub fn next(self, tolerance: f64, reached: f64, residual: f64, target: f64) -> Self {
        let previous =
            PreviousSolve { residual: self.residual, foretold: reached * self.residual, tolerance };
        Self { number: self.number + 1, residual, target, previous: Some(previous) }
    }

    /// The relative tolerance of a solve that would end the iteration if the equations were linear.
    pub fn final_tolerance(&self) -> f64 {
        (0.5 * self.target / self.residual).clamp(1e-14, 0.5)
    }
}

/// How accurately each linear system of an inexact Newton method is solved.
pub trait Forcing: Send + Sync {
    /// The accuracy for the next solve.
    fn accuracy(&self, iterate: &Iterate) -> Accuracy;
}
