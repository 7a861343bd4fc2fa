//! The first-order quadrilateral and hexahedron, with their cures for locking.

use billet_sdk::prelude::*;

use crate::gradients::{Gradients, Table, by_component};
use crate::sums::Sums;
use crate::{Solid, dilatation, enhanced, updated};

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
}

/// A quadrilateral or hexahedron with `N` corners in `D` dimensions; `M` is `N + D`.
pub struct FirstOrder<const N: usize, const D: usize, const M: usize> {
    solid: Solid<N, D>,
    centre: Table<N>,
    locking: Locking,
}

impl<const N: usize, const D: usize, const M: usize> FirstOrder<N, D, M> {
    /// The element with two points per direction.
    pub fn new(shape: Shape, locking: Locking) -> Self {
        const { assert!(M == N + D) };
        Self {
            solid: Solid::new(shape, 2),
            centre: Table::new(&GaussPoint::new(shape, [0.0; 3], 0.0)),
            locking,
        }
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
        self.solid.points()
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
            (Locking::Enhanced, ..) => machine::vectorized(
                #[inline(always)]
                || enhanced::evaluate::<N, D, M>(&self.solid, &self.centre, cell, contribution),
            ),
        }
    }

    fn accepts(&self, section: Section, kinematics: Kinematics) -> Result<()> {
        if (self.locking, kinematics) == (Locking::Enhanced, Kinematics::UpdatedLagrange) {
            return Err(Error::input("enhanced modes have no updated Lagrange form")
                .help("use `locking: BBar`, or `kinematics: Finite`"));
        }
        self.solid.accepts(section, kinematics)
    }

    /// The mean dilatation is not quadratic in the displacement, so no mean operator gives its change.
    fn takes_lag(&self) -> bool {
        self.locking != Locking::BBar
    }

    fn state_size(&self, kinematics: Kinematics) -> usize {
        if self.locking == Locking::Enhanced { enhanced::STATE } else { self.solid.state_size(kinematics) }
    }
}
