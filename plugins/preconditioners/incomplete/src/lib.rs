//! Incomplete factorizations, each as a preconditioner and as a smoother.

mod by_level;
mod by_value;
mod factors;
mod subdomains;

use billet_multigrid::{SingleMatrix, Stationary};
use billet_sdk::prelude::*;

/// The incomplete LU factorization of the nodes' blocks, with fill by level. It runs on one core.
#[parameters(["Ilu", "Ilu(level: 1)"])]
struct Ilu {
    /// The level of fill; 0 keeps the matrix's pattern.
    #[serde(default)]
    #[schemars(range(max = 20))]
    level: u8,
}

/// The incomplete Cholesky factorization of the nodes' blocks, with fill by level. If a pivot is not
/// positive, the diagonal is raised until all are. It runs on one core.
#[parameters(["IncompleteCholesky", "IncompleteCholesky(level: 1)"])]
struct IncompleteCholesky {
    /// The level of fill; 0 keeps the matrix's pattern.
    #[serde(default)]
    #[schemars(range(max = 20))]
    level: u8,
}

/// The modified incomplete Cholesky factorization of Fish and Belsky (1997, 4.3): it keeps the largest
/// entries, of a matrix with a raised diagonal. It runs on one core.
#[parameters]
#[serde(default)]
struct Mic {
    /// How many more entries each column of the factor keeps than the matrix has.
    fill: usize,
    /// The share by which the diagonal is raised at first.
    #[schemars(range(min = 0))]
    shift: f64,
    /// What is added to that until the pivots are positive and, as a smoother, until it converges.
    /// After the tenth try it doubles each time.
    #[schemars(extend("exclusiveMinimum" = 0))]
    raise: f64,
}

register!(Ilu: Preconditioner = |it, _| Ok(Incomplete::new(it.clone())));
register!(Ilu: Smoother = |it, _| Ok(Incomplete::new(it.clone())));
register!(IncompleteCholesky: Preconditioner = |it, _| Ok(Incomplete::new(it.clone())));
register!(IncompleteCholesky: Smoother = |it, _| Ok(Incomplete::new(it.clone())));
register!(Mic: Preconditioner = |it, _| Ok(Incomplete::new(it.clone())));
register!(Mic: Smoother = |it, _| Ok(Incomplete::new(it.clone())));

impl Default for Mic {
    fn default() -> Self {
        Self { fill: 6, shift: 0.01, raise: 0.0025 }
    }
}

/// Solves with some factors.
type Inverse = Box<dyn Fn(&[f32], &mut [f32]) + Send + Sync>;

trait Method: Send + Sync {
    const NAME: &str;
    const IS_CHOLESKY: bool;

    /// The factors of the matrix with its diagonal raised by a share; none at a bad pivot.
    fn factorize(&self, matrix: &BlockMatrix, shift: f64) -> Option<Inverse>;

    /// The shift of each attempt.
    fn shift(&self, attempt: i32) -> f64 {
        if attempt == 0 { 0.0 } else { 1e-3 * 2f64.powi(attempt - 1) }
    }
}

impl Method for Ilu {
    const NAME: &str = "Ilu";
    const IS_CHOLESKY: bool = false;

    fn factorize(&self, matrix: &BlockMatrix, shift: f64) -> Option<Inverse> {
        by_level::factorize(matrix, self.level, shift, false)
    }
}

impl Method for IncompleteCholesky {
    const NAME: &str = "IncompleteCholesky";
    const IS_CHOLESKY: bool = true;

    fn factorize(&self, matrix: &BlockMatrix, shift: f64) -> Option<Inverse> {
        by_level::factorize(matrix, self.level, shift, true)
    }
}

impl Method for Mic {
    const NAME: &str = "Mic";
    const IS_CHOLESKY: bool = true;

    fn factorize(&self, matrix: &BlockMatrix, shift: f64) -> Option<Inverse> {
        by_value::factorize(matrix, self.fill, shift)
    }

    fn shift(&self, attempt: i32) -> f64 {
        self.shift + self.raise * f64::from(attempt.min(10)) * 2f64.powi((attempt - 10).max(0))
    }
}

struct Incomplete<M> {
    method: M,
    inverse: Option<Inverse>,
}

impl<M: Method> Incomplete<M> {
    fn new(method: M) -> Self {
        Self { method, inverse: None }
    }

    /// The first factors that exist and are fit.
    fn factors(&self, matrix: &BlockMatrix, is_fit: impl Fn(&Inverse) -> bool) -> Result<Inverse> {
        for shift in (0..24).map(|attempt| self.method.shift(attempt)) {
            if let Some(inverse) = self.method.factorize(matrix, shift).filter(&is_fit) {
                log::detail(format!("{}: the diagonal is raised by {shift}", M::NAME));
                return Ok(inverse);
            }
        }
        Err(Error::increment(format!("{} finds no usable pivots", M::NAME)).help("use `Direct`"))
    }

    fn check(properties: Properties) -> Result<()> {
        if M::IS_CHOLESKY && properties != Properties::DEFINITE {
            return Err(Error::input(format!("{} needs a symmetric positive definite matrix", M::NAME))
                .help("use `Ilu`"));
        }
        Ok(())
    }
}

impl<M: Method> Preconditioner for Incomplete<M> {
    fn set_up(&mut self, system: &System) -> Result<()> {
        self.inverse = None;
        self.factors(system.matrix, |_| true).map(|inverse| self.inverse = Some(inverse))
    }

    fn apply(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        let inverse = self.inverse.as_ref().ok_or_else(|| Error::analysis("the factors are not set up"))?;
        let (rhs, mut solution) =
            (residual.iter().map(|&value| value as f32).collect::<Vec<_>>(), vec![0.0; residual.len()]);
        inverse(&rhs, &mut solution);
        vector::update(correction, &solution, |_, value| f64::from(value));
        Ok(())
    }

    fn accepts(&self, properties: Properties) -> Result<()> {
        Self::check(properties)
    }
}

impl<M: Method> Smoother for Incomplete<M> {
    fn prepare(&self, matrix: &BlockMatrix) -> Result<Box<dyn Relaxation>> {
        let rounded = SingleMatrix::new(matrix);
        // The iteration diverges from a spectral radius of 2 on.
        let inverse = self.factors(matrix, |inverse| rounded.spectral_radius(inverse) < 1.9)?;
        Ok(Stationary::boxed(rounded, move |_, rhs, solution| inverse(rhs, solution)))
    }

    fn accepts(&self, properties: Properties) -> Result<()> {
        Self::check(properties)
    }
}
