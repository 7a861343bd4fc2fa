//! Decks of Abaqus and CalculiX, and the `.dat` file.

use billet_core::plugin::{Registry, Workshop};
use billet_fem::Job;

use crate::common::{Folder, assert_near};

mod constraints;
mod dialects;
mod real;
mod stand_in;

/// A unit cube, with the sets of its faces at x = 0, y = 0, z = 0 and x = 1.
const CUBE: &str = "*NODE, NSET=ALL
1, 0, 0, 0\n2, 1, 0, 0\n3, 1, 1, 0\n4, 0, 1\n5, 0, 0, 1\n6, 1, 0, 1\n7, 1.d0, 1, 1\n8, 0, 1, 1
*ELEMENT, TYPE=C3D8, ELSET=BODY
1, 1, 2, 3, 4,\n5, 6, 7, 8
*NSET, NSET=X0\n1, 4, 5, 8
*NSET, NSET=Y0\n1, 2, 5, 6
*NSET, NSET=Z0, GENERATE\n1, 4
*NSET, NSET=X1\n2, 3, 6, 7
*SURFACE, NAME=END\nBODY, S4
";

const STEEL: &str = "*MATERIAL, NAME=STEEL\n*ELASTIC\n1000., 0.25\n*DENSITY\n2.\n";
const SECTION: &str = "*SOLID SECTION, ELSET=BODY, MATERIAL=STEEL\n";
const SUPPORTS: &str = "*BOUNDARY\nX0, 1\nY0, 2\nZ0, 3, 3, 0.\n";
const REACTION: &str = "*NODE PRINT, NSET=X0, TOTALS=ONLY\nRF\n";

fn step(cards: &str) -> String {
    format!("*STEP\n*STATIC\n{cards}*END STEP\n")
}

/// The supported steel cube, followed by `rest`.
fn cube(rest: &str) -> String {
    [CUBE, STEEL, SECTION, SUPPORTS, rest].concat()
}

/// Runs a deck, and returns its `.dat` file.
#[track_caller]
fn solve(deck: &str, options: &[&str]) -> String {
    let folder = Folder::new();
    folder.write("deck.inp", deck);
    folder.billet(&[&["run", "deck.inp", "--out", "out"], options].concat()).expect(0, &[]);
    folder.read("out/deck.dat")
}

#[track_caller]
fn refused(deck: &str, words: &[&str]) {
    let folder = Folder::new();
    let file = folder.write("deck.inp", deck);
    let message = Job::open(file).and_then(Job::prepare).err().expect("a refusal").to_string();
    words.iter().for_each(|word| assert!(message.contains(word), "no `{word}` in: {message}"));
}

/// The text of the job that a deck becomes.
fn translate(deck: &str) -> String {
    let (folder, registry) = (Folder::new(), Registry::linked().unwrap());
    let file = folder.write("deck.inp", deck);
    let reader = Workshop::new(&registry, &file).builder("").reader(&file).unwrap();
    reader.deck(&file).unwrap().unwrap().1.job().to_owned()
}

/// The rows of each table whose heading starts with `title`.
fn tables(dat: &str, title: &str) -> Vec<Vec<Vec<f64>>> {
    let row = |line: &str| {
        line.trim_end_matches(" L").split_whitespace().map(|word| word.parse().unwrap()).collect()
    };
    let rows = |table: &str| table.lines().skip(2).take_while(|line| !line.is_empty()).map(row).collect();
    dat.split(&format!("\n {title}")).skip(1).map(rows).collect()
}

/// Asserts the load along x that the supports bear after each increment.
#[track_caller]
fn assert_loads(dat: &str, want: &[f64]) {
    let got: Vec<f64> = tables(dat, "total force").iter().map(|rows| -rows[0][0]).collect();
    let agree = got.len() == want.len() && got.iter().zip(want).all(|(got, want)| (got - want).abs() < 1e-5);
    assert!(agree, "got {got:?}, want {want:?}");
}

