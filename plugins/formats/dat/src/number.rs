//! Numbers as Fortran prints them.

use std::fmt::{Arguments, Write};

/// Appends formatted text.
pub fn append(text: &mut String, more: Arguments) {
    // Writing to a string cannot fail.
    let _ = text.write_fmt(more);
}

/// Appends a column such as ` -1.844545E-04`.
pub fn column(text: &mut String, value: f64) {
    text.push_str(if value < 0.0 { " -" } else { "  " });
    let exponent = digits(text, value.abs());
    append(text, format_args!("E{exponent:+03}"));
}

/// A number with no digit before its point, such as `0.1000000E+01`.
pub fn fraction(value: f64) -> String {
    let mut text = String::new();
    let exponent = digits(&mut text, value.abs()) + i32::from(value != 0.0);
    let sign = if value < 0.0 { "-" } else { "" };
    format!("{sign}0.{}E{exponent:+03}", text.replace('.', ""))
}

/// Appends seven digits with a point after the first, and returns their power of ten.
fn digits(text: &mut String, value: f64) -> i32 {
    let start = text.len();
    append(text, format_args!("{value:.6E}"));
    let Some(mark) = text[start..].find('E').map(|offset| start + offset) else { return 0 };
    let exponent = text[mark + 1..].parse().unwrap_or(0);
    text.truncate(mark);
    exponent
}
