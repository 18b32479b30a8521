//! Results as text for a terminal, and as documents where they differ from the library's types.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use indexmap::{IndexMap, IndexSet};
use serde_json::{Value, json};
use sitesel_base::text::{byte_size, count, figure};
use sitesel_cache::{Collected, Usage};
use sitesel_config::InputMode;
use sitesel_files::summary::FileSummary;
use sitesel_model::explanation::Explanation;
use sitesel_selection::causes;

use crate::campaign::Campaign;
use crate::commands::changes::Change;
use crate::commands::compare::Agreement;
use crate::commands::delineate::{Basin, Delineated, DelineatedTable};
use crate::commands::plan::{Plan, PlannedStage, PlannedStatus, Planner};
use crate::commands::run::{Finished, Run, StageStatus};
use crate::error::Result;
use crate::sweep::{CampaignOutcome, Sweep};

const MAX_LISTED: usize = 10;

/// Aligns columns, and indents.
fn table<const N: usize>(rows: impl IntoIterator<Item = [String; N]>) -> String {
    let rows: Vec<[String; N]> = rows.into_iter().collect();
    let widths: [usize; N] = std::array::from_fn(|column| {
        rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(130)
    });
    let line = |row: &[String; N]| {
        format!(
            "{}\n",
            row.iter()
                .zip(widths)
                .map(|(cell, width)| format!("  {cell:width$}"))
                .collect::<String>()
                .trim_end()
        )
    };
    rows.iter().map(line).collect()
}

pub fn some_of(names: &[impl AsRef<str>]) -> String {
    let more = if names.len() > 3 { format!(" and {} more", names.len() - 3) } else { String::new() };
    names.iter().take(3).map(AsRef::as_ref).collect::<Vec<_>>().join(", ") + &more
}

/// Each note once, after the campaigns that have it.
pub fn notes_of_sweep(sweep: &Sweep, outcomes: &[CampaignOutcome]) -> Vec<String> {
    let mut notes = indexmap::IndexMap::<&String, Vec<&str>>::new();
    for (member, outcome) in sweep.members.iter().zip(outcomes) {
        for note in outcome.iter().flat_map(|finished| &finished.run.notices) {
            notes.entry(note).or_default().push(&member.id);
        }
    }
    let named = |(note, ids): (&String, Vec<&str>)| match ids.len() {
        all if all == outcomes.len() && all > 1 => format!("every campaign: {note}"),
        _ => format!("{}: {note}", some_of(&ids)),
    };
    notes.into_iter().map(named).collect()
}

fn status(stage: &PlannedStage) -> &'static str {
    match stage.status {
        PlannedStatus::Cached => "cached",
        PlannedStatus::Run => "run",
        PlannedStatus::MayRun => "may run",
    }
}

fn needs<'a>(plans: impl Iterator<Item = &'a Plan> + Clone) -> String {
    let largest = plans.clone().filter_map(|plan| plan.grid).max_by_key(|grid| grid.cells);
    let grid = largest.map(|grid| {
        let in_parts = format!(
            "That is more memory than the run may have, so it works in parts, and needs at least {}\n",
            byte_size(grid.least_memory_bytes)
        );
        format!(
            "\nGrid: {} x {} cells ({} million), about {} of memory and up to {} of disk\n{}",
            grid.cols,
            grid.rows,
            figure(grid.cells as f64 / 1e6),
            byte_size(grid.memory_bytes),
            byte_size(grid.disk_bytes),
            if grid.in_parts { in_parts.as_str() } else { "" }
        )
    });
    let downloads: IndexSet<[String; 1]> =
        plans.flat_map(|plan| &plan.downloads).map(|name| [name.clone()]).collect();
    grid.unwrap_or_default()
        + &if downloads.is_empty() { String::new() } else { format!("\nTo download:\n{}", table(downloads)) }
}

pub fn plan(plan: &Plan) -> String {
    let rows = plan.stages.iter().flat_map(|stage| {
        let first = [
            stage.name.clone(),
            status(stage).to_owned(),
            stage.reasons.first().cloned().unwrap_or_default(),
        ];
        std::iter::once(first)
            .chain(stage.reasons.iter().skip(1).map(|reason| [String::new(), String::new(), reason.clone()]))
    });
    table(rows) + &needs(std::iter::once(plan))
}