#[test]
fn a_pulled_cube_is_printed_in_calculix_layout() {
    let prints = "*NODE PRINT, NSET=X1\nU\n*EL PRINT, ELSET=BODY\nS, E, PEEQ\n";
    let dat = solve(&cube(&step(&format!("*DSLOAD\nEND, P, -10.\n{prints}"))), &[]);
    assert!(dat.contains("\n displacements (vx,vy,vz) for set X1 and time  0.1000000E+01\n\n"), "{dat}");
    assert!(dat.contains("\n         7  1.000000E-02 -2.500000E-03 -2.500000E-03\n"), "{dat}");
    assert_eq!(tables(&dat, "stresses")[0].len(), 8);
    assert_near(tables(&dat, "stresses")[0][7][2], 10.0, 1e-6);
    assert_near(tables(&dat, "strains")[0][0][3], -0.0025, 1e-6);
    assert_eq!(tables(&dat, "equivalent plastic strain")[0][0], [1.0, 1.0, 0.0]);
}

#[test]
fn loads_add_within_a_step_and_are_replaced_node_by_node() {
    let steps = [
        step(&format!("*CLOAD\nX1, 1, 1.\n7, 1, 2.\n7, 1, 2.\n{REACTION}")),
        step("*CLOAD\n7, 1, 9.\n7, 2, 5.\n"),
        step("*DLOAD\n1, P4, -4.\n"),
        step("*CLOAD, OP=NEW\n2, 1, 2.\n"),
        step("*DLOAD, OP=NEW\n"),
    ];
    let halves: Vec<String> = (0..5).map(|step| format!("--set=steps.{step}.increment=Fixed(0.5)")).collect();
    let dat = solve(&cube(&steps.concat()), &halves.iter().map(String::as_str).collect::<Vec<_>>());
    assert_loads(&dat, &[4.0, 8.0, 10.0, 12.0, 14.0, 16.0, 11.0, 6.0, 4.0, 2.0]);
}

/// The flat deck's values are CalculiX's.
#[test]
fn where_the_programs_differ_a_deck_goes_by_the_one_that_reads_it() {
    let model = [CUBE, "*ELSET, ELSET=SAME\n1\n", SECTION].concat();
    let flat = [&model, STEEL, SUPPORTS].concat();
    let steps = [
        step(&format!("*DLOAD\nBODY, GRAV, 1., 1, 0, 0\n{REACTION}")),
        step("*DLOAD\nSAME, GRAV, 10., 1, 0, 0\n"),
        step("*DLOAD\nBODY, GRAV, 3., 1, 0, 0\n*DSLOAD\nEND, P, -100.\n"),
        step("*DLOAD, OP=NEW\nBODY, GRAV, 5., 1, 0, 0\n"),
    ];
    let (folder, reversed) = (Folder::new(), step("*DLOAD\nBODY, GRAV, 7., -1, 0, 0\n"));
    folder.write("deck.inp", [flat.clone(), steps.concat(), reversed].concat());
    folder
        .billet(&["run", "deck.inp", "--out", "out"])
        .expect(0, &["gravity adds", "both *DLOAD and *DSLOAD"]);
    // RF includes the half of the weight that acts on the supports themselves.
    assert_loads(&folder.read("out/deck.dat"), &[1.0, 11.0, 113.0, 5.0, -2.0]);

    let assembly = "*END PART\n*ASSEMBLY\n*INSTANCE, NAME=A, PART=CUBE\n*END INSTANCE\n*END ASSEMBLY\n";
    let placed = ["\nX0", "=X0", "\nY0", "\nZ0", "\nBODY", "\nSAME", "\nEND"]
        .into_iter()
        .fold([SUPPORTS, &steps.concat()].concat(), |text, name| {
            text.replace(name, &format!("{}A.{}", &name[..1], &name[1..]))
        });
    let dat = solve(&["*PART, NAME=CUBE\n", &model, assembly, STEEL, &placed].concat(), &[]);
    assert_loads(&dat, &[1.0, 10.0, 103.0, 105.0]);

    for late in ["*DSLOAD\nEND, P, 1.\n*DLOAD, OP=NEW\n", "*BOUNDARY\nX1, 2\n*BOUNDARY, OP=NEW\nX0, 1, 3\n"] {
        refused(&[flat.clone(), steps[0].clone(), step(late)].concat(), &["CalculiX would ignore it"]);
    }
}

