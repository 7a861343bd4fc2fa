//! The faces that a tool may touch, with their nodes and dual weights.

use std::collections::BTreeMap;
use std::sync::Arc;

use nalgebra::DMatrix;

use super::dual::{FaceBasis, SHIFT, ends_of};
use super::sag::Sag;
use crate::error::{Error, Result};
use crate::mesh::Face;
use crate::model::Model;
use crate::tensor::Vector3;

/// Some faces on the boundary.
#[derive(Default)]
pub(crate) struct Surface {
    /// In the order of their nodes.
    pub members: Vec<Member>,
    pub patches: Vec<Patch>,
}

/// A node of a surface.
#[derive(Clone, Copy, Default)]
pub(crate) struct Member {
    pub node: usize,
    /// The corners on either side, for a node in the middle of a side.
    pub ends: Option<[usize; 2]>,
    /// The integral of its function over the undeformed surface.
    pub area: f64,
    /// The width of the widest face on it.
    pub size: f64,
    /// The outward unit normal of the undeformed surface.
    pub normal: Vector3,
}

/// A face of a surface.
pub(crate) struct Patch {
    pub face: Face,
    /// The index of each of its nodes among the members.
    pub members: Vec<usize>,
    pub basis: Arc<FaceBasis>,
    /// Each dual function times the undeformed area, at each point of the basis.
    pub weights: DMatrix<f64>,
    pub size: f64,
    pub sag: Sag,
}

impl Member {
    /// Its coefficient in the shifted basis, of a field with these values on the nodes.
    #[inline]
    pub fn coefficient(&self, value: impl Fn(usize) -> Vector3) -> Vector3 {
        let own = value(self.node);
        self.ends.map_or(own, |[a, b]| (own - (value(a) + value(b)) * SHIFT) / (1.0 - 2.0 * SHIFT))
    }

    /// The nodes that a force on that coefficient acts on, each with its share.
    pub fn shares(&self) -> impl Iterator<Item = (usize, f64)> {
        let scale = if self.ends.is_some() { 1.0 / (1.0 - 2.0 * SHIFT) } else { 1.0 };
        let ends = self.ends.into_iter().flatten().map(move |end| (end, -SHIFT * scale));
        ends.chain([(self.node, scale)])
    }
}

impl Surface {
    pub(super) fn new(model: &Model, faces: &[Face]) -> Result<Self> {
        let mesh = model.mesh();
        let (mut bases, mut members) = (BTreeMap::new(), BTreeMap::<usize, Member>::new());
        let mut patches = Vec::new();
        for &face in faces {
            if !mesh.is_on_boundary(face) {
                let (id, side) = (mesh.cell_ids()[face.cell as usize], face.side + 1);
                return Err(Error::input(format!("face {side} of element {id} lies inside the body")));
            }
            let shape = mesh.side(face).shape;
            let basis: &Arc<_> = bases.entry(shape).or_insert_with(|| Arc::new(FaceBasis::new(shape)));
            let nodes: Vec<usize> = mesh.face_nodes(face).map(|node| node as usize).collect();
            let positions: Vec<_> = nodes.iter().map(|&node| mesh.positions()[node]).collect();
            let width = |a: &[f64; 3], b: &[f64; 3]| (Vector3::from(*a) - Vector3::from(*b)).norm();
            let size =
                positions.iter().flat_map(|a| positions.iter().map(|b| width(a, b))).fold(0.0, f64::max);
            let formulation = model.formulation(face.cell as usize);
            let areas = basis.areas(&positions, |radius| formulation.depth(radius));
            // A face that has collapsed, or lies on the axis, has nothing to touch with.
            let least = 1e-12 * size.powi(shape.dimension() as i32) * formulation.depth(size);
            let Some(weights) = basis.dual_weights(&areas).filter(|_| areas.sum() > least) else { continue };
            let tangents = basis.points[basis.points.len() / 2].jacobian(&positions, shape.dimension());
            let normal = tangents.column(0).cross(&tangents.column(1)).normalize();
            for (local, (&node, area)) in nodes.iter().zip(&(&basis.values * &areas)).enumerate() {
                let ends = ends_of(shape, local).map(|ends| ends.map(|end| nodes[end]));
                let member = members.entry(node).or_insert(Member { node, ..Member::default() });
                member.ends = ends.filter(|ends| !ends.contains(&node));
                member.area += area;
                member.size = member.size.max(size);
                member.normal += normal;
            }
            let sag = Sag::of(mesh, face);
            patches.push(Patch { face, members: nodes, basis: basis.clone(), weights, size, sag });
        }
        let mut members: Vec<Member> = members.into_values().collect();
        if let Some(member) = members.iter().find(|member| member.area <= 0.0) {
            let id = mesh.node_ids()[member.node];
            return Err(Error::input(format!(
                "the faces at node {id} are too distorted to carry a pressure"
            ))
            .help("move their mid-side nodes nearer to the middle"));
        }
        if members.is_empty() {
            return Err(Error::input("these faces have no area"));
        }
        members.iter_mut().for_each(|member| member.normal /= member.normal.norm().max(1e-12));
        for node in patches.iter_mut().flat_map(|patch| &mut patch.members) {
            *node = members.partition_point(|member| member.node < *node);
        }
        Ok(Self { members, patches })
    }

    /// The area of each member, with the nodes moved by `displacement`.
    pub fn areas(&self, model: &Model, displacement: impl Fn(usize) -> Vector3) -> Vec<f64> {
        let (mut sums, mut positions) = (vec![0.0; self.members.len()], Vec::<[f64; 3]>::new());
        for patch in &self.patches {
            let nodes = patch.members.iter().map(|&member| self.members[member].node);
            positions.clear();
            positions.extend(nodes.map(|node| <[f64; 3]>::from(model.position(node) + displacement(node))));
            let formulation = model.formulation(patch.face.cell as usize);
            let areas =
                &patch.basis.values * patch.basis.areas(&positions, |radius| formulation.depth(radius));
            patch.members.iter().zip(&areas).for_each(|(&member, area)| sums[member] += area);
        }
        // A face may be squeezed out of shape before its cell fails.
        sums.iter().zip(&self.members).map(|(sum, member)| sum.max(1e-3 * member.area)).collect()
    }
}
