//! Newton's method, and the forcing terms that make it inexact.

mod forcing;
mod line_search;

use billet_sdk::prelude::*;

/// Newton's method with a line search. Each linear system is solved only as far as pays.
#[parameters]
#[serde(default)]
struct Newton {
    /// The residual at which an increment has converged, relative to the forces at work.
    #[schemars(extend("exclusiveMinimum" = 0, "exclusiveMaximum" = 1))]
    tolerance: f64,
    /// The iterations after which an increment has failed: by default 25, or 500 with a material
    /// whose tangent is not consistent.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1))]
    max_iterations: Option<usize>,
    /// Whether a step that overshoots is shortened.
    line_search: bool,
    /// How accurately each linear system of a nonlinear problem is solved.
    forcing: Slot<dyn Forcing>,
}

register!(Newton: Strategy = Newton::build);

impl Default for Newton {
    fn default() -> Self {
        Self {
            tolerance: 1e-8,
            max_iterations: None,
            line_search: true,
            forcing: Slot::new("EisenstatWalker"),
        }
    }
}

impl Newton {
    fn build(&self, builder: &Builder) -> Result<Loop> {
        Ok(Loop { forcing: builder.build(&self.forcing)?, settings: self.clone() })
    }
}

struct Loop {
    settings: Newton,
    forcing: Box<dyn Forcing>,
}

impl Strategy for Loop {
    fn solve(&mut self, equations: &mut dyn Equations) -> Result<()> {
        let Newton { tolerance, max_iterations, line_search, .. } = self.settings;
        let max_iterations = max_iterations.unwrap_or(if equations.is_consistent() { 25 } else { 500 });
        let first = equations.evaluate(Tangent::Update)?;
        let mut residual = accept(equations, first, tolerance)?;
        let mut iterate = Iterate::new(residual.norm, residual.target(tolerance));
        let (mut growths, mut may_rise, mut highest) = (0, true, 0.0_f64);
        while !residual.is_below(tolerance) {
            if iterate.number == max_iterations || growths == 4 {
                let verdict = if growths == 4 { "diverges" } else { "has not converged" };
                return Err(Error::increment(format!(
                    "Newton's method {verdict} after {} iterations, at a relative residual of {:.1e}",
                    iterate.number,
                    (residual.norm / residual.reference).max(residual.local),
                ))
                .help("the load may exceed the limit load of the structure"));
            }
            let accuracy = match equations.is_linear() {
                true => Accuracy::relative(iterate.final_tolerance()),
                false => self.forcing.accuracy(&iterate),
            };
            let solved = equations.solve(accuracy)?;
            // The tangent of the last iterate is never used, so it waits while the end is in sight.
            let foretold = solved.residual * residual.norm;
            let in_sight =
                foretold <= iterate.target && residual.norm <= tolerance.sqrt() * residual.reference;
            let tangent = if in_sight && equations.is_consistent() { Tangent::Keep } else { Tangent::Update };
            let mut next = if line_search && residual.supported && !equations.is_linear() {
                line_search::search(equations, &residual, tangent, may_rise)?
            } else {
                equations.step(1.0);
                equations.evaluate(tangent)?
            };
            if tangent == Tangent::Keep && !next.is_below(tolerance) {
                next = equations.evaluate(Tangent::Update)?;
            }
            let is_comparable = residual.supported && residual.settled && next.settled;
            // On smooth equations the residual may go up and down, as long as its peaks fall.
            highest = if residual.smooth && next.smooth { highest.max(residual.norm) } else { residual.norm };
            growths += usize::from(is_comparable && next.norm > 2.0 * highest.max(iterate.target));
            may_rise = next.norm < residual.norm && iterate.number < max_iterations / 2;
            residual = accept(equations, next, tolerance)?;
            iterate =
                iterate.next(accuracy.tolerance, solved.residual, residual.norm, residual.target(tolerance));
        }
        Ok(())
    }
}

/// Takes the last evaluation as the new iterate, and repeats it if Gauss points linearize anew.
fn accept(equations: &mut dyn Equations, residual: Residual, tolerance: f64) -> Result<Residual> {
    if equations.accept() && !residual.is_below(tolerance) {
        equations.evaluate(Tangent::Update)
    } else {
        Ok(residual)
    }
}
