//! The amplitudes of the enhanced strains, on which the stress must do no work (Simo and Rifai 1990).
//!
//! At finite strain the modes make up a logarithmic strain A, whose Green strain to second order, A + A²,
//! is added. Without the square, tension would take their stiffness away, and a sheet would wrinkle
//! in thickness well before it necks.
//!
//! Asking the material is the dearest part of an evaluation. So Newton's method starts from the last
//! evaluation's linearization, and its last step is applied to the stress by the tangent alone.

use billet_sdk::nalgebra::SMatrix;
use billet_sdk::prelude::*;

use crate::algebra::{product, symmetric_product};
use crate::geometry::{Amplitudes, MODES, Site};

/// The inverse of the modes' stiffness.
pub type Compliance = SMatrix<f64, MODES, MODES>;

/// The largest last step, as a share of the elastic strain. It leaves an error of its square.
const LAST_STEP: f64 = 1e-5;
/// The longest step, as a strain.
const LONGEST_STEP: f64 = 0.2;
/// A share of a strain, a stress or a stiffness that may be rounding error.
const NOISE: f64 = 1e-13;
/// A step is taken once the energy's slope has come back up by no more than this share of its descent.
const SLACK: f64 = 0.3;
const MOST_TRIALS: usize = 12;
/// Enough for a material whose tangent is not consistent.
const MOST_STEPS: usize = 100;

/// The state starts with the amplitudes and the compliance.
const OF_CELL: usize = MODES + MODES * MODES;
/// Then each point has its strain without the modes, and its coupling.
const OF_POINT: usize = 6 + 36;

pub fn state_size(points: usize) -> usize {
    OF_CELL + points * OF_POINT
}

/// What the material was asked and has answered, point by point.
#[derive(Default)]
pub struct Answers {
    pub strains: Vec<Vector6>,
    pub responses: Vec<Response>,
    /// The derivative of the strain by the amplitudes of the point's modes.
    pub slopes: Vec<Matrix6>,
    /// The derivative of the work on the point's modes by its strain.
    pub couplings: Vec<Matrix6>,
}

/// The modes' equations at some amplitudes.
struct Balance {
    amplitudes: Amplitudes,
    misfit: Amplitudes,
    stiffness: Compliance,
    /// The integrals of the stress's norm and of the material's largest modulus.
    stress: f64,
    modulus: f64,
}

/// Balances the modes, and leaves the strains and stresses that go with that in `answers`.
#[inline(always)]
pub fn solve(cell: &mut Cell, sites: &[Site], answers: &mut Answers) -> Result<Compliance> {
    let (old, last) = cell.state();
    let guess = predict(last, sites);
    let mut balance = match answers.ask(cell, sites, guess) {
        Err(error) if error.kind() == ErrorKind::Increment => {
            answers.ask(cell, sites, Amplitudes::from_column_slice(&old[..MODES]))?
        }
        outcome => outcome?,
    };
    for _ in 0..MOST_STEPS {
        let Balance { amplitudes, misfit, mut stiffness, stress, modulus } = balance;
        // A mode has no stiffness of its own if it lies along perfectly plastic flow.
        (0..MODES).for_each(|k| stiffness[(k, k)] += NOISE * modulus);
        let Some(compliance) = stiffness.try_inverse() else { break };
        let step = -(compliance * misfit);
        if step.norm() <= LAST_STEP * stress / modulus + NOISE || misfit.norm() <= NOISE * stress {
            for ((site, slope), response) in sites.iter().zip(&answers.slopes).zip(&mut answers.responses) {
                response.stress += response.tangent * (slope * site.share(&step));
            }
            remember(cell.state().1, &(amplitudes + step), &compliance, sites, &answers.couplings);
            return Ok(compliance);
        }
        let step = downhill(&stiffness, &misfit).unwrap_or(step).cap_magnitude(LONGEST_STEP);
        balance = search(cell, sites, answers, &balance, &step)?;
    }
    Err(no_balance())
}

/// Where the energy is not convex, Newton's step with each negative curvature turned positive.
/// The stresses of a global iterate far from equilibrium can make it so.
fn downhill(stiffness: &Compliance, misfit: &Amplitudes) -> Option<Amplitudes> {
    let symmetric = (stiffness + stiffness.transpose()) * 0.5;
    if symmetric.cholesky().is_some() {
        return None;
    }
    let mut spectrum = symmetric.try_symmetric_eigen(f64::EPSILON, 200)?;
    spectrum.eigenvalues.apply(|curvature| *curvature = curvature.abs().recip());
    Some(-(spectrum.recompose() * misfit))
}