#[test]
fn amplitudes_run_in_step_time_and_then_hold() {
    let steps = [
        "*AMPLITUDE, NAME=RISE\n0., 0., 2., 4.\n".to_owned(),
        step(&format!("*CLOAD\nX1, 1, 1.\n{REACTION}")),
        step("*CLOAD, AMPLITUDE=RISE\n7, 1, 5.\n"),
        step(""),
        step("*CLOAD\n7, 1, 2.\n"),
        step("*CLOAD, AMPLITUDE=RISE, TIME DELAY=0.5, OP=NEW\n2, 1, 3.\n"),
    ];
    let halves: Vec<String> = (0..5).map(|step| format!("--set=steps.{step}.increment=Fixed(0.5)")).collect();
    let dat = solve(&cube(&steps.concat()), &halves.iter().map(String::as_str).collect::<Vec<_>>());
    assert_loads(&dat, &[2.0, 4.0, 8.0, 13.0, 13.0, 13.0, 9.0, 5.0, 2.0, 3.0]);
}

#[test]
fn supports_hold_and_are_released() {
    let print = "*NODE PRINT, NSET=X1\nU\n";
    let steps = [
        step(&format!("*CLOAD\nX1, 1, 1.\n{print}")),
        step("*CLOAD, OP=NEW\n*BOUNDARY, FIXED\nX1, 1\n"),
        step(&SUPPORTS.replace("*BOUNDARY", "*BOUNDARY, OP=NEW")),
    ];
    let moved = tables(&solve(&cube(&steps.concat()), &[]), "displacements");
    assert_near(moved[1][0][1], 0.004, 1e-6);
    assert!(moved[2][0][1].abs() < 1e-12);
}

#[test]
fn the_cards_that_preprocessors_add_are_read_or_said_to_be_skipped() {
    let cards = "*Controls, parameters=time incrementation\n8, 10\n*Dload\n, GRAV, 3., 1., 0., 0.\n";
    let modes = "*Step, name=Modes,\n perturbation\n*Frequency, eigensolver=Lanczos, sim, acoustic coupling=on, \
        normalization=displacement\n2, , , , ,\n*End Step\n";
    let folder = Folder::new();
    folder.write("deck.inp", ["*System\n", &cube(modes), &step(&format!("{cards}{REACTION}"))].concat());
    folder.billet(&["run", "deck.inp", "--out", "out"]).expect(0, &["skipped *CONTROLS", "NORMALIZATION"]);
    assert_loads(&folder.read("out/deck.dat"), &[3.0]);
    assert!(translate(&cube("*STEP, INC=9,\nNlgeom\n*STATIC\n*END STEP\n")).contains("kinematics: Finite"));
}

#[test]
fn body_loads_have_their_resultants() {
    // The end x = 1 moves by the integral of x f(x) over the modulus.
    for (load, stretch) in
        [("GRAV, 3., 2., 0., 0.", 3.0), ("BX, 5.", 2.5), ("CENTRIF, 9., 0,0,0, 0,0,1", 6.0)]
    {
        let cards = format!("*BOUNDARY\nALL, 2, 3\n*DLOAD\nBODY, {load}\n*NODE PRINT, NSET=X1\nU\n");
        let moved = tables(&solve(&cube(&step(&cards)), &[]), "displacements");
        assert_near(moved[0].iter().map(|row| row[1]).sum::<f64>() / 4.0, stretch / 1200.0, 1e-5);
    }
}

#[test]
fn an_orientation_turns_the_material_and_the_printed_stress() {
    let material = "*MATERIAL, NAME=STEEL\n*ELASTIC, TYPE=ENGINEERING CONSTANTS
        100., 200., 400., 0., 0., 0., 50., 50.\n50.\n*ORIENTATION, NAME=TURNED\n1, 0, 0, 0, 1, 0\n3, 90.
        *SOLID SECTION, ELSET=BODY, MATERIAL=STEEL, ORIENTATION=TURNED\n";
    let pull =
        step("*BOUNDARY\nX1, 1, 1, 0.01\n*EL PRINT, ELSET=BODY\nS\n*EL PRINT, ELSET=BODY, GLOBAL=YES\nS\n");
    let stresses = tables(&solve(&[CUBE, material, SUPPORTS, &pull].concat(), &[]), "stresses");
    assert_near(stresses[0][0][3], 2.0, 1e-6);
    assert_near(stresses[1][0][2], 2.0, 1e-6);
}

