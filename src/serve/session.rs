//! What the page and the runner share: the unsaved work, the last good result, and the news.

use std::path::{Path, PathBuf};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use hyper::body::Bytes;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sitesel_base::paths::file_name;
use sitesel_base::text::json_text;
use sitesel_model::contract::{Artifacts, Context};
use sitesel_model::routing::Routing;
use sitesel_review::live::LiveSheet;
use tokio::sync::watch;

use super::changes::{EditedCampaign, PageEdit};
use super::news::News;
use super::overrides_file::NewRow;
use super::panel::{self, Panel};
use super::rewrite::{self, Rewrite};
use super::unsaved_work::{EditHistory, UnsavedWork, WorkFile};
use crate::commands::run::Run;
use crate::engine::Options;
use crate::error::{Error, Result};

/// What the page may ask.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum PageCommand {
    Change(PageEdit),
    /// Includes a new site, and answers with the id that it gets.
    AddSite {
        lon: f64,
        lat: f64,
        note: String,
    },
    Undo,
    Redo,
    Discard,
    /// Answers a conflict.
    Resolve {
        subject: String,
        keeps_change: bool,
    },
    /// Answers the offer of the changes that an earlier `serve` left.
    Restore {
        is_wanted: bool,
    },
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

/// What Save would write.
#[derive(Serialize, JsonSchema)]
pub struct Preview {
    seal: String,
    diffs: Vec<String>,
    notices: Vec<String>,
}

/// The texts that the browser fetches.
#[derive(Clone, Default)]
pub struct PageTexts {
    pub page: Bytes,
    pub ground: Bytes,
    pub result: Bytes,
    /// The result before the last change.
    pub earlier: Bytes,
}

/// What a click on a stream needs.
#[derive(Clone)]
pub struct StreamPicker {
    pub sheet: LiveSheet,
    pub routing: Routing,
    pub artifacts: Artifacts,
    pub threshold_km2: f64,
}

#[derive(Default, Serialize, JsonSchema)]
pub struct RunStatus {
    /// While a run is in progress: its latest stage, how many have started, and how many there are.
    pub progress: Option<(String, usize, usize)>,
    /// Why the latest run failed.
    pub error: Option<String>,
    /// The rest describes the last good run. These two change with what is published.
    pub result_id: u64,
    pub ground_id: String,
    #[schemars(skip)]
    pub run: Option<Run>,
    pub news: News,
}

/// The answer to `/status`.
#[derive(Serialize, JsonSchema)]
pub struct ServerStatus<'a> {
    #[serde(flatten)]
    run: &'a RunStatus,
    #[serde(flatten)]
    panel: &'a Panel,
    version: u64,
    is_running: bool,
    /// How many steps Undo could take back, and Redo bring back.
    changes: usize,
    undone: usize,
    has_streams: bool,
    /// The files that Save wrote, until the next change.
    saved: &'a [String],
    /// Why the unsaved changes are not kept on disk.
    not_kept: Option<&'a str>,
}

#[derive(Default)]
pub struct SessionState {
    pub work: UnsavedWork,
    pub panel: Panel,
    /// Counts the reasons to run again, and those that the last finished run has seen.
    pub asked: u64,
    pub answered: u64,
    pub status: RunStatus,
    pub published: PageTexts,
    pub streams: Option<StreamPicker>,
    /// The seal of the files that the last good run was made from.
    pub seal: String,
    saved: Vec<String>,
    pub not_kept: Option<String>,
}

pub struct Session {
    pub file: PathBuf,
    options: Options,
    work_file: Result<WorkFile>,
    state: Mutex<SessionState>,
    has_work: Condvar,
    /// Counts the updates of the state.
    version: watch::Sender<u64>,
}

impl Session {
    pub fn new(file: &Path, options: Options) -> Self {
        let work_file = WorkFile::open(&options.cache_dir, file);
        let work = work_file.as_ref().map(WorkFile::read).unwrap_or_default();
        Self {
            file: file.to_owned(),
            options,
            work_file,
            state: Mutex::new(SessionState { work, ..SessionState::default() }),
            has_work: Condvar::new(),
            version: watch::Sender::new(0),
        }
    }

    pub fn state(&self) -> MutexGuard<'_, SessionState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Changes the state, and tells the browser and the runner.
    pub fn update<T>(&self, change: impl FnOnce(&mut SessionState) -> T) -> T {
        let outcome = change(&mut self.state());
        self.version.send_modify(|version| *version += 1);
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
        let _ = self.version.subscribe().wait_for(|&version| Some(version) != known).await;
    }

    pub fn version(&self) -> u64 {
        *self.version.borrow()
    }

    pub fn published(&self) -> PageTexts {
        self.state().published.clone()
    }

    pub fn status(&self) -> String {
        let version = self.version();
        let state = self.state();
        json_text(&ServerStatus {
            run: &state.status,
            panel: &state.panel,
            version,
            is_running: state.asked != state.answered,
            changes: state.work.applied.list.len(),
            undone: state.work.undone.len(),
            has_streams: state.streams.is_some(),
            saved: &state.saved,
            not_kept: state.not_kept.as_deref(),
        })
    }

