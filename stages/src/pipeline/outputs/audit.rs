//! The audit files: every check on every site, and what came of it.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::Result;
use crate::config::{AuditScope, Mode, Principle, SiteSelection};
use crate::contract::Context;
use crate::io::output_folder::OutputFile;
use crate::io::write::table::{OutputTable, json_text};
use crate::io::write::{csv, jsonl};
use crate::model::check::{Check, CriterionId, Family, Status};
use crate::model::decision::{Cause, DecisionStage};
use crate::model::dossier::{Dossier, Entry, Selection};
use crate::pipeline::criteria::{self, DetailsTable};
use crate::pipeline::thinning::{self, rules::RuleDetails};

const SUMMARY: &str = "site_selection_decisions.csv";

pub struct Audit<'a> {
    campaign: &'a SiteSelection,
    criterion_details: HashMap<CriterionId, Box<dyn DetailsTable>>,
    rule_details: Vec<RuleDetails>,
}

/// The files number these from 0 to 3.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Severity {
    Neutral,
    Accept,
    Warning,
    Reject,
}

impl Severity {
    fn as_str(self) -> &'static str {
        match self {
            Self::Neutral => "NEUTRAL",
            Self::Accept => "ACCEPT",
            Self::Warning => "WARNING",
            Self::Reject => "REJECT",
        }
    }
}

/// One line of `site_selection_decisions.jsonl`.
#[derive(Clone, Copy)]
struct AuditLine<'a> {
    entry: Entry<'a>,
    /// Its place in the site's order of evaluation.
    order: u32,
    /// `None` on a site's last line, which holds the final decision.
    check: Option<&'a Check>,
}

impl<'a> AuditLine<'a> {
    fn all_of(entry: Entry<'a>) -> impl Iterator<Item = Self> {
        let checks = entry.checks.iter().map(Some).chain([None]);
        (0..).zip(checks).map(move |(order, check)| Self { entry, order, check })
    }

    fn id(self) -> &'a str {
        self.check.map_or("final_selection", |check| check.criterion.as_str())
    }

    fn message(self) -> &'a str {
        self.check.map_or(&self.entry.decision.reason, |check| &check.reason)
    }

    fn severity(self) -> Severity {
        match self.check {
            None if self.entry.decision.is_selected() => Severity::Accept,
            None => Severity::Reject,
            Some(check) if check.blocking => Severity::Reject,
            Some(check) if check.status == Status::Warning => Severity::Warning,
            Some(check) if check.status == Status::Passed => Severity::Accept,
            Some(_) => Severity::Neutral,
        }
    }
}

#[derive(Serialize)]
struct CheckProperties {
    selection_principle: Principle,
    criterion_mode: Mode,
    evaluation_stage: DecisionStage,
    evaluation_order: u32,
    criterion_status: Status,
    normalized_value: Option<f64>,
    weight: Option<f64>,
    score_component: Option<f64>,
    blocking: bool,
    evidence_json: Box<RawValue>,
}

#[derive(Serialize)]
struct DecisionProperties<'a> {
    selection_principle: Principle,
    decision_stage: DecisionStage,
    blocking_flags: &'a [Cause],
    warning_flags: &'a [Cause],
    rank: Option<u32>,
    rank_score: Option<f64>,
    stratification_class: &'a str,
    criteria_summary_json: BTreeMap<&'a CriterionId, Status>,
}

fn stage_of(check: &Check) -> DecisionStage {
    if check.family == Family::SpatialSelection {
        DecisionStage::SpatialSelection
    } else {
        DecisionStage::Criteria
    }
}

impl<'a> Audit<'a> {
    pub fn load(cx: &Context<'_>, campaign: &'a SiteSelection, selection: Selection) -> Result<Self> {
        Ok(Self {
            campaign,
            criterion_details: criteria::load_details(cx, campaign, selection.verdicts)?,
            rule_details: cx
                .load(selection.decisions, thinning::DETAILS)?
                .into_iter()
                .map(|row| row.0)
                .collect(),
        })
    }

