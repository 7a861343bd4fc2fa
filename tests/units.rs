//! No default has a unit: a job in other units gives the same result in those units.

use billet_fem::{Job, Result, Results};

use crate::common::{Folder, assert_near};

/// The numbers that the first units of length, mass and time become.
#[derive(Clone, Copy, Debug)]
struct Units([f64; 3]);

impl Units {
    const FIRST: Self = Self([1.0; 3]);

    /// Corners of the range, and seeded points within it.
    fn samples(mut seed: u64) -> Vec<Self> {
        let mut random = || {
            seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            10f64.powf(12.0 * (seed >> 11) as f64 / (1_u64 << 53) as f64 - 6.0)
        };
        let corners = [[1e6, 1e-6, 1e6], [1e-6, 1e6, 1e-6], [1e-6, 1e-6, 1e6], [1e6, 1e6, 1e-6]];
        corners.into_iter().chain((0..2).map(|_| [random(), random(), random()])).map(Self).collect()
    }

    /// The factor of a dimension such as `S T^0.2`: length, mass, time, force, stress or density.
    fn factor(self, dimension: &str) -> f64 {
        let [l, m, t] = self.0;
        let of_word = |word: &str| {
            let (name, power) = word.split_once('^').unwrap_or((word, "1"));
            let factors = [l, m, t, m * l / (t * t), m / (l * t * t), m / l.powi(3)];
            factors["LMTFSD".find(name).unwrap()].powf(power.parse().unwrap())
        };
        dimension.split_whitespace().map(of_word).product()
    }

    /// The text with each `<NUMBER DIMENSION>` in these units.
    fn write(self, template: &str) -> String {
        let convert = |piece: &str| match piece.split_once('>') {
            Some((quantity, rest)) => {
                let (number, dimension) = quantity.split_once(' ').unwrap();
                format!("{:e}{rest}", number.parse::<f64>().unwrap() * self.factor(dimension))
            }
            None => piece.to_owned(),
        };
        template.split('<').map(convert).collect()
    }

    fn run(self, template: &str) -> Result<Results> {
        Job::from_ron(&self.write(template))?.run()
    }
}

/// Each probe is named after its dimension.
#[track_caller]
fn assert_rescales(template: &str, tolerance: f64) {
    let ends = |results: Results, units: Units| -> Vec<f64> {
        let probes = results.probes().map(|(name, values)| values[values.len() - 1] / units.factor(name));
        probes.chain(results.frequencies().iter().map(|it| it * units.factor("T"))).collect()
    };
    let want = ends(Units::FIRST.run(template).unwrap(), Units::FIRST);
    assert!(!want.is_empty() && !want.contains(&0.0), "{want:?}");
    let fault = |units: Units| match units.run(template).map(|results| ends(results, units)) {
        Ok(got) if got.iter().zip(&want).all(|(got, want)| (got / want - 1.0).abs() <= tolerance) => None,
        Ok(got) => Some(format!("{units:?}: {got:?}, not {want:?}")),
        Err(error) => Some(format!("{units:?}: {error}")),
    };
    let faults: Vec<_> = Units::samples(template.len() as u64).into_iter().filter_map(fault).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

fn beam(material: &str, steps: &str) -> String {
    format!(
        r#"(mesh: Box(size: (<4 L>, <1 L>, <1.5 L>), cells: (4, 2, 2)), materials: {{"m": {material}}},
        parts: [(material: "m")], steps: [{steps}],
        probes: {{"L": Displacement(on: "x1", component: Z), "F": Reaction(on: "x0", component: Z)}})"#
    )
}

const ELASTIC: &str = "Elastic(young: <1000 S>, poisson: 0.3, density: <1 D>)";
const BENT: &str = r#"(duration: <1 T>, conditions: [Hold(on: "x0"), Traction(on: "x1", z: <1 S>)])"#;

#[test]
fn linear_statics() {
    assert_rescales(&beam(ELASTIC, BENT), 1e-6);
}

#[test]
fn frequencies() {
    assert_rescales(&beam(ELASTIC, &format!("{BENT}, (frequencies: 3)")), 1e-6);
}

