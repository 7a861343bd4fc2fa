//! The tools of a model and the surfaces that they touch.

mod dual;
mod path;
mod sag;
mod start;
mod surface;
mod tool;

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

pub(crate) use dual::SHIFT;
pub(crate) use surface::{Member, Patch, Surface};
pub(crate) use tool::{Pose, Tool};

use super::Model;
use super::part::Held;
use crate::contact::{Contact, Friction};
use crate::error::{At, Error, Result};
use crate::job::{ContactPair, Gap, Job};
use crate::mesh::Face;
use crate::plugin::Builder;

/// One tool against one surface.
pub(crate) struct Interface {
    pub tool: usize,
    pub surface: Surface,
    pub formulation: Arc<dyn Contact>,
    pub friction: Option<Arc<dyn Friction>>,
    /// Whether a node takes its own gap and not the weighted one.
    pub is_nodal: bool,
    /// How deep each member starts inside the tool. The first step takes this back.
    pub overlaps: Vec<f64>,
}

/// The tools and interfaces of a job.
pub(super) fn build(job: &Job, model: &Model, builder: &Builder) -> Result<(Vec<Arc<Tool>>, Vec<Interface>)> {
    let mut tools = Vec::new();
    for (name, tool) in &job.tools.0 {
        let tool = Tool::new(name, tool, job, model.mesh().dimension(), builder)
            .map_err(|error| error.within(&["tools", name]))?;
        if model.mesh().dimension() == 2 {
            tool.check_plane().at(name).at("tools")?;
        }
        tools.push(Arc::new(tool));
    }
    let (mut interfaces, mut taken) = (Vec::<Interface>::new(), HashSet::new());
    for (index, pair) in job.contact.iter().enumerate() {
        let blame = |error: Error| error.within(&["contact", &index.to_string()]);
        let interface = Interface::new(pair, job, &tools, model, builder).map_err(blame)?;
        if !interface.surface.patches.iter().all(|patch| taken.insert((interface.tool, patch.face))) {
            let message =
                format!("an earlier contact already pairs `{}` with some of these faces", pair.tool);
            return Err(blame(Error::input(message).at("on")));
        }
        interfaces.push(interface);
    }
    match (0..tools.len()).find(|&tool| interfaces.iter().all(|interface| interface.tool != tool)) {
        Some(idle) => Err(Error::input("no contact names this tool, so it would touch nothing")
            .help("add `contact: [(tool: ..., on: ...)]`, or take the tool out")
            .at(&tools[idle].name)
            .at("tools")),
        None => Ok((tools, interfaces)),
    }
}

impl Interface {
    fn new(
        pair: &ContactPair,
        job: &Job,
        tools: &[Arc<Tool>],
        model: &Model,
        builder: &Builder,
    ) -> Result<Self> {
        let tool = job.tools.position("tool", &pair.tool).at("tool")?;
        let (field, _) = model.layout().nodal_field(None)?;
        if !field.is_vector {
            return Err(Error::incompatible(format!("a tool cannot push the scalar field `{}`", field.name)));
        }
        let faces = model.mesh().select_faces(&pair.on).at("on")?;
        let surface = Surface::new(model, &faces).at("on")?;
        let friction = pair.friction.as_ref().map(|slot| builder.build(slot)).transpose()?;
        if let Some(friction) = &friction {
            let flows = |cell: usize| {
                let mut state = vec![0.0; model.formulation(cell).state_size()];
                model.formulation(cell).initialize(&mut state);
                model.formulation(cell).flow_stress(&state).is_some()
            };
            friction.accepts(faces.iter().all(|face| flows(face.cell as usize))).at("friction")?;
        }
        let overlaps = start::overlaps(model, &tools[tool], &surface).at("tool")?;
        let (formulation, friction) = (builder.build(&pair.formulation)?.into(), friction.map(Arc::from));
        Ok(Self { tool, surface, formulation, friction, is_nodal: pair.gap == Gap::Nodal, overlaps })
    }

    /// The same on those faces of a fine patch that lie on its own. Each comes with the coarse face under it.
    pub(super) fn on_patch(&self, patch: &Model, faces: &[(Face, Face)]) -> Result<Self> {
        let is_own = |under: &Face| self.surface.patches.binary_search_by_key(under, |own| own.face).is_ok();
        let faces: Vec<Face> = faces.iter().filter(|(_, under)| is_own(under)).map(|face| face.0).collect();
        let surface = if faces.is_empty() { Surface::default() } else { Surface::new(patch, &faces)? };
        let (tool, formulation, friction) =
            (&patch.tools[self.tool], self.formulation.clone(), self.friction.clone());
        let pose = tool.pose(0.0, 0.0);
        let overlap = |member: &Member| {
            tool.shape
                .nearest(&pose.to_tool(&patch.position(member.node)))
                .map_or(0.0, |wall| (-wall.gap).max(0.0))
        };
        Ok(Self {
            overlaps: surface.members.iter().map(overlap).collect(),
            surface,
            formulation,
            friction,
            ..*self
        })
    }

    /// The same on the faces that one rank holds, with the index here of each of its members, and their count here.
    pub(super) fn part(&self, held: &Held) -> (Self, (Vec<usize>, usize)) {
        let Surface { members, patches } = &self.surface;
        let patches: Vec<_> =
            patches.iter().filter_map(|patch| Some((held.cell(patch.face.cell)?, patch))).collect();
        let kept: Vec<usize> = patches
            .iter()
            .flat_map(|(_, patch)| &patch.members)
            .copied()
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect();
        let node = |node: usize| held.site(node).expect("a cell comes with its nodes");
        let member = |&index: &usize| {
            let old = members[index];
            Member { node: node(old.node), ends: old.ends.map(|ends| ends.map(node)), ..old }
        };
        let patch = |&(cell, old): &(u32, &Patch)| Patch {
            face: Face { cell, ..old.face },
            members: old.members.iter().map(|member| kept.partition_point(|other| other < member)).collect(),
            basis: old.basis.clone(),
            weights: old.weights.clone(),
            size: old.size,
            sag: old.sag,
        };
        let surface = Surface {
            members: kept.iter().map(member).collect(),
            patches: patches.iter().map(patch).collect(),
        };
        let (formulation, friction) = (self.formulation.clone(), self.friction.clone());
        let overlaps = kept.iter().map(|&index| self.overlaps[index]).collect();
        (Self { surface, formulation, friction, overlaps, ..*self }, (kept, members.len()))
    }

    /// The same on the faces of a new mesh.
    pub(super) fn remeshed(&self, pair: &ContactPair, model: &Model) -> Result<Self> {
        let mut surface = Surface::new(model, &model.mesh().select_faces(&pair.on)?)?;
        // New nodes lie on the old faces, and not on a curved surface that those stood for.
        surface.patches.iter_mut().for_each(|patch| patch.sag = Default::default());
        let (formulation, friction) = (self.formulation.clone(), self.friction.clone());
        Ok(Self { overlaps: vec![0.0; surface.members.len()], surface, formulation, friction, ..*self })
    }
}
