//! Finds the faces of the boundary that lie on each other.

use super::open_faces::Outline;
use crate::mesh::Mesh;
use crate::parallel;
use crate::tensor::Vector3;

/// How far, in its own radius, a flat face may sag from the curved surface that smaller faces follow.
const SAG: f64 = 0.25;
/// The gap, in that radius, up to which two faces touch.
const TOUCHING: f64 = 1e-3;
/// Normals are opposed if the cosine between them is below this.
const OPPOSED: f64 = -0.9;

/// A face whose centre lies over another. Both are indices of outlines.
#[derive(Clone, Copy)]
pub(super) struct Overlay {
    pub under: usize,
    pub over: usize,
    /// Whether there is no gap between them.
    pub touches: bool,
    /// Whether all corners of the one lie over the other, as far as a curved rim lets them.
    pub is_nested: bool,
}

/// A face as the fan of triangles from its centre to its corners.
struct Facet {
    centre: Vector3,
    /// The outward unit normal.
    normal: Vector3,
    radius: f64,
    /// How far off its plane another face is sought: at most to its cell's centre, so not through a thin wall.
    reach: f64,
}

/// The lowest and the highest corner of a box.
#[derive(Clone, Copy)]
struct Bounds(Vector3, Vector3);

fn position(mesh: &Mesh, node: u32) -> Vector3 {
    mesh.positions()[node as usize].into()
}

fn mean(mesh: &Mesh, nodes: &[u32]) -> Vector3 {
    nodes.iter().map(|&node| position(mesh, node)).sum::<Vector3>() / nodes.len() as f64
}

impl Facet {
    fn new(mesh: &Mesh, outline: &Outline) -> Self {
        let (corners, cell) = (outline.corners(), outline.face.cell as usize);
        let (centre, at) = (mean(mesh, corners), |index: usize| position(mesh, corners[index]));
        let area = match corners.len() {
            2 => (at(1) - at(0)).cross(&Vector3::z()),
            count => (at(2) - at(0)).cross(&(at(count - 1) - at(1))),
        };
        let normal = area.try_normalize(0.0).unwrap_or_default();
        let radius =
            (0..corners.len()).map(|index| (at(index) - centre).norm_squared()).fold(0.0, f64::max).sqrt();
        let inside = mean(mesh, &mesh.cells()[cell][..mesh.shapes()[cell].corner_count()]);
        Self { centre, normal, radius, reach: (SAG * radius).min(normal.dot(&(centre - inside)).abs()) }
    }

    fn bounds(&self, mesh: &Mesh, corners: &[u32]) -> Bounds {
        let margin = self.normal.abs().add_scalar(TOUCHING) * self.reach;
        let around = |&node: &u32| Bounds(position(mesh, node) - margin, position(mesh, node) + margin);
        corners.iter().map(around).fold(Bounds(self.centre, self.centre), Bounds::join)
    }

    /// The height of a point over it, if the point lies within its outline or beyond by the share `slack`.
    fn height(&self, mesh: &Mesh, corners: &[u32], point: &Vector3, slack: f64) -> Option<f64> {
        let (arm, offset) =
            (|index: usize| position(mesh, corners[index]) - self.centre, point - self.centre);
        if corners.len() == 2 {
            let is_within = offset.dot(&arm(1)).abs() <= (1.0 + slack) * arm(1).norm_squared();
            return is_within.then(|| offset.dot(&self.normal));
        }
        (0..corners.len()).find_map(|index| {
            let (a, b) = (arm(index), arm((index + 1) % corners.len()));
            let area = |a: &Vector3, b: &Vector3| a.cross(b).dot(&self.normal);
            let (of_a, of_b) = (area(&offset, &b) / area(&a, &b), area(&a, &offset) / area(&a, &b));
            let is_within = of_a >= -1e-6 && of_b >= -1e-6 && of_a + of_b <= 1.0 + slack;
            is_within.then(|| (offset - a * of_a - b * of_b).dot(&self.normal))
        })
    }
}

