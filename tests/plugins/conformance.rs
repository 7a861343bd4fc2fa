//! The built-in plugins against the conformance checks.

use billet_core::plugin::{KINDS, Registry};
use billet_sdk::conformance::examine;

use super::{compile_c, data};
use crate::common::{Folder, repository};

#[test]
fn every_built_in_plugin_conforms() {
    let folder = Folder::new();
    let umat = compile_c(&folder, "j2", &data("j2.c"));
    let without_examples = [
        format!("File({:?})", repository("configs/bar.msh")),
        format!(
            r#"Umat(library: {umat:?}, name: "steel", properties: [210e3, 0.3, 250, 2000, 1], state_variables: 1)"#
        ),
        "Box(size: (3, 2, 1), cells: (3, 2, 2))".into(),
        "Rectangle(size: (3, 2), cells: (3, 2))".into(),
        "Cylinder(radius: 1, length: 2, cells: (2, 8, 2))".into(),
        "Tube(inner_radius: 1, outer_radius: 2, length: 2, cells: (2, 8, 2))".into(),
        "Ring(inner_radius: 1, outer_radius: 2, cells: (2, 8))".into(),
        "Dat(tables: [])".into(),
        format!("Stl(file: {:?})", repository("tests/data/tools/square_binary.stl")),
    ];
    let (registry, mut failures) = (Registry::linked().unwrap(), Vec::new());
    for kind in KINDS {
        assert!(registry.of_kind(kind.name).next().is_some(), "no {} is linked", kind.name);
        for entry in registry.of_kind(kind.name) {
            let given = without_examples.iter().find(|text| text.split('(').next() == Some(entry.name()));
            // A mesh and a tool are both named `Cylinder`.
            let given = given.filter(|_| (kind.name, entry.name()) != ("tool", "Cylinder"));
            for text in given.map_or_else(|| registry.examples(entry), |text| vec![text.clone()]) {
                let report = examine(&registry, entry, &text);
                failures.extend((!report.passed()).then(|| report.to_string()));
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
