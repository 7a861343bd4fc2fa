//! Joins the contact laws of one node with each other and with its supports.

use super::touch::{Footing, Scene, Touch};
use crate::contact::{ContactPoint, Status, Traction};
use crate::model::contact::Member;
use crate::tensor::{Matrix3, Vector3};

/// A normal with less than this share outside the span of the others adds no constraint.
const DEPENDENT: f64 = 1e-2;

/// A node that touches one wall or more.
pub struct Site {
    pub member: Member,
    pub footing: Footing,
    pub laws: Vec<Law>,
    /// At most as many as the node has free axes, and independent.
    pub holds: Vec<Hold>,
    /// Takes the travel that each hold asks for to the least motion that gives it.
    pub reach: Matrix3,
    /// How deep the node stays in a wall that it has no freedom left to avoid.
    conflict: f64,
}

/// The linearized law of one touch, as forces in global axes.
pub struct Law {
    pub touch: usize,
    pub status: Status,
    pub traction: Traction,
    axes: Matrix3,
    /// The force besides the multipliers is `force - (stiffness - turning) * motion`.
    pub force: Vector3,
    pub stiffness: Matrix3,
    /// How the push turns with the normal.
    pub turning: Matrix3,
}

/// A direction in which a node must follow its tool, and the force that makes it.
pub struct Hold {
    /// The index among the site's laws.
    pub law: usize,
    pub along: Vector3,
    /// How far the node has yet to move along it.
    pub travel: f64,
    /// The force for each unit of the multiplier.
    pub pushes: Vector3,
}

/// The sites of all touches that are not open.
pub fn sites(scene: &Scene, touches: &[Touch], statuses: &[Status], iteration: Option<usize>) -> Vec<Site> {
    let node = |touch: usize| scene.member(&touches[touch]).node;
    let mut closed: Vec<usize> =
        (0..touches.len()).filter(|&touch| statuses[touch] != Status::Open).collect();
    closed.sort_by(|&a, &b| node(a).cmp(&node(b)).then(touches[a].gap.total_cmp(&touches[b].gap)));
    let site = |own: &[usize]| {
        let mut chosen: Vec<_> = own.iter().map(|&touch| (touch, statuses[touch])).collect();
        let mut site = Site::new(scene, touches, &chosen, iteration);
        // Each round lets one more of the node's touches slide.
        for _ in own {
            let Some(torn) = site.torn(scene, touches) else { break };
            chosen
                .iter_mut()
                .filter(|(touch, _)| *touch == torn)
                .for_each(|(_, status)| *status = Status::Slip);
            site = Site::new(scene, touches, &chosen, iteration);
        }
        site
    };
    closed.chunk_by(|&a, &b| node(a) == node(b)).map(site).collect()
}

impl Law {
    pub fn new(
        scene: &Scene,
        touches: &[Touch],
        (index, status): (usize, Status),
        iteration: Option<usize>,
    ) -> Self {
        let touch = &touches[index];
        let point = scene.point(touch, iteration);
        let mut traction = scene.interface(touch).formulation.linearize(&point, status);
        add_viscous_friction(&mut traction, &point, scene.time_step);
        let (axes, &Footing { area, stiffness, .. }) = (touch.axes(), scene.footing(touch));
        // Beside a sharp edge the curvature has no bound, and must not make the node unstable.
        let turning = (touch.curvature + touch.curvature.transpose()) * (0.5 * touch.grip.push.max(0.0));
        Self {
            touch: index,
            status,
            traction,
            axes,
            force: axes * traction.value * area,
            stiffness: axes * traction.stiffness * axes.transpose() * area,
            turning: turning / (5.0 * turning.norm() / stiffness).max(1.0),
        }
    }

    /// The force for each unit of a held push.
    pub fn per_push(&self) -> Vector3 {
        self.axes * self.traction.by_pressure.insert_row(0, 1.0)
    }
}

/// Adds the shear that grows with the speed of sliding.
///
/// A shear that levels off makes Newton's method overshoot. So the tangent softens only as far as the shear
/// that the last solve foretold agrees with the law, as in the primal-dual method of Chan, Golub and Mulet (1999).
fn add_viscous_friction(traction: &mut Traction, point: &ContactPoint, time_step: f64) {
    let viscosity = point.friction.and_then(|friction| friction.viscosity(point.slip.norm() / time_step));
    let Some(viscosity) = viscosity.filter(|_| !traction.holds_slip) else { return };
    let (secant, tangent) = (viscosity.secant / time_step, viscosity.tangent / time_step);
    let way = point.slip.try_normalize(0.0).unwrap_or_default();
    let foretold = -point.shear / (secant * point.slip.norm()).max(point.shear.norm()).max(f64::MIN_POSITIVE);
    let softening = (way * foretold.transpose() + foretold * way.transpose()) * (0.5 * (secant - tangent));
    traction.value -= (point.slip * secant).insert_row(0, 0.0);
    let mut along = traction.stiffness.fixed_view_mut::<2, 2>(1, 1);
    along += nalgebra::Matrix2::identity() * secant - softening;
}

