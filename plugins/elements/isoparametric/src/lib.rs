//! The kernels that Billet's displacement elements share.
//!
//! They are generic over the number of nodes `N` and of dimensions `D`, so that every loop has a
//! fixed length, and they keep each component's values side by side, so that loops over nodes
//! become vector instructions.

mod dilatation;
mod enhanced;
mod first_order;
mod gradients;
mod plain;
mod sums;
mod uniform;
mod updated;

use billet_sdk::prelude::*;
pub use first_order::{FirstOrder, Locking};
use gradients::{Gradients, Table, by_component};
use sums::{BATCH, Sums};

/// How many integration points an element has.
#[parameters]
#[derive(Copy, Default, PartialEq, Eq)]
pub enum Integration {
    /// Enough for the exact stiffness of an undistorted cell.
    #[default]
    Full,
    /// Fewer, which relieves locking. A lone cell or a single row of cells can then deform freely.
    Reduced,
}

/// The isoparametric displacement element on `N` nodes in `D` dimensions.
pub struct Solid<const N: usize, const D: usize> {
    shape: Shape,
    points: Vec<GaussPoint>,
    tables: Vec<Table<N>>,
    face_degree: usize,
}

impl<const N: usize, const D: usize> Solid<N, D> {
    /// The element with the rule that is exact to `degree`.
    pub fn new(shape: Shape, degree: usize) -> Self {
        Self::with_points(shape, shape.rule(degree))
    }

    /// The element with these integration points.
    pub fn with_points(shape: Shape, points: Vec<GaussPoint>) -> Self {
        assert_eq!((shape.node_count(), shape.dimension()), (N, D));
        Self {
            shape,
            tables: points.iter().map(Table::new).collect(),
            points,
            face_degree: 2 * shape.order(),
        }
    }

    /// A quadratic quadrilateral or hexahedron with three points per direction, or with two,
    /// which then serve its faces as well.
    pub fn quadratic(shape: Shape, integration: Integration) -> Self {
        let degree = if integration == Integration::Full { 4 } else { 3 };
        Self { face_degree: degree, ..Self::new(shape, degree) }
    }

    /// The gradients at one point of a cell with these nodes, with room for `M - N` more modes.
    #[inline(always)]
    fn gradients<const M: usize>(
        &self,
        point: usize,
        nodes: &[[f64; 3]],
        cell: &Cell,
    ) -> Result<Gradients<M>> {
        Gradients::new::<N, D>(&self.tables[point], nodes, cell)
    }
}

impl<const N: usize, const D: usize> Element for Solid<N, D> {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn points(&self) -> &[GaussPoint] {
        &self.points
    }

    fn evaluate(&self, cell: &mut Cell, contribution: Contribution) -> Result<()> {
        if cell.kinematics() == Kinematics::UpdatedLagrange {
            return updated::evaluate(self, false, cell, contribution);
        }
        machine::vectorized(
            #[inline(always)]
            || {
                let (displacement, before) = (by_component::<N, D>(cell.unknowns()), plain::before(cell));
                let mut sums = Sums::new(contribution.tangent.is_some());
                let mut points = [Gradients::ZERO; BATCH];
                for batch in parallel::ranges(self.points.len(), BATCH) {
                    for (point, index) in points.iter_mut().zip(batch.clone()) {
                        *point = self.gradients(index, cell.nodes(), cell)?;
                    }
                    plain::add_points(
                        cell,
                        batch.start,
                        &points[..batch.len()],
                        (&displacement, before.as_ref()),
                        &mut sums,
                    )?;
                }
                sums.write::<N>(contribution);
                Ok(())
            },
        )
    }

    fn accepts(&self, section: Section, kinematics: Kinematics) -> Result<()> {
        if (section, kinematics) == (Section::PlaneStress, Kinematics::UpdatedLagrange) {
            return Err(Error::input(
                "the updated Lagrange form does not follow the thickness under plane stress",
            )
            .help("use `kinematics: Finite`"));
        }
        Ok(())
    }

    fn state_size(&self, kinematics: Kinematics) -> usize {
        if kinematics == Kinematics::UpdatedLagrange { updated::STATE * self.points.len() } else { 0 }
    }

    fn takes_lag(&self) -> bool {
        true
    }

    fn face_degree(&self) -> usize {
        self.face_degree
    }
}