    pub fn obey(&self, command: PageCommand) -> Result<Value> {
        match command {
            PageCommand::Change(edit) => self.update(|state| self.change(state, edit))?,
            PageCommand::AddSite { lon, lat, note } => {
                return self.update(|state| {
                    let row = NewRow::of_added_site(&state.panel.decisions, [lon, lat], note);
                    let id = json!(row.site_id);
                    self.change(state, PageEdit::Decide(row)).map(|()| id)
                });
            }
            PageCommand::Undo => self.amend(|state| state.work.undo()),
            PageCommand::Redo => self.amend(|state| state.work.redo()),
            PageCommand::Discard => self.amend(|state| state.work.discard()),
            PageCommand::Resolve { subject, keeps_change: true } => {
                self.amend(|state| state.work.keep(&subject, &state.panel.files.value_of(&subject)));
            }
            PageCommand::Resolve { subject, .. } => self.amend(|state| state.work.give_up(&subject)),
            PageCommand::Restore { is_wanted: true } => self.amend(|state| state.work.restore()),
            PageCommand::Restore { .. } => self.amend(|state| state.work.offered = EditHistory::default()),
            PageCommand::Probe { point, reach } => return self.probe(point, reach),
            PageCommand::Preview => {
                let shown = self.shown(&mut self.state())?;
                let diffs = shown.rewrites().map(Rewrite::diff).collect();
                return Ok(json!(Preview { seal: shown.seal(), diffs, notices: shown.notices }));
            }
            PageCommand::Save { seal } => return self.update(|state| self.save(state, &seal)),
        }
        Ok(Value::Null)
    }

    fn amend(&self, change_work: impl FnOnce(&mut SessionState)) {
        self.update(|state| {
            change_work(state);
            self.follow_work(state);
        });
    }

    /// Whatever changes the work calls this.
    fn follow_work(&self, state: &mut SessionState) {
        let kept = self.work_file.as_ref().map_err(Error::clone).and_then(|file| file.write(&state.work));
        state.not_kept = kept.err().map(|error| error.to_string());
        state.panel.update(&self.file, &state.work);
        state.saved.clear();
        state.asked += 1;
    }

    fn change(&self, state: &mut SessionState, edit: PageEdit) -> Result<()> {
        let panel = &state.panel;
        match &edit {
            PageEdit::Set { key, value, .. } => {
                let control =
                    panel.controls.iter().find(|control| control.key == *key && control.takes(value));
                let refusal = || {
                    Error::input(format!("the page cannot set `{key}` to {value}"), "edit the campaign file")
                };
                if panel::is_same(&control.ok_or_else(refusal)?.value, value) {
                    return Ok(());
                }
            }
            PageEdit::AddRule { .. } | PageEdit::RemoveRule { .. } => self.check_rules(panel, &edit)?,
            PageEdit::Decide(_) | PageEdit::Withdraw(_) if state.work.last_edit() == Some(&edit) => {
                return Ok(());
            }
            PageEdit::Decide(_) | PageEdit::Withdraw(_) => {}
        }
        state.work.add(panel.files.step(edit), panel.files.digest);
        self.follow_work(state);
        Ok(())
    }

    /// A new rule that fails would have no field in which to correct it.
    fn check_rules(&self, panel: &Panel, edit: &PageEdit) -> Result<()> {
        let mut edits: Vec<PageEdit> =
            panel.edits.iter().filter(|edit| edit.changes_rules()).cloned().collect();
        let mut names = panel::rule_names(&EditedCampaign::new(&self.file, &edits, |_| {})?.campaign);
        if let PageEdit::AddRule { name, .. } = edit {
            names.push(name.clone());
        }
        edits.push(edit.clone());
        let edited = EditedCampaign::new(&self.file, &edits, |_| {});
        edited.map(drop).map_err(|error| panel::with_rule_names(error, &names))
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
    fn shown(&self, state: &mut SessionState) -> Result<EditedCampaign> {
        if state.status.error.is_some() || state.asked != state.answered {
            return Err(Error::input(
                "the page does not show the result of these changes",
                "correct the error, or wait for the run",
            ));
        }
        state.panel.update(&self.file, &state.work);
        if !state.panel.conflicts.is_empty() {
            return Err(Error::input(
                "a file has changed what you also changed here",
                "say which change stays",
            ));
        }
        let edited = EditedCampaign::new(&self.file, &state.panel.edits, |_| {})?;
        if edited.seal() == state.seal { Ok(edited) } else { Err(changed_on_disk()) }
    }

    fn save(&self, state: &mut SessionState, seal: &str) -> Result<Value> {
        let edited = self.shown(state)?;
        if edited.seal() != seal {
            return Err(changed_on_disk());
        }
        rewrite::write_all(edited.rewrites())?;
        state.work.applied = EditHistory::default();
        state.work.undone.clear();
        self.follow_work(state);
        state.saved = edited.rewrites().map(|file| file_name(&file.path)).collect();
        Ok(json!(state.saved))
    }
}

fn changed_on_disk() -> Error {
    Error::input(
        "a file has changed on disk since, so nothing was written",
        "press Save again to see your changes on top of it",
    )
}
