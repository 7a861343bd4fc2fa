//! Reads a deck with all that it includes, and finds its cards.

use std::collections::HashSet;
use std::ops::Range;
use std::path::{Path, PathBuf};

use billet_sdk::prelude::*;
use billet_sdk::text;

use super::parameters::Parameters;
use super::{Card, Line};

const DEEPEST: usize = 16;
const MOST_FILES: usize = 4096;
/// The most bytes that come from files that were included before.
const MOST_REPEATED: usize = 200_000_000;

/// The text of a deck and of the files that it includes.
#[derive(Default)]
pub struct Files {
    texts: Vec<(PathBuf, String)>,
    /// In reading order, each with the index of its file.
    pieces: Vec<(usize, Piece)>,
    seen: HashSet<PathBuf>,
    repeated: usize,
    parameters: Option<Parameters>,
}

/// A keyword line, or a run of data lines.
struct Piece {
    bytes: Range<usize>,
    number: usize,
    is_keyword: bool,
}

impl Files {
    pub fn read(deck: &Path) -> Result<Self> {
        let mut files = Self::default();
        files.add(deck, &mut Vec::new())?;
        let cards = files.cards()?;
        let mut definitions = cards.iter().filter(|card| card.keyword == "PARAMETER").peekable();
        if definitions.peek().is_some() {
            let mut again = Self { parameters: Some(Parameters::read(definitions)?), ..Self::default() };
            return again.add(deck, &mut Vec::new()).map(|()| again);
        }
        Ok(files)
    }

    /// The start of the deck, with its comments.
    pub fn head(&self) -> &str {
        let text = &self.texts[0].1;
        &text[..text.floor_char_boundary(1000)]
    }

    pub fn cards(&self) -> Result<Vec<Card<'_>>> {
        let mut cards: Vec<Card> = Vec::new();
        for (file, piece) in &self.pieces {
            let line = self.line(*file, piece);
            match cards.last_mut() {
                _ if piece.is_keyword => cards.push(Card::new(line)),
                Some(card) => card.data.push(line),
                None => {
                    return Err(line.error(
                        "this line stands before the first keyword",
                        "a keyword starts with *, and a comment with **",
                    ));
                }
            }
        }
        Ok(cards)
    }

    fn line(&self, file: usize, piece: &Piece) -> Line<'_> {
        let (path, text) = &self.texts[file];
        Line { file: path, number: piece.number, text: &text[piece.bytes.clone()] }
    }

    /// Adds a file to those that are `open`, each of which includes the next.
    fn add(&mut self, path: &Path, open: &mut Vec<PathBuf>) -> Result<()> {
        let identity = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        if open.contains(&identity) {
            return Err(Error::input(format!("{} includes itself in a cycle", path.display()))
                .help("remove this *INCLUDE"));
        }
        if open.len() > DEEPEST || self.texts.len() > MOST_FILES {
            return Err(Error::input(format!(
                "includes nest over {DEEPEST} deep or number over {MOST_FILES}"
            ))
            .help("join some of the files"));
        }
        let (file, text) = (self.texts.len(), text::read(path)?);
        let text = self.parameters.as_ref().map(|parameters| parameters.substitute(&text)).unwrap_or(text);
        let pieces = cut(&text);
        if !self.seen.insert(identity.clone()) {
            self.repeated += text.len() + 200 * pieces.len();
        }
        if self.repeated > MOST_REPEATED {
            let cause =
                format!("files are included again and again, to over {} MB", MOST_REPEATED / 1_000_000);
            return Err(Error::input(cause).help("include each large file once"));
        }
        self.texts.push((path.to_owned(), text));
        open.push(identity);
        for piece in pieces {
            let card = piece.is_keyword.then(|| Card::new(self.line(file, &piece)));
            let is_include = card.as_ref().is_some_and(|card| card.keyword == "INCLUDE");
            // Any card may take its data lines from a file.
            let input = card.filter(|card| is_include || (card.has("INPUT") && card.role().is_some()));
            let input =
                input.map(|card| self.included(&card).map(|path| (path, card.line.place()))).transpose()?;
            self.pieces.extend((!is_include).then_some((file, piece)));
            if let Some((included, place)) = input {
                self.add(&included, open).map_err(|error| error.located(place))?;
            }
        }
        open.pop();
        Ok(())
    }

    /// The file that a card names: beside the card's own file, or else beside the deck.
    fn included(&self, card: &Card) -> Result<PathBuf> {
        let Some(input) =
            card.value("INPUT").filter(|_| card.keyword != "INCLUDE" || card.parameters.len() == 1)
        else {
            return Err(card.line.error("*INCLUDE takes one parameter", "write `*INCLUDE, INPUT=file`"));
        };
        let input = input.trim_matches('"').replace('\\', "/");
        let [near, far] =
            [card.line.file, &self.texts[0].0].map(|file| file.parent().unwrap_or(file).join(&input));
        Ok(if !near.exists() && far.exists() { far } else { near })
    }
}

/// Cuts a text at the lines that start with a star, and drops the comments.
fn cut(text: &str) -> Vec<Piece> {
    let bytes = text.as_bytes();
    let line_end = |at: usize| memchr::memchr(b'\n', &bytes[at..]).map_or(bytes.len(), |end| at + end);
    let (mut pieces, mut counted, mut number) = (Vec::new(), 0, 1);
    let mut push = |range: Range<usize>, is_keyword| {
        let start = range.end - text[range.clone()].trim_ascii_start().len();
        if start < range.end {
            number += memchr::memchr_iter(b'\n', &bytes[counted..start]).count();
            counted = start;
            pieces.push(Piece { bytes: start..range.end, number, is_keyword });
        }
    };
    let (mut data, mut searched) = (0, 0);
    while let Some(star) = memchr::memchr(b'*', &bytes[searched..]).map(|offset| searched + offset) {
        let start = memchr::memrchr(b'\n', &bytes[..star]).map_or(0, |newline| newline + 1);
        searched = line_end(star);
        if !text[start..star].trim().is_empty() {
            continue;
        }
        push(data..start, false);
        if !text[star..].starts_with("**") {
            // After a comma, a line with `KEY=value` or a flag of `*STEP` carries the parameters on.
            while searched < text.len() && text[star..searched].trim_end().ends_with(',') {
                let next = &text[searched + 1..line_end(searched + 1)];
                let is_flag = |word: &str| {
                    ["NLGEOM", "PERTURBATION"].iter().any(|flag| word.trim().eq_ignore_ascii_case(flag))
                };
                if !(next.contains('=') || next.split(',').any(is_flag)) || next.contains('*') {
                    break;
                }
                searched += 1 + next.len();
            }
            push(star..searched, true);
        }
        data = searched;
    }
    push(data..text.len(), false);
    pieces
}
