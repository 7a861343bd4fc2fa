//! What decks from preprocessors and from people hold.

use billet_sdk::prelude::Mesh;

use super::*;

const PULL: &str = "*CLOAD\nX1, 1, 2.5\n*NODE PRINT, NSET=X1\nU\n";

fn end(deck: &str) -> f64 {
    tables(&solve(deck, &[]), "displacements").last().unwrap()[0][1]
}

fn mesh(deck: &str) -> Mesh {
    let (folder, registry) = (Folder::new(), Registry::linked().unwrap());
    let file = folder.write("deck.inp", deck);
    Workshop::new(&registry, &file).builder("").reader(&file).unwrap().mesh(&file).unwrap()
}

#[track_caller]
fn assert_at(mesh: &Mesh, id: u64, want: [f64; 3]) {
    let got = mesh.positions()[mesh.node_ids().iter().position(|&own| own == id).unwrap()];
    assert!((0..3).all(|axis| (got[axis] - want[axis]).abs() < 1e-12), "{got:?}");
}

#[test]
fn many_spellings_give_the_same_pulled_cube() {
    let deck = cube(&step(PULL));
    for (plain, other) in [
        ("C3D8", "C3D8H"),
        ("C3D8", "C3D8RH"),
        ("C3D8", "C3D8IH"),
        ("*ELASTIC", "*Elas"),
        ("*SOLID SECTION, ELSET=BODY, MATERIAL", "*SOLID SECT, ELS=BODY, MAT"),
        ("1000., 0.25", "1.+3, 2.5-1, 20., 0., 0"),
        ("*DENSITY\n2.", "*DENSITY\n0."),
        (
            "*ELASTIC\n1000.",
            "*PARAMETER\nhalf = 5e2 # MPa\nn = 4 / 2\nyoung = sqrt(n**2) * half\n*ELASTIC\n<young>",
        ),
        (
            "*STEP\n*STATIC",
            "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nALL, 20.\n*STEP, NLGEOM=OFF\n*STATIC, DIRECT=NO",
        ),
        ("*END STEP\n", "*END STEP\n*CLOAD\nX1, 1, 99.\n"),
        ("*CLOAD\nX1, 1, 2.5", "*DSLOAD\nEND, TRVEC, 10., 2., 0., 0."),
        ("*CLOAD\nX1, 1, 2.5", "*DLOAD\n1, TRVEC4, 10., 1., 0., 0."),
        ("Y0, 2\nZ0, 3, 3, 0.\n", ""),
    ] {
        assert!(deck.contains(plain));
        assert_near(end(&deck.replace(plain, other)), 0.01, 1e-6);
    }
}

#[test]
fn what_could_be_misread_is_refused() {
    let deck = cube(&step(PULL));
    for (plain, other, cause) in [
        ("*ELASTIC\n1000.", "*PARAMETER\nyoung = 2001 / 2\n*ELASTIC\n<young>", "divides whole numbers"),
        ("1000.", "<young>", "<young>"),
        ("1000., 0.25", "1000, 0, 0, 25", "the end of the line"),
        ("*DENSITY", "*HYPER", "not supported"),
        ("X0, 1\n", "", "free to move"),
        (
            "*STEP\n*STATIC\n*CLOAD\nX1, 1, 2.5",
            "*STEP, NLGEOM\n*STATIC\n*DSLOAD\nEND, TRVEC, 1., 1, 0, 0",
            "follows its face",
        ),
    ] {
        refused(&deck.replace(plain, other), &[cause]);
    }
}

#[test]
fn a_balanced_body_without_supports_is_pinned() {
    let loads = "*CLOAD\nX1, 1, 2.5\nX0, 1, -2.5\n*EL PRINT, ELSET=BODY\nS\n";
    let folder = Folder::new();
    folder.write("deck.inp", [CUBE, STEEL, SECTION, &step(loads), &step("")].concat());
    folder.billet(&["run", "deck.inp"]).expect(0, &["no load drives that, so it is pinned"]);
    for row in tables(&folder.read("deck.out/deck.dat"), "stresses").concat() {
        assert!((row[2] - 10.0).abs() < 1e-9 && row[3..].iter().all(|it| it.abs() < 1e-9));
    }
}

#[test]
fn a_pressure_across_a_free_motion_does_not_drive_it() {
    // The nudge stands for what rounding leaves of a pressure along its face.
    let loads = "*BOUNDARY\nX0, 1\n*CLOAD\nX1, 1, 2.5\nX1, 2, 1e-14\n*NODE PRINT, NSET=X1\nU\n";
    assert_near(end(&[CUBE, STEEL, SECTION, &step(loads)].concat()), 0.01, 1e-9);
    refused(&[CUBE, STEEL, SECTION, &step(&loads.replace("1e-14", "1e-6"))].concat(), &["free to move"]);
}

