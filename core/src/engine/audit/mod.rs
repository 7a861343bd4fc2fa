//! What a run finds when it checks itself.

pub(super) mod stresses;

use serde::{Deserialize, Serialize};

use super::accuracy::Distortion;

/// The checks that a run makes of itself. Each is a share, and none if it does not apply.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Audit {
    /// The resultant of all forces on the body, inertia included, over their sizes; the largest of any increment.
    pub force_imbalance: Option<f64>,
    /// The energy that integration in time has lost or made, over the largest of the energies below.
    pub energy_imbalance: Option<f64>,
    /// The work of loads, supports and tools.
    pub external_work: f64,
    /// The work of the stresses, stored or dissipated.
    pub internal_work: f64,
    /// The work that damping has taken.
    pub damping_work: f64,
    /// The kinetic energy at the end.
    pub kinetic_energy: f64,
    /// The change of the volume of a body that flows, and should keep it; the largest at the end of any step.
    pub volume_change: Option<f64>,
    /// The deepest that a tool has been in a face, over the size of that face.
    pub penetration: Option<f64>,
    /// The energy in the springs against hourglass modes, over the work of the stresses and themselves.
    pub hourglass_energy: Option<f64>,
    /// The distance of the cells' stresses from those recovered at the nodes, over their size (Zienkiewicz and Zhu
    /// 1987); the largest at the end of any step.
    pub discretization_error: Option<f64>,
    /// The estimated error from the size of the increments; the largest of any step.
    pub increment_error: Option<f64>,
    /// The largest strain or rotation of a cell in a step that takes them as small.
    pub small_strain: Option<f64>,
    /// What the figures are built up from.
    basis: Basis,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
struct Basis {
    energy_lost: f64,
    largest_energy: f64,
    first_volume: Option<f64>,
    most_strained_element: u64,
}

/// The work done in one increment.
#[derive(Clone, Copy, Default)]
pub(super) struct Work {
    pub external: f64,
    pub internal: f64,
    pub damping: f64,
    /// The kinetic energy at its start and at its end.
    pub kinetic: [f64; 2],
}

/// Keeps the figure that is largest in size.
fn raise(figure: &mut Option<f64>, value: f64) {
    if value.is_finite() && figure.is_none_or(|old| value.abs() > old.abs()) {
        *figure = Some(value);
    }
}

impl Audit {
    pub(super) fn note_increment(
        &mut self,
        force_imbalance: f64,
        work: Option<Work>,
        penetration: Option<f64>,
    ) {
        raise(&mut self.force_imbalance, force_imbalance);
        penetration.into_iter().for_each(|depth| raise(&mut self.penetration, depth));
        let Some(Work { external, internal, damping, kinetic: [before, after] }) = work else { return };
        let lost = external - internal - damping - (after - before);
        if lost.is_finite() {
            (self.external_work, self.internal_work) =
                (self.external_work + external, self.internal_work + internal);
            (self.damping_work, self.kinetic_energy) = (self.damping_work + damping, after);
            let energies = [self.external_work.abs(), self.internal_work.abs(), before, after];
            self.basis.largest_energy = energies.into_iter().fold(self.basis.largest_energy, f64::max);
            self.basis.energy_lost += lost;
            self.energy_imbalance =
                Some(self.basis.energy_lost.abs() / self.basis.largest_energy.max(f64::MIN_POSITIVE));
        }
    }

    pub(super) fn has_volume(&self) -> bool {
        self.basis.first_volume.is_some()
    }

    pub(super) fn note_volume(&mut self, first: impl FnOnce() -> f64, now: f64) {
        raise(&mut self.volume_change, now / *self.basis.first_volume.get_or_insert_with(first) - 1.0);
    }

    pub(super) fn note_small_strain(&mut self, Distortion { change, cell_id }: Distortion) {
        if self.small_strain.is_none_or(|old| change > old) {
            self.basis.most_strained_element = cell_id;
        }
        raise(&mut self.small_strain, change);
    }

    /// `forces` are those at work now, and `largest` those of any time. What unloading leaves of them is rounding.
    pub(super) fn note_stresses(&mut self, findings: stresses::Findings, forces: f64, largest: f64) {
        if forces > 0.02 * largest {
            raise(&mut self.discretization_error, findings.error);
            let work = self.internal_work.max(findings.stored);
            findings
                .hourglass
                .into_iter()
                .for_each(|energy| raise(&mut self.hourglass_energy, energy / work));
        }
    }

    pub(super) fn note_increment_error(&mut self, error: f64) {
        raise(&mut self.increment_error, error);
    }

    /// A sentence for each figure that is out of bounds, with what to do about it.
    pub fn warnings(&self) -> Vec<String> {
        let strained = format!(
            "element {} strains or turns by {{}} in a small-strain step, which holds for a few per cent and may turn \
             cells inside out; check the units of the loads, or use `kinematics: Finite` (NLGEOM in a deck)",
            self.basis.most_strained_element
        );
        let checks = [
            (
                self.force_imbalance,
                0.01,
                "the forces are out of balance by {}; tighten the strategy's `tolerance`",
            ),
            (
                self.energy_imbalance,
                0.05,
                "integration in time has changed the energy by {}; use shorter increments, or an integrator that damps less",
            ),
            (
                self.volume_change,
                0.01,
                "the volume has changed by {}, though the material keeps it; raise `volume_penalty` if the job gives one, \
                 or use shorter increments and a finer mesh",
            ),
            (
                self.penetration,
                0.25,
                "a tool has sunk into a face by {} of the face's size; refine the mesh there, or stiffen a penalty",
            ),
            (
                self.hourglass_energy,
                0.1,
                "hourglass modes hold {} of the energy; refine the mesh, or use an element with full integration",
            ),
            (
                self.discretization_error,
                0.35,
                "the stresses have an estimated discretization error of {}; refine the mesh, or use quadratic cells",
            ),
            (self.small_strain, 0.25, &strained),
        ];
        let warning = |(figure, bound, text): (Option<f64>, f64, &str)| {
            let figure = figure.filter(|figure| figure.abs() > bound)?;
            Some(format!("audit: {}", text.replace("{}", &format!("{:.1} %", 100.0 * figure))))
        };
        checks.into_iter().filter_map(warning).collect()
    }
}
