//! Finds where the body yields, or a tool touches it, on the patch's rim or beyond (Brunssen 2008, Algorithm 3, line 18).

use std::fmt;

use super::storage::Storage;
use crate::engine::state::State;
use crate::error::Result;
use crate::mesh::Shape;
use crate::model::Model;
use crate::model::contact::Member;
use crate::model::patch::{Bounds, Patch};
use crate::tensor::Vector3;

/// A place that only the patch could do justice to.
pub struct Breach {
    pub place: Vector3,
    /// The width of the cell or face there.
    pub size: f64,
    /// The yield ratio; infinite for a tool.
    pub severity: f64,
    what: String,
}

/// Looks at a coarse cell again only once it has strained enough to have used up its margin.
pub struct Watch {
    /// The largest yield ratio that passes.
    limit: f64,
    /// The coarse displacements at the last look.
    seen: Vec<f64>,
    /// How far the nodes of each coarse cell may yet move against each other.
    margins: Vec<f64>,
}

impl fmt::Display for Breach {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [x, y, z] = [0, 1, 2].map(|axis| self.place[axis] as f32);
        write!(f, "{} at ({x}, {y}, {z})", self.what)
    }
}

impl Watch {
    pub fn new(coarse: &Model, overstress: f64) -> Self {
        let (seen, margins) = (vec![0.0; coarse.layout().size()], vec![-1.0; coarse.mesh().cell_count()]);
        Self { limit: 1.0 + overstress, seen, margins }
    }

    /// Has it look at every cell the next time.
    pub fn forget(&mut self) {
        self.margins.fill(-1.0);
    }

    /// The breaches of the rim cells. `placed` is the state that their cells had when the patch came here.
    pub fn rim(
        &self,
        storage: &Storage,
        patch: &Patch,
        placed: &[f64],
        state: &State,
    ) -> Result<Vec<Breach>> {
        let (model, mut breaches) = (&patch.model, Vec::new());
        for (own, nodes) in model.mesh().cells().iter().enumerate() {
            if nodes.iter().any(|&node| patch.is_rim[node as usize]) {
                let corners = storage.grid.corners(patch.cells[own]);
                let moved = std::array::from_fn(|a| model.vector_at(&state.unknowns, nodes[a] as usize));
                let old = &placed[model.state_span(own..own + 1)];
                let ratio = storage.sample(model.block_index(own), &corners, moved, Some(old))?.ratio;
                breaches.extend(self.yielding(ratio, &corners, model.mesh().cell_ids()[own]));
            }
        }
        breaches.extend(touches(model, state, &state.unknowns, |member| patch.is_rim[member.node]));
        Ok(breaches)
    }

    /// The breaches outside a patch, whose cells are `inside`, over these coarse displacements.
    pub fn outside(
        &mut self,
        (coarse, displacements): (&Model, &[f64]),
        storage: &Storage,
        (windows, inside): (&[Bounds], &[u32]),
        state: &State,
    ) -> Result<Vec<Breach>> {
        let is_outside = |member: &Member| {
            windows.iter().all(|window| window.excess(&coarse.position(member.node)).max() > 0.0)
        };
        let mut breaches = touches(coarse, state, displacements, is_outside);
        let (mesh, mut buffer) = (coarse.mesh(), [[0.0; 3]; Shape::MOST_NODES]);
        let change = |node: &u32| {
            coarse.vector_at(displacements, *node as usize) - coarse.vector_at(&self.seen, *node as usize)
        };
        for (margin, nodes) in self.margins.iter_mut().zip(mesh.cells().iter()) {
            let first = change(&nodes[0]);
            *margin -= nodes[1..].iter().map(|node| (change(node) - first).abs().sum()).fold(0.0, f64::max);
        }
        self.seen.copy_from_slice(displacements);
        inside.iter().for_each(|&cell| self.margins[storage.grid.cells[cell as usize].host as usize] = -1.0);
        for cell in 0..mesh.cell_count() {
            if self.margins[cell] >= 0.0 {
                continue;
            }
            let (block, id, mut worst) = (coarse.block_index(cell), mesh.cell_ids()[cell], 0.0_f64);
            let children = storage.grid.children(cell as u32);
            let is_inside = |child: &u32| inside.binary_search(child).is_ok();
            let corners = mesh.gather(cell, &mut buffer);
            if children.iter().any(|child| storage.was_in_patch(*child) || is_inside(child)) {
                for &child in children.iter().filter(|child| !is_inside(child)) {
                    let (corners, nodes) =
                        (storage.grid.corners(child), storage.grid.cells[child as usize].nodes);
                    let moved = nodes.map(|node| storage.displacement(node, displacements));
                    let ratio = storage.sample(block, &corners, moved, storage.state(child))?.ratio;
                    breaches.extend(self.yielding(ratio, &corners, id));
                    worst = worst.max(ratio);
                }
            } else {
                let moved =
                    std::array::from_fn(|a| coarse.vector_at(displacements, mesh.cells()[cell][a] as usize));
                worst = storage.sample(block, corners, moved, None)?.ratio;
                breaches.extend(self.yielding(worst, corners, id));
            }
            // A motion d strains a cell of thickness h by less than 2 d / h, against three times the larger modulus.
            let (flow_stress, formulation) = storage.strength(block);
            let modulus = formulation.moduli().map_or(f64::INFINITY, |(bulk, shear)| 6.0 * bulk.max(shear));
            let edges =
                [1, 3, 4].map(|corner| (Vector3::from(corners[corner]) - Vector3::from(corners[0])).norm());
            self.margins[cell] = match flow_stress {
                _ if formulation.law().state_size() == 0 => f64::INFINITY,
                Some(stress) if !children.iter().any(is_inside) => {
                    (self.limit - worst) * stress / modulus * Vector3::from(edges).min()
                }
                _ => -1.0,
            };
        }
        Ok(breaches)
    }

    fn yielding(&self, ratio: f64, corners: &[[f64; 3]], id: u64) -> Option<Breach> {
        (ratio > self.limit).then(|| {
            let bounds = Bounds::around(corners.iter().map(|&at| at.into()));
            let what = format!("element {id} yields, with {ratio:.2} times the flow stress");
            Breach { place: (bounds.0 + bounds.1) / 2.0, size: bounds.size().max(), severity: ratio, what }
        })
    }
}

/// The watched members of a model that lie inside a tool.
fn touches(
    model: &Model,
    state: &State,
    displacements: &[f64],
    is_watched: impl Fn(&Member) -> bool,
) -> Vec<Breach> {
    let (mut breaches, allowance) = (Vec::new(), 1.0 - model.stages[0].progress(state.time));
    for interface in &model.interfaces {
        let tool = &model.tools[interface.tool];
        let pose = tool.pose(state.time, state.contact.travel[interface.tool]);
        for (member, overlap) in interface.surface.members.iter().zip(&interface.overlaps) {
            let place = model.position(member.node);
            let wall =
                || tool.shape.nearest(&pose.to_tool(&(place + model.vector_at(displacements, member.node))));
            if is_watched(member)
                && wall().is_some_and(|wall| wall.gap + allowance * overlap < -1e-6 * member.size)
            {
                let what = format!("the tool `{}` touches the body", tool.name);
                breaches.push(Breach { place, size: member.area.sqrt(), severity: f64::INFINITY, what });
            }
        }
    }
    breaches
}
