//! Which factors serve a solve: old ones, single or double precision, or those with full pivoting.

use billet_sdk::prelude::*;

use crate::factors::{Factors, Method, Multifrontal};
use crate::iteration::{Outcome, Problem};
use crate::lu::Lu;
use crate::reuse::Reuse;
use crate::symbolic::Symbolic;
use crate::{Direct, Factorization, Precision};

pub struct Solver {
    settings: Direct,
    state: Option<State>,
}

/// What is kept while the pattern stays the same.
struct State {
    symbolic: Symbolic,
    precision: Precision,
    factors: Box<dyn Factors>,
    /// The method behind the factors, if they are complete.
    method: Option<Method>,
    definiteness: Definiteness,
    /// Whether the values have changed since.
    is_stale: bool,
    /// Whether the factors are those of a matrix with relaxed constraints.
    is_relaxed: bool,
    reuse: Reuse,
    /// The factors with full partial pivoting, if these values needed them.
    pivoted: Option<Lu>,
    has_pivoted: bool,
}

impl Solver {
    pub fn new(settings: Direct) -> Self {
        Self { settings, state: None }
    }
}

impl LinearSolver for Solver {
    fn solve(
        &mut self,
        system: &System,
        rhs: &[f64],
        solution: &mut [f64],
        accuracy: Accuracy,
    ) -> Result<Solved> {
        if system.change == Change::Pattern {
            self.state = None;
        }
        if let Some(state) = self.state.as_mut().filter(|_| system.change == Change::Values) {
            (state.is_stale, state.pivoted) = (true, None);
        }
        if rhs.iter().all(|&force| force == 0.0) {
            return Ok(Solved::new(0, 0.0));
        }
        let state = match &mut self.state {
            Some(state) => state,
            empty => empty.insert(State::new(system.matrix, self.settings.precision)?),
        };
        let problem = Problem { matrix: system.matrix, rhs, tolerance: accuracy.tolerance };
        let mut wasted = 0;
        if self.settings.reuse
            && let Some(outcome) = state.solve_with_old_factors(&problem, solution)
        {
            if outcome.converged {
                return Ok(outcome.solved);
            }
            wasted += outcome.solved.iterations;
        }
        let choice = self.settings.factorization;
        if state.precision == Precision::Single {
            if state.factorize(system, choice)? {
                let Outcome { solved, converged } =
                    state.solve_in_single(&problem, accuracy.budget, solution);
                wasted += solved.iterations;
                if converged {
                    return Ok(Solved::new(wasted, solved.residual).showing(state.definiteness));
                }
            }
            log::info("Direct: single precision is not enough for this matrix, so it turns to double");
            (state.precision, state.method) = (Precision::Double, None);
            state.factors = Box::new(Multifrontal::<f64>::new(&state.symbolic));
        }
        if !state.factorize(system, choice)? {
            return Err(Error::increment("the matrix is not positive definite")
                .help("the structure may be unstable; `factorization: Ldlt` solves such matrices"));
        }
        let Outcome { solved: Solved { residual, .. }, converged } =
            state.solve_in_double(&problem, solution)?;
        if converged {
            return Ok(Solved::new(wasted, residual).showing(state.definiteness));
        }
        Err(Error::increment(format!(
            "the matrix is singular: a direct solve leaves a residual of {residual:.1e}"
        ))
        .help("part of the model may be a mechanism, or too thin for its cells in double precision; or the load may have reached the limit load"))
    }

    fn accepts(&self, properties: Properties) -> Result<()> {
        let choice = self.settings.factorization;
        let (needed, remedy) = match choice {
            Factorization::Cholesky | Factorization::Ldlt if !properties.symmetric => ("symmetric", "Lu"),
            Factorization::Cholesky if properties.saddle_point => ("positive definite", "Ldlt"),
            _ => return Ok(()),
        };
        Err(Error::input(format!("{choice:?} needs a {needed} matrix, which this job does not have"))
            .help(format!("use `factorization: {remedy}`")))
    }
}

/// The matrix with a tiny compliance for each multiplier that has none, if there are any.
///
/// The constraints of a few cells whose outer nodes are yet to be eliminated depend on each other, and pivoting
/// within a front cannot mend that. A quasi-definite matrix has factors in any order (Vanderbei 1995), and refinement
/// takes the difference back.
fn relax_constraints(matrix: &BlockMatrix) -> Option<BlockMatrix> {
    let (diagonal, size, pattern) = (matrix.diagonal(), matrix.block_size(), matrix.pattern());
    let mut relaxed = diagonal.contains(&0.0).then(|| matrix.clone())?;
    for (row, i) in (0..diagonal.len())
        .filter(|&unknown| diagonal[unknown] == 0.0)
        .map(|unknown| (unknown / size, unknown % size))
    {
        let entries = pattern.range(row).zip(&pattern[row]).flat_map(|(index, &column)| {
            matrix
                .block(index)
                .chunks(size)
                .map(|entries| entries[i])
                .zip(&diagonal[column as usize * size..])
        });
        let schur: f64 = entries
            .filter(|(_, pivot)| **pivot != 0.0)
            .map(|(entry, pivot)| entry * entry / pivot.abs())
            .sum();
        relaxed.block_mut(matrix.diagonal_index(row))[i * (size + 1)] = -1e-9 * schur;
    }
    Some(relaxed)
}

