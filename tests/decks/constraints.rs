//! `*EQUATION`, `*TRANSFORM`, elements with one point, and `billet convert`.

use super::*;

const HANDLE: &str = "*NODE, NSET=HANDLE\n99, 5, 5, 5\n*EQUATION\n2\nX1, 1, 2.,\n99, 1, -1.\n";

#[test]
fn a_node_without_elements_pulls_through_an_equation() {
    let pull = step(&format!("*CLOAD\n99, 1, 5.\n*NODE PRINT, NSET=HANDLE\nU\n{REACTION}"));
    let dat = solve(&cube(&format!("{HANDLE}{pull}")), &[]);
    assert_loads(&dat, &[10.0]);
    assert_near(tables(&dat, "displacements")[0][0][1], 0.02, 1e-6);
}

#[test]
fn a_new_set_of_supports_lets_go_of_a_node_without_elements() {
    let free = SUPPORTS.replace("*BOUNDARY", "*BOUNDARY, OP=NEW");
    let steps = step(&format!("*BOUNDARY\n99, 1, 1, 0.02\n{REACTION}")) + &step(&free);
    assert_loads(&solve(&cube(&format!("{HANDLE}{steps}")), &[]), &[10.0, 0.0]);
}

#[test]
fn supports_forces_equations_and_prints_follow_local_axes() {
    // The local axes 1, 2 and 3 are -y, x and z.
    let turned = "*TRANSFORM, NSET=X1\n0, -1, 0, 1, 0, 0\n";
    let supports = "*BOUNDARY\nX0, 1\n1, 2\n5, 2\nZ0, 3\n2, 1\n6, 1\n";
    let prints = "*NODE PRINT, NSET=X1\nU\n*NODE PRINT, NSET=X1, GLOBAL=YES\nU\n";
    let tied = "*EQUATION\n2\n3, 2, 1., 2, 2, -1.\n2\n6, 2, 1., 3, 2, -1.\n2\n7, 2, 1., 6, 2, -1.\n";
    for (model, load) in
        [("", "*CLOAD\nX1, 2, 2.5\n"), ("", "*BOUNDARY\nX1, 2, 2, 0.01\n"), (tied, "*CLOAD\n7, 2, 10.\n")]
    {
        let dat = solve(
            &[CUBE, STEEL, SECTION, turned, model, supports, &step(&[load, prints].concat())].concat(),
            &[],
        );
        assert!(dat.contains("\n         7  2.500000E-03  1.000000E-02 -2.500000E-03 L\n"), "{dat}");
        assert!(dat.contains("\n         7  1.000000E-02 -2.500000E-03 -2.500000E-03\n"), "{dat}");
    }
}

#[test]
fn faulty_constraints_are_blamed_on_their_lines() {
    for (cards, words) in [
        ("*EQUATION\n3\n2, 1, 1., 3, 1, -1.\n", "2 of its 3 terms"),
        ("*EQUATION\n4000000000\n2, 1, 1.\n", "1 of its 4000000000 terms"),
        ("*EQUATION\n2\n2, 4, 1., 3, 1, -1.\n", "no degree of freedom 4"),
        ("*EQUATION\n2\nALL, 1, 1., X1, 1, -1.\n", "pairs 8 nodes with 4"),
        ("*TRANSFORM, NSET=X1\n1, 0, 0, 2, 0, 0\n", "defines no axes"),
        ("*TRANSFORM, NSET=X1, TYPE=C\n1, 0, 0, 1, 0, 0\n", "defines no axes"),
        (
            "*TRANSFORM, NSET=X1\n1, 1, 0, 0, 1, 0\n*TRANSFORM, NSET=Y0\n0, 1, 0, 1, 0, 0\n",
            "node 2 has other local axes",
        ),
    ] {
        refused(&cube(&format!("{cards}{}", step("*CLOAD\nX1, 1, 1.\n"))), &[words, "deck.inp:"]);
    }
}

#[test]
fn a_cube_with_one_point_is_exact_under_a_uniform_stress() {
    let deck = cube(&step("*DSLOAD\nEND, P, -10.\n*EL PRINT, ELSET=BODY\nS\n")).replace("C3D8", "C3D8R");
    let stresses = &tables(&solve(&deck, &[]), "stresses")[0];
    assert_eq!(stresses.len(), 1);
    assert_near(stresses[0][2], 10.0, 1e-6);
}

#[test]
fn a_converted_deck_gives_the_same_result_from_any_folder() {
    let (folder, turned) = (Folder::new(), "*TRANSFORM, NSET=HANDLE\n1, 0, 0, 0, 1, 0\n");
    let pull = step(&format!(
        "*CLOAD\n99, 1, 5.\n*DLOAD\nBODY, GRAV, 2., 0, 0, -1\n*NODE PRINT, NSET=ALL\nU, RF\n{REACTION}"
    ));
    folder.write("dé cks/cube.inp", cube(&format!("{HANDLE}{turned}{pull}")));
    folder.write("jobs/keep", "");
    folder.billet(&["run", "dé cks/cube.inp", "--out", "deck"]).expect(0, &[]);
    folder.billet(&["convert", "dé cks/cube.inp"]).expect(0, &["cube.ron"]);
    folder.billet(&["convert", "dé cks/cube.inp"]).expect(2, &["exists", "--force"]);
    folder
        .billet(&["convert", "dé cks/cube.inp", "--out", "dé cks/cube.inp", "--force"])
        .expect(2, &["exists"]);
    folder.billet(&["convert", "dé cks/cube.inp", "--out", "jobs/cube.ron"]).expect(0, &[]);
    folder.billet(&["convert", "dé cks/cube.inp", "--out", "-"]).expect(0, &["format: 1", "equations: ["]);
    folder.billet(&["convert", "cube.ron"]).expect(2, &["a job already"]);
    for (job, out) in [("cube.ron", "here"), ("jobs/cube.ron", "there")] {
        folder.billet(&["run", job, "--out", out]).expect(0, &[]);
        assert_eq!(folder.read(&format!("{out}/cube.dat")), folder.read("deck/cube.dat"));
    }
    assert!(folder.read("jobs/cube.ron").contains(r#"File("../dé cks/cube.inp")"#));
}
