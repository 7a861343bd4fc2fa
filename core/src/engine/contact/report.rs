//! What results show of contact.

use std::collections::BTreeMap;

use super::touch::{Scene, Touch};
use crate::engine::NodalField;
use crate::engine::state::State;
use crate::model::Model;
use crate::tensor::{Matrix3, Vector3};

/// A tool at the end of an increment.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ToolReport {
    /// Where its origin is.
    pub origin: Vector3,
    /// Its own axes, as columns.
    pub rotation: Matrix3,
    /// Its force on the body.
    pub force: Vector3,
    /// The moment of that force about its origin.
    pub moment: Vector3,
    /// The area that belongs to the nodes that it presses on.
    pub area: f64,
    /// The highest pressure under it.
    pub peak_pressure: f64,
    /// Its deepest penetration into its faces, as a share of the size of the face there.
    pub penetration: f64,
}

/// The tools and the nodal fields of contact.
#[derive(Default)]
pub struct ContactReport {
    pub tools: Vec<ToolReport>,
    pub fields: Vec<NodalField>,
}

/// The name and the components of each nodal field of contact that a model has.
pub fn catalogue(model: &Model) -> impl Iterator<Item = (String, usize)> {
    let fields = [("contact_pressure", 1), ("contact_shear", 3), ("contact_gap", 1), ("contact_slip", 1)];
    fields.into_iter().filter(|_| !model.interfaces.is_empty()).map(|(name, size)| (name.to_owned(), size))
}

/// `areas` are those of each interface's members now.
pub fn report(scene: &Scene, touches: &[Touch], state: &State, areas: &[Vec<f64>]) -> ContactReport {
    let (model, count) = (scene.model, scene.model.mesh().node_count());
    let origins =
        model.tools.iter().zip(&state.contact.travel).map(|(tool, &travel)| tool.pose(state.time, travel));
    let mut tools: Vec<_> = origins
        .map(|pose| ToolReport {
            origin: pose.origin(),
            rotation: pose.0.rotation.into(),
            ..ToolReport::default()
        })
        .collect();
    // By tool and node: the push, the drag and the area, which two contacts may each have a part of.
    let mut pressed: BTreeMap<(usize, usize), (f64, Vector3, f64)> = BTreeMap::new();
    let (mut gap, mut slip) = (vec![f64::INFINITY; count], vec![0.0; count]);
    for touch in touches.iter().filter(|touch| scene.owns(touch)) {
        let (tool, node, force) = (scene.interface(touch).tool, scene.member(touch).node, touch.grip.force());
        gap[node] = gap[node].min(touch.gap);
        let report = &mut tools[tool];
        report.force += force;
        report.moment += (touch.position - report.origin).cross(&force);
        if touch.grip.push > 0.0 {
            let (push, drag, _) = pressed.entry((tool, node)).or_default();
            (*push, *drag) = (*push + touch.grip.push, *drag + touch.grip.drag);
        }
    }
    for ((interface, areas), slid) in model.interfaces.iter().zip(areas).zip(&state.contact.slid) {
        for ((member, area), slid) in interface.surface.members.iter().zip(areas).zip(slid) {
            pressed.entry((interface.tool, member.node)).and_modify(|(_, _, sum)| *sum += area);
            slip[member.node] = slid.max(slip[member.node]);
        }
    }
    let (mut pressure, mut shear) = (vec![0.0; count], vec![0.0; 3 * count]);
    for ((tool, node), (push, drag, area)) in pressed {
        tools[tool].area += area;
        tools[tool].peak_pressure = tools[tool].peak_pressure.max(push / area);
        if push / area > pressure[node] {
            pressure[node] = push / area;
            shear[3 * node..][..3].copy_from_slice((drag / area).as_slice());
        }
    }
    for tool in &mut tools {
        let [fx, fy, fz] = tool.force.into();
        let [fx, fy, fz, mx, my, mz, area] =
            model.team.sum([fx, fy, fz, tool.moment.x, tool.moment.y, tool.moment.z, tool.area]);
        (tool.force, tool.moment, tool.area) = ([fx, fy, fz].into(), [mx, my, mz].into(), area);
        tool.peak_pressure = model.team.max(tool.peak_pressure);
    }
    gap.iter_mut().filter(|gap| gap.is_infinite()).for_each(|gap| *gap = 0.0);
    let fields = catalogue(model).zip([pressure, shear, gap, slip]);
    ContactReport {
        tools,
        fields: fields.map(|((name, components), values)| NodalField { name, components, values }).collect(),
    }
}
