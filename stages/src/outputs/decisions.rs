//! Every check on every site, and what came of it.

use super::dossier::{Dossier, Entry};
use super::folder::File;
use crate::check::{Check, Status, object};
use crate::config::SiteSelection;
use crate::write::table::Table;
use crate::write::{csv, jsonl};

const FINAL: &str = "final_selection";

/// Numbered by their severity.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
    Neutral,
    Accept,
    Warning,
    Reject,
}

/// A check with its place in the order of evaluation, or else the final decision.
#[derive(Clone, Copy)]
struct Line<'a> {
    entry: Entry<'a>,
    order: u32,
    check: Option<&'a Check>,
}

impl<'a> Line<'a> {
    fn of(entry: Entry<'a>) -> impl Iterator<Item = Self> {
        (0..).zip(entry.checks.iter().map(Some).chain([None])).map(move |(order, check)| Self {
            entry,
            order,
            check,
        })
    }

    fn id(self) -> &'a str {
        self.check.map_or(FINAL, |check| &check.id)
    }

    fn message(self) -> &'a str {
        self.check.map_or(&self.entry.decision.reason, |check| &check.reason)
    }

    fn outcome(self) -> Outcome {
        match self.check.map(|check| (check.blocking, check.status)) {
            None if self.entry.decision.is_selected() => Outcome::Accept,
            None | Some((true, _)) => Outcome::Reject,
            Some((_, Status::Warning)) => Outcome::Warning,
            Some((_, Status::Passed)) => Outcome::Accept,
            _ => Outcome::Neutral,
        }
    }

    fn properties(self, principle: &str) -> String {
        let Some(check) = self.check else {
            let decision = self.entry.decision;
            let statuses: std::collections::BTreeMap<&String, Status> =
                self.entry.checks.iter().map(|check| (&check.id, check.status)).collect();
            return object! {
                "selection_principle": principle,
                "decision_stage": decision.stage,
                "blocking_flags": decision.blocking_flags,
                "warning_flags": decision.warning_flags,
                "rank": decision.rank,
                "rank_score": decision.rank_score,
                "stratification_class": decision.class.as_deref().unwrap_or_default(),
                "criteria_summary_json": statuses,
            };
        };
        let mut text = object! {
            "selection_principle": principle,
            "criterion_mode": check.mode,
            "evaluation_stage": check.stage(),
            "evaluation_order": self.order,
            "criterion_status": check.status,
            "normalized_value": check.score,
            "weight": check.weight,
            "score_component": check.points(),
            "blocking": check.blocking,
        };
        text.pop();
        text.extend([",\"evidence_json\":", &check.evidence, "}"]);
        text
    }
}

pub fn files<'a>(campaign: &'a SiteSelection, dossier: &'a Dossier) -> [File<'a>; 3] {
    [
        File::new("site_selection_decisions.jsonl", move |out| {
            jsonl::write_by_blocks(&dossier.by_id(), |entries| decisions(campaign, entries), out)
        }),
        File::new("criteria_components.jsonl", move |out| {
            jsonl::write_by_blocks(
                &dossier.entries().collect::<Vec<_>>(),
                |entries| components(campaign, entries),
                out,
            )
        }),
        File::new("site_selection_decisions.csv", move |out| {
            csv::write(&summary(campaign, &dossier.by_id()), out)
        }),
    ]
}

fn components<'a>(campaign: &SiteSelection, entries: &[Entry<'a>]) -> Table<'a> {
    let rows: Vec<(&String, u32, &Check)> = entries
        .iter()
        .flat_map(|entry| (0..).zip(entry.checks).map(|(order, check)| (&entry.site.id, order, check)))
        .collect();
    Table::of(&rows)
        .column("site_id", |(id, ..)| id)
        .column("selection_principle", |_| campaign.principle().as_str())
        .column("criterion_id", |(.., check)| &check.id)
        .column("criterion_family", |(.., check)| &check.family)
        .column("criterion_mode", |(.., check)| check.mode.as_str())
        .column("evaluation_stage", |(.., check)| check.stage())
        .column("evaluation_order", |(_, order, _)| order)
        .column("criterion_status", |(.., check)| check.status.as_str())
        .json("raw_value", |(.., check)| &check.value)
        .column("normalized_value", |(.., check)| check.score)
        .json("threshold", |(.., check)| &check.threshold)
        .column("weight", |(.., check)| check.weight)
        .column("score_component", |(.., check)| check.points())
        .column("blocking", |(.., check)| check.blocking)
        .column("reason", |(.., check)| &check.reason)
        .json("evidence_json", |(.., check)| &check.evidence)
        .done()
}

fn decisions<'a>(campaign: &'a SiteSelection, entries: &[Entry<'a>]) -> Table<'a> {
    let lines: Vec<Line<'a>> = entries.iter().flat_map(|&entry| Line::of(entry)).collect();
    Table::of(&lines)
        .column("run_id", |_| &campaign.selection_id)
        .column("catchment_id", |line| &line.entry.site.id)
        .column("criterion_family", |line| line.check.map_or("selection", |check| &check.family))
        .column("criterion_id", Line::id)
        .column("decision", |line| ["NEUTRAL", "ACCEPT", "WARNING", "REJECT"][line.outcome() as usize])
        .column("severity", |line| line.outcome() as u8)
        .column("metric_name", |line| line.check.map_or("selected", |check| &check.id))
        .json("metric_value", |line| {
            line.check.map_or(if line.entry.decision.is_selected() { "true" } else { "false" }, |check| {
                &check.value
            })
        })
        .json("threshold_value", |line| line.check.map_or("true", |check| &check.threshold))
        .column("source_name", |line| line.check?.source.as_ref())
        .column("source_version", |_| None::<&str>)
        .column("evidence_ref", |line| line.check?.evidence_ref.as_ref())
        .column("message", Line::message)
        .json("properties", |line| line.properties(campaign.principle().as_str()))
        .done()
}

fn summary<'a>(campaign: &'a SiteSelection, entries: &[Entry<'a>]) -> Table<'a> {
    let with = |outcome: Outcome| {
        move |entry: Entry<'a>| Line::of(entry).filter(move |line| line.outcome() == outcome)
    };
    let count = |outcome| move |entry| with(outcome)(entry).count() as u32;
    let reasons = |outcome| {
        move |entry| {
            with(outcome)(entry)
                .map(|line| format!("{}: {}", line.id(), line.message()))
                .collect::<Vec<_>>()
                .join("; ")
        }
    };
    let refs = |entry: Entry<'a>| {
        let mut refs: Vec<&str> = Vec::new();
        for evidence_ref in entry.checks.iter().filter_map(|check| check.evidence_ref.as_deref()) {
            refs.extend((!refs.contains(&evidence_ref)).then_some(evidence_ref));
        }
        refs.join("; ")
    };
    Table::of(entries)
        .column("run_id", |_| &campaign.selection_id)
        .column("catchment_id", |entry| &entry.site.id)
        .column("global_decision", |entry| match Line::of(entry).map(Line::outcome).max() {
            Some(Outcome::Reject) => "REJECT",
            Some(Outcome::Warning) => "ACCEPT_WITH_WARNINGS",
            _ => "ACCEPT",
        })
        .column("n_accept", count(Outcome::Accept))
        .column("n_warning", count(Outcome::Warning))
        .column("n_reject", count(Outcome::Reject))
        .column("n_neutral", count(Outcome::Neutral))
        .column("reject_reasons", reasons(Outcome::Reject))
        .column("warning_reasons", reasons(Outcome::Warning))
        .column("evidence_refs", refs)
        .done()
}
