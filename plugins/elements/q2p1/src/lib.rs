//! Saturated porous media with incompressible constituents (Obaid 2017, 3.1 and 3.2).
//!
//! [`linear`] and [`finite`] state the balances at one point. [`weak`] integrates them over a cell, and
//! gets their derivatives from dual numbers.

mod answer;
mod finite;
mod linear;
mod point;
mod weak;

use billet_sdk::nalgebra::DMatrix;
use billet_sdk::prelude::*;

/// A saturated body on quadrilaterals or hexahedra (Obaid 2017): quadratic displacement and fluid velocity, and a
/// pore pressure that is linear in space within each cell. Its material is `Saturated`. A linear mesh is raised to
/// second order.
#[parameters([
    "Q2P1(dimension: 2)",
    "Q2P1(dimension: 2, formulation: Uvp)",
    "Q2P1(dimension: 2, domain: Updated)",
    "Q2P1(dimension: 3)",
])]
#[serde(default)]
struct Q2P1 {
    /// Which velocity of the fluid is the unknown.
    formulation: Unknowns,
    /// At finite strain, whether the balances have the terms of the fluid's convection.
    convection: bool,
    /// At finite strain, whether they have the terms in the rates of the volume fractions.
    fraction_rates: bool,
    /// At finite strain, the shape on which they are integrated.
    domain: Domain,
    /// By default that of the mesh.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 2, max = 3))]
    dimension: Option<usize>,
}

/// The unknowns besides the pore pressure.
#[parameters]
#[derive(Copy, PartialEq)]
enum Unknowns {
    /// The displacement and `darcy_velocity`, in the balances of the mixture and the fluid.
    Uwp,
    /// The displacement and `fluid_velocity`, in those of the skeleton and the fluid. It is for small strain and
    /// one porosity, and a load on a face acts on the skeleton alone.
    Uvp,
}

/// The shape on which an increment is integrated.
#[parameters]
#[derive(Copy, PartialEq)]
enum Domain {
    /// That of each term's own time, which keeps the order of the integrator.
    Current,
    /// That at the increment's start: the thesis's updated Lagrange form, of first order in time. Under high
    /// stress its lag feeds waves, so give it a θ above 0.5.
    Updated,
    /// The first, as in the thesis's manufactured solutions. The displacement then is a field in space, but
    /// pressures still follow it.
    Fixed,
}

register!(Q2P1: Element = |it, builder| Ok(Mixed::new(it, it.dimension.unwrap_or(builder.dimension()))));

impl Default for Q2P1 {
    fn default() -> Self {
        Self {
            formulation: Unknowns::Uwp,
            convection: true,
            fraction_rates: true,
            domain: Domain::Current,
            dimension: None,
        }
    }
}

struct Mixed {
    settings: Q2P1,
    shape: Shape,
    points: Vec<GaussPoint>,
    /// What takes values at the points to the nodes.
    extrapolation: DMatrix<f64>,
}

impl Mixed {
    fn new(settings: &Q2P1, dimension: usize) -> Self {
        let shape = if dimension == 2 { Shape::Quad9 } else { Shape::Hex27 };
        let points = shape.rule(4);
        let values = DMatrix::from_fn(points.len(), points.len(), |point, node| points[point].values[node]);
        let extrapolation = values.try_inverse().expect("the points determine the polynomials");
        Self { settings: settings.clone(), shape, points, extrapolation }
    }
}

impl Element for Mixed {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn points(&self) -> &[GaussPoint] {
        &self.points
    }

    fn evaluate(&self, cell: &mut Cell, contribution: Contribution) -> Result<()> {
        match self.shape {
            Shape::Quad9 => weak::integrate::<2, 9, 13>(self, cell, contribution),
            _ => weak::integrate::<3, 27, 25>(self, cell, contribution),
        }
    }

    fn accepts(&self, section: Section, kinematics: Kinematics) -> Result<()> {
        match (section, kinematics, self.settings.formulation) {
            (Section::PlaneStress | Section::Axisymmetric, ..) => {
                Err(Error::input("a saturated body is solid, or in plane strain"))
            }
            (_, Kinematics::Small, _) | (_, Kinematics::Finite, Unknowns::Uwp) => Ok(()),
            (_, Kinematics::Finite, _) => {
                Err(Error::input("`Uvp` is for small strain only").help("use `Uwp`"))
            }
            _ => Err(Error::input("this element has its own updated form")
                .help("use `kinematics: Finite` with `Q2P1(domain: Updated)`")),
        }
    }

    fn fields(&self) -> Vec<Field> {
        let dimension = self.shape.dimension();
        let fluid = match self.settings.formulation {
            Unknowns::Uwp => Field::of_fluid("darcy_velocity", dimension, Fluid::Relative),
            Unknowns::Uvp => Field::of_fluid("fluid_velocity", dimension, Fluid::Absolute),
        };
        vec![
            Field::vector(Field::DISPLACEMENT, dimension),
            fluid,
            Field::linear_on_cells("pressure", dimension),
        ]
    }

    fn outputs(&self) -> Vec<(String, usize)> {
        let all = [("pressure", 1), ("porosity", 1), ("effective_stress", 6), ("darcy_velocity", 3)];
        let count = if self.settings.formulation == Unknowns::Uvp { 4 } else { 3 };
        all[..count].iter().map(|&(name, size)| (name.to_owned(), size)).collect()
    }

    /// The effective stress at each point, and how the pressure lags. The updated form adds the displacement
    /// gradients of the shape that it integrated on.
    fn state_size(&self, kinematics: Kinematics) -> usize {
        let lags = kinematics == Kinematics::Finite && matches!(self.settings.domain, Domain::Updated);
        (6 + usize::from(lags) * self.shape.dimension().pow(2)) * self.points.len() + 2
    }

    fn properties(&self, kinematics: Kinematics) -> Properties {
        let mut properties = Properties::SADDLE_POINT;
        properties.symmetric = kinematics == Kinematics::Small;
        properties
    }

    fn is_porous(&self) -> bool {
        true
    }

    fn has_secant(&self) -> bool {
        true
    }

    fn raises_order(&self) -> bool {
        true
    }
}
