//! A reader of Abaqus and CalculiX decks for Billet.
//!
//! `syntax` cuts a deck into cards and refuses those that are not supported, `geometry` makes the
//! mesh and its sets of them, and `analysis` writes the job.

mod analysis;
mod geometry;
mod syntax;

use std::path::Path;

use billet_sdk::prelude::*;

use geometry::Geometry;
use syntax::{Files, Purpose};

/// Input decks of Abaqus and CalculiX (`.inp`): a mesh, or a whole analysis.
///
/// Sets and surfaces become groups, with their names in upper case. Whatever would change the
/// answer and is not supported is refused.
#[parameters]
struct Abaqus {}

impl Reader for Abaqus {
    fn extensions(&self) -> &'static [&'static str] {
        &["inp"]
    }

    fn mesh(&self, file: &Path) -> Result<Mesh> {
        let files = Files::read(file)?;
        let cards = files.cards()?;
        syntax::vet(&cards, Purpose::Mesh)?;
        Ok(Geometry::read(file, &cards)?.into_mesh())
    }

    fn deck(&self, file: &Path) -> Result<Option<(Mesh, Translation)>> {
        let files = Files::read(file)?;
        let cards = files.cards()?;
        syntax::vet(&cards, Purpose::Analysis)?;
        let geometry = Geometry::read(file, &cards)?;
        let translation = analysis::translate(file, &geometry)?;
        Ok(Some((geometry.into_mesh(), translation)))
    }
}

register!(Abaqus: Reader);