impl Site {
    /// The deepest wall is served first, and every gap before any slip.
    fn new(scene: &Scene, touches: &[Touch], chosen: &[(usize, Status)], iteration: Option<usize>) -> Self {
        let first = &touches[chosen[0].0];
        let (member, footing) = (*scene.member(first), *scene.footing(first));
        let (mut laws, mut holds, mut dropped) = (Vec::new(), Vec::new(), Vec::new());
        // The projector onto the directions that are still free.
        let mut remaining = Matrix3::from_diagonal(&footing.free);
        let take = |remaining: &mut Matrix3, direction: &Vector3| {
            let new = (*remaining * direction).try_normalize(DEPENDENT);
            new.inspect(|new| *remaining -= new * new.transpose()).is_some()
        };
        for &choice in chosen {
            let (law, touch) = (Law::new(scene, touches, choice, iteration), &touches[choice.0]);
            if law.traction.holds_gap {
                if !take(&mut remaining, &touch.grip.normal) {
                    dropped.push(touch);
                    continue;
                }
                let (along, travel) = (touch.grip.normal, -touch.gap);
                holds.push(Hold { law: laws.len(), along, travel, pushes: law.per_push() });
            }
            laws.push(law);
        }
        for (index, law) in laws.iter().enumerate().filter(|(_, law)| law.traction.holds_slip) {
            let touch = &touches[law.touch];
            for _ in 0..2 {
                let candidates = remaining.column_iter().map(|column| touch.along(&column.into()));
                let longest = candidates.max_by(|a, b| a.norm_squared().total_cmp(&b.norm_squared()));
                let Some(along) = longest.and_then(|along| along.try_normalize(Scene::BLOCKED)) else {
                    break;
                };
                if take(&mut remaining, &along) {
                    holds.push(Hold { law: index, along, travel: -along.dot(&touch.slip), pushes: along });
                }
            }
        }
        let mut site = Self { member, footing, laws, holds, reach: Matrix3::zeros(), conflict: 0.0 };
        site.reach = site.multipliers_by(|hold| hold.along).unwrap_or_default().transpose();
        let motion = site.closing();
        site.conflict =
            dropped.iter().map(|touch| -touch.gap - touch.grip.normal.dot(&motion)).fold(0.0, f64::max);
        site
    }

    /// A column for each hold, cut down to the free axes.
    pub fn columns(&self, of: impl Fn(&Hold) -> Vector3) -> Matrix3 {
        Matrix3::from_fn(|i, k| self.holds.get(k).map_or(0.0, |hold| of(hold)[i] * self.footing.free[i]))
    }

    /// Takes a force to the multipliers that give it in the held directions, if each pushes so.
    pub fn multipliers_by(&self, pushes: impl Fn(&Hold) -> Vector3) -> Option<Matrix3> {
        let along = self.columns(|hold| hold.along).transpose();
        let unused = Matrix3::from_fn(|i, j| f64::from(i == j && i >= self.holds.len()));
        Some((along * self.columns(pushes) + unused).try_inverse()? * along)
    }

    /// The least motion that meets all holds.
    fn closing(&self) -> Vector3 {
        self.reach * Vector3::from_fn(|k, _| self.holds.get(k).map_or(0.0, |hold| hold.travel))
    }

    /// A touch that is meant to stick, but that supports or other walls drag along its wall.
    fn torn(&self, scene: &Scene, touches: &[Touch]) -> Option<usize> {
        let is_torn = |law: &&Law| {
            let touch = &touches[law.touch];
            (touch.slip + touch.along(&self.closing())).norm() > 1e-9 * self.member.size
                && scene.point(touch, None).limit(0.0).shear.is_finite()
        };
        let stuck = self.laws.iter().filter(|law| law.traction.holds_slip && law.status == Status::Stick);
        stuck.filter(is_torn).map(|law| law.touch).next()
    }

    /// The square of the force by which the node misses its laws.
    ///
    /// A length counts as the force that moves the node that far, and so does the misfit of a
    /// spring that is stiffer than the node: a penalty does not blow the measure up.
    pub fn misfit(&self, touches: &[Touch]) -> f64 {
        let scale = self.footing.stiffness;
        let of_law = |law: &Law| {
            let (touch, Traction { holds_gap, holds_slip, .. }) = (&touches[law.touch], law.traction);
            let held = if holds_gap { law.per_push() * touch.grip.push } else { Vector3::zeros() };
            let miss = law.force + held - touch.grip.force();
            let miss = if holds_slip { miss - touch.along(&miss) } else { miss };
            let softening = (Matrix3::identity() + law.stiffness / scale).try_inverse();
            softening.map_or(miss, |softening| softening * miss).norm_squared()
        };
        let lengths = self.holds.iter().map(|hold| hold.travel).chain([self.conflict]);
        self.laws.iter().map(of_law).chain(lengths.map(|length| (scale * length).powi(2))).sum()
    }
}
