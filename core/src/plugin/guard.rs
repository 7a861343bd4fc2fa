//! Stops a panic at the edge of the plugin that it started in.
//!
//! A panic that crosses between libraries aborts the process, even under `catch_unwind`. So
//! `register!` wraps every plugin in a [`Guarded`], which is compiled into the plugin's own library.
//! A method that can fail then returns an error. Any other returns a harmless value, and the engine
//! finds the error in the run's [`Fault`].

// A provided method that is not forwarded would hide the plugin's own.
#![warn(clippy::missing_trait_methods)]

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::{Arc, OnceLock};

use crate::contact::*;
use crate::element::{Cell, Contribution, Element, Field, Kinematics, Section};
use crate::engine::{Modes, Snapshot};
use crate::error::{Error, Result};
use crate::format::{DeckOptions, Destination, MeshSource, Reader, Translation, Writer};
use crate::linear::{
    Accuracy, BlockMatrix, Cycle, Levels, LinearSolver, Preconditioner, Properties, Relaxation, Smoother,
    Solved, System,
};
use crate::material::*;
use crate::mesh::{GaussPoint, Mesh, Shape, Xyz};
use crate::model::Model;
use crate::patch::{Answer, PatchPlan, TwoGrids};
use crate::remeshing::{Body, Remesher};
use crate::stepping::*;
use crate::tensor::{Matrix6, Vector3, Vector6};

/// The first panic of a run, as an error.
#[derive(Clone, Debug, Default)]
pub struct Fault(Arc<OnceLock<Error>>);

impl Fault {
    /// The panic if there was one, since whatever else went wrong followed from it; else `outcome`.
    pub fn or<T>(&self, outcome: Result<T>) -> Result<T> {
        self.0.get().cloned().map_or(outcome, Err)
    }
}

/// Catches the panics of one plugin.
#[derive(Clone)]
pub struct Guard {
    /// The plugin and its library, in words.
    name: Arc<str>,
    panic: OnceLock<Error>,
    fault: Fault,
}

impl Guard {
    pub(crate) fn new(name: &str, fault: &Fault) -> Self {
        Self { name: name.into(), panic: OnceLock::new(), fault: fault.clone() }
    }

    /// The result of `work`, or of `fallback` if this plugin panics or has done so before.
    #[inline(always)]
    pub(crate) fn call<R>(&self, work: impl FnOnce() -> R, fallback: impl FnOnce(Error) -> R) -> R {
        match self.panic.get() {
            Some(earlier) => fallback(earlier.clone()),
            None => {
                catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| fallback(self.record(&*panic)))
            }
        }
    }

    #[cold]
    fn record(&self, panic: &dyn std::any::Any) -> Error {
        let text =
            panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str));
        let error = Error::analysis(format!("{} panicked: {}", self.name, text.unwrap_or("no message")));
        let error = error.help("this is a fault in that code, not in the job; tell its author");
        self.panic.get_or_init(|| self.fault.0.get_or_init(|| error).clone()).clone()
    }

    pub(crate) fn around<T>(self, inner: T) -> Guarded<T> {
        Guarded { inner: Some(inner), guard: self }
    }
}

/// A plugin behind its guard.
pub struct Guarded<T> {
    /// Empty only while it is dropped.
    inner: Option<T>,
    guard: Guard,
}

impl<T> Drop for Guarded<T> {
    fn drop(&mut self) {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| self.inner = None)) {
            self.guard.record(&*panic);
        }
    }
}

/// Forwards methods through the guard, each with the function that gives its result after a panic.
macro_rules! forward {
    () => {};
    // Without a result, it is one that refuses before the run.
    (fn $name:ident(&self $(, $argument:ident: $type:ty)*); $($rest:tt)*) => {
        fn $name(&self $(, $argument: $type)*) -> Result<()> {
            let verdict = self.guard.call(|| self.inner.as_ref().expect("it is alive").$name($($argument),*), Err);
            verdict.map_err(Error::into_incompatible)
        }
        forward!($($rest)*);
    };
    (fn $name:ident(&self $(, $argument:ident: $type:ty)*) -> $output:ty, else $fallback:expr; $($rest:tt)*) => {
        #[inline]
        fn $name(&self $(, $argument: $type)*) -> $output {
            self.guard.call(|| self.inner.as_ref().expect("it is alive").$name($($argument),*), $fallback)
        }
        forward!($($rest)*);
    };
    (fn $name:ident(&mut self $(, $argument:ident: $type:ty)*) -> $output:ty, else $fallback:expr; $($rest:tt)*) => {
        fn $name(&mut self $(, $argument: $type)*) -> $output {
            self.guard.call(|| self.inner.as_mut().expect("it is alive").$name($($argument),*), $fallback)
        }
        forward!($($rest)*);
    };
}

