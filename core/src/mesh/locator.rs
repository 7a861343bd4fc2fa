//! Finds many points in a mesh of triangles or tetrahedra.

use super::{Lists, Mesh, Shape};
use crate::tensor::{Matrix3, Vector3};

/// A grid of buckets over a mesh of triangles or tetrahedra, whose corners alone count.
pub struct Locator<'a> {
    mesh: &'a Mesh,
    low: [f64; 3],
    width: f64,
    counts: [usize; 3],
    /// The cells whose box reaches into each bucket.
    buckets: Lists,
}

/// A point in or near a cell.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Location {
    /// The cell's index.
    pub cell: usize,
    /// The barycentric coordinates by its corners; outside it some are negative. A triangle's last is zero.
    pub weights: [f64; 4],
}

impl<'a> Locator<'a> {
    /// Sorts the cells into buckets; none if the mesh is empty or has cells of other shapes.
    pub fn new(mesh: &'a Mesh) -> Option<Self> {
        let is_simplex = |shape: &Shape| matches!(shape.linear(), Shape::Tri3 | Shape::Tet4);
        if mesh.cell_count() == 0 || !mesh.shapes().iter().all(is_simplex) {
            return None;
        }
        let [low, high] = mesh.bounds();
        let counts = |width: f64| [0, 1, 2].map(|axis| ((high[axis] - low[axis]) / width) as usize + 1);
        let mut width = mesh.mean_edge().max(1e-6 * mesh.extent()).max(f64::MIN_POSITIVE);
        while counts(width).iter().product::<usize>() > 4 * mesh.cell_count() {
            width *= 1.3;
        }
        let mut locator = Self { mesh, low, width, counts: counts(width), buckets: Lists::default() };
        let of_cells = Lists::build(
            mesh.cell_count(),
            || (),
            |cell, list, ()| {
                let corners = locator.corners(cell).map(|at| locator.place(&at));
                let widen = |[low, high]: [[usize; 3]; 2], at: [usize; 3]| {
                    [[0, 1, 2].map(|i| low[i].min(at[i])), [0, 1, 2].map(|i| high[i].max(at[i]))]
                };
                let [low, high] = corners.fold([[usize::MAX; 3], [0; 3]], widen);
                list.extend(locator.between(low, high).map(|bucket| bucket as u32));
            },
        );
        locator.buckets = of_cells.transpose(locator.counts.iter().product());
        Some(locator)
    }

    /// The cell around a point or, outside the mesh, the one nearby that it lies least outside of.
    pub fn find(&self, point: &Vector3) -> Location {
        self.find_among(point, |_| true).unwrap_or(Location { cell: 0, weights: [1.0, 0.0, 0.0, 0.0] })
    }

    /// The same among the cells that pass a test; none if no cell with a volume does.
    pub fn find_among(&self, point: &Vector3, is_allowed: impl Fn(usize) -> bool) -> Option<Location> {
        let (centre, mut best) = (self.place(point), None::<(f64, Location)>);
        let mut reach = 0;
        loop {
            let low = centre.map(|index| index.saturating_sub(reach));
            let high = [0, 1, 2].map(|axis| (centre[axis] + reach).min(self.counts[axis] - 1));
            let cells = self.between(low, high).flat_map(|bucket| &self.buckets[bucket]);
            for cell in cells.map(|&cell| cell as usize).filter(|&cell| is_allowed(cell)) {
                let Some(weights) = self.weights(cell, point) else { continue };
                let depth = weights[..=self.mesh.dimension()].iter().copied().fold(f64::INFINITY, f64::min);
                if depth >= -1e-12 {
                    return Some(Location { cell, weights });
                }
                if best.is_none_or(|(most, _)| depth > most) {
                    best = Some((depth, Location { cell, weights }));
                }
            }
            if (reach > 0 && best.is_some()) || self.counts.iter().all(|&count| reach >= count) {
                return best.map(|(_, location)| location);
            }
            reach = (2 * reach).max(1);
        }
    }

    #[inline]
    fn corners(&self, cell: usize) -> impl Iterator<Item = Vector3> {
        let nodes = &self.mesh.cells()[cell][..=self.mesh.dimension()];
        nodes.iter().map(|&node| self.mesh.positions()[node as usize].into())
    }

    #[inline]
    fn weights(&self, cell: usize, point: &Vector3) -> Option<[f64; 4]> {
        let (mut corners, mut edges) = (self.corners(cell), Matrix3::identity());
        let first = corners.next()?;
        corners.enumerate().for_each(|(axis, corner)| edges.set_column(axis, &(corner - first)));
        let mut along = edges.try_inverse()? * (point - first);
        along.z *= f64::from(self.mesh.dimension() == 3);
        Some([1.0 - along.sum(), along.x, along.y, along.z]).filter(|weights| weights[0].is_finite())
    }

    fn place(&self, point: &Vector3) -> [usize; 3] {
        [0, 1, 2]
            .map(|axis| (((point[axis] - self.low[axis]) / self.width) as usize).min(self.counts[axis] - 1))
    }

    fn between(&self, low: [usize; 3], high: [usize; 3]) -> impl Iterator<Item = usize> {
        let rows =
            (low[0]..=high[0]).flat_map(move |i| (low[1]..=high[1]).map(move |j| i * self.counts[1] + j));
        rows.flat_map(move |row| row * self.counts[2] + low[2]..=row * self.counts[2] + high[2])
    }
}