#[test]
fn finite_plasticity() {
    let material =
        format!("Plastic(elasticity: {ELASTIC}, hardening: Linear(initial: <10 S>, slope: <50 S>))");
    let step =
        r#"(duration: <1 T>, kinematics: Finite, conditions: [Hold(on: "x0"), Fix(on: "x1", z: <0.5 L>)])"#;
    assert_rescales(&beam(&material, step), 1e-3);
}

#[test]
fn frictional_contact() {
    for friction in ["Coulomb(0.2)", "PowerLaw(coefficient: <1 S L^-0.2 T^0.2>, exponent: 0.2)"] {
        let job = r#"(mesh: Box(size: (<4 L>, <2 L>, <1 L>), cells: (4, 2, 1)),
            materials: {"m": Elastic(young: <1000 S>, poisson: 0.3)}, parts: [(material: "m")],
            tools: {"die": (shape: Plane(normal: (0, 0, -1)),
                path: [(0, (0, 0, <1 L>)), (<1 T>, (0, 0, <0.99 L>)), (<2 T>, (<0.05 L>, 0, <0.99 L>))])},
            contact: [(tool: "die", on: "z1", friction: FRICTION)],
            steps: [(duration: <1 T>, conditions: [Hold(on: "z0")]), (duration: <1 T>)],
            probes: {"F": ToolForce(tool: "die", component: X)})"#;
        assert_rescales(&job.replace("FRICTION", friction), 1e-3);
    }
}

#[test]
fn dynamics_with_impact_and_damping() {
    let job = r#"(mesh: Box(size: (<4 L>, <1 L>, <1 L>), cells: (4, 1, 1)),
        materials: {"m": Elastic(young: <1000 S>, poisson: 0.3, density: <1 D>)}, parts: [(material: "m")],
        tools: {"wall": (shape: Plane(normal: (1, 0, 0)), path: [(0, (<-0.043 L>, 0, 0))])},
        contact: [(tool: "wall", on: "x0")], damping: (mass: <0.1 T^-1>, stiffness: <1e-4 T>),
        steps: [(duration: <0.4 T>, integrator: GenAlpha, increment: Fixed(<0.01 T>), conditions: [Velocity(x: <-1 L T^-1>)])],
        probes: {"F L": TotalEnergy, "M L T^-1": Momentum(component: X)})"#;
    assert_rescales(job, 1e-3);
}

#[test]
fn shell() {
    let job = r#"(mesh: Plate(size: (<10 L>, <1 L>), thickness: <0.1 L>, cells: (6, 1)),
        materials: {"m": Elastic(young: <1.2e6 S>, poisson: 0)}, parts: [(material: "m", element: SolidShell)],
        steps: [(duration: <1 T>, kinematics: Finite, conditions: [Hold(on: "x0"), Traction(on: "x1", z: <5 S>)])],
        probes: {"L": Displacement(on: "x1", component: Z)})"#;
    assert_rescales(job, 1e-4);
}

const UPSETTING: &str = r#"(mesh: Box(size: (<2 L>, <2 L>, <2 L>), cells: (2, 2, 2), shape: Tet4),
    materials: {"m": NortonHoff(consistency: <200 S T^0.2>, sensitivity: 0.2)}, parts: [(material: "m", element: Mini)],
    tools: {"die": (shape: Plane(normal: (0, 0, -1)), path: [(0, (0, 0, <2 L>)), (<1 T>, (0, 0, <1.6 L>))])},
    contact: [(tool: "die", on: "z1", friction: PowerLaw(coefficient: <60 S L^-0.2 T^0.2>, exponent: 0.2))],
    steps: [(duration: <1 T>, kinematics: Flow, conditions: [Fix(on: "x0", x: 0), Fix(on: "y0", y: 0), Fix(on: "z0", z: 0)])],
    probes: {"F": ToolForce(tool: "die", component: Z), "L^3": Volume})"#;

#[test]
fn flow_with_power_law_friction() {
    assert_rescales(UPSETTING, 1e-3);
}

