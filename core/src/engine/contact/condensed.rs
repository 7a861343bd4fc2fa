//! The linear system with the multipliers condensed out (Brunssen 2008, 3.23 and 3.24).
//!
//! A held direction is a support that need not lie along an axis. It is projected out of the node's
//! row and column, so the matrix keeps its pattern, its axes and, without Coulomb friction, its symmetry.

use super::site::{Law, Site};
use crate::engine::journal::{Journal, transform};
use crate::error::{Error, Result};
use crate::linear::{BlockMatrix, vector};
use crate::model::Model;
use crate::model::contact::SHIFT;
use crate::tensor::{Matrix3, Vector3};

/// A matrix that holds the contact laws for as long as this lives.
pub struct Condensed<'a> {
    model: &'a Model,
    pub matrix: &'a mut BlockMatrix,
    fixed: &'a [bool],
    sites: &'a [Site],
    /// For each site, what takes the force that it lacks to its multipliers.
    recoveries: Vec<Matrix3>,
    /// Each site's node with the projector onto the directions in which it is free.
    pub freedoms: Vec<(usize, Matrix3)>,
    /// The matrix as it came, and as it was before the held directions were taken out.
    journals: [Journal; 2],
}

/// What sets the system in motion.
#[derive(Clone, Copy)]
pub struct Cause<'a> {
    /// The forces out of balance without contact.
    pub forces: Option<&'a [f64]>,
    /// Whether the laws' own forces and travels act too.
    pub is_whole: bool,
    /// How far the tool of each touch moves.
    pub shift: &'a dyn Fn(usize) -> Vector3,
}

/// The answer to a cause.
pub struct Effect {
    pub motion: Vec<f64>,
    /// For each law of each site: its force, and what the turning of its normal adds.
    pub forces: Vec<[Vector3; 2]>,
}

impl<'a> Condensed<'a> {
    /// `springs` act on the motion of this solve alone.
    pub fn new(
        model: &'a Model,
        (matrix, fixed): (&'a mut BlockMatrix, &'a [bool]),
        sites: &'a [Site],
        springs: &[(usize, Matrix3)],
    ) -> Result<Self> {
        let recovery = |site: &Site| site.multipliers_by(|hold| hold.pushes);
        let wedged = || Error::increment("friction wedges a node between its tools and supports");
        let recoveries: Vec<Matrix3> =
            model.team.agree(sites.iter().map(recovery).collect::<Option<_>>().ok_or_else(wedged))?;
        let of_sites = sites.iter().flat_map(|site| site.member.shares().map(|(node, _)| node));
        let mut nodes: Vec<usize> = of_sites.chain(springs.iter().map(|(node, _)| *node)).collect();
        nodes.sort_unstable();
        nodes.dedup();
        let journals = [Journal::new(matrix, &nodes), Journal::default()];
        let mut system = Self { model, matrix, fixed, sites, recoveries, freedoms: Vec::new(), journals };
        sites.iter().for_each(|site| system.shift_basis(site));
        for site in sites {
            let sum: Matrix3 = site.laws.iter().map(|law| law.stiffness - law.turning).sum();
            let free = Matrix3::from_diagonal(&site.footing.free);
            system.add_to_diagonal(site.member.node, &(free * sum * free));
        }
        springs.iter().for_each(|(node, stiffness)| system.add_to_diagonal(*node, stiffness));
        system.project();
        Ok(system)
    }

