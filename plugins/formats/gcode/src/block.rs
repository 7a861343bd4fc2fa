//! The words of one line by their meaning, and the refusal of those that are not supported.

use billet_sdk::prelude::*;

use crate::words::Word;

/// How the tool goes to its target.
#[derive(Clone, Copy, PartialEq)]
pub enum Travel {
    Rapid,
    Line,
    Arc { clockwise: bool },
}

/// What a line asks for, in the units of the program.
#[derive(Default)]
pub struct Block {
    pub travel: Option<Travel>,
    /// G80 leaves no motion in force.
    pub cancels_travel: bool,
    /// The axis normal to the plane of arcs.
    pub normal: Option<usize>,
    /// Millimetres per unit.
    pub unit: Option<f64>,
    pub is_relative: Option<bool>,
    pub feed: Option<f64>,
    pub dwell: Option<f64>,
    pub target: [Option<f64>; 3],
    /// From the start of an arc to its centre.
    pub offset: [Option<f64>; 3],
    pub radius: Option<f64>,
    pub names_program: bool,
    pub ends_program: bool,
}

/// G codes, times ten, that leave the path as it is programmed.
const IDLE_G: [u32; 12] = [90, 150, 400, 490, 500, 540, 610, 611, 640, 690, 911, 940];
/// G codes, times ten, that concern only the spindle or the return from canned cycles.
const ASIDE_G: [u32; 3] = [970, 980, 990];
/// Stops, and the switches of spindle, tool changer and coolant.
const IDLE_M: [u32; 12] = [0, 1, 3, 4, 5, 6, 7, 8, 9, 19, 48, 49];

impl Block {
    pub fn new(words: &[Word]) -> Result<Self> {
        let mut block = Self::default();
        let has_g = |code: f64| words.iter().any(|word| word.letter == 'G' && word.value == code);
        let value = |letter: char| words.iter().find(|word| word.letter == letter).map(|word| word.value);
        // The codes go first, since they say best why a line is refused.
        for &word in words {
            match word.letter {
                'G' if word.value == 43.0 && value('H') == Some(0.0) => {}
                'G' => block.take_g(word)?,
                'M' => block.take_m(word)?,
                _ => {}
            }
        }
        for (index, &word) in words.iter().enumerate().filter(|(_, word)| !"GM".contains(word.letter)) {
            if words[..index].iter().any(|earlier| earlier.letter == word.letter) {
                return Err(Error::input(format!("{} stands twice on this line", word.letter))
                    .help("give each move a line of its own"));
            }
            match word.letter {
                'X' | 'Y' | 'Z' => block.target[word.letter as usize - 'X' as usize] = Some(word.value),
                'I' | 'J' | 'K' => block.offset[word.letter as usize - 'I' as usize] = Some(word.value),
                'R' => block.radius = Some(word.value),
                'F' => block.feed = Some(word.value),
                'O' => block.names_program = true,
                'P' if has_g(4.0) => block.dwell = Some(word.value),
                'P' | 'Q' if has_g(64.0) => {}
                'N' | 'S' | 'T' | 'D' | 'H' => {}
                'A' | 'B' | 'C' | 'U' | 'V' | 'W' | 'E' => {
                    return Err(Error::input(format!("the axis {} is not supported", word.letter))
                        .help("write a program for X, Y and Z alone, with no exponents in its numbers"));
                }
                _ => {
                    return Err(Error::input(format!("{word} is not supported here"))
                        .help("remove it; write repeats and further turns of an arc out, line by line"));
                }
            }
        }
        let moves = block.has_target() && block.travel.is_none();
        if has_g(4.0) && (moves || block.dwell.is_none_or(|seconds| seconds < 0.0)) {
            return Err(Error::input("G4 needs its time as P, in seconds and not negative")
                .help("write it on a line of its own, such as `G4 P0.5`"));
        }
        Ok(block)
    }

    pub fn has_target(&self) -> bool {
        self.target != [None; 3]
    }

    /// Whether it has words that only an arc can use.
    pub fn has_centre(&self) -> bool {
        self.offset != [None; 3] || self.radius.is_some()
    }

    fn take_g(&mut self, word: Word) -> Result<()> {
        match whole(10.0 * word.value) {
            0 => set(&mut self.travel, Travel::Rapid, word),
            10 => set(&mut self.travel, Travel::Line, word),
            code @ (20 | 30) => set(&mut self.travel, Travel::Arc { clockwise: code == 20 }, word),
            170 => set(&mut self.normal, 2, word),
            180 => set(&mut self.normal, 1, word),
            190 => set(&mut self.normal, 0, word),
            200 => set(&mut self.unit, 25.4, word),
            210 => set(&mut self.unit, 1.0, word),
            code @ (900 | 910) => set(&mut self.is_relative, code == 910, word),
            code if matches!(code, 40 | 800) || IDLE_G.contains(&code) || ASIDE_G.contains(&code) => {
                self.cancels_travel |= code == 800;
                Ok(())
            }
            code => Err(refusal(word, code)),
        }
    }

    fn take_m(&mut self, word: Word) -> Result<()> {
        match whole(word.value) {
            2 | 30 => self.ends_program = true,
            97..=99 | 198 => return Err(subprogram(&word.to_string())),
            code if IDLE_M.contains(&code) => {}
            _ => {
                return Err(Error::input(format!(
                    "{word} is not supported: its effect depends on the machine"
                ))
                .help("remove it if it does not move the tool"));
            }
        }
        Ok(())
    }
}

/// The whole number that this is, or else one that no code has.
fn whole(number: f64) -> u32 {
    if number >= 0.0 && (number - number.round()).abs() < 1e-6 { number.round() as u32 } else { u32::MAX }
}

/// Chooses a mode, which a line may do in only one way.
fn set<T: Copy + PartialEq>(mode: &mut Option<T>, choice: T, word: Word) -> Result<()> {
    if mode.replace(choice).is_some_and(|earlier| earlier != choice) {
        return Err(Error::input(format!("{word} contradicts an earlier code on this line"))
            .help("give each a line of its own"));
    }
    Ok(())
}

pub fn subprogram(what: &str) -> Error {
    Error::input(format!("subprograms are not supported: {what}"))
        .help("have the post-processor write all moves out in one program")
}

/// Why the G code that is a tenth of `code` is not supported.
fn refusal(word: Word, code: u32) -> Error {
    let (what, remedy) = match code {
        50..=53 | 62 => ("a spline", "have the post-processor write lines and arcs"),
        270..=301 | 530 => (
            "a move in the machine's own coordinates",
            "remove the line, or write it as G0 in the coordinates of the part",
        ),
        410..=421 => ("cutter compensation", "have the post-processor write the path of the tool's centre"),
        430..=440 => (
            "a tool length offset",
            "remove it and its H word, and put the origin of the tool's shape at the programmed point",
        ),
        100 | 510..=520 | 541 | 550..=593 | 680..=684 | 920..=923 => {
            ("a change of coordinates", "write the whole program in the coordinates of the mesh, as G54")
        }
        650..=670 => ("a macro call", "have the post-processor write all moves out"),
        730..=760 | 810..=890 => ("a canned cycle", "have the post-processor expand it into G0 and G1"),
        901 => ("arc centres in absolute coordinates", "give I, J and K from the start of the arc, as G91.1"),
        930 | 950 => ("another kind of feed", "give F as a length per minute, as G94"),
        _ => ("a code that may change the path", "remove it, or write its moves with G0 to G3"),
    };
    Error::input(format!("{word} is not supported: {what}")).help(remedy)
}
