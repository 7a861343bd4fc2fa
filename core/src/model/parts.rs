//! Gives each cell its element and material, and checks its shape.

use std::sync::Arc;

use super::Model;
use crate::element::{Element, Formulation, Kinematics, Section};
use crate::error::{At, Error, Result};
use crate::job::{Job, Part};
use crate::material::{Absent, Material};
use crate::mesh::{Face, GaussPoint, Mesh, Shape};
use crate::parallel;
use crate::plugin::{Builder, Slot};

/// The cells of one part that have one shape.
#[derive(Clone)]
pub(crate) struct Block {
    pub part: usize,
    pub formulation: Formulation,
    /// For each of the element's unknowns, its site within the cell and its place in that site's block.
    pub places: Vec<(u8, u8)>,
    /// Whether those places are simply all entries of all its sites' blocks, in order.
    pub fills_blocks: bool,
    face_rules: Vec<Vec<GaussPoint>>,
}

impl Block {
    fn new(part: usize, formulation: Formulation) -> Self {
        let element = formulation.element();
        let face_rules =
            element.shape().sides().iter().map(|side| side.shape.rule(element.face_degree())).collect();
        Self { part, formulation, places: Vec::new(), fills_blocks: false, face_rules }
    }

    /// The points at which loads on a face of one of its cells are integrated.
    pub fn face_rule(&self, face: Face) -> &[GaussPoint] {
        &self.face_rules[face.side as usize]
    }
}

const UNASSIGNED: u32 = u32::MAX;

/// Whether an element asks for the mesh to be raised to second order.
pub(super) fn need_second_order(job: &Job, mesh: &Mesh, builder: &Builder) -> Result<bool> {
    let mut is_asked = false;
    for slot in job.parts.iter().filter_map(|part| part.element.as_ref()) {
        let element = builder.build(slot)?;
        let is_lower = |shape: &Shape| shape.linear() == element.shape().linear() && *shape < element.shape();
        is_asked |= element.raises_order() && mesh.shapes().iter().any(is_lower);
    }
    Ok(is_asked)
}

/// The blocks of a job, and the block of each cell.
pub(super) fn blocks(
    job: &mut Job,
    mesh: &Mesh,
    kinematics: &[Kinematics],
    builder: &Builder,
) -> Result<(Vec<Block>, Vec<u32>)> {
    let build = |(_, slot): &(String, Slot<dyn Material>)| builder.build(slot).map(Arc::from);
    let materials: Vec<Arc<dyn Material>> = job.materials.0.iter().map(build).collect::<Result<_>>()?;
    let mut blocks: Vec<Block> = Vec::new();
    let mut block_of_cell = vec![UNASSIGNED; mesh.cell_count()];
    for (index, part) in job.parts.iter_mut().enumerate() {
        let blame = |error: Error| error.at(index).at("parts");
        let named = part.material.as_ref().map(|name| job.materials.position("material", name)).transpose();
        let material = named.at("material").map_err(blame)?.map(|index| materials[index].clone());
        let section = fill_section(part, mesh.dimension()).map_err(blame)?;
        let cells = mesh.select_cells(&part.on).at("on").map_err(blame)?;
        let has_shape = |shape: &&Shape| cells.iter().any(|&cell| mesh.shapes()[cell as usize] == **shape);
        let shapes: Vec<Shape> = Shape::ALL.iter().filter(has_shape).copied().collect();
        let first = blocks.len();
        for &shape in &shapes {
            let by_shape = Slot::new(&shape.to_string());
            let element: Arc<dyn Element> = builder.build(part.element.as_ref().unwrap_or(&by_shape))?.into();
            if element.shape() != shape {
                let wanted = element.shape();
                return Err(blame(
                    Error::incompatible(format!(
                        "this element is for {wanted} cells, but the part has {shape} cells"
                    ))
                    .help(format!("leave `element` out, or mesh the part with {wanted} cells"))
                    .at("element"),
                ));
            }
            if shapes.len() == 1 {
                part.element.get_or_insert(by_shape);
            }
            let material = match (&material, element.needs_material()) {
                (Some(material), true) => material.clone(),
                (None, false) => Arc::new(Absent),
                (None, true) => return Err(blame(Error::input("this part has no `material`"))),
                (Some(_), false) => {
                    return Err(blame(
                        Error::incompatible("this part's element takes no material").at("material"),
                    ));
                }
            };
            let formulation = Formulation::new(element, material, section, part.orientation, kinematics);
            blocks.push(Block::new(index, formulation.map_err(blame)?));
        }
        for cell in cells.into_iter().map(|cell| cell as usize) {
            if let Some(other) = blocks.get(block_of_cell[cell] as usize) {
                let message =
                    format!("element {} belongs to part {} already", mesh.cell_ids()[cell], other.part);
                return Err(blame(Error::input(message).help("each cell takes one material").at("on")));
            }
            block_of_cell[cell] =
                (first + shapes.partition_point(|&shape| shape < mesh.shapes()[cell])) as u32;
        }
    }
    let bare = || (0..mesh.cell_count()).filter(|&cell| block_of_cell[cell] == UNASSIGNED);
    if let Some(id) = bare().map(|cell| mesh.cell_ids()[cell]).min() {
        return Err(Error::input(format!("element {id} has no material ({} have none)", bare().count()))
            .help("put every cell into one of the `parts`")
            .at("parts"));
    }
    let is_round = |block: &Block| block.formulation.section() == Section::Axisymmetric;
    if blocks.iter().any(is_round) && !blocks.iter().all(is_round) {
        return Err(Error::input("axisymmetric and plane parts cannot be mixed").at("parts"));
    }
    Ok((blocks, block_of_cell))
}

