//! Integrates the balances over a cell of `N` nodes in `D` dimensions, whose fields have `S` numbers at a point.

use billet_sdk::nalgebra::{Const, Dyn, MatrixView, MatrixViewMut, SMatrix, SVector, U1};
use billet_sdk::num_dual::DualSVec64;
use billet_sdk::prelude::*;

use crate::Mixed;
use crate::answer::{Answer, at_finite_strain, at_small_strain, pores_at};
use crate::finite::Deformation;
use crate::point::{self, Fields, Jet, Start, Vector};

/// The shape functions at one point.
struct Basis<const D: usize, const N: usize> {
    values: SVector<f64, N>,
    gradients: SMatrix<f64, N, D>,
    /// The pressure's functions beside the constant.
    arm: Vector<f64, D>,
    volume: f64,
}

impl<const D: usize, const N: usize> Basis<D, N> {
    #[inline(always)]
    fn new(point: &GaussPoint, nodes: &SMatrix<f64, D, N>, (centre, size): (Vector3, f64)) -> Result<Self> {
        let values = SVector::<f64, N>::from_column_slice(&point.values);
        let slopes = SMatrix::<f64, N, D>::from_fn(|node, axis| point.gradients[node][axis]);
        let mut jacobian = (nodes * slopes).fixed_resize::<3, 3>(0.0);
        jacobian.m33 += f64::from(D == 2);
        let volume = jacobian.determinant() * point.weight;
        let inverse = jacobian.try_inverse().filter(|_| volume > 0.0);
        let inverse = inverse.ok_or_else(|| Error::input("the cell is flat or inside out"))?;
        let arm = (nodes * values - centre.fixed_resize::<D, 1>(0.0)) / size;
        Ok(Self { values, gradients: slopes * inverse.fixed_resize::<D, D>(0.0), arm, volume })
    }

    /// The field that starts at `offset` among each node's unknowns.
    #[inline(always)]
    fn jet(&self, unknowns: &[f64], offset: usize) -> Jet<f64, D> {
        let nodal = MatrixView::<f64, Const<D>, Const<N>, U1, Dyn>::from_slice_with_strides_generic(
            &unknowns[offset..],
            Const,
            Const,
            Const::<1>,
            Dyn(2 * D),
        );
        let nodal = nodal.clone_owned();
        Jet { value: nodal * self.values, gradient: nodal * self.gradients }
    }

    #[inline(always)]
    fn fields(&self, unknowns: &[f64]) -> Fields<f64, D> {
        let own = &unknowns[2 * D * N..];
        let pressure = own[0] + self.arm.dot(&Vector::<f64, D>::from_column_slice(&own[1..]));
        Fields { solid: self.jet(unknowns, 0), fluid: self.jet(unknowns, D), pressure }
    }

    /// Adds the factors of the test functions, times `weight`, to a vector of the cell.
    #[inline(always)]
    fn test(&self, factors: &Fields<f64, D>, weight: f64, sums: &mut [f64]) {
        for (offset, Jet { value, gradient }) in [(0, factors.solid), (D, factors.fluid)] {
            let nodal =
                value * weight * self.values.transpose() + gradient * weight * self.gradients.transpose();
            let mut sums = MatrixViewMut::<f64, Const<D>, Const<N>, U1, Dyn>::from_slice_with_strides_generic(
                &mut sums[offset..],
                Const,
                Const,
                Const::<1>,
                Dyn(2 * D),
            );
            sums += nodal;
        }
        let own = &mut sums[2 * D * N..];
        own[0] += factors.pressure * weight;
        (0..D).for_each(|axis| own[1 + axis] += factors.pressure * weight * self.arm[axis]);
    }

    /// Adds the tangent that the derivatives of those factors give.
    #[inline(always)]
    fn differentiate<const S: usize>(
        &self,
        factors: &Fields<DualSVec64<S>, D>,
        weight: f64,
        tangent: &mut [f64],
    ) {
        let size = 2 * D * N + D + 1;
        // What all test functions make of a unit of each of the point's numbers.
        let mut responses = vec![0.0; S * size];
        let derivatives = factors.map(|_, factor| factor.eps.unwrap_generic(Const, Const::<1>));
        for (slot, response) in responses.chunks_mut(size).enumerate() {
            self.test(&derivatives.map(|_, all| all[slot]), weight, response);
        }
        for (unknown, column) in tangent.chunks_mut(size).enumerate() {
            let mut add = |slot: usize, share: f64| {
                column
                    .iter_mut()
                    .zip(&responses[slot * size..])
                    .for_each(|(sum, response)| *sum += share * response);
            };
            let (node, first) = (unknown / (2 * D), unknown % (2 * D) * (D + 1));
            if node < N {
                add(first, self.values[node]);
                (0..D).for_each(|axis| add(first + 1 + axis, self.gradients[(node, axis)]));
            } else {
                add(S - 1, (unknown - 2 * D * N).checked_sub(1).map_or(1.0, |axis| self.arm[axis]));
            }
        }
    }
}

