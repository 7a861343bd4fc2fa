//! The macro that makes a plugin known.

/// Registers a plugin under the name of its parameter struct.
///
/// - `register!(Voce: Hardening)`: the struct itself implements the trait.
/// - `register!(Cg: LinearSolver = Cg::build)`: a function of the struct and a
///   [`Builder`](crate::plugin::Builder) checks the parameters, builds their slots and returns
///   `Result<impl LinearSolver>`.
/// - `register!(Cuboid as "Box": MeshSource)`: either form under another name.
#[macro_export]
macro_rules! register {
    ($parameters:ident: $($rest:tt)*) => {
        $crate::register!(@ $parameters, stringify!($parameters), $($rest)*);
    };
    ($parameters:ident as $name:literal: $($rest:tt)*) => {
        $crate::register!(@ $parameters, $name, $($rest)*);
    };
    (@ $parameters:ident, $name:expr, $kind:ident) => {
        $crate::register!(@ $parameters, $name, $kind = |parameters, _| Ok(parameters.clone()));
    };
    (@ $parameters:ident, $name:expr, $kind:ident = $build:expr) => {
        $crate::internal::inventory::submit! {
            $crate::internal::Entry::new::<dyn $kind, $parameters>($name, |builder| {
                builder.construct::<$parameters, _, dyn $kind>($build, |plugin| ::std::boxed::Box::new(plugin))
            })
        }
    };
}
