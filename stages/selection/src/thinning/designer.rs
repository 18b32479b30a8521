//! What every design needs: the sites that pass with their conflicts, and a way to give each site its decision.
//!
//! The set that a design finds goes through the same checks as any other, so its reasons are as true.

use std::collections::HashMap;
use std::hash::Hash;

use sitesel_base::text::{as_code, count, figure, listed};
use sitesel_design as design;
use sitesel_design::DesignRequest;
use sitesel_model::design::DesignReport;
use sitesel_model::index::SiteIndex;
use sitesel_spatial::index::Spacing;

use super::decision_log::DecisionLog;
use super::inputs::ThinningInputs;
use super::overlap::BasinConflicts;
use super::overrides::ResolvedOverrides;
use super::rules::{self, quota_square};

pub struct Designer<'a, 'r> {
    pub inputs: &'a ThinningInputs<'a>,
    pub overrides: &'r ResolvedOverrides,
    /// What the design `ranked` selects. Every other design starts from it, and is compared with it.
    pub ranked: &'r DecisionLog<'a>,
    /// The sites of the design, in the order in which `ranked` considered them. A design's indices refer to it.
    pub order: &'r [SiteIndex],
    pub sites: Vec<design::DesignSite>,
}

/// Numbers values from 0, in the order in which they are met.
fn numbering<T: Hash + Eq>() -> impl FnMut(T) -> usize {
    let mut numbers = HashMap::new();
    move |value| {
        let next = numbers.len();
        *numbers.entry(value).or_insert(next)
    }
}

impl<'a, 'r> Designer<'a, 'r> {
    pub fn new(
        inputs: &'a ThinningInputs<'a>,
        overrides: &'r ResolvedOverrides,
        ranked: &'r DecisionLog<'a>,
    ) -> Self {
        let metric = &inputs.table.crs.metric;
        let mut class_number = numbering();
        let mut square_number = numbering();
        let site = |&site: &SiteIndex| design::DesignSite {
            point: metric.embed(inputs.table.site(site).outlet()),
            score: inputs.verdict(site).rank_score(),
            class: class_number(inputs.verdict(site).class()),
            square: square_number(quota_square(inputs.keys, inputs.table.site(site))),
        };
        Self {
            inputs,
            overrides,
            ranked,
            order: &ranked.visited,
            sites: ranked.visited.iter().map(site).collect(),
        }
    }

    /// The limits of the selection, as they end a sentence: `, up to 20 sites`.
    pub fn up_to(&self) -> String {
        let of_count = self.inputs.max_sites.map(|most| count(most as usize, "site"));
        let stop = self.inputs.keys.stop_at.as_ref();
        let of_total = stop.map(|stop| format!("a total {} of {}", as_code(&stop.column), stop.total));
        let limits: Vec<String> = of_count.into_iter().chain(of_total).collect();
        if limits.is_empty() { String::new() } else { format!(", up to {}", listed(&limits, "or")) }
    }

    /// The existing and the selected sites of a decision log, as indices of the design.
    pub fn chosen(&self, decision_log: &DecisionLog<'_>) -> Vec<usize> {
        (0..self.order.len())
            .filter(|&index| !decision_log.decisions[self.order[index]].is_rejected())
            .collect()
    }

    /// For each site that has any, those that are the same site, as indices of the design.
    fn twins(&self) -> HashMap<usize, Vec<usize>> {
        let mut twins = HashMap::<usize, Vec<usize>>::new();
        for (index, site) in self.order.iter().enumerate() {
            let given = self.inputs.twins.get(site);
            if let Some(given) =
                given.and_then(|given| self.ranked.included.iter().position(|included| included == given))
            {
                twins.entry(index).or_default().push(given);
                twins.entry(given).or_default().push(index);
            }
        }
        twins
    }

