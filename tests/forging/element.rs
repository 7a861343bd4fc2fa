//! The P1+/P1 tetrahedron.

use std::path::Path;

use billet_core::element::{CellData, Formulation};
use billet_core::plugin::{Registry, Workshop};
use billet_fem::Job;
use billet_fem::sdk::prelude::*;

use crate::common::assert_near;
use crate::fixtures::{Specimen, last, observe, on_boundary, run, stress_error, with};

fn mini(cells: usize, distortion: (f64, f64), material: &str) -> Job {
    Specimen { element: "Mini".into(), shape: Shape::Tet4, section: Section::Solid }
        .job(cells, distortion, material)
}

#[test]
fn a_distorted_patch_carries_a_constant_stress() {
    let gradient = Matrix3::new(1.0, 0.4, -0.7, 0.2, -0.5, 0.9, 0.3, -0.6, 0.8) * 1e-3;
    let stress = tensor::mandel(&gradient) * 800.0 + tensor::IDENTITY * (400.0 * gradient.trace());
    let job = mini(3, (0.05, 40.0), "Elastic(young: 1000, poisson: 0.25)");
    let conditions = on_boundary(&job, |at| gradient * at);
    let (error, _) =
        observe(job.set("steps.0.conditions", &conditions).unwrap(), |end| stress_error(end, &stress));
    assert!(error < 1e-10, "{error:e}");
}

#[test]
fn it_does_not_lock_in_a_nearly_incompressible_solid() {
    let deflection = |element: &str, poisson: f64| {
        let text = format!(
            r#"(
                mesh: Box(size: (2, 1, 1), cells: (12, 6, 6), shape: Tet4),
                materials: {{"m": Elastic(young: 1000, poisson: {poisson})}},
                parts: [(material: "m", element: {element})],
                steps: [(conditions: [Hold(on: "x0"), Traction(on: "x1", z: 1)])],
                solver: Direct,
                probes: {{"tip": Displacement(on: "x1", component: Z)}},
            )"#
        );
        last(&run(Job::from_ron(&text).unwrap()), "tip")
    };
    // A beam's deflection hardly depends on Poisson's ratio.
    assert_near(deflection("Mini", 0.49999), deflection("Mini", 0.49), 0.02);
    assert!(deflection("Tet4", 0.49999) < 0.5 * deflection("Tet4", 0.49));
}

/// Two colliding flows at a viscosity of 1, which no body force drives: the velocity and the pressure.
fn stokes(at: Vector3) -> (Vector3, f64) {
    let plane = |x: f64, y: f64| {
        (20.0 * x * y.powi(3), 5.0 * (x.powi(4) - y.powi(4)), 60.0 * x * x * y - 20.0 * y.powi(3))
    };
    let (first, second) = (plane(at.x - 1.5, at.y - 0.4), plane(at.y - 0.6, at.z - 0.5));
    (Vector3::new(first.0, first.1 + second.0, second.1), first.2 + second.2)
}

/// Calls `add` with the volume, the place and the nodes' weights of each point of a fine rule.
fn integrate(mesh: &Mesh, mut add: impl FnMut(f64, Vector3, &[u32], &GaussPoint)) {
    let (rule, mut buffer) = (Shape::Tet4.rule(4), [[0.0; 3]; Shape::MOST_NODES]);
    for cell in 0..mesh.cell_count() {
        let nodes = mesh.gather(cell, &mut buffer);
        for point in &rule {
            let volume = point.weight * point.jacobian(nodes, 3).determinant();
            add(volume, point.position(nodes).into(), &mesh.cells()[cell], point);
        }
    }
}

