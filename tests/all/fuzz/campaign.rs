//! Runs a fuzzer over many seeds, and shrinks what fails.
//!
//! Wrong native code may crash or hang, so all checks run in workers: this test binary again, told by its environment
//! what to do. A worker writes each input to its journal before it checks it, and so need not survive to report it.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};
use std::{env, fmt, thread};

use tempfile::TempDir;

/// One input that takes longer is taken to hang.
const PATIENCE: Duration = Duration::from_secs(30);
const PATIENCE_WHILE_SHRINKING: Duration = Duration::from_secs(2);

pub trait Fuzzer {
    /// The name of its test in `fuzz`.
    const NAME: &str;
    /// How many seeds it tries unless it is told.
    const BRIEF: u64;
    /// The address space of a worker, in KiB.
    const ADDRESS_SPACE: Option<u64> = None;

    fn new() -> Self;

    /// Makes the inputs for `seed`, and gives each to `announce` before it checks it. A failure is a panic or worse.
    fn try_seed(&self, seed: u64, announce: impl FnMut(&[u8]));

    /// Checks an announced input again.
    fn replay(input: &[u8]);

    /// A small input that still `fails`.
    fn shrink(input: &[u8], fails: impl FnMut(&[u8]) -> bool) -> Vec<u8>;
}

/// The value of `RWJIT_FUZZ_<name>`.
pub fn setting<T: std::str::FromStr>(name: &str) -> Option<T> {
    let text = env::var(format!("RWJIT_FUZZ_{name}")).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("RWJIT_FUZZ_{name} cannot be `{text}`")))
}

pub fn run<F: Fuzzer>() {
    if let Some(path) = setting::<PathBuf>("REPLAY") {
        F::replay(&fs::read(path).unwrap());
    } else if let Some(journal) = setting::<PathBuf>("JOURNAL") {
        work::<F>(&journal, setting("WORKER").unwrap());
    } else {
        supervise::<F>();
    }
}

fn jobs() -> usize {
    setting("JOBS").unwrap_or(1).max(1)
}

/// The head of a journal. The input follows it.
#[derive(Clone, Copy, PartialEq, Default)]
struct Entry {
    seeds_done: u64,
    seed: u64,
    length: u64,
}

impl Entry {
    fn write(self, journal: &File, input: &[u8]) {
        let head = [self.seeds_done, self.seed, input.len() as u64].map(u64::to_le_bytes);
        journal.write_all_at(&[head.as_flattened(), input].concat(), 0).unwrap();
    }

    fn read(journal: &Path) -> (Entry, Vec<u8>) {
        let bytes = fs::read(journal).unwrap_or_default();
        let [seeds_done, seed, length, ..] = bytes.as_chunks().0 else { return Default::default() };
        let [seeds_done, seed, length] = [seeds_done, seed, length].map(|field| u64::from_le_bytes(*field));
        (Entry { seeds_done, seed, length }, bytes.into_iter().skip(24).take(length as usize).collect())
    }
}

fn work<F: Fuzzer>(journal: &Path, worker: u64) {
    let (fuzzer, journal, start) = (F::new(), File::create(journal).unwrap(), Instant::now());
    let (first, seconds) = (setting::<u64>("SEED").unwrap_or(0), setting::<f64>("SECONDS"));
    let count = setting("COUNT").unwrap_or(if seconds.is_some() { u64::MAX } else { F::BRIEF });
    let mut entry = Entry::default();
    for offset in (worker..count).step_by(jobs()) {
        if seconds.is_some_and(|seconds| start.elapsed().as_secs_f64() > seconds) {
            break;
        }
        entry.seed = first.wrapping_add(offset);
        entry.write(&journal, &[]);
        fuzzer.try_seed(entry.seed, |input| entry.write(&journal, input));
        entry.seeds_done += 1;
    }
    entry.write(&journal, &[]);
}

fn supervise<F: Fuzzer>() {
    let start = Instant::now();
    let spawn = |index: usize| {
        Worker::spawn::<F>(PATIENCE, |command, folder| {
            command.env("RWJIT_FUZZ_JOURNAL", folder.join("journal")).env("RWJIT_FUZZ_WORKER", index.to_string());
        })
    };
    let (mut workers, mut seeds): (Vec<Worker>, u64) = ((0..jobs()).map(spawn).collect(), 0);
    while !workers.is_empty() {
        thread::sleep(Duration::from_millis(20));
        let Some((index, result)) = workers.iter_mut().enumerate().find_map(|(at, one)| Some((at, one.poll()?))) else {
            continue;
        };
        let (entry, input) = workers.remove(index).journal();
        if let Err(failure) = result {
            workers.clear();
            report::<F>(entry.seed, &input, failure);
        }
        seeds += entry.seeds_done;
    }
    assert!(seeds > 0, "no seed was tried");
    println!("{seeds} seeds of `{}` ran clean in {:.1?}", F::NAME, start.elapsed());
}

