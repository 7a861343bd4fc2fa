//! Checks of contact formulations and friction laws.
//!
//! A formulation need not be the derivative of anything, so it is judged by where the engine's
//! iteration takes it: on one node, tied by a spring to an anchor that is moved about over a plane.

use super::samples::{Samples, misfit};
use super::{Checks, Subject};
use crate::prelude::*;

/// The stiffness of the spring along the normal.
const STIFFNESS: f64 = 1e5;
/// How far the anchor is pressed into the plane, which is the unit of its moves.
const DEPTH: f64 = 1e-3;
/// The pressure that this takes, which tractions are measured against.
const PRESSURE: f64 = STIFFNESS * DEPTH;
/// The share of a move by which a penalty may give way.
const COMPLIANCE: f64 = 0.1;
/// The residual at which an increment has converged.
const TOLERANCE: f64 = 1e-8;

/// The anchor's move in each increment, and the status that the node ends with under friction.
const PATH: [(&str, [f64; 3], Status); 7] = [
    ("brought near", [-0.5, 0.0, 0.0], Status::Open),
    ("pressed", [-1.5, 0.0, 0.0], Status::Stick),
    ("nudged", [0.0, 0.08, -0.06], Status::Stick),
    ("dragged", [0.0, 4.0, 3.0], Status::Slip),
    ("dragged another way", [0.0, -3.0, 2.0], Status::Slip),
    ("eased back", [0.0, 0.15, -0.1], Status::Stick),
    ("pulled off", [2.0, 0.0, 0.0], Status::Open),
];

/// A limit of `shear + coefficient * pressure`.
struct Law {
    shear: f64,
    coefficient: f64,
}

impl Friction for Law {
    fn limit(&self, rubbing: &Rubbing) -> Limit {
        Limit::new(self.shear + self.coefficient * rubbing.pressure, self.coefficient)
    }

    fn depends_on_pressure(&self) -> bool {
        self.coefficient != 0.0
    }
}

pub fn check_formulation(subject: &Subject, checks: &mut Checks) -> Result<()> {
    let contact = subject.build::<dyn Contact>()?;
    let (coulomb, tresca) = (Law { shear: 0.0, coefficient: 0.3 }, Law { shear: 25.0, coefficient: 0.0 });
    let laws: [(&str, Option<&dyn Friction>); 3] =
        [("no", None), ("Coulomb's", Some(&coulomb)), ("Tresca's", Some(&tresca))];
    for (law, friction) in laws {
        let mut point = ContactPoint::new(DEPTH, Vector2::zeros(), STIFFNESS);
        point.friction = friction;
        let mut node = Node { contact: &*contact, point, anchor: Vector3::new(DEPTH, 0.0, 0.0) };
        for (action, motion, status) in PATH {
            let motion = Vector3::from(motion) * DEPTH;
            node.advance(&motion, checks)
                .map_err(|error| error.context(format!("a node that is {action} with {law} friction")))?;
            let slides = friction.is_none() && status == Status::Stick;
            node.check(if slides { Status::Slip } else { status }, &motion, checks);
        }
    }
    Ok(())
}

/// A node on a spring. Positions are a gap and a slip, so they count from the start of the increment.
struct Node<'a> {
    contact: &'a dyn Contact,
    point: ContactPoint<'a>,
    /// Where the spring would have the node be.
    anchor: Vector3,
}

