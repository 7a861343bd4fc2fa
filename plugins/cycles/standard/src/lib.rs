//! The V, W, F and full multigrid cycles (Vi 2017, 1.2).

use billet_sdk::prelude::*;

/// One visit to each level: the cheapest cycle, and enough when a Krylov method follows.
#[parameters]
struct V {}

/// Two visits to each level for each to the one above. It pays where the coarse levels are weak.
#[parameters]
struct W {}

/// An F-cycle and then a V-cycle on the next level: nearly a W-cycle's gain at less cost. It is not symmetric.
#[parameters]
struct F {}

/// Full multigrid: from the coarsest level up, a V-cycle on each from the solution of the one below.
/// It is not symmetric.
#[parameters]
struct Full {}

register!(V: Cycle = |_, _| Ok(Pattern::V));
register!(W: Cycle = |_, _| Ok(Pattern::W));
register!(F: Cycle = |_, _| Ok(Pattern::F));
register!(Full: Cycle = |_, _| Ok(Pattern::Full));

#[derive(Clone, Copy, PartialEq)]
enum Pattern {
    V,
    W,
    F,
    Full,
}

impl Pattern {
    fn visit(self, levels: &mut dyn Levels, level: usize) -> Result<()> {
        if level == levels.coarsest() {
            return levels.solve_coarsest();
        }
        levels.descend(level, self != Self::Full);
        self.visit(levels, level + 1)?;
        // The coarsest level gains nothing from a second solve.
        match self {
            Self::W if level + 1 < levels.coarsest() => Self::W.visit(levels, level + 1)?,
            Self::F if level + 1 < levels.coarsest() => Self::V.visit(levels, level + 1)?,
            _ => {}
        }
        levels.ascend(level, self != Self::Full);
        if self == Self::Full { Self::V.visit(levels, level) } else { Ok(()) }
    }
}

impl Cycle for Pattern {
    fn run(&self, levels: &mut dyn Levels) -> Result<()> {
        self.visit(levels, 0)
    }
}
