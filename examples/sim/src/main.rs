//! Runs networks of selfslot MACs in virtual time and judges them.

fn main() -> std::process::ExitCode {
    selfslot_sim::cli::main()
}
