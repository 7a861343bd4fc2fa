//! The sections of version 4.1.

use billet_sdk::prelude::*;

use crate::kind::Kind;
use crate::listing::Listing;
use crate::scanner::Scanner;

/// Reads `$Entities`, which tells the physical groups of each point, curve, surface and volume.
pub fn entities(scanner: &mut Scanner, listing: &mut Listing) -> Result<()> {
    let tags =
        |scanner: &mut Scanner| (0..scanner.size()?).map(|_| scanner.magnitude()).collect::<Result<_>>();
    for (count, dimension) in four_sizes(scanner)?.into_iter().zip(0..) {
        for _ in 0..count {
            let entity = scanner.int()?;
            scanner.skip_reals(if dimension == 0 { 3 } else { 6 })?;
            listing.physicals.insert((dimension, entity), tags(scanner)?);
            if dimension > 0 {
                let _boundary = tags(scanner)?;
            }
            scanner.end_record()?;
        }
    }
    Ok(())
}

/// Reads `$Nodes`.
pub fn nodes(scanner: &mut Scanner, listing: &mut Listing) -> Result<()> {
    blocks(scanner, "nodes", |scanner| {
        let (dimension, _entity) = (scanner.int()?, scanner.int()?);
        let (is_parametric, count) = (scanner.int()? != 0, scanner.size()?);
        scanner.end_record()?;
        for _ in 0..count {
            let tag = scanner.size()?;
            listing.add_node_tag(scanner, tag)?;
        }
        for _ in 0..count {
            listing.positions.push(scanner.position()?);
            scanner.skip_reals(if is_parametric { dimension } else { 0 })?;
            scanner.end_record()?;
        }
        Ok(count)
    })
}

/// Reads `$Elements`.
pub fn elements(scanner: &mut Scanner, listing: &mut Listing) -> Result<()> {
    blocks(scanner, "elements", |scanner| {
        let (dimension, entity) = (scanner.int()?, scanner.int()?);
        let (kind, count) = (Kind::read(scanner)?, scanner.size()?);
        if dimension != kind.dimension() {
            return Err(scanner.error(format!("the element type does not have the dimension {dimension}")));
        }
        if !listing.physicals.is_empty() && !listing.physicals.contains_key(&(dimension, entity)) {
            return Err(scanner.error(format!("$Entities has no entity {entity} of dimension {dimension}")));
        }
        scanner.end_record()?;
        listing.continue_block(kind, entity, None);
        for _ in 0..count {
            let tag = scanner.size()?;
            listing.read_element(scanner, tag, Scanner::size)?;
        }
        Ok(count)
    })
}

/// Reads a section of blocks, each with `block`, which returns how many `items` it held.
fn blocks(
    scanner: &mut Scanner,
    items: &str,
    mut block: impl FnMut(&mut Scanner) -> Result<u64>,
) -> Result<()> {
    let [blocks, announced, _lowest_tag, _highest_tag] = four_sizes(scanner)?;
    let found = (0..blocks).map(|_| block(scanner)).sum::<Result<u64>>()?;
    if found != announced {
        return Err(scanner.error(format!("the section announces {announced} {items}, but holds {found}")));
    }
    Ok(())
}

fn four_sizes(scanner: &mut Scanner) -> Result<[u64; 4]> {
    let sizes = [scanner.size()?, scanner.size()?, scanner.size()?, scanner.size()?];
    scanner.end_record()?;
    Ok(sizes)
}
