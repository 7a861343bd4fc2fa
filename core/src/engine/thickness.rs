//! The thickness of shells, as a field on their nodes.

use super::NodalField;
use crate::element::Kinematics;
use crate::mesh::{GaussPoint, Shape};
use crate::model::Model;

const NAME: &str = "thickness";

/// The name and the components of the field, if the model has it.
pub(super) fn catalogue(model: &Model) -> Option<(String, usize)> {
    model.blocks().iter().any(|block| block.formulation.element().is_shell()).then(|| (NAME.to_owned(), 1))
}

/// The mean thickness of the cells around each node, square to their deformed mid-surface.
pub(super) fn field(model: &Model, unknowns: &[f64], kinematics: Kinematics) -> Option<NodalField> {
    let ((name, components), mesh) = (catalogue(model)?, model.mesh());
    let (centre, mut sums) =
        (GaussPoint::new(Shape::Hex8, [0.0; 3], 0.0), vec![(0.0, 0.0_f64); mesh.node_count()]);
    let is_shell =
        |cell: usize| mesh.shapes()[cell] == Shape::Hex8 && model.formulation(cell).element().is_shell();
    for (_, nodes) in mesh.cells().iter().enumerate().filter(|(cell, _)| is_shell(*cell)) {
        let axes = |moved: f64| {
            let place = |node: usize| model.position(node) + model.vector_at(unknowns, node) * moved;
            centre.jacobian(&std::array::from_fn::<_, 8, _>(|a| place(nodes[a] as usize).into()), 3)
        };
        let plane = axes(f64::from(kinematics != Kinematics::Small));
        let thickness = 2.0 * plane.column(0).cross(&plane.column(1)).normalize().dot(&axes(1.0).column(2));
        for &node in nodes {
            let (sum, count) = &mut sums[node as usize];
            (*sum, *count) = (*sum + thickness, *count + 1.0);
        }
    }
    Some(NodalField {
        name,
        components,
        values: sums.iter().map(|(sum, count)| sum / count.max(1.0)).collect(),
    })
}
