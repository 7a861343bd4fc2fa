//! The `billet` command.
fn main() {}
