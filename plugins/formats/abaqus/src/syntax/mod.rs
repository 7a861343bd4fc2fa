//! From files to cards, lines and fields.

mod card;
mod files;
mod keywords;
mod line;
mod parameters;

pub use card::Card;
pub use files::Files;
pub use keywords::{Purpose, Role, drop_sequel, vet};
pub use line::{Fields, Line, name};
