//! Runs a design on the sites that pass, and gives every site its decision.
//!
//! The set that a design finds goes through the same checks as any other, so its reasons are as true.

use std::collections::HashMap;
use std::hash::Hash;

use rayon::prelude::*;
use sitesel_base::Result;
use sitesel_base::text::figure;
use sitesel_design as design;
use sitesel_design::DesignRequest;
use sitesel_model::contract::Context;
use sitesel_model::design::DesignReport;
use sitesel_model::expression_columns::ExpressionColumns;
use sitesel_model::index::SiteIndex;
use sitesel_spatial::index::Spacing;

use super::decision_log::DecisionLog;
use super::inputs::ThinningInputs;
use super::overlap::BasinConflicts;
use super::overrides::ResolvedOverrides;
use super::rules::{self, quota_square};
use super::similarity::Similarity;

pub struct Designer<'a, 'r> {
    inputs: &'a ThinningInputs<'a>,
    ranked: &'r DecisionLog<'a>,
    /// The sites of the design, in the order in which `ranked` considered them. A design's indices refer to it.
    order: &'r [SiteIndex],
    sites: Vec<design::DesignSite>,
}

type Designed<'a> = (Option<DecisionLog<'a>>, DesignReport);

/// Numbers values from 0, in the order in which they are met.
fn numbering<T: Hash + Eq>() -> impl FnMut(T) -> usize {
    let mut numbers = HashMap::new();
    move |value| {
        let next = numbers.len();
        *numbers.entry(value).or_insert(next)
    }
}

impl<'a, 'r> Designer<'a, 'r> {
    pub fn new(inputs: &'a ThinningInputs<'a>, ranked: &'r DecisionLog<'a>) -> Self {
        let metric = &inputs.table.crs.metric;
        let mut class_number = numbering();
        let mut square_number = numbering();
        let site = |&site: &SiteIndex| design::DesignSite {
            point: metric.embed(inputs.table.site(site).outlet()),
            score: inputs.verdict(site).rank_score(),
            class: class_number(inputs.verdict(site).class()),
            square: square_number(quota_square(inputs.keys, inputs.table.site(site))),
        };
        Self { inputs, ranked, order: &ranked.visited, sites: ranked.visited.iter().map(site).collect() }
    }

    /// The existing and the selected sites of a decision log, as indices of the design.
    fn chosen(&self, decision_log: &DecisionLog<'_>) -> Vec<usize> {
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
                given.and_then(|given| self.ranked.included.iter().position(|own| own == given))
            {
                twins.entry(index).or_default().push(given);
                twins.entry(given).or_default().push(index);
            }
        }
        twins
    }

    fn solve<T>(&self, design: impl FnOnce(&DesignRequest<'_>) -> T) -> T {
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
    fn decide(&self, chosen: &[usize], overrides: &ResolvedOverrides) -> DecisionLog<'a> {
        let mut decision_log = DecisionLog::open(self.inputs, overrides);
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
    fn name_stand_ins(
        &self,
        decision_log: &mut DecisionLog<'_>,
        find: impl Fn(usize) -> Option<(usize, String)>,
    ) {
        for (index, &site) in self.order.iter().enumerate() {
            let decision = &mut decision_log.decisions[site];
            if let Some((other, why)) = find(index).filter(|_| decision.is_rejected()) {
                let other = self.order[other];
                decision.reason +=
                    &format!("; {} stands in for it, as {why}", self.inputs.table.site(other).id());
                decision.displaced_by.get_or_insert(other);
            }
        }
    }

    /// A site that only the count keeps out has no rival, so the nearest selected one stands in for it.
    fn name_nearest(&self, decision_log: &mut DecisionLog<'_>) {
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
            name: self.inputs.keys.design,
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

    fn report_on(
        &self,
        decision_log: &DecisionLog<'_>,
        figure: &str,
        measure: impl Fn(&[usize]) -> Option<f64>,
    ) -> DesignReport {
        let value = measure(&self.chosen(decision_log));
        let ranked = measure(&self.chosen(self.ranked));
        DesignReport { figure: figure.to_owned(), value, ranked, ..self.report(decision_log) }
    }

    pub fn optimal(&self, overrides: &ResolvedOverrides) -> Designed<'a> {
        let optimum = self.solve(design::optimal);
        let mut decision_log = self.decide(&optimum.chosen, overrides);
        self.name_nearest(&mut decision_log);
        let mut report = self.report(&decision_log);
        let bound = optimum.bound.saturating_sub(self.ranked.existing);
        report.proved = Some(report.sites >= bound);
        report.bound = Some(bound.max(report.sites));
        report.score_proved = Some(optimum.is_score_proved);
        (Some(decision_log), report)
    }

    pub fn spread(&self, overrides: &ResolvedOverrides) -> Designed<'a> {
        let mut decision_log = self.decide(&self.solve(design::spread), overrides);
        self.name_nearest(&mut decision_log);
        let request = DesignRequest { included: self.ranked.existing, ..DesignRequest::new(&self.sites) };
        let min_km = |chosen: &[usize]| Some(design::min_distance_m(&request, chosen)? / 1000.0);
        let report = self.report_on(&decision_log, "least_outlet_distance_km", min_km);
        (Some(decision_log), report)
    }

    pub fn representative(
        &self,
        cx: &Context<'_>,
        columns: &ExpressionColumns<'_>,
        overrides: &ResolvedOverrides,
    ) -> Result<Designed<'a>> {
        let similarity = Similarity::measure(cx, columns, &self.inputs.keys.design_attributes, self.order)?;
        let features = &similarity.features;
        let mut decision_log =
            self.decide(&self.solve(|request| design::representative(request, features)), overrides);

        let most_similar = |chosen: &[usize]| -> Option<Vec<(usize, f64)>> {
            (0..self.order.len()).into_par_iter().map(|index| features.most_similar(index, chosen)).collect()
        };
        let chosen = self.chosen(&decision_log);
        let stand_ins = most_similar(&chosen).unwrap_or_default();
        for &(medoid, _) in &stand_ins {
            *decision_log.decisions[self.order[medoid]].represents.get_or_insert(0) += 1;
        }
        self.name_stand_ins(&mut decision_log, |index| {
            Some((stand_ins.get(index)?.0, "the most similar selected site".to_owned()))
        });

        let mean_distance = |chosen: &[usize]| {
            let stand_ins = most_similar(chosen).filter(|all| !all.is_empty())?;
            Some(stand_ins.iter().map(|(_, distance)| distance).sum::<f64>() / stand_ins.len() as f64)
        };
        let report = self.report_on(&decision_log, "mean_distance_to_representative", mean_distance);
        Ok((Some(decision_log), DesignReport { distributions: similarity.distributions(&chosen), ..report }))
    }
}
