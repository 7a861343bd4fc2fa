//! `billet new-plugin` and `billet test-plugin`.

use billet_core::plugin::KINDS;

use super::crates::{TESTED, library};
use crate::common::Folder;

#[test]
fn every_template_passes_its_tests_and_test_plugin() {
    let folder = Folder::new();
    for kind in KINDS {
        let name = format!("my-{}", kind.name);
        TESTED[&name].expect(0, &["1 passed"]);
        folder.billet(&["test-plugin", &library(&name)]).expect(0, &[&format!("{} My", kind.name), "passes"]);
    }
}

#[test]
fn a_plugin_may_have_a_name_that_its_code_uses() {
    Folder::new().billet(&["test-plugin", &library("stress")]).expect(0, &["yield Stress\n"]);
}

#[test]
fn a_plugin_is_checked_with_the_given_text_and_the_built_in_plugins() {
    let with = ["--with", "Brittle(criterion: VonMises)"];
    Folder::new().billet(&[&["test-plugin", &library("wrapper")], &with[..]].concat()).expect(0, &["passes"]);
}

#[test]
fn bad_requests_write_nothing() {
    let folder = Folder::new();
    for (arguments, words) in [
        (&["teapot", "mine"][..], "unknown kind"),
        (&["yield", "3d"], "start with a letter"),
        (&["yield", "von-mises"], "built in"),
        (&["yield", "self"], "reserved"),
        (&["yield", "mine", "--sdk", "nowhere"], "no billet-sdk"),
    ] {
        folder.billet(&[&["new-plugin"], arguments].concat()).expect(2, &[words]);
        assert!(!folder.path(arguments[1]).exists());
    }
    folder.write("mine/Cargo.toml", "precious");
    folder.billet(&["new-plugin", "yield", "mine"]).expect(2, &["not an empty folder"]);
    assert_eq!(folder.read("mine/Cargo.toml"), "precious");
}

#[test]
fn the_checks_catch_wrong_answers_a_panic_and_a_missing_example() {
    let (folder, faulty) = (Folder::new(), library("faulty"));
    let findings = [
        "FAILED gradient against finite differences: 9.9e-3",
        "panicked: in a yield function",
        "FAILED slope against finite differences",
        "FAILED tangent against finite differences",
        "FAILED definite: true residual",
        "FAILED an error on a singular system",
        "--with",
    ];
    TESTED["faulty"].expect(101, &findings);
    folder
        .billet(&["test-plugin", &faulty])
        .expect(1, &findings)
        .expect(1, &[&format!("`Panicky` of {faulty}")]);
    folder
        .billet(&["test-plugin", &faulty, "--with", "Collapse(in_parallel: false)"])
        .expect(1, &["panicked: in a solver"]);
    folder.billet(&["test-plugin", &faulty, "--with", "Step"]).expect(2, &["Steep"]);
}
