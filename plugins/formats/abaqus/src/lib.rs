//! A reader of Abaqus and CalculiX decks for Billet.
//!
//! `syntax` cuts a deck into cards and refuses those that are not supported, `geometry` makes the
//! mesh and its sets of them, `dialect` tells whose rules hold, and `analysis` writes the job.

mod analysis;
mod dialect;
mod geometry;
mod syntax;

use std::path::Path;

use billet_sdk::prelude::*;

use dialect::Dialect;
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
        self.deck_with(file, &DeckOptions::default())
    }

    fn deck_with(&self, file: &Path, options: &DeckOptions) -> Result<Option<(Mesh, Translation)>> {
        let files = Files::read(file)?;
        let mut cards = files.cards()?;
        syntax::drop_sequel(&mut cards);
        syntax::vet(&cards, if options.native_output { Purpose::StandIn } else { Purpose::Analysis })?;
        let mut geometry = Geometry::read(file, &cards)?;
        geometry.dialect = Dialect::choose(&cards, files.head(), options.dialect.as_deref())?;
        let translation = analysis::translate(file, &geometry, options.native_output)?;
        Ok(Some((geometry.into_mesh(), translation)))
    }
}

register!(Abaqus: Reader);
