//! An element together with a material.

use std::ops::Range;
use std::sync::Arc;

use nalgebra::DMatrix;

use super::{Cell, CellData, Contribution, Element, Kinematics, Section};
use crate::error::{At, Error, Result};
use crate::material::{Law, Material, Orientation, StrainMeasure};
use crate::mesh::{GaussPoint, Shape};
use crate::tensor::Matrix3;

/// An element with its material, section and axes: all that it takes to evaluate a cell.
///
/// A cell's state is that of each point in turn, then the element's own, and then what the points
/// remember for a lagging balance.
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
            element.accepts(section, kinematics).at("element")?;
            if material.strain_measure() == StrainMeasure::GreenOnly && kinematics != Kinematics::Finite {
                return Err(Error::incompatible("this material is for finite strain only")
                    .help("give the first step `kinematics: Finite`, or NLGEOM in a deck")
                    .at("material"));
            }
        }
        let law = Law::new(material, section == Section::PlaneStress);
        let law = if kinematics.contains(&Kinematics::Finite) { law } else { law.without_finite_strain() };
        let point_count = element.points().len();
        let own = kinematics.iter().map(|&kinematics| element.state_size(kinematics)).max().unwrap_or(0);
        let state_size = point_count * law.state_size() + own;
        Ok(Self { element, law, section, thickness, orientation, point_count, state_size, remembers: false })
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
    pub(super) fn is_in_global_axes(&self) -> bool {
        self.orientation.is_none()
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
