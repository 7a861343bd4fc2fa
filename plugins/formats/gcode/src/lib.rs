//! Tool paths from G-code for Billet.
//!
//! `words` cuts a line into words, `survey` tells a mill from a lathe,
//! `block` sorts them and refuses those that are not supported,
//! `machine` carries the modes from line to line, and `path` gives the moves their times.

mod arc;
mod block;
mod machine;
mod path;
mod survey;
mod words;

use std::path::Path;

use billet_sdk::prelude::*;
use billet_sdk::text;

use block::Block;
use machine::Machine;
use survey::Survey;

/// The path of a tool in G-code (`.nc`, `.ngc`, `.gcode`, `.tap`, `.cnc`), in millimetres and seconds.
///
/// It follows lines, arcs and dwells (G0 to G4). It reads a mill's and a lathe's usual start and end.
/// Whatever else would move the tool is refused.
#[parameters]
struct Gcode {}

impl Reader for Gcode {
    fn extensions(&self) -> &'static [&'static str] {
        &["nc", "ngc", "gcode", "tap", "cnc"]
    }

    fn mesh(&self, file: &Path) -> Result<Mesh> {
        Err(Error::input("G-code holds the path of a tool, not a mesh")
            .help("name this file as the `path` of a tool")
            .located(Place::file(file)))
    }

    fn path(&self, file: &Path) -> Result<Option<Vec<(f64, Xyz)>>> {
        let text = text::read(file)?;
        let mut survey = Survey::default();
        text.lines().filter_map(|line| words::split(line).ok()).for_each(|words| survey.take(&words));
        let mut named = [false; 3];
        for_each_block(file, &text, survey, |block| {
            (0..3).for_each(|axis| named[axis] |= block.target[axis].is_some() && block.home.is_none());
            Ok(())
        })?;
        let mut machine = Machine::new(named, survey.is_lathe());
        for_each_block(file, &text, survey, |block| machine.execute(block))?;
        machine.finish().map(Some).map_err(|error| error.located(Place::file(file)))
    }
}

/// Visits the lines up to the end of the program, and gives errors their place.
fn for_each_block(
    file: &Path,
    text: &str,
    survey: Survey,
    mut visit: impl FnMut(&Block) -> Result<()>,
) -> Result<()> {
    let mut has_moved = false;
    for (number, line) in (1..).zip(text.lines()) {
        if line.trim_start().starts_with('%') {
            if has_moved {
                break;
            }
            continue;
        }
        let located = |error: Error| error.located(Place::line(file, number, line));
        let block = words::split(line).and_then(|words| Block::new(&words, survey)).map_err(located)?;
        if block.names_program && has_moved {
            return Err(located(block::subprogram("an O number after the first move")));
        }
        visit(&block).map_err(located)?;
        has_moved |= block.has_target();
        if block.ends_program {
            break;
        }
    }
    Ok(())
}

register!(Gcode: Reader);
