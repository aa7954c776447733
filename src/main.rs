//! The `phantombus` command.

fn main() -> std::process::ExitCode {
    phantombus::cli::main()
}
