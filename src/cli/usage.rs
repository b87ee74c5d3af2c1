//! What the process has used, where the system has `/proc` to say so.

use std::fs::read_to_string;
use std::time::Duration;

/// The unit of the times in `/proc`, which is the same on every Linux port that rwjit runs on.
const CLOCK_TICK: Duration = Duration::from_millis(10);

/// In bytes.
pub fn resident_memory() -> Option<usize> {
    let status = read_to_string("/proc/self/status").ok()?;
    let kib = status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?.split_whitespace().next()?;
    Some(kib.parse::<usize>().ok()? << 10)
}

/// User and system time, of all threads.
pub fn cpu_time() -> Option<Duration> {
    let stat = read_to_string("/proc/self/stat").ok()?;
    // They are fields 14 and 15. Field 2 is the program's name in brackets, and may hold anything.
    let fields = stat.rsplit_once(')')?.1.split_whitespace().skip(11).take(2);
    Some(CLOCK_TICK * fields.map(|ticks| ticks.parse::<u32>().ok()).sum::<Option<u32>>()?)
}