    pub fn files(&'a self, dossier: &'a Dossier) -> Vec<OutputFile<'a>> {
        let summary = OutputFile::new(SUMMARY, move |out| csv::write(&self.summary(&dossier.by_id()), out));
        let scope = self.campaign.output.audit;
        if scope == AuditScope::None {
            return vec![summary];
        }
        let is_covered = move |entry: &Entry<'_>| scope.covers(entry.decision.is_selected());
        let decisions = OutputFile::new("site_selection_decisions.jsonl", move |out| {
            let mut entries = dossier.by_id();
            entries.retain(is_covered);
            jsonl::write_by_blocks(&entries, |entries| self.decisions(entries), out)
        });
        let components = OutputFile::new("criteria_components.jsonl", move |out| {
            let entries = Vec::from_iter(dossier.entries().filter(is_covered));
            jsonl::write_by_blocks(&entries, |entries| self.components(entries), out)
        });
        vec![decisions, components, summary]
    }

    fn details(&self, check: &Check) -> Box<RawValue> {
        let row = check.details_row as usize;
        if stage_of(check) == DecisionStage::SpatialSelection {
            self.rule_details[row].json()
        } else {
            self.criterion_details[&check.criterion].json(row)
        }
    }

    fn components(&self, entries: &[Entry<'a>]) -> OutputTable<'a> {
        let lines = entries.iter().flat_map(|&entry| AuditLine::all_of(entry));
        let rows: Vec<(AuditLine<'a>, &Check)> = lines.filter_map(|line| Some((line, line.check?))).collect();
        OutputTable::of(&rows)
            .column("site_id", |(line, _)| &line.entry.site.id)
            .column("selection_principle", |_| self.campaign.principle().as_str())
            .column("criterion_id", |(_, check)| check.criterion.as_str())
            .column("criterion_family", |(_, check)| check.family.as_str())
            .column("criterion_mode", |(_, check)| check.mode.as_str())
            .column("evaluation_stage", |(_, check)| stage_of(check).as_str())
            .column("evaluation_order", |(line, _)| line.order)
            .column("criterion_status", |(_, check)| check.status.as_str())
            .json("raw_value", |(_, check)| check.value.to_json())
            .column("normalized_value", |(_, check)| check.score)
            .json("threshold", |(_, check)| check.threshold.to_json())
            .column("weight", |(_, check)| check.weight)
            .column("score_component", |(_, check)| check.points())
            .column("blocking", |(_, check)| check.blocking)
            .column("reason", |(_, check)| &check.reason)
            .encoded_json("evidence_json", |(_, check)| String::from(Box::<str>::from(self.details(check))))
            .done()
    }

    fn decisions(&self, entries: &[Entry<'a>]) -> OutputTable<'a> {
        let lines: Vec<AuditLine<'a>> = entries.iter().flat_map(|&entry| AuditLine::all_of(entry)).collect();
        OutputTable::of(&lines)
            .column("run_id", |_| &self.campaign.selection_id)
            .column("catchment_id", |line| &line.entry.site.id)
            .column("criterion_family", |line| line.check.map_or("selection", |check| check.family.as_str()))
            .column("criterion_id", AuditLine::id)
            .column("decision", |line| line.severity().as_str())
            .column("severity", |line| line.severity() as u8)
            .column("metric_name", |line| line.check.map_or("selected", |check| check.criterion.as_str()))
            .json("metric_value", |line| match line.check {
                Some(check) => check.value.to_json(),
                None => line.entry.decision.is_selected().into(),
            })
            .json("threshold_value", |line| line.check.map_or(true.into(), |check| check.threshold.to_json()))
            .column("source_name", |line| line.check?.source.as_ref())
            .column("source_version", |_| None::<&str>)
            .column("evidence_ref", |line| line.check?.evidence_ref.as_ref())
            .column("message", AuditLine::message)
            .encoded_json("properties", |line| self.properties(line))
            .done()
    }

    fn properties(&self, AuditLine { entry, order, check }: AuditLine<'_>) -> String {
        let selection_principle = self.campaign.principle();
        let decision = entry.decision;
        match check {
            Some(check) => json_text(&CheckProperties {
                selection_principle,
                criterion_mode: check.mode,
                evaluation_stage: stage_of(check),
                evaluation_order: order,
                criterion_status: check.status,
                normalized_value: check.score,
                weight: check.weight,
                score_component: check.points(),
                blocking: check.blocking,
                evidence_json: self.details(check),
            }),
            None => json_text(&DecisionProperties {
                selection_principle,
                decision_stage: decision.stage,
                blocking_flags: &decision.blocking_flags,
                warning_flags: &decision.warning_flags,
                rank: decision.rank,
                rank_score: decision.rank_score,
                stratification_class: decision.class.as_deref().unwrap_or_default(),
                criteria_summary_json: entry
                    .checks
                    .iter()
                    .map(|check| (&check.criterion, check.status))
                    .collect(),
            }),
        }
    }

    fn summary(&self, entries: &[Entry<'a>]) -> OutputTable<'a> {
        OutputTable::of(entries)
            .column("run_id", |_| &self.campaign.selection_id)
            .column("catchment_id", |entry| &entry.site.id)
            .column("global_decision", |entry| -> &'a str { global_decision(entry) })
            .column("n_accept", |entry| lines_with(entry, Severity::Accept).count() as u32)
            .column("n_warning", |entry| lines_with(entry, Severity::Warning).count() as u32)
            .column("n_reject", |entry| lines_with(entry, Severity::Reject).count() as u32)
            .column("n_neutral", |entry| lines_with(entry, Severity::Neutral).count() as u32)
            .column("reject_reasons", |entry| reasons(entry, Severity::Reject))
            .column("warning_reasons", |entry| reasons(entry, Severity::Warning))
            .column("evidence_refs", evidence_refs)
            .done()
    }
}

/// The ids of the sites that the output folder `root` lists as selected. `None` if its file cannot be read.
pub fn selected_in_folder(root: &Path) -> Option<BTreeSet<String>> {
    #[derive(Deserialize)]
    struct SummaryRow {
        catchment_id: String,
        global_decision: String,
    }
    let mut reader = ::csv::Reader::from_path(root.join(SUMMARY)).ok()?;
    let rows: Vec<SummaryRow> = reader.deserialize().collect::<::csv::Result<_>>().ok()?;
    Some(rows.into_iter().filter(|row| row.global_decision != "REJECT").map(|row| row.catchment_id).collect())
}

fn global_decision(entry: Entry<'_>) -> &'static str {
    match AuditLine::all_of(entry).map(AuditLine::severity).max() {
        _ if !entry.decision.is_selected() => "REJECT",
        // A site that the user includes may have failed a check.
        Some(Severity::Reject | Severity::Warning) => "ACCEPT_WITH_WARNINGS",
        _ => "ACCEPT",
    }
}

fn lines_with(entry: Entry<'_>, severity: Severity) -> impl Iterator<Item = AuditLine<'_>> {
    AuditLine::all_of(entry).filter(move |line| line.severity() == severity)
}

fn reasons(entry: Entry<'_>, severity: Severity) -> String {
    let reasons = lines_with(entry, severity).map(|line| {
        // The reason of a user's rule starts with its name.
        let is_named = line.check.is_some_and(|check| check.family == Family::Rule);
        if is_named { line.message().to_owned() } else { format!("{}: {}", line.id(), line.message()) }
    });
    Vec::from_iter(reasons).join("; ")
}

fn evidence_refs(entry: Entry<'_>) -> String {
    let mut distinct: Vec<&str> = Vec::new();
    for evidence_ref in entry.checks.iter().filter_map(|check| check.evidence_ref.as_deref()) {
        if !distinct.contains(&evidence_ref) {
            distinct.push(evidence_ref);
        }
    }
    distinct.join("; ")
}