pub fn dot<'a>(planner: &Planner, plans: impl IntoIterator<Item = &'a Plan>) -> String {
    let colour = |stage: &PlannedStage| match stage.status {
        PlannedStatus::Cached => "white",
        PlannedStatus::Run => "orange",
        PlannedStatus::MayRun => "moccasin",
    };
    planner.graph.to_dot(
        &plans.into_iter().flat_map(|plan| &plan.stages).map(|stage| (stage.id, colour(stage))).collect(),
    )
}

pub fn run(run: &Run, campaign: &Campaign) -> String {
    let (ran, reused): (Vec<_>, Vec<_>) =
        run.stages.iter().partition(|stage| stage.status == StageStatus::Ran);
    let mut text = table(
        ran.iter().map(|stage| ["ran".to_owned(), stage.name.clone(), format!("{:.2} s", stage.seconds)]),
    );
    if !reused.is_empty() {
        text += &format!(
            "  reused {}\n",
            reused.iter().map(|stage| stage.name.as_str()).collect::<Vec<_>>().join(", ")
        );
    }
    if campaign.config.site_selection.input.mode == InputMode::PlanOnly {
        return format!(
            "{text}\nMode plan_only selects no site; set `input.mode` for that.\nOutputs: {}",
            run.output_root.display()
        );
    }
    let counts = |counts: &BTreeMap<String, usize>| {
        table(counts.iter().map(|(cause, count)| {
            [
                format!("{count:>5}"),
                cause.clone(),
                match causes::rule_behind(&campaign.config.site_selection, cause) {
                    Some(_) => "failed this rule".to_owned(),
                    None => Some(causes::label(cause))
                        .filter(|label| label != cause)
                        .unwrap_or_default()
                        .to_owned(),
                },
            ]
        }))
    };
    let existing =
        if run.existing > 0 { format!(", beside {} existing", run.existing) } else { String::new() };
    text += &format!(
        "\n{}: {} selected, {} rejected{existing}\n{}",
        campaign.id(),
        run.selected,
        run.rejected,
        counts(&run.rejections)
    );
    if !run.warnings.is_empty() {
        text += &format!("Warnings on selected sites:\n{}", counts(&run.warnings));
    }
    if let Some(donors) = run.donors.as_ref().filter(|donors| !donors.skill.is_empty()) {
        let header = ["R²", "donors", "five nearest"].map(str::to_owned);
        let rows = donors.skill.iter().map(|(name, skill)| {
            [name.clone(), format!("{:6.2}", skill.r2), format!("{:12.2}", skill.r2_nearest)]
        });
        text += &format!(
            "\nSkill in cross-validation, on {}:\n{}",
            count(donors.gauges, "gauge"),
            table([header].into_iter().chain(rows))
        );
    }
    if !run.entered.is_empty() || !run.left.is_empty() {
        let rows = |verb: &str, changes: &[Change]| {
            let more = (changes.len() > MAX_LISTED)
                .then(|| [verb.to_owned(), format!("{} more", changes.len() - MAX_LISTED), String::new()]);
            changes
                .iter()
                .take(MAX_LISTED)
                .map(|change| [verb.to_owned(), change.site_id.clone(), change.reason.clone()])
                .chain(more)
                .collect::<Vec<_>>()
        };
        text += &format!(
            "\nSince the last run:\n{}",
            table([rows("entered", &run.entered), rows("left", &run.left)].concat())
        );
    }
    let review = run.review.as_ref().map(|page| format!("\nReview:  {}", page.display())).unwrap_or_default();
    format!("{text}\nOutputs: {}{review}", run.output_root.display())
}

pub fn agreement(agreement: &Agreement) -> String {
    let Agreement { both, only_selected, only_listed, not_candidates, reasons } = agreement;
    let counts = [
        (both, "selected and listed"),
        (only_selected, "selected, but not listed"),
        (only_listed, "listed, but rejected"),
        (not_candidates, "listed, but not among the candidates"),
    ];
    let mut text =
        table(counts.iter().map(|(ids, meaning)| [format!("{:>5}", ids.len()), (*meaning).to_owned()]));
    let absent = not_candidates.iter().map(|id| [id.clone(), "not a candidate".to_owned()]);
    if !(reasons.is_empty() && not_candidates.is_empty()) {
        let rejected = reasons.iter().map(|(id, reason)| [id.clone(), reason.clone()]);
        text += &format!("\nListed, but not selected:\n{}", table(rejected.chain(absent)));
    }
    text.trim_end().to_owned()
}

