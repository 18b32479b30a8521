//! Does the gauge's operator report a human influence on the flow?

use serde::Serialize;

use super::{Criterion, Finding, Rule, Scene, Subject};
use crate::Result;
use crate::check::{encode, object};
use crate::config::{self, SiteSelection, UnknownPolicy};
use crate::site::InfluenceNotes;
use crate::text::words;

/// Words after which, for a few words of the same sentence, a keyword reports an absence.
const NEGATIONS: [&str; 8] = ["sans", "pas", "aucun", "aucune", "ni", "absence", "no", "without"];
const NEGATION_REACH: usize = 3;

#[derive(Serialize)]
pub struct StationInfluence {
    source: String,
    warn_if_general_influence: bool,
    warn_if_local_influence: bool,
    warn_if_comment_keyword: bool,
    unknown_policy: UnknownPolicy,
    comment_keywords: Vec<String>,
}

/// What a station's notes come to.
#[derive(Serialize)]
pub struct Reading<'a> {
    pub status: &'static str,
    pub flags: Vec<&'static str>,
    pub matched_keywords: Vec<&'a str>,
    pub raw_fields: Option<&'a InfluenceNotes>,
}

/// Whether a Sandre code, or its wording, means "influenced": 0 is unknown, 1 none, 2 to 4 some.
fn influenced(code: Option<&str>) -> Option<bool> {
    if let Ok(number) = code?.replace(',', ".").parse::<f64>() {
        return (1.0..=4.0).contains(&number).then_some(number >= 2.0);
    }
    let text = words(code?);
    match text.as_str() {
        "false" | "faux" | "n" | "no" | "non" | "aucun" | "aucune" | "nul" | "nulle" | "naturel"
        | "naturelle" => Some(false),
        "true"
        | "vrai"
        | "o"
        | "oui"
        | "y"
        | "yes"
        | "ouvrage"
        | "forte"
        | "faible"
        | "etiage seulement"
        | "hautes eaux seulement" => Some(true),
        _ if ["inconnu", "indetermine", "renseigne", "unknown"].iter().any(|word| text.contains(word)) => {
            None
        }
        _ => text.contains("influenc").then(|| {
            !text.split(' ').any(|word| NEGATIONS.contains(&word) || ["non", "not", "nulle"].contains(&word))
        }),
    }
}

/// Whether a comment affirms a keyword, as a whole word or its plural.
fn mentions(comment: &str, keyword: &str) -> bool {
    let keyword = words(keyword);
    let wanted: Vec<&str> = keyword.split(' ').collect();
    comment.split(['.', ';', ',', '\n']).map(words).any(|sentence| {
        let said: Vec<&str> = sentence.split(' ').collect();
        said.windows(wanted.len()).enumerate().any(|(at, window)| {
            let same = window
                .iter()
                .zip(&wanted)
                .all(|(word, wanted)| word == wanted || word.strip_suffix('s') == Some(wanted));
            same && !keyword.is_empty()
                && !said[at.saturating_sub(NEGATION_REACH)..at].iter().any(|word| NEGATIONS.contains(word))
        })
    })
}

impl StationInfluence {
    pub fn of(campaign: &SiteSelection) -> Self {
        let keys = campaign.criteria.observations.station_influence.clone();
        Self {
            source: keys.source,
            warn_if_general_influence: keys.warn_if_general_influence,
            warn_if_local_influence: keys.warn_if_local_influence,
            warn_if_comment_keyword: keys.warn_if_comment_keyword,
            unknown_policy: keys.unknown_policy,
            comment_keywords: if keys.comment_keywords.is_empty() {
                config::StationInfluence::default().comment_keywords
            } else {
                keys.comment_keywords
            },
        }
    }

