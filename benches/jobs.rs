//! `--jobs`: whole runs of the binary on a batch of equal, heavy terms, with one thread and with two.

use std::process::{Command, Stdio};
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, SamplingMode, Throughput, criterion_group, criterion_main};

/// Bubbling a list costs a quadratic number of rewrites that allocate. No closed form or cache stands in for them.
const SPEC: &str = "(VAR x y n l)
(RULES
  list(0) -> nil
  list(s(n)) -> cons(a, cons(b, list(n)))
  carry(x, nil) -> cons(x, nil)
  carry(x, cons(y, l)) -> cons(y, carry(x, l))
  rotate(0, cons(x, l)) -> x
  rotate(s(n), cons(x, l)) -> rotate(n, carry(x, l))
)";
const TERM: &str = "rotate(s^20000(0), list(s^500(0)))";
const TERMS: usize = 16;

fn jobs(criterion: &mut Criterion) {
    let spec = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&spec, SPEC).unwrap();
    let mut group = criterion.benchmark_group("jobs");
    group.sampling_mode(SamplingMode::Flat).sample_size(10).measurement_time(Duration::from_secs(15));
    group.throughput(Throughput::Elements(TERMS as u64));
    for jobs in ["1", "2"] {
        let mut command = Command::new(env!("CARGO_BIN_EXE_rwjit"));
        command.args(["--jobs", jobs]).arg(spec.path()).args([TERM; TERMS]).stderr(Stdio::inherit());
        group.bench_function(BenchmarkId::from_parameter(jobs), |bencher| {
            // An even number of rotations leaves `a` in front.
            bencher.iter(|| assert_eq!(command.output().unwrap().stdout, "a\n".repeat(TERMS).as_bytes()));
        });
    }
    group.finish();
}

criterion_group!(benches, jobs);
criterion_main!(benches);
