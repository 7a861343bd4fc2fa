//! The lowest eigenpairs of K x = λ M x, by block Lanczos on (K + shift·M)⁻¹ M.
//!
//! That operator has the eigenvalues θ = 1 / (λ + shift). The search goes in rounds, each from new
//! random vectors and orthogonal to the pairs locked so far. A block of p vectors finds up to p copies
//! of an eigenvalue, so another round follows whenever it finds that many.

use nalgebra::{DMatrix, DVector};

use super::vector::{add_scaled, dot};
use crate::error::{Error, Result};

/// The residual of a converged pair, relative to its θ.
const TOLERANCE: f64 = 1e-8;
/// A round locks no θ that is this much smaller than its largest, whose rounding errors it carries.
const RANGE: f64 = 1e5;
/// Values of θ that differ by less than this share may be copies of one.
const CLUSTER: f64 = 1e-4;
/// What is left of a vector, or of its mass, below this share is rounding.
const NOISE: f64 = 1e-14;
/// The size of a block: at first enough to tell a pair from a larger group, and at most.
const NARROWEST: usize = 3;
const WIDEST: usize = 24;
const MOST_RESTARTS: usize = 100;

type Solve<'a> = dyn FnMut(&[f64], &mut [f64]) -> Result<()> + 'a;

/// The matrices K and M, by what they do. M may be singular.
pub(crate) struct Pencil<'a> {
    /// The length of a vector.
    pub size: usize,
    /// The number of unknowns that are not fixed.
    pub free: usize,
    /// Writes M x, which is zero on fixed unknowns.
    pub mass: &'a dyn Fn(&[f64], &mut [f64]),
    /// Writes (K + shift·M)⁻¹ b into a vector of zeros, to a relative residual of about 1e-10.
    pub invert: &'a mut Solve<'a>,
    /// Positive, and small against the eigenvalues that are not zero.
    pub shift: f64,
}

/// The `count` lowest eigenvalues in rising order, and their M-orthonormal vectors.
///
/// If some lie below −shift, they are the `count` nearest to it.
pub(crate) fn lowest(pencil: Pencil, count: usize) -> Result<(Vec<f64>, Vec<Vec<f64>>)> {
    if count > pencil.free {
        return Err(too_few(count, pencil.free, "free unknowns"));
    }
    let mut search = Search { pencil, count, locked: Vec::new(), seed: 0, typical_mass: 0.0 };
    let mut width = (count > 0).then_some(NARROWEST);
    while let Some(next) = width {
        width = search.round(next)?;
    }
    let Search { mut locked, pencil, .. } = search;
    if locked.len() < count {
        return Err(too_few(count, locked.len(), "modes with mass"));
    }
    locked.truncate(count);
    for (value, vector) in &mut locked {
        *value = 1.0 / *value - pencil.shift;
        fix_sign(vector);
    }
    locked.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(locked.into_iter().unzip())
}

fn too_few(count: usize, most: usize, what: &str) -> Error {
    Error::analysis(format!("{count} modes are asked for, but the model has only {most} {what}"))
        .help("ask for fewer, or refine the mesh")
}

/// Makes the first large entry positive. The very largest often has a twin of the other sign.
fn fix_sign(vector: &mut [f64]) {
    let largest = vector.iter().fold(0.0, |largest, entry| entry.abs().max(largest));
    if vector.iter().find(|entry| entry.abs() > 0.9 * largest).is_some_and(|&entry| entry < 0.0) {
        vector.iter_mut().for_each(|entry| *entry = 0.0 - *entry);
    }
}

/// What lasts from round to round.
struct Search<'a> {
    pencil: Pencil<'a>,
    count: usize,
    /// The pairs (θ, x) found so far, from the largest |θ|.
    locked: Vec<(f64, Vec<f64>)>,
    seed: u64,
    /// xᵀM x / xᵀx of a random vector.
    typical_mass: f64,
}