#[test]
fn rigid_plastic_flow() {
    let job = UPSETTING.replace(", shape: Tet4", "").replace(", element: Mini", "").replace(
        "NortonHoff(consistency: <200 S T^0.2>, sensitivity: 0.2)",
        "RigidPlastic(hardening: Linear(initial: <300 S>, slope: <100 S>))",
    );
    assert_rescales(&job, 1e-3);
}

#[test]
fn remeshing() {
    let job = UPSETTING.replace("steps:", "remesh: Topological(size: <0.8 L>), steps:");
    assert!(Units::FIRST.run(&job).unwrap().statistics().remeshings > 0);
    // A remesher's choices turn on the last digits.
    assert_rescales(&job, 0.03);
}

const WATER: &str = ", fluid_density: <1000 D>, fluid_weight: <9810 F L^-3>";

fn soil(water: &str, step: &str) -> String {
    format!(
        r#"(mesh: Rectangle(size: (<1 L>, <2 L>), cells: (1, 4)), parts: [(material: "m", element: Q2P1)],
        materials: {{"m": Saturated(skeleton: Elastic(young: <1e7 S>, poisson: 0.3), porosity: 0.4,
            permeability: <1e-3 L T^-1>, solid_density: <2700 D>{water})}},
        steps: [({step}, conditions: [Slide(on: "x0"), Slide(on: "x1"), Slide(on: "y0"), Impermeable(on: "x0"),
            Impermeable(on: "x1"), Impermeable(on: "y0"), Pressure(on: "y1", value: <1e4 S>)])],
        probes: {{"L": Displacement(on: "y1", component: Y), "S": Field(name: "pressure", at: (<0.5 L>, <0.2 L>))}})"#
    )
}

#[test]
fn consolidation() {
    assert_rescales(&soil(WATER, "duration: <1 T>"), 1e-4);
}

#[test]
fn porous_dynamics() {
    assert_rescales(&soil(WATER, "duration: <0.01 T>, integrator: Theta, increment: Fixed(<1e-3 T>)"), 1e-4);
}

#[test]
fn the_default_water_is_refused_in_other_units() {
    let job = soil("", "duration: <1 T>");
    let (default, given) =
        (Units::FIRST.run(&job).unwrap(), Units::FIRST.run(&soil(WATER, "duration: <1 T>")));
    assert_eq!(default.last("L").unwrap(), given.unwrap().last("L").unwrap());
    // Millimetres and tonnes; kilonewtons; feet and pounds; and moduli in kilopascals beside densities in kg/m³.
    let usual = [[1e3, 1e-3, 1.0], [1.0, 1e-3, 1.0], [3.28, 2.2, 1.0], [1.0, 1.0, 31.6]].map(Units);
    for units in usual.into_iter().chain(Units::samples(1)) {
        let error = units.run(&job).err().unwrap_or_else(|| panic!("{units:?}"));
        assert!(error.message().contains("fluid_weight"), "{error}");
    }
}

#[test]
fn moving_patch() {
    let job = r#"(mesh: Box(size: (<10 L>, <8 L>, <1 L>), cells: (10, 8, 1)),
        materials: {"m": Plastic(elasticity: Elastic(young: <69e3 S>, poisson: 0.33), hardening: Linear(initial: <280 S>, slope: <2500 S>))},
        parts: [(material: "m", element: Hex8(locking: Full))],
        tools: {"ball": (shape: Sphere(radius: <200 L>), path: [(0, (<4 L>, <4 L>, <201 L>)),
            (<1 T>, (<4 L>, <4 L>, <200.994 L>)), (<2 T>, (<5.2 L>, <4 L>, <200.994 L>))])},
        contact: [(tool: "ball", on: "z1")], strategy: MovingPatch(size: <4 L>),
        steps: [(duration: <2 T>, increment: Fixed(<0.5 T>), conditions: [Hold(on: "z0")])],
        probes: {"F": ToolForce(tool: "ball", component: Z)})"#;
    assert_rescales(job, 1e-3);
}

