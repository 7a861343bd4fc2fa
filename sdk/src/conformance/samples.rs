//! Repeatable samples, and the differences that derivatives are compared with.

use crate::prelude::*;

/// A fixed sequence of numbers that look random (Knuth's MMIX generator).
#[derive(Default)]
pub struct Samples(u64);

impl Samples {
    /// A number between -1 and 1.
    pub fn number(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 11) as f64 / (1u64 << 52) as f64 - 1.0
    }

    pub fn vector(&mut self, size: usize) -> Vec<f64> {
        (0..size).map(|_| self.number()).collect()
    }

    /// A symmetric tensor of norm 1.
    pub fn tensor(&mut self) -> Vector6 {
        Vector6::from_vec(self.vector(6)).normalize()
    }

    /// Strains that load a metal elastically, then well past yield, unload it a little and turn.
    pub fn strain_path(&mut self) -> Vec<Vector6> {
        let (first, second) = (self.tensor(), self.tensor());
        [
            (0.1, 0.0),
            (6.0, 0.0),
            (10.0, 1.0),
            (14.0, 3.0),
            (13.0, 3.0),
            (15.0, 8.0),
            (12.0, 14.0),
            (6.0, 17.0),
        ]
        .map(|(a, b)| (first * a + second * b) * 1e-3)
        .to_vec()
    }
}

/// The norm of the difference, relative to the larger of the two norms.
pub fn misfit(a: &[f64], b: &[f64]) -> f64 {
    distance(a, b) / vector::norm(a).max(vector::norm(b)).max(f64::MIN_POSITIVE)
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

/// The derivative of `function` by central differences, one column per entry of `at`.
pub fn differences(
    at: &[f64],
    step: f64,
    function: &mut dyn FnMut(&[f64]) -> Result<Vec<f64>>,
) -> Result<Vec<f64>> {
    let (mut moved, mut columns) = (at.to_vec(), Vec::new());
    for i in 0..at.len() {
        moved[i] = at[i] + step;
        let ahead = function(&moved)?;
        moved[i] = at[i] - step;
        columns.extend(ahead.iter().zip(function(&moved)?).map(|(a, b)| (a - b) / (2.0 * step)));
        moved[i] = at[i];
    }
    Ok(columns)
}

/// Holds the tangent of a stress update to what is declared of it.
pub fn check_tangent(
    checks: &mut super::Checks,
    declared: TangentKind,
    (strain, tangent): (&Vector6, &Matrix6),
    stress_at: &dyn Fn(Vector6) -> Result<Vector6>,
) -> Result<()> {
    checks.holds("the tangent is finite", tangent.norm().is_finite());
    if declared.symmetric {
        checks.at_most(
            "symmetry of the tangent",
            misfit(tangent.as_slice(), tangent.transpose().as_slice()),
            1e-8,
        );
    }
    if declared.consistent {
        let mut stress =
            |strain: &[f64]| Ok(stress_at(Vector6::from_column_slice(strain))?.as_slice().to_vec());
        let expected = differences(strain.as_slice(), 1e-7, &mut stress)?;
        checks.at_most("tangent against finite differences", misfit(tangent.as_slice(), &expected), 1e-5);
    }
    Ok(())
}

/// Repeats an update that takes one step per global iteration, as the engine would, until it rests.
pub fn settle(update: &mut dyn FnMut() -> Result<Response>) -> Result<Response> {
    let mut last = update()?;
    for _ in 0..200 {
        let next = update()?;
        if next.residual <= 1e-10 && misfit(next.stress.as_slice(), last.stress.as_slice()) <= 1e-12 {
            return Ok(next);
        }
        last = next;
    }
    Err(Error::analysis(format!("its local iteration stalls at a residual of {:.1e}", last.residual)))
}