/// Goes along `step` as far as lowers the misfit or the energy.
#[inline(always)]
fn search(
    cell: &mut Cell,
    sites: &[Site],
    answers: &mut Answers,
    start: &Balance,
    step: &Amplitudes,
) -> Result<Balance> {
    let (descent, mut length) = (-step.dot(&start.misfit), 1.0);
    for _ in 0..MOST_TRIALS {
        length *= match answers.ask(cell, sites, start.amplitudes + step * length) {
            Err(error) if error.kind() == ErrorKind::Increment => 0.25,
            Err(error) => return Err(error),
            Ok(end) => {
                let ascent = step.dot(&end.misfit);
                if end.misfit.norm() < start.misfit.norm() || (descent > 0.0 && ascent <= SLACK * descent) {
                    return Ok(end);
                }
                if descent > 0.0 { (descent / (descent + ascent)).max(0.1) } else { 0.25 }
            }
        };
    }
    Err(no_balance())
}

impl Answers {
    #[inline(always)]
    fn ask(&mut self, cell: &mut Cell, sites: &[Site], amplitudes: Amplitudes) -> Result<Balance> {
        let (is_finite, lag) = (cell.kinematics() == Kinematics::Finite, cell.lag());
        // The strain is quadratic in the amplitudes, so they lag as the displacements do.
        let lagged = amplitudes.lerp(&Amplitudes::from_column_slice(&cell.state().0[..MODES]), lag);
        self.strains.clear();
        self.slopes.clear();
        for site in sites {
            let slope = if is_finite { slope(site, &amplitudes) } else { site.modes };
            self.strains.push(site.strain + (site.modes + slope) * (site.share(&amplitudes) * 0.5));
            self.slopes.push(slope);
        }
        self.responses.resize(sites.len(), Response::default());
        cell.respond_all(0, &self.strains, true, &mut self.responses)?;
        let (misfit, stiffness) = (Amplitudes::zeros(), Compliance::zeros());
        let mut balance = Balance { amplitudes, misfit, stiffness, stress: 0.0, modulus: 0.0 };
        self.couplings.clear();
        for ((site, right), Response { stress, tangent, .. }) in
            sites.iter().zip(&self.slopes).zip(&self.responses)
        {
            let left = if is_finite && lag != 0.0 { &slope(site, &lagged) } else { right };
            let work = left.transpose() * site.volume;
            let coupling = product(&work, tangent);
            let (misfit, mut stiffness) = (work * stress, product(&coupling, right));
            if is_finite {
                let stressed = symmetric_product(&(stress * (2.0 * (1.0 - lag) * site.volume)));
                stiffness += product(&site.modes.transpose(), &product(&stressed, &site.modes));
            }
            for (j, &column) in site.numbers.iter().enumerate() {
                balance.misfit[column] += misfit[j];
                for (i, &row) in site.numbers.iter().enumerate() {
                    balance.stiffness[(row, column)] += stiffness[(i, j)];
                }
            }
            balance.stress += site.volume * stress.norm();
            balance.modulus += site.volume * tangent.diagonal().amax();
            self.couplings.push(coupling);
        }
        Ok(balance)
    }
}

/// The derivative of A + A² by the amplitudes of a point's modes.
#[inline(always)]
fn slope(site: &Site, amplitudes: &Amplitudes) -> Matrix6 {
    site.modes + product(&symmetric_product(&(site.modes * site.share(amplitudes) * 2.0)), &site.modes)
}

/// The amplitudes if the material were linear since the last evaluation. Going by the strains and
/// not by the displacements keeps this exact under any rotation.
#[inline(always)]
fn predict(state: &[f64], sites: &[Site]) -> Amplitudes {
    let mut misfit = Amplitudes::zeros();
    for (site, last) in sites.iter().zip(state[OF_CELL..].as_chunks::<OF_POINT>().0) {
        let change = site.strain - Vector6::from_column_slice(&last[..6]);
        let work = Matrix6::from_column_slice(&last[6..]) * change;
        site.numbers.iter().zip(&work).for_each(|(&number, work)| misfit[number] += work);
    }
    Amplitudes::from_column_slice(&state[..MODES])
        - Compliance::from_column_slice(&state[MODES..OF_CELL]) * misfit
}

#[inline(always)]
fn remember(
    state: &mut [f64],
    amplitudes: &Amplitudes,
    compliance: &Compliance,
    sites: &[Site],
    couplings: &[Matrix6],
) {
    state[..MODES].copy_from_slice(amplitudes.as_slice());
    state[MODES..OF_CELL].copy_from_slice(compliance.as_slice());
    let points = state[OF_CELL..].as_chunks_mut::<OF_POINT>().0;
    for ((point, site), coupling) in points.iter_mut().zip(sites).zip(couplings) {
        point[..6].copy_from_slice(site.strain.as_slice());
        point[6..].copy_from_slice(coupling.as_slice());
    }
}

fn no_balance() -> Error {
    Error::increment("the enhanced strains find no equilibrium")
        .help("the mesh may be too coarse for this deformation, or the material may have lost its stiffness")
}