/// A cube of 10 that flows between smooth walls, with the stress along z and the height's change as probes.
fn cube(material: &str, first: &str, later: &str) -> String {
    format!(
        r#"(mesh: Box(size: (10, 10, 10), cells: (2, 2, 2), shape: Tet4), materials: {{"m": {material}}},
        parts: [(material: "m", element: Mini)], amplitudes: {{"on": [(0, 1)]}},
        steps: [(kinematics: Flow, conditions: [Fix(on: "x0", x: 0), Fix(on: "y0", y: 0), Fix(on: "z0", z: 0), {first}]), {later}],
        probes: {{"stress": Stress(on: All, component: ZZ), "top": Displacement(on: "z1", component: Z)}})"#
    )
}

const ALLOY: &str = "NortonHoff(consistency: 100, sensitivity: 0.2)";

/// √3 K (√3 ė)^m.
fn flow_stress(rate: f64) -> f64 {
    3f64.sqrt() * 100.0 * (3f64.sqrt() * rate).powf(0.2)
}

fn last(job: &str, probe: &str) -> f64 {
    Job::from_ron(job).unwrap().run().unwrap().last(probe).unwrap()
}

#[test]
fn a_flow_is_right_at_a_tiny_strain_and_after_a_much_faster_step() {
    assert_near(last(&cube(ALLOY, r#"Fix(on: "z1", z: -1e-6)"#, ""), "stress"), -flow_stress(1e-7), 1e-3);
    let slow = r#"(duration: 1e6, conditions: [Fix(on: "z1", z: -1.01)])"#;
    assert_near(
        last(&cube(ALLOY, r#"Fix(on: "z1", z: -1)"#, slow), "stress"),
        -flow_stress(1e-8 / 9.0),
        1e-3,
    );
    assert!(last(&cube(ALLOY, r#"Fix(on: "z1", z: -1)"#, "()"), "stress").abs() < 1e-3);
}

#[test]
fn a_flow_under_a_force_has_the_rate_of_its_law() {
    for rate in [1e-2, 1e-5, 1e-9] {
        let load = format!(r#"Pressure(on: "z1", value: {}, amplitude: "on")"#, flow_stress(rate));
        assert_near(last(&cube(ALLOY, &load, ""), "top"), 10.0 * (-rate).exp_m1(), 5e-3);
    }
    // Under a ramp the rate rises with the fifth power of the time.
    let ramp = format!(r#"Pressure(on: "z1", value: {})"#, flow_stress(0.6));
    assert_near(last(&cube(ALLOY, &ramp, ""), "top"), 10.0 * (-0.1_f64).exp_m1(), 0.01);
    let rigid = cube("RigidPlastic(hardening: Linear(initial: 100))", r#"Pressure(on: "z1", value: 90)"#, "");
    assert!(last(&rigid, "top").abs() < 1e-8);
}

#[test]
fn a_given_regularization_is_named_once_where_it_governs() {
    let folder = Folder::new();
    let sliding = Units::FIRST.write(UPSETTING).replace("exponent: 0.2", "exponent: 0.2, least_speed: 1");
    let pressed = |material: &str| cube(material, r#"Fix(on: "z1", z: -1)"#, "");
    for (job, field, count) in [
        (pressed("NortonHoff(consistency: 100, sensitivity: 0.2, least_rate: 0.1)"), "`least_rate`", 1),
        (pressed("NortonHoff(consistency: 100, sensitivity: 0.2, least_rate: 1e-3)"), "warning", 0),
        (pressed("NortonHoff(consistency: 100, sensitivity: 1, least_rate: 0.1)"), "warning", 0),
        (pressed("RigidPlastic(hardening: Linear(initial: 1), volume_penalty: 100)"), "`volume_penalty`", 1),
        (sliding, "`least_speed`", 1),
    ] {
        folder.write("job.ron", job);
        let outcome = folder.billet(&["run", "job.ron", "--threads", "1"]);
        assert_eq!(outcome.expect(0, &[]).text.matches(field).count(), count, "{}", outcome.text);
    }
}
