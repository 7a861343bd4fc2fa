//! Plugins that are linked into the program. They have a test binary of their own, so that no other test
//! takes them for built-in ones.

use billet_fem::Job;
use billet_sdk::prelude::*;

/// A flow stress that does not grow.
#[parameters]
struct Plateau(f64);

register!(Plateau: Hardening);

impl Hardening for Plateau {
    fn flow_stress(&self, _: f64) -> (f64, f64) {
        (self.0, 0.0)
    }
}

#[test]
fn a_job_finds_a_plugin_of_its_own_program() -> Result<()> {
    let job = Job::from_ron(include_str!("data/plugins/block.ron"))?.set("mesh.cells", "(1, 1, 1)")?;
    let force = job.set("materials.steel.hardening", "Plateau(300)")?.run()?.last("force")?;
    assert!((force - 600.0).abs() < 1e-4, "{force}");
    Ok(())
}

/// An element that notes a linear function of its place, and later shows as its stress how far it is from that.
#[parameters]
struct Marker {}

struct Marked(Vec<GaussPoint>);

register!(Marker: Element = |_, _| Ok(Marked(Shape::Tet4.rule(1))));

impl Element for Marked {
    fn shape(&self) -> Shape {
        Shape::Tet4
    }

    fn points(&self) -> &[GaussPoint] {
        &self.0
    }

    fn evaluate(&self, cell: &mut Cell, _: Contribution) -> Result<()> {
        let mark = 50.0 + Vector3::new(1.0, -2.0, 3.0).dot(&Vector3::from(self.0[0].position(cell.nodes())));
        let (old, new) = cell.state();
        new[0] = if old[0] == 0.0 { mark } else { old[0] };
        let misfit = new[0] - mark;
        cell.respond(0, &Vector6::zeros(), false)?;
        cell.add_stress(0, &(tensor::IDENTITY * misfit));
        Ok(())
    }

    fn state_size(&self, _: Kinematics) -> usize {
        1
    }
}

/// Another remesher, once the first mesh has moved.
#[parameters]
struct Once(Slot<dyn Remesher>);

struct Single(Box<dyn Remesher>);

register!(Once: Remesher = |it, builder| builder.build(&it.0).map(Single));

impl Remesher for Single {
    fn reason(&self, body: &Body) -> Result<Option<String>> {
        Ok((body.is_first && body.mesh.positions() != body.made).then(|| "it has moved".to_owned()))
    }

    fn remesh(&self, body: &Body) -> Result<Mesh> {
        self.0.remesh(body)
    }
}

#[test]
fn a_state_that_is_linear_in_space_arrives_exactly_on_a_new_mesh() -> Result<()> {
    for size in [0.5, 0.8, 1.7, 2.4] {
        let text = format!(
            r#"(
                mesh: Cylinder(radius: 3, length: 5, cells: (2, 16, 4), shape: Tet4, grading: (1, 2)),
                materials: {{"m": RigidPlastic(hardening: Linear(initial: 1))}},
                parts: [(material: "m", element: Marker)],
                remesh: Once(Topological(size: {size})),
                steps: [(kinematics: Flow, increment: Fixed(0.5), conditions: [Fix(on: All, x: 1e-10, y: 0, z: 0)])],
                probes: {{"misfit": Stress(on: All, component: Magnitude, over: Max)}},
            )"#
        );
        let results = Job::from_ron(&text)?.run()?;
        assert_eq!(results.statistics().remeshings, 1);
        assert!(results.last("misfit")? < 1e-8, "{size}: {}", results.last("misfit")?);
    }
    Ok(())
}
