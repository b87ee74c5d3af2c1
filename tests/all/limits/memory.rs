//! `--max-memory` and its default. Memory is the heap and the stack together.

use std::process::{Child, Stdio};

use super::{Flags, assert_mentions, converse, status_field};
use crate::support::command::{BINARY, Invocation, rwjit};

under_each_rewriter!(
    a_runaway_stops_and_the_other_terms_still_run,
    the_process_stays_under_twice_its_limit,
    the_default_limit_heeds_the_address_space,
    garbage_does_not_count,
    an_endless_numeral_is_a_limit,
    memory_stays_flat_over_a_million_terms,
);

const GROWTH: &str = "(VAR x y) (RULES
    id(x) -> x
    list(x) -> c(x,list(x))
    nest(x) -> g(nest(x))
    stack(x) -> test(stack(x))  test(a) -> b  test(b) -> a
    heap(x) -> heap(c(x,x))
    both(x) -> test2(both(c(x,x)),x)  test2(a,x) -> x
    asks(x) -> a | asks(x) == b)";

const RUNAWAYS: [&str; 6] = ["list", "nest", "stack", "heap", "both", "asks"];

/// In KiB.
fn memory(child: &Child, field: &str) -> usize {
    status_field(child.id(), field).parse().unwrap()
}

fn a_runaway_stops_and_the_other_terms_still_run(flags: Flags) {
    for runaway in RUNAWAYS {
        let terms = ["id(a)", &format!("{runaway}(a)"), "id(b)"];
        let output = rwjit(flags).args(["--max-memory", "8M"]).spec(GROWTH).args(terms).run().exits(3);
        assert_eq!(output.stdout, "a\nb\n");
        assert_mentions(&output, &[" memory", "--max-memory", &format!("`{runaway}`")]);
    }
}

/// The default limit is half of all memory, so this is what keeps the kernel's killer away.
fn the_process_stays_under_twice_its_limit(flags: Flags) {
    let output = rwjit(flags).args(["--max-memory", "48M"]).spec(GROWTH).args(["-"]).run_with(|child| {
        converse(child, "id(a)\n", "a");
        let idle = memory(child, "VmHWM");
        for runaway in RUNAWAYS {
            converse(child, &format!("{runaway}(a)\nid(b)\n"), "b");
            let grown = memory(child, "VmHWM") - idle;
            assert!(grown < 96 << 10, "`{runaway}` took {grown} KiB");
        }
    });
    output.exits(3);
}

fn the_default_limit_heeds_the_address_space(flags: Flags) {
    let within = |kib: u32| {
        let script = format!(r#"ulimit -v {kib} && exec "$0" "$@""#);
        Invocation::of("sh").args(["-c", &script, BINARY]).args(flags).spec(GROWTH)
    };
    assert_eq!(within(2_097_152).args(["id(a)"]).run().exits(0).stdout, "a\n");
    let output = within(400_000).args(["list(a)", "nest(a)", "stack(a)", "id(b)"]).run().exits(3);
    assert_eq!(output.stdout, "b\n");
    assert_eq!(output.stderr.matches("--max-memory").count(), 3, "{}", output.stderr);
}

/// Reverses a list of 1,000 cells 1,000 times, which allocates twice the limit.
fn garbage_does_not_count(flags: Flags) {
    let spec = "(VAR x l r n) (RULES
        make(0) -> nil  make(s(n)) -> cons(n,make(n))
        turn(0,cons(x,l),r) -> x
        turn(s(n),cons(x,l),r) -> turn(s(n),l,cons(x,r))
        turn(s(n),nil,r) -> turn(n,r,nil))";
    let run = rwjit(flags).args(["--max-memory", "8M"]).spec(spec).args(["turn(s^1001(0),make(s^1000(0)),nil)"]);
    assert_eq!(run.run().exits(0).stdout, "0\n");
}

fn an_endless_numeral_is_a_limit(flags: Flags) {
    let spec = "(VAR x) (RULES up(x) -> s(up(x))  pred(0) -> 0  pred(s(x)) -> x)";
    let output = rwjit(flags).args(["--max-memory", "8M"]).spec(spec).args(["up(0)", "pred(0)"]).run().exits(3);
    assert_eq!(output.stdout, "0\n");
    assert_mentions(&output, &[" memory", "`up`"]);
}

/// Each term brings a symbol of its own. A leak of eight bytes a term would show.
fn memory_stays_flat_over_a_million_terms(flags: Flags) {
    let mut run = rwjit(flags).spec("(VAR x) (RULES twice(x) -> pair(x,x))").args(["-"]);
    run.command.stderr(Stdio::null());
    let output = run.run_with(|child| {
        let [early, late] = [0..200_000, 200_000..1_000_000].map(|numbers| {
            let terms: String = numbers.map(|number| format!("twice(k{number})\n")).collect();
            converse(child, &(terms + "end\n"), "end");
            memory(child, "VmRSS")
        });
        assert!(late < early + (4 << 10), "it grew from {early} KiB to {late} KiB");
    });
    output.exits(0);
}
