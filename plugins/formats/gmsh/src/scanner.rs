//! The words, numbers and sections of a file, text or binary.

use std::path::Path;

use billet_sdk::prelude::*;
use billet_sdk::text;

/// How a binary file stores its numbers.
#[derive(Clone, Copy)]
struct Binary {
    is_big_endian: bool,
    /// The bytes of a `size_t`.
    size_width: usize,
}

/// A position in a file. Each read either advances or fails, so no count can make a loop hang.
pub struct Scanner<'a> {
    file: &'a Path,
    bytes: &'a [u8],
    at: usize,
    /// Where the last word or number started, which errors point at.
    mark: usize,
    section: &'a str,
    binary: Option<Binary>,
}

/// The start of a word, fit for a message.
pub fn shown(word: &[u8]) -> String {
    String::from_utf8_lossy(&word[..word.len().min(40)]).escape_debug().to_string()
}

impl<'a> Scanner<'a> {
    pub fn new(file: &'a Path, bytes: &'a [u8]) -> Self {
        Self { file, bytes, at: 0, mark: 0, section: "", binary: None }
    }

    pub fn is_binary(&self) -> bool {
        self.binary.is_some()
    }

    /// An error at the last thing read: at its line, or in a binary file at its byte.
    pub fn error(&self, cause: impl Into<String>) -> Error {
        let error = Error::input(cause).help("the file is damaged: save it again from Gmsh");
        if self.is_binary() {
            return error.context(format_args!("byte {}", self.mark));
        }
        let (before, after) = self.bytes.split_at(self.mark);
        let start = before.iter().rposition(|&byte| byte == b'\n').map_or(0, |newline| newline + 1);
        let end = self.mark + after.iter().position(|&byte| byte == b'\n').unwrap_or(after.len());
        let line = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
        let excerpt = String::from_utf8_lossy(&self.bytes[start..end]).replace(char::is_control, " ");
        error.located(Place::line(self.file, line, &excerpt))
    }

    fn truncated(&self) -> Error {
        self.error(format!("the file ends in the middle of ${}", self.section))
            .help("it was cut off: save or copy it again")
    }

    #[cold]
    fn unexpected(&self, wanted: &str, word: &[u8]) -> Error {
        match self.at == self.bytes.len() {
            true => self.truncated(),
            false => self.error(format!("expected {wanted} in ${}, found `{}`", self.section, shown(word))),
        }
    }

    #[inline]
    fn advance_while(&mut self, passes: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = &self.bytes[self.at..];
        let length = rest.iter().position(|&byte| !passes(byte)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    /// The next word, on this line or a later one.
    #[inline]
    pub fn word(&mut self) -> Result<&'a [u8]> {
        self.advance_while(|byte| byte.is_ascii_whitespace());
        if self.at == self.bytes.len() {
            return Err(self.truncated());
        }
        self.mark = self.at;
        Ok(self.advance_while(|byte| !byte.is_ascii_whitespace()))
    }

    /// Passes the end of the line, on which nothing more may stand.
    #[inline]
    pub fn end_line(&mut self) -> Result<()> {
        self.advance_while(|byte| matches!(byte, b' ' | b'\t' | b'\r'));
        match self.bytes.get(self.at) {
            None => {}
            Some(b'\n') => self.at += 1,
            Some(_) => {
                let word = self.word()?;
                return Err(self
                    .unexpected("the end of the line", word)
                    .help("this line has too many numbers, or the one before too few"));
            }
        }
        Ok(())
    }

    /// Passes the end of a node or an element, which in a text file is the end of its line.
    #[inline]
    pub fn end_record(&mut self) -> Result<()> {
        if self.is_binary() { Ok(()) } else { self.end_line() }
    }

    /// Passes the next section's first line and returns its name; `None` at the end of the file.
    pub fn open_section(&mut self) -> Result<Option<&'a str>> {
        let Ok(word) = self.word() else { return Ok(None) };
        let name = word.strip_prefix(b"$").and_then(|name| str::from_utf8(name).ok());
        let Some(name) = name.filter(|name| name.len() < 80 && !name.contains(char::is_control)) else {
            return Err(self.error(format!("expected a section such as $Nodes, found `{}`", shown(word))));
        };
        self.section = name;
        self.end_line()?;
        Ok(Some(name))
    }

