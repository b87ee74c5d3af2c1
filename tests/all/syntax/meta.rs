//! META blocks compute as awk does, and stop at their limits. What they may not do is in the transcripts.

use rwjit::Spec;

use super::refusal;
use crate::support::command::Invocation;

fn spec(block: &str) -> String {
    format!("REC-SPEC M SORTS S CONS c : -> S EVAL\nMETA\n{block}\nEND-META\nEND-SPEC\n")
}

/// Functions, statements, and the name that those print.
const PROGRAMS: [(&str, &str, &str); 17] = [
    ("", r#"printf("n%d%s%d", 2 ** 3, 0x10, -2^2)"#, "n816-4"),
    ("function f(a,\n b)\n{\n return a &&\n b\n}", r#"print "n" f(1, 2), "" "#, "n1"),
    ("", r#"OFS = "_"; print("n", 2^3^2, int (7 / 2))"#, "n_512_3"),
    ("", r#"ORS = ""; OFS = "_"; print "a", 2^32; print 7 / 2, 1 / 3, -7 % 4"#, "a_42949672963.5_0.333333_-3"),
    (
        "",
        r#"printf "x%02X%03d%.2f%c%o%.2s%e%g", 171, 7.9, 2, 65, 8, "abc", 1500, 1e-5"#,
        "xAB0072.00A10ab1.500000e+031e-05",
    ),
    ("", r#"s = sprintf("[%5s|%-4d|%+d|%*d]", "a", 2, 3, 3, 4); gsub(/ /, "_", s); print s"#, "[____a|2___|+3|__4]"),
    ("", r#"for (i = 0; i < 9; i++) { if (i % 2) continue; if (i > 5) break; s = s i }; print "n" s"#, "n024"),
    ("", r#"do i += 3; while (i < 0); while (j < 4) j++; print "n" i j++ j"#, "n345"),
    ("", r#"print "a"; exit; print "b""#, "a"),
    ("function f(n,  k) { k = n; return n ? f(n - 1) k : \"f\" }", "k = 9; print f(3) k", "f1239"),
    ("function p(x) { printf \"%s\", x; return x }", r#"print length(p("ab"))"#, "ab2"),
    (
        "function fill(a) { put(a, 1); put(a, 2) }\nfunction put(b, n) { b[n] = n }",
        "fill(t); print \"n\" length(t) t[2]",
        "n22",
    ),
    ("", r#"n = split("10 9 x", p); print "n" n (p[1] > p[2]) ("10" > "9") p[3]"#, "n310x"),
    ("", r#"a[1, 2] = 1; a[3] = 1; delete a[3]; print "n" ((1, 2) in a) (3 in a)"#, "n10"),
    ("", r#"for (i = 1; i <= 11; i++) a[i]; for (k in a) s += k; print "n" s"#, "n66"),
    ("", r#"print toupper(substr("hello", 2, 3)) index("hello", "l") match("hello", /l+/) RLENGTH"#, "ELL332"),
    ("", r#"s = "aXbXc"; sub("X", "[&]", s); print s split("a12b3c", p, /[0-9]+/) p[2] (s ~ /^a/)"#, "a[X]bXc3b1"),
];

#[test]
fn a_block_prints_what_awk_prints() {
    for (functions, statements, name) in PROGRAMS {
        let text = spec(&format!("{functions}\n{statements}")).replacen("CONS c ", &format!("CONS {name} "), 1);
        let spec = Spec::parse(&text).unwrap_or_else(|error| panic!("{statements}\n{error}"));
        assert_eq!(spec.terms().map(|term| term.to_string()).collect::<Vec<_>>(), [name], "{statements}");
    }
}

#[test]
fn gawk_prints_the_same() {
    if Invocation::of("sh").args(["-c", "command -v gawk"]).run().status != 0 {
        return eprintln!("skipped: gawk is not installed");
    }
    for (functions, statements, name) in PROGRAMS {
        let output = Invocation::of("gawk").args([format!("{functions}\nBEGIN {{ {statements} }}")]).run().exits(0);
        assert_eq!(output.stdout.trim_end(), name);
    }
}

#[test]
fn an_endless_loop_is_stopped() {
    assert_eq!(
        refusal(&spec("while (1) {}")),
        "<spec>:2:1: this META block runs longer than the time limit of 5 seconds"
    );
}

#[test]
fn no_shape_of_block_exhausts_the_stack_or_the_memory() {
    for chain in ["!".repeat(40_000), "x = ".repeat(20_000), "1 + ".repeat(20_000), "0 ? 1 : ".repeat(10_000)] {
        assert_eq!(Spec::parse(&spec(&format!("x = {chain}1; print \"c\""))).unwrap().terms().len(), 1);
    }
    let refused = [
        (format!("x = {}1", "(".repeat(200)), "nests brackets deeper than the limit of 100"),
        ("x++\n".repeat(20_000), "is longer than the limit of 50000 tokens"),
        ("s = sprintf(\"%999999s\", 1); while (1) a[i++] = s i".into(), "needs more memory than the limit of 128 MiB"),
        ("s = sprintf(\"%99999s\", 1); gsub(/ /, s, s)".into(), "needs more memory than the limit of 128 MiB"),
        ("x = \"a\" ~ /(a{999}){999}/".into(), "matches a regular expression that is too large for its text"),
        ("x = \"a\" ~ \"(\"".into(), "has the invalid regular expression `(`"),
        ("printf \"%d\"".into(), "gives `printf` too few arguments for its format"),
        ("printf \"%y\", 1".into(), "gives `printf` the unknown conversion `%y`"),
        ("function f() {}\nf(1)".into(), "calls `f` with too many arguments"),
        ("}".into(), "has a surplus `}`"),
    ];
    for (block, cause) in refused {
        assert_eq!(refusal(&spec(&block)).split_once(": this META block ").unwrap().1, cause);
    }
}
