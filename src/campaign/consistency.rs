//! Checks that keys agree with one another. The schema checks each key alone.

mod criteria;
mod dem;
mod forcing;
mod records;
mod sites;
mod stations;
mod strategy;
mod territory;

use std::collections::HashSet;

use sitesel_config::{Config, InputMode};
use sitesel_spatial::france;

use super::KeyPlaces;
use crate::error::Problem;

/// Fills in what follows from other keys, and lists the keys that contradict each other.
pub fn settle(config: &mut Config, places: &KeyPlaces) -> Vec<Problem> {
    let mut checker = Checker { places, problems: Vec::new() };
    let may_be_left_out = config.local_dem().is_some()
        || config.site_selection.ready_directions().is_some()
        || config.site_selection.input.mode == InputMode::DelineatedCatchments;
    checker.check_territory(&mut config.site_selection.territory, may_be_left_out);
    sites::fit_window(&mut config.site_selection.dem_area_light, places);
    checker.check_strategy(&config.site_selection);
    checker.check_sites(&config.site_selection);
    checker.check_criteria(&config.site_selection);
    checker.check_records(&config.site_selection.records);
    checker.check_forcing(&config.site_selection);
    checker.check_dem(config);
    checker.check_stations(config);
    checker.problems
}

struct Checker<'a> {
    places: &'a KeyPlaces,
    problems: Vec<Problem>,
}

impl Checker<'_> {
    fn require(&mut self, holds: bool, key: &str, problem: &str, remedy: &str) {
        if !holds {
            self.problems.push(self.places.problem(key, problem, remedy));
        }
    }

    fn require_order(
        &mut self,
        table: &str,
        (low_key, low): (&str, Option<f64>),
        (high_key, high): (&str, Option<f64>),
    ) {
        if let Some((low, high)) = low.zip(high) {
            let written = if self.places.has(&format!("{table}.{low_key}")) { low_key } else { high_key };
            self.require(
                low <= high,
                &format!("{table}.{written}"),
                &format!("`{low_key}` = {low} is above `{high_key}` = {high}"),
                "change one of them",
            );
        }
    }

    fn require_distinct<'n>(&mut self, names: impl Iterator<Item = (String, &'n String)>, what: &str) {
        let mut seen = HashSet::new();
        for (key, name) in names {
            let problem = format!("{name:?} is named twice among {what}");
            self.require(seen.insert(name), &key, &problem, "keep one, or rename it");
        }
    }

    fn use_french_names(
        &mut self,
        key: &str,
        names: &mut Vec<String>,
        find: fn(&str) -> Result<&'static str, france::Unknown>,
    ) {
        let mut settled = Vec::new();
        for (index, name) in names.iter().enumerate() {
            match find(name).map(str::to_owned) {
                Ok(name) => settled.extend(Some(name).filter(|name| !settled.contains(name))),
                Err((problem, remedy)) => self.require(false, &format!("{key}[{index}]"), &problem, &remedy),
            }
        }
        *names = settled;
    }
}
