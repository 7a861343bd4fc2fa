//! Where the patch lies: a box around the place that each tool works on.

use super::watch::Breach;
use crate::checkpoint::Checkpoint;
use crate::engine::state::State;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::model::patch::Bounds;
use crate::tensor::Vector3;

/// One for each tool.
#[derive(Clone)]
pub struct Windows(Vec<Window>);

#[derive(Clone)]
struct Window {
    /// Half of its edges.
    reach: Vector3,
    /// Where the tool works at the end of the increment that is being tried.
    focus: Vector3,
    /// And where it did at its start, if it pressed on the body.
    last: Option<Vector3>,
}

/// A tool works at the centre of the nodes that it overlaps, or else of the nearest so many.
const NEAREST: usize = 9;

/// The factor by which a window grows for the sake of accuracy.
pub const WIDENING: f64 = 1.5;

impl Windows {
    pub fn new(coarse: &Model, size: Option<f64>) -> Self {
        let window = |tool: usize| {
            let own = coarse.interfaces.iter().filter(|interface| interface.tool == tool);
            let faces: Vec<_> = own.flat_map(|interface| &interface.surface.patches).collect();
            let edge = (faces.iter().map(|face| face.weights.sum()).sum::<f64>() / faces.len() as f64).sqrt();
            let focus = coarse.position(coarse.mesh().cells()[faces[0].face.cell as usize][0] as usize);
            Window { reach: Vector3::repeat(size.unwrap_or(8.0 * edge) / 2.0), focus, last: None }
        };
        Self((0..coarse.tools.len()).map(window).collect())
    }

    pub fn save(&self, to: &mut Checkpoint) {
        let row = |it: &Window| {
            [it.reach, it.focus, it.last.unwrap_or(Vector3::repeat(f64::NAN))].map(<[f64; 3]>::from)
        };
        to.put("windows", self.0.iter().flat_map(row).collect::<Vec<_>>().as_flattened());
    }

    pub fn load(&mut self, from: &Checkpoint) -> Result<()> {
        for (window, row) in self.0.iter_mut().zip(from.rows::<9>("windows")?) {
            let [reach, focus, last] = [0, 3, 6].map(|first| Vector3::from_column_slice(&row[first..][..3]));
            *window = Window { reach, focus, last: (!last.x.is_nan()).then_some(last) };
        }
        Ok(())
    }

    /// Follows the tools to where they are at a time, over the coarse mesh with these displacements.
    pub fn aim(&mut self, coarse: &Model, time: f64, travels: &[f64], displacements: &[f64]) {
        for (index, (window, tool)) in self.0.iter_mut().zip(&coarse.tools).enumerate() {
            let pose = tool.pose(time, travels[index]);
            let own = coarse.interfaces.iter().filter(|interface| interface.tool == index);
            let (mut gaps, mut tie) = (Vec::new(), 0.0_f64);
            for member in own.flat_map(|interface| &interface.surface.members) {
                // The dent that the tool has made must not push the window ahead of it.
                let (place, moved) =
                    (coarse.position(member.node), coarse.vector_at(displacements, member.node));
                let level = place + moved - member.normal * member.normal.dot(&moved);
                gaps.extend(tool.shape.nearest(&pose.to_tool(&level)).map(|wall| (wall.gap, member.node)));
                tie = tie.max(1e-9 * member.size);
            }
            let Some(last) = gaps.len().checked_sub(1) else { continue };
            let rank = NEAREST.min(last);
            let level = gaps.select_nth_unstable_by(rank, |a, b| a.0.total_cmp(&b.0)).1.0.max(0.0) + tie;
            let near = gaps.iter().filter(|(gap, _)| *gap < level).map(|&(gap, node)| (level - gap, node));
            let moment: Vector3 = near.clone().map(|(weight, node)| coarse.position(node) * weight).sum();
            window.focus = moment / near.map(|(weight, _)| weight).sum::<f64>();
        }
    }

    /// Each covers the tool at both ends of the increment, so that no node leaves the patch under load.
    pub fn bounds(&self) -> Vec<Bounds> {
        let bounds = |window: &Window| {
            let Bounds(low, high) = Bounds::around(window.last.into_iter().chain([window.focus]));
            Bounds(low - window.reach, high + window.reach)
        };
        self.0.iter().map(bounds).collect()
    }

    /// Notes that an increment has ended in this state of the patch.
    pub fn commit(&mut self, patch: &Model, state: &State) {
        for (tool, window) in self.0.iter_mut().enumerate() {
            let presses =
                state.contact.grips.iter().any(|grip| patch.interfaces[grip.interface].tool == tool);
            window.last = presses.then_some(window.focus);
        }
    }

    /// Grows in every direction, so many times.
    pub fn widen(&mut self, times: i32) {
        self.0.iter_mut().for_each(|window| window.reach *= WIDENING.powi(times));
    }

    /// Grows towards the breaches that are near. If all are far, the method has reached its end.
    pub fn grow(&mut self, breaches: &[Breach]) -> Result<String> {
        let (bounds, old, mut reason) = (self.bounds(), self.0.clone(), None);
        for breach in breaches {
            let excesses = bounds.iter().map(|bounds| bounds.excess(&breach.place)).enumerate();
            let Some((tool, excess)) = excesses.min_by(|a, b| a.1.max().total_cmp(&b.1.max())) else {
                continue;
            };
            let (axis, reach) = (excess.imax(), old[tool].reach[excess.imax()]);
            if excess[axis] <= reach.max(2.0 * breach.size) {
                let own = &mut self.0[tool].reach[axis];
                *own = own.max(reach + breach.size.max(0.125 * reach));
                reason.get_or_insert(breach);
            }
        }
        match (reason, breaches.iter().max_by(|a, b| a.severity.total_cmp(&b.severity))) {
            (Some(breach), _) => Ok(breach.to_string()),
            (None, worst) => Err(Error::analysis(format!("far from the patch, {}", worst.expect("there is one")))
                .help("only the patch can yield or touch: change the process, give the patch a larger `size`, or use `strategy: Newton`")),
        }
    }
}
