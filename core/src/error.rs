//! The one error type: where, why and what to do.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

/// The result of anything in Billet that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Who can mend an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The job, or a file that it names, is wrong.
    Input,
    /// This increment cannot be solved; a smaller one may be.
    Increment,
    /// The analysis cannot go on.
    Analysis,
}

/// A position in a text file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The file, or the command-line argument that stands in for one.
    pub file: PathBuf,
    /// The line, counted from 1; 0 stands for the whole file.
    pub line: usize,
    /// The text of that line.
    pub excerpt: String,
    /// The bytes of `excerpt` to underline.
    pub span: std::ops::Range<usize>,
}

impl Place {
    const LONGEST_EXCERPT: usize = 240;

    /// A whole file.
    pub fn file(file: &Path) -> Self {
        Self::line(file, 0, "")
    }

    /// A whole line.
    pub fn line(file: &Path, line: usize, text: &str) -> Self {
        let excerpt = text[..text.floor_char_boundary(Self::LONGEST_EXCERPT)].trim_end().to_owned();
        Self { file: file.to_owned(), line, span: 0..excerpt.len(), excerpt }
    }

    /// The bytes `span` of a file's text, as far as they lie on one line.
    pub fn span(file: &Path, text: &str, span: std::ops::Range<usize>) -> Self {
        let at = text.floor_char_boundary(span.start);
        let line_start = text[..at].rfind('\n').map_or(0, |newline| newline + 1);
        let start = line_start.max(text.floor_char_boundary(at.saturating_sub(Self::LONGEST_EXCERPT / 2)));
        let number = 1 + text[..at].matches('\n').count();
        let mut place = Self::line(file, number, text[start..].lines().next().unwrap_or(""));
        let clip = |offset: usize| place.excerpt.floor_char_boundary(offset.max(at) - start);
        place.span = clip(at)..clip(span.end);
        place
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            0 => write!(f, "{}", self.file.display()),
            line => write!(f, "{}:{line}", self.file.display()),
        }
    }
}

/// A failure with its cause and, where known, its place and remedy.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    help: Option<String>,
    path: Vec<String>,
    place: Option<Place>,
    incompatible: bool,
}

impl Error {
    fn new(kind: ErrorKind, message: String) -> Self {
        Self(Box::new(Details {
            kind,
            message,
            help: None,
            path: Vec::new(),
            place: None,
            incompatible: false,
        }))
    }

    /// Bad input.
    pub fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message.into())
    }

    /// Bad input whose pieces are each right but cannot work together. A matrix skips such a run.
    pub fn incompatible(message: impl Into<String>) -> Self {
        Self::input(message).into_incompatible()
    }

    /// A failure that asks for a smaller increment.
    pub fn increment(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Increment, message.into())
    }

    /// A failure that ends the analysis.
    pub fn analysis(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Analysis, message.into())
    }

    /// A result file that could not be written.
    pub fn writing(path: &Path, cause: impl Display) -> Self {
        Self::analysis(format!("cannot write {}: {cause}", path.display()))
            .help("free some space, or name another folder with --out")
    }

    /// A name that is not among the `known` ones; the remedy suggests the nearest.
    pub fn unknown(what: &str, name: &str, known: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        const MOST_LISTED: usize = 30;
        let known: Vec<String> = known.into_iter().map(|name| name.as_ref().to_owned()).collect();
        let likeness =
            |other: &str| strsim::normalized_damerau_levenshtein(&name.to_lowercase(), &other.to_lowercase());
        let nearest = known.iter().rev().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
        let mut list = known[..known.len().min(MOST_LISTED)].join(", ");
        if known.len() > MOST_LISTED {
            list += ", ...";
        }
        Self::input(format!("unknown {what} `{name}`")).help(match nearest {
            None => format!("there is no {what} to choose from"),
            Some(nearest) if likeness(nearest) >= 0.5 => format!("did you mean `{nearest}`? Known: {list}"),
            Some(_) => format!("known: {list}"),
        })
    }

    /// Says what the user can do about it.
    #[must_use]
    pub fn help(mut self, remedy: impl Into<String>) -> Self {
        self.0.help = Some(remedy.into());
        self
    }

    /// Puts `context` in front of the message.
    #[must_use]
    pub fn context(mut self, context: impl Display) -> Self {
        self.0.message = format!("{context}: {}", self.0.message);
        self
    }

    /// Blames a field, list index or map key of the job. Outer callers add the outer keys.
    #[must_use]
    pub fn at(mut self, key: impl Display) -> Self {
        self.0.path.insert(0, key.to_string());
        self
    }

    /// Blames a place in a file, unless one is blamed already.
    #[must_use]
    pub fn located(mut self, place: Place) -> Self {
        self.0.place.get_or_insert(place);
        self
    }

    /// The same error as another kind.
    #[must_use]
    pub fn into_kind(mut self, kind: ErrorKind) -> Self {
        self.0.kind = kind;
        self
    }

    /// Who can mend it.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Whether it refuses a combination, and not a single value; see [`incompatible`](Self::incompatible).
    pub fn is_incompatible(&self) -> bool {
        self.0.incompatible
    }

    /// The cause, without place and remedy.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What the user can do about it.
    pub fn remedy(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The keys that lead to the blamed value of the job.
    pub fn path(&self) -> &[String] {
        &self.0.path
    }

    /// The blamed place in a file.
    pub fn place(&self) -> Option<&Place> {
        self.0.place.as_ref()
    }

    /// Marks a refusal as that of a combination; a panic stays what it is.
    pub(crate) fn into_incompatible(mut self) -> Self {
        self.0.incompatible = self.0.kind == ErrorKind::Input;
        self
    }

    pub(crate) fn without_path(mut self) -> Self {
        self.0.path.clear();
        self
    }

    /// Blames the value at `path`, unless a slot has given the error its whole path already.
    pub(crate) fn within(self, path: &[&str]) -> Self {
        let is_placed = self.path().first().is_some_and(|first| first == path[0]);
        if is_placed { self } else { path.iter().rev().fold(self, Self::at) }
    }

    pub(crate) fn under(self, path: &[String]) -> Self {
        path.iter().rev().fold(self, Self::at)
    }
}

impl Display for Details {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = &self.place {
            write!(f, "{place}: ")?;
        }
        if !self.path.is_empty() {
            write!(f, "{}: ", self.path.join("."))?;
        }
        write!(f, "{}", self.message)?;
        self.help.iter().try_for_each(|help| write!(f, " ({help})"))
    }
}

/// [`Error::at`] for results.
pub trait At {
    /// Blames a field, list index or map key of the job.
    #[must_use]
    fn at(self, key: impl Display) -> Self;
}

impl<T> At for Result<T> {
    fn at(self, key: impl Display) -> Self {
        self.map_err(|error| error.at(key))
    }
}
