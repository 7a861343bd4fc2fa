//! The `.pvd` file, which lists other files by their times.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;

use billet_sdk::prelude::*;
use billet_sdk::text::xml_text;

const HEAD: &str = "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n";
const TAIL: &str = "</Collection>\n</VTKFile>\n";

fn line((time, name): &(f64, String)) -> String {
    format!("<DataSet timestep=\"{time:?}\" part=\"0\" file=\"{}\"/>\n", xml_text(name))
}

/// Replaces a collection in one step, so that it is valid whenever the run ends.
pub fn write(path: &Path, entries: &[(f64, String)]) -> Result<()> {
    let lines: String = entries.iter().map(line).collect();
    files::replace(path, [HEAD, &lines, TAIL].concat().as_bytes())
}

/// Adds an entry in one write over the tail, so that a long run does not write its whole list again and again.
/// An entry that does not fit on the disk is taken back.
pub fn append(path: &Path, entry: &(f64, String)) -> io::Result<()> {
    let mut file = File::options().write(true).open(path)?;
    let end = file.seek(SeekFrom::End(-(TAIL.len() as i64)))?;
    file.write_all((line(entry) + TAIL).as_bytes()).or_else(|cause| {
        file.seek(SeekFrom::Start(end))?;
        file.write_all(TAIL.as_bytes())?;
        file.set_len(end + TAIL.len() as u64)?;
        Err(cause)
    })
}