/// The block of each cell of a new mesh.
pub(super) fn assign(job: &Job, mesh: &Mesh, blocks: &[Block]) -> Result<Vec<u32>> {
    let mut block_of_cell = vec![UNASSIGNED; mesh.cell_count()];
    for (block, index) in blocks.iter().zip(0..) {
        let cells = mesh.select_cells(&job.parts[block.part].on)?.into_iter().map(|cell| cell as usize);
        let fits = |cell: &usize| mesh.shapes()[*cell] == block.formulation.element().shape();
        cells.filter(fits).for_each(|cell| block_of_cell[cell] = index);
    }
    match block_of_cell.contains(&UNASSIGNED) {
        true => {
            Err(Error::analysis("the new mesh has cells that belong to no part, or are of another shape"))
        }
        false => Ok(block_of_cell),
    }
}

fn fill_section(part: &mut Part, dimension: usize) -> Result<(Section, f64)> {
    let section =
        *part.section.get_or_insert(if dimension == 3 { Section::Solid } else { Section::PlaneStrain });
    if (section == Section::Solid) != (dimension == 3) {
        let message = format!("the section {section:?} does not fit a mesh in {dimension} dimensions");
        return Err(Error::input(message).at("section"));
    }
    match (section, part.thickness) {
        (Section::PlaneStrain | Section::PlaneStress, _) => Ok((section, *part.thickness.get_or_insert(1.0))),
        (_, None) => Ok((section, 1.0)),
        _ => Err(Error::input("only a plane section has a thickness").at("thickness")),
    }
}

/// Refuses cells that are inverted, flat, across the axis of revolution or without material axes.
pub(super) fn check_cells(model: &Model) -> Result<()> {
    let mesh = model.mesh();
    let check = |cell: usize, nodes: &[[f64; 3]]| {
        let (formulation, id, dimension) = (model.formulation(cell), mesh.cell_ids()[cell], mesh.dimension());
        for (index, point) in formulation.element().points().iter().enumerate() {
            let jacobian = point.jacobian(nodes, dimension);
            let volume = jacobian.determinant();
            let squared_edges: f64 =
                (0..dimension).map(|axis| jacobian.column(axis).norm_squared()).product();
            if volume <= 0.0 || volume * volume <= 1e-24 * squared_edges {
                return Err(Error::input(format!(
                    "element {id} is inverted or flat: its Jacobian is not positive at integration point {}",
                    index + 1
                ))
                .help("check its node order (counter-clockwise in a plane), or mesh that region again")
                .at("mesh"));
            }
            let blame = |error: Error| error.context(format!("element {id}")).at("orientation");
            formulation.axes_at(nodes, index).map_err(blame).at(model.part_of(cell)).at("parts")?;
        }
        if formulation.section() == Section::Axisymmetric
            && nodes.iter().any(|at| at[0] < -1e-9 * mesh.extent())
        {
            return Err(Error::input(format!("element {id} reaches across the axis"))
                .help("in an axisymmetric model, x is the radius")
                .at("mesh"));
        }
        Ok(())
    };
    let pieces = parallel::map(parallel::ranges(mesh.cell_count(), 4096), |mut cells| {
        let mut buffer = [[0.0; 3]; Shape::MOST_NODES];
        cells.try_for_each(|cell| check(cell, mesh.gather(cell, &mut buffer)))
    });
    pieces.into_iter().collect()
}
