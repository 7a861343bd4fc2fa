//! One material point under mixed control of strain and stress.

use std::sync::Arc;

use billet_core::error::{At, Error, ErrorKind, Result};
use billet_core::material::{Law, Material, Point, Response, StrainMeasure};
use billet_core::tensor::{self, Matrix3, Matrix6, Vector6, WEIGHTS};

use super::job::{Kinematics, Leg, PointJob};

/// The misfit of the stress, or a material's own residual, at which an increment has converged.
const TOLERANCE: f64 = 1e-11;
/// The misfit that is accepted when the material's own tolerance allows no smaller one.
const STALLED_TOLERANCE: f64 = 1e-8;

/// A material point after its last converged increment. Tensors are in global axes.
#[derive(Clone)]
pub struct Driver {
    pub law: Law,
    pub time: f64,
    pub strain: Vector6,
    pub stress: Vector6,
    pub state: Vec<f64>,
    axes: Option<Matrix3>,
    finite: bool,
    /// The tangent of the unloaded material.
    stiffness: Matrix6,
    /// Whether each component is controlled by its strain, and not by its stress.
    by_strain: [bool; 6],
    /// The value that each controlled component is to have.
    target: Vector6,
    largest_stress: f64,
}

/// The material's answer to one strain.
struct Trial {
    strain: Vector6,
    response: Response,
    state: Vec<f64>,
    /// What the stress-controlled components lack.
    misfit: Vector6,
}

impl Driver {
    pub fn new(material: Arc<dyn Material>, job: &PointJob) -> Result<Self> {
        let finite = job.kinematics == Some(Kinematics::Finite);
        if material.strain_measure() == StrainMeasure::GreenOnly && !finite {
            return Err(Error::input("this material is for finite strain only")
                .help("add `kinematics: Finite`")
                .at("material"));
        }
        if material.strain_measure() == StrainMeasure::Increment {
            return Err(Error::input("a material point cannot follow a flow")
                .help("run a job of one cell with `kinematics: Flow`")
                .at("material"));
        }
        let axes = job.orientation.map(|axes| axes.axes_at([0.0; 3])).transpose().at("orientation")?;
        let law = Law::new(material, false);
        let mut state = vec![0.0; law.state_size()];
        law.initialize(&mut state);
        let zero = Vector6::zeros();
        let unloaded = law.respond(&mut Point::new(zero, &state), axes.as_ref(), finite, &mut state.clone());
        let Response { stress, tangent: stiffness, .. } = unloaded.at("material")?;
        Ok(Self {
            law,
            time: 0.0,
            strain: zero,
            stress,
            state,
            axes,
            finite,
            stiffness,
            by_strain: [false; 6],
            target: zero,
            largest_stress: 0.0,
        })
    }

    /// Follows a leg, and calls `record` after each increment.
    pub fn follow(&mut self, leg: &Leg, record: &mut dyn FnMut(&Self) -> Result<()>) -> Result<()> {
        let (mut start, mut end) = (self.target, self.target);
        for (by_strain, named, now) in [(true, &leg.strain, self.strain), (false, &leg.stress, self.stress)] {
            for (i, value) in named.values().into_iter().enumerate() {
                if let Some(value) = value {
                    (self.by_strain[i], start[i], end[i]) = (by_strain, now[i], WEIGHTS[i] * value);
                }
            }
        }
        let (start_time, count) = (self.time, f64::from(leg.increments));
        for increment in 1..=leg.increments {
            let share = f64::from(increment) / count;
            self.target = start * (1.0 - share) + end * share;
            let Trial { strain, response, state, .. } = self.solve(leg.duration / count)?;
            (self.strain, self.stress, self.state) = (strain, response.stress, state);
            self.time = start_time + share * leg.duration;
            self.largest_stress = self.largest_stress.max(self.stress.norm());
            record(self)?;
        }
        Ok(())
    }

    /// Where a stress in global axes lies: below 1 inside the present yield surface.
    pub fn yield_ratio(&self, stress: &Vector6) -> Option<f64> {
        let local = self.axes.map_or(*stress, |axes| tensor::congruence(&axes).tr_mul(stress));
        self.law.material().yield_ratio(&local, &self.state)
    }

    /// The stress in the measure of the yield surface. In logarithmic strain that is the symmetric part
    /// of Mandel's stress, exactly so where stress and strain are coaxial.
    pub fn driving_stress(&self) -> Vector6 {
        if !self.finite || self.law.material().strain_measure() != StrainMeasure::Logarithmic {
            return self.stress;
        }
        let metric = Matrix3::identity() + tensor::full(&self.strain) * 2.0;
        tensor::mandel(&(metric * tensor::full(&self.stress)))
    }

