//! One site in words, for `sitesel explain` and the review page.

use arrow::array::AsArray;
use serde::{Serialize, Serializer};
use sitesel_base::text::{count, figure, nearest, small_figure, words};
use sitesel_base::{Error, Result};
use sitesel_config::Mode;
use sitesel_spatial::geometry::describe_point;

use crate::attributes::{number_at, text_at};
use crate::basin::Descriptors;
use crate::check::{CheckRow, Status};
use crate::columns::{self, SiteColumn};
use crate::contract::arrow_table::RowView;
use crate::decision::DecisionStage;
use crate::measure::Measure;
use crate::site_table::{SiteRow, SiteTable};

#[derive(Serialize)]
pub struct Explanation {
    pub site_id: String,
    pub site_label: String,
    pub selected: bool,
    pub existing: bool,
    pub decision_stage: DecisionStage,
    pub decision_reason: String,
    pub rank: Option<u32>,
    pub rank_score: Option<f64>,
    pub displaced_by: Option<String>,
    /// Pairs of a name and a value with its unit.
    pub facts: Vec<(String, String)>,
    pub checks: Vec<ExplainedCheck>,
}

#[derive(Serialize)]
pub struct ExplainedCheck {
    pub criterion: String,
    pub mode: Mode,
    pub status: Status,
    pub blocking: bool,
    #[serde(serialize_with = "as_json")]
    pub value: Measure,
    #[serde(serialize_with = "as_json")]
    pub threshold: Measure,
    /// The score, with the weight applied.
    pub score: Option<f64>,
    pub reason: String,
}

fn as_json<S: Serializer>(measure: &Measure, serializer: S) -> std::result::Result<S::Ok, S::Error> {
    measure.to_json().serialize(serializer)
}

impl Explanation {
    /// Finds a site by its id, by its station's code or its id in another case, or by its name.
    pub fn of_site(site_table: &SiteTable, id: &str) -> Result<Self> {
        let is_close = |site: &SiteRow<'_>| {
            site.facts().station().id() == Some(id) || site.id().eq_ignore_ascii_case(id)
        };
        let exact = site_table.sites().find(|site| site.id() == id);
        if let Some(site) = exact.or_else(|| site_table.sites().find(is_close)) {
            return Ok(Self::of(site_table, site));
        }
        match named(site_table, id).as_slice() {
            [] => Err(unknown_site(site_table, id)),
            &[site] => Ok(Self::of(site_table, site)),
            several => Err(ambiguous_name(id, several)),
        }
    }

    pub fn of(site_table: &SiteTable, site: SiteRow<'_>) -> Self {
        let decision = site.decision();
        Self {
            site_id: site.id().to_owned(),
            site_label: site.label().to_owned(),
            selected: decision.is_selected(),
            existing: decision.is_existing(),
            decision_stage: decision.stage(),
            decision_reason: decision.reason().to_owned(),
            rank: decision.rank(),
            rank_score: decision.rank_score(),
            displaced_by: site_table.id_of(decision.displaced_by()).map(str::to_owned),
            facts: facts(site_table, site),
            checks: site.listed_checks().map(|check| ExplainedCheck::of(site_table, check)).collect(),
        }
    }
}

/// The sites whose whole name is `text`, or else those whose name holds it. Case, accents and punctuation do not count.
fn named<'a>(site_table: &'a SiteTable, text: &str) -> Vec<SiteRow<'a>> {
    let sought = words(text);
    let holds = |site: &SiteRow<'_>| !sought.is_empty() && words(site.label()).contains(&sought);
    let (whole, partly): (Vec<_>, Vec<_>) =
        site_table.by_id().into_iter().filter(holds).partition(|site| words(site.label()) == sought);
    if whole.is_empty() { partly } else { whole }
}

fn unknown_site(site_table: &SiteTable, text: &str) -> Error {
    let names = site_table.sites().flat_map(|site| [site.id(), site.label()]);
    let remedy = match nearest(text, names) {
        Some(guess) => format!("did you mean {guess:?}?"),
        None => "take an id or a name from selected_sites.csv or rejected_sites.csv".to_owned(),
    };
    Error::input(format!("the campaign has no site {text:?}"), remedy)
}

fn ambiguous_name(text: &str, sites: &[SiteRow<'_>]) -> Error {
    const MAX_LISTED: usize = 8;
    let describe = |site: &SiteRow<'_>| match site.candidate().label() {
        Some(label) => format!("{} ({label})", site.id()),
        None => site.id().to_owned(),
    };
    let listed: Vec<String> = sites.iter().take(MAX_LISTED).map(describe).collect();
    let more = if sites.len() > MAX_LISTED { ", …" } else { "" };
    Error::input(
        format!("{text:?} fits {}: {}{more}", count(sites.len(), "site"), listed.join(", ")),
        "give more of the name, or the id",
    )
}

