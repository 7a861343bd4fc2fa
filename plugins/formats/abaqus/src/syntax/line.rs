//! A line of a deck, and the fields between its commas.

use std::path::Path;

use billet_sdk::prelude::*;

/// A name as a deck compares it: in upper case and without quotes.
pub fn name(text: &str) -> String {
    text.trim().replace('"', "").to_uppercase()
}

/// Text with the place where it starts.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub file: &'a Path,
    pub number: usize,
    pub text: &'a str,
}

impl<'a> Line<'a> {
    pub fn place(&self) -> Place {
        Place::line(self.file, self.number, self.text.lines().next().unwrap_or(""))
    }

    pub fn error(&self, cause: impl Into<String>, remedy: impl Into<String>) -> Error {
        Error::input(cause).help(remedy).located(self.place())
    }

    pub fn defined_twice(&self, name: &str) -> Error {
        self.error(format!("{name} is defined twice"), "rename one of the two")
    }

    pub fn fields(self) -> Fields<'a> {
        Fields { line: self, rest: self.text }
    }

    /// Reads a finite number. As in Fortran, its exponent may start with `d`, or with a bare sign.
    pub fn real(&self, field: &str) -> Result<f64> {
        let number = fast_float2::parse(field).or_else(|_| {
            let sign = field
                .rfind(['+', '-'])
                .filter(|&at| field[..at].ends_with(|it: char| it.is_ascii_digit() || it == '.'));
            fast_float2::parse(match sign {
                Some(at) if field[..at].contains('.') => [&field[..at], "e", &field[at..]].concat(),
                _ => field.replace(['d', 'D'], "e"),
            })
        });
        number.ok().filter(|number: &f64| number.is_finite()).ok_or_else(|| self.misread(field, "a number"))
    }

    /// Reads an id or a count.
    pub fn integer(&self, field: &str) -> Result<u32> {
        field.parse().map_err(|_| self.misread(field, "a whole number from 0 to 4294967295"))
    }

    fn misread(&self, field: &str, wanted: &str) -> Error {
        let found = match &field[..field.floor_char_boundary(40)] {
            "" => "nothing".to_owned(),
            start => format!("`{}`", start.escape_debug()),
        };
        self.error(
            format!("expected {wanted}, but found {found}"),
            "commas separate the fields of a line, and decimals follow a point",
        )
    }
}

/// The fields of a line that are still to be read. A comma at its end starts no field.
pub struct Fields<'a> {
    line: Line<'a>,
    rest: &'a str,
}

impl<'a> Fields<'a> {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    /// The next field; empty if there is none.
    pub fn word(&mut self) -> &'a str {
        self.next().unwrap_or("")
    }

    #[inline]
    pub fn integer(&mut self) -> Result<u32> {
        let (mut value, mut length) = (0, 0);
        for digit in self.rest.bytes().take(9).take_while(u8::is_ascii_digit) {
            (value, length) = (value * 10 + u32::from(digit - b'0'), length + 1);
        }
        if length > 0 && self.ends_after(length) {
            return Ok(value);
        }
        let field = self.word();
        self.line.integer(field)
    }

    /// The next number, unless its field is empty or missing.
    #[inline]
    pub fn optional(&mut self) -> Result<Option<f64>> {
        if let Ok((value, length)) = fast_float2::parse_partial::<f64, _>(self.rest)
            && value.is_finite()
            && self.ends_after(length)
        {
            return Ok(Some(value));
        }
        let field = self.word();
        (!field.is_empty()).then(|| self.line.real(field)).transpose()
    }

    pub fn real(&mut self) -> Result<f64> {
        self.optional()?.ok_or_else(|| self.line.misread("", "a number"))
    }

    /// The next three numbers; those left out are zero.
    #[inline]
    pub fn vector(&mut self) -> Result<Vector3> {
        let mut component = || self.optional().map(Option::unwrap_or_default);
        Ok(Vector3::new(component()?, component()?, component()?))
    }

    /// Refuses any further field that says something. Preprocessors fill spare ones with zeros.
    pub fn finish(mut self) -> Result<()> {
        let line = self.line;
        match self.find(|field| !field.is_empty() && !line.real(field).is_ok_and(|spare| spare == 0.0)) {
            Some(field) => Err(self.line.misread(field, "the end of the line")),
            None => Ok(()),
        }
    }

    /// Moves on to the next field if this one has only `length` bytes.
    #[inline]
    fn ends_after(&mut self, length: usize) -> bool {
        match self.rest.as_bytes().get(length) {
            None => self.rest = "",
            Some(b',') => self.rest = self.rest[length + 1..].trim_ascii_start(),
            Some(_) => return false,
        }
        true
    }
}

impl<'a> Iterator for Fields<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        let (field, rest) = self.rest.split_once(',').unwrap_or((self.rest, ""));
        let found = (!self.is_empty()).then(|| field.trim());
        self.rest = rest.trim_ascii_start();
        found
    }
}
