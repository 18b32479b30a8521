//! Which rock lies beneath most of the basin, and is it one that is wanted?

use std::collections::BTreeSet;

use serde::Serialize;
use sitesel_base::Result;
use sitesel_base::text::{as_code, class_key, figure, listed, names_class, nearest, words};
use sitesel_config::{Mode, SiteSelection};
use sitesel_model::check::{CriterionId, Family};
use sitesel_model::contract::Context;
use sitesel_model::evidence::evidence_ref;
use sitesel_model::measure::Measure;
use sitesel_model::overlay::{LargestClass, largest_classes};
use sitesel_model::site_table::SiteRow;

use super::criterion::{
    Criterion, CriterionInfo, CriterionInputs, Finding, SiteTest, Wording, all_of, joined,
};
use super::policy::{ModeKeys, Policy};

const UNKNOWN: &str = "geology unknown";

#[derive(Serialize)]
pub struct Geology {
    allowed_classes: Vec<String>,
    excluded_classes: Vec<String>,
    min_dominant_fraction: Option<f64>,
    layers: Vec<String>,
}

/// The dominant class of a basin.
#[derive(Default, PartialEq, Serialize)]
pub struct GeologyDetails {
    geology_class: Option<String>,
    geology_area_fraction: Option<f64>,
    source_name: Option<String>,
    evidence_ref: Option<String>,
}

impl Criterion for Geology {
    const INFO: CriterionInfo = CriterionInfo {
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
        let mode_keys = ModeKeys { mode: keys.mode, weight: keys.weight };
        let role = campaign.strategy.geology_role;
        let mut policy = Policy::with_role(campaign, &Self::INFO.id, mode_keys, role, Mode::HardReject)?;
        policy.stratifies |= keys.prefer_diversity;
        let geology = Self {
            allowed_classes: keys.allowed_classes.clone(),
            excluded_classes: keys.excluded_classes.clone(),
            min_dominant_fraction: keys.min_dominant_fraction,
            layers: keys.layers.iter().map(|layer| layer.name.clone()).collect(),
        };
        Some((policy, geology))
    }

    fn wording(&self) -> Wording {
        let names =
            |classes: &[String]| listed(&Vec::from_iter(classes.iter().map(|class| as_code(class))), "or");
        let limits = all_of([
            (!self.allowed_classes.is_empty()).then(|| format!("is {}", names(&self.allowed_classes))),
            (!self.excluded_classes.is_empty()).then(|| format!("is not {}", names(&self.excluded_classes))),
            self.min_dominant_fraction
                .map(|share| format!("covers at least {} % of the basin", figure(100.0 * share))),
        ]);
        Wording {
            requirement: Some(format!(
                "have a dominant geological class that {}",
                limits.as_deref().unwrap_or("is known")
            )),
            veto: None,
            score: "a uniform geology".into(),
            classes: "dominant geology".into(),
        }
    }

    fn prepare<'a>(&'a self, inputs: &'a CriterionInputs<'a>) -> Result<impl SiteTest<Self::Details> + 'a> {
        let maps = self.layers.iter().map(|name| inputs.overlay(name)).collect::<Result<Vec<_>>>()?;
        let features = maps.iter().flat_map(|map| &map.features);
        let mapped_classes: BTreeSet<String> = features.filter_map(|feature| feature.kind.clone()).collect();
        if !maps.is_empty() {
            self.check_spelling(inputs.cx, &mapped_classes);
        }
        let largest = largest_classes(&self.layers, &maps, inputs.tree.node_count());
        let threshold = self.threshold();
        Ok(move |site: SiteRow<'_>| {
            let mapped = site.basin().subbasin().and_then(|subbasin| largest[subbasin as usize].as_ref());
            let details = dominant_class(site, mapped);
            let class = details.geology_class.as_deref();
            let fraction = details.geology_area_fraction;
            let name = class.unwrap_or(UNKNOWN);
            let finding = Finding {
                known: class.is_some(),
                summary: match fraction {
                    Some(fraction) => format!("{name} covers {:.0} % of the basin", 100.0 * fraction).into(),
                    None if class.is_none() => UNKNOWN.into(),
                    None => name.to_owned().into(),
                },
                failure: self.failure(class, fraction, &mapped_classes),
                score: class.map(|_| fraction.unwrap_or(1.0)),
                class: name.into(),
                value: class.into(),
                threshold: threshold.clone(),
                source: details.source_name.as_ref().map(Into::into),
                evidence_ref: details.evidence_ref.clone(),
                ..Finding::default()
            };
            (finding, details)
        })
    }
}

/// What a map shows wins over the site's own row.
fn dominant_class(site: SiteRow<'_>, mapped: Option<&LargestClass<'_>>) -> GeologyDetails {
    let facts = site.facts();
    match mapped {
        Some(LargestClass { class, area_km2, layer }) => GeologyDetails {
            geology_class: Some(class.clone()),
            geology_area_fraction: site.basin().share_of(*area_km2),
            source_name: Some((*layer).to_owned()),
            evidence_ref: Some(evidence_ref(&["geology", site.id(), layer, class])),
        },
        None if facts.geology_class().is_some() => GeologyDetails {
            geology_class: facts.geology_class().map(str::to_owned),
            geology_area_fraction: facts.geology_fraction(),
            source_name: facts.geology_source().map(str::to_owned),
            evidence_ref: None,
        },
        None => GeologyDetails::default(),
    }
}

impl Geology {
    fn threshold(&self) -> Measure {
        let list = |word: &str, classes: &[String]| {
            (!classes.is_empty()).then(|| format!("{word} {}", classes.join(", ")))
        };
        let share = self
            .min_dominant_fraction
            .map(|min_fraction| format!("at least {:.0} % of the basin", 100.0 * min_fraction));
        joined([list("among", &self.allowed_classes), list("not", &self.excluded_classes), share]).into()
    }

    fn failure(
        &self,
        class: Option<&str>,
        fraction: Option<f64>,
        mapped_classes: &BTreeSet<String>,
    ) -> Option<String> {
        let Some(class) = class else { return Some("the geology is unknown".to_owned()) };
        let is_listed =
            |list: &[String]| list.iter().any(|written| names_class(written, class, mapped_classes));
        let is_allowed = self.allowed_classes.is_empty() || is_listed(&self.allowed_classes);
        let is_unwanted = !is_allowed || is_listed(&self.excluded_classes);
        let too_mixed = match (self.min_dominant_fraction, fraction) {
            (Some(min_fraction), Some(fraction)) if fraction + 1e-6 < min_fraction => Some(format!(
                "{class} covers {:.1} % of the basin, less than {:.0} %",
                100.0 * fraction,
                100.0 * min_fraction
            )),
            (Some(_), None) => Some(format!("the share of {class} is unknown")),
            _ => None,
        };
        joined([is_unwanted.then(|| format!("the dominant class, {class}, is not allowed")), too_mixed])
    }

    /// A misspelt class would exclude nothing, or allow nothing, so it gets a notice.
    fn check_spelling(&self, cx: &Context<'_>, classes: &BTreeSet<String>) {
        for written in self.allowed_classes.iter().chain(&self.excluded_classes) {
            if !classes.iter().any(|class| class_key(class) == class_key(written)) {
                let guess = nearest(&words(written), classes.iter().map(String::as_str));
                let hint = guess.map(|class| format!("; did you mean {class:?}?")).unwrap_or_default();
                cx.notice(format!("no geology layer has the class {written:?}{hint}"));
            }
        }
    }
}
