//! The collector at its real sizes, where the stress heap of the fuzzer does not go: watermarks, windows, and holes that
//! are promoted.

use rwjit::Engine;

use super::{native, rewrite, spec};

const RULES: &str = "plus(0,y) -> y  plus(s(x),y) -> s(plus(x,y))
    upto(0) -> nil  upto(s(n)) -> cons(box(n,nil),upto(n))
    sum(nil,z) -> z  sum(cons(box(n,m),l),z) -> sum(l,plus(n,z))
    copy(nil) -> nil  copy(cons(x,l)) -> add(x,copy(l))
    add(box(n,m),nil) -> cons(box(n,cons(box(n,m),m)),nil)  add(box(n,m),cons(y,l)) -> cons(box(n,m),cons(y,l))
    tree(0,n) -> leaf(box(n,nil))  tree(s(x),n) -> fork(tree(x,n),tree(x,s(n)))
    total(leaf(box(n,m))) -> n  total(fork(l,r)) -> plus(total(l),total(r))
    kept -> upto(s^1000(0))";

#[test]
fn long_lists_deep_stacks_and_large_trees_survive() {
    let spec = spec(RULES);
    let mut engine = Engine::new(&spec, &native()).unwrap();
    let mut check = |term: &str, expected: u64| {
        assert_eq!(
            format!("{:#}", engine.normalize(&spec.parse_term(term).unwrap()).unwrap()),
            format!("s^{expected}(0)")
        );
    };
    let below = |n: u64| n * (n - 1) / 2;
    check("sum(kept,0)", below(1000));
    check("sum(upto(s^3000000(0)),0)", below(3_000_000));
    check("sum(copy(copy(upto(s^2000000(0)))),0)", below(2_000_000));
    // Each leaf counts the right turns on its path, and half of all turns are right ones.
    check("total(tree(s^21(0),0))", 21 << 20);
    check("sum(kept,0)", below(1000));
    assert!(engine.stats().collections() > 4);
}

/// `depth` never allocates, so the heap pointer waits in a slot during its call. What follows must not trust that slot.
#[test]
fn the_heap_pointer_is_current_after_a_loop_and_after_a_cached_call() {
    let spec = spec(
        "depth(nil) -> nil  depth(cons(x,l)) -> flip(depth(l))  flip(nil) -> end  flip(end) -> nil
         onto(nil,m) -> m  onto(cons(x,l),m) -> onto(l,cons(x,m))
         copy(nil) -> nil  copy(cons(x,l)) -> cons(x,copy(l))  data -> copy(copy(cons(a,cons(b,cons(c,cons(d,cons(e,nil)))))))
         looped(l) -> both(copy(l),onto(l,depth(l)))
         cached(l) -> both(copy(l),both(data,depth(l)))",
    );
    for options in
        [native(), native().without_pass("tuples"), native().without_pass("inline"), native().stress_heap(true)]
    {
        let list = "cons(a,cons(b,nil))";
        assert_eq!(rewrite(&spec, &options, &format!("looped({list})")).0, format!("both({list},cons(b,cons(a,nil)))"));
        let data = "cons(a,cons(b,cons(c,cons(d,cons(e,nil)))))";
        assert_eq!(rewrite(&spec, &options, &format!("cached({list})")).0, format!("both({list},both({data},nil))"));
    }
}
