//! Searches in an R-tree that allocate nothing.

use billet_sdk::prelude::*;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, ParentNode, RTree, RTreeNode, RTreeObject};

type Item<T> = GeomWithData<Rectangle<[f64; 3]>, T>;

/// Items by the boxes around their points.
pub struct Tree<T>(RTree<Item<T>>);

impl<T: Copy> Tree<T> {
    pub fn new<const N: usize>(items: impl Iterator<Item = (T, [Vector3; N])>) -> Self {
        let boxed = |(item, points): (T, [Vector3; N])| {
            Item::new(Rectangle::from_aabb(AABB::from_points(&points.map(Into::into))), item)
        };
        Self(RTree::bulk_load(items.map(boxed).collect()))
    }

    /// The nearest item within `radius`. `measure` gives an item's squared distance, or none to skip it.
    pub fn nearest(
        &self,
        point: &Vector3,
        radius: f64,
        mut measure: impl FnMut(T) -> Option<f64>,
    ) -> Option<T> {
        let mut best = (radius * radius, None);
        descend(self.0.root(), &(*point).into(), &mut best, &mut measure);
        best.1
    }

    /// The items whose boxes come within `margin` of the box around a segment.
    pub fn around(&self, [a, b]: [Vector3; 2], margin: f64) -> impl Iterator<Item = T> {
        let (low, high) = (a.inf(&b).add_scalar(-margin), a.sup(&b).add_scalar(margin));
        self.0
            .locate_in_envelope_intersecting(&AABB::from_corners(low.into(), high.into()))
            .map(|item| item.data)
    }
}

/// Goes into the nearest child first, so that most of the others can be left out.
fn descend<T: Copy>(
    node: &ParentNode<Item<T>>,
    point: &[f64; 3],
    best: &mut (f64, Option<T>),
    measure: &mut impl FnMut(T) -> Option<f64>,
) {
    const BATCH: usize = 8;
    for children in node.children().chunks(BATCH) {
        let mut order = [(0.0, 0); BATCH];
        for (index, child) in children.iter().enumerate() {
            order[index] = (child.envelope().distance_2(point), index);
        }
        let order = &mut order[..children.len()];
        order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        for &mut (bound, index) in order {
            if bound >= best.0 {
                break;
            }
            match &children[index] {
                RTreeNode::Parent(parent) => descend(parent, point, best, measure),
                RTreeNode::Leaf(item) => {
                    if let Some(squared) = measure(item.data).filter(|&squared| squared < best.0) {
                        *best = (squared, Some(item.data));
                    }
                }
            }
        }
    }
}
