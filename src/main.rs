//! The `loadcast` command.

/// A fit makes many small vectors, on which the system's allocator spends a fifth of a fleet's pass.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    loadcast::cli::main()
}
