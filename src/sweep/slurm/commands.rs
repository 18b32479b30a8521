//! Slurm's own commands. Arguments never pass through a shell.

use std::collections::HashMap;
use std::io::Write;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::engine::Options;
use crate::engine::progress::ProgressBars;
use crate::error::{Error, Result};

const DEFAULT_ARRAY_LIMIT: usize = 1000;

/// The jobs that this process has submitted.
fn jobs() -> MutexGuard<'static, Vec<String>> {
    static JOBS: Mutex<Vec<String>> = Mutex::new(Vec::new());
    JOBS.lock().unwrap_or_else(PoisonError::into_inner)
}

fn call(program: &str, arguments: &[impl AsRef<str>], input: &str) -> Result<String> {
    let fail = |cause: &dyn std::fmt::Display| {
        Error::failure(
            format!("{program}: {cause}"),
            "check that Slurm answers on this machine, and the keys under [sweep.slurm]",
        )
    };
    // In a group of its own, Ctrl-C cannot stop `sbatch` between submitting a job and naming it.
    let spawned = Command::new(program)
        .args(arguments.iter().map(AsRef::as_ref))
        .process_group(0)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn();
    let mut child = spawned.map_err(|cause| fail(&cause))?;
    let written = child.stdin.take().map(|mut stdin| stdin.write_all(input.as_bytes()));
    let output = child.wait_with_output().map_err(|cause| fail(&cause))?;
    if !output.status.success() {
        return Err(fail(&String::from_utf8_lossy(&output.stderr).trim()));
    }
    written.transpose().map_err(|cause| fail(&cause))?;
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// The most tasks in one array.
pub fn array_limit() -> usize {
    let config = call("scontrol", &["show", "config"], "").unwrap_or_default();
    let number_after = |name: &str| {
        config
            .split_once(name)?
            .1
            .trim_start_matches([' ', '='])
            .split([',', '\n'])
            .next()?
            .trim()
            .parse::<usize>()
            .ok()
    };
    ["MaxArraySize", "max_array_tasks"]
        .into_iter()
        .filter_map(number_after)
        .min()
        .unwrap_or(DEFAULT_ARRAY_LIMIT)
        .max(1)
}

/// Gives the job's id.
pub fn submit(arguments: &[String], script: &str) -> Result<String> {
    let mut jobs = jobs();
    let answer = call("sbatch", &[&["--parsable".to_owned()], arguments].concat(), script)?;
    let job = answer
        .lines()
        .last()
        .and_then(|line| line.split(';').next())
        .map(str::trim)
        .filter(|job| job.parse::<u64>().is_ok());
    let job = job.ok_or_else(|| {
        Error::failure(format!("sbatch gave no job id: {answer:?}"), "check `sweep.slurm.extra_options`")
    })?;
    jobs.push(job.to_owned());
    Ok(job.to_owned())
}

/// The state of each task that Slurm still remembers, by a name such as `12_0`.
fn states() -> Result<HashMap<String, String>> {
    let listed = format!("--jobs={}", jobs().join(","));
    let answer = call("squeue", &["--noheader", "--array", "--states=all", "--format=%i %T", &listed], "");
    let answer = answer.or_else(|error| {
        if error.to_string().contains("Invalid job id") { Ok(String::new()) } else { Err(error) }
    })?;
    Ok(answer
        .lines()
        .filter_map(|line| line.trim().split_once(' '))
        .map(|(name, state)| (name.to_owned(), state.to_owned()))
        .collect())
}

pub fn cancel_all() {
    let jobs = jobs();
    if !jobs.is_empty() && call("scancel", &jobs, "").is_err() {
        eprintln!("Slurm jobs {} could not be cancelled", jobs.join(" "));
    }
}

/// Polls, ever less often, until every task has ended. Gives the final states that it saw.
pub fn wait(names: &[String], options: &Options) -> Result<HashMap<String, String>> {
    const ENDED: [&str; 9] = [
        "COMPLETED",
        "FAILED",
        "CANCELLED",
        "TIMEOUT",
        "OUT_OF_MEMORY",
        "NODE_FAIL",
        "PREEMPTED",
        "BOOT_FAIL",
        "DEADLINE",
    ];
    const MOST_MISSED_POLLS: u32 = 10;
    let progress = ProgressBars::new(options.progress, names.len(), "Slurm tasks");
    let mut open = names.to_vec();
    let mut ended = HashMap::new();
    let mut pause = Duration::from_millis(300);
    let mut missed = 0;
    while !open.is_empty() {
        std::thread::sleep(pause);
        pause = pause.mul_f64(1.1).min(Duration::from_secs(20));
        let mut now = match states() {
            Ok(now) => now,
            Err(error) if missed == MOST_MISSED_POLLS => return Err(error),
            Err(_) => {
                missed += 1;
                continue;
            }
        };
        missed = 0;
        for name in open
            .extract_if(.., |name| now.get(name).is_none_or(|state| ENDED.contains(&state.as_str())))
            .collect::<Vec<_>>()
        {
            ended.extend(now.remove_entry(&name));
            progress.advance();
        }
    }
    Ok(ended)
}
