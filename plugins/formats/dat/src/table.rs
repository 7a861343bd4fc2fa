//! One table: what it holds, when it is due and how it is laid out.

use billet_sdk::prelude::*;

use crate::frames::Frames;
use crate::number::{self, append};

/// One quantity on one part of the mesh.
#[parameters]
pub struct Table {
    /// What it holds.
    quantity: Quantity,
    /// Its nodes or cells.
    on: Selection,
    /// The steps that print it, counted from 0; by default all.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    steps: Option<Vec<usize>>,
    /// Prints every so many increments of a step, and always its last.
    #[serde(default = "one")]
    #[schemars(range(min = 1))]
    every: usize,
    /// If given, the total times at which it is printed, besides the end of each step.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    times: Option<Vec<f64>>,
    /// Whether the sum of the forces is printed.
    #[serde(default)]
    totals: Totals,
    /// Prints in the global axes instead of the material's or the nodes'. Totals always are.
    #[serde(default)]
    global: bool,
    /// Ids that belong to no node, but get a row of zeros as they do in CalculiX.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    absent: Vec<u64>,
}

/// The nodes or cells of a table, and the axes of nodes.
type Rows<'a> = (&'a [u32], &'a Frames);

/// An id, a global vector, and the axes to print it along.
type NodeRow<'a> = (u64, Vector3, Option<&'a Matrix3>);

fn one() -> usize {
    1
}

#[parameters]
#[derive(Copy, PartialEq)]
enum Quantity {
    /// U, on nodes.
    Displacement,
    /// RF, on nodes: the internal force, which is the reaction plus the applied load.
    Force,
    /// S, at integration points: Cauchy's stress.
    Stress,
    /// E, at integration points: Green's strain, with tensor shears.
    Strain,
    /// PEEQ, at integration points; zero where the material has none.
    EquivalentPlasticStrain,
}

#[parameters]
#[derive(Copy, Default, PartialEq)]
enum Totals {
    /// Only the rows.
    #[default]
    No,
    /// The rows and their sum.
    Yes,
    /// Only the sum.
    Only,
}

impl Quantity {
    fn is_nodal(self) -> bool {
        matches!(self, Self::Displacement | Self::Force)
    }

    fn title(self) -> &'static str {
        match self {
            Self::Displacement => "displacements (vx,vy,vz) ",
            Self::Force => "forces (fx,fy,fz) ",
            Self::Stress => "stresses (elem, integ.pnt.,sxx,syy,szz,sxy,sxz,syz) ",
            Self::Strain => "strains (elem, integ.pnt.,exx,eyy,ezz,exy,exz,eyz) ",
            Self::EquivalentPlasticStrain => "equivalent plastic strain (elem, integ.pnt.,pe)",
        }
    }
}

impl Table {
    /// Checks the table against the model, and returns its nodes or cells in the order of their ids.
    pub fn rows(&self, model: &Model) -> Result<Vec<u32>> {
        let (mesh, count) = (model.mesh(), model.step_count());
        if let Some(step) = self.steps.iter().flatten().find(|&&step| step >= count) {
            let remedy = format!("the steps are 0 to {}", count - 1);
            return Err(Error::input(format!("there is no step {step}")).help(remedy).at("steps"));
        }
        if self.totals != Totals::No && self.quantity != Quantity::Force {
            return Err(Error::input("only forces have totals").help("leave `totals` out").at("totals"));
        }
        if !model.layout().nodal_field(None)?.0.is_vector {
            return Err(Error::input("this model has no displacement").help("write its field with `Vtu`"));
        }
        let rows =
            if self.quantity.is_nodal() { mesh.select_nodes(&self.on) } else { mesh.select_cells(&self.on) };
        let mut rows = rows.at("on")?;
        rows.sort_unstable_by_key(|&row| self.ids(mesh)[row as usize]);
        Ok(rows)
    }