#[test]
fn an_axisymmetric_deck_prints_the_force_of_two_degrees() {
    let ring = "*NODE\n1, 1, 0\n2, 2, 0\n3, 2, 1\n4, 1, 1\n*ELEMENT, TYPE=CAX4, ELSET=BODY\n1, 1, 2, 3, 4
        *NSET, NSET=X0\n1, 2\n*BOUNDARY\nX0, 2\n";
    let press = step(&format!("*DLOAD\n1, P3, 60.\n{REACTION}*EL PRINT, ELSET=BODY\nS\n"));
    let dat = solve(&[ring, STEEL, SECTION, &press].concat(), &[]);
    assert_near(tables(&dat, "total force")[0][0][1], std::f64::consts::PI, 1e-6);
    assert_eq!(tables(&dat, "stresses")[0].len(), 8);
}

#[test]
fn instances_of_one_part_are_placed_and_named_apart() {
    let assembly = "*END PART\n*ASSEMBLY\n*INSTANCE, NAME=A, PART=CUBE\n*END INSTANCE
        *INSTANCE, NAME=B, PART=CUBE\n5., 0., 0.\n0., 0., 0., 0., 0., 1., 90.\n*END INSTANCE\n*END ASSEMBLY\n";
    let pull = step(
        "*BOUNDARY\nA.ALL, PINNED\nB.X0, 2\nB.Y0, 1\nB.Z0, 3\nB.1, 1, 3\n*DSLOAD\nB.END, P, -10.
        *NODE PRINT, NSET=B.X1\nU\n",
    );
    let dat = solve(&["*PART, NAME=CUBE\n", CUBE, SECTION, assembly, STEEL, &pull].concat(), &[]);
    assert!(dat.contains("\n   1000007  2.500000E-03  1.000000E-02 -2.500000E-03\n"), "{dat}");
}

#[test]
fn a_job_takes_a_decks_mesh_and_prints_tables() {
    let folder = Folder::new();
    folder.write("cube.inp", CUBE.replace("C3D8", "C3D8R") + "*STEP\n*VISCO\n");
    folder.write(
        "job.ron",
        r#"(mesh: File("cube.inp"), materials: {"m": Elastic(young: 1, poisson: 0)}, parts: [(material: "m")],
            steps: [(conditions: [Fix(on: "X0", x: 0, y: 0, z: 0), Pressure(on: "END", value: -3)])],
            output: [Dat(tables: [(quantity: Force, on: "X0", totals: Yes)])])"#,
    );
    folder.billet(&["run", "job.ron", "--out", "out"]).expect(0, &[]);
    assert_loads(&folder.read("out/job.dat"), &[3.0]);
}

#[test]
fn nonlinear_materials_and_steps_are_translated() {
    let (elastic, curve) = ("*ELASTIC\n1000., 0.25\n", "10., 0.\n30., 0.5\n");
    for (properties, step, pieces) in [
        (
            format!("{elastic}*PLASTIC\n{curve}"),
            "*STEP, NLGEOM\n*STATIC\n0.1, 2., , 0.5",
            ["Table([(0.0, 10.0), (0.5, 30.0)])", "kinematics: Finite", "Adaptive(initial: 0.1, max: 0.5)"],
        ),
        (
            format!("{elastic}*PLASTIC, HARDENING=KINEMATIC\n{curve}"),
            "*STEP\n*STATIC, DIRECT\n0.25",
            ["Linear(initial: 10.0, slope: 0)", "KinematicTable([(0.0, 0.0), (0.5, 20.0)])", "Uniform(0.25)"],
        ),
        (
            "*HYPERELASTIC, NEO HOOKE\n3., 0.01\n".to_owned(),
            "*STEP\n*STATIC",
            [
                "NeoHooke(shear: 6.0, bulk: 200.0, density: 2.0)",
                "kinematics: Finite",
                "Adaptive(initial: 1.0)",
            ],
        ),
    ] {
        let job = translate(&cube(&format!("{step}\n*END STEP\n")).replace(elastic, &properties));
        pieces.iter().for_each(|piece| assert!(job.contains(piece), "no `{piece}` in:\n{job}"));
    }
}

