//! The schema of a parameter struct, and the check of a job's numbers against its ranges.

use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde_json::Value;

use crate::error::{At, Error, Result};
use crate::job::outline;

/// The JSON schema of `P`, without references.
pub fn of<P: JsonSchema>() -> Value {
    let settings = SchemaSettings::default().with(|settings| {
        settings.inline_subschemas = true;
        settings.meta_schema = None;
    });
    settings.into_generator().into_root_schema_for::<P>().to_value()
}

type Comparison = fn(&f64, &f64) -> bool;

const BOUNDS: [(&str, &str, Comparison); 4] = [
    ("exclusiveMinimum", "above", f64::gt),
    ("minimum", "at least", f64::ge),
    ("exclusiveMaximum", "below", f64::lt),
    ("maximum", "at most", f64::le),
];

/// The range of a number in words, such as "above 0 and at most 1".
pub fn range(schema: &Value) -> Option<String> {
    let bound = |(key, words, _): &(&str, &str, _)| Some(format!("{words} {}", schema[*key].as_f64()?));
    Some(BOUNDS.iter().filter_map(bound).collect::<Vec<_>>().join(" and ")).filter(|words| !words.is_empty())
}

/// The forms that a value may take: the variants of an enum, or the schema itself.
pub fn alternatives(schema: &Value) -> Vec<&Value> {
    match schema["oneOf"].as_array().or(schema["anyOf"].as_array()) {
        Some(forms) => forms.iter().flat_map(alternatives).collect(),
        None => vec![schema],
    }
}

/// Checks every number in the RON `text` against its range. Slots are left to their own plugins.
pub fn check_ranges(schema: &Value, text: &str) -> Result<()> {
    let (name, body) = outline::split_name(text);
    for form in alternatives(schema).into_iter().filter(|form| form.get("x-slot").is_none()) {
        let form = form["properties"].get(name).unwrap_or(form);
        if let Ok(number) = text.replace('_', "").parse::<f64>() {
            check_number(form, number)?;
        } else if name == "Some" || (body.starts_with('(') && !has_members(form)) {
            // A newtype's brackets have no counterpart in the schema.
            outline::children(body).try_for_each(|child| check_ranges(form, &body[child.value]))?;
        } else {
            for (index, child) in outline::children(body).enumerate() {
                let members = [&form["properties"][&child.key], &form["prefixItems"][index], &form["items"]];
                if let Some(member) =
                    members.into_iter().chain([&form["additionalProperties"]]).find(|m| m.is_object())
                {
                    check_ranges(member, &body[child.value]).at(&child.key)?;
                }
            }
        }
    }
    Ok(())
}

fn has_members(schema: &Value) -> bool {
    schema.get("properties").is_some()
        || schema.get("prefixItems").is_some()
        || schema.get("maxItems").is_some()
}

fn check_number(schema: &Value, number: f64) -> Result<()> {
    if !number.is_finite() {
        return Err(Error::input(format!("{number} is not a finite number")));
    }
    if BOUNDS.iter().any(|(key, _, holds)| schema[*key].as_f64().is_some_and(|bound| !holds(&number, &bound)))
    {
        let error = Error::input(format!("must be {}, but is {number}", range(schema).unwrap_or_default()));
        return Err(match schema["description"].as_str() {
            Some(meaning) => error.help(meaning.replace('\n', " ")),
            None => error,
        });
    }
    Ok(())
}

/// The plugin that a slot holds by default, if its parameter struct names one.
pub fn slot_default(schema: &Value) -> Option<&str> {
    schema["default"].as_str().filter(|_| schema.get("x-slot").is_some())
}
