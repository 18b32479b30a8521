//! The user's unsaved work: one list of edits, from which the fields, Undo, the news and Save are all drawn.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;
use sitesel_base::Error as StageError;
use sitesel_cache::{Digest, read_sealed, write_sealed};
use sitesel_system::paths::real_path;

use super::changes::PageEdit;
use crate::error::Result;

#[derive(Clone, Serialize, Deserialize)]
pub struct Step {
    pub edit: PageEdit,
    /// What the files said of its subject when it was made. If they say something else now, the user is asked.
    pub in_files: Value,
}

/// Steps, with the digest of the campaign's files when the first was made.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct EditHistory {
    pub list: Vec<Step>,
    pub files: Option<Digest>,
}

#[derive(Default)]
pub struct UnsavedWork {
    pub applied: EditHistory,
    /// What Redo would bring back, the next one last.
    pub undone: Vec<Step>,
    /// What an earlier `serve` left. It is not applied until the user says so.
    pub offered: EditHistory,
}

impl UnsavedWork {
    pub fn count(&self) -> usize {
        self.offered.list.len() + self.applied.list.len()
    }

    pub fn last_edit(&self) -> Option<&PageEdit> {
        self.applied.list.last().map(|step| &step.edit)
    }

    /// All the positions of one drag of a slider are one step. `files` is the digest of the files as they are now.
    pub fn add(&mut self, step: Step, files: Option<Digest>) {
        if self.applied.list.is_empty() {
            self.applied.files = files;
        }
        if self.last_edit().is_some_and(|last| step.edit.continues(last)) {
            self.applied.list.pop();
        }
        if let Some(subject) = step.edit.subject() {
            self.keep(&subject, &step.in_files);
        }
        self.undone.clear();
        self.applied.list.push(step);
    }

    pub fn undo(&mut self) {
        self.undone.extend(self.applied.list.pop());
    }

    pub fn redo(&mut self) {
        self.applied.list.extend(self.undone.pop());
    }

    pub fn discard(&mut self) {
        self.undone.extend(self.applied.list.drain(..).rev());
    }

    /// Lets the steps on a subject stand, although the files now say `in_files` of it.
    pub fn keep(&mut self, subject: &str, in_files: &Value) {
        for step in
            self.applied.list.iter_mut().filter(|step| step.edit.subject().as_deref() == Some(subject))
        {
            step.in_files = in_files.clone();
        }
    }

    /// Takes back the steps on a subject. Redo still has them.
    pub fn give_up(&mut self, subject: &str) {
        let taken: Vec<Step> = self
            .applied
            .list
            .extract_if(.., |step| step.edit.subject().as_deref() == Some(subject))
            .collect();
        self.undone.extend(taken.into_iter().rev());
    }

    /// The offered steps are the older, so they come first.
    pub fn restore(&mut self) {
        self.applied = self.all_steps();
        self.offered = EditHistory::default();
    }

    fn all_steps(&self) -> EditHistory {
        let files = if self.offered.list.is_empty() { self.applied.files } else { self.offered.files };
        EditHistory { list: [&self.offered.list[..], &self.applied.list].concat(), files }
    }
}

/// Where the work on one campaign outlasts its server. It is in the cache's folder, as the campaign's may be read-only.
pub struct WorkFile {
    path: PathBuf,
    /// Another server of the same campaign takes the next free file.
    _lock: File,
}

impl WorkFile {
    pub fn open(cache_dir: &Path, campaign: &Path) -> Result<Self> {
        let folder = cache_dir.join("unsaved");
        let campaign = real_path(campaign).unwrap_or_else(|_| campaign.to_owned());
        let name = Digest::of(campaign.as_os_str().as_encoded_bytes());
        fs::create_dir_all(&folder).map_err(StageError::writing(&folder))?;
        let mut free = Vec::new();
        for number in 1.. {
            let path = folder.join(format!("{name}_{number}"));
            let lock_path = path.with_extension("lock");
            let is_new = !lock_path.exists();
            let lock = File::options()
                .create(true)
                .append(true)
                .read(true)
                .open(&lock_path)
                .map_err(StageError::writing(&folder))?;
            // On a file system without locks, the first file serves.
            if !matches!(lock.try_lock(), Err(fs::TryLockError::WouldBlock)) {
                free.push(Self { path, _lock: lock });
            }
            let is_last = is_new || !folder.join(format!("{name}_{}.lock", number + 1)).exists();
            if is_last && !free.is_empty() {
                break;
            }
        }
        let with_work = free.iter().position(|file| file.path.exists());
        Ok(free.swap_remove(with_work.unwrap_or(0)))
    }

    pub fn read(&self) -> UnsavedWork {
        UnsavedWork { offered: read_sealed(&self.path).unwrap_or_default(), ..UnsavedWork::default() }
    }

    pub fn write(&self, work: &UnsavedWork) -> Result<()> {
        let written = match work.count() {
            0 if self.path.exists() => fs::remove_file(&self.path),
            0 => Ok(()),
            _ => write_sealed(&self.path, &work.all_steps()),
        };
        Ok(written.map_err(StageError::writing(&self.path))?)
    }
}
