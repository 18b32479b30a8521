//! Checks that each criterion has the thresholds that its mode needs, and that no name is used twice.

use sitesel_config::{InputMode, Mode, SiteSelection};

use super::Checker;

impl Checker<'_> {
    pub(super) fn check_criteria(&mut self, campaign: &SiteSelection) {
        let criteria = &campaign.criteria;
        let area = &campaign.criteria.area;
        self.require_order(
            "criteria.area",
            ("hard_min_area_km2", area.hard_min_area_km2),
            ("hard_max_area_km2", area.hard_max_area_km2),
        );
        for (index, range) in area.ranges.iter().enumerate() {
            self.require_order(
                &format!("criteria.area.ranges[{index}]"),
                ("min_area_km2", Some(range.min_area_km2)),
                ("max_area_km2", Some(range.max_area_km2)),
            );
        }
        let can_score = area.preferred_area_km2.and(area.score_half_width_fraction).is_some();
        self.require(
            can_score || area.mode != Some(Mode::Score),
            "criteria.area.mode",
            "score needs `preferred_area_km2` and `score_half_width_fraction`",
            "add both",
        );
        let can_reject = area.is_bounded() || campaign.input.mode == InputMode::DemAreaLight;
        self.require(
            can_reject || area.mode != Some(Mode::HardReject),
            "criteria.area.mode",
            "hard_reject has nothing to reject by",
            "add `hard_min_area_km2`, `hard_max_area_km2` or `ranges`",
        );

        let lists = [
            ("hard_reject", &criteria.hard_reject),
            ("warning", &criteria.warning),
            ("soft_score", &criteria.soft_score),
            ("report_only", &criteria.report_only),
        ];
        self.require_distinct(
            lists.into_iter().flat_map(|(list, names)| keyed(format!("criteria.{list}"), names.iter())),
            "the lists of criteria",
        );
        let piezometers = keyed(
            "criteria.observations.piezometer_layers".to_owned(),
            criteria.observations.piezometer_layers.iter().map(|layer| &layer.name),
        );
        let influences = keyed(
            "criteria.influence.layers".to_owned(),
            criteria.influence.layers.iter().map(|layer| &layer.name),
        );
        let maps = keyed(
            "criteria.geology.layers".to_owned(),
            criteria.geology.layers.iter().map(|layer| &layer.name),
        );
        self.require_distinct(piezometers.chain(influences).chain(maps), "the layers of criteria");
        self.require_distinct(
            keyed(
                "map_context.layers".to_owned(),
                campaign.map_context.layers.iter().map(|layer| &layer.name),
            ),
            "the layers of the map",
        );
    }
}

fn keyed<'n>(
    list: String,
    names: impl Iterator<Item = &'n String>,
) -> impl Iterator<Item = (String, &'n String)> {
    names.enumerate().map(move |(index, name)| (format!("{list}[{index}]"), name))
}
