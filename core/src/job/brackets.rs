//! Lets probes and conditions go with or without empty brackets, as plugins do.

use std::ops::Range;

use serde_json::Value;

use super::{Condition, Probe, outline};
use crate::plugin::schema;

/// The text of a job with `Volume` as `Volume()`, and `KineticEnergy()` as `KineticEnergy`, which is how RON reads them.
pub(super) fn normalized(mut text: String) -> String {
    let probes = members(&text, 0..text.len(), "probes");
    let steps = members(&text, 0..text.len(), "steps");
    let conditions = steps.into_iter().flat_map(|step| members(&text, step, "conditions")).collect();
    let mut edits = edits_of(&text, probes, schema::of::<Probe>);
    edits.extend(edits_of(&text, conditions, schema::of::<Condition>));
    edits.sort_by_key(|(span, _)| span.start);
    edits.into_iter().rev().for_each(|(span, new)| text.replace_range(span, &new));
    text
}

/// Where the members of the list or map `key` stand, within the value at `parent`.
fn members(text: &str, parent: Range<usize>, key: &str) -> Vec<Range<usize>> {
    let Some(list) = outline::children(&text[parent.clone()]).find(|child| child.key == key) else {
        return Vec::new();
    };
    let start = parent.start + list.value.start;
    let members = outline::children(&text[start..parent.start + list.value.end]);
    members.map(|member| start + member.value.start..start + member.value.end).collect()
}

/// The right spelling of those values that are variants of an enum and give no field.
fn edits_of(text: &str, mut values: Vec<Range<usize>>, schema: fn() -> Value) -> Vec<(Range<usize>, String)> {
    values.retain(|span| outline::children(&text[span.clone()]).next().is_none());
    let schema = if values.is_empty() { Value::Null } else { schema() };
    let edit = |span: Range<usize>| {
        let (name, rest) = outline::split_name(&text[span.clone()]);
        let has_fields =
            schema::alternatives(&schema).iter().any(|form| form["properties"].get(name).is_some());
        let new = format!("{name}{}", if has_fields { "()" } else { "" });
        (!name.is_empty() && (rest.is_empty() || rest.starts_with('('))).then_some((span, new))
    };
    values.into_iter().filter_map(edit).collect()
}
