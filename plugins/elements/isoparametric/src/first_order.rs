//! The first-order quadrilateral and hexahedron, with their cures for locking.

use billet_sdk::prelude::*;

use crate::gradients::{Gradients, Table, by_component};
use crate::sums::Sums;
use crate::{Solid, dilatation, enhanced, uniform, updated};

/// What is done about locking.
#[parameters]
#[derive(Copy, Default, PartialEq, Eq)]
pub enum Locking {
    /// Nothing: too stiff in bending and in incompressible flow.
    Full,
    /// The cell's mean change of volume replaces each point's; at finite strain this is F-bar. It
    /// suits plasticity and rubber. Plane stress has no such locking, and there it equals `Full`.
    #[default]
    BBar,
    /// Incompatible modes, which cure locking in bending too, at several times the cost.
    Enhanced,
    /// One point with the cell's mean strain, and springs against hourglass modes (Flanagan and Belytschko 1981).
    /// It is the cheapest, and too soft in bending with fewer than four cells through a wall.
    Reduced,
}

/// A quadrilateral or hexahedron with `N` corners in `D` dimensions; `M` is `N + D`.
pub struct FirstOrder<const N: usize, const D: usize, const M: usize> {
    solid: Solid<N, D>,
    centre: Table<N>,
    locking: Locking,
    /// The only point of the reduced element, and the stiffness of its springs.
    reduced: ([GaussPoint; 1], f64),
}

impl<const N: usize, const D: usize, const M: usize> FirstOrder<N, D, M> {
    /// The element with two points per direction, or with one and this stiffness against hourglass modes.
    pub fn new(shape: Shape, locking: Locking, hourglass: Option<f64>) -> Result<Self> {
        const { assert!(M == N + D) };
        if hourglass.is_some() && locking != Locking::Reduced {
            return Err(Error::input("only `locking: Reduced` has hourglass modes").at("hourglass"));
        }
        let centre = GaussPoint::new(shape, [0.0; 3], N as f64);
        Ok(Self {
            solid: Solid::new(shape, 2),
            centre: Table::new(&centre),
            locking,
            reduced: ([centre], hourglass.unwrap_or(0.005)),
        })
    }

    #[inline(always)]
    fn with_mean_dilatation(&self, cell: &mut Cell, contribution: Contribution) -> Result<()> {
        let mut points = [Gradients::ZERO; N];
        for (index, point) in points.iter_mut().enumerate() {
            *point = self.solid.gradients(index, cell.nodes(), cell)?;
        }
        let displacement = by_component::<N, D>(cell.unknowns());
        let mut sums = Sums::new(contribution.tangent.is_some());
        match cell.kinematics() {
            Kinematics::Small => dilatation::add_small(cell, &points, &displacement, &mut sums)?,
            _ => dilatation::add_finite(cell, &points, &displacement, &mut sums)?,
        }
        sums.write::<N>(contribution);
        Ok(())
    }
}

impl<const N: usize, const D: usize, const M: usize> Element for FirstOrder<N, D, M> {
    fn shape(&self) -> Shape {
        self.solid.shape()
    }

    fn points(&self) -> &[GaussPoint] {
        if self.locking == Locking::Reduced { &self.reduced.0 } else { self.solid.points() }
    }

    fn evaluate(&self, cell: &mut Cell, contribution: Contribution) -> Result<()> {
        match (self.locking, cell.section(), cell.kinematics()) {
            (Locking::Full, ..) | (Locking::BBar, Section::PlaneStress, _) => {
                self.solid.evaluate(cell, contribution)
            }
            (Locking::BBar, _, Kinematics::UpdatedLagrange) => {
                updated::evaluate(&self.solid, true, cell, contribution)
            }
            (Locking::BBar, ..) => machine::vectorized(
                #[inline(always)]
                || self.with_mean_dilatation(cell, contribution),
            ),
            (Locking::Reduced, ..) => machine::vectorized(
                #[inline(always)]
                || uniform::evaluate(&self.solid, self.reduced.1, cell, contribution),
            ),
            (Locking::Enhanced, ..) => machine::vectorized(
                #[inline(always)]
                || enhanced::evaluate::<N, D, M>(&self.solid, &self.centre, cell, contribution),
            ),
        }
    }

    fn accepts(&self, section: Section, kinematics: Kinematics) -> Result<()> {
        if matches!(self.locking, Locking::Enhanced | Locking::Reduced)
            && kinematics == Kinematics::UpdatedLagrange
        {
            return Err(Error::input("enhanced and hourglass modes have no updated Lagrange form")
                .help("use `locking: BBar`, or `kinematics: Finite`"));
        }
        self.solid.accepts(section, kinematics)
    }

    /// The mean dilatation is not quadratic in the displacement, so no mean operator gives its change.
    fn takes_lag(&self) -> bool {
        self.locking != Locking::BBar
    }

    /// The springs against hourglass modes take the shear modulus.
    fn takes_flow(&self) -> bool {
        self.locking != Locking::Reduced
    }

    fn state_size(&self, kinematics: Kinematics) -> usize {
        if self.locking == Locking::Enhanced { enhanced::STATE } else { self.solid.state_size(kinematics) }
    }
}
