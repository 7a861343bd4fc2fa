//! `*PARAMETER`, whose values take the place of `<name>` anywhere in a deck.

use std::collections::HashMap;

use billet_sdk::prelude::*;

use super::{Card, Line};

/// The text of each value. A whole number has no point, as in Python.
#[derive(Default)]
pub struct Parameters(HashMap<String, String>);

const MOST_BYTES: usize = 80;

impl Parameters {
    /// Evaluates all definitions in their order. The last of a name holds throughout the deck.
    pub fn read<'a>(cards: impl Iterator<Item = &'a Card<'a>>) -> Result<Self> {
        let mut all = Self::default();
        for line in cards.flat_map(Card::lines) {
            let statements = line.text.split('#').next().unwrap_or("").split(';');
            for statement in statements.filter(|statement| !statement.trim().is_empty()) {
                let parts = statement.split_once('=').map(|(name, value)| (name.trim(), value.trim()));
                let Some((name, value)) =
                    parts.filter(|(name, _)| word_length(name) == name.len() && !name.is_empty())
                else {
                    return Err(
                        line.error("this is no definition of a parameter", "write `name = expression`")
                    );
                };
                all.0.insert(name.to_owned(), all.evaluate(value, line)?);
            }
        }
        Ok(all)
    }

    fn evaluate(&self, expression: &str, line: Line) -> Result<String> {
        let is_plain = |text: &&str| text.len() <= MOST_BYTES && !text.contains(['\'', '"', '*', '<']);
        let quoted =
            ['\'', '"'].into_iter().find_map(|quote| expression.strip_prefix(quote)?.strip_suffix(quote));
        if let Some(text) = quoted.filter(is_plain).or(self.0.get(expression).map(String::as_str)) {
            return Ok(text.to_owned());
        }
        let remedy = "use numbers, earlier parameters, + - * / **, pi and the usual functions";
        if expression.contains('^') {
            return Err(line.error("`^` is no power in a parameter", remedy));
        }
        let (python, mut text, mut is_whole) = (expression.replace("**", "^"), String::new(), true);
        // Whether the last operand was a whole number, and whether one is being divided.
        let (mut rest, mut was_whole, mut divides, mut divisions) = (python.as_str(), false, false, 0);
        while let Some(next) = rest.chars().next() {
            let (token, after) = rest.split_at(token_length(rest).max(next.len_utf8()));
            let value = self.0.get(token).map_or(token, String::as_str);
            if value.parse::<f64>().is_ok() || word_length(token) > 0 {
                let is_integer = value.parse::<i64>().is_ok();
                divisions += usize::from(divides && is_integer);
                (is_whole, was_whole, divides) = (is_whole && is_integer, is_integer, false);
            }
            divides |= token == "/" && was_whole;
            text += &match token {
                _ if self.0.contains_key(token) => format!("({value})"),
                "log" => "ln".to_owned(),
                "float" => String::new(),
                "x" | "y" | "z" | "t" => {
                    return Err(line.error(format!("the parameter `{token}` is not defined"), remedy));
                }
                _ => token.to_owned(),
            };
            rest = after;
        }
        let number = calculate(&text).map_err(|error| line.error(error.message(), remedy))?;
        if divisions > 0 && !(is_whole && number.fract() == 0.0 && divisions == 1) {
            return Err(line.error(
                "this divides whole numbers, which Abaqus rounds down before its release of 2024 and not since",
                "give one of them a decimal point",
            ));
        }
        Ok(if is_whole && number.fract() == 0.0 && number.abs() < 1e15 {
            format!("{number}")
        } else {
            format!("{number:?}")
        })
    }

    /// The text with each `<name>` replaced. An unknown name stays, and is refused where it is read.
    pub fn substitute(&self, text: &str) -> String {
        let mut pieces = text.split('<');
        let mut done = pieces.next().unwrap_or("").to_owned();
        for piece in pieces {
            match piece.split_once('>').and_then(|(name, rest)| Some((self.0.get(name.trim())?, rest))) {
                Some((value, rest)) => done.extend([value, rest]),
                None => done.extend(["<", piece]),
            }
        }
        done
    }
}

/// The length of the name that a text starts with.
fn word_length(text: &str) -> usize {
    let length = text.find(|next: char| !next.is_ascii_alphanumeric() && next != '_').unwrap_or(text.len());
    if text.starts_with(|first: char| first.is_ascii_digit()) { 0 } else { length }
}

/// The same of a name or of a number without a sign.
fn token_length(text: &str) -> usize {
    match text.starts_with(|first: char| first.is_ascii_digit() || first == '.') {
        true => fast_float2::parse_partial::<f64, _>(text).map_or(0, |(_, length)| length),
        false => word_length(text),
    }
}
