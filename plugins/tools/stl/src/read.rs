//! Text and binary STL files.

use std::path::Path;

use billet_sdk::prelude::*;
use billet_sdk::text;

const HEADER: usize = 84;
const RECORD: usize = 50;
const EXPORT_AGAIN: &str = "export or copy the file again";

/// A triangle as the file gives it.
pub struct Facet {
    /// The stored normal, which may be anything.
    pub normal: Vector3,
    pub corners: [Vector3; 3],
}

/// The triangles of a file: at least one, and all finite.
pub fn facets(path: &Path) -> Result<Vec<Facet>> {
    let bytes = text::read_bytes(path)?;
    let facets = match as_text(&bytes) {
        Some(text) => from_text(&text, path),
        None => from_binary(&bytes),
    };
    let empty = || Error::input("the file has no triangles").help("export the tool's surface again");
    facets
        .and_then(|facets| if facets.is_empty() { Err(empty()) } else { Ok(facets) })
        .map_err(|error| error.located(Place::file(path)))
}

/// The number of triangles that a binary header announces, and the bytes after it.
fn announced(bytes: &[u8]) -> Option<(usize, &[u8])> {
    let (header, body) = bytes.split_at_checked(HEADER)?;
    Some((u32::from_le_bytes(*header.last_chunk()?) as usize, body))
}

/// A binary header may begin with `solid` too, so the length and the zero bytes decide.
fn as_text(bytes: &[u8]) -> Option<String> {
    if announced(bytes).is_some_and(|(count, body)| count.checked_mul(RECORD) == Some(body.len())) {
        return None;
    }
    let mut text = text::decode(bytes.to_vec()).ok()?;
    text.truncate(text.trim_end_matches(['\0', '\x1a']).len());
    (!text.contains('\0')).then_some(text)
}

fn from_binary(bytes: &[u8]) -> Result<Vec<Facet>> {
    let Some((count, body)) = announced(bytes) else {
        return Err(Error::input("the file ends within the header of a binary STL").help(EXPORT_AGAIN));
    };
    let (records, _) = body.as_chunks::<RECORD>();
    let held = records.len();
    if held != count {
        let cause = if held < count {
            format!("the file ends in triangle {} of the {count} that its header announces", held + 1)
        } else {
            format!("the file holds {held} triangles, but its header announces {count}")
        };
        return Err(Error::input(cause).help(format!("it is damaged or no STL; {EXPORT_AGAIN}")));
    }
    let facet = |(index, record): (usize, &[u8; RECORD])| {
        let (numbers, _) = record.as_chunks::<4>();
        let vector = |at: usize| Vector3::from_fn(|i, _| f32::from_le_bytes(numbers[3 * at + i]).into());
        let corners = [1, 2, 3].map(vector);
        if corners.iter().flatten().all(|x| x.is_finite()) {
            Ok(Facet { normal: vector(0), corners })
        } else {
            let cause = format!("triangle {} has a coordinate that is not finite", index + 1);
            Err(Error::input(cause).help(EXPORT_AGAIN))
        }
    };
    records.iter().enumerate().map(facet).collect()
}

fn from_text(text: &str, path: &Path) -> Result<Vec<Facet>> {
    let mut words = Words { path, text, last: 0..0 };
    let mut facets = Vec::new();
    while !text[words.last.end..].trim_start().is_empty() {
        words.expect(&["solid"]).map_err(|error| error.help("a text STL begins with `solid`"))?;
        words.skip_name();
        while words.expect(&["facet", "endsolid"])? == "facet" {
            facets.push(words.facet()?);
        }
        words.skip_name();
    }
    Ok(facets)
}

/// The words of a text file, one after the other.
struct Words<'a> {
    path: &'a Path,
    text: &'a str,
    /// The bytes of the word that was read last.
    last: std::ops::Range<usize>,
}

impl<'a> Words<'a> {
    fn refuse(&self, cause: impl Into<String>) -> Error {
        Error::input(cause).help(EXPORT_AGAIN).located(Place::span(self.path, self.text, self.last.clone()))
    }

    fn next(&mut self) -> Result<&'a str> {
        let rest = self.text[self.last.end..].trim_start();
        let word = rest.split_whitespace().next();
        let word = word.ok_or_else(|| self.refuse("the file ends before `endsolid`"))?;
        let start = self.text.len() - rest.len();
        self.last = start..start + word.len();
        Ok(word)
    }

    fn skip_name(&mut self) {
        let rest = &self.text[self.last.end..];
        self.last.end += rest.find('\n').unwrap_or(rest.len());
    }

    fn expect(&mut self, keywords: &[&'static str]) -> Result<&'static str> {
        let word = self.next()?;
        let found = keywords.iter().copied().find(|keyword| word.eq_ignore_ascii_case(keyword));
        found.ok_or_else(|| self.refuse(format!("expected `{}`", keywords.join("` or `"))))
    }

    fn facet(&mut self) -> Result<Facet> {
        let mut facet = Facet { normal: Vector3::zeros(), corners: [Vector3::zeros(); 3] };
        self.expect(&["normal"])?;
        for component in &mut facet.normal {
            // A triangle without area gets a normal such as `-1.#IND`.
            *component = self.next()?.parse().unwrap_or(f64::NAN);
        }
        self.expect(&["outer"])?;
        self.expect(&["loop"])?;
        for corner in &mut facet.corners {
            self.expect(&["vertex"])?;
            for coordinate in corner {
                let number = self.next()?.parse().ok().filter(|x: &f64| x.is_finite());
                *coordinate = number.ok_or_else(|| self.refuse("the coordinate is not a finite number"))?;
            }
        }
        self.expect(&["endloop"])?;
        self.expect(&["endfacet"])?;
        Ok(facet)
    }
}
