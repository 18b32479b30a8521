//! What the page and the runner share: the unsaved changes, the last good result, and the news.

use std::path::{Path, PathBuf};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use hyper::body::Bytes;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sitesel_base::paths::file_name;
use sitesel_model::contract::{Artifacts, Context};
use sitesel_model::routing::Routing;
use sitesel_review::live::LiveSheet;
use tokio::sync::watch;

use super::changes::{EditedCampaign, PageEdit, Rewrite};
use super::controls::Control;
use super::overrides_file::OverrideCells;
use crate::commands::run::Run;
use crate::engine::Options;
use crate::error::{Error, Result};

/// What the page may ask.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum PageCommand {
    Change(PageEdit),
    Undo,
    Redo,
    Discard,
    /// A point of the map, and how far from it to look for a stream.
    Probe {
        point: [f64; 2],
        reach: f64,
    },
    Preview,
    /// The seal of the preview that the user has seen.
    Save {
        seal: String,
    },
}

/// The texts that the browser fetches.
#[derive(Clone, Default)]
pub struct PageTexts {
    pub page: Bytes,
    pub ground: Bytes,
    pub result: Bytes,
}

/// What a click on a stream needs.
#[derive(Clone)]
pub struct StreamPicker {
    pub sheet: LiveSheet,
    pub routing: Routing,
    pub artifacts: Artifacts,
    pub threshold_km2: f64,
}

#[derive(Default, Serialize)]
pub struct SessionStatus {
    /// While a run is in progress: its latest stage, how many have started, and how many there are.
    pub progress: Option<(String, usize, usize)>,
    /// Why the latest run failed.
    pub error: Option<String>,
    /// The rest describes the last good run. These two change with what is published.
    pub result_id: u64,
    pub ground_id: String,
    pub run: Option<Run>,
    pub controls: Vec<Control>,
    pub decisions: Vec<OverrideCells>,
    pub is_generated: bool,
}

#[derive(Default)]
pub struct SessionState {
    pub changes: Vec<PageEdit>,
    /// The changes that Redo would bring back, the next one last.
    undone: Vec<PageEdit>,
    /// Counts the reasons to run again, and those that the last finished run has seen.
    pub asked: u64,
    pub answered: u64,
    pub status: SessionStatus,
    pub published: PageTexts,
    pub streams: Option<StreamPicker>,
    /// The seal of the files that the last good run was made from.
    pub seal: String,
}

pub struct Session {
    pub file: PathBuf,
    options: Options,
    state: Mutex<SessionState>,
    has_work: Condvar,
    /// Counts the updates of the state.
    news: watch::Sender<u64>,
}

impl Session {
    pub fn new(file: &Path, options: Options) -> Self {
        Self {
            file: file.to_owned(),
            options,
            state: Mutex::default(),
            has_work: Condvar::new(),
            news: watch::Sender::new(0),
        }
    }

    pub fn state(&self) -> MutexGuard<'_, SessionState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Changes the state, and tells the browser and the runner.
    pub fn update<T>(&self, change: impl FnOnce(&mut SessionState) -> T) -> T {
        let outcome = change(&mut self.state());
        self.news.send_modify(|version| *version += 1);
        self.has_work.notify_all();
        outcome
    }

    /// Returns whether there is a reason to run, after waiting at most `patience` for one.
    pub fn wait_for_work(&self, patience: Duration) -> bool {
        let waited =
            self.has_work.wait_timeout_while(self.state(), patience, |state| state.asked == state.answered);
        !waited.unwrap_or_else(PoisonError::into_inner).1.timed_out()
    }

    pub async fn news_after(&self, known: Option<u64>) {
        let _ = self.news.subscribe().wait_for(|&version| Some(version) != known).await;
    }

    pub fn published(&self) -> PageTexts {
        self.state().published.clone()
    }

