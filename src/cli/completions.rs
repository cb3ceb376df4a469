//! `loadcast completions`: a script with which a shell completes our commands and flags.

use clap_complete::Shell;

use super::failure::Failure;
use super::output;

const EXAMPLES: &str = "\
Examples:
  source <(loadcast completions bash)
  loadcast completions fish > ~/.config/fish/completions/loadcast.fish";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The shell that is to read the script
    shell: Shell,
}

pub fn run(args: &Args, mut command: clap::Command) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "loadcast", &mut script);
    output::print(&String::from_utf8_lossy(&script))
}