fn facts(site_table: &SiteTable, site: SiteRow<'_>) -> Vec<(String, String)> {
    let terrain = site.basin().terrain();
    let area = |area_km2: f64| format!("{} km²", figure(area_km2));
    let elevation = |terrain: RowView<'_, Descriptors>| {
        let range = format!("{:.0} to {:.0} m", terrain.elevation_min_m()?, terrain.elevation_max_m()?);
        Some(format!("{range}, mean {:.0}", terrain.elevation_mean_m()?))
    };
    let facts = [
        ("Outlet", Some(describe_point(site.outlet()))),
        ("Area", site.basin().area_km2().map(area)),
        ("Reported area", site.candidate().reported_area_km2().map(area)),
        (
            "Confidence",
            site.confidence()
                .and_then(|confidence| confidence.probability())
                .map(|probability| format!("{:.0} %", 100.0 * probability)),
        ),
        (
            "Placed with",
            site.confidence().and_then(|confidence| confidence.of_neighbours()).map(str::to_owned),
        ),
        ("Elevation", terrain.and_then(elevation)),
        ("Mean slope", terrain.and_then(|terrain| Some(format!("{:.1}°", terrain.mean_slope_deg()?)))),
        (
            "Longest flow path",
            terrain.and_then(|terrain| Some(format!("{:.1} km", terrain.longest_flow_path_km()?))),
        ),
        (
            "Strahler order",
            terrain.and_then(|terrain| terrain.strahler_order()).map(|order| order.to_string()),
        ),
        (
            "Drains to",
            terrain.and_then(|terrain| site_table.id_of(terrain.downstream_site())).map(str::to_owned),
        ),
        ("Class", site.decision().class().map(str::to_owned)),
        ("Stands for", site.decision().represents().map(|sites| count(sites as usize, "site"))),
        ("Override", site.decision().overridden().map(str::to_owned)),
    ];
    // A class that the basin lacks, or a full coverage, goes without saying.
    let is_classes = |name: &str| {
        site_table.attributes().any(|(attribute, column)| {
            text_at(column, site.index.get()).is_some()
                && name.strip_prefix(attribute).is_some_and(|rest| rest.starts_with('_'))
        })
    };
    let attributes = site_table.attributes().map(|(name, column)| {
        let is_plain = |value: f64| {
            if name.ends_with("_coverage") { value == 1.0 } else { value == 0.0 && is_classes(name) }
        };
        let number = number_at(column, site.index.get()).filter(|&value| !is_plain(value)).map(figure);
        let flag = column.as_boolean_opt().and_then(|flags| flags.iter().nth(site.index.get())?);
        let text = text_at(column, site.index.get()).or(flag.map(|flag| if flag { "yes" } else { "no" }));
        (name, number.or(text.map(str::to_owned)))
    });
    let all = facts.into_iter().chain(flow_facts(site)).chain(attributes);
    all.filter_map(|(name, value)| Some((name.to_owned(), value?))).collect()
}

/// The columns of a site's flow record and climate. Each is under its name, as a rule would write it.
fn flow_facts(site: SiteRow<'_>) -> Vec<(&'static str, Option<String>)> {
    let of_flows = columns::all().filter(|column| column.topic.describes_series_of(site.table));
    let of_record = of_flows
        .filter(|column| site.table.attributes().all(|(name, _)| !name.eq_ignore_ascii_case(column.name)));
    let fact = |column: &SiteColumn| {
        let values = column.values_as_reals(&[site]);
        (column.name, number_at(&values, 0).map(figure).or_else(|| text_at(&values, 0).map(str::to_owned)))
    };
    of_record.map(fact).collect()
}

impl ExplainedCheck {
    fn of(site_table: &SiteTable, check: CheckRow<'_>) -> Self {
        Self {
            criterion: check.criterion().to_owned(),
            mode: check.mode(),
            status: check.status(),
            blocking: check.blocking(),
            value: check.value(),
            threshold: check.threshold(),
            score: check.points(),
            reason: site_table.reason_of(check).into_owned(),
        }
    }

    /// The cells of its row in a table: criterion, verdict, value, threshold and reason.
    pub fn cells(&self) -> [String; 5] {
        let verdict = match self.score {
            Some(points) => format!("scored {points:+.2}"),
            None if self.blocking => Status::Failed.as_str().to_owned(),
            None => self.status.as_str().to_owned(),
        };
        [self.criterion.clone(), verdict, show(&self.value), show(&self.threshold), self.reason.clone()]
    }
}

fn show(measure: &Measure) -> String {
    match measure {
        Measure::Unknown => "–".to_owned(),
        Measure::Flag(true) => "yes".to_owned(),
        Measure::Flag(false) => "no".to_owned(),
        Measure::Count(count) => count.to_string(),
        Measure::Number(number) => small_figure(*number),
        Measure::Text(text) => text.to_string(),
    }
}
