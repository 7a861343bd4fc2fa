//! Descriptions of plugins and of the job format, made from their schemas.

use billet_core::job::Job;
use billet_core::plugin::{Entry, KINDS, Registry, schema};
use serde_json::Value;

/// One parameter in words.
struct Parameter {
    name: String,
    accepts: String,
    default: String,
    meaning: String,
}

/// A line for each plugin, by kind.
pub fn overview(registry: &Registry) -> String {
    let mut text = String::new();
    for kind in KINDS {
        text += &format!("{}: {}\n", kind.name, kind.purpose);
        for entry in registry.of_kind(kind.name) {
            let description = description(registry.schema(entry));
            let sentence = description.split_inclusive(". ").next().unwrap_or_default().trim_end();
            text += &format!("  {:<22} {sentence}\n", entry.name());
        }
        text += "\n";
    }
    text + "`billet plugins NAME` shows a plugin's parameters."
}

/// These plugins with their parameters.
pub fn details(registry: &Registry, entries: &[&Entry]) -> String {
    let mut text = String::new();
    for entry in entries {
        let schema = registry.schema(entry);
        text += &format!("{} ({})\n  {}\n", entry.name(), entry.kind(), description(schema));
        for Parameter { name, accepts, default, meaning } in parameters(schema, registry) {
            let default = if default.starts_with('`') { format!("default {default}") } else { default };
            text += &format!("\n  {name}: {accepts}; {default}\n      {meaning}\n");
        }
        text += "\n";
    }
    text
}

/// The reference page.
pub fn markdown(registry: &Registry) -> String {
    let mut page = "# Reference\n\nThis page is the output of `billet plugins --markdown`.\n\n".to_owned();
    let section = |title: String, schema: &Value| {
        let mut text = format!("{title}\n\n{}\n\n", description(schema));
        let rows = parameters(schema, registry);
        if !rows.is_empty() {
            text += "| Parameter | Takes | Default | Meaning |\n|---|---|---|---|\n";
            for Parameter { name, accepts, default, meaning } in rows {
                text += &format!("| `{name}` | {accepts} | {default} | {} |\n", meaning.replace('|', "\\|"));
            }
            text += "\n";
        }
        text
    };
    let job = schema::of::<Job>();
    let (part, step) = (&job["properties"]["parts"]["items"], &job["properties"]["steps"]["items"]);
    page += &(section("## Job".into(), &job)
        + &section("### Part".into(), part)
        + &section("### Step".into(), step));
    for (title, forms) in [
        ("Conditions", &step["properties"]["conditions"]["items"]),
        ("Probes", &job["properties"]["probes"]["additionalProperties"]),
    ] {
        page += &format!("## {title}\n\n{}\n\n", description(forms));
        for form in schema::alternatives(forms) {
            for (name, fields) in form["properties"].as_object().into_iter().flatten() {
                let mut fields = fields.clone();
                fields["description"] = form["description"].clone();
                page += &section(format!("### {name}"), &fields);
            }
        }
    }
    for kind in KINDS {
        page +=
            &format!("## Kind `{}`\n\n{} The trait is `{}`.\n\n", kind.name, kind.purpose, kind.interface);
        registry
            .of_kind(kind.name)
            .for_each(|entry| page += &section(format!("### {}", entry.name()), registry.schema(entry)));
    }
    page.trim_end().to_owned() + "\n"
}

fn description(schema: &Value) -> String {
    schema["description"].as_str().unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ")
}

fn parameters(schema: &Value, registry: &Registry) -> Vec<Parameter> {
    if schema["type"] != "object" {
        let (name, default) = ("(value)".to_owned(), "required".to_owned());
        return vec![Parameter {
            name,
            accepts: accepts(schema),
            default,
            meaning: "Written without a name.".to_owned(),
        }];
    }
    let parameter = |(name, field): (&String, &Value)| {
        let is_required =
            schema["required"].as_array().is_some_and(|names| names.iter().any(|other| other == name));
        let by_kind = field["x-slot"].as_str().and_then(|kind| registry.default_of(kind));
        let default = match (&field["default"], by_kind) {
            _ if is_required => "required".to_owned(),
            (Value::Null, Some(plugin)) => format!("`{plugin}`"),
            (Value::Null, None) => "optional".to_owned(),
            (value, _) => format!("`{}`", literal(value, field, registry)),
        };
        let mut meaning = description(field);
        for form in schema::alternatives(field).into_iter().filter(|form| !std::ptr::eq(*form, field)) {
            if let (Some(variant), true) = (variant(form), form["description"].is_string()) {
                meaning += &format!(" {variant}: {}", description(form));
            }
        }
        Parameter { name: name.clone(), accepts: accepts(field), default, meaning }
    };
    schema["properties"].as_object().into_iter().flatten().map(parameter).collect()
}

/// A default as RON.
fn literal(value: &Value, schema: &Value, registry: &Registry) -> String {
    match value {
        Value::String(word) => word.clone(),
        Value::Null => {
            schema["x-slot"].as_str().and_then(|kind| registry.default_of(kind)).unwrap_or("None").to_owned()
        }
        Value::Array(items) => {
            let items: Vec<_> = items.iter().map(|item| literal(item, &schema["items"], registry)).collect();
            if schema["maxItems"].is_number() {
                format!("({})", items.join(", "))
            } else {
                format!("[{}]", items.join(", "))
            }
        }
        _ => value.to_string(),
    }
}

/// The name of an enum's variant, with its fields.
fn variant(form: &Value) -> Option<String> {
    if let Some(name) = form["const"].as_str() {
        return Some(format!("`{name}`"));
    }
    let (name, inner) =
        form["properties"].as_object()?.iter().find(|(name, _)| name.starts_with(char::is_uppercase))?;
    let fields =
        inner["properties"].as_object().map(|fields| fields.keys().cloned().collect::<Vec<_>>().join(", "));
    Some(format!("`{name}({})`", fields.unwrap_or_else(|| accepts(inner))))
}

fn accepts(schema: &Value) -> String {
    let forms: Vec<_> =
        schema::alternatives(schema).into_iter().filter(|form| form["type"] != "null").collect();
    forms
        .into_iter()
        .map(|form| variant(form).unwrap_or_else(|| plain_type(form)))
        .collect::<Vec<_>>()
        .join(", ")
}

fn plain_type(schema: &Value) -> String {
    if let Some(kind) = schema["x-slot"].as_str() {
        return format!("{kind} plugin");
    }
    if let Some(names) = schema["enum"].as_array() {
        return names
            .iter()
            .filter_map(|name| Some(format!("`{}`", name.as_str()?)))
            .collect::<Vec<_>>()
            .join(", ");
    }
    let name = schema["x-type"]
        .as_str()
        .or(schema["type"].as_str())
        .or(schema["type"][0].as_str())
        .unwrap_or("value");
    match (name, schema["prefixItems"].as_array(), schema["maxItems"].as_u64()) {
        ("array", Some(items), _) => {
            format!("({})", items.iter().map(accepts).collect::<Vec<_>>().join(", "))
        }
        ("array", _, Some(count)) => format!("tuple of {count} x {}", accepts(&schema["items"])),
        ("array", ..) if schema["items"]["oneOf"].is_array() => "list".to_owned(),
        ("array", ..) => format!("list of {}", accepts(&schema["items"])),
        ("object", ..) if schema["additionalProperties"].is_object() => "map by name".to_owned(),
        ("object", ..) => "struct".to_owned(),
        _ => schema::range(schema).map_or(name.to_owned(), |range| format!("{name} {range}")),
    }
}
