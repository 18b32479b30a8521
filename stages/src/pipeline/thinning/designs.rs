//! Runs a design on the sites that pass, and gives every site its decision.
//!
//! The set that a design finds goes through the same checks as any other, so its reasons are as true.

use std::collections::HashMap;
use std::hash::Hash;

use rayon::prelude::*;
use sitesel_design::{self as design, Request};

use super::docket::Docket;
use super::field::Field;
use super::likeness::Likeness;
use super::overlap::Clashes;
use super::overrides::Rulings;
use super::rules::{self, quota_square};
use crate::Result;

use crate::contract::Context;
use crate::model::columns::SiteColumns;
use crate::model::design::DesignReport;
use crate::spatial::index::Spacing;
use crate::text::figure;

pub struct Designer<'a, 'r> {
    field: &'a Field<'a>,
    ranked: &'r Docket<'a>,
    /// The sites of the design, in the order in which `ranked` considered them. A design's indices refer to it.
    order: &'r [usize],
    sites: Vec<design::Site>,
}

type Designed<'a> = (Option<Docket<'a>>, DesignReport);

/// Numbers values from 0, in the order in which they are met.
fn numbering<T: Hash + Eq>() -> impl FnMut(T) -> usize {
    let mut numbers = HashMap::new();
    move |value| {
        let next = numbers.len();
        *numbers.entry(value).or_insert(next)
    }
}

impl<'a, 'r> Designer<'a, 'r> {
    pub fn new(field: &'a Field<'a>, ranked: &'r Docket<'a>) -> Self {
        let metric = &field.crs.metric;
        let mut class_number = numbering();
        let mut square_number = numbering();
        let site = |&site: &usize| design::Site {
            point: metric.embed(field.basins[site].outlet.coord()),
            score: field.verdicts[site].rank_score,
            class: class_number(&field.verdicts[site].class),
            square: square_number(quota_square(field.keys, metric, &field.basins[site])),
        };
        Self { field, ranked, order: &ranked.visited, sites: ranked.visited.iter().map(site).collect() }
    }

    /// The selected sites of a docket, as indices of the design.
    fn chosen(&self, docket: &Docket<'_>) -> Vec<usize> {
        (0..self.order.len()).filter(|&index| docket.decisions[self.order[index]].is_selected()).collect()
    }

    fn solve<T>(&self, design: impl FnOnce(&Request<'_>) -> T) -> T {
        let Field { keys, basins, footprints, .. } = *self.field;
        let clashes =
            Clashes::new(footprints, basins, &self.field.crs.metric, self.order, rules::limits_basins(keys));
        let has_quota =
            basins.first().and_then(|basin| quota_square(keys, &self.field.crs.metric, basin)).is_some();
        design(&Request {
            sites: &self.sites,
            included: self.ranked.included.len(),
            most: self.field.most.map_or(usize::MAX, |most| most as usize),
            most_per_square: if has_quota {
                keys.spatial_quota_max_sites_per_cell as usize
            } else {
                usize::MAX
            },
            spacing_km: keys.min_outlet_distance_km.unwrap_or(0.0),
            clashes: &|index| clashes.of(index, |shared| rules::forbids(keys, shared)),
            start: &self.chosen(self.ranked),
        })
    }

    /// Selects `chosen`, then gives the others their reasons.
    fn decide(&self, chosen: &[usize], rulings: &Rulings) -> Docket<'a> {
        let mut docket = Docket::open(self.field, rulings);
        let included = docket.included.len();
        for &index in &chosen[included..] {
            docket.visit(self.order[index], self.sites[index].score);
        }
        for index in (included..self.order.len()).filter(|index| chosen.binary_search(index).is_err()) {
            docket.visit_left_out(self.order[index]);
        }
        docket
    }

    /// Names, in the reason of each passing site that is left out, the selected one that `find` gives.
    fn name_stand_ins(&self, docket: &mut Docket<'_>, find: impl Fn(usize) -> Option<(usize, String)>) {
        for (index, &site) in self.order.iter().enumerate() {
            let decision = &mut docket.decisions[site];
            if let Some((other, why)) = find(index).filter(|_| !decision.is_selected()) {
                let other = self.order[other];
                decision.reason += &format!("; {} stands in for it, as {why}", self.field.sites[other].id);
                decision.displaced_by.get_or_insert(other as u32);
            }
        }
    }

