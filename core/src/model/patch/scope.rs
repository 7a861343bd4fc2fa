//! Refuses the jobs that two grids cannot solve.

use std::collections::HashMap;

use crate::element::Kinematics;
use crate::error::{At, Error, Result};
use crate::job::{Condition, Job};
use crate::mesh::Shape;
use crate::model::{Block, Gauge, Model};
use crate::patch::FineGrid;

fn refuse(why: impl Into<String>, remedy: &str) -> Result<()> {
    Err(Error::incompatible(why).help(remedy))
}

pub(crate) fn check(job: &Job, model: &Model, grid: FineGrid) -> Result<()> {
    const ONE_GRID: &str = "use `strategy: Newton`";
    if model.interfaces.is_empty() {
        return refuse("the patch follows a tool, and this job has none", ONE_GRID).at("strategy");
    }
    for (number, stage) in model.stages.iter().enumerate() {
        let verdict = if stage.kinematics != Kinematics::Small {
            refuse("a moving patch is for small strain, since its coarse mesh is linear", ONE_GRID)
                .at("kinematics")
        } else if stage.is_dynamic() || stage.frequencies.is_some() {
            refuse("a moving patch is for static steps", ONE_GRID)
        } else if !stage.loose.is_empty() {
            refuse(
                "under a moving patch the supports must hold the body, since the coarse mesh has no contact",
                "add supports",
            )
        } else if !stage.ties.is_empty() {
            refuse("a moving patch takes no equations, and no supports along local axes", ONE_GRID)
        } else if !stage.skews.is_empty() {
            refuse(
                "a moving patch takes no inclined walls",
                "turn the body so that they are square to the axes",
            )
        } else {
            Ok(())
        };
        verdict.at(number).at("steps")?;
    }
    model.blocks().iter().try_for_each(|block| check_block(model, block).at(block.part).at("parts"))?;
    for (name, _) in
        model.gauges.iter().filter(|(_, gauge)| matches!(gauge, Gauge::Total(..) | Gauge::Volume(_)))
    {
        refuse("a moving patch gives no sums over the whole body", "take this probe out")
            .at(name)
            .at("probes")?;
    }
    check_grid(job, model, grid).at("strategy")
}

fn check_block(model: &Model, Block { formulation, .. }: &Block) -> Result<()> {
    let (element, shape) = (formulation.element(), formulation.element().shape());
    if shape != Shape::Hex8 {
        return refuse(
            format!("a moving patch needs Hex8 cells, and this part has {shape} cells"),
            "mesh it with those",
        );
    }
    if !element.is_linear() || model.layout().fields().len() > 1 {
        return refuse("a moving patch needs a linear element with displacements alone", "use `Hex8`")
            .at("element");
    }
    match formulation.frozen() {
        Some(_) => Ok(()),
        None => refuse(
            "outside a moving patch the body is linear, and nothing tells where this material is",
            "use a linear one, or one with a yield surface and a plastic strain",
        )
        .at("material"),
    }
}

fn check_grid(job: &Job, model: &Model, grid: FineGrid) -> Result<()> {
    let (FineGrid::Divided(a, b, c) | FineGrid::Lattice(a, b, c)) = grid;
    let (mesh, counts) = (model.mesh(), [a, b, c]);
    let cells = counts.iter().map(|&count| f64::from(count)).product::<f64>();
    let per_coarse =
        if grid == FineGrid::Divided(a, b, c) { cells } else { cells / mesh.cell_count() as f64 };
    if !(1.0..=4096.0).contains(&per_coarse) || cells > f64::from(u32::MAX) {
        let why = format!("the fine grid would have {per_coarse} cells for each coarse one");
        return refuse(why, "give it from 1 to 4096").at("grid");
    }
    if let Some(cell) = mesh.cells().iter().position(|nodes| (1..8).any(|i| nodes[..i].contains(&nodes[i]))) {
        let why = format!("element {} is collapsed, and cannot be divided", mesh.cell_ids()[cell]);
        return refuse(why, "mesh the body with proper hexahedra");
    }
    match grid {
        FineGrid::Divided(..) if a == b && b == c => Ok(()),
        FineGrid::Divided(..) => check_edges(model, counts).at("grid"),
        FineGrid::Lattice(..) => check_box(job, model).at("grid"),
    }
}

/// Neighbours must cut the edges that they share alike.
fn check_edges(model: &Model, counts: [u32; 3]) -> Result<()> {
    let (mesh, corners, mut cuts) = (model.mesh(), Shape::Hex8.nodes(), HashMap::new());
    for (cell, nodes) in mesh.cells().iter().enumerate() {
        for (a, b) in (0..8).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let mut axes = (0..3).filter(|&axis| corners[a][axis] != corners[b][axis]);
            let (Some(axis), None) = (axes.next(), axes.next()) else { continue };
            if *cuts.entry((nodes[a].min(nodes[b]), nodes[a].max(nodes[b]))).or_insert(counts[axis])
                != counts[axis]
            {
                let why = format!(
                    "element {} and a neighbour would cut an edge differently",
                    mesh.cell_ids()[cell]
                );
                return refuse(why, "their axes differ, so divide all three alike");
            }
        }
    }
    Ok(())
}

fn check_box(job: &Job, model: &Model) -> Result<()> {
    const DIVIDED: &str = "use `Divided`";
    let (mesh, mut buffer) = (model.mesh(), [[0.0; 3]; Shape::MOST_NODES]);
    let [low, high] = mesh.bounds();
    let is_on_box = |face| {
        let lies = |axis: usize, level: f64| {
            mesh.face_nodes(face)
                .all(|node| (mesh.positions()[node as usize][axis] - level).abs() <= 1e-9 * mesh.extent())
        };
        (0..3).any(|axis| lies(axis, low[axis]) || lies(axis, high[axis]))
    };
    let mut volume = 0.0;
    for cell in 0..mesh.cell_count() {
        let (formulation, nodes) = (model.formulation(cell), mesh.gather(cell, &mut buffer));
        volume +=
            formulation.element().points().iter().map(|point| formulation.volume(point, nodes)).sum::<f64>();
    }
    let mut faces = (0..mesh.cell_count() as u32).flat_map(|cell| mesh.faces_of(cell));
    let is_full = (volume / (0..3).map(|axis| high[axis] - low[axis]).product::<f64>() - 1.0).abs() < 1e-6;
    if !is_full || faces.any(|face| !is_on_box(face) && mesh.is_on_boundary(face)) {
        return refuse("a lattice needs a body that is a box along the axes", DIVIDED);
    }
    if model.blocks().len() > 1 {
        return refuse("the cells of a lattice would straddle the parts", DIVIDED);
    }
    if job.steps.iter().flat_map(|step| &step.conditions).any(|it| matches!(it, Condition::Force { .. })) {
        return refuse("a lattice has no nodes for a `Force` to act on", "use `Traction`, or `Divided`");
    }
    Ok(())
}
