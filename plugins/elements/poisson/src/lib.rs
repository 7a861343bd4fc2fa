//! Poisson's equation as an element for Billet.

use billet_sdk::prelude::*;

/// Poisson's equation -div(k grad u) = f for the scalar field `potential`. Its part names no material.
#[parameters]
#[serde(default)]
struct Poisson {
    /// The factor k.
    #[schemars(extend("exclusiveMinimum" = 0))]
    conductivity: f64,
    /// The shape of the part's cells.
    shape: Shape,
}

register!(Poisson: Element = |it, _| Conductor::new(it));

impl Default for Poisson {
    fn default() -> Self {
        Self { conductivity: 1.0, shape: Shape::Tri3 }
    }
}

struct Conductor {
    conductivity: f64,
    shape: Shape,
    points: Vec<GaussPoint>,
}

impl Conductor {
    fn new(&Poisson { conductivity, shape }: &Poisson) -> Result<Self> {
        if shape.dimension() < 2 {
            return Err(Error::input(format!("{shape} cells have no area or volume")).at("shape"));
        }
        let degree = if matches!(shape, Shape::Tri3 | Shape::Tet4) { 1 } else { 2 * shape.order() };
        Ok(Self { conductivity, shape, points: shape.rule(degree) })
    }
}

impl Element for Conductor {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn points(&self) -> &[GaussPoint] {
        &self.points
    }

    fn evaluate(&self, cell: &mut Cell, Contribution { force, mut tangent, .. }: Contribution) -> Result<()> {
        let (nodes, mut buffer) = (cell.nodes(), [Vector3::zeros(); Shape::MOST_NODES]);
        let gradients = &mut buffer[..nodes.len()];
        for point in &self.points {
            let jacobian = point.jacobian(nodes, self.shape.dimension());
            let volume = jacobian.determinant() * point.weight * cell.depth(point.position(nodes)[0]);
            let inverse = jacobian.try_inverse().filter(|_| volume > 0.0);
            let inverse = inverse.ok_or_else(|| Error::input("the cell is flat or inside out"))?;
            let (weight, mut slope) = (self.conductivity * volume, Vector3::zeros());
            for ((gradient, &reference), value) in
                gradients.iter_mut().zip(&point.gradients).zip(cell.unknowns())
            {
                *gradient = inverse.tr_mul(&Vector3::from(reference));
                slope += *gradient * *value;
            }
            force.iter_mut().zip(&*gradients).for_each(|(sum, left)| *sum += weight * left.dot(&slope));
            let Some(tangent) = &mut tangent else { continue };
            for (column, right) in tangent.chunks_mut(nodes.len()).zip(&*gradients) {
                column.iter_mut().zip(&*gradients).for_each(|(sum, left)| *sum += weight * left.dot(right));
            }
        }
        Ok(())
    }

    fn accepts(&self, _: Section, kinematics: Kinematics) -> Result<()> {
        match kinematics {
            Kinematics::Small => Ok(()),
            _ => Err(Error::input("Poisson's equation has no finite strain").help("use `kinematics: Small`")),
        }
    }

    fn fields(&self) -> Vec<Field> {
        vec![Field::scalar("potential")]
    }

    fn needs_material(&self) -> bool {
        false
    }
}
