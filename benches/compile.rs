//! From rules to native code, for ten times the rules. Each case runs one short term, so compiling is all of its time.

use std::time::Duration;

use criterion::{BenchmarkId, Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use rwjit::{Backend, Engine, Options, Spec};

/// A spec of that many rules, and a term that reaches them all.
type Family = fn(usize) -> (String, String);

/// Each symbol calls the next.
fn chain(rules: usize) -> (String, String) {
    let link = |at: usize| format!("f{at}(nil) -> nil\nf{at}(cons(x,l)) -> cons(c{}, f{}(l))\n", at % 50, at + 1);
    (format!("(VAR x l) (RULES {})", (0..rules / 2).map(link).collect::<String>()), "f0(cons(c0,nil))".into())
}

/// One symbol of twenty arguments. Each rule tests three at random, so a decision tree would be exponential.
fn sparse(rules: usize) -> (String, String) {
    let mut random = fastrand::Rng::with_seed(1);
    let variables: Vec<String> = (0..20).map(|at| format!("x{at}")).collect();
    let rule = |number: usize| {
        let mut patterns = variables.clone();
        for at in random.choose_multiple(0..20, 3) {
            patterns[at] = format!("c{}", random.usize(..16));
        }
        format!("f({}) -> r{number}\n", patterns.join(","))
    };
    let rules: String = (0..rules).map(rule).collect();
    (format!("(VAR {}) (RULES {rules})", variables.join(" ")), format!("f({})", ["c0"; 20].join(",")))
}

fn compile(criterion: &mut Criterion) {
    for (name, family) in [("chain", chain as Family), ("sparse", sparse)] {
        let mut group = criterion.benchmark_group(format!("compile/{name}"));
        group.sampling_mode(SamplingMode::Flat).sample_size(10).warm_up_time(Duration::from_secs(1));
        for rules in [1_000, 10_000] {
            let (text, term) = family(rules);
            let spec = Spec::parse(&text).unwrap();
            let (term, options) = (spec.parse_term(&term).unwrap(), Options::new().backend(Backend::Jit));
            group.throughput(Throughput::Elements(rules as u64));
            group.bench_function(BenchmarkId::from_parameter(rules), |bencher| {
                bencher.iter(|| Engine::new(&spec, &options).unwrap().normalize(&term).is_ok());
            });
        }
        group.finish();
    }
}

criterion_group!(benches, compile);
criterion_main!(benches);
