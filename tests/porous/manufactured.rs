//! Manufactured solutions of the balances at finite strain (Obaid 2017, 4.2.1).

use billet_fem::Job;
use billet_fem::sdk::prelude::*;

use crate::fixtures::{observe, with};

/// A solution on the unit square, whose pressure is `pressure` on x0.
struct Solution {
    displacement: &'static str,
    velocity: &'static str,
    darcy: [&'static str; 2],
    pressure: f64,
    /// Those of the mixture and of the fluid.
    sources: [[String; 2]; 2],
}

impl Solution {
    fn job(&self, element: &str, cells: usize, (theta, duration, count): (f64, f64, usize)) -> Job {
        let Self { displacement, velocity, darcy: [across, up], pressure, sources: [[fx, fy], [gx, gy]] } =
            self;
        let side = |side: &str| format!(r#"Fix(on: "{side}", x: "{displacement}", y: 0), "#);
        let seal =
            |side: &str| format!(r#"Fix(on: "{side}", field: "darcy_velocity", x: "{across}", y: "{up}"), "#);
        let (sides, seals) =
            (["x0", "x1", "y0", "y1"].map(side).concat(), ["x1", "y0", "y1"].map(seal).concat());
        let text = format!(
            r#"(
                mesh: Rectangle(size: (1, 1), cells: ({cells}, {cells})),
                materials: {{"m": Saturated(
                    skeleton: EhlersEipper(shear: 1, lame: 1, porosity: 0.5), porosity: 0.5, permeability: 1,
                    solid_density: 2, fluid_density: 1, fluid_weight: 10,
                )}},
                parts: [(material: "m", element: {element})],
                steps: [(
                    duration: {duration}, kinematics: Finite, integrator: Theta(theta: {theta}), increment: Fixed({}),
                    conditions: [
                        {sides}{seals}Traction(on: "x0", field: "darcy_velocity", x: {pressure}), Velocity(x: "{velocity}"),
                        BodyForce(x: "{fx}", y: "{fy}"), BodyForce(field: "darcy_velocity", x: "{gx}", y: "{gy}"),
                    ],
                )],
                strategy: Newton(tolerance: 1e-12),
            )"#,
            duration / count as f64
        );
        Job::from_ron(&text).unwrap()
    }
}

/// The L2 errors of the displacement along x, of its gradient, of the Darcy velocity along x and of the pressure.
fn errors(job: Job, exact: impl Fn(f64, f64) -> [f64; 4] + Send) -> [f64; 4] {
    let look = move |end: &Snapshot| {
        let (mesh, rule, mut sums) = (end.mesh(), Shape::Quad9.rule(8), [0.0; 4]);
        for nodes in mesh.cells().iter() {
            let places: Vec<_> = nodes.iter().map(|&node| mesh.positions()[node as usize]).collect();
            let of_node = |&node: &u32| {
                ["displacement", "darcy_velocity", "pressure"]
                    .map(|name| end.field(name).unwrap().at(node as usize)[0])
            };
            let values: Vec<_> = nodes.iter().map(of_node).collect();
            for point in &rule {
                let ([x, y, _], [u, w, p], jacobian) =
                    (point.position(&places), point.position(&values), point.jacobian(&places, 2));
                let found = [u, point.jacobian(&values, 2).m12 / jacobian.m22, w, p];
                (0..4).for_each(|i| {
                    sums[i] += point.weight * jacobian.determinant() * (found[i] - exact(x, y)[i]).powi(2)
                });
            }
        }
        sums.map(f64::sqrt)
    };
    observe(job, look).0
}

fn orders(coarse: [f64; 4], fine: [f64; 4]) -> [f64; 4] {
    println!("{coarse:?} {fine:?} {:.2?}", [0, 1, 2, 3].map(|i| (coarse[i] / fine[i]).log2()));
    [0, 1, 2, 3].map(|i| (coarse[i] / fine[i]).log2())
}

/// The first solution with s(t) for t², and its first two derivatives.
fn in_time([s, rate, second]: [&str; 3], texts: [&'static str; 4]) -> Solution {
    let convection = [format!("x^2*y*{s}*({rate}/6 + 4*{s})"), format!("4*x*y^2*{s}^2")];
    let sources = [
        [
            format!("y^2*({second}/8 + {rate}) + {} - {s}/6 - 1", convection[0]),
            format!("x^2*{rate} + {}", convection[1]),
        ],
        [
            format!("y^2*({second}/12 + 2*{rate} + 10*{s}) + 2*{} - 1", convection[0]),
            format!("x^2*(2*{rate} + 10*{s}) + 2*{}", convection[1]),
        ],
    ];
    Solution {
        displacement: texts[0],
        velocity: texts[1],
        darcy: [texts[2], texts[3]],
        pressure: 0.5,
        sources,
    }
}

const FIXED: &str = "Q2P1(domain: Fixed)";

#[test]
fn crank_nicolson_is_exact_on_the_first_solution_and_backward_euler_of_first_order() {
    let solution = in_time(["(t^2)", "(2*t)", "2"], ["y^2*t^2/12", "0", "y^2*t^2", "x^2*t^2"]);
    let error = |theta, count| {
        errors(solution.job(FIXED, 1, (theta, 0.5, count)), |x, y| {
            [y * y / 48.0, y / 24.0, y * y / 4.0, 0.5 - x]
        })
    };
    assert!(error(0.5, 10).iter().all(|&error| error < 1e-10), "{:?}", error(0.5, 10));
    assert!(orders(error(1.0, 40), error(1.0, 80)).iter().all(|order| (0.9..1.1).contains(order)));
}

#[test]
fn crank_nicolson_is_of_second_order_on_a_sine() {
    let texts = ["y^2*sin(3*t)/12", "y^2/4", "y^2*sin(3*t)", "x^2*sin(3*t)"];
    let (solution, s) = (in_time(["sin(3*t)", "(3*cos(3*t))", "(-9*sin(3*t))"], texts), 1.2_f64.sin());
    let error = |count| {
        errors(solution.job(FIXED, 1, (0.5, 0.4, count)), |x, y| {
            [y * y * s / 12.0, y * s / 6.0, y * y * s, 0.5 - x]
        })
    };
    assert!(orders(error(40), error(80)).iter().all(|order| (1.9..2.1).contains(order)));
}

#[test]
fn the_second_solution_converges_with_orders_three_and_two_in_space() {
    let sources =
        [["y^3 - 1 - y*t/4", "0"], ["10*y^3*t + 2*y^3 - 1", "0"]].map(|pair| pair.map(str::to_owned));
    let solution = Solution {
        displacement: "y^3*t/24",
        velocity: "y^3/24",
        darcy: ["y^3*t", "0"],
        pressure: 0.5,
        sources,
    };
    let exact = |x: f64, y: f64| [y.powi(3) * 0.01 / 24.0, y * y * 0.01 / 8.0, y.powi(3) * 0.01, 0.5 - x];
    let [coarse, fine] = [4, 8].map(|cells| errors(solution.job(FIXED, cells, (0.5, 0.01, 10)), exact));
    // Table 4.10, levels 3 and 4.
    for (found, printed) in fine.into_iter().zip([2.82564e-8, 1.46165e-6, 6.74468e-7]) {
        assert!(found < 1.1 * printed, "{fine:?}");
    }
    let [displacement, gradient, darcy, _] = orders(coarse, fine);
    assert!(displacement > 2.95 && gradient > 1.95 && darcy > 2.95 && fine[3] < 1e-11);

    // That pressure is exact, so x² y is added to it.
    let mut solution = solution;
    for [across, up] in &mut solution.sources {
        (*across, *up) = (format!("{across} + 2*x*y"), "x^2".to_owned());
    }
    let curved = |x: f64, y: f64| [0.0, 0.0, 0.0, 0.5 - x + x * x * y];
    let [coarse, fine] = [4, 8].map(|cells| errors(solution.job(FIXED, cells, (0.5, 0.01, 10)), curved));
    assert!(orders(coarse, fine)[3] > 1.9);
}

/// A skeleton that stretches by u = t X while w = -v. The sources are the mass times the acceleration
/// v_F' + grad v_F (v_F - v) of the fluid, with v_F = v + w / n, and the drag.
#[test]
fn a_swelling_skeleton_needs_both_kinds_of_terms() {
    let porosity = "(1 - 0.5/(1 + t))";
    let acceleration = format!("x*(0.5/((1 + t)*{porosity})^2 - (1 - 1/{porosity})/((1 + t)*{porosity}))");
    let sources = [format!("(1 + t)*{porosity}*{acceleration}"), format!("(1 + t)*({acceleration} - 10*x)")];
    let sources = sources.map(|source| [source, "0".to_owned()]);
    let solution =
        Solution { displacement: "x*t", velocity: "x", darcy: ["-x", "0"], pressure: 0.0, sources };
    let error = |element: &str, count| {
        let job = solution.job(element, 1, (0.5, 0.5, count));
        errors(
            with(job, &[("steps.0.conditions.11", r#"Velocity(field: "darcy_velocity", x: "-x")"#)]),
            |x, _| [0.5 * x, 0.0, -x, 0.0],
        )
    };
    let [.., pressure] = orders(error("Q2P1", 20), error("Q2P1", 40));
    assert!(pressure > 1.8 && error("Q2P1", 40)[3] < 1e-4);
    assert!(
        (0.8..1.2)
            .contains(&orders(error("Q2P1(domain: Updated)", 20), error("Q2P1(domain: Updated)", 40))[3])
    );
    for element in ["Q2P1(convection: false)", "Q2P1(fraction_rates: false)"] {
        assert!(error(element, 40)[..].iter().sum::<f64>() > 1e-3, "{element}");
    }
}