impl Node<'_> {
    /// It couples all directions, so that no term of a linearization goes unused.
    fn spring() -> Matrix3 {
        Matrix3::new(1.0, 0.05, -0.03, 0.05, 0.8, 0.1, -0.03, 0.1, 0.7) * STIFFNESS
    }

    fn position(&self) -> Vector3 {
        Vector3::new(self.point.gap, self.point.slip.x, self.point.slip.y)
    }

    fn traction(&self) -> Vector3 {
        Vector3::new(self.point.pressure, self.point.shear.x, self.point.shear.y)
    }

    /// Moves the anchor, and iterates until the foretold traction agrees with the law.
    fn advance(&mut self, motion: &Vector3, checks: &mut Checks) -> Result<()> {
        const MOST_SOLVES: usize = 200;
        const SOLVES_BEFORE_OVERRULING: usize = 4;
        self.anchor += motion - Vector3::new(0.0, self.point.slip.x, self.point.slip.y);
        (self.point.slip, self.point.old_shear) = (Vector2::zeros(), self.point.shear);
        let (mut residual, mut closing_solves, mut cycles) = (f64::INFINITY, 0, false);
        for iteration in 0..MOST_SOLVES {
            self.point.iteration = Some(iteration);
            self.check_branches(checks);
            let before = self.point;
            let status = match self.contact.status(&before) {
                Status::Slip if cycles && iteration >= SOLVES_BEFORE_OVERRULING => Status::Stick,
                status => status,
            };
            self.solve(status)?;
            // A node that slides to and fro is made to stick, for as long as friction can hold it.
            let ContactPoint { pressure, shear, friction, .. } = self.point;
            cycles = match (before.status, status) {
                (Status::Slip, Status::Slip) => friction.is_some() && before.shear.dot(&shear) < 0.0,
                (_, Status::Stick) => cycles && shear.norm() < self.point.limit(pressure).shear,
                _ => false,
            };

            self.point.iteration = None;
            closing_solves = if residual < 1e-3 { closing_solves + 1 } else { 0 };
            residual = self.residual();
            if residual <= TOLERANCE {
                if self.contact.is_consistent() {
                    checks.at_most("solves per increment", (iteration + 1) as f64, 20.0);
                    checks.at_most("solves from a residual of 1e-3 on", f64::from(closing_solves), 3.0);
                }
                return Ok(());
            }
        }
        Err(Error::analysis(format!("the residual is {residual:.1e} after {MOST_SOLVES} solves"))
            .help("`stiffness` is minus the derivative of `value`, and the shear opposes the slip"))
    }

    /// The law on a branch. An open node has no traction.
    fn law(&self, status: Status) -> Traction {
        match status {
            Status::Open => Traction::default(),
            _ => self.contact.linearize(&self.point, status),
        }
    }

    /// Solves the spring's equilibrium and the linearized law for the move and the traction.
    fn solve(&mut self, status: Status) -> Result<()> {
        let (law, position) = (self.law(status), self.position());
        let (mut matrix, mut right) = (Matrix6::zeros(), Vector6::zeros());
        matrix.fixed_view_mut::<3, 3>(0, 0).copy_from(&Self::spring());
        right.fixed_rows_mut::<3>(0).copy_from(&(Self::spring() * (self.anchor - position)));
        for i in 0..3 {
            matrix[(i, 3 + i)] = -1.0;
            if is_held(&law, i) {
                matrix[(3 + i, i)] = STIFFNESS;
                right[3 + i] = -STIFFNESS * position[i];
            } else {
                matrix.fixed_view_mut::<1, 3>(3 + i, 0).copy_from(&law.stiffness.row(i));
                matrix[(3 + i, 3)] = -by_pressure(&law)[i];
                matrix[(3 + i, 3 + i)] = 1.0;
                right[3 + i] = law.value[i];
            }
        }
        let solution = (matrix.lu().solve(&right).filter(|solution| solution.norm().is_finite()))
            .ok_or_else(|| Error::analysis("the linearized equations have no finite solution"))?;
        self.point.gap += solution[0];
        self.point.slip += solution.fixed_rows::<2>(1);
        self.point.pressure = solution[3];
        self.point.shear = solution.fixed_rows::<2>(4).into();
        self.point.status = status;
        Ok(())
    }

    /// How far the foretold traction is from the law.
    fn residual(&self) -> f64 {
        let law = self.law(self.contact.status(&self.point));
        let misfit = self.traction() - law.value - by_pressure(&law) * self.point.pressure;
        let component = |i, _| if is_held(&law, i) { STIFFNESS * self.position()[i] } else { misfit[i] };
        Vector3::from_fn(component).norm() / PRESSURE
    }

    /// Checks both branches at an iterate, since the engine may ask for either.
    fn check_branches(&self, checks: &mut Checks) {
        for law in [Status::Stick, Status::Slip].map(|status| self.law(status)) {
            let size = law.value.norm() + law.stiffness.norm() + law.by_pressure.norm();
            checks.holds("a finite law on either branch", size.is_finite());
            if !self.point.friction.is_some_and(|friction| friction.depends_on_pressure()) {
                let free = |i, j| !is_held(&law, i) && !is_held(&law, j);
                let used =
                    law.stiffness.map_with_location(|i, j, entry| if free(i, j) { entry } else { 0.0 });
                let asymmetry = misfit(used.as_slice(), used.transpose().as_slice());
                checks.at_most("symmetry, where friction ignores the pressure", asymmetry, 1e-8);
                checks.at_most("no `by_pressure`, where friction ignores it", law.by_pressure.norm(), 0.0);
            }
        }
    }

    /// Compares a converged increment with what a rigid plane does.
    fn check(&self, expected: Status, motion: &Vector3, checks: &mut Checks) {
        const SMALL: f64 = 1e-6;
        let ContactPoint { gap, slip, pressure, shear, .. } = self.point;
        checks.holds(
            "open, sticking and sliding when it should be",
            self.contact.status(&self.point) == expected,
        );
        checks.at_most("no tension", -pressure / PRESSURE, SMALL);
        if expected == Status::Open {
            checks.at_most("no force when apart", self.traction().norm() / PRESSURE, SMALL);
            return;
        }
        checks.at_most("the gap closes when pressed", gap.abs() / DEPTH, COMPLIANCE);
        let rigid = (Self::spring() * (Vector3::new(0.0, slip.x, slip.y) - self.anchor))[0];
        checks.at_most("the pressure balances the spring", (pressure / rigid - 1.0).abs(), COMPLIANCE);
        let limit = self.point.limit(pressure).shear;
        checks.at_most("the shear is within the limit", (shear.norm() - limit) / PRESSURE, SMALL);
        if expected == Status::Stick {
            checks.at_most("no slip below the limit", slip.norm() / motion.norm(), COMPLIANCE);
        } else if self.point.friction.is_some() {
            checks.at_most("a sliding shear is at the limit", (shear.norm() - limit).abs() / PRESSURE, SMALL);
            let deviation = (shear.normalize() + slip.normalize()).norm();
            checks.at_most("a sliding shear opposes the slip", deviation, 0.2 * COMPLIANCE);
        }
    }
}

