//! Reading and writing RON, with errors that name the field.

use std::collections::HashSet;
use std::path::Path;

use ron::error::{Position, SpannedError};
use ron::extensions::Extensions;
use ron::ser::PrettyConfig;
use ron::value::RawValue;
use serde::{Deserialize, Serialize};

use super::outline;
use crate::error::{At, Error, Place, Result};

/// The deepest that brackets may nest.
const DEEPEST: usize = 32;

fn options() -> ron::Options {
    ron::Options::default().with_default_extension(Extensions::IMPLICIT_SOME)
}

/// Blanks out the attributes at the top of a file, which change nothing: `Some` is always implicit.
pub fn without_attributes(mut text: String, file: &Path) -> Result<String> {
    loop {
        let Some(start) = outline::tokens(&text).next().map(|token| token.start) else {
            return Err(Error::input("the file is empty").located(Place::file(file)));
        };
        let Some(length) = text[start..].find(']').filter(|_| text[start..].starts_with("#![")) else {
            return Ok(text);
        };
        let span = start..start + length + 1;
        let attribute: String = text[span.clone()].split_whitespace().collect();
        if attribute.starts_with("#![enable") && attribute != "#![enable(implicit_some)]" {
            let error = Error::input("of RON's extensions, only `implicit_some` is supported")
                .help("remove this line");
            return Err(error.located(Place::span(file, &text, span)));
        }
        let blanks: String =
            text[span.clone()].bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }).collect();
        text.replace_range(span, &blanks);
    }
}

/// Checks that `text`, the content of `file`, is one RON value.
pub fn check(text: &str, file: &Path) -> Result<()> {
    let place = |offset: usize| Place::span(file, text, offset..offset + 1);
    let mut depth = 0;
    for token in outline::tokens(text) {
        let word = &text[token.clone()];
        depth = (depth + usize::from(matches!(word, "(" | "[" | "{")))
            .saturating_sub(usize::from(matches!(word, ")" | "]" | "}")));
        if depth > DEEPEST {
            return Err(
                Error::input(format!("brackets nest more than {DEEPEST} deep")).located(place(token.start))
            );
        }
    }
    // The line break ends a comment that the text may close with.
    RawValue::from_ron(&format!("{text}\n")).map(drop).map_err(|error| {
        Error::input(error.code.to_string())
            .help("look for a missing comma, bracket or quote here or just before")
            .located(place(offset(text, error.span.end)))
    })
}

/// Refuses a field or key that stands twice, of which a map would silently keep the last.
pub fn check_keys(text: &str) -> Result<()> {
    let mut seen = HashSet::new();
    outline::children(text).try_for_each(|child| {
        if !seen.insert(child.key.clone()) {
            return Err(Error::input(format!("duplicate name `{}`", child.key))
                .help("keep one of the two")
                .at(&child.key));
        }
        check_keys(&text[child.value]).at(&child.key)
    })
}

/// Reads a value, with `Some` left implicit.
pub fn parse<'a, T: Deserialize<'a>>(text: &'a str) -> Result<T> {
    options().from_str(text).map_err(|SpannedError { code, span }| {
        let mut path = outline::path_at(text, offset(text, span.end));
        let error = match code {
            ron::Error::NoSuchStructField { expected, found, .. } => {
                Error::unknown("field", &found, expected)
            }
            ron::Error::NoSuchEnumVariant { expected, found, .. } => Error::unknown("name", &found, expected),
            ron::Error::MissingStructField { field, .. } => {
                // The parser stands on the closing bracket, which also ends the last member.
                path = outline::path_at(text, offset(text, span.end) + 1);
                Error::input(format!("the field `{field}` is missing")).help(format!("add `{field}: ...`"))
            }
            other => Error::input(other.to_string()),
        };
        error.under(&path)
    })
}

/// Writes a value, with one member per line down to `depth` levels.
pub fn write(value: &impl Serialize, depth: usize) -> Result<String> {
    let layout = PrettyConfig::default().depth_limit(depth).new_line("\n");
    options().to_string_pretty(value, layout).map_err(|cause| Error::input(cause.to_string()))
}

/// A string as a RON literal.
pub fn quote(text: &str) -> String {
    format!("{text:?}")
}

fn offset(text: &str, Position { line, col }: Position) -> usize {
    let start: usize = text.split_inclusive('\n').take(line.saturating_sub(1)).map(str::len).sum();
    text[start..].char_indices().nth(col.saturating_sub(1)).map_or(text.len(), |(at, _)| start + at)
}
