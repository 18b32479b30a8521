//! Is there a major dam, withdrawal or regulated reach in the basin, or near its outlet?

use serde::Serialize;
use sitesel_base::Result;
use sitesel_base::text::{as_code, class_key, listed};
use sitesel_config::{InfluenceLayer, InfluenceType, Mode, SiteSelection};
use sitesel_model::check::{CriterionId, Family};
use sitesel_model::evidence::{Feature, evidence_ref};
use sitesel_model::measure::Measure;
use sitesel_model::overlay::{BasinPart, Overlay};
use sitesel_model::site_table::SiteRow;
use sitesel_spatial::frame::Frame;

use super::criterion::{Criterion, CriterionInfo, CriterionInputs, Finding, SiteTest, Wording, joined};
use super::policy::{ModeKeys, Policy};

/// How many hits of a basin are searched for a feature to name in the reason.
const MAX_SEARCHED: usize = 1000;

#[derive(Serialize)]
pub struct Influence {
    reject_major_dam_upstream: bool,
    reject_major_withdrawal_upstream: bool,
    reject_major_regulated_reach: bool,
    influence_search_radius_km: Option<f64>,
    layers: Vec<SeverityRule>,
}

/// Says which features of one layer are major.
#[derive(Serialize)]
pub struct SeverityRule {
    name: String,
    influence_type: InfluenceType,
    major_values: Vec<String>,
}

impl SeverityRule {
    fn wording(&self) -> String {
        let values: Vec<String> = self.major_values.iter().map(|value| as_code(value)).collect();
        let major = if values.is_empty() {
            String::new()
        } else {
            format!(", in which {} is major", listed(&values, "or"))
        };
        format!("the layer {}{major}", as_code(&self.name))
    }

    pub fn of(keys: &InfluenceLayer) -> Self {
        let major_values = match keys.severity_field {
            Some(_) => keys.major_values.iter().map(|value| class_key(value)).collect(),
            None => Vec::new(),
        };
        Self { name: keys.name.clone(), influence_type: keys.influence_type, major_values }
    }

    pub fn is_major(&self, feature: &Feature) -> bool {
        self.major_values.is_empty()
            || feature.kind.as_ref().is_some_and(|severity| self.major_values.contains(&class_key(severity)))
    }
}

#[derive(PartialEq, Serialize)]
pub struct InfluenceDetails {
    major_dam_upstream: Option<bool>,
    major_withdrawal_upstream: Option<bool>,
    major_regulated_reach: Option<bool>,
    reject_major_dam_upstream: bool,
    reject_major_withdrawal_upstream: bool,
    reject_major_regulated_reach: bool,
    major_feature_count: usize,
    influence_search_radius_km: Option<f64>,
    evidence_refs: Vec<String>,
    evidence_ref: Option<String>,
}

/// One layer, with the number of its features in the basin of each subbasin.
struct CountedLayer<'a> {
    rule: &'a SeverityRule,
    overlay: Overlay<'a>,
    all: Vec<usize>,
    major: Vec<usize>,
}

/// What is known of one type of influence at one site.
struct Presence<'a> {
    kind: InfluenceType,
    /// Whether there is a major feature. `None` if neither a layer nor the site's row tells.
    is_present: Option<bool>,
    major_count: usize,
    /// One major feature, with the name of its layer.
    example: Option<(&'a str, &'a Feature)>,
}

impl Criterion for Influence {
    const INFO: CriterionInfo = CriterionInfo {
        id: CriterionId::new("influence"),
        family: Family::AnthropicInfluence,
        key: "influence",
        mode_key: Some("influence.mode"),
        label: "dam or other influence",
        remedy: "relax `criteria.influence`",
    };

    type Details = InfluenceDetails;

    fn new(campaign: &SiteSelection) -> Option<(Policy, Self)> {
        let keys = &campaign.criteria.influence;
        let mode_keys = ModeKeys { mode: keys.mode, weight: keys.weight };
        let influence = Self {
            reject_major_dam_upstream: keys.reject_major_dam_upstream,
            reject_major_withdrawal_upstream: keys.reject_major_withdrawal_upstream,
            reject_major_regulated_reach: keys.reject_major_regulated_reach,
            influence_search_radius_km: keys.influence_search_radius_km,
            layers: keys.layers.iter().map(SeverityRule::of).collect(),
        };
        Some((Policy::new(campaign, &Self::INFO.id, mode_keys, Mode::ReportOnly), influence))
    }

