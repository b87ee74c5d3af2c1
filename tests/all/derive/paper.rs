//! The examples of Nymeyer and Katoen, and systems like theirs.

use std::collections::BTreeSet;

use super::{PAPER, Problem, sequence, step_text, terms};
use crate::support::system::System;

#[test]
fn the_running_example_costs_11() {
    let mut problem = Problem::new(PAPER, "+(c,i(d))", "r");
    let derivation = problem.derive().unwrap().unwrap();
    // The first derivation of example 2.11.
    assert_eq!(sequence(&derivation), "r6@1 r5@2.1 r4@2 r2");
    assert_eq!(derivation.steps().map(|step| step.cost()).collect::<Vec<_>>(), [3, 1, 2, 5]);
    assert_eq!(derivation.cost(), 11);
    assert_eq!(terms(&derivation), ["+(d,i(d))", "+(d,i(r))", "+(d,r)", "r"]);
    assert_eq!(problem.fallback(), None);
}

/// The triples at `node` of all derivations of `+(c,i(d))`, as `input, local sequence, output`.
fn trimmed_triples(node: &[u32]) -> Vec<String> {
    let subterm = |text: &str| {
        let whole = System::default().parse_term(text);
        node.iter().fold(whole, |term, &index| term.arguments()[index as usize - 1].clone())
    };
    let mut triples = BTreeSet::new();
    for derivation in Problem::new(PAPER, "+(c,i(d))", "r").derivations().map(Result::unwrap) {
        let steps: Vec<_> = derivation.steps().collect();
        let before = [vec!["+(c,i(d))".to_owned()], terms(&derivation)].concat();
        // In post-order, the local sequence runs from the first step that is past the node's arguments to the first that
        // is past the node.
        let is_past = |position: &[u32]| node.starts_with(position) || position > node && !position.starts_with(node);
        let start = steps.iter().position(|step| is_past(step.position())).unwrap();
        let local: Vec<_> = (steps[start..].iter())
            .map_while(|step| Some(step_text(step.rule(), step.position().strip_prefix(node)?)))
            .collect();
        let (input, output) = (subterm(&before[start]), subterm(&before[start + local.len()]));
        triples.insert(format!("{input}, {}, {output}", local.join(" ")));
    }
    triples.into_iter().collect()
}

#[test]
fn figure_8_has_three_sequences_at_the_root() {
    assert_eq!(trimmed_triples(&[]), ["+(c,d), r3 r1 r5@1 r4, r", "+(d,r), r2, r", "+(r,d), r3 r2, r"]);
    assert_eq!(trimmed_triples(&[1]), ["c, , c", "c, r6 r5, r", "c, r6, d"]);
    let costs: Vec<_> = Problem::new(PAPER, "+(c,i(d))", "r").derivations().map(|one| one.unwrap().cost()).collect();
    assert_eq!(costs, [11, 11, 13]);
}

/// Figure 8 also lists ⟨i(d), ε, i(d)⟩ and ⟨i(r), ε, i(r)⟩ at `i`, and ⟨d, ε, d⟩ at `d`. The trimming is right, and the
/// figure shows those two nodes untrimmed.
///
/// `Trim` keeps a triple only if its output is an argument of an input above. The three inputs at the root have `r`, `d`
/// and `d` as second arguments, so the outputs `i(d)` and `i(r)` go. Both triples that are left at `i` have the input
/// `i(r)`, so the output `d` goes at `d`. Figure 4 keeps them rightly, since a naive sequence at the root may begin from
/// `+(d,i(r))` with ⟨r4, 2⟩. Lemma 3.8 forbids that in normal form, and only `r3` applies at the root of such a term,
/// which freezes the `i` for good.
#[test]
fn trimming_removes_what_figure_8_keeps_at_i_and_d() {
    assert_eq!(trimmed_triples(&[2]), ["i(r), r4 r7, d", "i(r), r4, r"]);
    assert_eq!(trimmed_triples(&[2, 1]), ["d, r5, r"]);
}

#[test]
fn a_matched_variable_is_not_rewritten_again() {
    // Examples 4.2 and 4.4.
    assert_eq!(Problem::new("(VAR x) (RULES +(x,0) -> x  a -> r)", "+(a,0)", "r").all(), ["r2@1 r1"]);
    assert!(Problem::new(PAPER, "+(c,r)", "r").all().contains(&"r7@2 r3 r1 r5@1 r4".to_owned()));
}