    /// A site that only the count keeps out has no rival, so the nearest selected one stands in for it.
    fn name_nearest(&self, docket: &mut Docket<'_>) {
        let outlet = |index: usize| self.field.basins[self.order[index]].outlet.coord();
        let mut outlets = Spacing::new(&self.field.crs.metric);
        for index in self.chosen(docket) {
            outlets.insert(outlet(index), index);
        }
        let has_rival: Vec<bool> =
            self.order.iter().map(|&site| docket.decisions[site].displaced_by.is_some()).collect();
        self.name_stand_ins(docket, |index| {
            let (other, distance_m) = outlets.nearest(outlet(index)).filter(|_| !has_rival[index])?;
            Some((other, format!("the nearest selected site, at {} km", figure(distance_m / 1000.0))))
        });
    }

    /// The report of a design whose figure is the number of sites.
    pub fn report(&self, docket: &Docket<'_>) -> DesignReport {
        let [chosen, ranked] = [docket, self.ranked].map(|docket| self.chosen(docket));
        let total = |chosen: &[usize]| chosen.iter().fold(0.0, |sum, &index| sum + self.sites[index].score);
        DesignReport {
            name: self.field.keys.design,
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
        docket: &Docket<'_>,
        figure: &str,
        measure: impl Fn(&[usize]) -> Option<f64>,
    ) -> DesignReport {
        let [value, ranked] = [docket, self.ranked].map(|docket| measure(&self.chosen(docket)));
        DesignReport { figure: figure.to_owned(), value, ranked, ..self.report(docket) }
    }

    pub fn optimal(&self, rulings: &Rulings) -> Designed<'a> {
        let optimum = self.solve(design::optimal);
        let mut docket = self.decide(&optimum.chosen, rulings);
        self.name_nearest(&mut docket);
        let mut report = self.report(&docket);
        report.proved = Some(report.sites >= optimum.bound);
        report.bound = Some(optimum.bound.max(report.sites));
        report.score_proved = Some(optimum.is_score_proved);
        (Some(docket), report)
    }

    pub fn spread(&self, rulings: &Rulings) -> Designed<'a> {
        let mut docket = self.decide(&self.solve(design::spread), rulings);
        self.name_nearest(&mut docket);
        let least_km =
            |chosen: &[usize]| Some(design::least_distance_m(&Request::new(&self.sites), chosen)? / 1000.0);
        let report = self.report_on(&docket, "least_outlet_distance_km", least_km);
        (Some(docket), report)
    }

    pub fn representative(
        &self,
        cx: &Context<'_>,
        columns: &SiteColumns<'_>,
        rulings: &Rulings,
    ) -> Result<Designed<'a>> {
        let likeness = Likeness::measure(cx, columns, &self.field.keys.design_attributes, self.order)?;
        let features = &likeness.features;
        let mut docket =
            self.decide(&self.solve(|request| design::representative(request, features)), rulings);

        let most_similar = |chosen: &[usize]| -> Option<Vec<(usize, f64)>> {
            (0..self.order.len()).into_par_iter().map(|index| features.most_similar(index, chosen)).collect()
        };
        let chosen = self.chosen(&docket);
        let stand_ins = most_similar(&chosen).unwrap_or_default();
        for &(medoid, _) in &stand_ins {
            *docket.decisions[self.order[medoid]].represents.get_or_insert(0) += 1;
        }
        self.name_stand_ins(&mut docket, |index| {
            Some((stand_ins.get(index)?.0, "the most similar selected site".to_owned()))
        });

        let mean_distance = |chosen: &[usize]| {
            let stand_ins = most_similar(chosen).filter(|all| !all.is_empty())?;
            Some(stand_ins.iter().map(|(_, distance)| distance).sum::<f64>() / stand_ins.len() as f64)
        };
        let report = self.report_on(&docket, "mean_distance_to_representative", mean_distance);
        Ok((Some(docket), DesignReport { distributions: likeness.distributions(&chosen), ..report }))
    }
}