fn nothing<T: Default>(_: Error) -> T {
    T::default()
}

impl<T: MeshSource> MeshSource for Guarded<T> {
    forward! { fn mesh(&self) -> Result<Mesh>, else Err; }
}

impl<T: Reader> Reader for Guarded<T> {
    forward! {
        fn extensions(&self) -> &'static [&'static str], else nothing;
        fn mesh(&self, file: &Path) -> Result<Mesh>, else Err;
        fn path(&self, file: &Path) -> Result<Option<Vec<(f64, Xyz)>>>, else Err;
        fn deck(&self, file: &Path) -> Result<Option<(Mesh, Translation)>>, else Err;
        fn deck_with(&self, file: &Path, options: &DeckOptions) -> Result<Option<(Mesh, Translation)>>, else Err;
    }
}

impl<T: Writer> Writer for Guarded<T> {
    forward! {
        fn write(&mut self, snapshot: &Snapshot, destination: Destination) -> Result<()>, else Err;
        fn write_modes(&mut self, modes: &Modes, destination: Destination) -> Result<()>, else Err;
        fn write_failed(&mut self, snapshot: &Snapshot, destination: Destination) -> Result<()>, else Err;
        fn write_unloaded(&mut self, snapshot: &Snapshot, destination: Destination) -> Result<()>, else Err;
        fn wants(&self, increment: usize, ends_step: bool) -> bool, else nothing;
        fn prepare(&mut self, model: &Model) -> Result<()>, else Err;
        fn is_distributed(&self) -> bool, else nothing;
        fn memory(&self) -> Vec<f64>, else nothing;
        fn recall(&mut self, memory: &[f64], destination: Destination) -> Result<()>, else Err;
    }
}

impl<T: Element> Element for Guarded<T> {
    forward! {
        fn shape(&self) -> Shape, else |_| Shape::Hex8;
        fn points(&self) -> &[GaussPoint], else nothing;
        fn evaluate(&self, cell: &mut Cell, contribution: Contribution) -> Result<()>, else Err;
        fn accepts(&self, section: Section, kinematics: Kinematics);
        fn fields(&self) -> Vec<Field>, else nothing;
        fn state_size(&self, kinematics: Kinematics) -> usize, else nothing;
        fn properties(&self, kinematics: Kinematics) -> Properties, else |_| Properties::DEFINITE;
        fn is_linear(&self) -> bool, else nothing;
        fn needs_material(&self) -> bool, else nothing;
        fn has_pressure(&self) -> bool, else nothing;
        fn is_porous(&self) -> bool, else nothing;
        fn has_secant(&self) -> bool, else nothing;
        fn raises_order(&self) -> bool, else nothing;
        fn outputs(&self) -> Vec<(String, usize)>, else nothing;
        fn is_shell(&self) -> bool, else nothing;
        fn takes_lag(&self) -> bool, else nothing;
        fn takes_flow(&self) -> bool, else nothing;
        fn face_degree(&self) -> usize, else nothing;
    }
}

impl<T: Material> Material for Guarded<T> {
    forward! {
        fn update(&self, point: &Point, state: &mut [f64]) -> Result<Response>, else Err;
        fn update_all(&self, shared: &Point, strains: &[Vector6], states: &mut [f64], responses: &mut [Response])
            -> Result<()>, else Err;
        fn has_energy(&self) -> bool, else nothing;
        fn is_linear_at_rest(&self) -> bool, else nothing;
        fn state(&self) -> Vec<StateVariable>, else nothing;
        fn initialize(&self, state: &mut [f64]) -> (), else nothing;
        fn density(&self) -> Option<f64>, else nothing;
        fn linear_stiffness(&self) -> Option<Matrix6>, else nothing;
        fn strain_measure(&self) -> StrainMeasure, else |_| StrainMeasure::Green;
        fn tangent_kind(&self) -> TangentKind, else |_| TangentKind::CONSISTENT;
        fn is_incompressible(&self) -> bool, else nothing;
        fn pores(&self, volume: f64) -> Option<Pores>, else nothing;
        fn iterates(&self) -> bool, else nothing;
        fn yield_ratio(&self, stress: &Vector6, state: &[f64]) -> Option<f64>, else nothing;
        fn flow_stress(&self, state: &[f64]) -> Option<f64>, else nothing;
        fn caveat(&self, strain_rate: f64) -> Option<String>, else nothing;
    }
}

