//! The text of a job, the changes made to it, and the way back from a field to the user's line.

use std::path::{Path, PathBuf};

use serde_json::Value;

use super::{FORMAT, Job, brackets, outline, syntax};
use crate::error::{At, Error, Place, Result};
use crate::format::Translation;
use crate::plugin::{Registry, schema};

/// The text of a job, and where its pieces came from.
#[derive(Clone, Debug)]
pub struct Source {
    file: PathBuf,
    text: String,
    /// The user's own text; a translated deck has none.
    original: Option<String>,
    /// The places of values that are not in `original`. A later one overrides an earlier.
    origins: Vec<(Vec<String>, Place)>,
}

impl Source {
    /// A job with this text. `file` is named in errors, and paths are relative to it.
    pub fn new(file: &Path, text: String) -> Result<Self> {
        let text = syntax::without_attributes(text, file)?;
        syntax::check(&text, file)?;
        Ok(Self {
            file: file.to_owned(),
            text: brackets::normalized(format!("{text}\n")),
            original: Some(text),
            origins: Vec::new(),
        })
    }

    /// The job that a reader made of the deck `file`.
    pub fn translated(file: &Path, Translation { job, mut origins }: Translation) -> Result<Self> {
        origins.sort_by_key(|(path, _)| path.len());
        Ok(Self { original: None, origins, ..Self::new(file, job)? })
    }

    /// The file that the job came from.
    pub fn file(&self) -> &Path {
        &self.file
    }

    /// The folder to which the job's paths are relative.
    pub fn folder(&self) -> &Path {
        self.file.parent().unwrap_or(Path::new(""))
    }

    /// The text with all changes.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Parses the job, without building its plugins.
    pub fn parse(&self) -> Result<Job> {
        syntax::check_keys(&self.text)?;
        let (found, format) = outline::find(&self.text, &["format".to_owned()]);
        if found == 1 && self.text[format.value].parse().is_ok_and(|format: u64| format > u64::from(FORMAT)) {
            return Err(Error::input(format!("the job is in a newer format than {FORMAT}"))
                .help("upgrade Billet")
                .at("format"));
        }
        schema::check_ranges(&schema::of::<Job>(), &self.text)?;
        syntax::parse(&self.text)
    }

    /// Loads the libraries that the text names under `plugins`.
    pub fn load_plugins(&self, registry: &mut Registry) -> Result<()> {
        let (found, list) = outline::find(&self.text, &["plugins".to_owned()]);
        let libraries: Result<Vec<PathBuf>> =
            if found == 1 { syntax::parse(&self.text[list.value]) } else { Ok(Vec::new()) };
        let load =
            |(index, library): (usize, &PathBuf)| registry.load(&self.folder().join(library)).at(index);
        let loaded = libraries.and_then(|libraries| libraries.iter().enumerate().try_for_each(load));
        loaded.at("plugins").map_err(|error| self.locate(error))
    }

    /// Replaces the value at a dotted `path`, and creates its parents if the job left them out.
    /// Errors in the new value are blamed on `origin`.
    pub fn set(&mut self, path: &str, value: &str, origin: Place, registry: &Registry) -> Result<()> {
        let blame = |error: Error| error.located(origin.clone());
        syntax::check(value, &origin.file).map_err(|error| {
            blame(Error::input(format!("the value is not RON: {}", error.message())))
                .help("a string needs quotes of its own, which the shell must not take away")
        })?;
        let keys = split_path(path);
        let mut text = self.text.clone();
        for depth in 1..=keys.len() {
            let (reached, parent) = outline::find(&text, &keys[..depth]);
            if reached < depth {
                let inner = if depth == keys.len() {
                    "()".to_owned()
                } else {
                    default_text(&text, &keys[..depth], registry)
                };
                let filled = insert(&text[parent.value.clone()], &keys[depth - 1], &inner)
                    .map_err(|error| blame(error.under(&keys[..depth - 1])))?;
                text.replace_range(parent.value, &filled);
                self.origins.push((keys[..depth].to_vec(), origin.clone()));
            }
        }
        // The line break ends a comment that the value may close with.
        text.replace_range(outline::find(&text, &keys).1.value, &format!("{value}\n"));
        syntax::check(&text, &origin.file).map_err(|error| blame(Error::input(error.message())))?;
        self.text = brackets::normalized(text);
        self.origins.push((keys, origin));
        Ok(())
    }

