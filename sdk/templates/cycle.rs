//! A multigrid cycle for Billet.

use billet_sdk::prelude::*;

/// A cycle that visits every second level twice, between a V-cycle and a W-cycle in cost.
#[parameters]
struct Template {}

register!(Template: Cycle);

fn visit(levels: &mut dyn Levels, level: usize) -> Result<()> {
    if level == levels.coarsest() {
        return levels.solve_coarsest();
    }
    levels.descend(level, true);
    for _ in 0..1 + level % 2 {
        visit(levels, level + 1)?;
    }
    levels.ascend(level, true);
    Ok(())
}

impl Cycle for Template {
    fn run(&self, levels: &mut dyn Levels) -> Result<()> {
        visit(levels, 0)
    }
}
