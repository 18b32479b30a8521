//! The user's own criteria: an expression that is required, preferred, or that gives classes.

use serde::Serialize;
use sitesel_base::Result;
use sitesel_base::text::{as_code, figure, listed, small_figure};
use sitesel_config::{Mode, RuleKeys, SiteSelection};
use sitesel_expression::{Evaluated, Kind};
use sitesel_model::check::{CriterionId, Family};
use sitesel_model::expression_columns::ExpressionColumns;
use sitesel_model::measure::Measure;
use sitesel_model::site_table::SiteRow;

use super::criterion::{Finding, Wording};
use super::judge::{CheckBlocks, CheckPolicy, Description};
use super::policy::{ModeKeys, Policy};

#[derive(Serialize)]
pub struct Rule {
    #[serde(skip)]
    pub name: String,
    /// The name, unless one of sitesel's own checks has it.
    id: CriterionId,
    #[serde(flatten)]
    test: RuleTest,
    #[serde(flatten)]
    policy: Policy,
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum RuleTest {
    Require { require: String },
    Prefer { prefer: String },
    Stratify { stratify_by: String, breaks: Vec<f64> },
}

/// What the audit files record. It is the same for every site.
#[derive(PartialEq, Serialize)]
struct ExpressionDetails<'a> {
    expression: &'a str,
}

impl RuleTest {
    /// The first of the three that is written.
    pub fn of(keys: &RuleKeys) -> Option<Self> {
        let require = keys.require.clone().map(|require| Self::Require { require });
        let prefer = keys.prefer.clone().map(|prefer| Self::Prefer { prefer });
        let breaks = keys.breaks.clone();
        require
            .or(prefer)
            .or(keys.stratify_by.clone().map(|stratify_by| Self::Stratify { stratify_by, breaks }))
    }

    /// Its key, and the expression written there.
    pub fn written(&self) -> (&'static str, &str) {
        match self {
            Self::Require { require } => ("require", require),
            Self::Prefer { prefer } => ("prefer", prefer),
            Self::Stratify { stratify_by, .. } => ("stratify_by", stratify_by),
        }
    }

    pub fn kinds(&self) -> &'static [Kind] {
        match self {
            Self::Require { .. } => &[Kind::Condition],
            Self::Stratify { breaks, .. } if breaks.is_empty() => &[Kind::Text, Kind::Condition],
            Self::Prefer { .. } | Self::Stratify { .. } => &[Kind::Number],
        }
    }

    /// The modes that it can run in. The first is the default.
    pub fn modes(&self) -> &'static [Mode] {
        match self {
            Self::Require { .. } => {
                &[Mode::HardReject, Mode::Warning, Mode::Score, Mode::Stratify, Mode::ReportOnly]
            }
            Self::Prefer { .. } => &[Mode::Score, Mode::ReportOnly],
            Self::Stratify { .. } => &[Mode::Stratify, Mode::ReportOnly],
        }
    }

    pub fn policy(&self, campaign: &SiteSelection, keys: &RuleKeys) -> Policy {
        let mode_keys = ModeKeys { mode: keys.mode, weight: keys.weight };
        Policy::new(campaign, &CriterionId::owned(keys.name.clone()), mode_keys, self.modes()[0])
    }
}

impl Rule {
    pub fn new(campaign: &SiteSelection, keys: &RuleKeys, name_is_taken: bool) -> Option<Self> {
        let test = RuleTest::of(keys)?;
        let id = if name_is_taken { format!("rule:{}", keys.name) } else { keys.name.clone() };
        Some(Self {
            name: keys.name.clone(),
            id: CriterionId::owned(id),
            policy: test.policy(campaign, keys),
            test,
        })
    }

    pub fn describe(&self) -> Description {
        let expression = as_code(self.test.written().1);
        let wording = match &self.test {
            RuleTest::Require { .. } => Wording {
                requirement: Some(format!("meet the condition {expression}")),
                veto: None,
                score: format!("the condition {expression}"),
                classes: expression,
            },
            RuleTest::Prefer { prefer } => {
                Wording { score: preference_in_words(prefer), ..Wording::default() }
            }
            RuleTest::Stratify { breaks, .. } if breaks.is_empty() => {
                Wording { classes: expression, ..Wording::default() }
            }
            RuleTest::Stratify { breaks, .. } => {
                let breaks: Vec<String> = breaks.iter().map(f64::to_string).collect();
                Wording {
                    classes: format!("{expression} (split at {})", listed(&breaks, "and")),
                    ..Wording::default()
                }
            }
        };
        Description { id: self.id.clone(), policy: self.policy, wording }
    }