pub fn integrate<const D: usize, const N: usize, const S: usize>(
    element: &Mixed,
    cell: &mut Cell,
    Contribution { force, mut tangent, .. }: Contribution,
) -> Result<()> {
    let (settings, scheme, time_step) = (&element.settings, cell.scheme(), cell.time_step());
    let nodes = SMatrix::<f64, D, N>::from_fn(|axis, node| cell.nodes()[node][axis]);
    let (frame, is_finite) = (frame(&cell.nodes()[..1 << D]), cell.kinematics() == Kinematics::Finite);
    let (pores, old_state) = (pores_at(cell, 1.0)?, cell.state().0);
    let volumes = match is_finite && settings.convection && scheme.has_inertia {
        true => nodal_volumes::<D, N>(element, cell, &nodes)?,
        false => SMatrix::zeros(),
    };
    let overshoot = overshoot(cell, 6 * N);
    for (index, point) in element.points.iter().enumerate() {
        let basis = Basis::<D, N>::new(point, &nodes, frame)?;
        let (new, fields) = (basis.fields(cell.unknowns()), basis.fields(cell.old_unknowns()));
        let stress = point::within(&Vector6::from_column_slice(&old_state[6 * index..][..6]));
        let start =
            Start { fields, velocity: basis.jet(cell.old_rates(), 0), stress, pores, scheme, time_step };
        let swelling = [0, 1].map(|end| basis.gradients.tr_mul(&volumes.column(end)));
        let Answer { factors, derivatives, effective, porosity } = match is_finite {
            true => {
                at_finite_strain::<D, S>(element, cell, (index, &new, &start), swelling, tangent.is_some())?
            }
            false => at_small_strain(settings.formulation, cell, (index, &new, &start), tangent.is_some())?,
        };
        let weight = basis.volume * cell.depth(0.0);
        basis.test(&factors, weight, force);
        if let (Some(tangent), Some(derivatives)) = (&mut tangent, derivatives) {
            machine::vectorized(
                #[inline(always)]
                || basis.differentiate(&derivatives, weight, tangent),
            );
        }
        cell.state().1[6 * index..][..6].copy_from_slice(effective.as_slice());
        let pressure = new.pressure + overshoot * (new.pressure - fields.pressure);
        cell.add_stress(index, &(tensor::IDENTITY * -pressure));
        cell.report(index, || {
            let darcy = (new.fluid.value - start.new_velocity(&new.solid).value).fixed_resize::<3, 1>(0.0)
                * pores.porosity;
            [pressure, porosity].into_iter().chain(tensor::components(&effective)).chain(darcy.data.0[0])
        });
    }
    Ok(())
}

/// The ratio of volumes on the nodes, at the start of the increment and as the velocity foretells it for the end.
/// Its gradient then needs no second derivatives, and is accurate to second order without being an unknown.
fn nodal_volumes<const D: usize, const N: usize>(
    element: &Mixed,
    cell: &Cell,
    nodes: &SMatrix<f64, D, N>,
) -> Result<SMatrix<f64, N, 2>> {
    let mut volumes = SMatrix::<f64, N, 2>::zeros();
    for (index, point) in element.points.iter().enumerate() {
        let basis = Basis::<D, N>::new(point, nodes, (Vector3::zeros(), 1.0))?;
        let old = basis.jet(cell.old_unknowns(), 0).gradient;
        for (end, own) in
            [old, old + basis.jet(cell.old_rates(), 0).gradient * cell.time_step()].into_iter().enumerate()
        {
            volumes[(index, end)] = Deformation::new(element.settings.domain, own, &old).volume;
        }
    }
    Ok(element.extrapolation.fixed_view::<N, N>(0, 0) * volumes)
}

/// The pressure is one of the time θ within the increment. Results carry it on to the end, by this share of its
/// change since the last increment. The state has from `first` on whether there was one, and by how much it lagged.
fn overshoot(cell: &mut Cell, first: usize) -> f64 {
    let (theta, time_step) = (cell.scheme().theta, cell.time_step());
    let (old, new) = cell.state();
    new[first..first + 2].copy_from_slice(&[1.0, (1.0 - theta) * time_step]);
    old[first] * new[first + 1] / (theta * time_step + old[first + 1])
}
