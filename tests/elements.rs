//! Every element through the whole engine: patch tests, orders of convergence and locking.

use billet_fem::Job;
use billet_fem::sdk::prelude::*;

use crate::common::assert_near;
use crate::fixtures::{Specimen, observe, on_boundary, stress_error};

const MATERIAL: &str = "Elastic(young: 1000, poisson: 0.25)";
/// Both of Lamé's constants of that material.
const LAME: f64 = 400.0;

#[test]
fn distorted_patches_carry_a_constant_stress() {
    for specimen in Specimen::all() {
        let mut gradient = Matrix3::new(1.0, 0.4, -0.7, 0.2, -0.5, 0.9, 0.3, -0.6, 0.8) * 1e-3;
        if specimen.dimension() == 2 {
            gradient = gradient.fixed_resize::<2, 2>(0.0).fixed_resize(0.0);
        }
        match specimen.section {
            Section::Axisymmetric => gradient = Matrix3::from_diagonal(&Vector3::new(1e-3, -5e-4, 1e-3)),
            Section::PlaneStress => gradient.m33 = -gradient.trace() / 3.0,
            _ => {}
        }
        let stress = tensor::mandel(&gradient) * (2.0 * LAME) + tensor::IDENTITY * (LAME * gradient.trace());
        let job = specimen.job(3, (0.05, 40.0), MATERIAL);
        let conditions = on_boundary(&job, |at| gradient * at);
        let (error, _) =
            observe(job.set("steps.0.conditions", &conditions).unwrap(), |end| stress_error(end, &stress));
        assert!(error < 1e-10, "{specimen:?}: {error:e}");
    }
}

/// Papkovich's solution 4 (1 - ν) ψ e_y - ∇(y ψ), with a harmonic ψ that suits the section.
fn papkovich(section: Section, at: Vector3) -> Vector3 {
    let from_pole = at - Vector3::new(0.0, -0.7, 0.0);
    let (potential, gradient) = match section {
        Section::Solid | Section::Axisymmetric => {
            (1.0 / from_pole.norm(), -from_pole / from_pole.norm().powi(3))
        }
        _ => (from_pole.norm().ln(), from_pole / from_pole.norm_squared()),
    };
    let poisson = if section == Section::PlaneStress { 0.25 / 1.25 } else { 0.25 };
    Vector3::y() * ((3.0 - 4.0 * poisson) * potential) - gradient * at.y
}

/// The L2 norm of the displacement's error.
fn error_of(specimen: &Specimen, cells: usize) -> f64 {
    let (job, section) = (specimen.job(cells, (0.04, 2.0), MATERIAL), specimen.section);
    let conditions = on_boundary(&job, |at| papkovich(section, at));
    let integrate = |end: &Snapshot| {
        let (mesh, displacement, rule) =
            (end.mesh(), end.field("displacement").unwrap(), specimen.shape.rule(6));
        let mut sum = 0.0;
        for nodes in mesh.cells().iter() {
            let positions: Vec<_> = nodes.iter().map(|&node| mesh.positions()[node as usize]).collect();
            let values: Vec<_> =
                nodes.iter().map(|&node| displacement.at(node as usize).try_into().unwrap()).collect();
            for point in &rule {
                let error = Vector3::from(point.position(&values))
                    - papkovich(section, point.position(&positions).into());
                sum += error.norm_squared()
                    * point.weight
                    * point.jacobian(&positions, mesh.dimension()).determinant();
            }
        }
        sum.sqrt()
    };
    observe(job.set("steps.0.conditions", &conditions).unwrap(), integrate).0
}

#[test]
fn displacements_converge_one_order_above_the_polynomials() {
    for specimen in Specimen::all() {
        let coarse = if specimen.dimension() == 3 { 6 / specimen.shape.order() } else { 8 };
        let order = (error_of(&specimen, coarse) / error_of(&specimen, 2 * coarse)).log2();
        println!("{} in {:?}: order {order:.2}", specimen.element, specimen.section);
        assert!((order - (specimen.shape.order() + 1) as f64).abs() < 0.2, "{specimen:?}: order {order}");
    }
}

