//! Planes, spheres and cylinders as tools for Billet.

use billet_sdk::prelude::*;

/// A plane through the tool's origin.
#[parameters(["Plane(normal: (0, 0, 1))"])]
struct Plane {
    /// The direction out of the tool, towards the body; of any length.
    normal: [f64; 3],
}

/// A sphere around the tool's origin.
#[parameters(["Sphere(radius: 10)", "Sphere(radius: 10, hollow: true)"])]
struct Sphere {
    /// Its radius.
    #[schemars(extend("exclusiveMinimum" = 0))]
    radius: f64,
    /// Whether it is a cavity with the body inside.
    #[serde(default)]
    hollow: bool,
}

/// An endless cylinder whose axis goes through the tool's origin.
#[parameters(["Cylinder(radius: 10)", "Cylinder(radius: 10, axis: (1, 1, 0), hollow: true)"])]
struct Cylinder {
    /// Its radius.
    #[schemars(extend("exclusiveMinimum" = 0))]
    radius: f64,
    /// The direction of its axis; of any length.
    #[serde(default = "along_z")]
    axis: [f64; 3],
    /// Whether it is a bore with the body inside.
    #[serde(default)]
    hollow: bool,
}

register!(Plane: ToolShape = Plane::build);
register!(Sphere: ToolShape = Sphere::build);
register!(Cylinder: ToolShape = Cylinder::build);

fn along_z() -> [f64; 3] {
    [0.0, 0.0, 1.0]
}

fn unit(direction: [f64; 3]) -> Result<Vector3> {
    let direction = Vector3::from(direction);
    let unit = (direction / direction.amax()).normalize();
    if unit.norm().is_finite() {
        Ok(unit)
    } else {
        Err(Error::input("the vector has no direction").help("give one that is not zero, such as (0, 0, 1)"))
    }
}

impl Plane {
    fn build(&self, _: &Builder) -> Result<Flat> {
        Ok(Flat(unit(self.normal).at("normal")?))
    }
}

impl Sphere {
    fn build(&self, _: &Builder) -> Result<Round> {
        Ok(Round::new(self.radius, Vector3::zeros(), self.hollow))
    }
}

impl Cylinder {
    fn build(&self, _: &Builder) -> Result<Round> {
        Ok(Round::new(self.radius, unit(self.axis).at("axis")?, self.hollow))
    }
}

struct Flat(Vector3);

impl ToolShape for Flat {
    fn nearest(&self, point: &Vector3) -> Option<Wall> {
        Some(Wall::new(self.0.dot(point), self.0, Matrix3::zeros()))
    }
}

/// The points at one distance from a centre or an axis.
struct Round {
    radius: f64,
    /// Takes away a vector's part along the axis.
    across: Matrix3,
    /// The direction that is taken at the centre, where all are as good.
    any_radial: Vector3,
    /// 1 if the body is outside, -1 if it is inside.
    side: f64,
}

impl Round {
    /// A sphere has a zero `axis`.
    fn new(radius: f64, axis: Vector3, hollow: bool) -> Self {
        let across = Matrix3::identity() - axis * axis.transpose();
        let any_radial = across.column(axis.iamin()).normalize();
        Self { radius, across, any_radial, side: if hollow { -1.0 } else { 1.0 } }
    }
}

impl ToolShape for Round {
    fn nearest(&self, point: &Vector3) -> Option<Wall> {
        let offset = self.across * point;
        let distance = offset.norm();
        let (radial, curvature) = if distance > 1e-12 * self.radius.max(point.amax()) {
            let radial = offset / distance;
            (radial, (self.across - radial * radial.transpose()) / distance)
        } else {
            (self.any_radial, Matrix3::zeros())
        };
        Some(Wall::new(self.side * (distance - self.radius), self.side * radial, self.side * curvature))
    }
}
