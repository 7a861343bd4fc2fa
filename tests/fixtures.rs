//! Meshes and observations for the tests of mechanics.

use billet_fem::sdk::prelude::*;
use billet_fem::{Job, Observer, Results};

/// Another mesh with its corners moved and its edges kept straight.
#[parameters(["Distorted(mesh: Box(size: (1, 1, 1), cells: (3, 3, 3)), by: 0.05, waves: 40)"])]
struct Distorted {
    mesh: Slot<dyn MeshSource>,
    /// How far a corner moves at most.
    by: f64,
    /// The waves per unit length of that motion: few bend the grid, many scatter the corners.
    waves: f64,
    /// Whether the sides of a box stay plane.
    #[serde(default)]
    flat: bool,
}

register!(Distorted: MeshSource = |it, builder| Ok(Distortion(builder.build(&it.mesh)?, it.clone())));

struct Distortion(Box<dyn MeshSource>, Distorted);

impl MeshSource for Distortion {
    fn mesh(&self) -> Result<Mesh> {
        let (mut mesh, Distorted { by, waves, flat, .. }) = (self.0.mesh()?, &self.1);
        let dimension = mesh.dimension();
        let moved = |&[x, y, z]: &[f64; 3]| {
            let wave = |a: f64, b: f64, c: f64| by * (waves * (a + 0.7 * b * a + 1.3 * c + b)).sin();
            [x + wave(y, z, x), y + wave(z, x, y), if dimension == 3 { z + wave(x, y, z) } else { z }]
        };
        let bounds = mesh.bounds();
        let stays =
            |at: &[f64; 3], i: usize| *flat && bounds.iter().any(|side| (side[i] - at[i]).abs() < 1e-9);
        let place = |at: &[f64; 3]| [0, 1, 2].map(|i| if stays(at, i) { at[i] } else { moved(at)[i] });
        let corners: Vec<_> = mesh.positions().iter().map(place).collect();
        for cell in 0..mesh.cell_count() {
            let (shape, nodes) = (mesh.shapes()[cell], mesh.cells()[cell].to_vec());
            let own: Vec<_> = nodes.iter().map(|&node| corners[node as usize]).collect();
            for (&node, &at) in nodes.iter().zip(shape.nodes()) {
                mesh.positions_mut()[node as usize] = interpolate(&shape.linear().values(at), &own);
            }
        }
        Ok(mesh)
    }
}

/// A job's body: an element on a unit square or cube, which stands off the axis.
#[derive(Clone, Debug)]
pub struct Specimen {
    pub element: String,
    pub shape: Shape,
    pub section: Section,
}

impl Specimen {
    /// Every variant of every element, in every section.
    pub fn all() -> Vec<Self> {
        let catalogue: serde_json::Value =
            serde_json::from_str(&billet_fem::Plugins::builtin().unwrap().json(Some("element")).unwrap())
                .unwrap();
        let mut specimens = Vec::new();
        for plugin in catalogue.as_array().unwrap() {
            let Some(&shape) = Shape::ALL.iter().find(|shape| plugin["name"] == shape.to_string()) else {
                continue;
            };
            let variants =
                plugin["parameters"]["examples"].as_array().cloned().unwrap_or(vec![plugin["name"].clone()]);
            let sections = match shape.dimension() {
                3 => &[Section::Solid][..],
                _ => &[Section::PlaneStrain, Section::PlaneStress, Section::Axisymmetric],
            };
            for variant in variants {
                let element = variant.as_str().unwrap();
                specimens.extend(sections.iter().map(|&section| Self {
                    element: element.into(),
                    shape,
                    section,
                }));
            }
        }
        assert!(specimens.len() >= 35);
        specimens
    }

    pub fn dimension(&self) -> usize {
        self.shape.dimension()
    }

    /// The job with `cells` along each edge, distorted `by` so much in so many `waves`, and no conditions.
    pub fn job(&self, cells: usize, (by, waves): (f64, f64), material: &str) -> Job {
        let Self { element, shape, section } = self;
        let grid = match self.dimension() {
            3 => format!(
                "Box(size: (1, 1, 1), origin: (1, 0, 0), cells: ({cells}, {cells}, {cells}), shape: {shape})"
            ),
            _ => {
                format!("Rectangle(size: (1, 1), origin: (1, 0), cells: ({cells}, {cells}), shape: {shape})")
            }
        };
        let text = format!(
            r#"(
                mesh: Distorted(mesh: {grid}, by: {by}, waves: {waves}),
                materials: {{"m": {material}}},
                parts: [(material: "m", element: {element}, section: {section:?})],
                steps: [(conditions: [Hold(on: All)])],
                strategy: Newton(tolerance: 1e-12),
                solver: Direct,
            )"#
        );
        Job::from_ron(&text).unwrap()
    }
}

/// Conditions that give each boundary node of a job's mesh its displacement.
pub fn on_boundary(job: &Job, displacement: impl Fn(Vector3) -> Vector3) -> String {
    let run = job.clone().prepare().unwrap();
    let mesh = run.model().mesh();
    let faces = mesh.select_faces(&Selection::All).unwrap();
    let nodes: std::collections::BTreeSet<u32> =
        faces.into_iter().flat_map(|face| mesh.face_nodes(face)).collect();
    let fix = |&node: &u32| {
        let moved = displacement(mesh.positions()[node as usize].into());
        let z = if mesh.dimension() == 3 { format!("z: {:?}", moved.z) } else { String::new() };
        format!(
            "Fix(on: Nodes([{}]), x: {:?}, y: {:?}, {z})",
            mesh.node_ids()[node as usize],
            moved.x,
            moved.y
        )
    };
    format!("[{}]", nodes.iter().map(fix).collect::<Vec<_>>().join(", "))
}

/// Runs a job, and returns what `look` sees at its end.
#[track_caller]
pub fn observe<T: Send>(job: Job, look: impl Fn(&Snapshot) -> T + Send) -> (T, Results) {
    struct Last<F, T>(F, Option<T>);
    impl<T: Send, F: Fn(&Snapshot) -> T + Send> Observer for Last<F, T> {
        fn increment(&mut self, snapshot: &Snapshot, _: &[f64]) -> Result<()> {
            self.1 = snapshot.ends_step().then(|| self.0(snapshot));
            Ok(())
        }
    }
    let mut last = Last(look, None);
    let results =
        job.prepare().and_then(|run| run.solve_observed(&mut last)).unwrap_or_else(|error| panic!("{error}"));
    (last.1.unwrap(), results)
}

/// The largest difference between the stress at any integration point and `stress`, relative to it.
pub fn stress_error(snapshot: &Snapshot, stress: &Vector6) -> f64 {
    let points = (0..snapshot.mesh().cell_count()).flat_map(|cell| snapshot.points(cell).unwrap());
    let nodes = snapshot
        .field("stress")
        .unwrap()
        .values
        .chunks(6)
        .map(|at| tensor::from_components(at.try_into().unwrap()));
    let errors =
        points.map(|point| point.stress).chain(nodes).map(|found| (found - stress).norm() / stress.norm());
    errors.max_by(f64::total_cmp).unwrap()
}

#[track_caller]
pub fn with(job: Job, changes: &[(&str, &str)]) -> Job {
    changes.iter().fold(job, |job, (path, value)| job.set(path, value).unwrap())
}

#[track_caller]
pub fn run(job: Job) -> Results {
    match job.run() {
        Ok(results) => results,
        Err(error) => panic!("{error}"),
    }
}

#[track_caller]
pub fn last(results: &Results, probe: &str) -> f64 {
    results.last(probe).unwrap()
}
