//! The `rwjit` command. It uses the library through the public API alone.

#![forbid(unsafe_code)]

mod cli;

fn main() {
    cli::main()
}