impl State {
    fn new(matrix: &BlockMatrix, precision: Precision) -> Result<Self> {
        let symbolic = Symbolic::new(matrix)?;
        log::detail(format!(
            "Direct: {} fronts, {:.2e} entries in a triangular factor, {:.2e} operations for it",
            symbolic.root(),
            symbolic.extent().entries as f64,
            symbolic.flops
        ));
        let bytes = if precision == Precision::Single { 4 } else { 8 } * symbolic.extent().entries;
        memory::require(bytes as f64, "the factorization")
            .map_err(|error| error.help("use `solver: Auto`"))?;
        Ok(Self {
            factors: match precision {
                Precision::Double => Box::new(Multifrontal::<f64>::new(&symbolic)),
                Precision::Single => Box::new(Multifrontal::<f32>::new(&symbolic)),
            },
            reuse: Reuse::new(&symbolic),
            symbolic,
            precision,
            method: None,
            definiteness: Definiteness::Unknown,
            is_stale: false,
            is_relaxed: false,
            pivoted: None,
            has_pivoted: false,
        })
    }

    /// Brings the factors up to date. Returns false if they must be Cholesky's and there are none.
    fn factorize(&mut self, system: &System, choice: Factorization) -> Result<bool> {
        if self.method.is_some() && !self.is_stale {
            return Ok(true);
        }
        let mut method = match system.properties {
            Properties { symmetric, .. } if !symmetric || choice == Factorization::Lu => Method::Lu,
            Properties { saddle_point, .. } if saddle_point || choice == Factorization::Ldlt => Method::Ldlt,
            _ => Method::Cholesky,
        };
        (self.method, self.is_stale) = (None, false);
        self.reuse.renew();
        let relaxed = system.properties.saddle_point.then(|| relax_constraints(system.matrix)).flatten();
        self.is_relaxed = relaxed.is_some();
        loop {
            self.definiteness =
                self.factors.factorize(&self.symbolic, relaxed.as_ref().unwrap_or(system.matrix), method)?;
            if method != Method::Cholesky || self.definiteness != Definiteness::Indefinite {
                break;
            }
            if choice == Factorization::Cholesky {
                return Ok(false);
            }
            log::detail("Direct: the matrix is indefinite, so it is factorized as LDLT");
            method = Method::Ldlt;
        }
        self.method = Some(method);
        Ok(true)
    }

    fn iterate(&mut self, problem: &Problem, limit: usize, solution: &mut [f64]) -> Outcome {
        let definite = self.method == Some(Method::Cholesky);
        problem.iterate(&mut |vector| self.factors.solve(&self.symbolic, vector), definite, limit, solution)
    }

    /// Tries the factors of earlier values, if there are any and they are likely to pay.
    fn solve_with_old_factors(&mut self, problem: &Problem, solution: &mut [f64]) -> Option<Outcome> {
        let limit =
            self.reuse.allowance(problem.tolerance).filter(|_| self.is_stale && self.method.is_some())?;
        let outcome = self.iterate(problem, limit, solution);
        self.reuse.record(&outcome);
        Some(outcome)
    }

    fn solve_in_single(&mut self, problem: &Problem, budget: Option<usize>, solution: &mut [f64]) -> Outcome {
        const MOST_ITERATIONS: usize = 25;
        let mut outcome =
            self.iterate(problem, budget.unwrap_or(usize::MAX).clamp(1, MOST_ITERATIONS), solution);
        outcome.converged |= Some(outcome.solved.iterations) == budget && outcome.solved.residual < 1.0;
        outcome
    }

    fn solve_in_double(&mut self, problem: &Problem, solution: &mut [f64]) -> Result<Outcome> {
        let pivoted = match &self.pivoted {
            Some(pivoted) => pivoted,
            None => {
                let least = usize::from(self.is_relaxed);
                let outcome =
                    problem.refine(&mut |vector| self.factors.solve(&self.symbolic, vector), least, solution);
                if outcome.converged || self.method == Some(Method::Cholesky) {
                    return Ok(outcome);
                }
                let say =
                    if std::mem::replace(&mut self.has_pivoted, true) { log::detail } else { log::info };
                say(
                    "Direct: pivoting inside the fronts is not enough, so it tries LU with full partial pivoting",
                );
                self.pivoted.insert(Lu::new(problem.matrix, &self.symbolic.order)?)
            }
        };
        Ok(problem.refine(&mut |vector| pivoted.solve(vector), 0, solution))
    }
}