impl<T: YieldFunction> YieldFunction for Guarded<T> {
    fn equivalent<D: Dual>(&self, stress: Stress<D>) -> D {
        self.guard.call(|| self.inner.as_ref().expect("it is alive").equivalent(stress), |_| D::from(0.0))
    }

    forward! {
        fn value(&self, stress: &Vector6) -> f64, else nothing;
        fn gradient(&self, stress: &Vector6) -> (f64, Vector6), else nothing;
        fn hessian(&self, stress: &Vector6) -> (f64, Vector6, Matrix6), else nothing;
        fn is_von_mises(&self) -> bool, else nothing;
    }
}

impl<T: Hardening> Hardening for Guarded<T> {
    forward! { fn flow_stress(&self, plastic_strain: f64) -> (f64, f64), else |_| (1.0, 0.0); }
}

impl<T: Kinematic> Kinematic for Guarded<T> {
    forward! {
        fn step(&self, plastic_strain: f64, increment: f64) -> BackStressStep,
            else |_| BackStressStep::new((1.0, 0.0), (0.0, 0.0));
        fn recovers(&self) -> bool, else nothing;
    }
}

impl<T: Algorithm> Algorithm for Guarded<T> {
    forward! {
        fn update(&self, law: &Plasticity, point: &PlasticPoint, memory: &mut [f64]) -> Result<(Response, PlasticState)>,
            else Err;
        fn accepts(&self, law: &Plasticity);
        fn tangent_kind(&self, law: &Plasticity) -> TangentKind, else |_| TangentKind::CONSISTENT;
        fn memory(&self) -> usize, else nothing;
    }
}

impl<T: ToolShape> ToolShape for Guarded<T> {
    forward! {
        fn nearest(&self, point: &Vector3) -> Option<Wall>, else nothing;
        fn walls(&self, point: &Vector3, reach: f64, walls: &mut Vec<Wall>) -> (), else nothing;
    }
}

impl<T: Contact> Contact for Guarded<T> {
    forward! {
        fn status(&self, point: &ContactPoint) -> Status, else nothing;
        fn linearize(&self, point: &ContactPoint, status: Status) -> Traction, else nothing;
        fn is_consistent(&self) -> bool, else nothing;
    }
}

impl<T: Friction> Friction for Guarded<T> {
    forward! {
        fn limit(&self, rubbing: &Rubbing) -> Limit, else |_| Limit::new(0.0, 0.0);
        fn viscosity(&self, speed: f64) -> Option<Viscosity>, else nothing;
        fn caveat(&self, speed: f64) -> Option<String>, else nothing;
        fn depends_on_pressure(&self) -> bool, else nothing;
        fn accepts(&self, has_flow_stress: bool);
    }
}

impl<T: Remesher> Remesher for Guarded<T> {
    forward! {
        fn reason(&self, body: &Body) -> Result<Option<String>>, else Err;
        fn remesh(&self, body: &Body) -> Result<Mesh>, else Err;
        fn accepts(&self, mesh: &Mesh);
    }
}

impl<T: Integrator> Integrator for Guarded<T> {
    forward! {
        fn rates(&self) -> usize, else nothing;
        fn predict(&self, start: &Motion, unknowns: &mut [f64]) -> (), else nothing;
        fn theta(&self) -> Option<f64>, else nothing;
        fn dynamics(&self) -> Option<Dynamics>, else nothing;
        fn balance_rates(&self, start: &Motion, unknowns: &[f64], velocity: &mut [f64], acceleration: &mut [f64])
            -> [f64; 2], else nothing;
        fn impact_velocity(&self, start: &Motion, unknowns: &[f64], velocity: &mut [f64]) -> [f64; 2], else nothing;
        fn kick(&self, start: &Motion, jump: &[f64], rates: &mut [Vec<f64>]) -> (), else nothing;
        fn advance(&self, start: &Motion, unknowns: &[f64], rates: &mut [Vec<f64>]) -> (), else nothing;
    }
}

