//! An element for Billet.

use billet_sdk::nalgebra::{SMatrix, SVector};
use billet_sdk::prelude::*;

/// The trilinear brick at small strain, with 2 x 2 x 2 Gauss points.
#[parameters]
struct Template {}

register!(Template: Element = |_, _| Ok(TrilinearBrick { points: Shape::Hex8.rule(3) }));

struct TrilinearBrick {
    points: Vec<GaussPoint>,
}

impl Element for TrilinearBrick {
    fn shape(&self) -> Shape {
        Shape::Hex8
    }

    fn points(&self) -> &[GaussPoint] {
        &self.points
    }

    fn evaluate(&self, cell: &mut Cell, mut contribution: Contribution) -> Result<()> {
        let displacement = SVector::<f64, 24>::from_column_slice(cell.unknowns());
        for (index, point) in self.points.iter().enumerate() {
            let jacobian = point.jacobian(cell.nodes(), 3);
            let volume = jacobian.determinant() * point.weight;
            let inverse = jacobian.try_inverse().filter(|_| volume > 0.0);
            let inverse = inverse.ok_or_else(|| Error::input("the cell is inverted"))?;

            // Each column of B is the strain that one unknown causes.
            let mut b = SMatrix::<f64, 6, 24>::zeros();
            for (node, &gradient) in point.gradients.iter().enumerate() {
                let gradient = Vector3::from(gradient).transpose() * inverse;
                for axis in 0..3 {
                    b.set_column(3 * node + axis, &tensor::mandel(&(Vector3::ith(axis, 1.0) * gradient)));
                }
            }

            let response = cell.respond(index, &(b * displacement), contribution.tangent.is_some())?;
            add(contribution.force, (b.transpose() * response.stress * volume).as_slice());
            if let Some(tangent) = &mut contribution.tangent {
                add(tangent, (b.transpose() * (response.tangent * volume) * b).as_slice());
            }
        }
        Ok(())
    }
}

fn add(sums: &mut [f64], terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
}
