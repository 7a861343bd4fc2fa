//! The amplitudes of the enhanced strains, on which the stress must do no work (Simo and Rifai 1990).
//!
//! Asking the material is the dearest part of an evaluation. So Newton's method starts from the last
//! evaluation's linearization, and its last step is applied to the stress by the tangent alone.

use billet_sdk::nalgebra::{SMatrix, SVector};
use billet_sdk::prelude::*;

use crate::geometry::{MODES, Site};

type Amplitudes = SVector<f64, MODES>;

/// The inverse of the modes' stiffness.
pub type Compliance = SMatrix<f64, MODES, MODES>;

/// The largest last step, as a share of the elastic strain. It leaves an error of its square.
const LAST_STEP: f64 = 2e-6;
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
            for (site, response) in sites.iter().zip(&mut answers.responses) {
                response.stress += response.tangent * enhancement(site, &step);
            }
            remember(cell.state().1, &(amplitudes + step), &compliance, sites, &answers.couplings);
            return Ok(compliance);
        }
        balance = search(cell, sites, answers, &balance, &step)?;
    }
    Err(no_balance())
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
        self.strains.clear();
        for site in sites {
            self.strains.push(site.strain + enhancement(site, &amplitudes));
        }
        self.responses.resize(sites.len(), Response::default());
        cell.respond_all(0, &self.strains, true, &mut self.responses)?;
        let (misfit, stiffness) = (Amplitudes::zeros(), Compliance::zeros());
        let mut balance = Balance { amplitudes, misfit, stiffness, stress: 0.0, modulus: 0.0 };
        self.couplings.clear();
        for (site, Response { stress, tangent, .. }) in sites.iter().zip(&self.responses) {
            let work = site.modes.transpose() * site.volume;
            let coupling = product(&work, tangent);
            let (misfit, stiffness) = (work * stress, product(&coupling, &site.modes));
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

/// The strain that the modes add at a point.
#[inline(always)]
fn enhancement(site: &Site, amplitudes: &Amplitudes) -> Vector6 {
    site.modes * Vector6::from(site.numbers.map(|number| amplitudes[number]))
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

/// A product of matrices that is sure to be inlined, and so to get the vector instructions.
#[inline(always)]
fn product(left: &Matrix6, right: &Matrix6) -> Matrix6 {
    let mut columns = [[0.0; 6]; 6];
    for j in 0..6 {
        machine::keep_loop_scalar();
        for k in 0..6 {
            for i in 0..6 {
                columns[j][i] += left.data.0[k][i] * right.data.0[j][k];
            }
        }
    }
    columns.into()
}

fn no_balance() -> Error {
    Error::increment("the enhanced strains find no equilibrium")
        .help("the mesh may be too coarse for this deformation, or the material may have lost its stiffness")
}
