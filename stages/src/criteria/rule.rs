//! A criterion's mode and weight, from its own keys, the lists under `criteria`, and the roles.

use serde::Serialize;

use crate::config::{InputMode, Mode, Role, SiteSelection};

const BONUS_WEIGHT: f64 = 0.25;

#[derive(Clone, Copy, Serialize)]
pub struct Rule {
    pub mode: Mode,
    pub weight: f64,
    /// Whether thinning takes its classes in turn.
    #[serde(rename = "takes_classes_in_turn")]
    pub stratifies: bool,
}

/// The criterion that a name in a list stands for. Any other name is a label.
pub fn canonical_name(written: &str) -> String {
    match crate::text::words(written).replace(' ', "_").as_str() {
        "area_range" => "area",
        "hydrometry" => "flow_station",
        "piezometry" => "piezometer",
        other => other,
    }
    .to_owned()
}

/// The mode that a campaign gives a criterion by its own key or by a list.
fn written_mode(campaign: &SiteSelection, id: &str, own: Option<Mode>) -> Option<Mode> {
    let all = &campaign.criteria;
    let lists = [
        (&all.hard_reject, Mode::HardReject),
        (&all.warning, Mode::Warning),
        (&all.soft_score, Mode::Score),
        (&all.report_only, Mode::ReportOnly),
    ];
    own.or_else(|| {
        lists
            .into_iter()
            .find(|(names, _)| names.iter().any(|name| canonical_name(name) == id))
            .map(|(_, mode)| mode)
    })
}

/// The mode of a criterion that has no family role.
pub fn mode_of(campaign: &SiteSelection, id: &str, own: Option<Mode>) -> Mode {
    written_mode(campaign, id, own).unwrap_or(match id {
        "area" if campaign.input.mode == InputMode::DemAreaLight => Mode::HardReject,
        "truncation" => Mode::Warning,
        _ => Mode::ReportOnly,
    })
}

impl Rule {
    pub fn fixed(mode: Mode) -> Self {
        Self { mode, weight: 1.0, stratifies: false }
    }

    pub fn new(campaign: &SiteSelection, id: &str, own: Option<Mode>, weight: f64) -> Self {
        let mode = mode_of(campaign, id, own);
        let is_primary = campaign.strategy.primary_axes.iter().any(|axis| canonical_name(axis) == id);
        Self {
            mode,
            weight: if is_primary { 2.0 * weight } else { weight },
            stratifies: mode == Mode::Stratify,
        }
    }

    /// The same in a family that has a role, under which `primary` means `required`.
    pub fn with_role(
        campaign: &SiteSelection,
        id: &str,
        own: Option<Mode>,
        weight: f64,
        role: Role,
        required: Mode,
    ) -> Option<Self> {
        let (mode, factor) = match (written_mode(campaign, id, own), role) {
            (Some(mode), _) => (mode, 1.0),
            (None, Role::Ignore) => return None,
            (None, Role::Primary) => (required, 1.0),
            (None, Role::Bonus) => (Mode::Score, BONUS_WEIGHT),
            (None, Role::Score) => (Mode::Score, 1.0),
            (None, Role::Stratify) => (Mode::Stratify, 1.0),
            (None, Role::ReportOnly) => (Mode::ReportOnly, 1.0),
        };
        Some(Self::new(campaign, id, Some(mode), weight * factor))
    }

    /// The rule of an observation criterion. `primary` asks for either kind, so it is a criterion of its own.
    pub fn of_observation(
        campaign: &SiteSelection,
        id: &str,
        own: Option<Mode>,
        weight: f64,
    ) -> Option<Self> {
        Self::with_role(campaign, id, own, weight, campaign.strategy.observation_role, Mode::ReportOnly)
    }
}