    pub fn status(&self) -> String {
        let version = *self.news.borrow();
        let state = self.state();
        let mut status = json!(state.status);
        status["version"] = version.into();
        status["is_running"] = (state.asked != state.answered).into();
        status["changes"] = state.changes.len().into();
        status["undone"] = state.undone.len().into();
        status["has_streams"] = state.streams.is_some().into();
        status.to_string()
    }

    pub fn obey(&self, command: PageCommand) -> Result<Value> {
        match command {
            PageCommand::Change(change) => self.change(change)?,
            PageCommand::Undo => self.amend(|changes, undone| undone.extend(changes.pop())),
            PageCommand::Redo => self.amend(|changes, undone| changes.extend(undone.pop())),
            PageCommand::Discard => self.amend(|changes, undone| undone.extend(changes.drain(..).rev())),
            PageCommand::Probe { point, reach } => return self.probe(point, reach),
            PageCommand::Preview => {
                let amended = self.shown()?;
                return Ok(
                    json!({"seal": amended.seal(), "diffs": Vec::from_iter(amended.rewrites().map(Rewrite::diff))}),
                );
            }
            PageCommand::Save { seal } => return self.save(&seal),
        }
        Ok(Value::Null)
    }

    /// `edit` gets the changes, and those that are undone.
    fn amend(&self, edit: impl FnOnce(&mut Vec<PageEdit>, &mut Vec<PageEdit>)) {
        self.update(|state| {
            edit(&mut state.changes, &mut state.undone);
            state.asked += 1;
        });
    }

    fn change(&self, change: PageEdit) -> Result<()> {
        if let PageEdit::Set { key, value } = &change
            && !self.state().status.controls.iter().any(|control| control.key == *key && control.takes(value))
        {
            return Err(Error::input(
                format!("the page cannot set `{key}` to {value}"),
                "edit the campaign file",
            ));
        }
        if let PageEdit::AddRule { .. } | PageEdit::RemoveRule { .. } = &change {
            // A rule that fails would have no control to correct it with.
            let changes = [self.state().changes.clone(), vec![change.clone()]].concat();
            EditedCampaign::new(&self.file, &changes, |_| {})?;
        }
        self.amend(|changes, undone| {
            undone.clear();
            // All the steps of one slider are one change.
            if let (Some(PageEdit::Set { key: last, .. }), PageEdit::Set { key, value }) =
                (changes.last(), &change)
                && last == key
                && value.is_number()
            {
                changes.pop();
            }
            changes.push(change);
        });
        Ok(())
    }

    fn probe(&self, point: [f64; 2], reach: f64) -> Result<Value> {
        let Some(StreamPicker { sheet, routing, artifacts, threshold_km2 }) = self.state().streams.clone()
        else {
            return Ok(Value::Null);
        };
        let cache = self.options.open_cache();
        Ok(json!(sheet.probe(&Context::reading(&cache, artifacts), routing, threshold_km2, point, reach)?))
    }

    /// The files as Save would write them now, provided that the page shows their result.
    fn shown(&self) -> Result<EditedCampaign> {
        let state = self.state();
        if state.status.error.is_some() || state.asked != state.answered {
            return Err(Error::input(
                "the page does not show the result of these changes",
                "correct the error, or wait for the run",
            ));
        }
        let amended = EditedCampaign::new(&self.file, &state.changes, |_| {})?;
        if amended.seal() == state.seal { Ok(amended) } else { Err(changed_on_disk()) }
    }

    fn save(&self, seal: &str) -> Result<Value> {
        let amended = self.shown()?;
        if amended.seal() != seal {
            return Err(changed_on_disk());
        }
        amended.rewrites().try_for_each(Rewrite::write)?;
        self.amend(|changes, undone| {
            changes.clear();
            undone.clear();
        });
        Ok(amended.rewrites().map(|file| file_name(&file.path)).collect())
    }
}

fn changed_on_disk() -> Error {
    Error::input(
        "a file has changed on disk since, so nothing was written",
        "press Save again to see your changes on top of it",
    )
}
