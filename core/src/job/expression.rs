//! Numbers that vary with place and time.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// A number, or an expression in quotes.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Value {
    Number(f64),
    Expression(Arc<Expression>),
}

/// A formula in x, y, z and t.
#[derive(Debug)]
pub struct Expression {
    text: String,
    /// In postfix order.
    program: Vec<Operation>,
}

type Unary = fn(f64) -> f64;
type Binary = fn(f64, f64) -> f64;

#[derive(Clone, Copy, Debug)]
enum Operation {
    Number(f64),
    Variable(usize),
    Unary(Unary),
    Binary(Binary),
}

/// How deep brackets, calls and powers may nest.
const DEEPEST: usize = 64;
const VARIABLES: [&str; 4] = ["x", "y", "z", "t"];
const UNARY: [(&str, Unary); 14] = [
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("asin", f64::asin),
    ("acos", f64::acos),
    ("atan", f64::atan),
    ("sinh", f64::sinh),
    ("cosh", f64::cosh),
    ("tanh", f64::tanh),
    ("exp", f64::exp),
    ("ln", f64::ln),
    ("sqrt", f64::sqrt),
    ("abs", f64::abs),
    ("step", |x| f64::from(x >= 0.0)),
];
const BINARY: [(&str, Binary); 3] = [("min", f64::min), ("max", f64::max), ("atan2", f64::atan2)];
/// From the loosest to the tightest.
const OPERATORS: [&[(&str, Binary)]; 3] = [
    &[
        ("<=", |a, b| f64::from(a <= b)),
        (">=", |a, b| f64::from(a >= b)),
        ("<", |a, b| f64::from(a < b)),
        (">", |a, b| f64::from(a > b)),
    ],
    &[("+", |a, b| a + b), ("-", |a, b| a - b)],
    &[("*", |a, b| a * b), ("/", |a, b| a / b)],
];

impl Value {
    /// What it is at a place and a time.
    #[inline]
    pub(crate) fn at(&self, place: [f64; 3], time: f64) -> f64 {
        match self {
            Self::Number(number) => *number,
            Self::Expression(expression) => expression.evaluate([place[0], place[1], place[2], time]),
        }
    }

    pub(crate) fn varies_in_time(&self) -> bool {
        self.uses(|variable| variable == 3)
    }

    pub(crate) fn varies_in_space(&self) -> bool {
        self.uses(|variable| variable < 3)
    }

    fn uses(&self, is_meant: fn(usize) -> bool) -> bool {
        let is_used =
            |operation: &Operation| matches!(*operation, Operation::Variable(variable) if is_meant(variable));
        matches!(self, Self::Expression(expression) if expression.program.iter().any(is_used))
    }
}

impl Expression {
    fn parse(text: &str) -> Result<Self, String> {
        let mut parser = Parser { rest: text.trim_start(), program: Vec::new(), depth: 0 };
        let outcome = parser.operands(0).and_then(|()| match parser.rest {
            "" => Ok(()),
            _ => Err("expected an operator such as `*`".to_owned()),
        });
        let column = text[..text.len() - parser.rest.len()].chars().count() + 1;
        outcome.map_err(|cause| format!("{cause} at character {column} of the expression"))?;
        Ok(Self { text: text.to_owned(), program: parser.program })
    }

    fn evaluate(&self, variables: [f64; 4]) -> f64 {
        let mut stack = Vec::with_capacity(8);
        for operation in &self.program {
            let mut pop = || stack.pop().unwrap_or(f64::NAN);
            let value = match *operation {
                Operation::Number(number) => number,
                Operation::Variable(variable) => variables[variable],
                Operation::Unary(function) => function(pop()),
                Operation::Binary(function) => {
                    let right = pop();
                    function(pop(), right)
                }
            };
            stack.push(value);
        }
        stack.pop().unwrap_or(f64::NAN)
    }
}

impl PartialEq for Expression {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

struct Parser<'a> {
    rest: &'a str,
    program: Vec<Operation>,
    depth: usize,
}