    pub fn read<'a>(&'a self, notes: &'a InfluenceNotes) -> Reading<'a> {
        let general = influenced(notes.influence_generale_site.as_deref());
        let local = influenced(notes.influence_locale_station.as_deref());
        let mut flags: Vec<&str> = [(general, "general_influence"), (local, "local_influence")]
            .into_iter()
            .filter_map(|(influenced, flag)| influenced?.then_some(flag))
            .collect();
        let status = flags.first().copied().unwrap_or(if general.or(local).is_some() {
            "no_known_influence"
        } else {
            "unknown"
        });
        let comments = [
            (&notes.commentaire_influence_generale_site, "general_influence_comment_keyword"),
            (&notes.commentaire_influence_locale_station, "local_influence_comment_keyword"),
            (&notes.commentaire_station, "station_comment_keyword"),
        ];
        let mut matched_keywords = Vec::new();
        for (comment, flag) in
            comments.into_iter().filter_map(|(comment, flag)| Some((comment.as_ref()?, flag)))
        {
            let before = matched_keywords.len();
            matched_keywords.extend(
                self.comment_keywords.iter().map(String::as_str).filter(|keyword| mentions(comment, keyword)),
            );
            flags.extend((matched_keywords.len() > before).then_some(flag));
        }
        matched_keywords.sort_unstable();
        matched_keywords.dedup();
        Reading {
            status,
            flags,
            matched_keywords,
            raw_fields: Some(notes).filter(|notes| **notes != InfluenceNotes::default()),
        }
    }
}

impl Criterion for StationInfluence {
    const ID: &str = "station_influence";
    const FAMILY: &str = "observations";

    fn new(campaign: &SiteSelection) -> Option<(Rule, Self)> {
        let keys = &campaign.criteria.observations.station_influence;
        Some((Rule::of_observation(campaign, Self::ID, keys.mode, keys.weight)?, Self::of(campaign)))
    }

    fn prepare<'a>(&'a self, _: &'a Scene<'a>) -> Result<impl Fn(Subject<'_>) -> Finding + Sync + 'a> {
        Ok(move |subject: Subject<'_>| {
            let Reading { status, flags, matched_keywords, raw_fields } =
                self.read(&subject.facts.station_notes);
            let tests = [
                (self.warn_if_general_influence, "general_influence", "an influenced regime"),
                (self.warn_if_local_influence, "local_influence", "a local influence"),
            ];
            let failure = tests
                .into_iter()
                .find(|(counts, flag, _)| *counts && flags.contains(flag))
                .map(|(.., what)| format!("the station's operator reports {what}"));
            let commented = (self.warn_if_comment_keyword && !matched_keywords.is_empty())
                .then(|| format!("a comment mentions {}", matched_keywords.join(", ")));
            let unknown = (self.unknown_policy == UnknownPolicy::Warning && status == "unknown")
                .then(|| "the influence on the station is unknown".to_owned());
            Finding {
                known: raw_fields.is_some(),
                inconclusive: status != "no_known_influence",
                summary: if status == "unknown" {
                    "influence unknown".to_owned()
                } else {
                    status.replace('_', " ")
                },
                failure,
                caution: commented.or(unknown),
                score: raw_fields.map(|_| match status {
                    "no_known_influence" => 1.0,
                    "unknown" => 0.5,
                    _ => 0.0,
                }),
                class: status.to_owned(),
                value: encode(&status),
                threshold: encode(&()),
                evidence: object! {
                    "source_dataset": self.source,
                    "provider_source": subject.facts.station.source,
                    "source_feature_id": subject.facts.station.id.as_ref().or(subject.facts.source_feature_id.as_ref()),
                    "station_influence_status": status,
                    "station_influence_flags": flags,
                    "station_influence_raw_fields": raw_fields,
                    "matched_keywords": matched_keywords,
                    "unknown_policy": self.unknown_policy,
                    "evidence_ref": subject.station_ref(),
                },
                source: Some(self.source.clone()),
                evidence_ref: subject.station_ref(),
                veto: false,
            }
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