impl Search<'_> {
    /// Locks what a block of `width` vectors finds, and returns the next width if more may be left.
    fn round(&mut self, width: usize) -> Result<Option<usize>> {
        let mut space = self.start(width)?;
        let width = space.basis.len();
        if width == 0 {
            return Ok(None);
        }
        let (kept, mut restarts) = (self.count + 4 * width + 8, 0);
        loop {
            // The dense problem is solved the more seldom, the larger it is.
            for _ in 0..width.max(space.images.len() / 12) {
                self.extend(&mut space)?;
            }
            let pairs = space.ritz_pairs()?;
            let wanted = self.wanted(&pairs);
            let in_range = |pair: &&Ritz| pair.value.abs() * RANGE >= pairs[0].value.abs();
            let due = pairs[..wanted].iter().take_while(in_range).count();
            let found = &pairs[..pairs[..due].iter().take_while(|pair| pair.has_converged()).count()];
            let is_spent = space.images.len() == space.basis.len();
            if wanted == 0 && self.is_surely_unwanted(&pairs[0]) {
                return Ok(None);
            }
            if !found.is_empty() && (found.len() == due || is_spent) {
                self.lock(&space, found)?;
                let copies = |of: &Ritz| pairs.iter().filter(|pair| pair.is_near(of)).count();
                if found.iter().any(|pair| copies(pair) >= width) {
                    return Ok(Some((2 * width).clamp(NARROWEST, WIDEST)));
                }
                return Ok((found.len() < wanted || self.locked.len() < self.count).then_some(NARROWEST));
            }
            if is_spent || restarts > MOST_RESTARTS {
                return Err(not_converged());
            }
            if pairs.len() >= 2 * kept {
                restarts += 1;
                space.restart(&pairs[..kept]);
            }
        }
    }

    /// A block of random vectors. The operator has cleared them of fixed and massless parts.
    fn start(&mut self, width: usize) -> Result<Space> {
        let mut space = Space::default();
        for _ in 0..width {
            let mut random: Vec<f64> = (0..self.pencil.size).map(|_| self.random()).collect();
            self.typical_mass = dot(&random, &self.mass(&random)) / dot(&random, &random);
            if self.orthonormalize(&mut random, &[]).1.is_ok() {
                let mut image = self.apply(&random)?;
                if self.orthonormalize(&mut image, &space.basis).1.is_ok() {
                    space.basis.push(image);
                }
            }
        }
        Ok(space)
    }

    /// Applies the operator to the next vector, if there is one, and adds what is new in its image.
    fn extend(&mut self, space: &mut Space) -> Result<()> {
        let Some(next) = space.basis.get(space.images.len()) else { return Ok(()) };
        let mut image = self.apply(next)?;
        let (mut coordinates, rest) = self.orthonormalize(&mut image, &space.basis);
        if let Ok(norm) = rest {
            coordinates.push(norm);
            space.basis.push(image);
        }
        space.is_narrowed |= rest.is_err();
        space.lost.push(rest.err().unwrap_or(0.0));
        space.images.push(coordinates);
        Ok(())
    }

    /// How many of the `pairs` are among the `count` largest, together with the locked ones.
    fn wanted(&self, pairs: &[Ritz]) -> usize {
        let is_wanted = |&(rank, pair): &(usize, &Ritz)| {
            let is_ahead = |(value, _): &(f64, _)| value.abs() * (1.0 + 0.1 * TOLERANCE) >= pair.value.abs();
            rank + self.locked.partition_point(is_ahead) < self.count
        };
        pairs.iter().enumerate().take_while(is_wanted).count()
    }

    /// Whether the largest pair of a round has settled, short of the `count` that are locked.
    fn is_surely_unwanted(&self, largest: &Ritz) -> bool {
        let gap = self.locked[self.count - 1].0.abs() - largest.value.abs();
        largest.has_converged() || largest.residual <= 1e-3 * gap.min(largest.value.abs())
    }

    /// Locks the images of Ritz vectors, which hold less of the higher modes than the vectors do.
    fn lock(&mut self, space: &Space, pairs: &[Ritz]) -> Result<()> {
        let images = space.projection();
        for pair in pairs {
            let mut vector = space.combine((&images * &pair.coordinates / pair.value).as_slice());
            if space.is_narrowed {
                // The massless parts of the basis cancel only if no vector was dropped.
                vector = self.apply(&vector)?;
            }
            self.orthonormalize(&mut vector, &[]).1.map_err(|_| not_converged())?;
            self.locked.push((pair.value, vector));
        }
        self.locked.sort_by(|a, b| b.0.abs().total_cmp(&a.0.abs()));
        self.locked.truncate(2 * self.count + WIDEST);
        Ok(())
    }

    /// Makes a vector M-orthonormal to the locked ones and to `basis`. Returns the coordinates that it
    /// had in `basis`, and the norm of the rest: as an error if that is lost in rounding.
    fn orthonormalize(&self, vector: &mut [f64], basis: &[Vec<f64>]) -> (Vec<f64>, Result<f64, f64>) {
        let others = || basis.iter().chain(self.locked.iter().map(|(_, vector)| vector));
        let mut coordinates = vec![0.0; basis.len()];
        let mut weighted = self.mass(vector);
        let initial = dot(vector, &weighted);
        let mut square = initial;
        loop {
            for (index, other) in others().enumerate() {
                let share = dot(other, &weighted);
                add_scaled(vector, -share, other);
                coordinates.get_mut(index).into_iter().for_each(|sum| *sum += share);
            }
            weighted = self.mass(vector);
            let before = std::mem::replace(&mut square, dot(vector, &weighted));
            let floor = NOISE * (NOISE * initial).max(self.typical_mass * dot(vector, vector));
            if square <= floor || !square.is_finite() || basis.len() + self.locked.len() >= self.pencil.free {
                return (coordinates, Err(square.abs().sqrt()));
            }
            // A pass that takes little away leaves little rounding behind.
            if square > 0.5 * before {
                let norm = square.sqrt();
                vector.iter_mut().for_each(|entry| *entry /= norm);
                return (coordinates, Ok(norm));
            }
        }
    }

    fn mass(&self, vector: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; vector.len()];
        (self.pencil.mass)(vector, &mut product);
        product
    }

    fn apply(&mut self, vector: &[f64]) -> Result<Vec<f64>> {
        let (load, mut image) = (self.mass(vector), vec![0.0; vector.len()]);
        (self.pencil.invert)(&load, &mut image)?;
        if dot(&image, &load).is_finite() { Ok(image) } else { Err(not_converged()) }
    }

    /// The next number between −1 and 1, by SplitMix64.
    fn random(&mut self) -> f64 {
        self.seed = self.seed.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let bits = (self.seed ^ (self.seed >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        (bits ^ (bits >> 31)) as i64 as f64 / i64::MAX as f64
    }
}

fn not_converged() -> Error {
    Error::analysis("the natural frequencies do not converge")
        .help("try `solver: Direct`, and see that every part that can move freely has mass")
}

/// The Krylov space of one round.
#[derive(Default)]
struct Space {
    /// M-orthonormal vectors. The operator has yet to be applied to the last block.
    basis: Vec<Vec<f64>>,
    /// The coordinates of the images of the others, without trailing zeros.
    images: Vec<Vec<f64>>,
    /// The norm of the part of each image that the basis lacks.
    lost: Vec<f64>,
    /// Whether an image has added no vector.
    is_narrowed: bool,
}

/// An approximate eigenpair of the operator.
struct Ritz {
    value: f64,
    coordinates: DVector<f64>,
    residual: f64,
}

impl Ritz {
    fn has_converged(&self) -> bool {
        self.residual <= TOLERANCE * self.value.abs()
    }

    fn is_near(&self, other: &Self) -> bool {
        (self.value - other.value).abs() <= CLUSTER * other.value.abs()
    }
}

impl Space {
    /// The coordinates of the images, as columns.
    fn projection(&self) -> DMatrix<f64> {
        let entry = |row: usize, column: usize| self.images[column].get(row).copied().unwrap_or(0.0);
        DMatrix::from_fn(self.basis.len(), self.images.len(), entry)
    }

    /// The Ritz pairs, from the largest |θ|.
    fn ritz_pairs(&self) -> Result<Vec<Ritz>> {
        let (images, size) = (self.projection(), self.images.len());
        let (inside, outside) = images.rows_range_pair(..size, size..);
        let symmetric = (inside + inside.transpose()) / 2.0;
        let eigen = symmetric.try_symmetric_eigen(f64::EPSILON, 100 * size).ok_or_else(not_converged)?;
        let pair = |index: usize| {
            let coordinates = eigen.eigenvectors.column(index).into_owned();
            let residual = (outside * &coordinates).norm() + self.lost_of(&coordinates);
            Ritz { value: eigen.eigenvalues[index], coordinates, residual }
        };
        let mut pairs: Vec<Ritz> = (0..size).map(pair).collect();
        pairs.sort_by(|a, b| b.value.abs().total_cmp(&a.value.abs()));
        Ok(pairs)
    }

    fn lost_of(&self, coordinates: &DVector<f64>) -> f64 {
        self.lost.iter().zip(coordinates).map(|(lost, share)| lost * share.abs()).sum()
    }

    fn combine(&self, coordinates: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.basis[0].len()];
        self.basis.iter().zip(coordinates).for_each(|(vector, &share)| add_scaled(&mut sum, share, vector));
        sum
    }

    /// Shrinks to these Ritz vectors and the last block: a thick restart.
    fn restart(&mut self, kept: &[Ritz]) {
        let (images, size) = (self.projection(), self.images.len());
        let in_new_basis = |pair: &Ritz| {
            let image = &images * &pair.coordinates;
            let (inside, outside) = image.as_slice().split_at(size);
            let shares = kept.iter().map(|other| dot(other.coordinates.as_slice(), inside));
            shares.chain(outside.iter().copied()).collect()
        };
        let vectors: Vec<_> = kept.iter().map(|pair| self.combine(pair.coordinates.as_slice())).collect();
        self.images = kept.iter().map(in_new_basis).collect();
        self.lost = kept.iter().map(|pair| self.lost_of(&pair.coordinates)).collect();
        self.basis.splice(..size, vectors);
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::linear::vector::norm;

    /// Masses joined by springs, and the eigenvalues that they should have.
    struct Lattice {
        stiffness: DMatrix<f64>,
        mass: DMatrix<f64>,
        exact: Vec<f64>,
    }

    /// Unit masses and springs in a row, between two walls or free.
    fn chain(size: usize, is_free: bool) -> Lattice {
        let entry = |i: usize, j: usize| match i.abs_diff(j) {
            0 if is_free && (i == 0 || i == size - 1) => 1.0,
            0 => 2.0,
            1 => -1.0,
            _ => 0.0,
        };
        let walls = usize::from(!is_free);
        let value = |mode| (2.0 * (PI / 2.0 * (mode + walls) as f64 / (size + walls) as f64).sin()).powi(2);
        let (stiffness, mass) = (DMatrix::from_fn(size, size, entry), DMatrix::identity(size, size));
        Lattice { stiffness, mass, exact: (0..size).map(value).collect() }
    }

    /// Masses without springs: a factor that makes copies of a lattice.
    fn loose(size: usize) -> Lattice {
        Lattice { stiffness: DMatrix::zeros(size, size), exact: vec![0.0; size], ..chain(size, false) }
    }

    impl Lattice {
        /// The grid with this lattice in one direction and `other` in the other.
        fn times(&self, other: &Self) -> Self {
            Self {
                stiffness: self.stiffness.kronecker(&other.mass) + self.mass.kronecker(&other.stiffness),
                mass: self.mass.kronecker(&other.mass),
                exact: self.exact.iter().flat_map(|a| other.exact.iter().map(move |b| a + b)).collect(),
            }
        }

        /// The pairs, from solves that leave a residual of 1e-10. One more unknown is fixed.
        fn solve(&self, count: usize, shift: f64) -> Result<(Vec<f64>, Vec<Vec<f64>>, usize)> {
            let (free, mut solves) = (self.mass.nrows(), 0);
            let factors = (&self.stiffness + &self.mass * shift).lu();
            let mass = |x: &[f64], y: &mut [f64]| {
                (0..free).for_each(|i| y[i] = dot(&self.mass.as_slice()[i * free..][..free], &x[..free]));
            };
            let mut invert = |b: &[f64], x: &mut [f64]| {
                solves += 1;
                let error = 1e-10 * norm(b) / (free as f64).sqrt();
                let b =
                    DVector::from_fn(free, |i, _| b[i] + error * ((i * i + 7) as f64 * solves as f64).sin());
                x[..free].copy_from_slice(factors.solve(&b).unwrap().as_slice());
                Ok(())
            };
            let pencil = Pencil { size: free + 1, free, mass: &mass, invert: &mut invert, shift };
            lowest(pencil, count).map(|(values, vectors)| (values, vectors, solves))
        }

        /// Checks the pairs, and returns the number of solves.
        fn check(&self, count: usize, shift: f64) -> usize {
            let (values, vectors, solves) = self.solve(count, shift).unwrap();
            let (free, mut exact) = (self.mass.nrows(), self.exact.clone());
            exact.sort_by(f64::total_cmp);
            assert_eq!(values.len(), count);
            assert!(vectors.iter().all(|vector| vector[free] == 0.0));
            let modes = DMatrix::from_fn(free, count, |i, mode| vectors[mode][i]);
            let inertia = &self.mass * &modes;
            assert!((modes.tr_mul(&inertia) - DMatrix::identity(count, count)).amax() < 1e-12);
            for (mode, (value, exact)) in values.iter().zip(exact).enumerate() {
                assert!(
                    (value - exact).abs() < 1e-8 * exact.abs().max(shift) + 1e-15,
                    "{mode}: {value}, not {exact}"
                );
                let residual = (&self.stiffness * modes.column(mode) - inertia.column(mode) * exact).norm();
                assert!(residual < 1e-6 * exact.abs() + 1e-9, "{mode}: a residual of {residual}");
            }
            solves
        }
    }

    #[test]
    fn a_chain_takes_few_solves() {
        assert!(chain(150, false).check(10, 1e-8) <= 70);
        assert!(chain(150, false).check(1, 1e-8) <= 25);
    }

    #[test]
    fn a_bar_with_consistent_mass() {
        let Lattice { stiffness, mass, exact } = chain(60, false);
        let exact = exact.iter().map(|value| value / (1.0 - value / 6.0)).collect();
        Lattice { mass: mass - &stiffness / 6.0, stiffness, exact }.check(12, 1e-6);
    }

    #[test]
    fn grids_keep_every_multiple_eigenvalue() {
        let (long, short) = (chain(11, false), chain(5, false));
        long.times(&long).check(20, 1e-6);
        let cube = short.times(&short).times(&short);
        for count in [2, 4, 13, 17, 40] {
            cube.check(count, 1e-6);
        }
        loose(30).times(&chain(4, false)).check(65, 1e-6);
    }

    #[test]
    fn nearly_equal_eigenvalues_stay_apart() {
        for gap in [1e-10, 1e-8, 1e-6, 1e-4] {
            let mut split = loose(8);
            split.exact = (0..8).map(|index| gap * f64::from(index)).collect();
            split.stiffness.set_diagonal(&split.exact.clone().into());
            split.times(&chain(12, false)).check(11, 1e-6);
        }
    }

    #[test]
    fn rigid_modes_do_not_spoil_the_others() {
        for shift in [1e-3, 1e-6, 1e-8, 1e-11, 1e-13] {
            chain(80, true).check(6, shift);
            for (bodies, count) in [(6, 4), (6, 14), (18, 20)] {
                loose(bodies).times(&chain(108 / bodies, true)).check(count, shift);
            }
        }
    }

    #[test]
    fn every_count_works_up_to_the_free_unknowns() {
        for lattice in [chain(1, false), chain(2, true), loose(7), chain(4, true).times(&chain(4, true))] {
            let free = lattice.exact.len();
            (0..=free).for_each(|count| _ = lattice.check(count, 1e-7));
            assert!(lattice.solve(free + 1, 1e-7).unwrap_err().message().contains("free unknowns"));
        }
        chain(70, false).check(70, 1e-7);
    }

    #[test]
    fn massless_unknowns_follow_the_others() {
        // Every second mass is missing, which leaves springs of half the stiffness.
        let mut lattice = chain(121, false);
        lattice.mass.set_diagonal(&DVector::from_fn(121, |i, _| (i % 2) as f64));
        lattice.exact = chain(60, false).exact.iter().map(|value| value / 2.0).collect();
        for count in [5, 30, 50, 60] {
            lattice.check(count, 1e-7);
        }
        assert!(lattice.solve(61, 1e-7).unwrap_err().message().contains("only 60 modes with mass"));
    }

    #[test]
    fn a_crowded_spectrum_converges_over_restarts() {
        let mut bedded = chain(150, false);
        bedded.stiffness += &bedded.mass;
        bedded.exact.iter_mut().for_each(|value| *value += 1.0);
        assert!(bedded.check(3, 1e-6) > 100);
    }

    #[test]
    fn an_unstable_mode_comes_first() {
        let mut pressed = chain(40, false);
        pressed.stiffness -= &pressed.mass * 0.02;
        pressed.exact.iter_mut().for_each(|value| *value -= 0.02);
        pressed.check(4, 1e-7);
    }

    #[test]
    fn results_repeat_and_the_first_mode_is_positive() {
        let lattice = chain(6, false).times(&chain(6, false));
        let result = lattice.solve(5, 1e-6).unwrap();
        assert_eq!(result, lattice.solve(5, 1e-6).unwrap());
        assert!(result.1[0].iter().all(|&entry| entry >= 0.0));
    }

    #[test]
    fn a_solver_that_fails_is_an_error() {
        let mass = |x: &[f64], y: &mut [f64]| y.copy_from_slice(x);
        let mut invert = |_: &[f64], x: &mut [f64]| {
            x.fill(f64::NAN);
            Ok(())
        };
        let pencil = Pencil { size: 9, free: 9, mass: &mass, invert: &mut invert, shift: 1.0 };
        assert!(lowest(pencil, 2).unwrap_err().message().contains("do not converge"));
    }
}
