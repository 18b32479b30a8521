//! Is there a major dam, withdrawal or regulated reach in the basin, or near its outlet?

use serde::Serialize;

use super::{Criterion, Finding, Rule, Scene, Subject, joined};
use crate::Result;
use crate::check::{encode, evidence_ref, object};
use crate::config::{InfluenceLayer, InfluenceType, SiteSelection};
use crate::evidence::{Feature, Overlay};
use crate::text::folded;

/// How many hits of a basin are searched for a feature to name in the reason.
const MOST_SEARCHED: usize = 1000;

#[derive(Serialize)]
pub struct Influence {
    reject_major_dam_upstream: bool,
    reject_major_withdrawal_upstream: bool,
    reject_major_regulated_reach: bool,
    influence_search_radius_km: Option<f64>,
    layers: Vec<Layer>,
}

#[derive(Serialize)]
pub struct Layer {
    name: String,
    influence_type: InfluenceType,
    major_values: Vec<String>,
}

impl Layer {
    pub fn of(keys: &InfluenceLayer) -> Self {
        let major_values = keys
            .major_values
            .iter()
            .filter(|_| keys.severity_field.is_some())
            .map(|value| folded(value))
            .collect();
        Self { name: keys.name.clone(), influence_type: keys.influence_type, major_values }
    }

    pub fn is_major(&self, feature: &Feature) -> bool {
        self.major_values.is_empty()
            || feature.kind.as_ref().is_some_and(|severity| self.major_values.contains(&folded(severity)))
    }
}

/// The features of one type at one site.
#[derive(Default)]
struct Tally<'a> {
    searched: bool,
    all: usize,
    major: usize,
    example: Option<(&'a str, &'a Feature)>,
}

impl Criterion for Influence {
    const ID: &str = "influence";
    const FAMILY: &str = "anthropic_influence";

    fn new(campaign: &SiteSelection) -> Option<(Rule, Self)> {
        let keys = &campaign.criteria.influence;
        let influence = Self {
            reject_major_dam_upstream: keys.reject_major_dam_upstream,
            reject_major_withdrawal_upstream: keys.reject_major_withdrawal_upstream,
            reject_major_regulated_reach: keys.reject_major_regulated_reach,
            influence_search_radius_km: keys.influence_search_radius_km,
            layers: keys.layers.iter().map(Layer::of).collect(),
        };
        Some((Rule::new(campaign, Self::ID, keys.mode, keys.weight), influence))
    }

    fn prepare<'a>(&'a self, scene: &'a Scene<'a>) -> Result<impl Fn(Subject<'_>) -> Finding + Sync + 'a> {
        const NOUNS: [&str; 3] = ["major dam", "major withdrawal", "major regulated reach"];
        let radius_km = self.influence_search_radius_km;
        let mut layers = Vec::new();
        for layer in &self.layers {
            let load = if radius_km.is_some() { Overlay::load_with_shapes } else { Overlay::load };
            let overlay = load(scene.cx, &layer.name, &scene.tree, &scene.crs)?;
            let all = overlay.counts(|_| true);
            let major = overlay.counts(|feature| layer.is_major(feature));
            if !overlay.features.is_empty() && !overlay.features.iter().any(|feature| layer.is_major(feature))
            {
                scene.cx.notice(format!(
                    "no feature of layer {} has a severity among its `major_values`",
                    layer.name
                ));
            }
            layers.push((layer, overlay, all, major));
        }
        let rejects = [
            self.reject_major_dam_upstream,
            self.reject_major_withdrawal_upstream,
            self.reject_major_regulated_reach,
        ];
        let threshold =
            encode(&joined((0..3).map(|kind| rejects[kind].then(|| format!("no {}", NOUNS[kind])))));
        // With no type singled out, a score or a class looks at all three.
        let counted = rejects.map(|rejected| rejected || rejects == [false; 3]);

        Ok(move |Subject { site, facts, basin }: Subject<'_>| {
            let mut tallies: [Tally<'_>; 3] = Default::default();
            for (layer, overlay, all, major) in &layers {
                let tally = &mut tallies[layer.influence_type as usize];
                let mut beside = overlay.near(basin.outlet.coord(), radius_km);
                beside.retain(|&feature| !overlay.holds(basin.piece, feature));
                let in_basin = |counts: &[usize]| basin.piece.map_or(0, |piece| counts[piece as usize]);
                tally.searched |= basin.piece.is_some() || radius_km.is_some();
                tally.all += in_basin(all) + beside.len();
                tally.major += in_basin(major)
                    + beside.iter().filter(|&&feature| layer.is_major(&overlay.features[feature])).count();
                let met = overlay
                    .hits(basin.piece, true)
                    .iter()
                    .take(MOST_SEARCHED)
                    .map(|hit| hit.feature as usize)
                    .chain(beside);
                tally.example = tally.example.or_else(|| {
                    met.map(|feature| (layer.name.as_str(), &overlay.features[feature]))
                        .find(|(_, feature)| layer.is_major(feature))
                });
            }
            let given = [facts.dam, facts.withdrawal, facts.regulated_reach];
            let flags: [Option<bool>; 3] = std::array::from_fn(|kind| match &tallies[kind] {
                tally if tally.all > 0 => Some(tally.major > 0),
                tally => given[kind].or(tally.searched.then_some(false)),
            });
            let describe = |wanted: [bool; 3]| {
                joined((0..3).map(|kind| {
                    let Tally { major, example, .. } = tallies[kind];
                    let others = if major > 1 { format!(" and {} more", major - 1) } else { String::new() };
                    (wanted[kind] && flags[kind]?).then(|| {
                        format!(
                            "{} upstream{}",
                            NOUNS[kind],
                            example
                                .map(|(_, feature)| format!(": {}{others}", feature.label))
                                .unwrap_or_default()
                        )
                    })
                }))
            };
            let known = flags.iter().any(Option::is_some);
            let failure = describe(rejects);
            let flagged = describe(counted).is_some();
            let refs: Vec<String> = (0..3)
                .filter_map(|kind| {
                    Some(evidence_ref(&[
                        Self::ID,
                        &site.id,
                        InfluenceType::ALL[kind].as_str(),
                        &tallies[kind].example?.1.id,
                    ]))
                })
                .collect();
            Finding {
                known,
                summary: describe([true; 3]).unwrap_or_else(|| {
                    if known { "no major influence" } else { "no data on dams or withdrawals" }.to_owned()
                }),
                score: known.then_some(if flagged { 0.0 } else { 1.0 }),
                class: if flagged {
                    "influenced"
                } else if known {
                    "not influenced"
                } else {
                    "influence unknown"
                }
                .to_owned(),
                value: encode(&known.then_some(failure.is_some())),
                failure,
                threshold: threshold.clone(),
                evidence: object! {
                    "major_dam_upstream": flags[0],
                    "major_withdrawal_upstream": flags[1],
                    "major_regulated_reach": flags[2],
                    "reject_major_dam_upstream": rejects[0],
                    "reject_major_withdrawal_upstream": rejects[1],
                    "reject_major_regulated_reach": rejects[2],
                    "major_feature_count": tallies.iter().map(|tally| tally.major).sum::<usize>(),
                    "influence_search_radius_km": radius_km,
                    "evidence_refs": refs,
                    "evidence_ref": refs.first(),
                },
                source: tallies.iter().find_map(|tally| Some(tally.example?.0.to_owned())),
                evidence_ref: refs.into_iter().next(),
                ..Finding::default()
            }
        })
    }
}
