//! An element together with a material.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use nalgebra::DMatrix;

use super::{Cell, CellData, Contribution, Element, Field, Kinematics, PointResult, Section};
use crate::error::{At, Error, Result};
use crate::material::{Law, Material, Orientation, Point, StrainMeasure};
use crate::mesh::{GaussPoint, Shape};
use crate::tensor::{Matrix3, Matrix6, Vector6};

/// An element with its material, section and axes: all that it takes to evaluate a cell.
///
/// A cell's state is that of each point in turn, then the element's own, then the points' initial strains, and then what
/// they remember for a lagging balance.
#[derive(Clone)]
pub struct Formulation {
    element: Arc<dyn Element>,
    pub(super) law: Law,
    pub(super) section: Section,
    thickness: f64,
    orientation: Option<Orientation>,
    point_count: usize,
    state_size: usize,
    pub(super) remembers: bool,
    /// Where the initial strains start in the state, if it has any.
    pub(super) prestrain: Option<usize>,
    moduli: OnceLock<Option<(f64, f64)>>,
}

impl Formulation {
    /// Joins the pieces, for steps with any of these `kinematics`; an impossible pair is refused.
    pub fn new(
        element: Arc<dyn Element>,
        material: Arc<dyn Material>,
        (section, thickness): (Section, f64),
        orientation: Option<Orientation>,
        kinematics: &[Kinematics],
    ) -> Result<Self> {
        for &kinematics in kinematics {
            element.accepts(section, kinematics.of_cells()).at("element")?;
            check_flow(&*element, &*material, kinematics)?;
            if material.strain_measure() == StrainMeasure::GreenOnly && kinematics != Kinematics::Finite {
                return Err(Error::incompatible("this material is for finite strain only")
                    .help("give the first step `kinematics: Finite`, or NLGEOM in a deck")
                    .at("material"));
            }
        }
        check_pores(&*element, &*material)?;
        if element.outputs().iter().map(|(_, size)| size).sum::<usize>()
            > PointResult::default().outputs.len()
        {
            return Err(Error::input("this element reports more numbers than a point can hold").at("element"));
        }
        let law = Law::new(material, section == Section::PlaneStress);
        let law = if kinematics.contains(&Kinematics::Finite) { law } else { law.without_finite_strain() };
        let point_count = element.points().len();
        let own =
            kinematics.iter().map(|&kinematics| element.state_size(kinematics.of_cells())).max().unwrap_or(0);
        let state_size = point_count * law.state_size() + own;
        let (remembers, prestrain, moduli) = Default::default();
        Ok(Self {
            element,
            law,
            section,
            thickness,
            orientation,
            point_count,
            state_size,
            remembers,
            prestrain,
            moduli,
        })
    }

    /// The bulk and the shear modulus of the unloaded material, in the mean over all directions.
    pub fn moduli(&self) -> Option<(f64, f64)> {
        *self.moduli.get_or_init(|| {
            let tangent = self.unloaded_tangent().ok()?;
            let bulk = tangent.fixed_view::<3, 3>(0, 0).sum() / 9.0;
            Some((bulk, (tangent.trace() - 3.0 * bulk) / 10.0))
        })
    }

    /// The same with a [frozen](Law::frozen) law. An evaluation then returns the largest yield ratio.
    pub(crate) fn frozen(&self) -> Option<Self> {
        Some(Self { law: self.law.frozen()?, ..self.clone() })
    }

    /// Makes it fit for a balance that [lags](Cell::lag) under `kinematics`, or refuses that.
    pub fn allow_lag(&mut self, kinematics: Kinematics) -> Result<()> {
        let finite = kinematics != Kinematics::Small;
        if finite && !(kinematics == Kinematics::Finite && self.element.takes_lag()) {
            return Err(Error::incompatible(
                "this element has no energy-conserving form under these kinematics",
            )
            .help(
                "use `kinematics: Finite`, with `locking: Full` or `Enhanced` on linear cells; or `GenAlpha`",
            ));
        }
        if self.law.is_hyperelastic(finite) && !self.law.material().has_energy() {
            return Err(Error::incompatible(
                "this material does not give the energy that is to be conserved",
            )
            .help("use `GenAlpha`"));
        }
        if !std::mem::replace(&mut self.remembers, true) {
            self.state_size += super::lag::MEMORY * self.point_count;
        }
        Ok(())
    }