#[test]
fn all_that_is_unsupported_is_named_in_one_message() {
    let deck = "*NODE, SYSTEM=Q\n*ELEMENT, TYPE=C3D8T\n** remark\n*MPC\n*DYNAMIC, EXPLICIT\n";
    refused(deck, &["SYSTEM=Q (deck.inp:1)", "C3D8T (deck.inp:2)", "*MPC (deck.inp:4)", "EXPLICIT"]);
}

#[test]
fn faults_are_blamed_on_their_lines() {
    let deck = cube(&step("*CLOAD\nX1, 1, 1.\n"));
    for (right, wrong, cause) in [
        ("1000., 0.25", "1000., 0.5", "poisson"),
        ("1000., 0.25", "1000., nan", "a number"),
        ("2, 1, 0, 0", "2, 1,5, 0,5, 0,5", "three coordinates"),
        ("5, 6, 7, 8", "5, 6, 7, 88", "node 88"),
        ("X1, 1, 1.", "X2, 1, 1.", "X2"),
        ("X1, 1, 1.", "X1, 5, 1.", "degrees of freedom"),
        ("BODY, S4", "BODY, S7", "no face"),
        ("Y0, 2", "Y0, 11", "degrees of freedom"),
    ] {
        let line = 1 + deck[..deck.find(right).unwrap()].matches('\n').count();
        refused(&deck.replacen(right, wrong, 1), &[&format!("deck.inp:{line}:"), cause]);
    }
    refused(&deck.replace("0.25\n", "0.25, 20.\n900., 0.25, 300.\n"), &["temperature"]);
    refused("*INCLUDE, INPUT=deck.inp\n", &["deck.inp:1:", "cycle"]);
}

#[test]
fn sets_cost_no_more_than_the_mesh() {
    let sets =
        "*NSET, NSET=ALL, GENERATE\n1, 4000000000\n".to_owned() + &"*NSET, NSET=ALL\nALL, ALL\n".repeat(80);
    let dat = solve(&cube(&(sets + &step("*CLOAD\nX1, 1, 1.\n*NODE PRINT, NSET=ALL\nU\n"))), &[]);
    assert_eq!(tables(&dat, "displacements")[0].len(), 8);
}

#[test]
fn a_deck_cut_off_at_any_byte_is_refused() {
    let cards =
        "*CLOAD, AMPLITUDE=Ä\nX1, 1, 1.\n*DLOAD\nBODY, GRAV, 1., 0, 0, 1\n*EL PRINT,\nELSET=BODY\nS\n";
    let (deck, folder) = (cube(&format!("*AMPLITUDE, NAME=Ä\n0, 0, 1, 1\n{}", step(cards))), Folder::new());
    for length in 0..=deck.len() {
        let opened = Job::open(folder.write("deck.inp", &deck.as_bytes()[..length]));
        // `*END S` is an abbreviation.
        assert_eq!(opened.is_ok(), length >= deck.trim_end().len() - 3, "cut after {length} bytes");
    }
}

/// The cube as a mass of 1000 on a spring of 1000: only its end x = 1 moves, and only along x.
fn oscillator(properties: &str, rest: &str) -> String {
    let material = "*MATERIAL, NAME=STEEL\n*ELASTIC\n1000., 0.\n*DENSITY\n3000.\n";
    [CUBE, material, properties, SECTION, "*BOUNDARY\nX0, 1\nALL, 2, 3\n", rest].concat()
}

const TIP: &str = "*NODE PRINT, NSET=X1, FREQUENCY=1000\nU\n";
const KICK: &str = "*INITIAL CONDITIONS, TYPE=VELOCITY\nX1, 1, 5.\nX1, 1, 0.1\n";

