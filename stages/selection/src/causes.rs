//! What to tell the user of each cause of rejection.

use sitesel_config::{RuleKeys, SiteSelection};
use sitesel_model::funnel::Rejection;
use sitesel_model::site::Failure;

use crate::{criteria, thinning};

/// The status of each failure, its label, and what to change if it rejects every site.
const FAILURES: [(&str, &str, &str); 4] = [
    (
        Failure::OUTSIDE_TERRITORY,
        "outside the territory",
        "check the territory and the sites' CRS, or set `territory.clip_to_territory = false`",
    ),
    (Failure::NO_RECORD, "no record", "check the series, `hydrometry.date_start` and `date_end`"),
    (Failure::STATION_SPACING, "too near another station", "lower `outlets.min_distance_between_outlets_km`"),
    (
        Failure::NOT_DELINEATED,
        "not delineated",
        "check that the DEM covers the sites, and `outlets.snap_dist_m`",
    ),
];

/// A few words for a cause. The text in a table's `status` column is its own label.
pub fn label(cause: &str) -> &str {
    let failures = FAILURES.into_iter().map(|(status, label, _)| (status, label));
    let criteria = criteria::all().map(|info| (info.id.as_str(), info.label));
    let rules = thinning::rules::LABELS.iter().map(|(id, label)| (id.as_str(), *label));
    failures.chain(criteria).chain(rules).find(|(name, _)| *name == cause).map_or(cause, |(_, label)| label)
}

/// As [`label`], but the name of a rule, which says what passes it, is never left to stand for those that fail.
pub fn label_in(campaign: &SiteSelection, cause: &str) -> String {
    match rule_behind(campaign, cause) {
        Some(rule) => format!("failed the rule {}", rule.name),
        None => label(cause).to_owned(),
    }
}

/// What a legend calls the sites of one rejection.
pub fn legend(campaign: &SiteSelection, Rejection { cause, lacks_value }: Rejection<'_>) -> String {
    match (rule_behind(campaign, cause), lacks_value) {
        (Some(rule), true) => format!("no value for the rule {}", rule.name),
        (Some(RuleKeys { label: Some(label), .. }), false) => label.clone(),
        (None, true) => format!("no value for {}", cause.replace('_', " ")),
        (_, false) => label_in(campaign, cause),
    }
}

/// The user's rule that a cause stands for. A rule that is named like one of sitesel's own checks has a prefix.
pub fn rule_behind<'a>(campaign: &'a SiteSelection, cause: &str) -> Option<&'a RuleKeys> {
    let name = cause.strip_prefix("rule:").unwrap_or(cause);
    let is_own_check = label(cause) != cause && !criteria::leaves_name_to_rule(campaign, cause);
    if is_own_check { None } else { campaign.criteria.rules.iter().find(|rule| rule.name == name) }
}

/// What to change if a cause rejects every site.
pub fn remedy(cause: &str) -> &'static str {
    let failures = FAILURES.into_iter().map(|(status, _, remedy)| (status, remedy));
    let criteria = criteria::all().map(|info| (info.id.as_str(), info.remedy));
    let rules = thinning::rules::SHORTFALLS.iter().map(|(id, _, remedy)| (id.as_str(), *remedy));
    let found = failures.chain(criteria).chain(rules).find(|(name, _)| *name == cause);
    found.map_or("check the table's `status` column", |(_, remedy)| remedy)
}