    /// Makes room for an elastic strain at each point that adds to the element's. It must come before a lag is allowed.
    pub(crate) fn allow_prestrain(&mut self) {
        self.prestrain = Some(self.state_size);
        self.state_size += 6 * self.point_count;
    }

    pub(crate) fn add_prestrain(&self, state: &mut [f64], point: usize, strain: &Vector6) {
        let Some(start) = self.prestrain else { return };
        state[start + 6 * point..].iter_mut().zip(strain).for_each(|(own, added)| *own += added);
    }

    /// The strain at which the unloaded material's tangent gives a stress, both in global axes.
    pub(crate) fn elastic_strain(
        &self,
        nodes: &[[f64; 3]],
        point: usize,
        stress: &Vector6,
    ) -> Result<Vector6> {
        let tangent = self.unloaded_tangent()?;
        let rotation = self.axes_at(nodes, point)?.as_ref().map(crate::tensor::congruence);
        let tangent = rotation.map_or(tangent, |rotation| rotation * tangent * rotation.transpose());
        tangent
            .lu()
            .solve(stress)
            .ok_or_else(|| Error::input("this material has no elasticity to hold a stress"))
    }

    fn unloaded_tangent(&self) -> Result<Matrix6> {
        let material = self.law.material();
        let mut state = vec![0.0; material.state().iter().map(|variable| variable.size).sum()];
        material.initialize(&mut state);
        Ok(material.update(&Point::new(Vector6::zeros(), &state), &mut state.clone())?.tangent)
    }

    /// Where a point's memory lies in its cell's state.
    #[inline]
    pub(super) fn memory(&self, point: usize) -> Range<usize> {
        let start = self.state_size - super::lag::MEMORY * (self.point_count - point);
        start..start + super::lag::MEMORY
    }

    /// The undeformed volume that an integration point stands for in a cell with these nodes.
    pub fn volume(&self, point: &GaussPoint, nodes: &[[f64; 3]]) -> f64 {
        let jacobian = point.jacobian(nodes, self.element.shape().dimension());
        point.weight * jacobian.determinant() * self.depth(point.position(nodes)[0])
    }

    /// The element.
    pub fn element(&self) -> &dyn Element {
        &*self.element
    }

    /// The material with its wrappers.
    pub fn law(&self) -> &Law {
        &self.law
    }

    /// What its cells stand for.
    pub fn section(&self) -> Section {
        self.section
    }

    /// What turns an area at `radius` into a volume: the thickness or the circumference. In 3D, 1.
    #[inline]
    pub fn depth(&self, radius: f64) -> f64 {
        if self.section == Section::Axisymmetric { std::f64::consts::TAU * radius } else { self.thickness }
    }

    /// The material's axes at a point of a cell with these nodes, unless they are the global ones.
    #[inline]
    pub fn axes_at(&self, nodes: &[[f64; 3]], point: usize) -> Result<Option<Matrix3>> {
        self.orientation.map(|axes| axes.axes_at(self.element.points()[point].position(nodes))).transpose()
    }

    #[inline]
    pub(super) fn takes_strain_as_it_is(&self) -> bool {
        self.orientation.is_none() && self.prestrain.is_none()
    }

    /// The numbers that one cell stores.
    pub fn state_size(&self) -> usize {
        self.state_size
    }

    /// Where a point's state lies in its cell's.
    #[inline]
    pub fn point_state(&self, point: usize) -> Range<usize> {
        point * self.law.state_size()..(point + 1) * self.law.state_size()
    }

