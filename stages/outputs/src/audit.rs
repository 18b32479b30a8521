//! The audit files: every check on every site, and what came of it.

use std::borrow::Cow;
use std::collections::BTreeMap;

use arrow::array::RecordBatch;
use serde::Serialize;
use serde_json::value::RawValue;
use sitesel_base::text::json_text;
use sitesel_config::{AuditScope, Mode, Principle, SiteSelection};
use sitesel_model::check::{CheckRow, Family, Status};
use sitesel_model::decision::DecisionStage;
use sitesel_model::output_file::OutputFile;
use sitesel_model::site_table::{SiteRow, SiteTable};
use sitesel_selection::thinning;
use sitesel_tables::write::table::TableBuilder;
use sitesel_tables::write::{csv, jsonl};

pub const SUMMARY: &str = "site_selection_decisions.csv";

pub struct Audit<'a> {
    pub campaign: &'a SiteSelection,
    pub table: &'a SiteTable,
}

/// How much a line of the audit weighs on the decision. The files number the values from 0 to 3.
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
    site: SiteRow<'a>,
    /// Its place in the site's order of evaluation.
    order: u32,
    /// `None` on a site's last line, which holds the final decision.
    check: Option<CheckRow<'a>>,
}

impl<'a> AuditLine<'a> {
    fn all_of(site: SiteRow<'a>) -> impl Iterator<Item = Self> {
        let checks = site.listed_checks().map(Some).chain([None]);
        (0..).zip(checks).map(move |(order, check)| Self { site, order, check })
    }

    fn id(self) -> &'a str {
        self.check.map_or("final_selection", |check| check.criterion())
    }

    fn message(self) -> Cow<'a, str> {
        self.check.map_or(self.site.decision().reason().into(), |check| self.site.table.reason_of(check))
    }

    fn severity(self) -> Severity {
        match self.check {
            None if self.site.is_selected() => Severity::Accept,
            None => Severity::Reject,
            Some(check) if check.blocking() => Severity::Reject,
            Some(check) if check.status() == Status::Warning => Severity::Warning,
            Some(check) if check.status() == Status::Passed => Severity::Accept,
            Some(_) => Severity::Neutral,
        }
    }
}

#[derive(Serialize)]
struct CheckProperties<'a> {
    selection_principle: Principle,
    criterion_mode: Mode,
    evaluation_stage: DecisionStage,
    evaluation_order: u32,
    criterion_status: Status,
    normalized_value: Option<f64>,
    weight: Option<f64>,
    score_component: Option<f64>,
    blocking: bool,
    evidence_json: &'a RawValue,
}

#[derive(Serialize)]
struct DecisionProperties<'a> {
    selection_principle: Principle,
    decision_stage: DecisionStage,
    blocking_flags: Vec<&'a str>,
    warning_flags: Vec<&'a str>,
    rank: Option<u32>,
    rank_score: Option<f64>,
    stratification_class: &'a str,
    criteria_summary_json: BTreeMap<&'a str, Status>,
}

fn stage_of(check: CheckRow<'_>) -> DecisionStage {
    if check.family() == Family::SpatialSelection {
        DecisionStage::SpatialSelection
    } else {
        DecisionStage::Criteria
    }
}