impl Bounds {
    fn join(self, other: Self) -> Self {
        Self(self.0.inf(&other.0), self.1.sup(&other.1))
    }

    fn contains(&self, point: &Vector3) -> bool {
        (0..3).all(|axis| self.0[axis] <= point[axis] && point[axis] <= self.1[axis])
    }
}

/// A hierarchy of bounding boxes (Ericson 2005, 6.2), halved at the median along its longest side.
enum Tree<'a> {
    Leaf(&'a [(Bounds, usize)]),
    Fork(Box<[(Bounds, Tree<'a>); 2]>),
}

impl<'a> Tree<'a> {
    fn new(items: &'a mut [(Bounds, usize)]) -> (Bounds, Self) {
        let empty = Bounds(Vector3::repeat(f64::INFINITY), Vector3::repeat(f64::NEG_INFINITY));
        let bounds = items.iter().map(|item| item.0).fold(empty, Bounds::join);
        if items.len() <= 8 {
            return (bounds, Self::Leaf(items));
        }
        let (axis, half) = ((bounds.1 - bounds.0).imax(), items.len() / 2);
        items.select_nth_unstable_by(half, |a, b| a.0.0[axis].total_cmp(&b.0.0[axis]));
        let (low, high) = items.split_at_mut(half);
        (bounds, Self::Fork(Box::new([Self::new(low), Self::new(high)])))
    }

    /// Visits the items whose boxes hold a point.
    fn visit(&self, point: &Vector3, visit: &mut impl FnMut(usize)) {
        match self {
            Self::Leaf(items) => {
                items.iter().filter(|item| item.0.contains(point)).for_each(|item| visit(item.1))
            }
            Self::Fork(halves) => {
                halves
                    .iter()
                    .filter(|half| half.0.contains(point))
                    .for_each(|half| half.1.visit(point, visit));
            }
        }
    }
}

/// Each face whose centre lies on or close to a face that looks the other way, in the order of the latter.
pub(super) fn overlays(mesh: &Mesh, outlines: &[Outline]) -> Vec<Overlay> {
    let facets = parallel::map(outlines.chunks(2048), |outlines| {
        outlines.iter().map(|outline| Facet::new(mesh, outline)).collect::<Vec<_>>()
    });
    let facets: Vec<&Facet> = facets.iter().flatten().collect();
    // Opposed faces look to either side of any plane that is not square to them, so each half searches the other.
    let looks_up = |index: usize| facets[index].normal.dot(&Vector3::new(0.5377, 0.3188, 0.7805)) > 0.0;
    let halves = parallel::map([false, true], |is_up| {
        let boxed = |index: usize| (facets[index].bounds(mesh, outlines[index].corners()), index);
        let mut items: Vec<_> =
            (0..facets.len()).filter(|&index| looks_up(index) == is_up).map(boxed).collect();
        let ((_, tree), mut found) = (Tree::new(&mut items), Vec::new());
        for over in (0..facets.len()).filter(|&index| looks_up(index) != is_up) {
            let Facet { centre, normal, .. } = facets[over];
            tree.visit(centre, &mut |under| {
                let (facet, outline) = (facets[under], &outlines[under]);
                if facet.normal.dot(normal) > OPPOSED || outline.face.cell == outlines[over].face.cell {
                    return;
                }
                let height = |point: &Vector3, slack| facet.height(mesh, outline.corners(), point, slack);
                let Some(gap) = height(centre, 1e-6).filter(|gap| gap.abs() <= facet.reach) else { return };
                let is_over = |&node: &u32| height(&position(mesh, node), 2.0 * SAG).is_some();
                let is_nested = outlines[over].corners().iter().all(is_over);
                found.push(Overlay { under, over, touches: gap <= TOUCHING * facet.radius, is_nested });
            });
        }
        found
    });
    let mut overlays = halves.concat();
    overlays.sort_unstable_by_key(|overlay| (overlay.under, overlay.over));
    overlays
}
