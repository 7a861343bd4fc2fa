//! Numbers that vary with place and time.

mod interval;

use std::borrow::Cow;
use std::f64::consts::FRAC_PI_2;
use std::fmt;
use std::sync::Arc;

pub(crate) use interval::Interval;
use interval::{Exception, Extremes};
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

/// A function, with what it takes to bound it.
type Unary = (fn(f64) -> f64, Extremes);
type Binary = (fn(f64, f64) -> f64, Exception);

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
    ("sin", (f64::sin, Extremes::Periodic(FRAC_PI_2))),
    ("cos", (f64::cos, Extremes::Periodic(0.0))),
    ("tan", (f64::tan, Extremes::Poles)),
    ("asin", (f64::asin, Extremes::Ends)),
    ("acos", (f64::acos, Extremes::Ends)),
    ("atan", (f64::atan, Extremes::Ends)),
    ("sinh", (f64::sinh, Extremes::Ends)),
    ("cosh", (f64::cosh, Extremes::Zero)),
    ("tanh", (f64::tanh, Extremes::Ends)),
    ("exp", (f64::exp, Extremes::Ends)),
    ("ln", (f64::ln, Extremes::Ends)),
    ("sqrt", (f64::sqrt, Extremes::Ends)),
    ("abs", (f64::abs, Extremes::Zero)),
    ("step", (|x| f64::from(x >= 0.0), Extremes::Ends)),
];
const BINARY: [(&str, Binary); 3] = [
    ("min", (f64::min, Exception::None)),
    ("max", (f64::max, Exception::None)),
    ("atan2", (f64::atan2, Exception::BranchCut)),
];
/// From the loosest to the tightest.
const OPERATORS: [&[(&str, Binary)]; 3] = [
    &[
        ("<=", (|a, b| f64::from(a <= b), Exception::None)),
        (">=", (|a, b| f64::from(a >= b), Exception::None)),
        ("<", (|a, b| f64::from(a < b), Exception::None)),
        (">", (|a, b| f64::from(a > b), Exception::None)),
    ],
    &[("+", (|a, b| a + b, Exception::None)), ("-", (|a, b| a - b, Exception::None))],
    &[("*", (|a, b| a * b, Exception::None)), ("/", (|a, b| a / b, Exception::ZeroDivisor))],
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

    /// Bounds of what it is at a place throughout some times. They tighten as the times do.
    pub(crate) fn bounds(&self, place: [f64; 3], times: Interval) -> Interval {
        let Self::Expression(expression) = self else { return Interval::hull([self.at(place, times.low)]) };
        let mut stack = Vec::with_capacity(8);
        for operation in &expression.program {
            let mut pop = || stack.pop().unwrap_or(Interval::ALL);
            let bounds = match *operation {
                Operation::Number(number) => Interval::hull([number]),
                Operation::Variable(variable) => place.get(variable).map_or(times, |&x| Interval::hull([x])),
                Operation::Unary((function, extremes)) => pop().map(function, extremes),
                Operation::Binary((function, exception)) => {
                    let right = pop();
                    pop().combine(right, function, exception)
                }
            };
            stack.push(bounds);
        }
        stack.pop().unwrap_or(Interval::ALL)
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

/// The value of arithmetic on numbers, in the language of a job's expressions.
pub fn calculate(text: &str) -> crate::Result<f64> {
    let value = Value::Expression(Arc::new(Expression::parse(text).map_err(crate::Error::input)?));
    Some(value.at([f64::NAN; 3], f64::NAN))
        .filter(|number| number.is_finite() && !value.uses(|_| true))
        .ok_or_else(|| crate::Error::input("the expression is no finite number"))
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
                Operation::Unary((function, _)) => function(pop()),
                Operation::Binary((function, _)) => {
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
            self.program.push(Operation::Unary((|x| -x, Extremes::Ends)));
        } else {
            self.takes("+");
            self.atom()?;
            if self.takes("^") || self.takes("**") {
                self.signed()?;
                self.program.push(Operation::Binary((f64::powf, Exception::NegativeBase)));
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
    fn bounds_hold_every_value_and_tighten() {
        for text in [
            "sin(7 * t) * cos(3 * t) - t",
            "exp(-((t - 0.5) / 0.01)^2) + abs(t - 0.3) + cosh(t)",
            "(t < 0.4) * tan(t) / (t + 3) + step(t - 1)",
            "atan2(t - 1, x - 3) + max(t, 0.2)^3 - min(t, 1) + 2^t",
        ] {
            let value = Value::Expression(Arc::new(Expression::parse(text).unwrap()));
            for (start, width) in [(-1.0, 2.5), (0.25, 0.3), (0.499, 0.002), (0.9, 0.2), (0.7, 1e-6)] {
                let bounds = value.bounds([2.0; 3], Interval::hull([start, start + width]));
                let seen = Interval::hull(
                    (0..=999).map(|i| value.at([2.0; 3], start + width * f64::from(i) / 999.0)),
                );
                assert!(
                    seen.excess_over(bounds) <= 1e-12 && (width > 1e-5 || bounds.width() < 1e-4),
                    "{text}"
                );
            }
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