#[test]
fn independent_steps_come_in_one_order() {
    let spec = "(RULES a -> b  c -> f(a,a))";
    assert_eq!(Problem::new(spec, "f(a,f(a,a))", "f(b,f(b,b))").all(), ["r1@1 r1@2.1 r1@2.2"]);
    assert_eq!(Problem::new(spec, "c", "f(b,b)").all(), ["r2 r1@1 r1@2"]);
}

#[test]
fn a_cycle_through_two_nodes_is_left_out() {
    let spec = "(RULES a -> b  f(b) -> f(a)  f(a) -> done)";
    assert_eq!(Problem::new(spec, "f(a)", "done").all(), ["r3"]);
}

#[test]
fn a_term_reaches_itself_by_no_step() {
    let mut problem = Problem::new(PAPER, "+(d,r)", "+(d,r)");
    assert_eq!(problem.cost(), Some(0));
    assert_eq!(problem.all(), [""]);
}

#[test]
fn there_is_no_way_back_to_a_constant() {
    let mut problem = Problem::new(PAPER, "+(c,i(d))", "c");
    assert_eq!((problem.cost(), problem.all().len(), problem.fallback()), (None, 0, None));
}

#[test]
fn the_goal_may_be_any_term() {
    assert_eq!(Problem::new(PAPER, "+(c,i(d))", "+(i(r),d)").cost(), Some(3 + 1));
    // The term and the goal number their own symbols differently.
    let spec = "(VAR x y) (RULES +(x,y) -> +(y,x))";
    let derivation = Problem::new(spec, "+(p,q(x))", "+(q(x),p)").derive().unwrap().unwrap();
    assert_eq!(terms(&derivation), ["+(q(x),p)"]);
    assert_eq!(Problem::new(spec, "+(p,q)", "+(q,other)").cost(), None);
}

#[test]
fn each_part_of_a_large_goal_is_a_state() {
    let spec = "(VAR x y) (RULES plus(0,y) -> y  plus(s(x),y) -> s(plus(x,y)))";
    let mut problem = Problem::new(spec, "plus(s^30(0),s^20(0))", "s^50(0)");
    assert_eq!((problem.fallback(), problem.cost(), problem.all().len()), (None, Some(31), 1));
}

#[test]
fn a_relative_rule_is_free() {
    assert_eq!(Problem::new("(RULES a -> c  a ->= b  b ->= c  c -> d)", "a", "d").cost(), Some(1));
}

#[test]
fn rules_that_collapse_or_erase_need_no_search() {
    let spec = "(VAR x y) (RULES -(-(x)) -> x  +(x,0) -> x  *(x,0) -> 0  +(x,y) -> +(y,x)  a -> r)";
    let mut problem = Problem::new(spec, "-(+(*(a,0),-(-(-(a)))))", "r");
    assert_eq!((problem.cost(), problem.fallback()), (Some(6), None));
}

#[test]
fn the_cheapest_cover_is_not_the_greedy_one() {
    let spec = include_str!("../../../specs/selection.ari");
    let mut problem = Problem::new(spec, "mem(+(const,*(reg,four)))", "reg");
    // shl, a swap, the displacement and the load, where the indexed mode would need li for 2.
    assert_eq!(problem.all()[..2], ["r11@1.2 r1@1 r5@1 r12", "r7@1.1 r6@1 r12"]);
    assert_eq!((problem.cost(), problem.fallback()), (Some(4), None));
    assert_eq!(Problem::new(spec, "mem(+(reg,*(reg,four)))", "reg").cost(), Some(3));
}

#[test]
fn the_sets_grow_with_the_term_and_no_faster() {
    let sizes = |depth: usize| {
        let term = format!("{}d{}", "+(c,i(".repeat(depth), "))".repeat(depth));
        let mut problem = Problem::new(PAPER, &term, "r");
        let mut derivations = problem.derivations();
        // Each `i` costs 2, and each `+` costs 8 with its constant. The `d` must first become an `r`.
        assert_eq!(derivations.cheapest().unwrap().unwrap().cost(), 1 + 10 * depth as u128);
        assert_eq!(derivations.next().unwrap().unwrap().cost(), 1 + 10 * depth as u128);
        derivations.sizes()
    };
    let (small, large) = (sizes(500), sizes(5000));
    assert_eq!(small.local_sequences(), large.local_sequences());
    assert!(large.generated() <= 11 * small.generated() && large.kept() <= 11 * small.kept());
    assert_eq!((large.trimmed(), large.searched()), (3 * 5000 + 1, 0));
}
