//! What a whole program tells of the machine that it is for. The same code means different things on a mill and on a lathe.

use crate::words::Word;

#[derive(Clone, Copy, Default)]
pub struct Survey {
    /// Whether it has an O number, as Fanuc and its kin need.
    pub is_numbered: bool,
    /// Whether it names Y or the plane G17.
    mills: bool,
    /// Whether it has a code that only lathes use, or one that a program without Y would use only there.
    turns: bool,
}

impl Survey {
    pub fn take(&mut self, words: &[Word]) {
        let has_any = |letters: &str| words.iter().any(|word| letters.contains(word.letter));
        for &Word { letter, value, .. } in words {
            self.is_numbered |= letter == 'O';
            self.mills |= letter == 'Y' || (letter == 'G' && value == 17.0);
            self.turns |= match letter {
                'G' => {
                    [7.0, 8.0, 96.0, 97.0, 98.0, 99.0].contains(&value) || (value == 50.0 && has_any("XZS"))
                }
                // The tool and its offset, as in T0101.
                'T' => value >= 100.0,
                _ => false,
            };
        }
    }

    pub fn is_lathe(&self) -> bool {
        self.turns && !self.mills
    }
}
