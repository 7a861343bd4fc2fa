//! Both grids as one system of equations, whose linear solver is a block iteration (Algorithms 5 and 6).
//!
//! The patch always answers the coarse mesh last, so the residual of the linear system is the coarse one.

use billet_sdk::prelude::*;

use crate::Coupling;

pub struct Blocks<'a> {
    grids: &'a mut dyn TwoGrids,
    scheme: Coupling,
    most: usize,
    /// The coarse residual, of the last evaluation or of the linear system.
    forces: Vec<f64>,
    /// The norm of the last evaluation's residual on both grids.
    norm: f64,
}

/// One linear solve.
struct Goal {
    /// The norm of the residual to reach, and the block steps that the caller allows.
    norm: f64,
    budget: usize,
    /// That of each solve on the patch.
    accuracy: Accuracy,
}

impl<'a> Blocks<'a> {
    pub fn new(grids: &'a mut dyn TwoGrids, scheme: Coupling, most: usize) -> Self {
        Self { forces: vec![0.0; grids.coarse_size()], grids, scheme, most, norm: 0.0 }
    }

    /// The motion of the coarse mesh that its residual asks for.
    fn relax(&mut self, goal: &Goal) -> Result<Vec<f64>> {
        let mut motion = vec![0.0; self.forces.len()];
        let enough = (0.3 * goal.norm / vector::norm(&self.forces)).clamp(1e-4, 0.1);
        self.grids.solve_coarse(&self.forces, &mut motion, Accuracy::relative(enough))?;
        Ok(motion)
    }

    /// Takes the residual anew, and returns whether the iteration goes on after so many steps.
    fn goes_on(&mut self, steps: usize, goal: &Goal) -> Result<bool> {
        let residual = self.grids.coarse_residual(&mut self.forces);
        self.falls_short(steps, residual.norm, residual.floor, goal)
    }

    fn falls_short(&self, steps: usize, norm: f64, floor: f64, goal: &Goal) -> Result<bool> {
        let falls_short = norm > goal.norm.max(floor) && steps < goal.budget;
        match falls_short && (steps >= self.most || norm > 1e6 * self.norm) {
            true => Err(crate::stalled(steps, norm / self.norm)),
            false => Ok(falls_short),
        }
    }

    /// (7.11) and (7.12).
    fn gauss_seidel(&mut self, goal: &Goal) -> Result<usize> {
        let mut steps = 0;
        while self.goes_on(steps, goal)? {
            let motion = self.relax(goal)?;
            self.grids.drag(&motion, Answer::Tangent, goal.accuracy)?;
            steps += 1;
        }
        Ok(steps)
    }

    /// (7.9) and (7.10): each grid sees the other one step late. `forces` are still those of the evaluation.
    fn jacobi(&mut self, goal: &Goal) -> Result<usize> {
        // What the coarse mesh has moved beyond where the patch has last seen it.
        let (mut ahead, mut steps) = (self.relax(goal)?, 1);
        while self.goes_on(steps, goal)? {
            let mut next = self.relax(goal)?;
            self.grids.drag(&ahead, Answer::Tangent, goal.accuracy)?;
            vector::add_scaled(&mut next, -1.0, &ahead);
            (ahead, steps) = (next, steps + 1);
        }
        Ok(steps)
    }

    /// The patch's solve with its rim at rest has given the contact stress and the plastic flow of (7.23).
    /// (7.24) and (7.25) follow.
    fn schur(&mut self, goal: &Goal) -> Result<usize> {
        self.grids.coarse_residual(&mut self.forces);
        let motion = self.relax(goal)?;
        self.grids.drag(&motion, Answer::Elastic, goal.accuracy).map(|_| 1)
    }

    /// Takes the combination of the Gauss-Seidel steps with the least residual (Eisenstat, Elman and Schultz 1983).
    fn accelerated(&mut self, goal: &Goal) -> Result<usize> {
        let Residual { mut norm, floor, .. } = self.grids.coarse_residual(&mut self.forces);
        // The residual where the grids are, and the way from there to the best combination.
        let (mut present, mut way) = (self.forces.clone(), vec![0.0; self.forces.len()]);
        let mut basis: Vec<[Vec<f64>; 2]> = Vec::new();
        while self.falls_short(basis.len(), norm, floor, goal)? {
            let (mut motion, mut image) = (self.relax(goal)?, present.clone());
            self.grids.drag(&motion, Answer::Tangent, goal.accuracy)?;
            if self.grids.coarse_residual(&mut present).norm <= goal.norm.max(floor) {
                self.forces = present;
                return Ok(basis.len() + 1);
            }
            vector::add_scaled(&mut image, -1.0, &present);
            vector::add_scaled(&mut way, -1.0, &motion);
            for [earlier, its_image] in &basis {
                let share = vector::dot(&image, its_image) / vector::dot(its_image, its_image);
                vector::add_scaled(&mut image, -share, its_image);
                vector::add_scaled(&mut motion, -share, earlier);
            }
            let length =
                vector::dot(&self.forces, &image) / vector::dot(&image, &image).max(f64::MIN_POSITIVE);
            vector::add_scaled(&mut way, length, &motion);
            vector::add_scaled(&mut self.forces, -length, &image);
            norm = vector::norm(&self.forces);
            basis.push([motion, image]);
        }
        if !basis.is_empty() {
            self.grids.drag(&way, Answer::Tangent, goal.accuracy)?;
        }
        Ok(basis.len())
    }
}

impl Equations for Blocks<'_> {
    fn evaluate(&mut self, tangent: Tangent) -> Result<Residual> {
        let mut both = self.grids.evaluate(tangent)?;
        let coarse = self.grids.coarse_residual(&mut self.forces);
        self.norm = both.norm.hypot(coarse.norm);
        (both.norm, both.reference, both.floor) =
            (self.norm, coarse.reference, both.floor + 2.0 * coarse.floor);
        Ok(both)
    }

    fn solve(&mut self, accuracy: Accuracy) -> Result<Solved> {
        let goal = Goal {
            norm: accuracy.tolerance * self.norm,
            budget: accuracy.budget.unwrap_or(usize::MAX),
            accuracy: Accuracy::relative(accuracy.tolerance.max(1e-12)),
        };
        let fine = self.grids.solve(goal.accuracy)?;
        let steps = match self.scheme {
            Coupling::BlockJacobi => self.jacobi(&goal),
            Coupling::Schur => self.schur(&goal),
            Coupling::Accelerated => self.accelerated(&goal),
            _ => self.gauss_seidel(&goal),
        }?;
        let left = vector::norm(&self.forces) / self.norm.max(f64::MIN_POSITIVE);
        Ok(Solved::new(steps, left.hypot(fine.residual)))
    }

    fn step(&mut self, length: f64) {
        self.grids.step(length);
    }

    fn slope(&self) -> f64 {
        self.grids.slope()
    }

    fn accept(&mut self) -> bool {
        self.grids.accept()
    }

    fn is_linear(&self) -> bool {
        false
    }

    fn is_consistent(&self) -> bool {
        self.grids.is_consistent() && !matches!(self.scheme, Coupling::Schur)
    }
}
