//! The law that both materials share: a flow stress of `strength` Y(ε) ė^m along the strain rate.
//!
//! The stress levels off, so that plain Newton steps overshoot wherever the flow slows down. Each point
//! therefore carries the direction of its stress as an unknown of its own, which enters only the tangent
//! (the primal-dual method of Chan, Golub and Mulet 1999). At the solution that tangent is the consistent one.

use billet_sdk::prelude::*;

pub struct Flow {
    pub strength: f64,
    pub sensitivity: f64,
    pub hardening: Option<Box<dyn Hardening>>,
    pub least_rate: Option<f64>,
    pub volume: Volume,
    pub density: Option<f64>,
    pub rates: TypicalRates,
}

/// What resists a change of volume.
#[derive(Clone, Copy)]
pub enum Volume {
    /// The element's pressure.
    Kept,
    /// The given penalty, or one in proportion to the first flow stress.
    Penalized { penalty: Option<f64>, flow_stress: f64 },
}

/// The default least rate over the mean rate. It bounds the share of the power that the regularization can alter.
const LEAST_SHARE: f64 = 1e-3;
/// The share of the volume that the default penalty loses in a unit of strain, at a pressure of the flow stress.
const LEAK: f64 = 1e-4;

/// Where the state keeps the accumulated strain, its rate, the rate's tensor and the stress's direction.
const STRAIN: usize = 0;
const SPEED: usize = 1;
const RATE: std::ops::Range<usize> = 2..8;
const DIRECTION: std::ops::Range<usize> = 8..14;

impl Flow {
    /// The flow stress at a strain and a regularized rate, and its derivative by the strain.
    fn resistance(&self, strain: f64, speed: f64) -> (f64, f64) {
        let (curve, slope) = self.hardening.as_ref().map_or((1.0, 0.0), |curve| curve.flow_stress(strain));
        let factor = self.strength * speed.powf(self.sensitivity);
        (factor * curve, factor * slope)
    }

    fn regularized(&self, speed: f64) -> f64 {
        (speed * speed + self.least_rate().powi(2)).sqrt()
    }

    fn least_rate(&self) -> f64 {
        self.least_rate.unwrap_or_else(|| LEAST_SHARE * self.rates.strain_rate())
    }

    fn volume_penalty(&self) -> f64 {
        match self.volume {
            Volume::Kept => 0.0,
            Volume::Penalized { penalty, flow_stress } => {
                penalty.unwrap_or_else(|| flow_stress / (LEAK * self.rates.strain_rate()))
            }
        }
    }

    /// Newton's step on `direction` |rate| = `rate` from the last iterate, kept within the unit ball.
    fn direction(&self, iterate: &[f64], rate: &Vector6) -> Vector6 {
        let [last_rate, last] = [RATE, DIRECTION].map(|range| Vector6::from_column_slice(&iterate[range]));
        let speed = self.regularized(last_rate.norm());
        let direction = (rate - last * (last_rate.dot(&(rate - last_rate)) / speed)) / speed;
        direction / direction.norm().max(1.0)
    }
}

impl Material for Flow {
    fn update(&self, point: &Point, state: &mut [f64]) -> Result<Response> {
        // Scaled so that its norm is the equivalent strain rate.
        let (time_step, scale) = (point.time_step, (2.0_f64 / 3.0).sqrt());
        let rate = tensor::deviator(&point.strain) * (scale / time_step);
        let (speed, direction) = (self.regularized(rate.norm()), self.direction(point.iterate, &rate));
        let strain = time_step * rate.norm();
        let (resistance, slope) = self.resistance(point.old[STRAIN] + 0.5 * strain, speed);
        if resistance <= 0.0 {
            return Err(Error::increment("the flow stress is not positive"));
        }
        (state[STRAIN], state[SPEED]) = (point.old[STRAIN] + strain, rate.norm());
        state[RATE].copy_from_slice(rate.as_slice());
        state[DIRECTION].copy_from_slice(direction.as_slice());

        let (secant, bulk) =
            (scale * scale * resistance / (speed * time_step), self.volume_penalty() / time_step);
        let stress = tensor::deviator(&point.strain) * secant
            + tensor::IDENTITY * (bulk * tensor::trace(&point.strain));
        let mut response = Response::new(stress, tensor::isotropic(bulk, 0.5 * secant));
        response.dissipation = stress.dot(&point.strain);
        if point.wants_tangent && strain > 0.0 {
            let thinning = direction * (-0.5 * (1.0 - self.sensitivity) * secant / speed);
            let hardening = rate * (0.25 * scale * scale * slope / (speed * rate.norm()));
            let half = (thinning + hardening) * rate.transpose();
            response.tangent += half + half.transpose();
        }
        Ok(response)
    }

    fn state(&self) -> Vec<StateVariable> {
        vec![
            StateVariable::scalar("equivalent_plastic_strain"),
            StateVariable::scalar("strain_rate"),
            StateVariable::internal("iterate", RATE.len() + DIRECTION.len()),
        ]
    }

    fn density(&self) -> Option<f64> {
        self.density
    }

    fn has_energy(&self) -> bool {
        true
    }

    fn strain_measure(&self) -> StrainMeasure {
        StrainMeasure::Increment
    }

    fn is_incompressible(&self) -> bool {
        matches!(self.volume, Volume::Kept)
    }

    fn iterates(&self) -> bool {
        true
    }

    fn flow_stress(&self, state: &[f64]) -> Option<f64> {
        // A point that has yet to flow would otherwise answer with the least rate.
        let speed = if state[STRAIN] > 0.0 { state[SPEED] } else { self.rates.strain_rate() };
        Some(self.resistance(state[STRAIN], self.regularized(speed)).0)
    }

    fn caveat(&self, strain_rate: f64) -> Option<String> {
        // At a tenth of the rate, the stress is off by up to 0.5 %.
        let (least, penalty) = (self.least_rate(), self.volume_penalty());
        if self.sensitivity < 1.0 && least > 0.1 * strain_rate {
            let remedy = if self.least_rate.is_some() { "leave it out" } else { "give a lower one" };
            return Some(format!(
                "`least_rate` ({least:.1e}) is not small against the mean strain rate ({strain_rate:.1e}), so the \
                 body flows as a Newtonian fluid and too easily; {remedy}"
            ));
        }
        let Volume::Penalized { flow_stress, .. } = self.volume else { return None };
        (flow_stress > 0.02 * penalty * strain_rate).then(|| {
            format!(
                "`volume_penalty` ({penalty:.1e}) is too low for the mean strain rate ({strain_rate:.1e}), so the \
                 body loses volume; leave it out, or raise it to {:.1e}",
                flow_stress / (LEAK * strain_rate)
            )
        })
    }
}
