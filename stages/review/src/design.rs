//! What the page says of the design.

use serde::Serialize;
use sitesel_base::text::figure;
use sitesel_model::design::{DesignAccount, DesignReport, Distribution};

/// The size of a histogram's plotting area, in the units of its SVG.
const WIDTH: f64 = 400.0;
const HEIGHT: f64 = 110.0;

#[derive(Serialize)]
pub struct DesignCard<'a> {
    name: &'a str,
    /// A figure's name, then its value for the design and for `ranked`.
    rows: Vec<[String; 3]>,
    proof: Option<String>,
    histograms: Vec<Histogram<'a>>,
}

#[derive(Serialize)]
struct Histogram<'a> {
    attribute: &'a str,
    /// The values at its left, its middle and its right.
    ticks: [String; 3],
    bar_width: f64,
    /// The left of each bar, and its heights for the passing and the selected sites.
    bars: Vec<[f64; 3]>,
}

impl<'a> DesignCard<'a> {
    /// `None` for `ranked`, which has nothing to be compared with.
    pub fn of(report: &'a DesignReport, account: &DesignAccount) -> Option<Self> {
        if !account.is_compared {
            return None;
        }
        let aim = account.figure_label.as_deref();
        let show = |value: Option<f64>| value.map_or("–".to_owned(), figure);
        let mut rows =
            Vec::from_iter(aim.map(|aim| [aim.to_owned(), show(report.value), show(report.ranked)]));
        rows.push(["Sites".to_owned(), report.sites.to_string(), report.ranked_sites.to_string()]);
        rows.push([
            "Total rank score".to_owned(),
            figure(report.total_rank_score),
            figure(report.ranked_total_rank_score),
        ]);
        let proof = report.bound.map(|bound| match (bound == report.sites, report.score_proved) {
            (true, Some(true)) => {
                "Proved: no selection has more sites, or as many with a higher score.".to_owned()
            }
            (true, _) => {
                "Proved: no selection has more sites. The score is the best that was found.".to_owned()
            }
            (false, _) => format!("The best that was found. No selection has more than {bound} sites."),
        });
        let histograms = report.distributions.iter().map(Histogram::of).collect();
        Some(Self { name: report.name.as_str(), rows, proof, histograms })
    }
}

impl<'a> Histogram<'a> {
    /// Each series is drawn as shares of its own sites, so that the two can be compared.
    fn of(Distribution { attribute, least, greatest, passing, selected }: &'a Distribution) -> Self {
        let shares = |counts: &[usize]| -> Vec<f64> {
            let total = counts.iter().sum::<usize>().max(1) as f64;
            counts.iter().map(|&count| count as f64 / total).collect()
        };
        let passing = shares(passing);
        let selected = shares(selected);
        let tallest = passing.iter().chain(&selected).copied().fold(f64::MIN_POSITIVE, f64::max);
        let bar_width = (WIDTH / passing.len() as f64).floor();
        let bar = |bin: usize| {
            [bin as f64 * bar_width, HEIGHT * passing[bin] / tallest, HEIGHT * selected[bin] / tallest]
                .map(f64::round)
        };
        Self {
            attribute,
            ticks: [*least, least.midpoint(*greatest), *greatest].map(figure),
            bar_width,
            bars: (0..passing.len()).map(bar).collect(),
        }
    }
}
