//! Output that cannot be written.

use std::fs::File;
use std::io::Read;

use super::{Flags, RUNAWAYS, assert_mentions};
use crate::support::command::rwjit;

under_each_rewriter!(a_closed_pipe_ends_the_run_quietly, a_full_disk_is_an_error);

/// The run ends there: the loop that follows is never started.
fn a_closed_pipe_ends_the_run_quietly(flags: Flags) {
    let run = rwjit(flags).spec(RUNAWAYS).args(["tower(s^64(0),a)", "spin(a,b)"]);
    let output = run.run_with(|child| child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap());
    assert_eq!(output.exits(0).stderr, "");
}

fn full_disk() -> File {
    File::options().write(true).open("/dev/full").unwrap()
}

/// A short result meets the error only when it is flushed.
fn a_full_disk_is_an_error(flags: Flags) {
    for term in ["id(a)", "tower(s^64(0),a)"] {
        let mut run = rwjit(flags).spec(RUNAWAYS).args([term]);
        run.command.stdout(full_disk());
        assert_mentions(&run.run().exits(1), &["No space left"]);
    }
}

#[test]
fn the_other_commands_meet_both_in_the_same_way() {
    let commands: [(&[&str], &[&str]); 3] =
        [(&["show", "--stage", "arm"], &[]), (&["convert", "--to", "trs"], &[]), (&["match"], &["id(a)"])];
    for (command, term) in commands {
        let mut run = rwjit(command).spec(RUNAWAYS).args(term);
        run.command.stdout(full_disk());
        assert_mentions(&run.run().exits(1), &["No space left"]);

        let mut run = rwjit(command).spec(RUNAWAYS).args(term);
        run.command.stdout(std::io::pipe().unwrap().1);
        assert_eq!(run.run().exits(0).stderr, "");
    }
}

#[test]
fn a_message_that_cannot_be_written_loses_no_result() {
    let mut run = rwjit(["--max-steps", "9", "--stats"]).spec(RUNAWAYS).args(["spin(a,b)", "id(a)"]);
    run.command.stderr(full_disk());
    assert_eq!(run.run().exits(3).stdout, "a\n");
}