    fn wording(&self) -> Wording {
        let kinds = [
            self.reject_major_dam_upstream.then_some("dam"),
            self.reject_major_withdrawal_upstream.then_some("withdrawal"),
            self.reject_major_regulated_reach.then_some("regulated reach"),
        ];
        let kinds: Vec<&str> = kinds.into_iter().flatten().collect();
        let near = self
            .influence_search_radius_km
            .map_or("at its outlet".to_owned(), |km| format!("within {km} km of its outlet"));
        let layers: Vec<String> = self.layers.iter().map(SeverityRule::wording).collect();
        let source = if layers.is_empty() {
            String::new()
        } else {
            format!(", according to {}", listed(&layers, "and"))
        };
        let score = format!("no major {} in the basin or {near}{source}", listed(&kinds, "or"));
        Wording {
            requirement: (!kinds.is_empty()).then(|| format!("have {score}")),
            veto: None,
            score: if kinds.is_empty() { "no major works".to_owned() } else { score },
            classes: "influenced and natural basins".into(),
        }
    }

    fn prepare<'a>(&'a self, inputs: &'a CriterionInputs<'a>) -> Result<impl SiteTest<Self::Details> + 'a> {
        let layers = self.layers.iter().map(|rule| self.count(rule, inputs)).collect::<Result<Vec<_>>>()?;
        let radius_km = search_radius_km(self.influence_search_radius_km, inputs.frame.as_ref());
        let rejected =
            InfluenceType::ALL.map(|kind| self.rejects(kind).then(|| format!("no {}", noun(kind))));
        let threshold = Measure::from(joined(rejected));
        Ok(move |site: SiteRow<'_>| {
            let presences = InfluenceType::ALL.map(|kind| self.presence(kind, &layers, radius_km, site));
            let details = self.details(&presences, site.id());
            let finding = Finding {
                threshold: threshold.clone(),
                evidence_ref: details.evidence_ref.clone(),
                ..self.finding(&presences)
            };
            (finding, details)
        })
    }
}

/// How near the outlet a feature counts as in the basin. A gauge on a dam is influenced, on whichever side of the
/// outline the dam's point falls.
pub fn search_radius_km(written_km: Option<f64>, frame: Option<&Frame>) -> f64 {
    const MIN_M: f64 = 150.0;
    let [width_m, height_m] = frame.map_or([0.0; 2], Frame::middle_cell_m);
    (MIN_M.max(2.0 * width_m.max(height_m)) / 1000.0).max(written_km.unwrap_or(0.0))
}

impl Influence {
    fn rejects(&self, kind: InfluenceType) -> bool {
        match kind {
            InfluenceType::Dam => self.reject_major_dam_upstream,
            InfluenceType::Withdrawal => self.reject_major_withdrawal_upstream,
            InfluenceType::RegulatedReach => self.reject_major_regulated_reach,
        }
    }

