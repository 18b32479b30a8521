//! Which rock lies beneath most of the basin, and is it one that is wanted?

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::criterion::{About, Criterion, Finding, SiteTest, Subject, Surroundings, joined};
use super::policy::{OwnKeys, Policy};
use crate::Result;
use crate::config::{Mode, SiteSelection};
use crate::contract::Context;
use crate::model::check::{CriterionId, Family, Measure};
use crate::model::evidence::evidence_ref;
use crate::model::overlay::Overlay;
use crate::text::{class_key, nearest, words};

#[derive(Serialize)]
pub struct Geology {
    allowed_classes: Vec<String>,
    excluded_classes: Vec<String>,
    min_dominant_fraction: Option<f64>,
    layers: Vec<String>,
}

/// The dominant class of a basin.
#[derive(Default, Serialize, Deserialize)]
pub struct GeologyDetails {
    geology_class: Option<String>,
    geology_area_fraction: Option<f64>,
    source_name: Option<String>,
    evidence_ref: Option<String>,
}

/// The class that covers most of a basin on any of the maps.
#[derive(Clone)]
struct LargestClass<'a> {
    class: String,
    area_km2: f64,
    layer: &'a str,
}

impl Criterion for Geology {
    const ABOUT: About = About {
        id: CriterionId::new("geology"),
        family: Family::Geology,
        key: "geology",
        mode_key: Some("geology.mode"),
        label: "geology",
        remedy: "relax `criteria.geology`",
    };

    type Details = GeologyDetails;

    fn new(campaign: &SiteSelection) -> Option<(Policy, Self)> {
        let keys = &campaign.criteria.geology;
        let own = OwnKeys { mode: keys.mode, weight: keys.weight };
        let role = campaign.strategy.geology_role;
        let mut policy = Policy::with_role(campaign, &Self::ABOUT.id, own, role, Mode::HardReject)?;
        policy.stratifies |= keys.prefer_diversity;
        let geology = Self {
            allowed_classes: keys.allowed_classes.clone(),
            excluded_classes: keys.excluded_classes.clone(),
            min_dominant_fraction: keys.min_dominant_fraction,
            layers: keys.layers.iter().map(|layer| layer.name.clone()).collect(),
        };
        Some((policy, geology))
    }

    fn prepare<'a>(
        &'a self,
        surroundings: &'a Surroundings<'a>,
    ) -> Result<impl SiteTest<Self::Details> + 'a> {
        let maps = self.layers.iter().map(|name| surroundings.overlay(name)).collect::<Result<Vec<_>>>()?;
        self.check_spelling(surroundings.cx, &maps);
        let largest = self.largest_classes(&maps, surroundings.tree.node_count());
        let threshold = self.threshold();
        Ok(move |subject: Subject<'_>| {
            let mapped = subject.basin.piece.and_then(|piece| largest[piece as usize].as_ref());
            let details = dominant_class(subject, mapped);
            let class = details.geology_class.as_deref();
            let fraction = details.geology_area_fraction;
            let name = class.unwrap_or("geology unknown");
            let finding = Finding {
                known: class.is_some(),
                summary: match fraction {
                    Some(fraction) => format!("{name} covers {:.0} % of the basin", 100.0 * fraction),
                    None => name.to_owned(),
                },
                failure: self.failure(class, fraction),
                score: class.map(|_| fraction.unwrap_or(1.0)),
                class: name.to_owned(),
                value: class.into(),
                threshold: threshold.clone(),
                source: details.source_name.clone(),
                evidence_ref: details.evidence_ref.clone(),
                ..Finding::default()
            };
            (finding, details)
        })
    }
}

/// What a map shows wins over the site's own row.
fn dominant_class(subject: Subject<'_>, mapped: Option<&LargestClass<'_>>) -> GeologyDetails {
    let Subject { site, facts, basin, .. } = subject;
    match mapped {
        Some(LargestClass { class, area_km2, layer }) => GeologyDetails {
            geology_class: Some(class.clone()),
            geology_area_fraction: basin.share_of(*area_km2),
            source_name: Some((*layer).to_owned()),
            evidence_ref: Some(evidence_ref(&["geology", &site.id, layer, class])),
        },
        None if facts.geology_class.is_some() => GeologyDetails {
            geology_class: facts.geology_class.clone(),
            geology_area_fraction: facts.geology_fraction,
            source_name: facts.geology_source.clone(),
            evidence_ref: None,
        },
        None => GeologyDetails::default(),
    }
}

fn is_listed(classes: impl IntoIterator<Item = impl AsRef<str>>, class: &str) -> bool {
    classes.into_iter().any(|other| class_key(other.as_ref()) == class_key(class))
}

impl Geology {
    fn threshold(&self) -> Measure {
        let list = |word: &str, classes: &[String]| {
            (!classes.is_empty()).then(|| format!("{word} {}", classes.join(", ")))
        };
        let share =
            self.min_dominant_fraction.map(|least| format!("at least {:.0} % of the basin", 100.0 * least));
        joined([list("among", &self.allowed_classes), list("not", &self.excluded_classes), share]).into()
    }

    /// One for each piece. A tie goes to the earlier layer, then to the first class in alphabetical order.
    fn largest_classes(&self, maps: &[Overlay<'_>], pieces: usize) -> Vec<Option<LargestClass<'_>>> {
        let mut largest: Vec<Option<LargestClass<'_>>> = vec![None; pieces];
        for (layer, map) in self.layers.iter().zip(maps) {
            for (largest, areas) in largest.iter_mut().zip(map.class_areas_km2()) {
                for (class, area_km2) in areas {
                    if largest.as_ref().is_none_or(|largest| area_km2 > largest.area_km2) {
                        *largest = Some(LargestClass { class: class.to_owned(), area_km2, layer });
                    }
                }
            }
        }
        largest
    }

    fn failure(&self, class: Option<&str>, fraction: Option<f64>) -> Option<String> {
        let Some(class) = class else { return Some("the geology is unknown".to_owned()) };
        let is_allowed = self.allowed_classes.is_empty() || is_listed(&self.allowed_classes, class);
        let is_unwanted = !is_allowed || is_listed(&self.excluded_classes, class);
        let too_mixed = match (self.min_dominant_fraction, fraction) {
            (Some(least), Some(fraction)) if fraction + 1e-6 < least => Some(format!(
                "{class} covers {:.1} % of the basin, less than {:.0} %",
                100.0 * fraction,
                100.0 * least
            )),
            (Some(_), None) => Some(format!("the share of {class} is unknown")),
            _ => None,
        };
        joined([is_unwanted.then(|| format!("the dominant class, {class}, is not allowed")), too_mixed])
    }

    /// A misspelt class would exclude nothing, or allow nothing, so it gets a notice.
    fn check_spelling(&self, cx: &Context<'_>, maps: &[Overlay<'_>]) {
        if maps.is_empty() {
            return;
        }
        let features = maps.iter().flat_map(|map| &map.features);
        let classes: BTreeSet<&str> = features.filter_map(|feature| feature.kind.as_deref()).collect();
        for written in self.allowed_classes.iter().chain(&self.excluded_classes) {
            if !is_listed(&classes, written) {
                let guess = nearest(&words(written), classes.iter().copied());
                let hint = guess.map(|class| format!("; did you mean {class:?}?")).unwrap_or_default();
                cx.notice(format!("no geology layer has the class {written:?}{hint}"));
            }
        }
    }
}