    /// The ids of all nodes or all cells, as its rows are.
    pub fn ids<'a>(&self, mesh: &'a Mesh) -> &'a [u64] {
        if self.quantity.is_nodal() { mesh.node_ids() } else { mesh.cell_ids() }
    }

    /// Those of the rows with these rising ids that this rank owns.
    pub fn own_rows(&self, part: &Model, ids: &[u64]) -> Vec<u32> {
        let owns = |row: usize| {
            if self.quantity.is_nodal() { part.team().owns(row) } else { part.team().owns_cell(row) }
        };
        let all = (0..).zip(self.ids(part.mesh()));
        all.filter(|&(row, id)| owns(row as usize) && ids.binary_search(id).is_ok())
            .map(|(row, _)| row)
            .collect()
    }

    fn is_in(&self, step: usize) -> bool {
        self.steps.as_ref().is_none_or(|steps| steps.contains(&step))
    }

    /// Whether it is printed for the modes of a step, which have only displacements.
    pub fn shows(&self, modes: &Modes) -> bool {
        self.quantity == Quantity::Displacement && self.is_in(modes.step())
    }

    /// Whether it is printed after this many increments of the snapshot's step.
    pub fn is_due(&self, snapshot: &Snapshot, increments: usize) -> bool {
        self.is_in(snapshot.step()) && snapshot.is_due(increments, self.every, self.times.as_deref())
    }

    /// Appends the table, with `share` of each force.
    pub fn print(&self, text: &mut String, snapshot: &Snapshot, rows: Rows, share: f64) -> Result<()> {
        if self.totals != Totals::Only {
            self.heading(text, self.quantity.title(), snapshot.time());
        }
        match self.quantity {
            Quantity::Displacement => self.nodes(text, snapshot, rows, snapshot.unknowns(), 1.0),
            Quantity::Force => self.nodes(text, snapshot, rows, snapshot.internal_force(), share),
            _ => {
                let (mut own, team) = (String::new(), snapshot.model().team());
                team.agree(
                    rows.0.iter().try_for_each(|&cell| self.points(&mut own, snapshot, cell as usize)),
                )?;
                let all = team.texts(own);
                let mut lines: Vec<&str> = all.iter().flat_map(|own| own.split_inclusive('\n')).collect();
                lines.sort_by_cached_key(|line| {
                    line.split_whitespace().next().and_then(|id| id.parse::<u64>().ok())
                });
                text.extend(lines);
                Ok(())
            }
        }
    }

    /// Appends the table for the shape of a mode.
    pub fn print_shape(&self, text: &mut String, modes: &Modes, shape: &NodalField, nodes: Rows) {
        self.heading(text, self.quantity.title(), modes.time());
        node_rows(text, &self.vectors(modes.model(), nodes, |node| padded(shape.at(node))));
    }

    fn heading(&self, text: &mut String, title: &str, time: f64) {
        let name = match &self.on {
            Selection::Group(name) => name,
            Selection::All => "ALL",
            _ => "SELECTION",
        };
        append(text, format_args!("\n {title}for set {name} and time  {}\n\n", number::fraction(time)));
    }

    /// The rows of a nodal table.
    fn vectors<'a>(
        &self,
        model: &Model,
        (nodes, frames): Rows<'a>,
        vector: impl Fn(usize) -> Vector3,
    ) -> Vec<NodeRow<'a>> {
        let numbers = |&node: &u32| {
            let [x, y, z] = vector(node as usize).into();
            [f64::from_bits(model.mesh().node_ids()[node as usize]), x, y, z]
        };
        let row = |[id, x, y, z]: [f64; 4]| {
            (id.to_bits(), [x, y, z].into(), frames.0.get(&id.to_bits()).filter(|_| !self.global))
        };
        let absent = self.absent.iter().map(|&id| (id, Vector3::zeros(), None));
        let mut rows: Vec<NodeRow> = model
            .team()
            .join(nodes.iter().map(numbers).collect())
            .into_iter()
            .map(row)
            .chain(absent)
            .collect();
        rows.sort_by_key(|&(id, ..)| id);
        rows
    }

    fn nodes(
        &self,
        text: &mut String,
        snapshot: &Snapshot,
        nodes: Rows,
        all: &[f64],
        scale: f64,
    ) -> Result<()> {
        let layout = snapshot.model().layout();
        let (field, offset) = layout.nodal_field(None)?;
        let vector = |node| padded(&all[node * layout.block_size() + offset..][..field.components]) * scale;
        let rows = self.vectors(snapshot.model(), nodes, vector);
        if self.totals != Totals::Only {
            node_rows(text, &rows);
        }
        if self.totals != Totals::No {
            self.heading(text, "total force (fx,fy,fz) ", snapshot.time());
            text.push_str("      ");
            end_row(text, rows.iter().map(|(_, force, _)| force).sum::<Vector3>().as_slice());
        }
        Ok(())
    }

    fn points(&self, text: &mut String, snapshot: &Snapshot, cell: usize) -> Result<()> {
        let (mesh, points) = (snapshot.mesh(), snapshot.points(cell)?);
        // CalculiX makes a plane cell one layer of solid ones, and prints each plane of their points.
        let layers = match (mesh.dimension(), points.len()) {
            (3, _) => 1,
            (_, 1) if mesh.shapes()[cell] == Shape::Quad4 => 1,
            (_, 9) => 3,
            _ if mesh.shapes()[cell] == Shape::Tri6 => 3,
            _ => 2,
        };
        for (number, point) in (1..).zip(points.iter().cycle().take(layers * points.len())) {
            append(text, format_args!("{:10} {number:3}", mesh.cell_ids()[cell]));
            let in_axes = |value: &Vector6| match point.axes.filter(|_| !self.global) {
                Some(axes) => tensor::mandel(&(axes.transpose() * tensor::full(value) * axes)),
                None => *value,
            };
            match self.quantity {
                Quantity::Stress => end_row(text, &tensor::components(&in_axes(&point.stress))),
                Quantity::Strain => end_row(text, &tensor::components(&in_axes(&point.strain))),
                _ => {
                    let found =
                        point.state.iter().find(|(variable, _)| variable.name == "equivalent_plastic_strain");
                    end_row(text, found.map_or(&[0.0], |(_, values)| values));
                }
            }
        }
        Ok(())
    }
}

fn padded(components: &[f64]) -> Vector3 {
    Vector3::from_fn(|axis, _| components.get(axis).copied().unwrap_or(0.0))
}

fn node_rows(text: &mut String, rows: &[NodeRow]) {
    for (id, vector, axes) in rows {
        append(text, format_args!("{id:10}"));
        axes.map_or(*vector, |axes| axes.tr_mul(vector))
            .iter()
            .for_each(|&value| number::column(text, value));
        text.push_str(if axes.is_some() { " L\n" } else { "\n" });
    }
}

fn end_row(text: &mut String, values: &[f64]) {
    values.iter().for_each(|&value| number::column(text, value));
    text.push('\n');
}