fn dynamic(cards: &str) -> String {
    format!("*STEP\n*DYNAMIC, DIRECT\n0.01, 1.\n{cards}*END STEP\n")
}

fn frequency(parameters: &str, cards: &str) -> String {
    format!("*STEP{parameters}\n*FREQUENCY\n{cards}*END STEP\n")
}

/// The displacement along x in the first row of each table.
fn tip(dat: &str) -> Vec<f64> {
    tables(dat, "displacements").iter().map(|rows| rows[0][1]).collect()
}

/// The rows of the last table of eigenvalues.
fn eigenvalues(dat: &str) -> Vec<Vec<f64>> {
    tables(&dat.replace("(CYCLES/TIME     (RAD/TIME)", "\n modes"), "modes").pop().unwrap()
}

#[test]
fn dynamic_loads_come_and_go_at_once() {
    let pulse = |time: f64| 0.1 * (1.0 - time.max(0.0).cos());
    for amplitude in ["", ", AMPLITUDE=ONE"] {
        let steps = [
            "*AMPLITUDE, NAME=ONE\n0., 1.\n".to_owned(),
            dynamic(&format!("*CLOAD{amplitude}\nX1, 1, 25.\n{TIP}")),
            dynamic("*CLOAD\nX1, 1, 75.\n"),
            dynamic("*CLOAD, OP=NEW\n"),
        ];
        let moved = tip(&solve(&oscillator("", &steps.concat()), &[]));
        for (index, time) in [1.0, 2.0, 3.0].into_iter().enumerate() {
            assert_near(moved[index], pulse(time) + 2.0 * pulse(time - 1.0) - 3.0 * pulse(time - 2.0), 1e-4);
        }
    }
}

#[test]
fn a_support_moves_at_once_in_a_dynamic_step() {
    let deck = oscillator("", &dynamic("*BOUNDARY\n2, 1, 1, 0.1\n*NODE PRINT, NSET=X1\nU\n"));
    assert_eq!(tip(&solve(&deck, &[]))[0], 0.1);
}

#[test]
fn an_initial_velocity_dies_away_under_damping() {
    let steps = [KICK, &frequency("", "1\n"), &dynamic(TIP), &dynamic("")].concat();
    let moved = tip(&solve(&oscillator("*DAMPING, ALPHA=0.5, BETA=0.7\n", &steps), &[]));
    // The damping ratio is 0.6, so the damped frequency is 0.8.
    for (index, time) in [1.0, 2.0_f64].into_iter().enumerate() {
        assert_near(moved[index], 0.1 / 0.8 * (-0.6 * time).exp() * (0.8 * time).sin(), 1e-4);
    }
}

#[test]
fn alpha_zero_is_the_trapezoidal_rule() {
    let steps = format!("{KICK}*STEP\n*DYNAMIC, ALPHA=0, DIRECT\n1., 3.\n{TIP}*END STEP\n");
    let phase = 3.0 * 2.0 * 0.5_f64.atan();
    assert_near(tip(&solve(&oscillator("", &steps), &[]))[0], 0.1 * phase.sin(), 1e-6);
}

