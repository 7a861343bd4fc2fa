//! The tabulated curve that hardening laws share.

use billet_sdk::prelude::*;

/// Stress against plastic strain: linear between its points, and constant past the last.
pub struct Curve(Vec<(f64, f64)>);

impl Curve {
    /// A curve whose strains start at 0 and rise.
    pub fn new(points: &[(f64, f64)]) -> Result<Self> {
        if points.first().is_none_or(|&(strain, _)| strain != 0.0) {
            return Err(Error::input("the table must start at a plastic strain of 0")
                .help("each point is (plastic strain, stress)"));
        }
        match points.windows(2).position(|pair| pair[1].0 <= pair[0].0) {
            Some(before) => {
                Err(Error::input(format!("the plastic strain does not rise at point {}", before + 2)))
            }
            None => Ok(Self(points.to_vec())),
        }
    }

    /// The stress at a plastic strain, and the slope from there on.
    pub fn at(&self, strain: f64) -> (f64, f64) {
        let next = self.0.partition_point(|&(corner, _)| corner <= strain).max(1);
        let (start, stress) = self.0[next - 1];
        let slope = self.0.get(next).map_or(0.0, |&(end, reached)| (reached - stress) / (end - start));
        (stress + slope * (strain - start), slope)
    }
}
