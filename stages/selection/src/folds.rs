//! The stage that splits the selected sites into folds, for cross-validation.

use serde::Serialize;
use sitesel_base::text::{count, figure};
use sitesel_base::{Error, Result};
use sitesel_config::{FoldKeys, FoldMethod};
use sitesel_expression::Kind;
use sitesel_model::basin::BasinEdges;
use sitesel_model::contract::{Context, Edge, Stage, edges};
use sitesel_model::decision::Decisions;
use sitesel_model::expression_columns::ExpressionColumns;
use sitesel_model::folds::{FoldReport, Folds};
use sitesel_model::nesting::NestingTree;
use sitesel_model::site_table::{ColumnEdges, SiteRow, SiteTable};
use sitesel_regional::{Place, folds};

const USUAL_COUNT: usize = 5;

#[derive(Serialize)]
pub struct SplitIntoFolds {
    pub folds: FoldKeys,
}

edges! {
    pub struct Inputs {
        pub sites: BasinEdges,
        pub decisions: Edge<Decisions>,
        /// Only for folds by a column.
        pub columns: ColumnEdges,
    }
}

impl Stage for SplitIntoFolds {
    const NAME: &str = "folds";
    const VERSION: u32 = 1;
    type Inputs = Inputs;
    type Output = Folds;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let table = SiteTable::of_basins(cx, inputs.sites.candidates, inputs.sites.basins)?
            .with_measures(cx, inputs.columns)?;
        let decisions = cx.load(inputs.decisions, Decisions::ROWS)?;
        let mut selected: Vec<SiteRow<'_>> =
            table.sites().filter(|site| decisions.row(site.index.get()).is_selected()).collect();
        selected.sort_by_key(|site| site.id());
        let degrees: Option<Vec<[f64; 2]>> =
            selected.iter().map(|site| site.outlet_in_degrees().map(Into::into)).collect();

        let asked = self.folds.count.map(|count| count as usize);
        let fold_count = asked.unwrap_or(USUAL_COUNT).min(selected.len());
        let of_selected = match self.folds.method() {
            FoldMethod::Interleaved => (0..selected.len()).map(|place| place % fold_count).collect(),
            FoldMethod::Blocks => {
                let no_places = || {
                    Error::input(
                        "blocks need places on the Earth, and the campaign's CRS is a local one",
                        "set `folds.by` to nesting",
                    )
                };
                folds::blocks(degrees.as_ref().ok_or_else(no_places)?, fold_count)
            }
            FoldMethod::Nesting => {
                if selected.iter().any(|site| site.basin().terrain().is_none()) {
                    cx.notice(
                        "only basins with a shape are known to be nested, so the folds may part others",
                    );
                }
                folds::of_groups(
                    &outermost_basins(&selected, &table.nesting(cx, inputs.sites.basins)?),
                    fold_count,
                )
            }
            FoldMethod::Column(name) => {
                let readable = ExpressionColumns::load(cx, &table, inputs.columns.user)?;
                folds::of_groups(&values_of(cx, name, &readable, &selected)?, asked.unwrap_or(selected.len()))
            }
        };

        let mut of_sites = vec![0; table.len()];
        let mut sizes = vec![0; of_selected.iter().max().map_or(0, |last| last + 1)];
        for (site, &fold) in selected.iter().zip(&of_selected) {
            of_sites[site.index] = fold as u32 + 1;
            sizes[fold] += 1;
        }
        let places = degrees.map(|all| {
            Vec::from_iter(
                all.into_iter().map(|[longitude, latitude]| Place::in_degrees(longitude, latitude)),
            )
        });
        let separation_km = places.and_then(|places| folds::separation_km(&places, &of_selected));
        let wanted = asked.unwrap_or(if self.folds.column().is_some() { 2 } else { USUAL_COUNT });
        if sizes.len() < wanted {
            cx.notice(format!(
                "the selected sites make only {}, and not {wanted}",
                count(sizes.len(), "fold")
            ));
        }
        cx.notice_all(
            separation_km.map(|km| {
                format!("the median site is {} km from the nearest one of another fold", figure(km))
            }),
        );
        cx.save(Folds::OF_SITES, of_sites.into())?;
        cx.save(Folds::REPORT, &FoldReport { sizes, separation_km })
    }
}

/// For each site, the place among `sites` of the largest one that holds it, which may be itself.
fn outermost_basins(sites: &[SiteRow<'_>], tree: &NestingTree) -> Vec<usize> {
    let mut spans: Vec<_> = (0..sites.len())
        .filter_map(|place| Some((tree.span(sites[place].basin().subbasin()? as usize), place)))
        .collect();
    spans.sort_by_key(|(span, _)| span.start);
    let mut outermost = Vec::from_iter(0..sites.len());
    let (mut holder, mut end_of_holder) = (0, 0);
    for (span, place) in spans {
        if span.start >= end_of_holder {
            (holder, end_of_holder) = (place, span.end);
        }
        outermost[place] = holder;
    }
    outermost
}

/// The value of each site, in a form that sorts numbers by their size and texts by their letters.
fn values_of(
    cx: &Context<'_>,
    name: &str,
    readable: &ExpressionColumns<'_>,
    sites: &[SiteRow<'_>],
) -> Result<Vec<(Option<usize>, Option<String>)>> {
    let values = readable.evaluate("folds.by", name, &[Kind::Text, Kind::Number, Kind::Condition])?;
    let number = |site: &SiteRow<'_>| {
        values.number(site.index.get()).or(values.condition(site.index.get()).map(f64::from))
    };
    let mut numbers: Vec<f64> = sites.iter().filter_map(number).collect();
    numbers.sort_by(f64::total_cmp);
    let rank = |site: &SiteRow<'_>| number(site).map(|own| numbers.partition_point(|&other| other < own));
    let all: Vec<_> =
        sites.iter().map(|site| (rank(site), values.text(site.index.get()).map(str::to_owned))).collect();
    let unknown = all.iter().filter(|value| **value == (None, None)).count();
    if unknown > 0 {
        cx.notice(format!("{name} is unknown at {}, which share a fold", count(unknown, "selected site")));
    }
    Ok(all)
}