#[test]
fn nodes_and_elements_are_generated_in_local_axes() {
    let ring = mesh(
        "*SYSTEM\n10, 0, 0, 10, 1, 0\n*NODE, SYSTEM=C\n1, 1, 0\n7, 1, 90\n21, 3, 0\n27, 3, 90\n99, 0, 0\n\
         *NGEN, LINE=C\n1, 7, 1, 99\n21, 27, 1, 99\n*NGEN, NSET=MIDDLE\n1, 21, 10\n2, 22, 10\n3, 23, 10\n\
         *SYSTEM\n*NODE\n100, 1, 2\n*ELEMENT, TYPE=CPE4\n1, 1, 11, 12, 2\n*ELGEN, ELSET=ALL\n1, 2, 1, 1, 2, 10, 5\n",
    );
    assert_at(&ring, 3, [9.5, 0.75_f64.sqrt(), 0.0]);
    assert_at(&ring, 13, [9.0, 3.0_f64.sqrt(), 0.0]);
    assert_at(&ring, 100, [1.0, 2.0, 0.0]);
    assert_eq!(ring.cell_ids(), [1, 2, 6, 7]);
    assert_eq!(
        ring.cells()[3].iter().map(|&node| ring.node_ids()[node as usize]).collect::<Vec<_>>(),
        [12, 22, 23, 13]
    );
}

#[test]
fn section_controls_choose_the_hourglass_control() {
    let deck = |controls: &str| {
        let section = format!("MATERIAL=STEEL, CONTROLS=EC\n*SECTION CONTROLS, NAME=EC{controls}\n");
        translate(&cube(&step(PULL)).replace("C3D8", "C3D8R").replace("MATERIAL=STEEL\n", &section))
    };
    assert!(deck(", HOURGLASS=ENHANCED\n1., 1., 1.").contains("Hex8(locking: Enhanced)"));
    assert!(deck("\n2., 1., 1.").contains("hourglass: 0.01"));
}

#[test]
fn an_initial_stress_relaxes_where_it_is_free() {
    let abaqus = "*INITIAL CONDITIONS, TYPE=STRESS\nBODY, -10.\n".to_owned();
    let points: String = (1..=8).map(|point| format!("1, {point}, -10., 0, 0, 0, 0, 0\n")).collect();
    for (dialect, card) in
        [("abaqus", abaqus), ("calculix", format!("*INITIAL CONDITIONS, TYPE=STRESS\n{points}"))]
    {
        let dat = solve(&cube(&(card + &step("*NODE PRINT, NSET=X1\nU\n"))), &["--dialect", dialect]);
        assert_near(tables(&dat, "displacements")[0][0][1], 0.01, 1e-9);
    }
}

#[test]
fn an_initial_displacement_swings() {
    let steps = format!("*INITIAL CONDITIONS, TYPE=DISPLACEMENT\nX1, 1, 0.1\n{}", dynamic(TIP));
    assert_near(tip(&solve(&oscillator("", &steps), &[]))[0], 0.1 * 1.0_f64.cos(), 1e-3);
}

#[test]
fn results_come_at_time_points_and_across_a_jump() {
    let model =
        "*TIME POINTS, NAME=T, GENERATE\n0.3, 0.65, 0.3\n*AMPLITUDE, NAME=A\n0, 0, 0.5, 1, 0.5, 3, 1, 3,,\n";
    let cards = "*CLOAD, AMPLITUDE=A\nX1, 1, 0.25\n*NODE PRINT, NSET=X0, TOTALS=ONLY, TIME POINTS=T\nRF\n";
    assert_loads(&solve(&cube(&(model.to_owned() + &step(cards))), &[]), &[0.6, 3.0, 3.0]);
}

#[test]
fn an_equation_is_removed() {
    let tied =
        format!("*EQUATION\n2\n3, 1, 1., 2, 1, -1.\n{}", step("*CLOAD\n2, 1, 1.\n*NODE PRINT, NSET=X1\nU\n"));
    let free = end(&cube(&step("*CLOAD\n2, 1, 1.\n*NODE PRINT, NSET=X1\nU\n")));
    assert!(end(&cube(&tied)) < 0.9 * free);
    for removal in ["*EQUATION, REMOVE\n3, 1\n", "*EQUATION, REMOVE ALL\n"] {
        assert_near(end(&cube(&(tied.clone() + &step(removal)))), free, 1e-6);
    }
}

#[test]
fn a_pressure_acts_on_the_thinned_edge_of_a_sheet() {
    // The true stress of incompressible rubber is 2 C10 (λ² - 1 / λ), which is 7 at λ = 2.
    let deck = "*NODE\n1, 0, 0\n2, 1, 0\n3, 1, 1\n4, 0, 1\n*ELEMENT, TYPE=CPS4, ELSET=BODY\n1, 1, 2, 3, 4\n*NSET, NSET=X1\n2\n\
                *MATERIAL, NAME=STEEL\n*HYPERELASTIC, NEO HOOKE\n1., 1e-5\n*SOLID SECTION, ELSET=BODY, MATERIAL=STEEL\n0.1\n\
                *BOUNDARY\n1, 1, 2\n4, 1\n*STEP, NLGEOM\n*STATIC\n*DLOAD\n1, P2, -7.\n*NODE PRINT, NSET=X1\nU\n*END STEP\n";
    assert_near(end(deck), 1.0, 1e-4);
}