    /// Whether the job's field `key` reads otherwise than in `other`.
    pub fn differs_from(&self, other: &Self, key: &str) -> bool {
        let value =
            |source: &'_ Self| source.text[outline::find(&source.text, &[key.to_owned()]).1.value].to_owned();
        value(self) != value(other)
    }

    /// Gives an error the place of the value that it blames.
    pub fn locate(&self, error: Error) -> Error {
        if error.place().is_some() {
            return error.without_path();
        }
        let origin = self.origins.iter().rev().find(|(path, _)| error.path().starts_with(path));
        let place = match (origin, &self.original) {
            (Some((_, place)), _) => place.clone(),
            (None, Some(text)) => match outline::find(text, error.path()) {
                (0, _) => Place::file(&self.file),
                (_, found) => Place::span(&self.file, text, found.start..found.value.end),
            },
            (None, None) => Place::file(&self.file),
        };
        error.located(place)
    }
}

/// Splits at dots; a key in double quotes may hold dots of its own.
fn split_path(path: &str) -> Vec<String> {
    let mut quoted = false;
    let keys = path.trim().split(|character| {
        quoted ^= character == '"';
        character == '.' && !quoted
    });
    keys.map(|key| key.trim_matches('"').to_owned()).collect()
}

/// The value `parent` with one more member.
fn insert(parent: &str, key: &str, value: &str) -> Result<String> {
    let members: Vec<_> = outline::children(parent).collect();
    let Some(bracket) = outline::opening(parent) else {
        return match outline::split_name(parent) {
            ("", _) => Err(Error::input(format!("the value `{parent}` has no member `{key}`"))),
            (name, _) => insert(&format!("{name}()"), key, value),
        };
    };
    let is_word = outline::split_name(key) == (key, "") && !key.is_empty();
    let member = match parent.as_bytes()[bracket] {
        b'{' => format!("{}: {value}", syntax::quote(key)),
        b'(' if is_word => format!("{key}: {value}"),
        b'[' if key.parse() == Ok(members.len()) => value.to_owned(),
        _ => return Err(Error::unknown("member", key, members.iter().map(|member| &member.key))),
    };
    let (at, comma) = members.last().map_or((bracket + 1, ""), |last| (last.value.end, ", "));
    Ok(format!("{}{comma}{member}{}", &parent[..at], &parent[at..]))
}

/// The text that stands for the value at `path` when the job leaves it out.
fn default_text(text: &str, path: &[String], registry: &Registry) -> String {
    let job = schema::of::<Job>();
    let mut current = &job;
    for (depth, key) in path.iter().enumerate() {
        let name = outline::split_name(&text[outline::find(text, &path[..depth]).1.value]).0;
        let plugin = slot_kind(current).and_then(|kind| registry.find(kind, name).ok());
        let forms = schema::alternatives(plugin.map_or(current, |entry| registry.schema(entry)));
        let members = forms.into_iter().flat_map(|form| {
            let form = form["properties"].get(name).unwrap_or(form);
            [&form["properties"][key], &form["items"], &form["additionalProperties"]]
        });
        current = members.into_iter().find(|member| member.is_object()).unwrap_or(&Value::Null);
    }
    let named = schema::slot_default(current).or_else(|| registry.default_of(slot_kind(current)?));
    match (named, current["type"].as_str()) {
        (Some(plugin), _) => plugin,
        (_, Some("array")) if current.get("maxItems").is_none() => "[]",
        (_, Some("object")) if current["additionalProperties"].is_object() => "{}",
        _ => "()",
    }
    .to_owned()
}

fn slot_kind(schema: &Value) -> Option<&str> {
    schema::alternatives(schema).into_iter().find_map(|form| form["x-slot"].as_str())
}