    #[inline]
    pub(crate) fn element_state_start(&self) -> usize {
        self.point_count * self.law.state_size()
    }

    /// Writes the state of an unloaded cell, which arrives as zeros.
    pub fn initialize(&self, state: &mut [f64]) {
        (0..self.point_count).for_each(|point| self.law.initialize(&mut state[self.point_state(point)]));
    }

    /// The mean flow stress of a cell in a state, if its material has one.
    pub fn flow_stress(&self, state: &[f64]) -> Option<f64> {
        let at = |point: usize| self.law.material().flow_stress(&state[self.point_state(point)]);
        Some((0..self.point_count).map(at).sum::<Option<f64>>()? / self.point_count as f64)
    }

    /// Evaluates one cell, and returns the largest residual that its points report.
    #[inline]
    pub fn evaluate<'a>(&'a self, data: CellData<'a>, contribution: Contribution) -> Result<f64> {
        let mut cell = Cell::new(self, data);
        self.element.evaluate(&mut cell, contribution)?;
        Ok(cell.residual)
    }

    /// The matrix that takes values at the points to the nodes: the least-squares fit by the cell's
    /// own polynomials if there are points enough, and else by the linear ones.
    pub(crate) fn extrapolation(&self) -> DMatrix<f64> {
        let (shape, points) = (self.element.shape(), self.element.points());
        let basis: Shape = if points.len() >= shape.node_count() { shape } else { shape.linear() };
        let table = |places: Vec<[f64; 3]>| {
            DMatrix::from_row_iterator(
                places.len(),
                basis.node_count(),
                places.iter().flat_map(|&at| basis.values(at)),
            )
        };
        let fit = table(points.iter().map(|point| point.at).collect()).pseudo_inverse(1e-9);
        table(shape.nodes().to_vec()) * fit.expect("the threshold is positive")
    }
}

fn check_pores(element: &dyn Element, material: &dyn Material) -> Result<()> {
    match (element.is_porous(), material.pores(1.0).is_some()) {
        (true, false) => {
            Err(Error::incompatible("this element holds a pore fluid, and this material has no pores")
                .help("wrap it: `Saturated(skeleton: ..., porosity: ..., permeability: ...)`")
                .at("material"))
        }
        (false, true) => {
            Err(Error::incompatible("this material is saturated, and this element has no pore fluid")
                .help("use `element: Q2P1`")
                .at("element"))
        }
        _ => Ok(()),
    }
}

/// Flow and materials without elasticity need each other, and an incompressible one needs a pressure.
fn check_flow(element: &dyn Element, material: &dyn Material, kinematics: Kinematics) -> Result<()> {
    let refuse = |key, why: &str, remedy: &str| Err(Error::incompatible(why).help(remedy).at(key));
    let moves = element.fields().first().is_some_and(|field| field.name == Field::DISPLACEMENT);
    match (material.strain_measure() == StrainMeasure::Increment, kinematics == Kinematics::Flow) {
        (_, true) if !moves => {
            refuse("element", "this element has no displacement to flow by", "use `kinematics: Small`")
        }
        (true, true) if !element.takes_flow() => {
            refuse("element", "this element needs an elastic material", "use `Mini`, or `locking: BBar`")
        }
        (true, false) => {
            refuse("material", "this material only flows", "give the first step `kinematics: Flow`")
        }
        (false, true) => refuse(
            "material",
            "`kinematics: Flow` is for materials without elasticity",
            "use `kinematics: Finite`, or a material such as `NortonHoff`",
        ),
        _ if material.is_incompressible() && !element.has_pressure() => refuse(
            "element",
            "this material is incompressible, and this element has no pressure",
            "use `element: Mini` on Tet4 cells, or a material with a volume penalty such as `RigidPlastic`",
        ),
        _ => Ok(()),
    }
}