impl<T: IncrementControl> IncrementControl for Guarded<T> {
    forward! {
        fn size(&self, pace: &Pace) -> Result<f64>, else Err;
        fn slowest_rate(&self) -> Option<f64>, else nothing;
        fn follows_amplitudes(&self) -> bool, else nothing;
        fn tolerance(&self) -> Option<f64>, else nothing;
    }
}

impl<T: Strategy> Strategy for Guarded<T> {
    forward! {
        fn solve(&mut self, equations: &mut dyn Equations) -> Result<()>, else Err;
        fn needs_secant(&self) -> bool, else nothing;
        fn patch(&mut self) -> Option<PatchPlan>, else nothing;
        fn solve_on_patch(&mut self, grids: &mut dyn TwoGrids) -> Result<()>, else Err;
    }
}

/// The other direction: the engine's equations, called from a strategy's library.
impl<T: Equations> Equations for Guarded<&mut T> {
    forward! {
        fn evaluate(&mut self, tangent: Tangent) -> Result<Residual>, else Err;
        fn solve(&mut self, accuracy: Accuracy) -> Result<Solved>, else Err;
        fn step(&mut self, length: f64) -> (), else nothing;
        fn slope(&self) -> f64, else nothing;
        fn accept(&mut self) -> bool, else nothing;
        fn is_linear(&self) -> bool, else nothing;
        fn is_consistent(&self) -> bool, else nothing;
    }
}

impl<T: TwoGrids> TwoGrids for Guarded<&mut T> {
    forward! {
        fn coarse_size(&self) -> usize, else nothing;
        fn coarse_residual(&mut self, forces: &mut [f64]) -> Residual, else |_| Residual::new(0.0, 0.0);
        fn solve_coarse(&mut self, forces: &[f64], motion: &mut [f64], accuracy: Accuracy) -> Result<Solved>, else Err;
        fn carry(&mut self, motion: &[f64]) -> (), else nothing;
        fn drag(&mut self, motion: &[f64], answer: Answer, accuracy: Accuracy) -> Result<Solved>, else Err;
        fn restart(&mut self, keeps_contact: bool, keeps_motion: bool) -> (), else nothing;
    }
}

impl<T: Forcing> Forcing for Guarded<T> {
    forward! { fn accuracy(&self, iterate: &Iterate) -> Accuracy, else |_| Accuracy::relative(0.5); }
}

impl<T: LinearSolver> LinearSolver for Guarded<T> {
    forward! {
        fn solve(&mut self, system: &System, rhs: &[f64], solution: &mut [f64], accuracy: Accuracy) -> Result<Solved>,
            else Err;
        fn is_distributed(&self) -> bool, else nothing;
        fn memory(&self) -> Vec<f64>, else nothing;
        fn recall(&mut self, memory: &[f64]) -> (), else nothing;
        fn accepts_mesh(&self, mesh: Option<&Mesh>);
        fn accepts(&self, properties: Properties);
    }
}

impl<T: Preconditioner> Preconditioner for Guarded<T> {
    forward! {
        fn set_up(&mut self, system: &System) -> Result<()>, else Err;
        fn apply(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()>, else Err;
        fn refresh(&mut self, system: &System) -> Result<()>, else Err;
        fn accepts_mesh(&self, mesh: Option<&Mesh>);
        fn accepts(&self, properties: Properties);
    }
}

impl<T: Smoother> Smoother for Guarded<T> {
    fn prepare(&self, matrix: &BlockMatrix) -> Result<Box<dyn Relaxation>> {
        let relaxation =
            self.guard.call(|| self.inner.as_ref().expect("it is alive").prepare(matrix), Err)?;
        Ok(Box::new(self.guard.clone().around(relaxation)))
    }

    forward! { fn accepts(&self, properties: Properties); }
}

impl<T: Cycle> Cycle for Guarded<T> {
    forward! { fn run(&self, levels: &mut dyn Levels) -> Result<()>, else Err; }
}

impl Relaxation for Guarded<Box<dyn Relaxation>> {
    forward! {
        fn before(&mut self, rhs: &[f32], solution: &mut [f32], residual: &mut [f32]) -> (), else nothing;
        fn residual(&mut self, rhs: &[f32], solution: &[f32], residual: &mut [f32]) -> (), else nothing;
        fn refresh(&mut self, matrix: &BlockMatrix) -> Result<bool>, else Err;
        fn after(&mut self, rhs: &[f32], solution: &mut [f32]) -> (), else nothing;
    }
}
