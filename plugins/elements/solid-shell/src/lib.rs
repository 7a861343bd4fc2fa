//! The solid shell element for Billet: the surface-oriented shell with seven parameters (Büchter,
//! Ramm and Roehl 1994; Brunssen 2008, 4.5).
//!
//! The [assumed strains](assumed) are quadratic forms in the nodes, the same for every cell. The
//! [geometry] takes them to global axes, where the [enhanced strains](enhanced) are added and solved
//! for. The [tangent] has those condensed out.

mod algebra;
mod assumed;
mod enhanced;
mod geometry;
mod tangent;

use assumed::{Fibres, Form, Forms};
use billet_sdk::prelude::*;
use enhanced::Answers;
use geometry::Site;

/// A shell on eight-node cells, one through the thickness, for any 3D material. Nodes 1 to 4 of each
/// cell must lie on one face of the shell and nodes 5 to 8 on the other, as in the shell meshes.
#[parameters(["SolidShell(points: 3)"])]
#[serde(default)]
struct SolidShell {
    /// The Gauss points through the thickness. Two suffice for elasticity; plastic bending gains
    /// from four or more.
    #[schemars(range(min = 2, max = 64))]
    points: usize,
}

register!(SolidShell: Element = |shell, _| Ok(Shell::new(shell.points)));

impl Default for SolidShell {
    fn default() -> Self {
        Self { points: 3 }
    }
}

struct Shell {
    /// Layer by layer, 2 x 2 in each.
    points: Vec<GaussPoint>,
    forms: Vec<Forms>,
    centre: GaussPoint,
}

/// What an evaluation holds for each point.
#[derive(Default)]
struct Scratch {
    sites: Vec<Site>,
    answers: Answers,
}

thread_local! {
    /// The number of points is the user's choice, so their storage is allocated once for each thread.
    static SCRATCH: std::cell::Cell<Scratch> = std::cell::Cell::default();
}

impl Shell {
    fn new(layers: usize) -> Self {
        let mut points = Vec::new();
        for layer in Shape::Line2.rule(2 * layers - 1) {
            for GaussPoint { at: [xi, eta, _], weight, .. } in Shape::Quad4.rule(3) {
                points.push(GaussPoint::new(Shape::Hex8, [xi, eta, layer.at[0]], weight * layer.weight));
            }
        }
        let forms = points.iter().map(|point| Forms::new(point.at)).collect();
        Self { points, forms, centre: GaussPoint::new(Shape::Hex8, [0.0; 3], 8.0) }
    }

    #[inline(always)]
    fn evaluate_in(&self, scratch: &mut Scratch, cell: &mut Cell, contribution: Contribution) -> Result<()> {
        let Scratch { sites, answers } = scratch;
        let (is_finite, lag) = (cell.kinematics() == Kinematics::Finite, cell.lag());
        let undeformed = Fibres::new(cell.nodes());
        let displacement = Fibres::new(cell.unknowns().as_chunks().0);
        let moved = |share: f64| undeformed.plus(if is_finite { share } else { 0.0 }, &displacement);
        let (current, mut lagged) = (moved(1.0), moved(1.0 - lag));
        let lags = is_finite && lag != 0.0;
        if lags {
            lagged = lagged.plus(lag, &Fibres::new(cell.old_unknowns().as_chunks().0));
        }

        geometry::survey(self, cell, &moved(0.5).products(&displacement), sites)?;
        let compliance = enhanced::solve(cell, sites, answers)?;

        // The second derivative of the strain, weighted by the stress, gives the force as well.
        let mut stressed = Form::ZERO;
        for (index, (site, forms)) in sites.iter().zip(&self.forms).enumerate() {
            let stress = site.to_global.tr_mul(&answers.responses[index].stress) * site.volume;
            forms.add_weighted(&stress, &mut stressed);
            if is_finite {
                cell.push_forward(index, &site.deformation(&answers.strains[index])?);
            }
        }
        stressed.times(&lagged).write_forces(contribution.force);

        if let Some(out) = contribution.tangent {
            let mut sums = tangent::Sums::ZERO;
            for (index, (site, forms)) in sites.iter().zip(&self.forms).enumerate() {
                let right = forms.strain_operator(&current, &site.to_global);
                let left = if lags { &forms.strain_operator(&lagged, &site.to_global) } else { &right };
                sums.add_point(site, (left, &right), answers, index);
            }
            if is_finite {
                sums.add_geometric(1.0 - lag, &stressed);
            }
            sums.condense(&compliance);
            sums.write(out);
        }
        Ok(())
    }
}

impl Element for Shell {
    fn shape(&self) -> Shape {
        Shape::Hex8
    }

    fn points(&self) -> &[GaussPoint] {
        &self.points
    }

    fn evaluate(&self, cell: &mut Cell, contribution: Contribution) -> Result<()> {
        let mut scratch = SCRATCH.take();
        let outcome = machine::vectorized(
            #[inline(always)]
            || self.evaluate_in(&mut scratch, cell, contribution),
        );
        SCRATCH.set(scratch);
        outcome
    }

    fn accepts(&self, _: Section, kinematics: Kinematics) -> Result<()> {
        match kinematics {
            Kinematics::Small | Kinematics::Finite => Ok(()),
            _ => {
                Err(Error::input("the solid shell has no updated Lagrange form")
                    .help("use `kinematics: Finite`"))
            }
        }
    }

    fn state_size(&self, _: Kinematics) -> usize {
        enhanced::state_size(self.points.len())
    }

    fn is_shell(&self) -> bool {
        true
    }

    fn takes_lag(&self) -> bool {
        true
    }
}