    /// Whether it needs to know which sites pass all the other criteria.
    pub fn is_relative(&self) -> bool {
        matches!(self.test, RuleTest::Prefer { .. })
    }

    /// `passes` has one flag for each of `sites`.
    pub fn judge(
        &self,
        columns: &ExpressionColumns<'_>,
        sites: &[SiteRow<'_>],
        passes: &[bool],
    ) -> Result<CheckBlocks> {
        let (key, expression) = self.test.written();
        let value = columns.evaluate(
            &format!("criteria.rules.{}.{key}", self.name),
            expression,
            self.test.kinds(),
        )?;

        let passing = sites.iter().zip(passes).filter(|(_, passes)| **passes);
        let numbers = passing.filter_map(|(site, _)| value.number(site.index.get()));
        let range = numbers.clone().reduce(f64::min).zip(numbers.reduce(f64::max));
        let check_policy = CheckPolicy {
            id: self.id.clone(),
            family: Family::Rule,
            policy: self.policy,
            rejects_unknown: false,
        };
        let test = |site: SiteRow<'_>| {
            let site = site.index.get();
            let summary = format!("{}: {}", self.name, value.explain(site, small_figure));
            let finding = match &self.test {
                RuleTest::Require { require } => self.requirement(value.condition(site), require, summary),
                RuleTest::Prefer { .. } => preference(value.number(site), range, summary),
                RuleTest::Stratify { breaks, .. } => self.stratum(&value, site, breaks, summary),
            };
            (finding, ExpressionDetails { expression })
        };
        Ok(check_policy.check_all(sites, test))
    }

    fn requirement(&self, holds: Option<bool>, expression: &str, summary: String) -> Finding {
        let passes = holds == Some(true);
        Finding {
            known: holds.is_some(),
            failure: (!passes).then(|| summary.clone()),
            summary: summary.into(),
            score: holds.map(f64::from),
            class: if passes { self.name.clone() } else { format!("not {}", self.name) }.into(),
            value: holds.into(),
            threshold: expression.into(),
            ..Finding::default()
        }
    }

    fn stratum(&self, value: &Evaluated, site: usize, breaks: &[f64], summary: String) -> Finding {
        let of_number = value.number(site).map(|number| (band(number, breaks), Measure::from(number)));
        let of_text = value.text(site).map(|text| (text.to_owned(), text.into()));
        let of_condition = value.condition(site).map(|holds| (holds.to_string(), holds.into()));
        let Some((class, measure)) = of_number.or(of_text).or(of_condition) else {
            return Finding {
                summary: summary.into(),
                class: format!("{} unknown", self.name).into(),
                ..Finding::default()
            };
        };
        let class =
            if matches!(measure, Measure::Text(_)) { class } else { format!("{} {class}", self.name) };
        Finding {
            known: true,
            summary: summary.into(),
            class: class.into(),
            value: measure,
            ..Finding::default()
        }
    }
}

/// A minus sign turns the preference round, unless another term follows the one that it is on.
fn preference_in_words(expression: &str) -> String {
    match expression.trim().strip_prefix('-').filter(|term| !term.contains(['+', '-'])) {
        Some(term) => format!("a low value of {}", as_code(term)),
        None => format!("a high value of {}", as_code(expression)),
    }
}

/// `range` holds the lowest and the highest value among the sites that pass.
fn preference(value: Option<f64>, range: Option<(f64, f64)>, summary: String) -> Finding {
    // Halving keeps the difference of two huge values finite.
    let score = |(value, (low, high)): (f64, (f64, f64))| {
        if value >= high { 1.0 } else { ((value / 2.0 - low / 2.0) / (high / 2.0 - low / 2.0)).max(0.0) }
    };
    Finding {
        known: value.is_some(),
        summary: summary.into(),
        score: value.zip(range).map(score),
        value: value.into(),
        threshold: range.map(|(low, high)| format!("{} to {}", figure(low), figure(high))).into(),
        ..Finding::default()
    }
}

/// A value on a break belongs to the class that starts there.
fn band(value: f64, breaks: &[f64]) -> String {
    let (below, above) = breaks.split_at(breaks.partition_point(|&start| start <= value));
    match (below.last(), above.first()) {
        (Some(low), Some(high)) => format!("{low} to {high}"),
        (Some(low), None) => format!("{low} or more"),
        (None, high) => format!("under {}", high.unwrap_or(&f64::INFINITY)),
    }
}
