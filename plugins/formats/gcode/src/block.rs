//! The words of one line by their meaning, and the refusal of those that are not supported.

use billet_sdk::prelude::*;

use crate::survey::Survey;
use crate::words::Word;

/// How the tool goes to its target.
#[derive(Clone, Copy, PartialEq)]
pub enum Travel {
    Rapid,
    Line,
    Arc { clockwise: bool },
}

/// A move to a place that only the machine knows.
#[derive(Clone, Copy, PartialEq)]
pub enum Home {
    /// G28 and G30, which go there by way of the target.
    Reference,
    /// G53, whose target is in the machine's own coordinates.
    Machine,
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
    pub home: Option<Home>,
    /// A lathe's G50: the target is where the tool stands, and nothing moves.
    pub sets_position: bool,
    /// Whether X is a diameter (G7) or a radius (G8).
    pub is_diameter: Option<bool>,
    pub feed: Option<f64>,
    pub is_per_turn: Option<bool>,
    /// The spindle's turns per minute, unless its speed follows the radius (G96).
    pub spindle: Option<f64>,
    pub follows_radius: Option<bool>,
    pub dwell: Option<f64>,
    pub target: [Option<f64>; 3],
    /// From the start of an arc to its centre.
    pub offset: [Option<f64>; 3],
    pub radius: Option<f64>,
    pub names_program: bool,
    pub ends_program: bool,
}

/// G codes, times ten, that leave the path as it is programmed.
const IDLE_G: [u32; 11] = [90, 150, 400, 430, 490, 540, 610, 611, 640, 690, 911];
/// Stops, and the switches of spindle, tool changer and coolant.
const IDLE_M: [u32; 12] = [0, 1, 3, 4, 5, 6, 7, 8, 9, 19, 48, 49];

impl Block {
    pub fn new(words: &[Word], survey: Survey) -> Result<Self> {
        let mut block = Self::default();
        let has_g = |code: f64| words.iter().any(|word| word.letter == 'G' && word.value == code);

        // The codes go first, since they say best why a line is refused.
        for &word in words {
            match word.letter {
                'G' => block.take_g(word, survey.is_lathe())?,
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
                'P' | 'X' | 'U' | 'S' if has_g(4.0) && block.travel.is_none() => {
                    set(&mut block.dwell, seconds(word, survey)?, word)?
                }
                'P' if has_g(4.0) => block.dwell = Some(seconds(word, survey)?),
                // A lathe's relative words, which here name the axes that go home.
                'U' | 'W' if block.home == Some(Home::Reference) && word.value == 0.0 => {}
                'P' if has_g(30.0) => {}
                // With G50 it is a limit.
                'S' => block.spindle = Some(word.value).filter(|_| !block.sets_position),
                'X' | 'Y' | 'Z' => block.target[word.letter as usize - 'X' as usize] = Some(word.value),
                'I' | 'J' | 'K' => block.offset[word.letter as usize - 'I' as usize] = Some(word.value),
                'R' => block.radius = Some(word.value),
                'F' => block.feed = Some(word.value),
                'O' => block.names_program = true,

                'P' | 'Q' if has_g(64.0) => {}
                'N' | 'T' | 'D' | 'H' => {}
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
            return Err(Error::input("G4 needs its time as P or X, and not negative")
                .help("write it on a line of its own, such as `G4 P0.5`"));
        }
        if survey.is_lathe() && moves && block.home.is_none() && [90.0, 94.0].into_iter().any(has_g) {
            return Err(Error::input("on some lathes G90 and G94 with a target are a canned cycle")
                .help("write the moves out, each with its G0 or G1"));
        }
        if block.sets_position && block.has_target() && !survey.is_lathe() {
            return Err(Error::input("G50 with coordinates is supported only on a lathe").help("remove them"));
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

    fn take_g(&mut self, word: Word, is_lathe: bool) -> Result<()> {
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
            code @ (70 | 80) => set(&mut self.is_diameter, code == 70, word),
            280 | 300 => set(&mut self.home, Home::Reference, word),
            530 => set(&mut self.home, Home::Machine, word),
            code @ (940 | 950) => set(&mut self.is_per_turn, code == 950, word),
            code @ (980 | 990) if is_lathe => set(&mut self.is_per_turn, code == 990, word),
            code @ (960 | 970) => set(&mut self.follows_radius, code == 960, word),
            // On a mill G50 ends a scaling, and G98 and G99 concern the return from canned cycles.
            code if matches!(code, 40 | 500 | 800 | 980 | 990) || IDLE_G.contains(&code) => {
                self.sets_position |= code == 500;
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

/// The time of a dwell. Fanuc counts a number without a decimal point in milliseconds, and LinuxCNC in seconds.
fn seconds(word: Word, survey: Survey) -> Result<f64> {
    match (word.letter, survey.is_numbered) {
        _ if word.has_point || word.value <= 0.0 || word.letter == 'S' => Ok(word.value),
        ('P', true) if word.value >= 100.0 => Ok(word.value / 1000.0),
        ('P', false) if word.value < 100.0 => Ok(word.value),
        _ => Err(Error::input(format!("the dwell G4 {word} could be in seconds or in milliseconds"))
            .help("write it in seconds with a decimal point, such as `G4 P0.5`")),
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
        270..=301 => (
            "a move in the machine's own coordinates",
            "remove the line, or write it as G0 in the coordinates of the part",
        ),
        410..=421 => ("cutter compensation", "have the post-processor write the path of the tool's centre"),
        431..=440 => (
            "a change of the tool's length",
            "use G43, which makes the programmed point the origin of the tool's shape",
        ),
        100 | 510..=520 | 541 | 550..=593 | 680..=684 | 920..=923 => {
            ("a change of coordinates", "write the whole program in the coordinates of the mesh, as G54")
        }
        650..=670 => ("a macro call", "have the post-processor write all moves out"),
        730..=760 | 810..=890 => ("a canned cycle", "have the post-processor expand it into G0 and G1"),
        901 => ("arc centres in absolute coordinates", "give I, J and K from the start of the arc, as G91.1"),
        930 => ("another kind of feed", "give F as a length per minute, as G94"),
        _ => ("a code that may change the path", "remove it, or write its moves with G0 to G3"),
    };
    Error::input(format!("{word} is not supported: {what}")).help(remedy)
}
