//! Reruns the campaign when the page changes a setting, or when one of its files is saved.

use std::collections::{BTreeMap, HashSet};
use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use hyper::body::Bytes;
use sitesel_base::Error as StageError;
use sitesel_cache::Digest;
use sitesel_model::contract::{Context, Edges};
use sitesel_review::live::{self, Snapshot};
use sitesel_system::stamp::FileState;
use tempfile::TempDir;

use super::changes::{EditedCampaign, PageEdit};
use super::news::News;
use super::session::{Session, StreamPicker};
use crate::campaign::Campaign;
use crate::commands::changes;
use crate::commands::run::{self, Run};
use crate::engine::watcher::Watcher;
use crate::engine::{Goal, Options, SelectionArtifacts, execute};
use crate::error::Result;

/// Asking is the one way that works on every file system, network ones included.
const WATCH_EVERY: Duration = Duration::from_millis(200);

/// Changes when a file is written or replaced, or when a folder gains or loses one. `None` if it is missing.
type FileVersion = Option<FileState>;

fn mark(path: &Path) -> FileVersion {
    FileState::of(path).ok()
}

fn has_changed(watched: &BTreeMap<PathBuf, FileVersion>) -> bool {
    watched.iter().any(|(path, known)| mark(path) != *known)
}

pub struct Runner {
    session: Arc<Session>,
    options: Options,
    /// Holds the table of overrides until it is saved.
    scratch: TempDir,
    watched: BTreeMap<PathBuf, FileVersion>,
    latest: Option<PublishedRun>,
    /// What `latest` was compared with.
    earlier: Option<PublishedRun>,
}

#[derive(Clone)]
struct PublishedRun {
    last_edit: Option<PageEdit>,
    ground: Digest,
    result: Bytes,
    decisions: Option<SelectionArtifacts>,
}

struct RerunOutcome {
    amended: EditedCampaign,
    run: Run,
    snapshot: Snapshot,
    streams: Option<StreamPicker>,
    last_edit: Option<PageEdit>,
    decisions: Option<SelectionArtifacts>,
    /// What its news compare it with.
    earlier: Option<PublishedRun>,
}

impl Runner {
    pub fn new(session: Arc<Session>, options: Options) -> Result<Self> {
        let scratch = TempDir::new().map_err(StageError::writing(&std::env::temp_dir()))?;
        let watched = BTreeMap::from([(session.file.clone(), None)]);
        Ok(Self { session, options, scratch, watched, latest: None, earlier: None })
    }

    /// Without a first result there is no page to show an error in. Later runs show their progress there.
    pub fn first_run(&mut self) -> Result<()> {
        let outcome = self.run(0)?;
        self.options.progress = false;
        let page = live::page(outcome.amended.campaign.id())?;
        self.session.update(|state| state.published.page = page.into());
        self.publish(Ok(outcome), 0);
        Ok(())
    }

    pub fn follow(mut self) {
        loop {
            if !self.session.wait_for_work(WATCH_EVERY) {
                if has_changed(&self.watched) {
                    self.session.update(|state| state.asked += 1);
                }
                continue;
            }
            let asked = self.session.state().asked;
            let outcome = std::panic::catch_unwind(AssertUnwindSafe(|| self.run(asked)));
            self.publish(
                outcome.unwrap_or_else(|_| Err(StageError::internal("the run stopped").into())),
                asked,
            );
        }
    }

    fn watch(&mut self, paths: impl IntoIterator<Item = PathBuf>) {
        for path in paths.into_iter().filter(|path| !path.starts_with(self.scratch.path())) {
            self.watched.entry(path).or_insert_with_key(|path| mark(path));
        }
    }

