//! Does the gauge's operator report a human influence on the flow?

use serde::Serialize;
use sitesel_base::Result;
use sitesel_base::text::{listed, words};
use sitesel_config::{SiteSelection, StationInfluenceKeys, UnknownPolicy, choice};
use sitesel_model::check::{CriterionId, Family};
use sitesel_model::contract::arrow_table::RowView;
use sitesel_model::contract::column_value::ColumnValue;
use sitesel_model::site::InfluenceNotes;
use sitesel_model::site_table::SiteRow;
use smol_str::SmolStr;

use super::criterion::{
    Criterion, CriterionInfo, CriterionInputs, Finding, SiteTest, Wording, source_feature_id, station_ref,
};
use super::policy::{ModeKeys, Policy};

/// A keyword does not count if one of these words comes shortly before it in the same sentence.
const NEGATIONS: [&str; 8] = ["sans", "pas", "aucun", "aucune", "ni", "absence", "no", "without"];
/// How many words before a keyword are searched for a negation.
const NEGATION_REACH: usize = 3;
const WORDS_FOR_NO: [&str; 11] =
    ["false", "faux", "n", "no", "non", "aucun", "aucune", "nul", "nulle", "naturel", "naturelle"];
const WORDS_FOR_YES: [&str; 11] = [
    "true",
    "vrai",
    "o",
    "oui",
    "y",
    "yes",
    "ouvrage",
    "forte",
    "faible",
    "etiage seulement",
    "hautes eaux seulement",
];
const WORDS_FOR_UNKNOWN: [&str; 4] = ["inconnu", "indetermine", "renseigne", "unknown"];

#[derive(Serialize)]
pub struct StationInfluence {
    source: String,
    warn_if_general_influence: bool,
    warn_if_local_influence: bool,
    warn_if_comment_keyword: bool,
    unknown_policy: UnknownPolicy,
    comment_keywords: Vec<String>,
}

choice!(InfluenceStatus {
    Unknown = "unknown",
    NoKnownInfluence = "no_known_influence",
    General = "general_influence",
    Local = "local_influence",
});

choice!(InfluenceFlag {
    General = "general_influence",
    Local = "local_influence",
    GeneralComment = "general_influence_comment_keyword",
    LocalComment = "local_influence_comment_keyword",
    StationComment = "station_comment_keyword",
});

/// What a station's notes say of its influence.
#[derive(Serialize)]
pub struct InfluenceAssessment {
    pub status: InfluenceStatus,
    pub flags: Vec<InfluenceFlag>,
    pub matched_keywords: Vec<String>,
    /// `None` if the station has no notes.
    pub raw_fields: Option<InfluenceNotes>,
}

#[derive(PartialEq, Serialize)]
pub struct StationInfluenceDetails {
    source_dataset: String,
    provider_source: Option<String>,
    source_feature_id: Option<String>,
    station_influence_status: InfluenceStatus,
    station_influence_flags: Vec<InfluenceFlag>,
    station_influence_raw_fields: Option<InfluenceNotes>,
    matched_keywords: Vec<String>,
    unknown_policy: UnknownPolicy,
    evidence_ref: Option<String>,
}

/// Whether a Sandre code, or its wording, means "influenced". Code 0 is unknown, 1 is no, and 2 to 4 are yes.
fn influenced(code: Option<&str>) -> Option<bool> {
    let code = code?;
    if let Ok(number) = code.replace(',', ".").parse::<f64>() {
        return (1.0..=4.0).contains(&number).then_some(number >= 2.0);
    }
    let text = words(code);
    if WORDS_FOR_NO.contains(&text.as_str()) {
        return Some(false);
    }
    if WORDS_FOR_YES.contains(&text.as_str()) {
        return Some(true);
    }
    if WORDS_FOR_UNKNOWN.iter().any(|word| text.contains(word)) || !text.contains("influenc") {
        return None;
    }
    let is_negation = |word: &str| NEGATIONS.contains(&word) || ["non", "not", "nulle"].contains(&word);
    Some(!text.split(' ').any(is_negation))
}

