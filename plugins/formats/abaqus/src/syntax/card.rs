//! A keyword line with its data lines.

use billet_sdk::prelude::*;

use super::{Line, keywords, name};

/// A keyword line with its data lines.
pub struct Card<'a> {
    pub line: Line<'a>,
    /// In upper case, without star and blanks.
    pub keyword: String,
    /// Keys, spelt like the keyword, with their values as written.
    pub parameters: Vec<(String, &'a str)>,
    /// Runs of data lines; comments and the ends of included files lie between them.
    pub(super) data: Vec<Line<'a>>,
}

/// A word in upper case and without blanks.
pub(super) fn squeeze(text: &str) -> String {
    text.split_whitespace().collect::<String>().to_uppercase()
}

impl<'a> Card<'a> {
    pub(super) fn new(line: Line<'a>) -> Self {
        let mut quoted = false;
        let mut fields = line.text[1..].split(|character| {
            quoted ^= character == '"';
            character == ',' && !quoted
        });
        let keyword = keywords::whole_keyword(squeeze(fields.next().unwrap_or("")));
        let parameters = fields.filter(|field| !field.trim().is_empty()).map(|field| {
            let (key, value) = field.split_once('=').unwrap_or((field, ""));
            (keywords::whole_parameter(&keyword, squeeze(key)), value.trim())
        });
        let parameters = parameters.collect();
        Self { line, keyword, parameters, data: Vec::new() }
    }

    /// The keyword as a message names it.
    pub fn title(&self) -> String {
        let written = self.line.text.split(',').next().unwrap_or("").trim();
        written[..written.floor_char_boundary(40)].to_uppercase().escape_debug().to_string()
    }

    /// The value of a parameter as written; empty for a flag.
    pub fn value(&self, key: &str) -> Option<&'a str> {
        self.parameters.iter().find(|(known, _)| known == key).map(|&(_, value)| value)
    }

    pub fn has(&self, key: &str) -> bool {
        self.value(key).is_some()
    }

    /// The value of a parameter that chooses among fixed words.
    pub fn choice(&self, key: &str) -> Option<String> {
        self.value(key).map(squeeze)
    }

    pub fn is(&self, key: &str, choice: &str) -> bool {
        self.choice(key).is_some_and(|chosen| chosen == choice)
    }

    /// Whether a flag is set, if the card has it.
    pub fn switch(&self, key: &str) -> Option<bool> {
        self.choice(key).map(|choice| !matches!(choice.as_str(), "NO" | "OFF"))
    }

    /// The name that a parameter must give.
    pub fn name(&self, key: &str) -> Result<String> {
        self.value(key).map(name).filter(|name| !name.is_empty()).ok_or_else(|| {
            self.line.error(format!("{} lacks its {key}", self.title()), format!("add `{key}=...`"))
        })
    }

    pub fn optional_name(&self, key: &str) -> Result<Option<String>> {
        self.has(key).then(|| self.name(key)).transpose()
    }

    /// The length of its text.
    pub fn bytes(&self) -> usize {
        self.data.iter().chain([&self.line]).map(|run| run.text.len()).sum()
    }

    /// The data lines that are not blank, trimmed.
    pub fn lines(&self) -> impl Iterator<Item = Line<'a>> {
        let of_run = |&run: &Line<'a>| {
            let mut start = 0;
            let ends = memchr::memchr_iter(b'\n', run.text.as_bytes()).chain([run.text.len()]);
            ends.zip(run.number..).map(move |(end, number)| {
                let text = run.text[std::mem::replace(&mut start, end + 1)..end].trim_ascii();
                Line { number, text, ..run }
            })
        };
        self.data.iter().flat_map(of_run).filter(|line| !line.text.is_empty())
    }

    /// The data lines, of which there may be no more than `N`.
    pub fn few_lines<const N: usize>(&self) -> Result<[Option<Line<'a>>; N]> {
        let mut lines = self.lines();
        let few = std::array::from_fn(|_| lines.next());
        match lines.next() {
            Some(line) => Err(line.error(
                format!("{} has a data line too many", self.title()),
                "remove it, or put its keyword before it; a comment starts with **",
            )),
            None => Ok(few),
        }
    }
}
