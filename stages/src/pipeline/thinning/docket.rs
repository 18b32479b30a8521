//! The decision on each site, and the checks behind it, as the sites are considered one by one.

use serde_arrow::utils::Item;

use super::field::Field;
use super::overlap::Overlaps;
use super::overrides::{Fate, Rulings};
use super::rules::{RuleDetails, Ruling, SelectedSet};
use crate::Result;
use crate::contract::Context;
use crate::contract::part::{Part, Rows};
use crate::model::basin::Basin;
use crate::model::check::{Check, Status};
use crate::model::decision::{Cause, Decision, DecisionStage, Decisions, TARGET_COUNT, Totals};
use crate::model::site::Site;
use crate::model::verdict::Verdict;

/// One row for each of [`Decisions::CHECKS`]. A row cannot be an enum, so `Item` makes it a struct.
pub(crate) const DETAILS: Part<Decisions, Rows<Item<RuleDetails>>> = Part::new("details");

pub struct Docket<'a> {
    field: &'a Field<'a>,
    pub selected: SelectedSet<'a>,
    pub decisions: Vec<Decision>,
    /// The sites that the user includes. They are the first of `visited`.
    pub included: Vec<usize>,
    pub visited: Vec<usize>,
    checks: Vec<Check>,
    details: Vec<Item<RuleDetails>>,
    notices: Vec<String>,
}

impl<'a> Docket<'a> {
    /// Starts from the criteria and the overrides.
    pub fn open(field: &'a Field<'a>, rulings: &Rulings) -> Self {
        let Field { keys, most, sites, basins, verdicts, footprints, .. } = *field;
        let metric = &field.crs.metric;
        let mut docket = Self {
            field,
            selected: SelectedSet::new(
                keys,
                most,
                sites,
                basins,
                Overlaps::new(footprints, basins, metric),
                metric,
            ),
            decisions: (0..sites.len())
                .map(|site| before_thinning(&sites[site], &basins[site], &verdicts[site]))
                .collect(),
            included: Vec::new(),
            visited: Vec::new(),
            checks: Vec::new(),
            details: Vec::new(),
            notices: Vec::new(),
        };
        for (&site, actions) in &rulings.actions {
            docket.decisions[site].overridden = Some(actions.join(";"));
        }
        for fate in &rulings.fates {
            if fate.is_included { docket.include(fate) } else { docket.exclude(fate) }
        }
        docket
    }

    fn exclude(&mut self, fate: &Fate) {
        // The user's reason comes before any other.
        let mut others = std::mem::take(&mut self.decisions[fate.site].blocking_flags);
        self.record(Ruling::of_override(fate.site, true, &fate.reason, &fate.place));
        self.decisions[fate.site].blocking_flags.append(&mut others);
    }

    /// What would have rejected the site becomes a warning. Its checks stay as they are.
    fn include(&mut self, fate: &Fate) {
        let site = fate.site;
        self.record(Ruling::of_override(site, false, &fate.reason, &fate.place));
        for ruling in self.selected.check(site) {
            if ruling.check.blocking {
                let id = &self.field.sites[site].id;
                self.notices.push(format!(
                    "{}: {id} is included although it breaks a rule: {}",
                    fate.place, ruling.check.reason
                ));
            }
            self.record(ruling);
        }
        let decision = &mut self.decisions[site];
        decision.warning_flags.append(&mut decision.blocking_flags);
        decision.stage = DecisionStage::Selection;
        decision.reason.clone_from(&fate.reason);
        decision.displaced_by = None;
        decision.rank_score = Some(self.field.verdicts[site].rank_score);
        self.selected.add(site);
        self.included.push(site);
        self.visited.push(site);
    }

    /// The sites that nothing has rejected or included yet.
    pub fn waiting(&self) -> Vec<usize> {
        let is_waiting =
            |&site: &usize| self.decisions[site].is_selected() && self.decisions[site].rank_score.is_none();
        (0..self.decisions.len()).filter(is_waiting).collect()
    }

    /// Selects a site if it fits, and returns whether it did.
    pub fn visit(&mut self, site: usize, rank_score: f64) -> bool {
        self.decide(site, rank_score, self.selected.check(site))
    }

    /// As [`Docket::visit`], for a site that a design has left out. A conflict is a better reason than the count.
    pub fn visit_left_out(&mut self, site: usize) {
        let mut rulings = self.selected.check(site);
        rulings.sort_by_key(|ruling| ruling.check.criterion == TARGET_COUNT);
        self.decide(site, self.field.verdicts[site].rank_score, rulings);
    }

    fn decide(&mut self, site: usize, rank_score: f64, rulings: Vec<Ruling>) -> bool {
        self.decisions[site].rank_score = Some(rank_score);
        for ruling in rulings {
            self.record(ruling);
        }
        self.visited.push(site);
        let is_selected = self.decisions[site].is_selected();
        if is_selected {
            self.selected.add(site);
        }
        is_selected
    }

    /// The first rule that blocks gives the reason.
    fn record(&mut self, Ruling { mut check, details, rival }: Ruling) {
        let decision = &mut self.decisions[check.site as usize];
        if check.blocking {
            if decision.is_selected() {
                decision.stage = DecisionStage::SpatialSelection;
                decision.reason.clone_from(&check.reason);
                decision.displaced_by = rival.map(|rival| rival as u32);
            }
            decision.blocking_flags.push(Cause::from(&check.criterion));
        }
        if check.status == Status::Warning {
            decision.warning_flags.push(Cause::from(&check.criterion));
        }
        check.details_row = self.details.len() as u32;
        self.checks.push(check);
        self.details.push(Item(details));
    }

    /// Gives the ranks, and saves everything.
    pub fn close(mut self, cx: &Context<'_>) -> Result<()> {
        self.visited.sort_by_key(|&site| !self.decisions[site].is_selected());
        for (rank, site) in (1..).zip(self.visited) {
            self.decisions[site].rank = Some(rank);
        }
        cx.notice_all(self.notices);
        cx.save(Decisions::TOTALS, &Totals::of(&self.decisions))?;
        cx.save(Decisions::ROWS, &self.decisions)?;
        cx.save(Decisions::CHECKS, &self.checks)?;
        cx.save(DETAILS, &self.details)
    }
}

/// The decision that delineation and the criteria give.
fn before_thinning(site: &Site, basin: &Basin, verdict: &Verdict) -> Decision {
    let identity = match site.cell {
        Some(_) => format!("{} {}", site.outlet.x, site.outlet.y),
        None => site.id.clone(),
    };
    let mut decision = Decision {
        site_id: site.id.clone(),
        identity,
        stage: DecisionStage::Selection,
        reason: "selected".to_owned(),
        warning_flags: verdict.warnings.iter().map(Cause::from).collect(),
        class: verdict.class.clone(),
        ..Decision::default()
    };
    if let Some(failure) = &basin.failure {
        decision.stage = DecisionStage::Delineation;
        decision.reason.clone_from(&failure.reason);
        decision.blocking_flags = vec![failure.into()];
    } else if let Some(reason) = &verdict.reason {
        decision.stage = DecisionStage::Criteria;
        decision.reason.clone_from(reason);
        decision.blocking_flags = verdict.blocking.iter().map(Cause::from).collect();
    }
    decision
}