#[test]
fn enhanced_modes_bend_exactly_where_full_integration_locks() {
    // A couple of 0.04 on a beam with EI = 1000 / 12 and length 10 lifts its end by M L² / 2EI.
    let deflection = |locking: &str| {
        let text = format!(
            r#"(
                mesh: Box(size: (10, 1, 1), cells: (2, 1, 1)),
                materials: {{"m": Elastic(young: 1000, poisson: 0)}},
                parts: [(material: "m", element: Hex8(locking: {locking}))],
                steps: [(conditions: [
                    Hold(on: "x0"),
                    Force(on: Within((10, 0, 0), (10, 0, 1)), x: 0.02),
                    Force(on: Within((10, 1, 0), (10, 1, 1)), x: -0.02),
                ])],
                probes: {{"tip": Displacement(on: "x1", component: Y)}},
            )"#
        );
        Job::from_ron(&text).unwrap().run().unwrap().last("tip").unwrap()
    };
    assert_near(deflection("Enhanced"), 0.024, 1e-9);
    assert!(deflection("Full") < 0.1 * 0.024);
}

#[test]
fn mean_dilatation_does_not_lock_a_nearly_incompressible_tube() {
    let poisson = 0.49999;
    let widening = |locking: &str| {
        let text = format!(
            r#"(
                mesh: Tube(inner_radius: 1, outer_radius: 2, length: 0.2, cells: (8, 12, 1), angle: 90),
                materials: {{"m": Elastic(young: 1000, poisson: {poisson})}},
                parts: [(material: "m", element: Hex8(locking: {locking}))],
                steps: [(conditions: [
                    Fix(on: All, z: 0), Fix(on: "start", y: 0), Fix(on: "end", x: 0), Pressure(on: "inner", value: 1),
                ])],
                probes: {{"bore": Displacement(at: (1, 0, 0), component: X)}},
            )"#
        );
        Job::from_ron(&text).unwrap().run().unwrap().last("bore").unwrap()
    };
    let lame = (1.0 + poisson) / 1000.0 / 3.0 * (1.0 - 2.0 * poisson + 4.0);
    assert_near(widening("BBar"), lame, 5e-3);
    assert_near(widening("Enhanced"), lame, 5e-3);
    assert!(widening("Full") < 0.1 * lame);
}

/// A quadrilateral with a number on its nodes and one in the cell, which relaxes to the nodes' mean plus 1.
#[parameters]
struct Mixed {}

register!(Mixed: Element = |_, _| Ok(MixedElement(Shape::Quad4.rule(2))));

struct MixedElement(Vec<GaussPoint>);

impl Element for MixedElement {
    fn shape(&self) -> Shape {
        Shape::Quad4
    }

    fn points(&self) -> &[GaussPoint] {
        &self.0
    }

    fn is_linear(&self) -> bool {
        false
    }

    fn fields(&self) -> Vec<Field> {
        vec![Field::scalar("level"), Field::on_cells("inner", 1)]
    }

    fn evaluate(&self, cell: &mut Cell, mut contribution: Contribution) -> Result<()> {
        // A spring of rest length 1 from each node to the cell.
        for node in 0..4 {
            let stretch = cell.unknowns()[4] - cell.unknowns()[node] - 1.0;
            contribution.force[4] += stretch;
            contribution.force[node] -= stretch;
            for (i, j, entry) in [(4, 4, 1.0), (node, node, 1.0), (4, node, -1.0), (node, 4, -1.0)] {
                contribution.tangent.iter_mut().for_each(|tangent| tangent[5 * j + i] += entry);
            }
        }
        Ok(())
    }
}

#[test]
fn fields_may_be_scalars_and_live_in_cells() {
    let text = r#"(
        mesh: Rectangle(size: (4, 1), cells: (4, 1)),
        materials: {"m": Elastic(young: 1, poisson: 0)},
        parts: [(material: "m", element: Mixed)],
        steps: [(conditions: [Fix(on: "x0", value: 0), Fix(on: "x1", field: "level", value: 8)])],
        probes: {"level": Field(name: "level", at: (2.5, 0.3))},
    )"#;
    let (in_cells, results) = observe(Job::from_ron(text).unwrap(), |end| end.unknowns()[10..].to_vec());
    assert_near(results.last("level").unwrap(), 5.0, 1e-12);
    in_cells.iter().zip([2.0, 4.0, 6.0, 8.0]).for_each(|(&got, want)| assert_near(got, want, 1e-12));
    assert_eq!(in_cells.len(), 4);
}
