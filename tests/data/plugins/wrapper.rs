//! A material that calls a plugin of another library.

use billet_sdk::prelude::*;

/// An elastic material that cracks when a criterion exceeds its strength.
#[parameters]
struct Brittle {
    criterion: Slot<dyn YieldFunction>,
}

register!(Brittle: Material = |brittle, builder| Ok(Watched(builder.build(&brittle.criterion)?)));

struct Watched(Box<dyn YieldFunction>);

impl Material for Watched {
    fn update(&self, point: &Point, _: &mut [f64]) -> Result<Response> {
        let stiffness = tensor::isotropic(175e3, 80e3);
        let stress = stiffness * point.strain;
        if self.0.value(&stress) > 1e4 {
            return Err(Error::analysis("the material has cracked"));
        }
        Ok(Response::new(stress, stiffness))
    }
}
