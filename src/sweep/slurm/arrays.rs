//! The arguments and the script of each job array.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use sitesel_spatial::plumbing::libraries;

use super::commands;
use super::task::Task;
use crate::engine::Options;
use crate::error::{Error, Result};
use crate::sweep::Sweep;

/// Consecutive tasks of one kind and one size.
pub struct Array {
    pub tasks: std::ops::Range<usize>,
    pub arguments: Vec<String>,
    pub script: String,
}

/// The lines that give a task the libraries and the settings of this process, which its keys cover. Under
/// `--export=NONE`, Slurm passes on none of them.
fn exports() -> String {
    const LIBRARY_PATH: &str = "LD_LIBRARY_PATH";
    let mut variables = libraries::settings();
    variables.extend(std::env::var(LIBRARY_PATH).ok().map(|folders| (LIBRARY_PATH.to_owned(), folders)));
    let export = |(name, value): (&String, &String)| {
        let is_shell_name = name.bytes().all(|letter| letter.is_ascii_alphanumeric() || letter == b'_');
        Some(format!("export {name}={}\n", shlex::try_quote(value).ok().filter(|_| is_shell_name)?))
    };
    variables.iter().filter_map(export).collect()
}

impl Sweep {
    /// Whether the user asks for memory in their own way. Slurm refuses two ways at once.
    fn sets_memory(&self) -> bool {
        let is_memory = |option: &String| {
            ["--mem", "--mem-per-cpu", "--mem-per-gpu"]
                .contains(&option.split(['=', ' ']).next().unwrap_or_default())
        };
        let variables = ["SBATCH_MEM_PER_NODE", "SBATCH_MEM_PER_CPU", "SBATCH_MEM_PER_GPU"];
        self.slurm.extra_options.iter().any(is_memory)
            || variables.iter().any(|name| std::env::var_os(name).is_some())
    }
    pub(super) fn arrays(&self, tasks: &[Task], folder: &Path, options: &Options) -> Result<Vec<Array>> {
        let absolute = |path: std::io::Result<PathBuf>| {
            path.map_err(|cause| {
                Error::failure(
                    format!("cannot find a path for the nodes: {cause}"),
                    "run from a folder that exists",
                )
            })
        };
        let quote = |path: &Path| {
            shlex::try_quote(&path.to_string_lossy())
                .map(String::from)
                .map_err(|cause| Error::input(format!("{}: {cause}", path.display()), "choose another path"))
        };
        let program = quote(&absolute(std::env::current_exe())?)?;
        let cache = quote(&absolute(std::path::absolute(&options.cache_dir))?)?;
        let exports = exports();
        let most = commands::array_limit();
        let mut arrays = Vec::new();
        let mut first = 0;
        for batch in tasks
            .chunk_by(|a, b| (a.terrain_only, a.memory_bytes) == (b.terrain_only, b.memory_bytes))
            .flat_map(|batch| batch.chunks(most))
        {
            let throttle = options.jobs.map(|jobs| format!("%{jobs}")).unwrap_or_default();
            let directives = [
                format!("--job-name=sitesel-{}", if batch[0].terrain_only { "terrain" } else { "campaign" }),
                format!("--array=0-{}{throttle}", batch.len() - 1),
                format!("--chdir={}", folder.display()),
                "--output=%A_%a.log".to_owned(),
            ];
            let memory =
                (!self.sets_memory()).then(|| format!("--mem={}M", batch[0].memory_bytes / 1_000_000));
            let named = [
                ("partition", &self.slurm.partition),
                ("account", &self.slurm.account),
                ("time", &self.slurm.time),
            ];
            let named = named
                .into_iter()
                .filter_map(|(option, value)| Some(format!("--{option}={}", value.as_ref()?)));
            let script = format!(
                r#"#!/bin/sh
{exports}# The index admits one machine, so each task has its directives on local disk.
SITESEL_INDEX_DIR=$(mktemp -d) || exit 1
export SITESEL_INDEX_DIR
trap 'rm -rf "$SITESEL_INDEX_DIR"' EXIT
trap 'exit 143' TERM
{program} task {} $((SLURM_ARRAY_TASK_ID + {first})) --cache-dir {cache} --threads "${{SLURM_CPUS_PER_TASK:-1}}"
"#,
                quote(folder)?
            );
            arrays.push(Array {
                tasks: first..first + batch.len(),
                arguments: directives
                    .into_iter()
                    .chain(memory)
                    .chain(named)
                    .chain(self.slurm.extra_options.clone())
                    .collect(),
                script,
            });
            first += batch.len();
        }
        Ok(arrays)
    }

    /// The commands and scripts that [`Sweep::run_on_slurm`] would submit.
    pub fn slurm_scripts(&self, options: &Options) -> Result<Vec<String>> {
        let tasks = self.tasks(options, &HashSet::new());
        let show = |array: &Array| {
            let waits = (tasks[0].terrain_only && !tasks[array.tasks.start].terrain_only)
                .then(|| "--dependency=afterany:TERRAIN_JOBS".to_owned());
            let arguments =
                shlex::try_join(waits.iter().chain(&array.arguments).map(String::as_str)).unwrap_or_default();
            format!("sbatch {arguments} <<'SCRIPT'\n{}SCRIPT", array.script)
        };
        Ok(self.arrays(&tasks, &self.root.join(".slurm/DRY_RUN"), options)?.iter().map(show).collect())
    }
}