fn is_held(law: &Traction, component: usize) -> bool {
    if component == 0 { law.holds_gap } else { law.holds_slip }
}

/// What each unit of a held pressure adds to the traction.
fn by_pressure(law: &Traction) -> Vector3 {
    Vector3::new(0.0, law.by_pressure.x, law.by_pressure.y) * f64::from(law.holds_gap)
}

pub fn check_friction(subject: &Subject, checks: &mut Checks) -> Result<()> {
    let friction = subject.build::<dyn Friction>()?;
    let mut materials = vec![Some(280.0), Some(2.8e8), None];
    materials.retain(|flow_stress| friction.accepts(flow_stress.is_some()).is_ok());
    checks.holds("it accepts some material", !materials.is_empty());
    let mut samples = Samples::default();
    for speed in (0..50).map(|_| 10f64.powf(5.0 * samples.number())) {
        let Some(viscosity) = friction.viscosity(speed) else { continue };
        let shear = |speed: f64| friction.viscosity(speed).map_or(f64::NAN, |there| there.secant * speed);
        let expected = (shear(1.00001 * speed) - shear(0.99999 * speed)) / (2e-5 * speed);
        let error = (viscosity.tangent - expected).abs() / (viscosity.secant + f64::MIN_POSITIVE);
        checks.at_most("derivative by the speed against finite differences", error, 1e-5);
        checks.holds(
            "a viscosity at rest",
            friction.viscosity(0.0).is_some_and(|rest| rest.secant.is_finite()),
        );
    }
    for flow_stress in materials {
        let limit = |pressure| friction.limit(&Rubbing::new(pressure, flow_stress));
        // None but the first is round, so none is the corner of a law.
        let pressures = (0..50).map(|_| 10f64.powf(6.0 * samples.number() + 3.0));
        for pressure in std::iter::once(0.0).chain(pressures) {
            let Limit { shear, by_pressure, .. } = limit(pressure);
            checks.holds("a limit that is neither negative nor NaN", shear >= 0.0);
            checks.holds("a finite derivative", by_pressure.is_finite());
            if !friction.depends_on_pressure() {
                let constant = by_pressure == 0.0 && shear == limit(0.0).shear;
                checks.holds("no dependence on the pressure, as declared", constant);
            }
            if pressure > 0.0 && shear.is_finite() {
                let step = 1e-5 * pressure;
                let expected = (limit(pressure + step).shear - limit(pressure - step).shear) / (2.0 * step);
                let scale = expected.abs() + 1e-4 * shear / pressure + 1e-8;
                checks.at_most(
                    "derivative against finite differences",
                    (by_pressure - expected).abs() / scale,
                    1e-4,
                );
            }
        }
    }
    Ok(())
}
