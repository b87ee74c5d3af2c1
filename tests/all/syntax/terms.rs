//! Terms through the library.

use rwjit::{Loader, Spec};

const LISTS: &str = "(VAR x xs) (RULES length(nil) -> 0  length(cons(x, xs)) -> s(length(xs)))";
const SORTED: &str = "REC-SPEC A SORTS N B CONS z : -> N  s : N -> N  t : -> B  pos : N -> B EVAL s(z) t END-SPEC";

#[test]
fn a_term_is_shown_in_full_or_with_powers() {
    let term = Spec::parse(LISTS).unwrap().parse_term("cons( s(s^3(a())), cons(s^2(0),s^0(xs)) )").unwrap();
    assert_eq!(term.to_string(), "cons(s(s(s(s(a)))),cons(s(s(0)),xs))");
    assert_eq!(format!("{term:#}"), "cons(s^4(a),cons(s(s(0)),xs))");
}

#[test]
fn terms_are_put_together_with_their_new_symbols() {
    let spec = Spec::parse(LISTS).unwrap();
    let [first, second] = ["p(a,s(b))", "cons(b,q(a))"].map(|text| spec.parse_term(text).unwrap());
    let both = spec.parse_term("cons(p(a,s(b)),cons(b,q(a)))").unwrap();
    assert_eq!(spec.apply("cons", &[first.clone(), second.clone()]).unwrap(), both);
    assert_eq!(spec.parse_term_with("cons(it,that)", &[("it", &first), ("that", &second)]).unwrap(), both);
    assert_eq!(spec.parse_term_with("nil", &[("nil", &first)]).unwrap().to_string(), "nil");
    assert_ne!(first, second);
    assert_eq!(
        spec.apply("p", &[first]).unwrap_err().message(),
        "<term>:1:1: `p` has two arities: it takes 1 argument, but is given 2"
    );
    assert_eq!(spec.apply("a b", &[]).unwrap_err().message(), "`a b` is not a name");
}

#[test]
fn sorts_hold_for_powers_and_for_terms_put_together() {
    let spec = Spec::parse(SORTED).unwrap();
    let truth = spec.parse_term("t").unwrap();
    assert_eq!(spec.apply("s", &[truth]).unwrap_err().message(), "<term>:1:1: sort mismatch: expected `N`, found `B`");
    let error = spec.parse_term_at("pos^2(z)", "terms.txt", 7).unwrap_err();
    assert_eq!(error.message(), "terms.txt:7:1: sort mismatch: expected `N`, found `B`");
}

#[test]
fn a_specs_own_terms_can_be_left_out() {
    assert_eq!(Spec::parse(SORTED).unwrap().terms().map(|term| term.to_string()).collect::<Vec<_>>(), ["s(z)", "t"]);
    assert_eq!(Loader::new().own_terms(false).parse(SORTED).unwrap().terms().len(), 0);
}

#[test]
fn only_a_near_miss_is_taken_for_a_misspelling() {
    let spec = Spec::parse("(RULES reverse(nil) -> node1)").unwrap();
    let warnings = |text| spec.parse_term(text).unwrap().warnings().len();
    assert_eq!(["Nil", "nul", "revers(nil)", "reverese(nill)"].map(warnings), [1, 1, 1, 2]);
    assert_eq!(["a", "node2", "apple", "nul(a)"].map(warnings), [0; 4]);
}
