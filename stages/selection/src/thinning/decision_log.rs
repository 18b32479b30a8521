//! The decision on each site, and the checks behind it, as the sites are considered one by one.

use rayon::prelude::*;
use sitesel_base::Result;
use sitesel_model::check::{BLOCK_CHECKS, Check, Status};
use sitesel_model::contract::Context;
use sitesel_model::contract::arrow_table::{ArrowTable, RowView};
use sitesel_model::decision::{Cause, Decision, DecisionStage, Decisions, TARGET_COUNT, Totals};
use sitesel_model::index::SiteIndex;
use sitesel_model::reason::fill_in;
use sitesel_model::site_table::SiteRow;
use sitesel_model::verdict::Verdict;

use super::inputs::ThinningInputs;
use super::overrides::{ResolvedOverrides, UserDecision};
use super::rules::{SelectedSet, override_check};

pub struct DecisionLog<'a> {
    inputs: &'a ThinningInputs<'a>,
    pub selected: SelectedSet<'a>,
    pub decisions: Vec<Decision>,
    /// The existing sites that have a basin, then those that the user includes. They are the first of `visited`.
    pub included: Vec<SiteIndex>,
    /// How many of those are existing.
    pub existing: usize,
    pub visited: Vec<SiteIndex>,
    /// The checks so far: the full blocks, and those of the next block.
    check_blocks: Vec<ArrowTable<Check>>,
    checks: Vec<Check>,
    notices: Vec<String>,
}

impl<'a> DecisionLog<'a> {
    /// Starts from the criteria and the overrides.
    pub fn open(inputs: &'a ThinningInputs<'a>, overrides: &ResolvedOverrides) -> Self {
        let mut decision_log = Self {
            inputs,
            selected: SelectedSet::new(inputs),
            decisions: inputs
                .table
                .par_sites()
                .map(|site| before_thinning(site, inputs.verdict(site.index)))
                .collect(),
            included: Vec::new(),
            existing: 0,
            visited: Vec::new(),
            checks: Vec::new(),
            check_blocks: Vec::new(),
            notices: Vec::new(),
        };
        for (&site, actions) in &overrides.actions {
            decision_log.decisions[site].overridden = Some(actions.join(";"));
        }
        for site in overrides.still_existing(inputs.table) {
            decision_log.keep_existing(site);
        }
        for user_decision in &overrides.user_decisions {
            if user_decision.is_included {
                decision_log.include(user_decision)
            } else {
                decision_log.exclude(user_decision)
            }
        }
        decision_log
    }

    fn keep_existing(&mut self, site: SiteIndex) {
        let decision = &mut self.decisions[site];
        decision.is_existing = true;
        decision.stage = DecisionStage::Selection;
        if !std::mem::take(&mut decision.blocking_flags).is_empty() {
            decision.reason = format!("an existing site without a basin: {}", decision.reason);
            return;
        }
        decision.reason = "an existing site".to_owned();
        self.selected.add_existing(site);
        self.existing += 1;
        self.included.push(site);
        self.visited.push(site);
    }

    fn exclude(&mut self, user_decision: &UserDecision) {
        // The user's reason comes before any other.
        let mut others = std::mem::take(&mut self.decisions[user_decision.site].blocking_flags);
        self.record(override_check(user_decision.site, true, &user_decision.reason, &user_decision.place));
        self.decisions[user_decision.site].blocking_flags.append(&mut others);
    }

    /// What would have rejected the site becomes a warning. Its checks stay as they are.
    fn include(&mut self, user_decision: &UserDecision) {
        let site = user_decision.site;
        self.record(override_check(site, false, &user_decision.reason, &user_decision.place));
        for check in self.selected.check(site) {
            if check.blocking {
                let id = self.inputs.table.site(site).id();
                self.notices.push(format!(
                    "{}: {id} is included although it breaks a rule: {}",
                    user_decision.place,
                    self.reason_of(&check)
                ));
            }
            self.record(check);
        }
        let decision = &mut self.decisions[site];
        decision.warning_flags.append(&mut decision.blocking_flags);
        decision.stage = DecisionStage::Selection;
        decision.reason.clone_from(&user_decision.reason);
        decision.displaced_by = None;
        decision.rank_score = Some(self.inputs.verdict(site).rank_score());
        self.selected.add(site);
        self.included.push(site);
        self.visited.push(site);
    }