/// Whether a comment has a keyword, as a whole word or its plural, with no negation before it.
fn mentions(comment: &str, keyword: &str) -> bool {
    let keyword = words(keyword);
    if keyword.is_empty() {
        return false;
    }
    let wanted: Vec<&str> = keyword.split(' ').collect();
    let is_same = |(word, wanted): (&&str, &&str)| word == wanted || word.strip_suffix('s') == Some(wanted);
    comment.split(['.', ';', ',', '\n']).map(words).any(|sentence| {
        let said: Vec<&str> = sentence.split(' ').collect();
        said.windows(wanted.len()).enumerate().any(|(at, window)| {
            let before = &said[at.saturating_sub(NEGATION_REACH)..at];
            window.iter().zip(&wanted).all(is_same) && !before.iter().any(|word| NEGATIONS.contains(word))
        })
    })
}

impl StationInfluence {
    pub fn of(campaign: &SiteSelection) -> Self {
        let keys = campaign.criteria.observations.station_influence.clone();
        let comment_keywords = if keys.comment_keywords.is_empty() {
            StationInfluenceKeys::default().comment_keywords
        } else {
            keys.comment_keywords
        };
        Self {
            source: keys.source,
            warn_if_general_influence: keys.warn_if_general_influence,
            warn_if_local_influence: keys.warn_if_local_influence,
            warn_if_comment_keyword: keys.warn_if_comment_keyword,
            unknown_policy: keys.unknown_policy,
            comment_keywords,
        }
    }

    pub fn read(&self, notes: RowView<'_, InfluenceNotes>) -> InfluenceAssessment {
        let notes = InfluenceNotes::from_view(notes);
        let general = influenced(notes.influence_generale_site.as_deref());
        let local = influenced(notes.influence_locale_station.as_deref());
        let status = match (general, local) {
            (Some(true), _) => InfluenceStatus::General,
            (_, Some(true)) => InfluenceStatus::Local,
            (None, None) => InfluenceStatus::Unknown,
            _ => InfluenceStatus::NoKnownInfluence,
        };
        let mut flags = Vec::new();
        if general == Some(true) {
            flags.push(InfluenceFlag::General);
        }
        if local == Some(true) {
            flags.push(InfluenceFlag::Local);
        }

        let comments = [
            (&notes.commentaire_influence_generale_site, InfluenceFlag::GeneralComment),
            (&notes.commentaire_influence_locale_station, InfluenceFlag::LocalComment),
            (&notes.commentaire_station, InfluenceFlag::StationComment),
        ];
        let mut matched_keywords = Vec::new();
        for (comment, flag) in comments {
            let Some(comment) = comment else { continue };
            let found: Vec<&String> =
                self.comment_keywords.iter().filter(|keyword| mentions(comment, keyword)).collect();
            if !found.is_empty() {
                flags.push(flag);
                matched_keywords.extend(found.into_iter().cloned());
            }
        }
        matched_keywords.sort_unstable();
        matched_keywords.dedup();
        let raw_fields = (notes != InfluenceNotes::default()).then_some(notes);
        InfluenceAssessment { status, flags, matched_keywords, raw_fields }
    }

    fn failure(&self, assessment: &InfluenceAssessment) -> Option<String> {
        if self.warn_if_general_influence && assessment.flags.contains(&InfluenceFlag::General) {
            Some("the station's operator reports an influenced regime".to_owned())
        } else if self.warn_if_local_influence && assessment.flags.contains(&InfluenceFlag::Local) {
            Some("the station's operator reports a local influence".to_owned())
        } else {
            None
        }
    }