    /// What a site's mid-side node takes from the coefficient of each of its nodes, by unknown.
    fn shifts(&self, site: &Site) -> impl Iterator<Item = (usize, usize, f64)> + use<'a> {
        let (size, fixed, middle) = (self.matrix.block_size(), self.fixed, site.member.node);
        let nodes = site
            .member
            .ends
            .into_iter()
            .flat_map(move |[a, b]| [(a, SHIFT), (b, SHIFT), (middle, -2.0 * SHIFT)]);
        let dimension = self.model.mesh().dimension();
        let entries =
            nodes.flat_map(move |(node, share)| (0..dimension).map(move |axis| (node, axis, share)));
        entries.filter(move |&(node, axis, _)| !fixed[node * size + axis] && !fixed[middle * size + axis])
    }

    /// Turns the matrix to the shifted basis at a mid-side node. Its corners neighbour all that it
    /// does, so the pattern stays.
    fn shift_basis(&mut self, site: &Site) {
        let (size, middle, pattern) =
            (self.matrix.block_size(), site.member.node, self.matrix.pattern().clone());
        for of_columns in [true, false] {
            for (node, axis, share) in self.shifts(site) {
                for other in pattern[middle].iter().map(|&other| other as usize) {
                    let find = |own| {
                        if of_columns { self.matrix.find(other, own) } else { self.matrix.find(own, other) }
                    };
                    let (Some(from), Some(to)) = (find(middle), find(node)) else { continue };
                    for entry in (0..size).map(|k| if of_columns { axis * size + k } else { k * size + axis })
                    {
                        self.matrix.block_mut(to)[entry] += share * self.matrix.block(from)[entry];
                    }
                }
            }
        }
    }

    fn add_to_diagonal(&mut self, node: usize, added: &Matrix3) {
        let (size, dimension) = (self.matrix.block_size(), self.model.mesh().dimension());
        let block = self.matrix.block_mut(self.matrix.diagonal_index(node));
        (0..dimension).for_each(|j| (0..dimension).for_each(|i| block[j * size + i] += added[(i, j)]));
    }

    /// The projector that takes a site's multipliers out of its balance of forces.
    fn without_multipliers(&self, site: usize) -> Matrix3 {
        Matrix3::identity() - self.sites[site].columns(|hold| hold.pushes) * self.recoveries[site]
    }

    fn project(&mut self) {
        let (size, dimension, sites) = (self.matrix.block_size(), self.model.mesh().dimension(), self.sites);
        let nodes: Vec<usize> = sites.iter().map(|site| site.member.node).collect();
        let held = |site: &Site| site.reach * site.columns(|hold| hold.along).transpose();
        self.freedoms =
            sites.iter().map(|site| (site.member.node, Matrix3::identity() - held(site))).collect();
        let left: Vec<Matrix3> = (0..sites.len()).map(|site| self.without_multipliers(site)).collect();
        self.journals[1] = Journal::new(self.matrix, &nodes);
        self.journals[1].edit(self.matrix, |row, column, block| {
            if let Ok(site) = nodes.binary_search(&row) {
                (0..size).for_each(|j| transform(&left[site], &mut block[j * size..], 1, dimension));
            }
            if let Ok(site) = nodes.binary_search(&column) {
                (0..size).for_each(|i| transform(&self.freedoms[site].1, &mut block[i..], size, dimension));
            }
        });
        sites
            .iter()
            .for_each(|site| self.add_to_diagonal(site.member.node, &(held(site) * site.footing.stiffness)));
    }

    /// Answers a cause, with `solve` to take the right-hand side to the solution.
    pub fn effect(
        &self,
        cause: Cause,
        solve: impl FnOnce(&[f64], &mut [f64]) -> Result<()>,
    ) -> Result<Effect> {
        let (model, size, zeros) = (self.model, self.matrix.block_size(), || vec![0.0; self.matrix.size()]);
        let weight = f64::from(cause.is_whole);
        let (mut rhs, mut lifting, mut motion) =
            (cause.forces.map_or_else(zeros, <[f64]>::to_vec), zeros(), zeros());
        model.team.refresh(&mut rhs, size);
        for site in self.sites {
            for (node, axis, share) in self.shifts(site) {
                rhs[node * size + axis] += share * rhs[site.member.node * size + axis];
            }
        }
        for site in self.sites {
            let shift = |law: &Law| (cause.shift)(law.touch);
            let spring = |law: &Law| law.force * weight + (law.stiffness - law.turning) * shift(law);
            model.add_at(&mut rhs, site.member.node, &site.laws.iter().map(spring).sum());
            let travel = |k: usize, _| {
                site.holds
                    .get(k)
                    .map_or(0.0, |hold| weight * hold.travel + hold.along.dot(&shift(&site.laws[hold.law])))
            };
            model.add_at(&mut lifting, site.member.node, &(site.reach * Vector3::from_fn(travel)));
        }
        self.journals[1].subtract_force_of(self.matrix, &lifting, &mut rhs);
        vector::update(&mut rhs, self.fixed, |force, fixed| if fixed { 0.0 } else { force });
        let mut surplus = rhs.clone();
        for (index, site) in self.sites.iter().enumerate() {
            self.project_at(&mut rhs, site.member.node, &self.without_multipliers(index));
        }
        solve(&rhs, &mut motion)?;
        self.freedoms.iter().for_each(|(node, free)| self.project_at(&mut motion, *node, free));
        self.journals[1].subtract_force_of(self.matrix, &motion, &mut surplus);
        model.team.refresh(&mut surplus, size);
        vector::add_scaled(&mut motion, 1.0, &lifting);

        let mut forces = Vec::new();
        for (site, recovery) in self.sites.iter().zip(&self.recoveries) {
            let (first, moved) = (forces.len(), model.vector_at(&motion, site.member.node));
            forces.extend(site.laws.iter().map(|law| {
                let relative = moved - (cause.shift)(law.touch);
                [law.force * weight - law.stiffness * relative, law.turning * relative]
            }));
            let multipliers = -recovery * model.vector_at(&surplus, site.member.node);
            site.holds
                .iter()
                .zip(&multipliers)
                .for_each(|(hold, size)| forces[first + hold.law][0] += hold.pushes * *size);
        }
        let coefficients = motion.clone();
        for site in self.sites {
            for (node, axis, share) in self.shifts(site) {
                motion[site.member.node * size + axis] += share * coefficients[node * size + axis];
            }
        }
        model.team.refresh(&mut motion, size);
        Ok(Effect { motion, forces })
    }

    fn project_at(&self, vector: &mut [f64], node: usize, projector: &Matrix3) {
        let old = self.model.vector_at(vector, node);
        self.model.add_at(vector, node, &(projector * old - old));
    }
}

impl Drop for Condensed<'_> {
    fn drop(&mut self) {
        self.journals[0].undo(self.matrix);
    }
}

impl Effect {
    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        vector::add_scaled(&mut self.motion, factor, &other.motion);
        let pairs = self.forces.as_flattened_mut().iter_mut().zip(other.forces.as_flattened());
        pairs.for_each(|(force, added)| *force += added * factor);
    }
}