fn report<F: Fuzzer>(seed: u64, input: &[u8], mut failure: Failure) -> ! {
    eprintln!("seed {seed} fails. Shrinking...");
    let deadline = Instant::now() + Duration::from_secs(setting("SHRINK_SECONDS").unwrap_or(60));
    let mut fails = |input: &[u8]| {
        let again = (Instant::now() < deadline).then(|| replay::<F>(input).err()).flatten();
        again.filter(|again| again.kind() == failure.kind()).map(|again| failure = again).is_some()
    };
    let small = if fails(input) { F::shrink(input, fails) } else { input.to_vec() };
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{}-{seed}", F::NAME));
    fs::write(&path, &small).unwrap();
    panic!(
        "seed {seed} fails on\n\n{:.4000}\n{failure}\nTo run it again: scripts/fuzz {} --replay {}",
        String::from_utf8_lossy(&small),
        F::NAME,
        path.display()
    );
}

fn replay<F: Fuzzer>(input: &[u8]) -> Result<(), Failure> {
    let mut worker = Worker::spawn::<F>(PATIENCE_WHILE_SHRINKING, |command, folder| {
        fs::write(folder.join("input"), input).unwrap();
        command.env("RWJIT_FUZZ_REPLAY", folder.join("input"));
    });
    loop {
        thread::sleep(Duration::from_millis(1));
        if let Some(result) = worker.poll() {
            return result;
        }
    }
}

struct Failure {
    /// `None` for a hang.
    status: Option<ExitStatus>,
    stderr: String,
}

impl Failure {
    /// What shrinking must keep, so as not to drift to another fault or to a bad input: the status, and the place of
    /// the panic.
    fn kind(&self) -> (Option<ExitStatus>, Option<&str>) {
        (self.status, self.stderr.lines().find_map(|line| Some(line.split_once("panicked at ")?.1)))
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let end = self.status.map_or("it hangs".into(), |status| status.to_string());
        writeln!(out, "{:.4000}\n({end})", self.stderr.trim())
    }
}

struct Worker {
    child: Child,
    folder: TempDir,
    patience: Duration,
    /// Its journal's last entry, and when that was first seen.
    progress: (Entry, Instant),
}

impl Worker {
    fn spawn<F: Fuzzer>(patience: Duration, instruct: impl FnOnce(&mut Command, &Path)) -> Worker {
        let (folder, tests) = (TempDir::new().unwrap(), env::current_exe().unwrap());
        let limit = F::ADDRESS_SPACE.map_or(String::new(), |kib| format!("ulimit -v {kib};"));
        let mut command = Command::new("sh");
        command.arg("-c").arg(format!(r#"ulimit -c 0; {limit} exec "$0" --nocapture --exact fuzz::{}"#, F::NAME));
        command.env("RUST_BACKTRACE", "0");
        command.arg(tests).stdin(Stdio::null()).stdout(Stdio::null());
        command.stderr(File::create(folder.path().join("stderr")).unwrap());
        instruct(&mut command, folder.path());
        Worker { child: command.spawn().unwrap(), folder, patience, progress: (Entry::default(), Instant::now()) }
    }

    fn journal(&self) -> (Entry, Vec<u8>) {
        Entry::read(&self.folder.path().join("journal"))
    }

    /// How it ended, if it has ended or hangs.
    fn poll(&mut self) -> Option<Result<(), Failure>> {
        let (status, (entry, _)) = (self.child.try_wait().unwrap(), self.journal());
        if entry != self.progress.0 {
            self.progress = (entry, Instant::now());
        }
        match status {
            Some(status) if status.success() => Some(Ok(())),
            None if self.progress.1.elapsed() < self.patience => None,
            _ => {
                let stderr = String::from_utf8_lossy(&fs::read(self.folder.path().join("stderr")).unwrap()).into();
                Some(Err(Failure { status, stderr }))
            }
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).unwrap();
    }
}