    fn caution(&self, assessment: &InfluenceAssessment) -> Option<String> {
        if self.warn_if_comment_keyword && !assessment.matched_keywords.is_empty() {
            Some(format!("a comment mentions {}", assessment.matched_keywords.join(", ")))
        } else if self.unknown_policy == UnknownPolicy::Warning
            && assessment.status == InfluenceStatus::Unknown
        {
            Some("the influence on the station is unknown".to_owned())
        } else {
            None
        }
    }
}

impl Criterion for StationInfluence {
    const INFO: CriterionInfo = CriterionInfo {
        id: CriterionId::new("station_influence"),
        family: Family::Observations,
        key: "observations.station_influence",
        mode_key: Some("observations.station_influence.mode"),
        label: "influenced station",
        remedy: "relax `criteria.observations.station_influence`",
    };

    type Details = StationInfluenceDetails;

    fn new(campaign: &SiteSelection) -> Option<(Policy, Self)> {
        let keys = &campaign.criteria.observations.station_influence;
        let mode_keys = ModeKeys { mode: keys.mode, weight: keys.weight };
        Some((Policy::of_observation(campaign, &Self::INFO.id, mode_keys)?, Self::of(campaign)))
    }

    fn wording(&self) -> Wording {
        let kinds = [
            self.warn_if_general_influence.then_some("general"),
            self.warn_if_local_influence.then_some("local"),
        ];
        let kinds: Vec<&str> = kinds.into_iter().flatten().collect();
        Wording {
            requirement: (!kinds.is_empty()).then(|| {
                format!("have no {} human influence reported by the gauge's operator", listed(&kinds, "or"))
            }),
            veto: None,
            score: "no human influence reported by the gauge's operator".into(),
            classes: "the influence that the gauge's operator reports".into(),
        }
    }

    fn prepare<'a>(&'a self, _: &'a CriterionInputs<'a>) -> Result<impl SiteTest<Self::Details> + 'a> {
        let source = SmolStr::from(&self.source);
        Ok(move |site: SiteRow<'_>| {
            let assessment = self.read(site.facts().station_notes());
            let known = assessment.raw_fields.is_some();
            let (summary, score) = match assessment.status {
                InfluenceStatus::NoKnownInfluence => ("no known influence", 1.0),
                InfluenceStatus::Unknown => ("influence unknown", 0.5),
                InfluenceStatus::General => ("general influence", 0.0),
                InfluenceStatus::Local => ("local influence", 0.0),
            };
            let finding = Finding {
                known,
                inconclusive: assessment.status != InfluenceStatus::NoKnownInfluence,
                summary: summary.into(),
                failure: self.failure(&assessment),
                caution: self.caution(&assessment),
                score: known.then_some(score),
                class: assessment.status.as_str().into(),
                value: assessment.status.as_str().into(),
                source: Some(source.clone()),
                evidence_ref: station_ref(site),
                ..Finding::default()
            };
            let details = StationInfluenceDetails {
                source_dataset: self.source.clone(),
                provider_source: site.facts().station().source().map(str::to_owned),
                source_feature_id: source_feature_id(site),
                station_influence_status: assessment.status,
                station_influence_flags: assessment.flags,
                station_influence_raw_fields: assessment.raw_fields,
                matched_keywords: assessment.matched_keywords,
                unknown_policy: self.unknown_policy,
                evidence_ref: station_ref(site),
            };
            (finding, details)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_follow_sandre_and_keywords_are_whole_affirmed_words() {
        let codes =
            ["0", "1", "2", "4.0", "9.0", "-1", "Nulle", "pas d'influence", "non influencée", "Influencé"]
                .map(|code| influenced(Some(code)));
        assert_eq!(
            codes,
            [
                None,
                Some(false),
                Some(true),
                Some(true),
                None,
                None,
                Some(false),
                Some(false),
                Some(false),
                Some(true)
            ]
        );
        let comments =
            ["Aval du BARRAGE", "deux barrages", "pas de barrage", "Pas d'étiage. Barrage", "débarrage"]
                .map(|comment| mentions(comment, "barrage"));
        assert_eq!(comments, [true, true, false, true, false]);
    }
}