#[test]
fn modes_are_printed_and_written_and_take_no_time() {
    let folder = Folder::new();
    let steps = [frequency("", &format!("4, 0.01\n{TIP}")), step("*CLOAD\nX1, 1, 25.\n")];
    folder.write("deck.inp", oscillator("", &steps.concat()));
    folder.billet(&["run", "deck.inp", "--out", "out"]).expect(0, &["below the frequency 0.01"]);
    let dat = folder.read("out/deck.dat");
    assert!(
        dat.contains("\n      1   0.1000000E+01   0.1000000E+01   0.1591549E+00   0.0000000E+00\n"),
        "{dat}"
    );
    // Each direction in which the end face shears adds 12 G / ρ.
    assert_eq!(eigenvalues(&dat).iter().map(|row| row[1]).collect::<Vec<_>>(), [1.0, 3.0, 3.0, 5.0]);
    assert_near(tip(&dat)[0], 1000.0_f64.powf(-0.5), 1e-6);
    assert!(
        dat.contains("S T E P       2") && dat.contains("time  0.1000000E+01\n\n         2  1.000000E-01")
    );

    assert!(
        folder.read("out/deck_step1_modes.pvd").contains(r#""4.0" part="0" file="deck_step1_mode_4.vtu""#)
    );
    let file = std::fs::read(folder.path("out/deck_step1_mode_1.vtu")).unwrap();
    let file = String::from_utf8_lossy(&file);
    assert!(file.contains(r#"Name="displacement""#) && file.contains(">0.15915494"));
}

#[test]
fn a_free_cube_has_six_rigid_modes() {
    let rows = eigenvalues(&solve(&[CUBE, STEEL, SECTION, &frequency("", "24\n")].concat(), &[]));
    assert!(rows[..6].iter().all(|row| row[1].abs() < 1e-6) && rows[6][1] > 100.0, "{rows:?}");
    // Its highest mode is the uniform dilatation: 36 times the bulk modulus over the density.
    assert_near(rows[23][1], 12_000.0, 1e-6);
}

#[test]
fn a_spinning_body_is_loaded_where_it_has_moved_to_and_softens() {
    let spin = format!(
        "*STEP, NLGEOM\n*STATIC\n*BOUNDARY\nALL, 2, 3\n*DLOAD\nBODY, CENTRIF, 0.105, 0,0,0, 0,0,1\n{TIP}*END STEP\n"
    );
    let dat = solve(&oscillator("", &[spin, frequency(", PERTURBATION", "1\n")].concat()), &[]);
    // The residual per mass is (λ³ - λ) / 2 - ω² λ. Its root is λ = 1.1, and its slope there λ².
    assert_near(tip(&dat)[0], 0.1, 1e-6);
    assert_near(eigenvalues(&dat)[0][1], 1.21, 1e-6);
}

#[test]
fn perturbation_finds_the_modes_of_the_stretched_body() {
    let stretch = "*STEP, NLGEOM\n*STATIC\n*CLOAD\nX1, 1, 28.875\n*END STEP\n";
    let deck = oscillator("", &[stretch, &frequency(", PERTURBATION", "1\n")].concat());
    // The force E (λ³ - λ) / 2 at the stretch λ = 1.1, and its slope.
    assert_near(eigenvalues(&solve(&deck, &[]))[0][1], (3.0 * 1.21 - 1.0) / 2.0, 1e-5);
}

#[test]
fn dynamics_that_would_differ_from_calculix_are_refused() {
    let (modes, perturbed) = (frequency("", "1\n"), frequency(", PERTURBATION", "1\n"));
    let linear = step("*CLOAD\nX1, 1, 1.\n");
    let finite = linear.replace("*STEP", "*STEP, NLGEOM");
    let soft = "*MATERIAL, NAME=SOFT\n*DAMPING, ALPHA=1.\n";
    for (steps, cause) in [
        (format!("{finite}{perturbed}*STEP, NLGEOM\n*STATIC\n*END STEP\n"), "takes the loads away"),
        (format!("{finite}{perturbed}{linear}"), "turns NLGEOM off"),
        (format!("{0}{modes}{0}", dynamic("")), "loses the velocities"),
        (format!("{KICK}{linear}"), "would be lost"),
        (format!("{soft}{}", dynamic("")), "differ in their damping"),
        (frequency("", "1\n*CLOAD\nX1, 1, 1.\n"), "takes no loads"),
        (frequency("", "1\n*BOUNDARY\n7, 1, 1, 0.1\n"), "cannot move"),
        (frequency("", ""), "number of modes"),
        (dynamic("").replace("DIRECT", "ALPHA=0.1"), "between -1/3 and 0"),
        (dynamic("").replace("*STEP", "*STEP, AMPLITUDE=RAMP"), "AMPLITUDE=RAMP"),
        (linear.replace("*STEP", "*STEP, PERTURBATION"), "only with *FREQUENCY"),
        (KICK.replace("VELOCITY", "PLASTIC STRAIN"), "TYPE=PLASTIC STRAIN"),
    ] {
        refused(&oscillator("", &steps), &[cause, "deck.inp:"]);
    }
}
