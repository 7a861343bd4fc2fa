//! Krylov methods that minimize the residual of a symmetric matrix, definite or not.

mod conjugate;
mod minres;

use billet_sdk::prelude::*;

/// A single-precision preconditioner blurs the recurrences below this gain, so they start anew there.
const MOST_GAIN: f64 = 1e-6;

fn needs_symmetry(name: &str, properties: Properties) -> Result<()> {
    match properties.symmetric {
        true => Ok(()),
        false => Err(Error::input(format!("{name} needs a symmetric matrix, but this job's is not"))
            .help("use `Gmres`, `BiCgStab`, `Direct` or `Auto`")),
    }
}
