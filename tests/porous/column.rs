//! Columns and waves, against closed forms.

use billet_fem::Results;
use billet_fem::sdk::prelude::*;

use super::example;
use crate::common::{assert_near, repository};
use crate::fixtures::{last, observe, run};

#[test]
fn both_formulations_meet_de_boers_column() {
    for (name, top, pressure) in [("column", -116.970e-6, 77.407), ("column_tight", -3.7728e-6, 1540.07)] {
        let [uwp, uvp] = ["Q2P1", "Q2P1(formulation: Uvp)"].map(|element| {
            run(example(
                &format!("verify/{name}"),
                &[("steps.0.duration", "0.15"), ("parts.0.element", element)],
            ))
        });
        assert_near(last(&uwp, "top"), top, 2e-3);
        assert_near(last(&uwp, "pressure"), pressure, 5e-3);
        ["top", "pressure"].iter().for_each(|probe| assert_near(last(&uvp, probe), last(&uwp, probe), 1e-6));
    }
}

#[test]
fn a_linear_column_at_a_fixed_step_takes_one_solve_a_step() {
    let results = run(example(
        "verify/column_3d",
        &[("steps.0.duration", "0.15"), ("steps.0.increment", "Fixed(2.5e-3)")],
    ));
    assert_near(last(&results, "top"), -116.970e-6, 1e-2);
    assert_eq!(results.statistics().linear_solves, 60);
}

#[test]
fn consolidation_follows_terzaghi() {
    let table = std::fs::read_to_string(repository("tests/data/reference/terzaghi.csv")).unwrap();
    let rows: Vec<Vec<f64>> = table
        .lines()
        .skip(1)
        .map(|line| line.split(',').map(|field| field.parse().unwrap()).collect())
        .collect();
    for profile in rows.chunk_by(|a, b| a[1] == b[1]) {
        let (time, settlement) = (profile[0][1], profile[0][5]);
        let mut job = example(
            "consolidation",
            &[
                ("steps.0.duration", &format!("{time}")),
                ("steps.0.increment", &format!("Fixed({})", time / 200.0)),
            ],
        );
        for (index, row) in profile.iter().enumerate() {
            job = job
                .set(
                    &format!("probes.p{index}"),
                    &format!(r#"Field(name: "pressure", at: (1, {}))"#, 10.0 - row[2]),
                )
                .unwrap();
        }
        let results = run(job);
        assert_near(last(&results, "top"), -settlement, 2e-3);
        for (index, row) in profile.iter().enumerate() {
            let pressure = last(&results, &format!("p{index}"));
            assert!(
                (pressure - row[3]).abs() < 10.0,
                "time {time}, depth {}: {pressure} for {}",
                row[2],
                row[3]
            );
        }
    }
}

#[test]
fn a_drained_column_compacts_as_ehlers_and_eipper_say() {
    let lateral = |end: &Snapshot| end.field("effective_stress").unwrap().at(0)[0];
    let (lateral, results) = observe(example("verify/compaction", &[]), lateral);
    assert_near(last(&results, "top"), 10.0 * (0.763839354 - 1.0), 1e-5);
    assert_near(last(&results, "porosity"), 0.1228522116, 1e-5);
    assert_near(lateral, -6955386.602, 1e-5);
}

#[test]
fn newton_needs_a_tenth_of_picards_iterations_and_the_pores_stay_open() {
    let whole = run(example("compaction", &[]));
    assert!(whole.probe("porosity").unwrap().iter().all(|&porosity| porosity > 0.02));
    let (short, control) = (("steps.0.duration", "0.7"), ("steps.0.increment", "RateControl"));
    let newton = run(example("compaction", &[short]));
    let updated = [("parts.0.element", "Q2P1(domain: Updated)"), ("steps.0.integrator", "Theta(theta: 1)")];
    for form in [&[][..], &updated] {
        let picard = run(example("compaction", &[&[short, control, ("strategy", "Picard")], form].concat()));
        assert_near(last(&picard, "top"), last(&newton, "top"), 5e-3);
        let iterations = |results: &Results| results.statistics().newton_iterations;
        assert!(
            10 * iterations(&newton) <= iterations(&picard),
            "{}, {}",
            iterations(&newton),
            iterations(&picard)
        );
    }
}

#[test]
fn the_pressure_under_a_surface_wave_does_not_oscillate() {
    let results = run(example("surface_wave", &[]));
    let pressures = results.probe("B").unwrap();
    // The sixth difference passes a sawtooth from step to step, times 64, and hardly any of a wave.
    let sawtooth = |at: &[f64]| {
        at.iter().zip([1.0, -6.0, 15.0, -20.0, 15.0, -6.0, 1.0]).map(|(p, w)| p * w).sum::<f64>() / 64.0
    };
    let peak = pressures.iter().fold(0.0, |peak: f64, pressure| peak.max(pressure.abs()));
    // The load has corners at its start and its end, which the pressure follows at once.
    let worst = pressures[45..].windows(7).map(|at| sawtooth(at).abs()).fold(0.0, f64::max);
    println!("peak {peak}, sawtooth {worst}");
    assert!(peak > 1e3 && worst < 1e-3 * peak, "{worst} of {peak}");
}

#[test]
fn what_a_saturated_body_cannot_do_is_refused() {
    for (changes, words) in [
        (&[("steps.0.integrator", "GenAlpha")][..], "use `Theta`"),
        (&[("parts.0.element", "Quad4")], "use `element: Q2P1`"),
        (&[("materials.soil", "Elastic(young: 1, poisson: 0.3)")], "Saturated"),
        (&[("parts.0.section", "PlaneStress")], "plane strain"),
        (&[("solver", "Geometric")], "Refined"),
        (&[("probes.energy", "KineticEnergy")], "energy"),
        (
            &[
                ("parts.0.element", "Q2P1(formulation: Uvp)"),
                ("steps.0.conditions.7", r#"Impermeable(on: "y1")"#),
            ],
            "free to move",
        ),
        (&[("steps.0.conditions.6.value", r#""1e3 * sin(20 pi t)""#)], "expected `)` at character 14"),
        (&[("steps.0.conditions.6.value", r#""1 / (y - y)""#)], "not a finite number"),
    ] {
        let error = example("verify/column", changes).prepare().err().unwrap();
        assert!(format!("{error} {:?}", error.remedy()).contains(words), "{error}");
    }
}
