//! The cheapest derivation under the paper's rules, for terms of 5,000 and 50,000 nodes. The time should be linear.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use fastrand::Rng;
use rwjit::{Engine, Options, Spec};

/// A term whose sums split at random, so that only small subterms are equal.
fn bush(nodes: usize, rng: &mut Rng) -> String {
    match nodes {
        1 => ["c", "d", "r"][rng.usize(..3)].to_owned(),
        _ if nodes == 2 || rng.u8(..4) == 0 => format!("i({})", bush(nodes - 1, rng)),
        _ => {
            let left = rng.usize(1..nodes - 1);
            format!("+({},{})", bush(left, rng), bush(nodes - 1 - left, rng))
        }
    }
}

/// A term that is as deep as it can be with a sum at every other level.
fn comb(nodes: usize) -> String {
    format!("{}d{}", "+(c,i(".repeat(nodes / 3), "))".repeat(nodes / 3))
}

fn cheapest(criterion: &mut Criterion) {
    let spec = Spec::parse(include_str!("../specs/increment.ari")).unwrap();
    let (mut engine, goal) = (Engine::new(&spec, &Options::new()).unwrap(), spec.parse_term("r").unwrap());
    let mut group = criterion.benchmark_group("derive");
    for nodes in [5_000, 50_000] {
        group.throughput(Throughput::Elements(nodes as u64));
        for (shape, text) in [("bush", bush(nodes, &mut Rng::with_seed(1))), ("comb", comb(nodes))] {
            let term = spec.parse_term(&text).unwrap();
            group.bench_function(BenchmarkId::new(shape, nodes), |bencher| {
                bencher
                    .iter(|| engine.derive(black_box(&term), &goal).unwrap().expect("every term reaches `r`").cost());
            });
        }
    }
    group.finish();
}

criterion_group!(benches, cheapest);
criterion_main!(benches);
