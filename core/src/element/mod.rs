//! The trait of an element, and the cell that it is given.

mod cell;
mod formulation;
mod lag;

pub use cell::{Cell, CellData, PointResult, Scheme};
pub use formulation::Formulation;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::linear::Properties;
use crate::mesh::{GaussPoint, Shape};

/// What the cells of a part stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub enum Section {
    /// A three-dimensional body.
    Solid,
    /// A slice of a long body, in the x-y plane.
    PlaneStrain,
    /// A thin sheet in the x-y plane.
    PlaneStress,
    /// A body of revolution: x is the radius, y the axis and z the hoop direction.
    Axisymmetric,
}

/// How strain follows from displacement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub enum Kinematics {
    /// Small strain and rotation.
    Small,
    /// Finite strain, in the total Lagrange form.
    Finite,
    /// Finite strain as a sum of small increments, each on the shape that the last one left
    /// (Brunssen 2008, 8.33). It is accurate to first order in the increment.
    UpdatedLagrange,
    /// A material without elasticity, on a mesh that moves with it. Each increment is a small strain of the
    /// shape half way through it, which is accurate to second order; its stresses and forces are those of that time.
    Flow,
}

impl Kinematics {
    /// What an element is asked for.
    #[inline]
    pub(crate) fn of_cells(self) -> Self {
        if self == Self::Flow { Self::Small } else { self }
    }
}

/// A named field of unknowns.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Field {
    /// Its name in conditions, probes and results.
    pub name: String,
    /// Its unknowns on one node or cell.
    pub components: usize,
    /// Whether it has a component per axis, and so has rigid-body rotations.
    pub is_vector: bool,
    /// Whether its unknowns belong to cells and not to nodes.
    pub on_cells: bool,
    /// Whether they are those of a [linear function](Self::linear_on_cells).
    pub is_linear: bool,
    /// Which velocity of a pore fluid it is, if any.
    pub fluid: Option<Fluid>,
}

/// A velocity of the pore fluid. Its element multiplies the fluid's balance by θ Δt, and the engine its loads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fluid {
    /// Darcy's: the volume that passes through an area of the skeleton. The displacement's equation is the mixture's.
    Relative,
    /// That of the fluid itself. The displacement's equation is the skeleton's.
    Absolute,
}

impl Field {
    /// The name of the field that moves the nodes.
    pub const DISPLACEMENT: &str = "displacement";

    /// A vector on each node.
    pub fn vector(name: &str, dimension: usize) -> Self {
        Self {
            name: name.to_owned(),
            components: dimension,
            is_vector: true,
            on_cells: false,
            is_linear: false,
            fluid: None,
        }
    }

    /// A number on each node.
    pub fn scalar(name: &str) -> Self {
        Self { is_vector: false, ..Self::vector(name, 1) }
    }

    /// Some numbers in each cell.
    pub fn on_cells(name: &str, components: usize) -> Self {
        Self { components, on_cells: true, ..Self::scalar(name) }
    }

    /// A function in each cell that is linear in the undeformed position: its value at the centre of the
    /// cell's [frame](crate::mesh::frame), and then its gradient times the frame's size.
    pub fn linear_on_cells(name: &str, dimension: usize) -> Self {
        Self { is_linear: true, ..Self::on_cells(name, 1 + dimension) }
    }

    /// A velocity of the pore fluid on each node.
    pub fn of_fluid(name: &str, dimension: usize, fluid: Fluid) -> Self {
        Self { fluid: Some(fluid), ..Self::vector(name, dimension) }
    }
}

/// What an element adds to the equations, as zeros to fill.
///
/// A cell's unknowns are those of its first node, field by field, then those of its next node,
/// and last those of the cell itself.
#[non_exhaustive]
pub struct Contribution<'a> {
    /// The internal force on each unknown.
    pub force: &'a mut [f64],
    /// If wanted, the derivative of the force, one column per unknown.
    pub tangent: Option<&'a mut [f64]>,
}

impl<'a> Contribution<'a> {
    /// Buffers of zeros for an element to fill.
    pub fn new(force: &'a mut [f64], tangent: Option<&'a mut [f64]>) -> Self {
        Self { force, tangent }
    }
}

/// How one cell is discretized.
pub trait Element: Send + Sync {
    /// The shape of its cells.
    fn shape(&self) -> Shape;

    /// The points at which it asks the material. Body loads are integrated there too.
    fn points(&self) -> &[GaussPoint];

    /// Computes the internal force of a cell and, if wanted, its tangent.
    fn evaluate(&self, cell: &mut Cell, contribution: Contribution) -> Result<()>;

    /// Refuses, before the run, what it cannot do.
    fn accepts(&self, section: Section, kinematics: Kinematics) -> Result<()> {
        match (section, kinematics) {
            (Section::Axisymmetric, _) => Err(Error::input("this element has no axisymmetric form")),
            (_, Kinematics::Small) => Ok(()),
            _ => Err(Error::input("this element is for small strain only")),
        }
    }

    /// Its fields of unknowns.
    fn fields(&self) -> Vec<Field> {
        vec![Field::vector(Field::DISPLACEMENT, self.shape().dimension())]
    }

    /// How many numbers each cell stores besides the state of its material.
    fn state_size(&self, _kinematics: Kinematics) -> usize {
        0
    }

    /// What its tangent is like if the material's is symmetric and definite.
    fn properties(&self, _kinematics: Kinematics) -> Properties {
        Properties::DEFINITE
    }

    /// Whether its force is linear in the unknowns at small strain, if the material is.
    fn is_linear(&self) -> bool {
        true
    }

    /// Whether, at finite strain, it heeds [`Cell::lag`], so that it can conserve energy.
    fn takes_lag(&self) -> bool {
        false
    }

    /// Whether it works for a material without elasticity, under [`Kinematics::Flow`].
    fn takes_flow(&self) -> bool {
        true
    }

    /// Whether it asks a material, so that its part must name one.
    fn needs_material(&self) -> bool {
        true
    }

    /// Whether it finds the pressure itself, so that it can keep an incompressible material's volume.
    fn has_pressure(&self) -> bool {
        false
    }

    /// Whether it holds a pore fluid. It then needs a saturated material, and its force is the whole balance of
    /// an increment under [`Cell::scheme`], with inertia and weight.
    fn is_porous(&self) -> bool {
        false
    }

    /// Whether, at finite strain, it heeds [`Scheme::wants_secant`].
    fn has_secant(&self) -> bool {
        false
    }

    /// Whether a mesh with fewer nodes in its cells is raised to second order for it.
    fn raises_order(&self) -> bool {
        false
    }

    /// The name and the components of each field that it [reports](Cell::report); 12 numbers at most.
    fn outputs(&self) -> Vec<(String, usize)> {
        Vec::new()
    }

    /// Whether it is a shell on eight nodes whose third axis runs through the wall. Results then
    /// show its `thickness`.
    fn is_shell(&self) -> bool {
        false
    }

    /// The degree to which loads on its faces are integrated.
    fn face_degree(&self) -> usize {
        2 * self.shape().order()
    }
}
