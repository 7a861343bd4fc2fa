//! Cuts a line into words, without its comments and its checksum.

use std::fmt::{self, Display};

use billet_sdk::prelude::*;

/// A letter in upper case with its number.
#[derive(Clone, Copy)]
pub struct Word {
    pub letter: char,
    pub value: f64,
    /// Without a decimal point, some controls count in thousandths.
    pub has_point: bool,
}

impl Display for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.letter, self.value)
    }
}

/// The words of a line.
pub fn split(line: &str) -> Result<Vec<Word>> {
    let code = code(line)?;
    if code.starts_with('/') {
        return Err(Error::input("block delete (`/`) is not supported")
            .help("a switch on the machine decides whether this line runs: remove the slash or the line"));
    }
    if code.contains(['#', '[', '<', '=']) {
        return Err(Error::input("macros, parameters and expressions are not supported")
            .help("have the post-processor write plain numbers"));
    }
    let (mut words, mut rest) = (Vec::new(), code.trim_start());
    while let Some(letter) = rest.chars().next() {
        if !letter.is_ascii_alphabetic() {
            return Err(Error::input(format!("expected a letter, but found `{}`", letter.escape_debug()))
                .help("a word is a letter and a number such as X1.5; comments stand in ( ) or after ;"));
        }
        let after = rest[1..].trim_start();
        let end = after.find(|next| !matches!(next, '0'..='9' | '.' | '+' | '-')).unwrap_or(after.len());
        let Some(value) = after[..end].parse().ok().filter(|value: &f64| value.abs() < 1e15) else {
            return Err(Error::input(format!("`{letter}` is not followed by a number that can be read"))
                .help("a word is a letter and a number such as X1.5; comments stand in ( ) or after ;"));
        };
        words.push(Word {
            letter: letter.to_ascii_uppercase(),
            value,
            has_point: after[..end].contains('.'),
        });
        rest = after[end..].trim_start();
    }
    Ok(words)
}

/// The line without comments and checksum. Some editors end a file with Ctrl-Z.
fn code(line: &str) -> Result<String> {
    let line = line.trim_end_matches('\u{1a}');
    let (mut code, mut rest) = (String::new(), line);
    while let Some(at) = rest.find(['(', ';', '*']) {
        code += &rest[..at];
        let after = &rest[at + 1..];
        rest = match rest.as_bytes()[at] {
            b'(' => {
                code.push(' ');
                after_comment(after)?
            }
            b'*' => after_checksum(&line[..line.len() - rest.len() + at], after)?,
            _ => "",
        };
    }
    code += rest;
    Ok(code.trim().to_owned())
}

/// What follows the parenthesis that closes a comment.
fn after_comment(comment: &str) -> Result<&str> {
    let mut depth = 1;
    let end = comment.find(|character| {
        depth += i32::from(character == '(') - i32::from(character == ')');
        depth == 0
    });
    let open = || Error::input("this comment is not closed").help("end it with `)` on the same line");
    end.map(|end| &comment[end + 1..]).ok_or_else(open)
}

/// What follows a checksum, which is the exclusive or of the bytes `before` its star.
fn after_checksum<'a>(before: &str, after: &'a str) -> Result<&'a str> {
    let rest = after.trim_start_matches(|character: char| character.is_ascii_digit());
    let (stated, actual) =
        (&after[..after.len() - rest.len()], before.bytes().fold(0, |sum, byte| sum ^ byte));
    if stated.is_empty() || stated.parse() == Ok(actual) {
        return Ok(rest);
    }
    Err(Error::input(format!("the checksum of this line is {actual}, not the one after `*`"))
        .help("the line was changed or damaged: check it, and remove the checksum"))
}
