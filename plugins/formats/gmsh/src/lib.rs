//! A reader of Gmsh meshes for Billet.
//!
//! The sections of either version of the format are read into one [`Listing`], which is then
//! turned into a mesh.

mod convert;
mod kind;
mod listing;
mod scanner;
mod version2;
mod version4;

use std::path::Path;

use billet_sdk::prelude::*;
use billet_sdk::text;

use crate::listing::Listing;
use crate::scanner::Scanner;

/// Gmsh's `.msh` files of version 2.2 and 4.1, text or binary. Physical groups become groups.
#[parameters]
struct Gmsh {}

#[derive(Clone, Copy)]
enum Version {
    Two,
    Four,
}

impl Reader for Gmsh {
    fn extensions(&self) -> &'static [&'static str] {
        &["msh"]
    }

    fn mesh(&self, file: &Path) -> Result<Mesh> {
        let bytes = text::read_bytes(file)?;
        read(file, bytes).map_err(|error| error.located(Place::file(file)))
    }
}

register!(Gmsh: Reader);

fn read(file: &Path, mut bytes: Vec<u8>) -> Result<Mesh> {
    let mut trial = Scanner::new(file, &bytes);
    let is_binary = {
        let _ = header(&mut trial);
        trial.is_binary()
    };
    if !is_binary {
        bytes = text::decode(bytes)?.into_bytes();
    }
    let mut scanner = Scanner::new(file, &bytes);
    let version = header(&mut scanner)?;
    let mut listing = Listing::new(bytes.len());
    while let Some(section) = scanner.open_section()? {
        match (section, version) {
            ("PhysicalNames", _) => physical_names(&mut scanner, &mut listing)?,
            ("Nodes", Version::Two) => version2::nodes(&mut scanner, &mut listing, false)?,
            ("ParametricNodes", Version::Two) => version2::nodes(&mut scanner, &mut listing, true)?,
            ("Elements", Version::Two) => version2::elements(&mut scanner, &mut listing)?,
            ("Entities", Version::Four) => version4::entities(&mut scanner, &mut listing)?,
            ("Nodes", Version::Four) => version4::nodes(&mut scanner, &mut listing)?,
            ("Elements", Version::Four) => version4::elements(&mut scanner, &mut listing)?,
            ("PartitionedEntities", _) => return Err(partitioned(&scanner)),
            ("MeshFormat", _) => {
                return Err(scanner.error("a second mesh starts here").help("merge the meshes in Gmsh"));
            }
            _ => scanner.skip_section()?,
        }
        scanner.close_section()?;
    }
    convert::mesh(listing)
}

/// Reads `$MeshFormat`, and sets the scanner up for the numbers of a binary file.
fn header(scanner: &mut Scanner) -> Result<Version> {
    const REMEDY: &str = "save it from Gmsh with `-format msh41`";
    loop {
        match scanner.open_section() {
            Ok(Some("MeshFormat")) => break,
            Ok(Some("Comments")) => scanner.skip_section().and_then(|()| scanner.close_section())?,
            _ => {
                return Err(scanner
                    .error("this is no Gmsh mesh: it does not start with $MeshFormat")
                    .help(REMEDY));
            }
        }
    }
    let version = match scanner.word()? {
        b"2.2" => Version::Two,
        b"4.1" => Version::Four,
        other => {
            let found = scanner::shown(other);
            return Err(scanner
                .error(format!("the format's version is {found}, not 2.2 or 4.1"))
                .help(REMEDY));
        }
    };
    let (file_type, data_size) = (scanner.decimal()?, scanner.decimal()?);
    scanner.end_line()?;
    match (file_type, data_size, version) {
        (0, ..) => {}
        (1, 8, _) | (1, 4, Version::Four) => scanner.start_binary(data_size as usize)?,
        _ => {
            let cause = format!("the file type {file_type} with the data size {data_size} is unknown");
            return Err(scanner.error(cause).help(REMEDY));
        }
    }
    scanner.close_section()?;
    Ok(version)
}

fn physical_names(scanner: &mut Scanner, listing: &mut Listing) -> Result<()> {
    for _ in 0..scanner.count_line()? {
        let group = (scanner.decimal()?, scanner.decimal()?);
        let name = scanner.quoted()?;
        if !name.is_empty() && listing.names.insert(group, name.clone()).is_some_and(|other| other != name) {
            return Err(scanner.error(format!("the physical group {} has two names", group.1)));
        }
        scanner.end_line()?;
    }
    Ok(())
}

fn partitioned(scanner: &Scanner) -> Error {
    scanner
        .error("the mesh is partitioned")
        .help("save it whole: `UnpartitionMesh;` in Gmsh, or leave out `-part`")
}
