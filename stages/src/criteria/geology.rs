//! Which rock lies beneath most of the basin, and is it one that is wanted?

use serde::Serialize;

use super::{Criterion, Finding, Rule, Scene, Subject, joined};
use crate::Result;
use crate::check::{encode, evidence_ref, object};
use crate::config::{Mode, SiteSelection};
use crate::evidence::Overlay;
use crate::text::{folded, nearest, words};

#[derive(Serialize)]
pub struct Geology {
    allowed_classes: Vec<String>,
    excluded_classes: Vec<String>,
    min_dominant_fraction: Option<f64>,
    layers: Vec<String>,
}

struct Dominant {
    class: String,
    fraction: Option<f64>,
    source: Option<String>,
}

/// Classes match without regard to case or accents.
fn listed(classes: &[String], class: &str) -> bool {
    classes.iter().any(|other| folded(other) == folded(class))
}

impl Geology {
    fn failure(&self, dominant: Option<&Dominant>) -> Option<String> {
        let Some(Dominant { class, fraction, .. }) = dominant else {
            return Some("the geology is unknown".to_owned());
        };
        let unwanted = listed(&self.excluded_classes, class)
            || !(self.allowed_classes.is_empty() || listed(&self.allowed_classes, class));
        let too_mixed = self.min_dominant_fraction.and_then(|least| match fraction {
            Some(fraction) => (fraction + 1e-6 < least).then(|| {
                format!(
                    "{class} covers {:.1} % of the basin, less than {:.0} %",
                    100.0 * fraction,
                    100.0 * least
                )
            }),
            None => Some(format!("the share of {class} is unknown")),
        });
        joined([unwanted.then(|| format!("the dominant class, {class}, is not allowed")), too_mixed])
    }

    /// A misspelt class would otherwise exclude nothing, or everything, without a word.
    fn check_spelling(&self, scene: &Scene<'_>, maps: &[Overlay<'_>]) {
        let mut classes: Vec<String> =
            maps.iter().flat_map(|map| &map.features).filter_map(|feature| feature.kind.clone()).collect();
        classes.sort();
        classes.dedup();
        for absent in self
            .allowed_classes
            .iter()
            .chain(&self.excluded_classes)
            .filter(|class| !maps.is_empty() && !listed(&classes, class))
        {
            let guess = nearest(&words(absent), classes.iter().map(String::as_str))
                .map(|class| format!("; did you mean {class:?}?"))
                .unwrap_or_default();
            scene.cx.notice(format!("no geology layer has the class {absent:?}{guess}"));
        }
    }
}

impl Criterion for Geology {
    const ID: &str = "geology";
    const FAMILY: &str = "geology";

    fn new(campaign: &SiteSelection) -> Option<(Rule, Self)> {
        let keys = campaign.criteria.geology.clone();
        let rule = Rule::with_role(
            campaign,
            Self::ID,
            keys.mode,
            keys.weight,
            campaign.strategy.geology_role,
            Mode::HardReject,
        )?;
        let layers = keys.layers.into_iter().map(|layer| layer.name).collect();
        let geology = Self {
            allowed_classes: keys.allowed_classes,
            excluded_classes: keys.excluded_classes,
            min_dominant_fraction: keys.min_dominant_fraction,
            layers,
        };
        Some((Rule { stratifies: rule.stratifies || keys.prefer_diversity, ..rule }, geology))
    }

    fn prepare<'a>(&'a self, scene: &'a Scene<'a>) -> Result<impl Fn(Subject<'_>) -> Finding + Sync + 'a> {
        let maps = self
            .layers
            .iter()
            .map(|name| Overlay::load(scene.cx, name, &scene.tree, &scene.crs))
            .collect::<Result<Vec<_>>>()?;
        self.check_spelling(scene, &maps);
        // Ties go to the earlier layer, then to the first class in order.
        let mut largest: Vec<Option<(String, f64, &String)>> = vec![None; scene.tree.len()];
        for (name, map) in self.layers.iter().zip(&maps) {
            for (largest, areas) in largest.iter_mut().zip(map.class_areas_km2()) {
                for (class, area_km2) in areas {
                    if largest.as_ref().is_none_or(|(_, most_km2, _)| area_km2 > *most_km2) {
                        *largest = Some((class.to_owned(), area_km2, name));
                    }
                }
            }
        }
        let list = |verb: &str, classes: &[String]| {
            (!classes.is_empty()).then(|| format!("{verb} {}", classes.join(", ")))
        };
        let share =
            self.min_dominant_fraction.map(|least| format!("at least {:.0} % of the basin", 100.0 * least));
        let threshold = encode(&joined([
            list("among", &self.allowed_classes),
            list("not", &self.excluded_classes),
            share,
        ]));

        Ok(move |Subject { site, facts, basin }: Subject<'_>| {
            let mapped = basin.piece.and_then(|piece| largest[piece as usize].as_ref());
            let dominant = match mapped {
                Some((class, area_km2, layer)) => Some(Dominant {
                    class: class.clone(),
                    fraction: basin.share_of(*area_km2),
                    source: Some((*layer).clone()),
                }),
                None => facts.geology_class.clone().map(|class| Dominant {
                    class,
                    fraction: facts.geology_fraction,
                    source: facts.geology_source.clone(),
                }),
            };
            let class = dominant.as_ref().map(|dominant| &dominant.class);
            let fraction = dominant.as_ref().and_then(|dominant| dominant.fraction);
            let source = dominant.as_ref().and_then(|dominant| dominant.source.clone());
            let evidence_ref =
                mapped.map(|(class, _, layer)| evidence_ref(&[Self::ID, &site.id, layer, class]));
            let name = class.map_or("geology unknown", String::as_str);
            Finding {
                known: class.is_some(),
                summary: fraction.map_or_else(
                    || name.to_owned(),
                    |fraction| format!("{name} covers {:.0} % of the basin", 100.0 * fraction),
                ),
                failure: self.failure(dominant.as_ref()),
                score: class.map(|_| fraction.unwrap_or(1.0)),
                class: name.to_owned(),
                value: encode(&class),
                threshold: threshold.clone(),
                evidence: object! {
                    "geology_class": class,
                    "geology_area_fraction": fraction,
                    "source_name": source,
                    "evidence_ref": evidence_ref,
                },
                source,
                evidence_ref,
                ..Finding::default()
            }
        })
    }
}
