//! Notices on the names in `criteria.hard_reject`, its sibling lists and `strategy.primary_axes`.

use serde_json::json;
use sitesel_base::text::nearest;
use sitesel_config::{Config, InputMode, Mode};
use sitesel_stages::criteria::policy::{canonical_name, listed_mode};
use sitesel_stages::criteria::{self, CriterionInfo};

use super::value_at;

/// Words that name what a criterion measures, with that criterion and the key that makes it measure that.
const MEASURES: [(&str, &str, &str); 6] = [
    ("record", "flow_station", "criteria.observations.flow_station.min_record_years"),
    (
        "outlet_distance",
        "flow_station",
        "criteria.observations.flow_station.max_station_to_outlet_distance_km",
    ),
    ("dam", "influence", "criteria.influence.reject_major_dam_upstream"),
    ("withdrawal", "influence", "criteria.influence.reject_major_withdrawal_upstream"),
    ("regulated", "influence", "criteria.influence.reject_major_regulated_reach"),
    ("diversity", "geology", "criteria.geology.prefer_diversity"),
];

/// Words that name a rule that is not a criterion, with the key that sets that rule.
const RULES: [(&str, &str); 4] = [
    ("overlap", "spatial_selection.overlap_mode"),
    ("nest", "spatial_selection.allow_nested_basins"),
    ("spacing", "spatial_selection.min_outlet_distance_km"),
    ("quota", "spatial_selection.spatial_quota_mode"),
];

fn with_a_mode() -> impl Iterator<Item = &'static CriterionInfo> {
    criteria::all().filter(|about| about.mode_key.is_some())
}

pub fn notices(config: &Config) -> Vec<String> {
    let campaign = &config.site_selection;
    let keys = &campaign.criteria;
    let lists = [
        ("criteria.hard_reject", &keys.hard_reject),
        ("criteria.warning", &keys.warning),
        ("criteria.soft_score", &keys.soft_score),
        ("criteria.report_only", &keys.report_only),
        ("strategy.primary_axes", &campaign.strategy.primary_axes),
    ];
    let mut notices = Vec::new();
    for (list, names) in lists {
        let is_unknown = |name: &&String| {
            let rules = keys.rules.iter().map(|rule| rule.name.as_str());
            let mut known = with_a_mode().map(|about| about.id.as_str()).chain(rules);
            known.all(|id| canonical_name(id) != canonical_name(name))
        };
        // A site without a basin is always rejected, so this entry is true as it stands.
        let is_true =
            |name: &&String| list == "criteria.hard_reject" && canonical_name(name) == "delineation_failure";
        for name in names.iter().filter(|name| is_unknown(name) && !is_true(name)) {
            notices
                .push(format!("{name:?} in `{list}` is not a criterion, and has no effect; {}", hint(name)));
        }
    }

    let written = json!(config);
    for about in with_a_mode() {
        let key = format!("criteria.{}", about.mode_key.unwrap_or_default());
        if let Some(listed) = listed_mode(campaign, about.id.as_str())
            && let Some(written_mode) = value_at(&written, &key).and_then(|mode| mode.as_str())
            && written_mode != listed.as_str()
        {
            notices.push(format!(
                "{} is listed as {}, but `{key}` = {written_mode} wins",
                about.id,
                listed.as_str()
            ));
        }
    }

    // The key `criteria.area.mode` is refused in these cases. A list is not, as released campaigns have them.
    let area = &keys.area;
    match listed_mode(campaign, "area").filter(|_| area.mode.is_none()) {
        Some(Mode::HardReject) if !area.is_bounded() && campaign.input.mode != InputMode::DemAreaLight => notices.push(
            "area is listed as hard_reject, but has nothing to reject by; add `criteria.area.hard_min_area_km2`, \
             `hard_max_area_km2` or `ranges`"
                .to_owned(),
        ),
        Some(Mode::Score) if area.preferred_area_km2.and(area.score_half_width_fraction).is_none() => notices.push(
            "area is listed as score, but scores nothing; add `criteria.area.preferred_area_km2` and \
             `score_half_width_fraction`"
                .to_owned(),
        ),
        _ => {}
    }
    notices
}

fn hint(written: &str) -> String {
    let name = canonical_name(written);
    if let Some((_, criterion, key)) = MEASURES.iter().find(|(word, ..)| name.contains(word)) {
        return format!("write {criterion:?} instead, and set `{key}`");
    }
    if let Some((_, key)) = RULES.iter().find(|(word, _)| name.contains(word)) {
        return format!("`{key}` sets that rule");
    }
    let names: Vec<&str> = with_a_mode().map(|about| about.id.as_str()).collect();
    match nearest(written, names.iter().copied()) {
        Some(guess) => format!("did you mean {guess:?}?"),
        None => format!("the criteria are {}", names.join(", ")),
    }
}