/// The L2 errors of the velocity, and of the pressure less its mean.
fn stokes_errors(cells: usize) -> [f64; 2] {
    // So slow that the mesh stays where it is.
    const SPEED: f64 = 1e-7;
    let job = mini(cells, (0.04, 2.0), "NortonHoff(consistency: 1, sensitivity: 1)");
    let job = job.set("steps.0.kinematics", "Flow").unwrap();
    // The interpolant lets a little through the boundary, which a uniform dilation takes back.
    let (prepared, mut leak, mut volume) = (job.clone().prepare().unwrap(), 0.0, 0.0);
    let mesh = prepared.model().mesh();
    integrate(mesh, |weight, _, nodes, point| {
        let places: Vec<_> = nodes.iter().map(|&node| mesh.positions()[node as usize]).collect();
        let speeds: Vec<[f64; 3]> = places.iter().map(|&at| stokes(at.into()).0.into()).collect();
        leak +=
            weight * (point.jacobian(&speeds, 3) * point.jacobian(&places, 3).try_inverse().unwrap()).trace();
        volume += weight;
    });
    let centre = Vector3::new(1.5, 0.5, 0.5);
    let conditions = on_boundary(&job, |at| (stokes(at).0 - (at - centre) * (leak / (3.0 * volume))) * SPEED);
    let conditions = conditions.replacen('[', r#"[Fix(on: Nodes([1]), field: "pressure", value: 0), "#, 1);
    let job = with(job, &[("steps.0.conditions", &conditions), ("steps.0.increment", "Fixed(1)")]);
    let errors = |end: &Snapshot| {
        let (velocity, pressure, mut sums) =
            (end.field("velocity").unwrap(), end.field("pressure").unwrap(), [0.0; 3]);
        integrate(end.mesh(), |weight, at, nodes, point| {
            let (mut speed, mut load) = stokes(at);
            for (&node, share) in nodes.iter().zip(&point.values) {
                speed -= Vector3::from_column_slice(velocity.at(node as usize)) * (share / SPEED);
                load -= pressure.at(node as usize)[0] * share / SPEED;
            }
            sums = [
                sums[0] + weight * speed.norm_squared(),
                sums[1] + weight * load * load,
                sums[2] + weight * load,
            ];
        });
        [sums[0].sqrt(), (sums[1] - sums[2] * sums[2] / volume).sqrt()]
    };
    observe(job, errors).0
}

#[test]
fn a_manufactured_stokes_flow_converges_with_order_two_and_its_pressure_with_one() {
    let [coarse, fine] = [7, 14].map(stokes_errors);
    let [velocity, pressure] = [0, 1].map(|field| (coarse[field] / fine[field]).log2());
    println!("orders {velocity:.2} and {pressure:.2}");
    assert!(velocity > 1.9 && pressure > 1.0, "{velocity}, {pressure}");
}

#[test]
fn the_consistent_tangent_of_a_flow_matches_finite_differences() {
    let registry = Registry::linked().unwrap();
    let workshop = Workshop::new(&registry, Path::new(""));
    for material in [
        "NortonHoff(consistency: 3, sensitivity: 0.15, hardening: Linear(initial: 1, slope: 2))",
        "RigidPlastic(hardening: Linear(initial: 1, slope: 2), volume_penalty: 50)",
    ] {
        let builder = workshop.builder("");
        let element = builder.build(&Slot::<dyn Element>::new("Mini(tangent: Consistent)")).unwrap();
        let material = builder.build(&Slot::<dyn Material>::new(material)).unwrap();
        let formulation = Formulation::new(
            element.into(),
            material.into(),
            (Section::Solid, 1.0),
            None,
            &[Kinematics::Flow],
        )
        .unwrap();
        let old = vec![0.0; formulation.state_size()];
        // The second evaluation starts from the first, as at the end of Newton's iteration.
        let evaluate = |unknowns: &[f64]| {
            let (mut state, mut force, mut tangent) = (old.clone(), vec![0.0; 16], vec![0.0; 256]);
            for _ in 0..2 {
                let data = CellData {
                    old_rates: &[],
                    scheme: Scheme::default(),
                    nodes: &[[0.1, 0.0, 0.0], [1.0, 0.2, 0.0], [0.0, 0.9, 0.1], [0.2, 0.1, 1.3]],
                    unknowns,
                    old_unknowns: &[0.0; 16],
                    old: &old,
                    iterate: &state.clone(),
                    new: &mut state,
                    time: 0.0,
                    time_step: 0.3,
                    kinematics: Kinematics::Flow,
                    lag: 0.0,
                    results: &mut [],
                };
                formulation.evaluate(data, Contribution::new(&mut force, Some(&mut tangent))).unwrap();
            }
            (force, tangent)
        };
        let unknowns: Vec<f64> =
            (0..16).map(|i| f64::from(i * i).sin() * if i % 4 == 3 { 5.0 } else { 0.03 }).collect();
        for (j, column) in evaluate(&unknowns).1.chunks(16).enumerate() {
            let [ahead, behind] = [1e-6, -1e-6].map(|step| {
                evaluate(
                    &unknowns
                        .iter()
                        .enumerate()
                        .map(|(i, u)| u + step * f64::from(i == j))
                        .collect::<Vec<_>>(),
                )
                .0
            });
            for i in 0..16 {
                let expected = (ahead[i] - behind[i]) / 2e-6;
                assert!(
                    (column[i] - expected).abs() < 1e-6 * (0.01 + expected.abs()),
                    "{i}, {j}: {}, {expected}",
                    column[i]
                );
            }
        }
    }
}