    /// Moves to the section's last line.
    pub fn skip_section(&mut self) -> Result<()> {
        let end = format!("$End{}", self.section);
        let found = self.bytes[self.at..].windows(end.len()).position(|bytes| bytes == end.as_bytes());
        self.at += found.ok_or_else(|| self.truncated())?;
        Ok(())
    }

    /// Passes the section's last line.
    pub fn close_section(&mut self) -> Result<()> {
        let (word, end) = (self.word()?, format!("$End{}", self.section));
        if word == end.as_bytes() { Ok(()) } else { Err(self.unexpected(&end, word)) }
    }

    /// The text between double quotes on this line.
    pub fn quoted(&mut self) -> Result<String> {
        let rest = self.advance_while(|byte| byte != b'\n').trim_ascii();
        match rest {
            [b'"', name @ .., b'"'] => text::decode(name.to_vec()),
            _ => Err(self.unexpected("a name in double quotes", rest)),
        }
    }

    /// A whole number that is text even in a binary file.
    #[inline]
    pub fn decimal(&mut self) -> Result<u64> {
        let word = self.word()?;
        digits(word).ok_or_else(|| self.unexpected("a whole number", word))
    }

    /// A count that stands on a line of its own, as text.
    pub fn count_line(&mut self) -> Result<u64> {
        let count = self.decimal()?;
        self.end_line()?;
        Ok(count)
    }

    /// Reads the number 1 that tells the byte order, and takes all numbers as binary from here on.
    pub fn start_binary(&mut self, size_width: usize) -> Result<()> {
        let is_big_endian = self.bytes.get(self.at) == Some(&0);
        self.binary = Some(Binary { is_big_endian, size_width });
        match self.int()? {
            1 => Ok(()),
            _ => Err(self.error("the mark of the byte order is wrong")),
        }
    }

    /// The next `N` bytes in little-endian order.
    #[inline]
    fn raw<const N: usize>(&mut self, binary: Binary) -> Result<[u8; N]> {
        let mut bytes = *self.bytes[self.at..].first_chunk::<N>().ok_or_else(|| self.truncated())?;
        (self.mark, self.at) = (self.at, self.at + N);
        if binary.is_big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    /// An `int` whose sign tells an orientation, without that sign.
    pub fn magnitude(&mut self) -> Result<u64> {
        if let Some(binary) = self.binary {
            return Ok(i32::from_le_bytes(self.raw(binary)?).unsigned_abs().into());
        }
        let word = self.word()?;
        digits(word.strip_prefix(b"-").unwrap_or(word)).ok_or_else(|| self.unexpected("a whole number", word))
    }

    /// An `int` that cannot be negative.
    #[inline]
    pub fn int(&mut self) -> Result<u64> {
        let Some(binary) = self.binary else { return self.decimal() };
        let value = i32::from_le_bytes(self.raw(binary)?);
        value.try_into().map_err(|_| self.error(format!("{value} in ${} is negative", self.section)))
    }

    /// A `size_t`.
    #[inline]
    pub fn size(&mut self) -> Result<u64> {
        match self.binary {
            None => self.decimal(),
            Some(binary) if binary.size_width == 4 => Ok(u32::from_le_bytes(self.raw(binary)?).into()),
            Some(binary) => Ok(u64::from_le_bytes(self.raw(binary)?)),
        }
    }

    /// A `double`.
    #[inline]
    fn real(&mut self) -> Result<f64> {
        if let Some(binary) = self.binary {
            return Ok(f64::from_le_bytes(self.raw(binary)?));
        }
        let word = self.word()?;
        fast_float2::parse(word).map_err(|_| self.unexpected("a number", word))
    }

    /// Passes `count` numbers of the type `double`.
    pub fn skip_reals(&mut self, count: u64) -> Result<()> {
        (0..count).try_for_each(|_| self.real().map(drop))
    }

    /// Three finite coordinates.
    #[inline]
    pub fn position(&mut self) -> Result<[f64; 3]> {
        let position = [self.real()?, self.real()?, self.real()?];
        match position.iter().all(|x| x.is_finite()) {
            true => Ok(position),
            false => Err(self.error("a coordinate is not a finite number")),
        }
    }
}

#[inline]
fn digits(word: &[u8]) -> Option<u64> {
    const MOST_DIGITS: usize = 19;
    let append = |value: u64, byte: &u8| byte.is_ascii_digit().then(|| 10 * value + u64::from(byte - b'0'));
    if matches!(word.len(), 1..=MOST_DIGITS) { word.iter().try_fold(0, append) } else { None }
}