impl<'a> Audit<'a> {
    pub fn files(&'a self) -> Vec<OutputFile<'a>> {
        if self.campaign.output.is_plain() {
            return Vec::new();
        }
        let summary = OutputFile::new(SUMMARY, move |out| {
            let mut sites = self.table.by_id();
            sites.retain(|site| !site.is_existing());
            csv::write_by_blocks(&sites, |sites| self.summary(sites), out)
        });
        let scope = self.campaign.output.audit;
        if scope == AuditScope::None {
            return vec![summary];
        }
        let is_covered = move |site: &SiteRow<'_>| !site.is_existing() && scope.covers(site.is_selected());
        let decisions = OutputFile::new("site_selection_decisions.jsonl", move |out| {
            let mut sites = self.table.by_id();
            sites.retain(is_covered);
            jsonl::write_by_blocks(&sites, |sites| self.decisions(sites), out)
        });
        let components = OutputFile::new("criteria_components.jsonl", move |out| {
            let sites = Vec::from_iter(self.table.sites().filter(is_covered));
            jsonl::write_by_blocks(&sites, |sites| self.components(sites), out)
        });
        vec![decisions, components, summary]
    }

    fn details(&self, check: CheckRow<'a>) -> Cow<'a, str> {
        let of_rule =
            || thinning::rules::details(check, self.table, &self.campaign.spatial_selection).to_string();
        check.details_json().map_or_else(|| of_rule().into(), Cow::Borrowed)
    }

    fn components(&self, sites: &[SiteRow<'a>]) -> RecordBatch {
        let lines = sites.iter().flat_map(|&site| AuditLine::all_of(site));
        let rows: Vec<(AuditLine<'a>, CheckRow<'a>)> =
            lines.filter_map(|line| Some((line, line.check?))).collect();
        TableBuilder::of(&rows)
            .column("site_id", |(line, _)| line.site.id())
            .column("selection_principle", |_| self.campaign.principle().as_str())
            .column("criterion_id", |(_, check)| check.criterion())
            .column("criterion_family", |(_, check)| check.family().as_str())
            .column("criterion_mode", |(_, check)| check.mode().as_str())
            .column("evaluation_stage", |(_, check)| stage_of(check).as_str())
            .column("evaluation_order", |(line, _)| line.order)
            .column("criterion_status", |(_, check)| check.status().as_str())
            .json("raw_value", |(_, check)| check.value().to_json())
            .column("normalized_value", |(_, check)| check.score())
            .json("threshold", |(_, check)| check.threshold().to_json())
            .column("weight", |(_, check)| check.weight())
            .column("score_component", |(_, check)| check.points())
            .column("blocking", |(_, check)| check.blocking())
            .column("reason", |(_, check)| self.table.reason_of(check))
            .encoded_json("evidence_json", |(_, check)| self.details(check))
            .done()
    }

    fn decisions(&self, sites: &[SiteRow<'a>]) -> RecordBatch {
        let lines: Vec<AuditLine<'a>> = sites.iter().flat_map(|&site| AuditLine::all_of(site)).collect();
        TableBuilder::of(&lines)
            .column("run_id", |_| &self.campaign.selection_id)
            .column("catchment_id", |line| line.site.id())
            .column("criterion_family", |line| {
                line.check.map_or("selection", |check| check.family().as_str())
            })
            .column("criterion_id", AuditLine::id)
            .column("decision", |line| line.severity().as_str())
            .column("severity", |line| line.severity() as u8)
            .column("metric_name", |line| line.check.map_or("selected", |check| check.criterion()))
            .json("metric_value", |line| match line.check {
                Some(check) => check.value().to_json(),
                None => line.site.is_selected().into(),
            })
            .json("threshold_value", |line| {
                line.check.map_or(true.into(), |check| check.threshold().to_json())
            })
            .column("source_name", |line| line.check?.source())
            .column("source_version", |_| None::<&str>)
            .column("evidence_ref", |line| line.check?.evidence_ref())
            .column("message", AuditLine::message)
            .encoded_json("properties", |line| self.properties(line))
            .done()
    }

    fn properties(&self, AuditLine { site, order, check }: AuditLine<'a>) -> String {
        let selection_principle = self.campaign.principle();
        let decision = site.decision();
        match check {
            Some(check) => json_text(&CheckProperties {
                selection_principle,
                criterion_mode: check.mode(),
                evaluation_stage: stage_of(check),
                evaluation_order: order,
                criterion_status: check.status(),
                normalized_value: check.score(),
                weight: check.weight(),
                score_component: check.points(),
                blocking: check.blocking(),
                evidence_json: serde_json::from_str(&self.details(check))
                    .expect("details are stored as JSON"),
            }),
            None => json_text(&DecisionProperties {
                selection_principle,
                decision_stage: decision.stage(),
                blocking_flags: decision.blocking_flags().collect(),
                warning_flags: decision.warning_flags().collect(),
                rank: decision.rank(),
                rank_score: decision.rank_score(),
                stratification_class: decision.class().unwrap_or_default(),
                criteria_summary_json: site
                    .checks()
                    .map(|check| (check.criterion(), check.status()))
                    .collect(),
            }),
        }
    }

    fn summary(&self, sites: &[SiteRow<'a>]) -> RecordBatch {
        let summaries: Vec<SiteSummary<'_>> = sites.iter().copied().map(SiteSummary::of).collect();
        let count = |summary: &SiteSummary<'_>, severity: Severity| summary.lines[severity as usize];
        TableBuilder::of(&Vec::from_iter(&summaries))
            .column("run_id", |_| &self.campaign.selection_id)
            .column("catchment_id", |summary| summary.site.id())
            .column("global_decision", SiteSummary::global_decision)
            .column("n_accept", |summary| count(summary, Severity::Accept))
            .column("n_warning", |summary| count(summary, Severity::Warning))
            .column("n_reject", |summary| count(summary, Severity::Reject))
            .column("n_neutral", |summary| count(summary, Severity::Neutral))
            .column("reject_reasons", |summary| &summary.reject_reasons)
            .column("warning_reasons", |summary| &summary.warning_reasons)
            .column("evidence_refs", |summary| summary.evidence_refs.join("; "))
            .done()
    }
}

/// One line of `site_selection_decisions.csv`.
struct SiteSummary<'a> {
    site: SiteRow<'a>,
    /// How many lines of the audit have each severity.
    lines: [u32; 4],
    reject_reasons: String,
    warning_reasons: String,
    evidence_refs: Vec<&'a str>,
}

impl<'a> SiteSummary<'a> {
    fn of(site: SiteRow<'a>) -> Self {
        let mut summary = Self {
            site,
            lines: [0; 4],
            reject_reasons: String::new(),
            warning_reasons: String::new(),
            evidence_refs: Vec::new(),
        };
        for line in AuditLine::all_of(site) {
            let severity = line.severity();
            summary.lines[severity as usize] += 1;
            match severity {
                Severity::Reject => add_reason(&mut summary.reject_reasons, line),
                Severity::Warning => add_reason(&mut summary.warning_reasons, line),
                Severity::Accept | Severity::Neutral => {}
            }
            let evidence_ref = line.check.and_then(|check| check.evidence_ref());
            summary.evidence_refs.extend(evidence_ref.filter(|new| !summary.evidence_refs.contains(new)));
        }
        summary
    }

    fn global_decision(&self) -> &'static str {
        // A site that the user includes may have failed a check.
        let has_warnings = !(self.reject_reasons.is_empty() && self.warning_reasons.is_empty());
        match (self.site.is_selected(), has_warnings) {
            (false, _) => "REJECT",
            (true, true) => "ACCEPT_WITH_WARNINGS",
            (true, false) => "ACCEPT",
        }
    }
}

fn add_reason(reasons: &mut String, line: AuditLine<'_>) {
    if !reasons.is_empty() {
        *reasons += "; ";
    }
    // The reason of a user's rule starts with its name.
    if line.check.is_none_or(|check| check.family() != Family::Rule) {
        reasons.extend([line.id(), ": "]);
    }
    *reasons += &line.message();
}
