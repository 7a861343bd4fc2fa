//! One curved and warped cell.

use billet_core::element::{CellData, Formulation};
use billet_core::plugin::{Kind, Registry, Workshop};
use billet_fem::sdk::nalgebra::{SMatrix, SVector};
use billet_fem::sdk::prelude::*;

use super::{ELASTIC, held};

type Nodal = SVector<f64, 24>;
type Stiffness = SMatrix<f64, 24, 24>;

const SHEET: &str =
    "Plastic(elasticity: Elastic(young: 70e3, poisson: 0.33), hardening: Linear(initial: 200, slope: 500),
                             criterion: BarlatLian(r0: 0.7, r45: 0.6, r90: 0.8, exponent: 8))";

struct Specimen {
    formulation: Formulation,
    nodes: Vec<[f64; 3]>,
    old: Vec<f64>,
    new: Vec<f64>,
}

fn build<K: Kind + ?Sized>(text: &str) -> Box<K> {
    let registry = Registry::linked().unwrap();
    Workshop::new(&registry, ".".as_ref()).builder("").build(&Slot::new(text)).unwrap()
}

impl Specimen {
    fn new(material: &str, points: usize) -> Self {
        let band = "SphereShell(radius: 3, thickness: 0.2, cells: 4, latitudes: (20, 40), angle: 20)";
        let mesh =
            build::<dyn MeshSource>(&format!("Distorted(mesh: {band}, by: 0.05, waves: 1)")).mesh().unwrap();
        let nodes = mesh.gather(0, &mut [[0.0; 3]; Shape::MOST_NODES]).to_vec();
        let element = build::<dyn Element>(&format!("SolidShell(points: {points})")).into();
        let material = build::<dyn Material>(material).into();
        let formulation =
            Formulation::new(element, material, (Section::Solid, 1.0), None, &[Kinematics::Finite]).unwrap();
        let mut old = vec![0.0; formulation.state_size()];
        formulation.initialize(&mut old);
        Self { formulation, nodes, new: old.clone(), old }
    }

    fn evaluate(&mut self, unknowns: &Nodal) -> (Nodal, Stiffness) {
        let data = CellData {
            old_rates: &[],
            scheme: Scheme::default(),
            nodes: &self.nodes,
            unknowns: unknowns.as_slice(),
            old_unknowns: &[0.0; 24],
            old: &self.old,
            iterate: &self.old,
            new: &mut self.new,
            time: 0.0,
            time_step: 1.0,
            kinematics: Kinematics::Finite,
            lag: 0.0,
            results: &mut [],
        };
        let (mut force, mut tangent) = (Nodal::zeros(), Stiffness::zeros());
        let contribution = Contribution::new(force.as_mut_slice(), Some(tangent.as_mut_slice()));
        self.formulation.evaluate(data, contribution).unwrap();
        (force, tangent)
    }
}

fn scatter(seed: usize, size: f64) -> Nodal {
    Nodal::from_fn(|i, _| size * ((i * i + 31 * seed * (i + 1)) as f64).sin())
}

#[test]
fn only_rigid_motion_costs_no_energy() {
    for points in [2, 3, 7] {
        let stiffnesses = Specimen::new(ELASTIC, points).evaluate(&Nodal::zeros()).1.symmetric_eigenvalues();
        let below = |share: f64| stiffnesses.iter().filter(|&&it| it < share * stiffnesses.max()).count();
        assert_eq!([below(-1e-13), below(1e-13), below(1e-5)], [0, 6, 6]);
    }
}

#[test]
fn the_tangent_is_exact_in_plastic_flow() {
    let (mut specimen, unknowns) = (Specimen::new(SHEET, 3), scatter(1, 3e-3));
    let tangent = specimen.evaluate(&unknowns).1;
    for k in 0..24 {
        let [ahead, behind] =
            [1e-7, -1e-7].map(|step| specimen.evaluate(&(unknowns + Nodal::ith(k, step))).0);
        let error = ((ahead - behind) / 2e-7 - tangent.column(k)).norm() / tangent.norm();
        assert!(error < 1e-7, "{k}: {error:e}");
    }
}

#[test]
fn the_force_does_not_depend_on_the_last_evaluation() {
    for material in [ELASTIC, SHEET] {
        let (mut specimen, mut worst) = (Specimen::new(material, 3), 0.0_f64);
        for seed in 0..60 {
            let unknowns = scatter(seed, [3e-4, 1e-3, 3e-3][seed % 3]);
            specimen.evaluate(&(unknowns + scatter(seed + 1, 3e-3 * 0.8_f64.powi(seed as i32))));
            let [first, _, settled] = [(); 3].map(|()| specimen.evaluate(&unknowns).0);
            worst = worst.max((first - settled).norm() / settled.norm());
        }
        assert!(worst < 1e-11, "{material}: {worst:e}");
    }
}

#[test]
fn the_updated_form_and_a_single_point_are_refused() {
    let job = held("Plate(size: (1, 1), thickness: 0.1, cells: (1, 1))", ELASTIC);
    for (path, value, words) in [
        ("steps.0.kinematics", "UpdatedLagrange", "kinematics: Finite"),
        ("parts.0.element.points", "1", "at least 2"),
    ] {
        crate::meshes::assert_refused(job.clone().set(path, value).unwrap().prepare(), words);
    }
}
