//! Forcing terms: how accurately each linear system is solved.

use billet_sdk::prelude::*;

/// Every system is solved to one tolerance.
#[parameters]
#[serde(default)]
struct Exact {
    /// The relative residual of each solve.
    #[schemars(extend("exclusiveMinimum" = 0, "exclusiveMaximum" = 1))]
    tolerance: f64,
}

/// A system is solved as accurately as the last one foretold the residual (Eisenstat and Walker
/// 1996, choice 1; Brunssen 2008, 7.27), and no further than the iteration needs to end.
#[parameters]
#[serde(default)]
struct EisenstatWalker {
    /// The relative residual of an increment's first solve, and the loosest of any.
    #[schemars(extend("exclusiveMinimum" = 0, "exclusiveMaximum" = 1))]
    loosest: f64,
}

/// The k-th solve of an increment takes the k-th of these numbers of iterations, and all later ones
/// the last (Brunssen 2008, 3.3.4).
#[parameters(["Schedule([4, 8, 16, 32])"])]
struct Schedule(#[schemars(inner(range(min = 1)))] Vec<usize>);

register!(Exact: Forcing);
register!(EisenstatWalker: Forcing);
register!(Schedule: Forcing = Schedule::build);

impl Default for Exact {
    fn default() -> Self {
        Self { tolerance: 1e-10 }
    }
}

impl Forcing for Exact {
    fn accuracy(&self, _: &Iterate) -> Accuracy {
        Accuracy::relative(self.tolerance)
    }
}

impl Default for EisenstatWalker {
    fn default() -> Self {
        Self { loosest: 0.02 }
    }
}

impl Forcing for EisenstatWalker {
    fn accuracy(&self, iterate: &Iterate) -> Accuracy {
        const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;
        let tolerance = iterate.previous.map_or(self.loosest, |last| {
            // In norms alone, this is their equation 2.2. The safeguard stops a chance agreement
            // from tightening the tolerance much faster than the iteration converges.
            let disagreement = (iterate.residual - last.foretold).abs() / last.residual;
            let safeguard = last.tolerance.powf(GOLDEN_RATIO);
            disagreement.max(safeguard).min(self.loosest)
        });
        Accuracy::relative(tolerance.max(iterate.final_tolerance()))
    }
}

impl Schedule {
    fn build(&self, _: &Builder) -> Result<Self> {
        if self.0.is_empty() { Err(Error::input("the schedule is empty")) } else { Ok(self.clone()) }
    }
}

impl Forcing for Schedule {
    fn accuracy(&self, iterate: &Iterate) -> Accuracy {
        Accuracy::relative(iterate.final_tolerance()).within(self.0[iterate.number.min(self.0.len() - 1)])
    }
}
