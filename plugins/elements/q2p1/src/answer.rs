//! Asks the material at one point, and evaluates the balances there with their derivatives.

use billet_sdk::num_dual::DualSVec64;
use billet_sdk::prelude::*;

use crate::finite::{Deformation, Setting};
use crate::point::{self, Fields, Matrix, Start, Vector};
use crate::{Domain, Mixed, Unknowns, linear};

pub struct Answer<const D: usize, const S: usize> {
    pub factors: Fields<f64, D>,
    pub derivatives: Option<Fields<DualSVec64<S>, D>>,
    /// Cauchy's effective stress.
    pub effective: Vector6,
    pub porosity: f64,
}

/// A point's index, with its unknowns and its start.
type Question<'a, const D: usize> = (usize, &'a Fields<f64, D>, &'a Start<D>);

pub fn pores_at(cell: &Cell, volume: f64) -> Result<Pores> {
    cell.pores(volume).ok_or_else(|| Error::input("the material has no pores"))
}

fn seeded<const D: usize, const S: usize>(fields: &Fields<f64, D>) -> Fields<DualSVec64<S>, D> {
    fields.map(|slot, value| DualSVec64::from_re(value).derivative(slot))
}

/// Stores a matrix in the state from `first` on, and returns the one that the last increment stored.
fn remember<const D: usize>(cell: &mut Cell, first: usize, matrix: &Matrix<f64, D>) -> Matrix<f64, D> {
    let (old, new) = cell.state();
    new[first..][..D * D].copy_from_slice(matrix.as_slice());
    Matrix::from_column_slice(&old[first..][..D * D])
}

#[inline(always)]
pub fn at_small_strain<const D: usize, const S: usize>(
    unknowns: Unknowns,
    cell: &mut Cell,
    (index, new, start): Question<D>,
    wants_tangent: bool,
) -> Result<Answer<D, S>> {
    let response = cell.respond(index, &point::in_space(&new.solid.gradient), wants_tangent)?;
    Ok(Answer {
        factors: linear::balance(unknowns, new, &response, start),
        derivatives: wants_tangent.then(|| linear::balance(unknowns, &seeded(new), &response, start)),
        effective: response.stress,
        porosity: start.pores.porosity + (1.0 - start.pores.porosity) * new.solid.gradient.trace(),
    })
}

pub fn at_finite_strain<const D: usize, const S: usize>(
    element: &Mixed,
    cell: &mut Cell,
    (index, new, start): Question<D>,
    swelling: [Vector<f64, D>; 2],
    wants_tangent: bool,
) -> Result<Answer<D, S>> {
    let (settings, old) = (&element.settings, start.fields.solid.gradient);
    // The increment starts with the terms that the last one ended with, as it does with that one's stress.
    let lagging = match settings.domain {
        Domain::Updated => remember(cell, element.state_size(Kinematics::Small) + D * D * index, &old),
        _ => old,
    };
    let first = &Deformation::new(settings.domain, old, &lagging);
    let last = Deformation::new(settings.domain, new.solid.gradient, &old);
    let porosity = last.porosity(&start.pores);
    if last.volume.min(porosity) <= 0.0 {
        return Err(Error::increment("its pores are squeezed to nothing"));
    }
    let response = &cell.respond(index, &point::in_space(&last.green_strain()), wants_tangent)?;
    let mut gradient = last.gradient.fixed_resize::<3, 3>(0.0);
    gradient.m33 += f64::from(D == 2);
    cell.push_forward(index, &gradient);
    let pores = [pores_at(cell, first.volume)?, pores_at(cell, last.volume)?];
    let setting = Setting { settings, start, first, pores, swelling, response, secant: None };
    let secant = cell.moduli().filter(|_| start.scheme.wants_secant).map(|(_, shear)| shear);
    Ok(Answer {
        factors: setting.balance(new),
        derivatives: wants_tangent.then(|| Setting { secant, ..setting }.balance(&seeded(new))),
        effective: tensor::congruence(&gradient) * response.stress / last.volume,
        porosity,
    })
}
