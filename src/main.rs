//! The `mlgum` program.

fn main() -> std::process::ExitCode {
    mlgum::cli::run(std::env::args_os()).into()
}