    /// The sites that nothing has rejected or included yet.
    pub fn waiting(&self) -> Vec<SiteIndex> {
        let is_waiting = |&site: &SiteIndex| {
            self.decisions[site].is_selected() && self.decisions[site].rank_score.is_none()
        };
        (0..self.decisions.len()).map(SiteIndex::new).filter(is_waiting).collect()
    }

    /// Selects a site if it fits, and returns whether it did.
    pub fn visit(&mut self, site: SiteIndex, rank_score: f64) -> bool {
        self.decide(site, rank_score, self.selected.check(site))
    }

    /// As [`DecisionLog::visit`], for a site that a design has left out. A conflict is a better reason than the count.
    pub fn visit_left_out(&mut self, site: SiteIndex) {
        let mut checks = self.selected.check(site);
        checks.sort_by_key(|check| check.criterion == TARGET_COUNT);
        self.decide(site, self.inputs.verdict(site).rank_score(), checks);
    }

    fn decide(&mut self, site: SiteIndex, rank_score: f64, checks: Vec<Check>) -> bool {
        self.decisions[site].rank_score = Some(rank_score);
        for check in checks {
            self.record(check);
        }
        self.visited.push(site);
        let is_selected = self.decisions[site].is_selected();
        if is_selected {
            self.selected.add(site);
        }
        is_selected
    }

    fn reason_of(&self, check: &Check) -> String {
        if !check.reason.is_template {
            return check.reason.wording.to_string();
        }
        fill_in(
            &check.reason.wording,
            check.value.number(),
            check.threshold.number(),
            self.inputs.table.id_of(check.rival),
        )
    }

    /// The first rule that blocks gives the reason.
    fn record(&mut self, check: Check) {
        if check.blocking && self.decisions[check.site].is_selected() {
            let reason = self.reason_of(&check);
            let decision = &mut self.decisions[check.site];
            decision.stage = DecisionStage::SpatialSelection;
            decision.reason = reason;
            decision.displaced_by = check.rival;
        }
        if check.blocking {
            self.decisions[check.site].blocking_flags.push(check.criterion.as_str().into());
        }
        if check.status == Status::Warning {
            self.decisions[check.site].warning_flags.push(check.criterion.as_str().into());
        }

        self.checks.push(check);
        if self.checks.len() == BLOCK_CHECKS {
            self.close_block();
        }
    }

    fn close_block(&mut self) {
        self.check_blocks.push(ArrowTable::of(&self.checks));
        self.checks.clear();
    }

    /// Gives the ranks, and saves everything.
    pub fn close(mut self, cx: &Context<'_>) -> Result<()> {
        self.close_block();
        self.visited.drain(..self.existing);
        self.visited.sort_by_cached_key(|&site| !self.decisions[site].is_selected());
        for (rank, site) in (1..).zip(self.visited) {
            self.decisions[site].rank = Some(rank);
        }
        cx.notice_all(self.notices);

        let save_checks = || {
            cx.save(Decisions::TOTALS, &Totals::of(&self.decisions))?;
            cx.save(Decisions::CHECKS, &self.check_blocks)
        };
        let (checks_saved, decisions_saved) =
            rayon::join(save_checks, || cx.save(Decisions::ROWS, &self.decisions));
        checks_saved.and(decisions_saved)
    }
}

/// The decision that delineation and the criteria give.
fn before_thinning(site: SiteRow<'_>, verdict: RowView<'_, Verdict>) -> Decision {
    let outlet = site.candidate().outlet();
    let identity =
        if site.is_generated() { format!("{} {}", outlet.x, outlet.y) } else { site.id().to_owned() };
    let (stage, reason, blocking_flags) = match (site.basin().failure(), verdict.reason()) {
        (Some(failure), _) => (DecisionStage::Delineation, failure.reason(), vec![failure.status().into()]),
        (None, Some(reason)) => {
            (DecisionStage::Criteria, reason, verdict.blocking().map(Cause::from).collect())
        }
        (None, None) => (DecisionStage::Selection, "selected", Vec::new()),
    };
    Decision {
        site_id: site.id().to_owned(),
        identity,
        stage,
        reason: reason.to_owned(),
        blocking_flags,
        warning_flags: verdict.warnings().map(Cause::from).collect(),
        class: verdict.class().map(Into::into),
        ..Decision::default()
    }
}