    fn count<'a>(&self, rule: &'a SeverityRule, inputs: &'a CriterionInputs<'a>) -> Result<CountedLayer<'a>> {
        let overlay = inputs.overlay_with_shapes(&rule.name)?;
        if !overlay.features.is_empty() && !overlay.features.iter().any(|feature| rule.is_major(feature)) {
            let name = &rule.name;
            inputs.cx.notice(format!("no feature of layer {name} has a severity among its `major_values`"));
        }
        let all = overlay.counts(|_| true);
        let major = overlay.counts(|feature| rule.is_major(feature));
        Ok(CountedLayer { rule, overlay, all, major })
    }

    fn presence<'a>(
        &self,
        kind: InfluenceType,
        layers: &'a [CountedLayer<'_>],
        radius_km: f64,
        site: SiteRow<'_>,
    ) -> Presence<'a> {
        let basin = site.basin();
        let facts = site.facts();

        let in_basin = |counts: &[usize]| basin.subbasin().map_or(0, |subbasin| counts[subbasin as usize]);
        let mut was_searched = false;
        let mut count = 0;
        let mut major_count = 0;
        let mut example = None;
        for CountedLayer { rule, overlay, all, major } in layers {
            if rule.influence_type != kind {
                continue;
            }
            let is_major = |&feature: &usize| rule.is_major(&overlay.features[feature]);
            let mut nearby = overlay.near(basin.outlet().coord(), Some(radius_km));
            nearby.retain(|&feature| !overlay.holds(basin.subbasin(), feature));
            was_searched |= basin.subbasin().is_some() || self.influence_search_radius_km.is_some();
            count += in_basin(all) + nearby.len();
            major_count += in_basin(major) + nearby.iter().copied().filter(is_major).count();
            if example.is_none() {
                let hits = overlay.hits(basin.subbasin(), BasinPart::WholeBasin).iter().take(MAX_SEARCHED);
                let first = hits.map(|hit| hit.feature as usize).chain(nearby).find(is_major);
                example = first.map(|feature| (rule.name.as_str(), &overlay.features[feature]));
            }
        }
        let in_own_row = match kind {
            InfluenceType::Dam => facts.dam(),
            InfluenceType::Withdrawal => facts.withdrawal(),
            InfluenceType::RegulatedReach => facts.regulated_reach(),
        };
        let is_present =
            if count > 0 { Some(major_count > 0) } else { in_own_row.or(was_searched.then_some(false)) };
        Presence { kind, is_present, major_count, example }
    }

    fn finding(&self, presences: &[Presence<'_>; 3]) -> Finding {
        let known = presences.iter().any(|presence| presence.is_present.is_some());
        let rejected = presences.iter().filter(|presence| self.rejects(presence.kind));
        let failure = joined(rejected.map(Presence::describe));
        let found = joined(presences.iter().map(Presence::describe));
        // If no type is rejected, the score and the class look at all three.
        let rejects_some = InfluenceType::ALL.into_iter().any(|kind| self.rejects(kind));
        let is_influenced = if rejects_some { failure.is_some() } else { found.is_some() };
        let class = if is_influenced {
            "influenced"
        } else if known {
            "not influenced"
        } else {
            "influence unknown"
        };
        let nothing_found = if known { "no major influence" } else { "no data on dams or withdrawals" };
        Finding {
            known,
            summary: found.map_or(nothing_found.into(), Into::into),
            score: known.then_some(if is_influenced { 0.0 } else { 1.0 }),
            class: class.into(),
            value: known.then_some(failure.is_some()).into(),
            failure,
            source: presences.iter().find_map(|presence| presence.example).map(|(layer, _)| layer.into()),
            ..Finding::default()
        }
    }

    fn details(&self, presences: &[Presence<'_>; 3], site_id: &str) -> InfluenceDetails {
        let reference = |presence: &Presence<'_>| {
            let (_, feature) = presence.example?;
            Some(evidence_ref(&["influence", site_id, presence.kind.as_str(), &feature.id]))
        };
        let evidence_refs: Vec<String> = presences.iter().filter_map(reference).collect();
        let [dam, withdrawal, regulated_reach] = presences;
        InfluenceDetails {
            major_dam_upstream: dam.is_present,
            major_withdrawal_upstream: withdrawal.is_present,
            major_regulated_reach: regulated_reach.is_present,
            reject_major_dam_upstream: self.reject_major_dam_upstream,
            reject_major_withdrawal_upstream: self.reject_major_withdrawal_upstream,
            reject_major_regulated_reach: self.reject_major_regulated_reach,
            major_feature_count: presences.iter().map(|presence| presence.major_count).sum(),
            influence_search_radius_km: self.influence_search_radius_km,
            evidence_ref: evidence_refs.first().cloned(),
            evidence_refs,
        }
    }
}

impl Presence<'_> {
    /// Such as `major dam upstream: Serre-Ponçon and 2 more`. `None` if there is no major feature.
    fn describe(&self) -> Option<String> {
        if self.is_present != Some(true) {
            return None;
        }
        let noun = noun(self.kind);
        Some(match (self.example, self.major_count) {
            (None, _) => format!("{noun} upstream"),
            (Some((_, feature)), 0 | 1) => format!("{noun} upstream: {}", feature.label),
            (Some((_, feature)), count) => {
                format!("{noun} upstream: {} and {} more", feature.label, count - 1)
            }
        })
    }
}

fn noun(kind: InfluenceType) -> &'static str {
    match kind {
        InfluenceType::Dam => "major dam",
        InfluenceType::Withdrawal => "major withdrawal",
        InfluenceType::RegulatedReach => "major regulated reach",
    }
}
