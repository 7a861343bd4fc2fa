//! What a system is like, and what each way of solving it may cost.
//!
//! Costs are counted in iterations of a multigrid solve and never in seconds, so that a run repeats.

use std::fmt;

use billet_sdk::prelude::*;

/// How many flops of a factorization take as long as one entry of the matrix does in an iteration.
const FLOPS_PER_ENTRY: f64 = 75.0;
/// What it costs to order a matrix, and to set up multigrid.
const ORDERING: f64 = 15.0;
const SET_UP: f64 = 12.0;
/// The most entries of a factor that is chosen freely.
const LARGEST_FACTOR: f64 = 5e8;

pub struct Profile {
    unknowns: usize,
    is_quadratic: bool,
    /// 1 for a cube or a square, and more the thinner the body is for its size.
    slenderness: f64,
    /// The largest shear modulus over the least, and the largest bulk modulus over its shear modulus.
    contrast: f64,
    incompressibility: f64,
    is_symmetric: bool,
    outlook: Outlook,
    /// What a factorization costs.
    pub factorization: f64,
    factor_entries: f64,
}

impl Profile {
    pub fn of(system: &System) -> Self {
        let (matrix, origin) = (system.matrix, system.origin);
        let (rows, size) = (matrix.pattern().len() as f64, matrix.block_size() as f64);
        let dimension = origin.map_or(3.0, |origin| origin.mesh.dimension() as f64);
        let is_quadratic =
            origin.is_some_and(|origin| origin.mesh.shapes().iter().any(|shape| shape.order() > 1));
        let cut = cut(matrix, origin.map(|origin| origin.mesh)) as f64;
        let slenderness = (rows / cut.powf(dimension / (dimension - 1.0))).max(1.0);
        // Nested dissection, from George's counts on a square; a long body is a row of such pieces.
        let (front, pieces) = (cut * size, (rows / (cut * cut)).max(1.0));
        let bands = matrix.values().len() as f64 / matrix.size() as f64;
        let flops = 20.0 * front.powi(3) * pieces + 4.0 * matrix.size() as f64 * bands * bands;
        let (mut least, mut most, mut incompressibility) = (f64::INFINITY, 0.0_f64, 1.0_f64);
        for (bulk, shear) in
            origin.iter().flat_map(|at| (0..at.mesh.cell_count()).filter_map(|cell| at.model.moduli(cell)))
        {
            (least, most, incompressibility) =
                (least.min(shear), most.max(shear), incompressibility.max(bulk / shear));
        }
        Self {
            unknowns: matrix.size(),
            is_quadratic,
            slenderness,
            contrast: (most / least).max(1.0),
            incompressibility,
            is_symmetric: system.properties.symmetric,
            outlook: origin.map_or(Outlook::Once, |origin| origin.outlook),
            factorization: flops * if system.properties.symmetric { 1.0 } else { 2.0 }
                / (FLOPS_PER_ENTRY * matrix.values().len() as f64)
                + 3.0,
            factor_entries: 15.0 * front * front * pieces + 3.0 * matrix.values().len() as f64,
        }
    }

    /// The iterations in which multigrid may gain eight digits.
    fn iterations(&self) -> f64 {
        let order = if self.is_quadratic { 1.6 } else { 1.0 };
        let contrast = if self.contrast > 20.0 { 2.5 } else { 1.0 };
        15.0 * order
            * contrast
            * (self.slenderness / 1.5).max(1.0)
            * (self.incompressibility / 3.0).max(1.0).sqrt()
    }

    pub fn has_room_for_factors(&self) -> bool {
        self.factor_entries <= LARGEST_FACTOR && memory::require(12.0 * self.factor_entries, "").is_ok()
    }

    /// Whether factorizing is likely the quicker way through the step.
    pub fn favours_factors(&self) -> bool {
        let (direct, iterative) = match self.outlook {
            Outlook::Once => (self.factorization + ORDERING, self.iterations() + SET_UP),
            Outlook::SameMatrix => (self.factorization / 50.0 + 3.0, self.iterations()),
            _ => (self.factorization, self.iterations() / 3.0 + 2.0),
        };
        direct < iterative && self.has_room_for_factors()
    }

    pub fn outlook(&self) -> Outlook {
        self.outlook
    }
}

/// The nodes on a cut through the middle of a body's longest extent, or of the rows of a bare matrix.
fn cut(matrix: &BlockMatrix, mesh: Option<&Mesh>) -> usize {
    let pattern = matrix.pattern();
    let places: Vec<f64> = match mesh.filter(|mesh| mesh.node_count() == pattern.len()) {
        Some(mesh) => {
            let [low, high] = mesh.bounds().map(Vector3::from);
            let axis = (high - low).imax();
            mesh.positions().iter().map(|at| at[axis]).collect()
        }
        None => (0..pattern.len()).map(|row| row as f64).collect(),
    };
    let middle = *places.clone().select_nth_unstable_by(places.len() / 2, f64::total_cmp).1;
    let counts = parallel::map(parallel::ranges(pattern.len(), 8192), |rows| {
        let mut counts = [0, 0];
        for row in rows {
            let side = places[row] < middle;
            counts[usize::from(side)] +=
                usize::from(pattern[row].iter().any(|&other| (places[other as usize] < middle) != side));
        }
        counts
    });
    // Either side's rim parts the body.
    let [one, other] = [0, 1].map(|side| counts.iter().map(|counts| counts[side]).sum::<usize>());
    one.min(other).max(1)
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} unknowns", self.unknowns)?;
        let traits = [
            (self.is_quadratic, "quadratic cells"),
            (self.slenderness > 3.0, "a slender body"),
            (self.contrast > 20.0, "a high contrast of stiffness"),
            (self.incompressibility > 10.0, "a nearly incompressible material"),
            (!self.is_symmetric, "an unsymmetric matrix"),
            (self.outlook == Outlook::SameMatrix, "many solves of one matrix"),
            (self.outlook == Outlook::NewMatrices, "many matrices"),
        ];
        traits.iter().filter(|(holds, _)| *holds).try_for_each(|(_, words)| write!(f, ", {words}"))?;
        write!(
            f,
            "; multigrid may need {:.0} iterations, and factors cost {:.0}",
            self.iterations(),
            self.factorization
        )
    }
}
