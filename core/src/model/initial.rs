//! Initial displacements and stresses, by the ids of nodes and cells, which every rank's part keeps.

use std::collections::HashMap;

use super::Model;
use crate::element::Section;
use crate::error::{At, Error, Result};
use crate::job::{self, InitialStress, Term};
use crate::mesh::{Selection, Shape};
use crate::tensor::{self, Vector3, Vector6};

#[derive(Default)]
pub(crate) struct Initial {
    displacements: HashMap<u64, Vector3>,
    /// The elastic strain at each point.
    strains: HashMap<u64, Vec<Vector6>>,
}

impl Initial {
    pub(super) fn new(given: &job::Initial, model: &Model) -> Result<Self> {
        let (mesh, mut initial) = (model.mesh(), Self::default());
        if model.flows() || !model.layout().nodal_field(None)?.0.is_vector {
            return Err(Error::incompatible(
                "only an elastic body can start with a displacement or a stress",
            ));
        }
        for (index, Term(on, axis, value)) in given.displacement.iter().enumerate() {
            let blame = |error: Error| error.at(index).at("displacement");
            if *axis as usize >= mesh.dimension() || !value.is_finite() {
                return Err(blame(Error::input(format!("the body cannot move by {value} along {axis:?}"))));
            }
            for node in mesh.select_nodes(on).map_err(blame)? {
                initial.displacements.entry(mesh.node_ids()[node as usize]).or_default()[*axis as usize] =
                    *value;
            }
        }
        // A deck has an entry for each point, so single cells are looked up in one table.
        let by_id: HashMap<u64, u32> = mesh.cell_ids().iter().copied().zip(0..).collect();
        for (index, stress) in given.stress.iter().enumerate() {
            let blame = |error: Error| error.at(index).at("stress");
            let cells = match &stress.on {
                Selection::Cells(ids) if ids.len() == 1 && by_id.contains_key(&ids[0]) => {
                    vec![by_id[&ids[0]]]
                }
                on => mesh.select_cells(on).at("on").map_err(blame)?,
            };
            cells
                .into_iter()
                .try_for_each(|cell| initial.add_stress(stress, model, cell as usize))
                .map_err(blame)?;
        }
        Ok(initial)
    }

    fn add_stress(&mut self, given: &InitialStress, model: &Model, cell: usize) -> Result<()> {
        let (formulation, id, mut buffer) =
            (model.formulation(cell), model.mesh().cell_ids()[cell], [[0.0; 3]; Shape::MOST_NODES]);
        let (count, nodes) = (formulation.element().points().len(), model.mesh().gather(cell, &mut buffer));
        if given.point.is_some_and(|point| point > count) {
            return Err(Error::input(format!("element {id} has only {count} integration points")).at("point"));
        }
        let absent: &[usize] = match formulation.section() {
            Section::Solid => &[],
            Section::PlaneStress => &[2, 4, 5],
            _ => &[4, 5],
        };
        if absent.iter().any(|&component| given.value[component] != 0.0) {
            return Err(Error::input(format!(
                "the section of element {id} has no such stress across its plane"
            )));
        }
        let strains = self.strains.entry(id).or_insert_with(|| vec![Vector6::zeros(); count]);
        for point in given.point.map_or(0..count, |point| point - 1..point) {
            strains[point] =
                formulation.elastic_strain(nodes, point, &tensor::from_components(given.value))?;
        }
        Ok(())
    }

    /// Puts them into the unknowns and the cells' state of the unloaded body.
    pub fn apply(&self, model: &Model, unknowns: &mut [f64], state: &mut [f64]) {
        for (node, id) in model.mesh().node_ids().iter().enumerate() {
            self.displacements.get(id).into_iter().for_each(|moved| model.add_at(unknowns, node, moved));
        }
        for (cell, id) in model.mesh().cell_ids().iter().enumerate() {
            let own = &mut state[model.state_span(cell..cell + 1)];
            for (point, strain) in self.strains.get(id).into_iter().flatten().enumerate() {
                model.formulation(cell).add_prestrain(own, point, strain);
            }
        }
    }
}