    fn run(&mut self, asked: u64) -> Result<RerunOutcome> {
        // The marks come first, so that a file saved during the run starts another.
        self.watched.iter_mut().for_each(|(path, known)| *known = mark(path));
        let session = Arc::clone(&self.session);
        let mut edits = session.update(|state| {
            state.panel.update(&session.file, &state.work);
            state.panel.edits.clone()
        });
        let amended = EditedCampaign::new(&session.file, &edits, |files| self.watch(files.to_vec()))?;
        self.watch(amended.campaign.named_files().into_iter().map(|(_, path)| path));

        let campaign = self.to_run(&amended)?;
        let follower =
            RerunWatcher { session: AssertUnwindSafe(session), asked, watched: self.watched.clone() };
        let options = Options { watcher: Some(Arc::new(follower)), ..self.options.clone() };
        let cache = options.open_cache();
        let execution = execute(&[&campaign], Goal::Artifacts, &cache, &options);
        let wired = execution.campaign(0).map_err(|error| campaign.locate(error));
        let wired =
            wired.map_err(|error| if amended.toml.is_some() { error.without_places() } else { error })?;
        let outputs =
            execution.graph.outputs(wired.outputs).ok_or_else(|| StageError::internal("no outputs"))?;
        self.watch(outputs.input_files.clone());

        let cx = Context::reading(&cache, execution.inputs(wired.outputs));
        let snapshot = outputs.snapshot(
            &cx,
            &execution.provenance(wired.outputs),
            self.latest.as_ref().map(|latest| latest.ground),
        )?;
        let mut run = run::summarise(&campaign, wired, &execution, &cache, &mut HashSet::new())?;
        let decisions = wired.selection.and_then(|edges| execution.selection(edges));
        let last_edit = edits.pop();
        let earlier = self.to_compare_with(last_edit.as_ref());
        if let Some((now, before)) =
            decisions.as_ref().zip(earlier.as_ref().and_then(|earlier| earlier.decisions.as_ref()))
        {
            (run.entered, run.left) = changes::between(&cache, before, now).unwrap_or_default();
        }
        let streams = wired.terrain.as_ref().map(|terrain| StreamPicker {
            sheet: snapshot.sheet,
            routing: terrain.routing,
            artifacts: terrain
                .routing
                .nodes()
                .into_iter()
                .filter_map(|id| Some((id, execution.artifact(id)?.clone())))
                .collect(),
            threshold_km2: campaign.config.site_selection.hydrology.network_threshold_area_km2,
        });
        Ok(RerunOutcome { amended, run, snapshot, streams, last_edit, decisions, earlier })
    }

    /// Each position of a slider is compared with the result before its drag began.
    fn to_compare_with(&self, last_edit: Option<&PageEdit>) -> Option<PublishedRun> {
        let latest_edit = self.latest.as_ref()?.last_edit.as_ref();
        let goes_on = last_edit.zip(latest_edit).is_some_and(|(edit, latest)| edit.continues(latest));
        if goes_on { self.earlier.clone() } else { self.latest.clone() }
    }

    /// The campaign with the map's layers, and with a copy of the unsaved overrides under their own name.
    fn to_run(&self, amended: &EditedCampaign) -> Result<Campaign> {
        let mut campaign = amended.campaign.clone();
        let keys = &mut campaign.config.site_selection;
        keys.output.write_report_html = true;
        if let Some(table) = &amended.overrides {
            let copy = self.scratch.path().join(table.path.file_name().unwrap_or_default());
            std::fs::write(&copy, &table.after).map_err(StageError::writing(&copy))?;
            keys.input.overrides_csv = Some(copy.into());
        }
        Ok(campaign)
    }

    /// The error of a run that was superseded is dropped. Its result, if it got one, is still newer than the page's.
    fn publish(&mut self, outcome: Result<RerunOutcome>, asked: u64) {
        Arc::clone(&self.session).update(|state| {
            state.answered = asked;
            state.status.progress = None;
            let RerunOutcome { amended, run, snapshot, streams, last_edit, decisions, earlier } =
                match outcome {
                    Ok(outcome) => outcome,
                    Err(error) if state.asked == asked => {
                        return state.status.error = Some(error.render(false));
                    }
                    Err(_) => return,
                };
            let ground = snapshot.ground_id;
            let result = Bytes::from(snapshot.result);
            state.status.news =
                News::of(&run, earlier.as_ref().is_some_and(|earlier| earlier.ground == ground));
            state.published.earlier = earlier.as_ref().map_or(&result, |earlier| &earlier.result).clone();
            state.published.result = result.clone();
            self.latest = Some(PublishedRun { last_edit, ground, result, decisions });
            self.earlier = earlier;
            if let Some(ground) = snapshot.ground {
                state.published.ground = ground.into();
            }
            state.streams = streams;
            state.seal = amended.seal();
            let status = &mut state.status;
            status.error = None;
            status.result_id += 1;
            status.ground_id = snapshot.ground_id.to_string();
            status.run = Some(run);
        });
    }
}

/// Shows a run's progress on the page, and stops it once a newer change is waiting.
struct RerunWatcher {
    session: AssertUnwindSafe<Arc<Session>>,
    asked: u64,
    watched: BTreeMap<PathBuf, FileVersion>,
}

impl std::fmt::Debug for RerunWatcher {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "Follower({})", self.asked)
    }
}

impl Watcher for RerunWatcher {
    fn may_start(&self, stage: &str, stages: usize) -> bool {
        // The first run cannot be superseded, since the page needs its result.
        let is_outdated = self.asked > 0 && has_changed(&self.watched);
        self.session.update(|state| {
            state.asked += u64::from(is_outdated);
            let started = state.status.progress.as_ref().map_or(0, |&(_, started, _)| started);
            state.status.progress = Some((stage.to_owned(), started + 1, stages));
            state.asked == self.asked
        })
    }
}
