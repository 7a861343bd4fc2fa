//! The velocity update that gives back the energy of an impact (Laursen and Love 2002; Brunssen 2008, 4.6).
//!
//! A node that closes its gap within an increment works against the contact force all the way, so
//! the body loses energy. An impulse along that force, after the increment, restores it.

use nalgebra::{DMatrix, DVector};

use super::mass::MassMatrix;
use super::solver::Solver;
use crate::linear::vector;
use crate::model::Model;
use crate::tensor::Vector3;

/// A node whose contact force did work against the tool.
pub(super) struct Impact {
    /// The nodes that the force acts on, by their index in the whole model, each with its share.
    pub shares: [(usize, f64); 3],
    /// The direction of that force.
    pub direction: Vector3,
    pub work: f64,
    pub tool_velocity: Vector3,
}

impl Impact {
    /// Those of all ranks, in the order of their nodes.
    pub fn of_all(own: Vec<Self>, model: &Model) -> Vec<Self> {
        let row = |Self { shares: [a, b, c], direction: d, work, tool_velocity: v }| {
            [a.0 as f64, a.1, b.0 as f64, b.1, c.0 as f64, c.1, d.x, d.y, d.z, work, v.x, v.y, v.z]
        };
        let impact = |row: [f64; 13]| Self {
            shares: [0, 2, 4].map(|at| (row[at] as usize, row[at + 1])),
            direction: Vector3::from_column_slice(&row[6..9]),
            work: row[9],
            tool_velocity: Vector3::from_column_slice(&row[10..]),
        };
        let mut all: Vec<Self> =
            model.team.join(own.into_iter().map(row).collect()).into_iter().map(impact).collect();
        all.sort_by_key(|impact| impact.shares[0].0);
        all
    }

    /// Those of its nodes that this rank owns.
    fn own_shares(&self, model: &Model) -> impl Iterator<Item = (usize, f64)> {
        self.shares.iter().filter_map(|&(node, share)| {
            Some((model.team.find(node).filter(|&node| model.team.owns(node))?, share))
        })
    }
}

/// The jump J of the velocity for which `(velocity + own * J) · M J + weight * work` vanishes, node by
/// node and against the tool (4.34, 4.42).
pub(super) fn jump(
    model: &Model,
    (mass, solver): (&MassMatrix, &Solver),
    impacts: &[Impact],
    velocity: &[f64],
    [own, weight]: [f64; 2],
) -> Vec<f64> {
    let response = |impulses: &dyn Fn(usize) -> f64| {
        let mut impulse = vec![0.0; velocity.len()];
        for (index, impact) in impacts.iter().enumerate() {
            for (node, share) in impact.own_shares(model) {
                model.add_at(&mut impulse, node, &(impact.direction * (share * impulses(index))));
            }
        }
        mass.velocity_of(&impulse, solver)
    };
    let along = |velocity: &[f64]| {
        let at = |impact: &Impact| {
            impact
                .own_shares(model)
                .map(|(node, share)| share * model.vector_at(velocity, node).dot(&impact.direction))
                .sum::<f64>()
        };
        let mut speeds = DVector::from_iterator(impacts.len(), impacts.iter().map(at));
        model.team.add_up(speeds.as_mut_slice());
        speeds
    };
    let columns: Vec<_> =
        (0..impacts.len()).map(|j| along(&response(&|i| f64::from(i == j))) * own).collect();
    let coupling = DMatrix::from_columns(&columns);
    let tools = impacts.iter().map(|impact| impact.tool_velocity.dot(&impact.direction));
    let speeds = along(velocity) - DVector::from_iterator(impacts.len(), tools);

    // With the sign of each impulse fixed (4.44), these sweeps descend on a convex function.
    let mut impulses = DVector::<f64>::zeros(impacts.len());
    for _ in 0..500 {
        let before = impulses.clone();
        for (i, impact) in impacts.iter().enumerate() {
            let others = coupling.column(i).dot(&impulses) - coupling[(i, i)] * impulses[i];
            let sign = if impact.work < 0.0 { speeds[i] } else { speeds[i] + others };
            impulses[i] = root([coupling[(i, i)], speeds[i] + others, weight * impact.work], sign);
        }
        if (&impulses - before).norm() <= 1e-12 * impulses.norm() {
            break;
        }
    }
    // A node that gained energy may be too slow to give it up, so one factor closes the sum.
    let work = weight * impacts.iter().map(|impact| impact.work).sum::<f64>();
    let (square, linear) = (impulses.dot(&(&coupling * &impulses)), speeds.dot(&impulses));
    let factor = root([square, linear, work], 2.0 * square + linear);
    let mut jump = vec![0.0; velocity.len()];
    vector::add_scaled(&mut jump, factor, &response(&|i| impulses[i]));
    if linear * linear < 4.0 * square * work || (square == 0.0 && work > 0.0) {
        let surplus = (square * factor + linear) * factor + work;
        let mut present = velocity.to_vec();
        vector::add_scaled(&mut present, 2.0 * own, &jump);
        vector::add_scaled(&mut jump, 1.0, &braking(model, (mass, solver), &present, own, surplus));
    }
    jump
}

/// The further jump J for which `(velocity + own * J) · M J + surplus` vanishes, where (4.42) has no real root.
/// It slows the motion about the mean velocity evenly, so it keeps the momentum.
fn braking(
    model: &Model,
    (mass, solver): (&MassMatrix, &Solver),
    velocity: &[f64],
    own: f64,
    surplus: f64,
) -> Vec<f64> {
    let (team, size) = (model.team(), model.layout().block_size());
    let mut momenta = mass.product(velocity);
    for axis in 0..model.mesh().dimension() {
        let shift: Vec<f64> = (0..velocity.len()).map(|unknown| f64::from(unknown % size == axis)).collect();
        let masses = mass.product(&shift);
        let mean = team.dot(&shift, &momenta) / team.dot(&shift, &masses);
        vector::add_scaled(&mut momenta, -mean, &masses);
    }
    let mut jump = mass.velocity_of(&momenta, solver);
    let impulse = mass.product(&jump);
    let linear = team.dot(velocity, &impulse);
    let factor = root([own * team.dot(&jump, &impulse), linear, surplus], linear);
    jump.iter_mut().for_each(|entry| *entry *= factor);
    jump
}

/// The root of a x² + b x + c at which the slope has the sign of `sign`; without a root, the vertex.
fn root([a, b, c]: [f64; 3], sign: f64) -> f64 {
    let slope = (b * b - 4.0 * a * c).max(0.0).sqrt().copysign(sign);
    match a > 0.0 {
        true if slope * b > 0.0 => -2.0 * c / (b + slope),
        true => (slope - b) / (2.0 * a),
        false => 0.0,
    }
}
