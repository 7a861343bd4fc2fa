//! The sections of version 2.2.

use billet_sdk::prelude::*;

use crate::kind::Kind;
use crate::listing::Listing;
use crate::scanner::Scanner;

/// Reads `$Nodes` or `$ParametricNodes`.
pub fn nodes(scanner: &mut Scanner, listing: &mut Listing, is_parametric: bool) -> Result<()> {
    for _ in 0..scanner.count_line()? {
        let tag = scanner.int()?;
        listing.add_node_tag(scanner, tag)?;
        listing.positions.push(scanner.position()?);
        if is_parametric {
            let (dimension, _entity) = (scanner.int()?, scanner.magnitude()?);
            scanner.skip_reals(if dimension < 3 { dimension } else { 0 })?;
        }
        scanner.end_record()?;
    }
    Ok(())
}

/// Reads `$Elements`. A binary file gives the type and the number of labels once for a run of them.
pub fn elements(scanner: &mut Scanner, listing: &mut Listing) -> Result<()> {
    let mut left = scanner.count_line()?;
    while left > 0 {
        if scanner.is_binary() {
            let (kind, count, labels) = (Kind::read(scanner)?, scanner.int()?, scanner.int()?);
            let too_many = || scanner.error("there are more elements than $Elements announces");
            left = left.checked_sub(count).ok_or_else(too_many)?;
            for _ in 0..count {
                let tag = scanner.int()?;
                element(scanner, listing, tag, kind, labels)?;
            }
        } else {
            let (tag, kind, labels) = (scanner.int()?, Kind::read(scanner)?, scanner.int()?);
            element(scanner, listing, tag, kind, labels)?;
            left -= 1;
        }
    }
    Ok(())
}

fn element(scanner: &mut Scanner, listing: &mut Listing, tag: u64, kind: Kind, labels: u64) -> Result<()> {
    let (mut physical, mut entity) = (0, 0);
    for label in 0..labels {
        match (label, scanner.magnitude()?) {
            (0, value) => physical = value,
            (1, value) => entity = value,
            (2, partitions) if partitions > 0 => return Err(crate::partitioned(scanner)),
            _ => {}
        }
    }
    listing.continue_block(kind, entity, (physical != 0).then_some(physical));
    listing.read_element(scanner, tag, Scanner::int)
}
