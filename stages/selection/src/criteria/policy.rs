//! A criterion's mode and weight, from its own keys, the lists under `criteria`, and the roles.

use serde::Serialize;
use sitesel_base::text::words;
use sitesel_config::{Mode, Role, SiteSelection};
use sitesel_model::check::CriterionId;

const BONUS_WEIGHT: f64 = 0.25;

/// What a campaign does with the findings of one criterion.
#[derive(Clone, Copy, Serialize)]
pub struct Policy {
    pub mode: Mode,
    pub weight: f64,
    /// Whether thinning takes the criterion's classes in turn.
    #[serde(rename = "takes_classes_in_turn")]
    pub stratifies: bool,
}

/// A criterion's own `mode` and `weight` keys.
#[derive(Clone, Copy)]
pub struct ModeKeys {
    pub mode: Option<Mode>,
    pub weight: f64,
}

/// The id that a name in a list of criteria stands for.
pub fn canonical_name(written: &str) -> String {
    let name = words(written).replace(' ', "_");
    match name.as_str() {
        "area_range" => "area".to_owned(),
        "hydrometry" => "flow_station".to_owned(),
        "piezometry" => "piezometer".to_owned(),
        _ => name,
    }
}

fn is_named(names: &[String], id: &str) -> bool {
    names.iter().any(|name| canonical_name(name) == canonical_name(id))
}

/// The mode that the criterion's own key sets, or else that of the list that names it.
pub(super) fn written_mode(campaign: &SiteSelection, id: &CriterionId, mode_keys: ModeKeys) -> Option<Mode> {
    mode_keys.mode.or_else(|| listed_mode(campaign, id.as_str()))
}

/// The mode of the list under `criteria` that names a criterion.
pub fn listed_mode(campaign: &SiteSelection, id: &str) -> Option<Mode> {
    let keys = &campaign.criteria;
    let lists = [
        (&keys.hard_reject, Mode::HardReject),
        (&keys.warning, Mode::Warning),
        (&keys.soft_score, Mode::Score),
        (&keys.report_only, Mode::ReportOnly),
    ];
    lists.into_iter().find(|(names, _)| is_named(names, id)).map(|(_, mode)| mode)
}

impl Policy {
    /// The policy of a criterion that has no `mode` key.
    pub fn fixed(mode: Mode) -> Self {
        Self { mode, weight: 1.0, stratifies: false }
    }

    /// `default` is the mode if the campaign writes none.
    pub fn new(campaign: &SiteSelection, id: &CriterionId, mode_keys: ModeKeys, default: Mode) -> Self {
        let mode = written_mode(campaign, id, mode_keys).unwrap_or(default);
        let is_primary_axis = is_named(&campaign.strategy.primary_axes, id.as_str());
        let weight = if is_primary_axis { 2.0 * mode_keys.weight } else { mode_keys.weight };
        Self { mode, weight, stratifies: mode == Mode::Stratify }
    }

    /// The policy of a criterion whose default mode comes from a role. `primary` is the mode that the role
    /// `primary` gives. Returns `None` if the criterion is ignored.
    pub fn with_role(
        campaign: &SiteSelection,
        id: &CriterionId,
        mut mode_keys: ModeKeys,
        role: Role,
        primary: Mode,
    ) -> Option<Self> {
        let default = match (written_mode(campaign, id, mode_keys), role) {
            (Some(mode), _) => mode,
            (None, Role::Ignore) => return None,
            (None, Role::Primary) => primary,
            (None, Role::Bonus) => {
                mode_keys.weight *= BONUS_WEIGHT;
                Mode::Score
            }
            (None, Role::Score) => Mode::Score,
            (None, Role::Stratify) => Mode::Stratify,
            (None, Role::ReportOnly) => Mode::ReportOnly,
        };
        Some(Self::new(campaign, id, mode_keys, default))
    }

    /// The policy of a criterion about gauges or piezometers. The role `primary` asks for either of the two,
    /// so the criterion `observation` enforces it, and this one only reports.
    pub fn of_observation(campaign: &SiteSelection, id: &CriterionId, mode_keys: ModeKeys) -> Option<Self> {
        Self::with_role(campaign, id, mode_keys, campaign.strategy.observation_role, Mode::ReportOnly)
    }
}