impl Parser<'_> {
    fn takes(&mut self, token: &str) -> bool {
        self.rest.strip_prefix(token).map(|rest| self.rest = rest.trim_start()).is_some()
    }

    fn expect(&mut self, token: &str) -> Result<(), String> {
        if self.takes(token) { Ok(()) } else { Err(format!("expected `{token}`")) }
    }

    /// Operands between the operators of one level.
    fn operands(&mut self, level: usize) -> Result<(), String> {
        let Some(operators) = OPERATORS.get(level) else { return self.signed() };
        self.operands(level + 1)?;
        while let Some(&(_, function)) = operators.iter().find(|(token, _)| self.takes(token)) {
            self.operands(level + 1)?;
            self.program.push(Operation::Binary(function));
            if level == 0 && self.rest.starts_with(['<', '>']) {
                return Err("comparisons do not chain, so write `(a < x) * (x < b)`".to_owned());
            }
        }
        Ok(())
    }

    /// A power binds tighter than the sign before it, and from the right.
    fn signed(&mut self) -> Result<(), String> {
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(format!("more than {DEEPEST} levels of nesting"));
        }
        if self.takes("-") {
            self.signed()?;
            self.program.push(Operation::Unary(|x| -x));
        } else {
            self.takes("+");
            self.atom()?;
            if self.takes("^") || self.takes("**") {
                self.signed()?;
                self.program.push(Operation::Binary(f64::powf));
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn atom(&mut self) -> Result<(), String> {
        if self.takes("(") {
            return self.operands(0).and_then(|()| self.expect(")"));
        }
        let is_number = self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '.');
        let ends = |&(index, c): &(usize, char)| {
            let is_exponent = is_number && "+-".contains(c) && self.rest[..index].ends_with(['e', 'E']);
            !(c.is_alphanumeric() || c == '.' || c == '_' || is_exponent)
        };
        let word =
            &self.rest[..self.rest.char_indices().find(ends).map_or(self.rest.len(), |(index, _)| index)];
        let unary =
            UNARY.iter().find(|(name, _)| *name == word).map(|(_, function)| Operation::Unary(*function));
        let binary =
            BINARY.iter().find(|(name, _)| *name == word).map(|(_, function)| Operation::Binary(*function));
        let operation = match word {
            "" => return Err("expected a number, a name or `(`".to_owned()),
            "pi" => Operation::Number(std::f64::consts::PI),
            _ if is_number => Operation::Number(word.parse().map_err(|_| format!("`{word}` is no number"))?),
            _ => (VARIABLES
                .iter()
                .position(|name| *name == word)
                .map(Operation::Variable)
                .or(unary)
                .or(binary))
            .ok_or_else(|| {
                let functions: Vec<_> =
                    UNARY.iter().map(|(name, _)| *name).chain(BINARY.map(|(name, _)| name)).collect();
                format!("`{word}` is none of x, y, z, t, pi, {}", functions.join(", "))
            })?,
        };
        self.takes(word);
        if matches!(operation, Operation::Unary(_) | Operation::Binary(_)) {
            self.expect("(").and_then(|()| self.operands(0))?;
            if binary.is_some() {
                self.expect(",").and_then(|()| self.operands(0))?;
            }
            self.expect(")")?;
        }
        self.program.push(operation);
        Ok(())
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Number(number) => serializer.serialize_f64(*number),
            Self::Expression(expression) => serializer.serialize_str(&expression.text),
        }
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // Asked for any value, RON would round a number to single precision where that prints alike.
        let raw = <&ron::value::RawValue>::deserialize(deserializer)?.get_ron();
        match ron::from_str::<String>(raw) {
            Ok(text) => Ok(Self::Expression(Arc::new(Expression::parse(&text).map_err(de::Error::custom)?))),
            Err(_) => ron::from_str(raw)
                .map(Self::Number)
                .map_err(|_| de::Error::custom("expected a number, or an expression in quotes")),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Expression(expression) => f.write_str(&expression.text),
        }
    }
}

impl JsonSchema for Value {
    fn schema_name() -> Cow<'static, str> {
        "Value".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "x-type": "number or expression" })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn operators_bind_as_in_mathematics() {
        for (text, value) in [
            ("1 + 2 * 3 - 4 / 8", 6.5),
            ("-x^2", -4.0),
            ("2^3^2 / 2**-1", 1024.0),
            ("8 - 3 - 2", 3.0),
            ("1e3*(1 - cos(2*pi*t))", 2000.0),
            ("1.5e-1+.5E+1", 5.15),
            ("(t < 0.6) + (y >= 3) + step(-z) + max(x, min(y, z))", 5.0),
        ] {
            assert_eq!(Expression::parse(text).unwrap().evaluate([2.0, 3.0, 4.0, 0.5]), value, "{text}");
        }
    }

    #[test]
    fn mistakes_are_named_with_their_place() {
        for (text, words) in [
            ("", "expected a number"),
            ("2 x", "operator such as `*` at character 3"),
            ("2x", "`2x` is no number"),
            ("sin(τ)", "`τ` is none of"),
            ("(1 + 2", "expected `)`"),
            ("min(1)", "expected `,`"),
            ("0 < x < 1", "do not chain"),
            (&"(".repeat(100_000), "levels of nesting"),
        ] {
            let error = Expression::parse(text).unwrap_err();
            assert!(error.contains(words), "{error}");
        }
    }
}