    pub fn solve<T>(&self, design: impl FnOnce(&DesignRequest<'_>) -> T) -> T {
        let ThinningInputs { keys, table, footprints, .. } = *self.inputs;
        let clashes = BasinConflicts::new(footprints, table, self.order, rules::limits_basins(keys));
        let has_quota = table.sites().next().and_then(|site| quota_square(keys, site)).is_some();
        let twins = self.twins();
        let existing = self.ranked.existing;
        design(&DesignRequest {
            sites: &self.sites,
            included: self.ranked.included.len(),
            max_sites: self.inputs.max_sites.map_or(usize::MAX, |max_sites| existing + max_sites as usize),
            max_per_square: if has_quota {
                keys.spatial_quota_max_sites_per_cell as usize
            } else {
                usize::MAX
            },
            spacing_km: keys.min_outlet_distance_km.unwrap_or(0.0),
            clashes: &|index| {
                let mut others = clashes.of(index, |shared| rules::forbids(keys, shared));
                for twin in twins.get(&index).into_iter().flatten() {
                    others.extend((!others.contains(twin)).then_some(twin));
                }
                others
            },
            start: &self.chosen(self.ranked),
        })
    }

    /// Selects `chosen`, then gives the others their reasons.
    pub fn decide(&self, chosen: &[usize]) -> DecisionLog<'a> {
        let mut decision_log = DecisionLog::open(self.inputs, self.overrides);
        let included = decision_log.included.len();
        for &index in &chosen[included..] {
            decision_log.visit(self.order[index], self.sites[index].score);
        }
        for index in (included..self.order.len()).filter(|index| chosen.binary_search(index).is_err()) {
            decision_log.visit_left_out(self.order[index]);
        }
        decision_log
    }

    /// Names, in the reason of each passing site that is left out, the selected one that `find` gives.
    pub fn name_stand_ins(
        &self,
        decision_log: &mut DecisionLog<'_>,
        find: impl Fn(usize) -> Option<(usize, String)>,
    ) {
        for (index, &site) in self.order.iter().enumerate() {
            let decision = &mut decision_log.decisions[site];
            if let Some((other, why)) = find(index)
                && decision.is_rejected()
            {
                let other = self.order[other];
                decision.reason +=
                    &format!("; {} stands in for it, as {why}", self.inputs.table.site(other).id());
                decision.displaced_by.get_or_insert(other);
            }
        }
    }

    /// A site that only the count keeps out has no rival, so the nearest selected one stands in for it.
    pub fn name_nearest(&self, decision_log: &mut DecisionLog<'_>) {
        let outlet = |index: usize| self.inputs.table.site(self.order[index]).outlet();
        let mut outlets = Spacing::new(&self.inputs.table.crs.metric);
        for index in self.chosen(decision_log) {
            outlets.insert(outlet(index), index);
        }
        let has_rival: Vec<bool> =
            self.order.iter().map(|&site| decision_log.decisions[site].displaced_by.is_some()).collect();
        self.name_stand_ins(decision_log, |index| {
            let (other, distance_m) = outlets.nearest(outlet(index)).filter(|_| !has_rival[index])?;
            Some((other, format!("the nearest selected site, at {} km", figure(distance_m / 1000.0))))
        });
    }

    /// The report of a design whose figure is the number of sites.
    pub fn report(&self, decision_log: &DecisionLog<'_>) -> DesignReport {
        let chosen = self.chosen(decision_log).split_off(self.ranked.existing);
        let ranked = self.chosen(self.ranked).split_off(self.ranked.existing);
        let total = |chosen: &[usize]| chosen.iter().fold(0.0, |sum, &index| sum + self.sites[index].score);
        DesignReport {
            name: self.inputs.keys.design.clone(),
            figure: "sites".to_owned(),
            value: Some(chosen.len() as f64),
            ranked: Some(ranked.len() as f64),
            sites: chosen.len(),
            ranked_sites: ranked.len(),
            total_rank_score: total(&chosen),
            ranked_total_rank_score: total(&ranked),
            proved: None,
            bound: None,
            score_proved: None,
            distributions: Vec::new(),
        }
    }

    pub fn report_on(
        &self,
        decision_log: &DecisionLog<'_>,
        figure: &str,
        measure: impl Fn(&[usize]) -> Option<f64>,
    ) -> DesignReport {
        let value = measure(&self.chosen(decision_log));
        let ranked = measure(&self.chosen(self.ranked));
        DesignReport { figure: figure.to_owned(), value, ranked, ..self.report(decision_log) }
    }
}