pub fn explanation(site: &Explanation) -> String {
    let label =
        if site.site_label == site.site_id { String::new() } else { format!(" ({})", site.site_label) };
    let verdict = if site.selected {
        "selected".to_owned()
    } else if site.existing {
        site.decision_reason.clone()
    } else {
        format!("rejected at {}: {}", site.decision_stage.as_str(), site.decision_reason)
    };
    let rank = site
        .rank
        .zip(site.rank_score)
        .map(|(rank, score)| ("Rank", format!("{rank}, with a score of {}", figure(score))));
    let facts = rank
        .into_iter()
        .chain(site.displaced_by.clone().map(|other| ("Displaced by", other)))
        .chain(site.facts.iter().map(|(name, value)| (name.as_str(), value.clone())));
    let header = ["check", "verdict", "value", "threshold", "reason"].map(str::to_uppercase);
    let checks = if site.checks.is_empty() {
        String::new()
    } else {
        table([header].into_iter().chain(site.checks.iter().map(|check| check.cells())))
    };
    format!(
        "{}{label}: {verdict}\n\n{}\n{checks}",
        site.site_id,
        table(facts.map(|(name, value)| [name.to_owned(), value]))
    )
}

pub fn sweep_plan(sweep: &Sweep, plans: &[Result<Plan>]) -> (Value, String) {
    let mut seen = HashSet::new();
    let mut nodes = Vec::new();
    let mut kinds = IndexMap::<&String, (usize, Vec<&PlannedStage>)>::new();
    for stage in plans.iter().flatten().flat_map(|plan| &plan.stages) {
        let (uses, distinct) = kinds.entry(&stage.name).or_default();
        *uses += 1;
        if seen.insert(stage.id) {
            distinct.push(stage);
            nodes.push(stage);
        }
    }
    let row = |(name, (uses, distinct)): (&&String, &(usize, Vec<&PlannedStage>))| {
        let count_with = |status| distinct.iter().filter(|stage| stage.status == status).count().to_string();
        let reasons: IndexSet<&String> = distinct.iter().filter_map(|stage| stage.reasons.first()).collect();
        [
            name.to_string(),
            uses.to_string(),
            distinct.len().to_string(),
            count_with(PlannedStatus::Cached),
            count_with(PlannedStatus::Run),
            count_with(PlannedStatus::MayRun),
            some_of(&Vec::from_iter(reasons)),
        ]
    };
    let header = ["stage", "campaigns", "nodes", "cached", "run", "may run", "why"].map(str::to_uppercase);
    let campaigns = sweep.members.iter().zip(plans).map(|(member, plan)| match plan {
        Ok(plan) => {
            json!({"id": member.id, "stages": plan.stages, "downloads": plan.downloads, "grid": plan.grid})
        }
        Err(error) => json!({"id": member.id, "error": error.to_string()}),
    });
    let text = format!(
        "{}\n{}{}",
        count(plans.len(), "campaign"),
        table([header].into_iter().chain(kinds.iter().map(row))),
        needs(plans.iter().flatten())
    );
    (json!({"stages": nodes, "campaigns": campaigns.collect::<Vec<_>>()}), text)
}

pub fn sweep(sweep: &Sweep, outcomes: &[CampaignOutcome]) -> (Value, String) {
    let mut campaigns = Vec::new();
    let mut rows = vec![["campaign", "status", "selected", "rejected", "stages run"].map(str::to_uppercase)];
    for (member, outcome) in sweep.members.iter().zip(outcomes) {
        let (status, mut document, [selected, rejected, ran]) = match outcome {
            Ok(Finished { run, .. }) => (
                "ok",
                json!(run),
                [
                    run.selected,
                    run.rejected,
                    run.stages.iter().filter(|stage| stage.status == StageStatus::Ran).count(),
                ]
                .map(|count| count.to_string()),
            ),
            Err(error) => (
                "failed",
                json!({
                    "error": error.to_string(),
                    "output_root": sweep.root.join(&member.id),
                    "stages": [],
                    "selected": 0,
                }),
                Default::default(),
            ),
        };
        document["id"] = json!(member.id);
        document["status"] = json!(status);
        document["settings"] = member.settings.iter().cloned().collect();
        campaigns.push(document);
        rows.push([member.id.clone(), status.to_owned(), selected, rejected, ran]);
    }
    let failed = outcomes.iter().filter(|outcome| outcome.is_err()).count();
    let text = format!(
        "{}\n{} done, {failed} failed\nSummary: {}",
        table(rows),
        count(outcomes.len() - failed, "campaign"),
        sweep.root.join("index.html").display()
    );
    (json!({"campaigns": campaigns, "output_root": sweep.root}), text)
}