    /// Newton's method on the strains of the stress-controlled components.
    fn solve(&self, time_step: f64) -> Result<Trial> {
        let mut trial = self.predict(time_step)?;
        let scale = self.largest_stress.max(self.stress_part(&self.target).norm());
        let rounding = 1e-15 * self.stiffness.norm() * (trial.strain.norm() + f64::from(self.finite));
        let is_within = |trial: &Trial, tolerance: f64| {
            trial.misfit.norm() <= tolerance * scale.max(trial.response.stress.norm()) + rounding
        };
        let most_iterations = if self.law.material().tangent_kind().consistent { 100 } else { 5000 };
        for _ in 0..most_iterations {
            if is_within(&trial, TOLERANCE) {
                break;
            }
            let Some(better) = self.improve(&trial, time_step)? else { break };
            trial = better;
        }
        if is_within(&trial, STALLED_TOLERANCE) {
            return Ok(trial);
        }
        Err(Error::analysis("no strain gives the prescribed stress").help(
            "it may lie beyond the material's limit: prescribe the strain instead, or use more increments",
        ))
    }

    /// The better of two starts: the free strains as they were, or as an elastic increment leaves them.
    fn predict(&self, time_step: f64) -> Result<Trial> {
        let held = Vector6::from_fn(|i, _| if self.by_strain[i] { self.target[i] } else { self.strain[i] });
        let misfit = self.stress_part(&(self.target - self.stress - self.stiffness * (held - self.strain)));
        let elastic = held + self.correction(&self.stiffness, &misfit).unwrap_or_default();
        match (self.evaluate(held, time_step), self.evaluate(elastic, time_step)) {
            (Ok(held), Ok(elastic)) if held.misfit.norm() < elastic.misfit.norm() => Ok(held),
            (_, Ok(trial)) | (Ok(trial), _) => Ok(trial),
            (_, Err(error)) if error.remedy().is_some() => Err(error),
            (_, Err(error)) => Err(error.help("check the leg's values, or use more increments")),
        }
    }

    /// Backtracks along Newton's step. If that fails, as on a plateau of the flow curve, it goes ever
    /// further along the elastic step.
    fn improve(&self, trial: &Trial, time_step: f64) -> Result<Option<Trial>> {
        for (tangent, factor) in [(&trial.response.tangent, 0.5_f64), (&self.stiffness, 2.0)] {
            let Some(step) = self.correction(tangent, &trial.misfit) else { continue };
            for length in (0..24).map(|power| factor.powi(power)) {
                let enough = (1.0 - 1e-4 * length.min(1.0)) * trial.misfit.norm();
                match self.evaluate(trial.strain + step * length, time_step) {
                    Ok(next) if next.misfit.norm() < enough => return Ok(Some(next)),
                    Err(error) if error.kind() != ErrorKind::Increment => return Err(error),
                    _ => {}
                }
            }
        }
        Ok(None)
    }

    /// The change of the free strains that makes up for `misfit` with this tangent.
    fn correction(&self, tangent: &Matrix6, misfit: &Vector6) -> Option<Vector6> {
        let is_held = |i: usize, j: usize| self.by_strain[i] || self.by_strain[j];
        let free = Matrix6::from_fn(|i, j| if is_held(i, j) { f64::from(i == j) } else { tangent[(i, j)] });
        free.lu().solve(misfit)
    }

    /// Updates the material, over and over if it iterates.
    fn evaluate(&self, strain: Vector6, time_step: f64) -> Result<Trial> {
        let (mut iterate, mut state) = (self.state.clone(), self.state.clone());
        for _ in 0..500 {
            let mut point = Point::new(strain, &self.state);
            (point.time, point.time_step, point.iterate) = (self.time, time_step, &iterate);
            let response = self.law.respond(&mut point, self.axes.as_ref(), self.finite, &mut state)?;
            if !response.stress.norm().is_finite() {
                return Err(Error::increment("the material's stress is not finite"));
            }
            if !self.law.material().iterates() || response.residual <= TOLERANCE {
                let misfit = self.stress_part(&(self.target - response.stress));
                return Ok(Trial { strain, response, state, misfit });
            }
            iterate.copy_from_slice(&state);
        }
        Err(Error::increment("the material's own iteration does not converge"))
    }

    /// A tensor with its strain-controlled components set to zero.
    fn stress_part(&self, tensor: &Vector6) -> Vector6 {
        Vector6::from_fn(|i, _| if self.by_strain[i] { 0.0 } else { tensor[i] })
    }
}
