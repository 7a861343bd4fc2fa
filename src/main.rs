//! The `billet` command.

fn main() -> std::process::ExitCode {
    billet_fem::main()
}