pub fn usage(folder: &Path, usage: &Usage) -> String {
    let stages = usage.stages.iter().map(|(stage, of_stage)| {
        let cost = if of_stage.seconds > 0.0 {
            format!("{:.2} s to compute", of_stage.seconds)
        } else {
            String::new()
        };
        [stage.clone(), count(of_stage.results, "result"), byte_size(of_stage.bytes), cost]
    });
    let totals = [("all objects", usage.object_bytes), ("downloads", usage.download_bytes)]
        .map(|(name, bytes)| [name.to_owned(), String::new(), byte_size(bytes), String::new()]);
    format!("{}\n{}", folder.display(), table(stages.chain(totals)))
}

pub fn collected(collected: &Collected, dry_run: bool) -> String {
    let verb = if dry_run { "would remove" } else { "removed" };
    format!(
        "{verb} {} and {}, leaving {}",
        count(collected.removed_results, "result"),
        byte_size(collected.removed_bytes),
        byte_size(collected.kept_bytes)
    )
}

pub fn delineated(Delineated { basin, path, .. }: &Delineated) -> String {
    let mut lines = vec![
        format!("{} km² above {:.5} {:.5}", figure(basin.area_km2), basin.lon, basin.lat),
        format!("The outlet is at {}, {:.0} m from the point", compass_position(basin), basin.moved_m()),
    ];
    lines.extend(basin.confidence().map(|probability| format!("Confidence: {:.0} %", 100.0 * probability)));
    lines.extend(basin.warnings.iter().map(|warning| format!("warning: {warning}")));
    lines.push(format!("Wrote {}", path.display()));
    lines.join("\n")
}

/// With its hemispheres named, a position shows whether the longitude and the latitude were swapped.
fn compass_position(basin: &Basin) -> String {
    let north = if basin.lat < 0.0 { 'S' } else { 'N' };
    let east = if basin.lon < 0.0 { 'W' } else { 'E' };
    format!("{:.2}°{north} {:.2}°{east}", basin.lat.abs(), basin.lon.abs())
}

pub fn delineated_table(done: &DelineatedTable) -> String {
    let row = |basin: &Basin| {
        [
            basin.site_id.clone(),
            format!("{} km²", figure(basin.area_km2)),
            format!("moved {:.0} m", basin.moved_m()),
        ]
    };
    let mut lines = vec![table(done.basins.iter().map(row))];
    for basin in &done.basins {
        lines.extend(basin.warnings.iter().map(|warning| format!("warning: {}: {warning}", basin.site_id)));
    }
    lines.extend(
        done.failed.iter().map(|failed| format!("no basin for {}: {}", failed.site_id, failed.reason)),
    );
    lines.push(format!("Wrote {} to {}", count(done.basins.len(), "basin"), done.path.display()));
    lines.join("\n")
}

/// What `inspect` prints.
pub fn file_summary(path: &Path, summary: &FileSummary) -> String {
    let mut lines = Vec::new();
    for (index, section) in summary.sections().iter().enumerate() {
        lines.push(if index == 0 {
            format!("{}: {}", path.display(), section.title)
        } else {
            format!("\n{}", section.title)
        });
        let width = section.facts.iter().map(|(label, _)| label.chars().count()).max().unwrap_or(0).min(32);
        lines.extend(section.facts.iter().map(|(label, text)| format!("  {label:width$}  {text}")));
    }
    // A file's own words must not steer the terminal.
    lines.join("\n").replace(|letter: char| letter.is_control() && letter != '\n', " ")
}
