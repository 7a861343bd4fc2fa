//! The table of eigenvalues.

use billet_sdk::prelude::*;

use crate::number::{self, append};

const HEADING: &str = "
     E I G E N V A L U E   O U T P U T

 MODE NO    EIGENVALUE                       FREQUENCY
                                     REAL PART            IMAGINARY PART
                           (RAD/TIME)      (CYCLES/TIME     (RAD/TIME)

";

/// Appends a row for each mode. The frequency of a negative eigenvalue is imaginary.
pub fn print(text: &mut String, modes: &Modes) {
    text.push_str(HEADING);
    for (mode, &eigenvalue) in modes.eigenvalues().iter().enumerate() {
        let [real, imaginary] = [eigenvalue, -eigenvalue].map(|square| square.max(0.0).sqrt());
        append(text, format_args!("{:7}", mode + 1));
        for value in [eigenvalue, real, modes.frequency(mode), imaginary] {
            append(text, format_args!("{:>16}", number::fraction(value)));
        }
        text.push('\n');
    }
}
