//! A model in words.

use billet_sdk::format::Model;

/// How large the model is, in one line.
pub fn size(model: &Model) -> String {
    let ([nodes, cells], unknowns, steps) = (model.counts(), model.unknown_count(), model.step_count());
    format!(
        "{nodes} nodes, {cells} cells, {unknowns} unknowns, {steps} step{}",
        if steps == 1 { "" } else { "s" }
    )
}

/// The model's size, extent and groups.
pub fn describe(model: &Model) -> String {
    let [low, high] = model.mesh().bounds();
    let mut text = format!("{}\nthe mesh spans {low:?} to {high:?}", size(model));
    for (name, group) in model.mesh().groups() {
        let counts =
            [(group.nodes.len(), "nodes"), (group.faces.len(), "faces"), (group.cells.len(), "cells")];
        let held: Vec<_> = counts
            .iter()
            .filter(|(count, _)| *count > 0)
            .map(|(count, what)| format!("{count} {what}"))
            .collect();
        text +=
            &format!("\n  {name}: {}", if held.is_empty() { "empty".to_owned() } else { held.join(", ") });
    }
    text
}
